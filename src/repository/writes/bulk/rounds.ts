import { Effect, Result } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction, undisturbed } from "../../../database/transaction/openTransaction.ts"
import { isConflict, type RepositoryError } from "../../../Errors.ts"
import { fingerprint } from "../../../model/bson/values.ts"
import { parse } from "../../../model/codec/documents.ts"
import { numberKey } from "../../../model/codec/sameValue.ts"
import { and, or } from "../../../query/predicate/predicate.ts"
import type { Call } from "../../engine.ts"
import { fetchAll } from "../../reads/cursor/fetching.ts"
import { scopeOfCall, selectionOf, withId } from "../../selection.ts"
import { FROM_PRIMARY } from "../steps/compareAndSwap.ts"
import type { Batched, BulkAction, Item } from "./items.ts"

// A round of a bulk write: one read, then one batch in which no document is written twice.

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
export type Answer = "Written" | "Unsent" | "Lost" | WriteError

/** A failure that leaves the result of every write of the round unknown, or that aborts the transaction. */
interface Breakdown {
  readonly index: number
  readonly error: WriteError
}

// An id may be stored as another numeric type than the one that is written.
const keyOf = (id: unknown): string => fingerprint(id, numberKey)

const needsOf = ({ item }: Input): unknown =>
  Result.isSuccess(item) && !item.success.blind ? item.success.storedId : undefined

const batchedOf = ({ step }: Pick<Planned, "step">): Batched | undefined =>
  Result.isSuccess(step) && step.success._tag === "Batched" ? step.success : undefined

const fetchByIds = (call: Call, wanted: ReadonlyArray<unknown>): Effect.Effect<Map<string, Uint8Array>, WriteError> => {
  const ids = wanted.filter((id) => id !== undefined)
  if (ids.length === 0) return Effect.succeed(new Map())
  const selection = selectionOf(and([or(ids.map(withId)), scopeOfCall(call)]), {
    ...FROM_PRIMARY,
    batchSize: ids.length + 1
  })
  return Effect.map(
    fetchAll(call.target, selection.query, selection.options),
    (found) => new Map(found.map((bytes) => [keyOf(parse(bytes, false)._id), bytes]))
  )
}

/** Plans those of the inputs that can go together. Writes to one document keep their order, also in an unordered bulk. */
export const planRound: (
  call: Call,
  inputs: ReadonlyArray<Input>,
  ordered: boolean
) => Effect.Effect<ReadonlyArray<Planned>, WriteError> = Effect.fnUntraced(function* (call, inputs, ordered) {
  const documents = yield* fetchByIds(call, inputs.map(needsOf))
  const round: Array<Planned> = []
  const taken = new Set<string>()
  const isTaken = (id: unknown): boolean => id !== undefined && taken.has(keyOf(id))
  for (const input of inputs) {
    const item = Result.getOrUndefined(input.item)
    const needs = needsOf(input)
    const seen = needs === undefined ? undefined : documents.get(keyOf(needs))
    const step = isTaken(item?.storedId)
      ? undefined
      : yield* Effect.result(Effect.flatMap(Effect.fromResult(input.item), ({ plan }) => plan(seen)))
    // The id of a create is known only now.
    const { id, storedId } = (step && batchedOf({ step })) ?? item ?? {}
    if (step === undefined || isTaken(storedId)) {
      if (ordered) break
      continue
    }
    round.push({ index: input.index, step, id, needs, seen })
    const kind = Result.isSuccess(step) ? step.success._tag : "Failed"
    if (kind === "Batched" || kind === "Alone") taken.add(keyOf(storedId))
    if (ordered && (kind === "Alone" || kind === "Failed")) break
  }
  return round
})

/** An update that breaks a unique index has failed for good. After any other failure it is retried on its own. */
const answerTo = ({ redo, write }: Batched, error: WriteError): Answer =>
  redo === undefined || (isConflict(error) && "updateOne" in write) ? error : "Lost"

const sendBatch = Effect.fnUntraced(function* (
  call: Call,
  writes: ReadonlyArray<Planned>,
  ordered: boolean
): Effect.fn.Return<Map<number, Answer>, Breakdown> {
  const answers = new Map<number, Answer>(writes.map(({ index }) => [index, "Written"]))
  if (writes.length === 0) return answers
  const batch = writes.map((planned) => batchedOf(planned) as Batched)
  const operations = batch.map(({ write }) => write)
  const result = yield* Effect.result(commands.bulkWrite(call.target, operations, { ordered }))
  if (Result.isSuccess(result)) return answers
  const { failure } = result
  const indexAt = (at: number): number => (writes[at] as Planned).index
  if (failure._tag !== "BatchFailure") return yield* Effect.fail({ index: indexAt(0), error: failure })
  if (failure.whole) return yield* Effect.fail({ index: indexAt(0), error: failure.whole.error })
  const first = Math.min(...failure.errors.keys())
  if (yield* CurrentTransaction) return yield* Effect.fail({ index: indexAt(first), error: failure.first })
  for (const [at, error] of failure.errors) answers.set(indexAt(at), answerTo(batch[at] as Batched, error))
  if (ordered) for (const { index } of writes.slice(first + 1)) answers.set(index, "Unsent")
  return answers
})

const sameBytes = (left: Uint8Array | undefined, right: Uint8Array | undefined): boolean =>
  left && right ? Buffer.compare(left, right) === 0 : left === right

const KINDS = ["insertOne", "updateOne", "deleteOne"]
const rankOf = (planned: Planned): number => KINDS.findIndex((kind) => kind in (batchedOf(planned) as Batched).write)

/** The driver sends one command for each run of writes of one kind. */
const byKind = (left: Planned, right: Planned): number => rankOf(left) - rankOf(right)

/**
 * In a transaction, only its other fibers and the hooks can change a document, and a failed write would abort it. So
 * the documents are read again while no other command of the transaction can run, and a write whose document has
 * changed is left out.
 */
const sendUnlessChanged = Effect.fnUntraced(function* (call: Call, writes: ReadonlyArray<Planned>, ordered: boolean) {
  const now = yield* Effect.mapError(
    fetchByIds(
      call,
      writes.map(({ needs }) => needs)
    ),
    (error): Breakdown => ({ index: (writes[0] as Planned).index, error })
  )
  const left = new Map<number, Answer>()
  for (const { index, needs, seen } of writes) {
    if (ordered && left.size > 0) left.set(index, "Unsent")
    else if (needs !== undefined && !sameBytes(seen, now.get(keyOf(needs)))) left.set(index, "Lost")
  }
  const sound = writes.filter(({ index }) => !left.has(index))
  // An unordered batch would go on after a failure, and the server would call the next one transient.
  return new Map([...left, ...(yield* sendBatch(call, ordered ? sound : sound.toSorted(byKind), true))])
})

/** Sends the batch of a round, and gives the answers by the position of the input. */
export const sendRound = (
  call: Call,
  round: ReadonlyArray<Planned>,
  ordered: boolean
): Effect.Effect<ReadonlyMap<number, Answer>, Breakdown> =>
  Effect.flatMap(CurrentTransaction, (open) => {
    const writes = round.filter(batchedOf)
    return open ? undisturbed(open, sendUnlessChanged(call, writes, ordered)) : sendBatch(call, writes, ordered)
  })
