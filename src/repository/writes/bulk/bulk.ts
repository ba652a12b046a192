import { Effect, Result } from "effect"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { inBatch, isNotFound, type RepositoryError } from "../../../Errors.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { booleanOption, knownOptions, orValidation } from "../../call.ts"
import type { Call, Parts } from "../../engine.ts"
import { expectArray, inputsOf, type Method, writeMethod } from "../../method.ts"
import { type Item, itemOf, kindOf } from "./items.ts"
import { type Answer, type Input, type Planned, planRound, sendRound } from "./rounds.ts"

/** What became of one input of a bulk write. `Skipped` follows a failure in an ordered one. */
export type Outcome<A> =
  | { readonly _tag: "Done"; readonly value: A }
  | { readonly _tag: "Failed"; readonly error: RepositoryError }
  | { readonly _tag: "Skipped" }

type Outcomes = Effect.Effect<Array<Outcome<unknown>>, WriteError>

const LARGEST_ROUND = 1000
/**
 * A round that stops early has read documents for nothing, so each round takes at most this many times as many inputs
 * as the last one finished.
 */
const GROWTH = 16

/** What is left to do for an input once its batch has been answered. */
const remainder = ({ step }: Planned, answer: Answer | undefined): Effect.Effect<unknown, RepositoryError> =>
  Effect.flatMap(Effect.fromResult(step), (known) => {
    if (known._tag === "Settled") return Effect.succeed(known.value)
    if (known._tag === "Alone") return known.run
    return typeof answer === "object"
      ? Effect.fail(answer)
      : answer === "Lost" && known.redo
        ? known.redo
        : known.finish
  })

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
    const answers = yield* Effect.mapError(sendRound(call, round, ordered), ({ index, error }) =>
      breakOff(index, error)
    )
    const before = outcomes.size
    for (const planned of round) {
      const answer = answers.get(planned.index)
      // When a hook fails, the other writes of its batch are already stored, and are reported as written.
      if (stopped && answer !== "Written") continue
      const result = yield* Effect.result(remainder(planned, answer))
      if (Result.isSuccess(result)) outcomes.set(planned.index, { _tag: "Done", value: result.success })
      else if (open?.doom && !isNotFound(result.failure)) return yield* breakOff(planned.index, result.failure)
      else outcomes.set(planned.index, { _tag: "Failed", error: result.failure })
      if (answer === "Written" || Result.isSuccess(result)) stored.push(planned.id)
      stopped ||= ordered && Result.isFailure(result)
      // The batch stopped here, so what follows is planned again.
      if (ordered && answer === "Lost") break
    }
    waiting = waiting.filter(({ index }) => !outcomes.has(index))
    reach = Math.min(LARGEST_ROUND, GROWTH * (outcomes.size - before))
  }
  return items.map((_, index): Outcome<unknown> => outcomes.get(index) ?? { _tag: "Skipped" })
})

const hasValue = (write: unknown): boolean => kindOf(write) === "create" || kindOf(write) === "save"

/** The values and the patches of a bulk write, for middleware. */
const partsOf = (writes: ReadonlyArray<unknown>): Parts => ({
  values: writes.filter(hasValue).map((write) => (write as Doc)[kindOf(write) as string] as Doc),
  patches: writes.filter((write) => kindOf(write) === "update").map((write) => (write as Doc).patch as Doc)
})

const writeAll: (call: Call, writes: ReadonlyArray<unknown>, options: unknown) => Outcomes = Effect.fnUntraced(
  function* (call, writes, options) {
    const given = yield* orValidation(knownOptions(options, ["ordered"]))
    const ordered = yield* booleanOption("ordered", given.ordered, true)
    const [values, patches] = [call.operation.values.values(), call.operation.patches.values()]
    const partFor = (write: unknown): unknown =>
      hasValue(write) ? values.next().value : kindOf(write) === "update" ? patches.next().value : undefined
    const checks = writes.map((write) => itemOf(call, write, partFor(write)))
    return yield* runAll(call, checks, ordered)
  }
)

export const bulk: Method = writeMethod("bulk", {
  parts: ([writes]) => partsOf(inputsOf(writes)),
  handle: (call, writes, options) => Effect.andThen(expectArray(writes), writeAll(call, inputsOf(writes), options))
})
