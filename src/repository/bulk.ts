import { Effect, Result } from "effect"
import * as commands from "../database/commands.ts"
import { CurrentTransaction } from "../database/openTransaction.ts"
import type { WriteError } from "../database/writeErrors.ts"
import { Conflict, inBatch, type RepositoryError } from "../Errors.ts"
import { parse } from "../model/documents.ts"
import { type Doc, fingerprint } from "../model/values.ts"
import { and, or } from "../query/predicate.ts"
import { type Item, itemOf, kindOf, type Step, saveItem } from "./bulkSteps.ts"
import { accepted, knownOptions } from "./call.ts"
import type { Call, Parts } from "./engine.ts"
import { fetchAll } from "./reads.ts"
import { FRESH } from "./rewrite.ts"
import { selectionOf, visible, withId } from "./selection.ts"

/** What became of one input of a bulk write. `Skipped` follows a failure in an ordered one. */
export type Outcome<A> =
  | { readonly _tag: "Done"; readonly value: A }
  | { readonly _tag: "Failed"; readonly error: RepositoryError }
  | { readonly _tag: "Skipped" }

const ROUND = 1000

interface Progress {
  readonly call: Call
  readonly ordered: boolean
  readonly outcomes: Array<Outcome<unknown> | undefined>
  failed: boolean
}

const record = (progress: Progress, index: number, result: Result.Result<unknown, RepositoryError>): void => {
  progress.failed ||= Result.isFailure(result)
  progress.outcomes[index] = Result.isFailure(result)
    ? { _tag: "Failed", error: result.failure }
    : { _tag: "Done", value: result.success }
}

// An id may be stored as another numeric type than the one that is written.
const keyOf = (id: unknown): string => (typeof id === "bigint" ? String(id) : fingerprint(id))

type Entry = readonly [index: number, item: Result.Result<Item, RepositoryError>]

/** The next inputs that can be sent together: none touches a document that an earlier one of them does. */
const nextRound = (items: ReadonlyArray<Entry[1]>, from: number, { outcomes }: Progress): ReadonlyArray<Entry> => {
  const round: Array<Entry> = []
  const ids = new Set<string>()
  for (let index = from; index < items.length && round.length < ROUND; index++) {
    const item = items[index] as Entry[1]
    if (outcomes[index]) continue
    const id = Result.isSuccess(item) ? item.success.id : undefined
    if (id !== undefined && ids.size === ids.add(keyOf(id)).size) break
    round.push([index, item])
  }
  return round
}

const idsOf = (round: ReadonlyArray<Entry>): ReadonlyArray<unknown> =>
  round.flatMap(([, item]) => (Result.isSuccess(item) && item.success.id !== undefined ? [item.success.id] : []))

/** Plans the round as far as its inputs can go together. An input that cannot be planned fails in its place. */
const planRound = Effect.fnUntraced(function* ({ call, ordered }: Progress, round: ReadonlyArray<Entry>) {
  const ids = idsOf(round)
  const found =
    ids.length === 0
      ? []
      : yield* fetchAll(
          call,
          selectionOf(and([or(ids.map(withId)), visible(call)]), { ...FRESH, batchSize: ROUND + 1 })
        )
  const documents = new Map(found.map((bytes) => [keyOf(parse(bytes, false)._id), bytes]))
  const steps: Array<readonly [number, Step]> = []
  let inserts = false
  for (const [index, item] of round) {
    const id = Result.isSuccess(item) ? item.success.id : undefined
    const bytes = documents.get(keyOf(id))
    // The document may be one that an earlier input creates.
    if (inserts && id !== undefined && bytes === undefined) break
    const planned = yield* Effect.result(Effect.flatMap(Effect.fromResult(item), ({ plan }) => plan(bytes)))
    const step: Step = Result.isSuccess(planned) ? planned.success : { finish: Effect.fail(planned.failure) }
    steps.push([index, step])
    inserts ||= id === undefined && step.write !== undefined
    if (ordered && (Result.isFailure(planned) || step.writesLater)) break
  }
  return steps
})

