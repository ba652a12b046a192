import { Effect, Result } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import { provesUnwritten, type WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction, undisturbed } from "../../../database/transaction/openTransaction.ts"
import { inBatch, isConflict, type RepositoryError } from "../../../Errors.ts"
import { parse } from "../../../model/codec/documents.ts"
import { and, or } from "../../../query/predicate/predicate.ts"
import type { Call } from "../../engine.ts"
import { fetchAll } from "../../reads/cursor/fetching.ts"
import { type Selection, scopeOfCall, selectionOf, withId } from "../../selection.ts"
import { FROM_PRIMARY } from "../steps/compareAndSwap.ts"
import { optionsAmong, timeLimitOf } from "../steps/documentKey.ts"
import { alone, type Batched, type BulkAction, type Item, idText } from "./actions.ts"
import { type Candidate, fetchByKeys, makeCandidates } from "./keys.ts"

// A round of a bulk write: one read, then one batch in which no document is written twice. The rounds of an
// `updateMany` have a selection, which their documents must still match.

export interface Input {
  readonly index: number
  readonly item: Result.Result<Item, RepositoryError>
}

export interface Planned {
  readonly index: number
  readonly step: Result.Result<BulkAction, RepositoryError>
  /** The id of its document, as the program has it. */
  readonly id: unknown
  /** The stored id that was looked up for it, and what was found. */
  readonly needs: unknown
  readonly seen: Uint8Array | undefined
}

/** The server's answer to a write of the batch. `Unsent` follows the write at which an ordered batch stopped. */
export type Answer = "Written" | "Unsent" | "Lost" | "Uncertain" | WriteError

/** A failure that leaves the result of some writes unknown, or that aborts the transaction. It ends the call. */
interface Breakdown {
  readonly index: number
  readonly error: WriteError
}

export interface Replies {
  /** By the position of the input. */
  readonly answers: ReadonlyMap<number, Answer>
  readonly breakdown?: Breakdown | undefined
}

export const LARGEST_ROUND = 1000
const GROWTH = 16

/** How many inputs the next round takes. A round that stops early has read documents for nothing. */
export const nextReach = (finished: number): number => Math.min(LARGEST_ROUND, GROWTH * finished)

const needsOf = ({ item }: Input): unknown =>
  Result.isSuccess(item) && !item.success.blind ? item.success.storedId : undefined

const batchedOf = ({ step }: Pick<Planned, "step">): Batched | undefined =>
  Result.isSuccess(step) && step.success._tag === "Batched" ? step.success : undefined

const fetchByIds = (
  call: Call,
  wanted: ReadonlyArray<unknown>,
  selection: Selection | undefined
): Effect.Effect<Map<string, Uint8Array>, WriteError> => {
  const ids = wanted.filter((id) => id !== undefined)
  if (ids.length === 0) return Effect.succeed(new Map())
  const { query, options } = selectionOf(and([or(ids.map(withId)), selection?.predicate ?? scopeOfCall(call)]), {
    ...(selection && optionsAmong(selection)),
    ...FROM_PRIMARY,
    batchSize: ids.length + 1
  })
  return Effect.map(
    fetchAll(call.target, query, options),
    (found) => new Map(found.map((bytes) => [idText(parse(bytes, false)._id), bytes]))
  )
}

const upsertOf = ({ item }: Input): Item["upsert"] => Result.getOrUndefined(item)?.upsert

