import { Clock, Effect } from "effect"
import * as commands from "../../database/commands/commands.ts"
import { provesUnwritten, type WriteError } from "../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../database/transaction/openTransaction.ts"
import { inBatch, isValidation, Validation } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import type { Prepared } from "../../model/codec/documents.ts"
import { inputPreparer } from "../../model/codec/prepareInput.ts"
import { walkEach } from "../../model/codec/syncRunner.ts"
import { gather, isRefusal, Refusal } from "../../model/refusal.ts"
import type { Call } from "../engine.ts"
import { expectArray, inputsOf, type Method, writeMethod } from "../method.ts"
import { hasHooks } from "../middleware/hookCalls.ts"
import { afterCreate, checkInsert, fromInput, hasInsertChecks, prepareWithHooks } from "./steps/insert.ts"

const prepareAll = (
  call: Call,
  inputs: ReadonlyArray<unknown>,
  now: number
): Effect.Effect<ReadonlyArray<Prepared | Refusal>, WriteError> =>
  hasHooks(call, "beforeCreate")
    ? Effect.forEach(inputs, (input, index) =>
        Effect.catch(prepareWithHooks(call, fromInput(call, input, now)), (error) =>
          isValidation(error)
            ? Effect.succeed(new Refusal([...error.issues]))
            : Effect.fail(inBatch(error, { index, stored: [] }))
        )
      )
    : walkEach(inputs, inputPreparer(call.layout, inputs.length, now), call.engine.services)

const createAll: (call: Call, inputs: ReadonlyArray<unknown>) => Effect.Effect<Array<unknown>, WriteError> =
  Effect.fnUntraced(function* (call, inputs) {
    const results = yield* prepareAll(call, inputs, yield* Clock.currentTimeMillis)
    const refusal = results.reduce<Refusal | undefined>(
      (all, result, index) => (isRefusal(result) ? gather(all, result, index) : all),
      undefined
    )
    if (refusal)
      return yield* new Validation({
        issues: refusal.issues,
        batch: { index: refusal.issues[0]?.path[0] as number, stored: [] }
      })
    const prepared = results as ReadonlyArray<Prepared>
    if (prepared.length === 0) return []
    if (hasInsertChecks(call.layout)) {
      yield* Effect.forEach(
        prepared,
        (each, index) => Effect.mapError(checkInsert(call, each), (error) => inBatch(error, { index, stored: [] })),
        { discard: true }
      )
    }

    const failure = yield* commands
      .insertMany(
        call.target,
        prepared.map(({ stored }) => stored)
      )
      .pipe(
        Effect.as(undefined),
        Effect.catch((error) =>
          Effect.succeed(
            error._tag === "BatchFailure"
              ? { error: error.first, index: error.whole?.done ?? Math.min(...error.errors.keys()) }
              : { error, index: 0 }
          )
        )
      )
    // A failure in a transaction takes back the inserts before it.
    const inTransaction = (yield* CurrentTransaction) !== undefined
    const kept = failure ? prepared.slice(0, inTransaction ? 0 : failure.index) : prepared
    let first: { readonly error: WriteError; readonly index: number } | undefined
    // Each document that stays stored gets its hooks, also after one of them has failed.
    for (const [index, each] of hasHooks(call, "afterCreate") ? kept.entries() : []) {
      const result = yield* Effect.result(afterCreate(call, each))
      if (result._tag === "Failure") first ??= { error: result.failure, index }
      if (first && inTransaction) break
    }
    const reported = failure ?? first
    if (reported === undefined) return prepared.map(({ value }) => value)
    const idOf = ({ value }: Prepared): unknown => (value as Doc)[call.layout.id.name]
    const stored = inTransaction ? [] : kept.map(idOf)
    // mongos gives one error for a whole ordered batch, any of whose writes may be stored.
    const inDoubt = failure && !inTransaction && !provesUnwritten(failure.error) ? prepared.slice(failure.index) : []
    return yield* inBatch(reported.error, { index: reported.index, stored, uncertain: inDoubt.map(idOf) })
  })

export const createMany: Method = writeMethod("createMany", {
  parts: ([inputs]) => ({ values: inputsOf(inputs) }),
  handle: (call, inputs) => Effect.andThen(expectArray(inputs), createAll(call, call.operation.values))
})
