import { Effect, Result } from "effect"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { requireAcknowledged } from "../../../database/target.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { inBatch, isNotFound, type RepositoryError } from "../../../Errors.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { booleanOption, knownOptions, orValidation } from "../../call.ts"
import type { Call, Parts } from "../../engine.ts"
import { expectArray, inputsOf, type Method, writeMethod } from "../../method.ts"
import type { Item } from "./actions.ts"
import { itemOf, kindOf } from "./items.ts"
import { breakOffAt, type Input, LARGEST_ROUND, nextReach, planRound, remainder, sendRound } from "./rounds.ts"

/**
 * The result of one input of `bulk` or `saveMany`. It is `Skipped` if an earlier input failed and `ordered` is not
 * `false`.
 */
export type Outcome<A> =
  | {
      readonly _tag: "Done"
      /** The document after the write, or `undefined` for a delete. */
      readonly value: A
    }
  | {
      readonly _tag: "Failed"
      /** What the single method would have failed with. */
      readonly error: RepositoryError
    }
  | { readonly _tag: "Skipped" }

type Outcomes = Effect.Effect<Array<Outcome<unknown>>, WriteError>

export const runAll: (
  call: Call,
  checks: ReadonlyArray<Effect.Effect<Item, RepositoryError>>,
  ordered: boolean
) => Outcomes = Effect.fnUntraced(function* (call, checks, ordered) {
  const open = yield* CurrentTransaction
  const items = yield* Effect.forEach(checks, Effect.result)
  const outcomes = new Map<number, Outcome<unknown>>()
  const stored: Array<unknown> = []
  const breakOff = (index: number, error: WriteError): WriteError =>
    inBatch(error, { index, stored: open ? [] : stored })

  let stopped = false
  let waiting: Array<Input> = []
  for (let next = 0, reach = LARGEST_ROUND; !stopped && outcomes.size < items.length; ) {
    for (; waiting.length < reach && next < items.length; next++)
      waiting.push({ index: next, item: items[next] as Input["item"] })
    const round = yield* Effect.mapError(planRound(call, waiting.slice(0, reach), ordered), (error) =>
      breakOff((waiting[0] as Input).index, error)
    )
    const replies = yield* sendRound(call, round, ordered)
    const { answers, breakdown } = replies
    if (breakdown) return yield* breakOffAt(breakdown, round, replies, stored)
    const before = outcomes.size
    for (const planned of round) {
      const answer = answers.get(planned.index)
      // When a hook fails, the other writes of its batch are already stored, and are reported as written.
      if (stopped && answer !== "Written") continue
      const result = yield* Effect.result(remainder(planned, answer))
      if (Result.isSuccess(result)) outcomes.set(planned.index, { _tag: "Done", value: result.success })
      else if (open?.doom && !isNotFound(result.failure)) return yield* breakOff(planned.index, result.failure)
      else outcomes.set(planned.index, { _tag: "Failed", error: result.failure })
      // An upsert that ran on its own has found its document only now.
      const value = Result.getOrUndefined(result) as Doc | undefined
      if (answer === "Written" || Result.isSuccess(result)) stored.push(value?.[call.layout.id.name] ?? planned.id)
      stopped ||= ordered && Result.isFailure(result)
      // The batch stopped here, so what follows is planned again.
      if (ordered && answer === "Lost") break
    }
    waiting = waiting.filter(({ index }) => !outcomes.has(index))
    reach = nextReach(outcomes.size - before)
  }
  return items.map((_, index): Outcome<unknown> => outcomes.get(index) ?? { _tag: "Skipped" })
})

/** For each kind of input that has a value or a patch, the key that holds it. */
type Keys = Readonly<Record<string, string>>
const VALUE_KEYS: Keys = { create: "create", save: "save", upsert: "create" }
const PATCH_KEYS: Keys = { update: "patch", upsert: "update" }

const keyFor = (keys: Keys, write: unknown): string | undefined => keys[kindOf(write) ?? ""]

const partsUnder = (keys: Keys, writes: ReadonlyArray<unknown>): ReadonlyArray<Doc> =>
  writes.flatMap((write) => {
    const key = keyFor(keys, write)
    return key === undefined ? [] : [(write as Doc)[key] as Doc]
  })

/** The values and the patches of a bulk write, for middleware. */
const partsOf = (writes: ReadonlyArray<unknown>): Parts => ({
  values: partsUnder(VALUE_KEYS, writes),
  patches: partsUnder(PATCH_KEYS, writes)
})

const writeAll: (call: Call, writes: ReadonlyArray<unknown>, options: unknown) => Outcomes = Effect.fnUntraced(
  function* (call, writes, options) {
    const given = yield* orValidation(knownOptions(options, ["ordered"]))
    const ordered = yield* booleanOption("ordered", given.ordered, true)
    if (writes.some((write) => kindOf(write) !== "create")) yield* requireAcknowledged(call.target)
    const [values, patches] = [call.operation.values.values(), call.operation.patches.values()]
    const checks = writes.map((write) =>
      itemOf(
        call,
        write,
        keyFor(VALUE_KEYS, write) && values.next().value,
        keyFor(PATCH_KEYS, write) && patches.next().value
      )
    )
    return yield* runAll(call, checks, ordered)
  }
)

export const bulk: Method = writeMethod("bulk", {
  parts: ([writes]) => partsOf(inputsOf(writes)),
  handle: (call, writes, options) => Effect.andThen(expectArray(writes), writeAll(call, inputsOf(writes), options))
})