/** Plans those of the inputs that can go together. Writes to one document keep their order, also in an unordered bulk. */
export const planRound: (
  call: Call,
  inputs: ReadonlyArray<Input>,
  ordered: boolean,
  selection?: Selection
) => Effect.Effect<ReadonlyArray<Planned>, WriteError> = Effect.fnUntraced(
  function* (call, inputs, ordered, selection) {
    const documents = yield* fetchByIds(call, inputs.map(needsOf), selection)
    const matches = yield* fetchByKeys(
      call,
      inputs.flatMap((input) => upsertOf(input)?.key ?? [])
    )
    const round: Array<Planned> = []
    const taken = new Set<string>()
    const isTaken = (id: unknown): boolean => id !== undefined && taken.has(idText(id))
    // The documents as the batch will leave them, which an upsert may match.
    const written = makeCandidates()
    let hasAlone = false
    let hasPutOffById = false
    for (const [at, input] of inputs.entries()) {
      const item = Result.getOrUndefined(input.item)
      const { upsert } = item ?? {}
      if (upsert && !(upsert.key && matches.has(upsert.key))) {
        // It may write to any document, so it neither passes an earlier input nor is passed by a later one.
        const step = yield* Effect.result(alone(upsert.single))
        if (round.length === at)
          round.push({ index: input.index, step, id: undefined, needs: undefined, seen: undefined })
        break
      }
      // What an upsert matches is not known after a write that goes alone, or one that was put off.
      if (upsert && (hasAlone || hasPutOffById)) break
      const match: Candidate | undefined = upsert?.key && matches.get(upsert.key)
      const needs = match ? match.stored._id : needsOf(input)
      const seen = match?.bytes ?? (needs === undefined ? undefined : documents.get(idText(needs)))
      const waits = isTaken(needs ?? item?.storedId) || (upsert?.key && written.matching(upsert.key).length > 0)
      const step = waits
        ? undefined
        : yield* Effect.result(Effect.flatMap(Effect.fromResult(input.item), ({ plan }) => plan(seen)))
      const batched = step && batchedOf({ step })
      // The id of a create is known only now.
      const { id, storedId = needs } = batched ?? item ?? {}
      if (step === undefined || isTaken(storedId)) {
        if (ordered) break
        hasPutOffById ||= upsert === undefined
        continue
      }
      round.push({ index: input.index, step, id, needs, seen })
      const kind = Result.isSuccess(step) ? step.success._tag : "Failed"
      if (kind === "Batched" || kind === "Alone") taken.add(idText(storedId))
      if (batched?.leaves) written.add({ stored: batched.leaves })
      hasAlone ||= kind === "Alone"
      if (ordered && (kind === "Alone" || kind === "Failed")) break
    }
    return round
  }
)

/** An update that breaks a unique index has failed for good. After any other refusal it is retried on its own. */
const answerTo = ({ redo, write }: Batched, error: WriteError): Answer =>
  redo === undefined || (isConflict(error) && "updateOne" in write) ? error : "Lost"

const sendBatch = Effect.fnUntraced(function* (
  call: Call,
  writes: ReadonlyArray<Planned>,
  ordered: boolean,
  selection: Selection | undefined
): Effect.fn.Return<Replies> {
  const answers = new Map<number, Answer>(writes.map(({ index }) => [index, "Written"]))
  if (writes.length === 0) return { answers }
  const batch = writes.map((planned) => batchedOf(planned) as Batched)
  const operations = batch.map(({ write }) => write)
  const result = yield* Effect.result(
    commands.bulkWrite(call.target, operations, { ordered, ...timeLimitOf(selection) })
  )
  if (Result.isSuccess(result)) return { answers }
  const { failure } = result
  const indexAt = (at: number): number => (writes[at] as Planned).index
  const answerFrom = (at: number, answer: Answer): void => {
    for (const { index } of writes.slice(at)) answers.set(index, answer)
  }
  const errors = failure._tag === "BatchFailure" ? failure.errors : new Map<number, WriteError>()
  const first = errors.size === 0 ? 0 : Math.min(...errors.keys())
  const error = failure._tag === "BatchFailure" ? failure.first : failure
  const inTransaction = (yield* CurrentTransaction) !== undefined
  if (inTransaction || errors.size === 0) {
    // The driver sends a command for each kind of write, so a refusal of one says nothing of those before it.
    const isOneCommand = new Set(writes.map(rankOf)).size === 1
    answerFrom(0, inTransaction || (isOneCommand && provesUnwritten(error)) ? "Unsent" : "Uncertain")
    return { answers, breakdown: { index: indexAt(first), error } }
  }
  let breakdown: Breakdown | undefined
  for (const [at, each] of [...errors].sort(([a], [b]) => a - b)) {
    if (!provesUnwritten(each)) breakdown ??= { index: indexAt(at), error: each }
    answers.set(indexAt(at), provesUnwritten(each) ? answerTo(batch[at] as Batched, each) : "Uncertain")
  }
  // mongos gives one error for a whole ordered batch, any of whose writes may be stored.
  if (ordered) answerFrom(first + 1, breakdown ? "Uncertain" : "Unsent")
  return { answers, breakdown }
})