const sendRound = Effect.fnUntraced(function* (progress: Progress, steps: ReadonlyArray<readonly [number, Step]>) {
  const { call, ordered, outcomes } = progress
  const sent = steps.filter(([, step]) => step.write)
  const result =
    sent.length === 0
      ? undefined
      : yield* Effect.result(
          commands.bulkWrite(
            call.target,
            sent.flatMap(([, step]) => step.write ?? []),
            { ordered }
          )
        )
  const failure = result && Result.isFailure(result) ? result.failure : undefined
  const inTransaction = (yield* CurrentTransaction) !== undefined
  if (failure && (!(failure instanceof commands.BatchFailure) || failure.whole || inTransaction)) {
    // No outcome of this round can be told, or the transaction has taken all of them back.
    const at = failure instanceof commands.BatchFailure && !failure.whole ? Math.min(...failure.errors.keys()) : 0
    const stored = outcomes.flatMap((outcome) =>
      !inTransaction && outcome?._tag === "Done" && outcome.value ? [(outcome.value as Doc)[call.layout.id.name]] : []
    )
    return yield* inBatch(failure instanceof commands.BatchFailure ? failure.first : failure, {
      index: sent[at]?.[0] ?? 0,
      stored
    })
  }
  const errors = new Map([...(failure?.errors ?? [])].map(([at, error]) => [sent[at]?.[0], error]))
  for (const [index, { finish, alone, write }] of steps) {
    if (ordered && progress.failed && write === undefined) break
    const error = errors.get(index)
    const isFinal =
      error instanceof Conflict &&
      write !== undefined &&
      "updateOne" in write &&
      error.reason._tag === "Duplicate" &&
      error.reason.index !== "_id_"
    record(
      progress,
      index,
      yield* Effect.result(error === undefined ? finish : alone && !isFinal ? alone : Effect.fail(error))
    )
    // The server stopped here.
    if (ordered && error) break
  }
})

const runAll = Effect.fnUntraced(function* (
  call: Call,
  checks: ReadonlyArray<Effect.Effect<Item, RepositoryError>>,
  ordered: boolean
) {
  const items = yield* Effect.forEach(checks, Effect.result)
  const progress: Progress = { call, ordered, outcomes: Array.from(items, () => undefined), failed: false }
  for (let from = 0; from < items.length && !(ordered && progress.failed); ) {
    yield* sendRound(progress, yield* planRound(progress, nextRound(items, from, progress)))
    while (progress.outcomes[from]) from++
  }
  return progress.outcomes.map((outcome): Outcome<unknown> => outcome ?? { _tag: "Skipped" })
})

/** The values and the patches of a bulk write, for middleware. */
export const partsOf = (writes: ReadonlyArray<unknown>): Parts => ({
  values: writes.flatMap((write) =>
    /create|save/.test(kindOf(write) ?? "") ? [(write as Doc)[kindOf(write) as string] as Doc] : []
  ),
  patches: writes.flatMap((write) => (kindOf(write) === "update" ? [(write as Doc).patch as Doc] : []))
})

export const bulk = (
  call: Call,
  writes: ReadonlyArray<unknown>,
  options: unknown
): Effect.Effect<Array<Outcome<unknown>>, WriteError> =>
  Effect.flatMap(accepted(knownOptions(options, ["ordered"])), ({ ordered }) => {
    const [values, patches] = [call.operation.values.values(), call.operation.patches.values()]
    const partFor = (kind: string | undefined): unknown =>
      kind === "update" ? patches.next().value : kind === "create" || kind === "save" ? values.next().value : undefined
    return runAll(
      call,
      Array.from(writes, (write) => itemOf(call, write, partFor(kindOf(write)))),
      ordered !== false
    )
  })

export const saveMany = (call: Call, options: unknown): Effect.Effect<Array<Outcome<unknown>>, WriteError> =>
  Effect.flatMap(accepted(knownOptions(options, ["ordered", "insert"])), ({ ordered, insert }) =>
    runAll(
      call,
      call.operation.values.map((value) => saveItem(call, value, insert === true)),
      ordered !== false
    )
  )