export const sameBytes = (left: Uint8Array | undefined, right: Uint8Array | undefined): boolean =>
  left && right ? Buffer.compare(left, right) === 0 : left === right

const KINDS = ["insertOne", "replaceOne", "updateOne", "deleteOne"]
const rankOf = (planned: Planned): number => KINDS.findIndex((kind) => kind in (batchedOf(planned) as Batched).write)

/** The driver sends one command for each run of writes of one kind. */
const byKind = (left: Planned, right: Planned): number => rankOf(left) - rankOf(right)

/**
 * In a transaction, only its other fibers and the hooks can change a document, and a failed write would abort it. So
 * the documents are read again while no other command of the transaction can run, and a write whose document has
 * changed is left out.
 */
const sendUnlessChanged = Effect.fnUntraced(function* (
  call: Call,
  writes: ReadonlyArray<Planned>,
  ordered: boolean,
  selection: Selection | undefined
): Effect.fn.Return<Replies> {
  const needed = writes.map(({ needs }) => needs)
  const reading = yield* Effect.result(fetchByIds(call, needed, selection))
  if (Result.isFailure(reading))
    return { answers: new Map(), breakdown: { index: (writes[0] as Planned).index, error: reading.failure } }
  const now = reading.success
  const left = new Map<number, Answer>()
  for (const { index, needs, seen } of writes) {
    if (ordered && left.size > 0) left.set(index, "Unsent")
    else if (needs !== undefined && !sameBytes(seen, now.get(idText(needs)))) left.set(index, "Lost")
  }
  const sound = writes.filter(({ index }) => !left.has(index))
  // An unordered batch would go on after a failure, and the server would call the next one transient.
  const { answers, breakdown } = yield* sendBatch(call, ordered ? sound : sound.toSorted(byKind), true, selection)
  return { answers: new Map([...left, ...answers]), breakdown }
})

/** Sends the batch of a round. */
export const sendRound = (
  call: Call,
  round: ReadonlyArray<Planned>,
  ordered: boolean,
  selection?: Selection
): Effect.Effect<Replies> =>
  Effect.flatMap(CurrentTransaction, (open) => {
    const writes = round.filter(batchedOf)
    return open
      ? undisturbed(open, sendUnlessChanged(call, writes, ordered, selection))
      : sendBatch(call, writes, ordered, selection)
  })

/** Ends a call at a breakdown. The writes of its round that are known to be stored still get their after hooks. */
export const breakOffAt = Effect.fnUntraced(function* (
  { index, error }: Breakdown,
  round: ReadonlyArray<Planned>,
  { answers }: Replies,
  before: ReadonlyArray<unknown>
): Effect.fn.Return<never, WriteError> {
  const answered = (answer: Answer): ReadonlyArray<Planned> =>
    round.filter((each) => answers.get(each.index) === answer)
  for (const planned of answered("Written")) yield* Effect.ignore(remainder(planned, "Written"))
  const stored = (yield* CurrentTransaction) ? [] : [...before, ...answered("Written").map(({ id }) => id)]
  return yield* inBatch(error, { index, stored, uncertain: answered("Uncertain").map(({ id }) => id) })
})

/** What is left to do for an input once its batch has been answered. */
export const remainder = ({ step }: Planned, answer: Answer | undefined): Effect.Effect<unknown, RepositoryError> =>
  Effect.flatMap(Effect.fromResult(step), (known) => {
    if (known._tag === "Settled") return Effect.succeed(known.value)
    if (known._tag === "Alone") return known.run
    return typeof answer === "object"
      ? Effect.fail(answer)
      : answer === "Lost" && known.redo
        ? known.redo
        : known.finish
  })
