import { Clock, Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { Conflict, inBatch, invalid, isValidation, Validation } from "../../../Errors.ts"
import { type Doc, same } from "../../../model/bson/values.ts"
import { completeInput, completeValue, encodeDocument, type Prepared, prepare } from "../../../model/codec/documents.ts"
import { preparing } from "../../../model/codec/fast/writer.ts"
import { type Runner, unchecked, walkEach } from "../../../model/codec/syncRunner.ts"
import { managedFields } from "../../../model/plan/layout.ts"
import { gather, isRefusal, Refusal } from "../../../model/refusal.ts"
import { hasOtherForms } from "../../../query/filter/equality.ts"
import { and, not } from "../../../query/predicate/predicate.ts"
import { runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { anyMatch, hasId, selectionOf, withId } from "../../selection.ts"
import { FROM_PRIMARY } from "./compareAndSwap.ts"

/** Makes the whole value of a new document, in a walk. */
export type MakeValue = (run: Runner) => unknown

export const fromInput =
  ({ layout }: Call, input: unknown, now: number): MakeValue =>
  (run) =>
    completeInput(layout, input, now, run)

const withHooks = Effect.fnUntraced(function* (call: Call, make: MakeValue) {
  const { layout } = call
  // A hook can rely on the types of its value. The checks come after it, since it may be what mends the value.
  let value = yield* runWalk(call, make)
  const first = yield* runWalk(call, (run) => encodeDocument(layout, value, unchecked(run)))
  for (const hook of hooksOf(call, "beforeCreate")) {
    const changed = yield* hook(value as Doc)
    value = yield* runWalk(call, (run) => completeValue(layout, changed, run))
  }
  const prepared = yield* runWalk(call, (run) => prepare(layout, value, run))
  const fixed = [layout.tenant, ...managedFields(layout)].find(
    (field) => field && !same(first[field.stored], prepared.stored[field.stored])
  )
  return fixed ? yield* invalid([fixed.name], "A hook cannot change this field") : prepared
})

/** A new document, after its hooks and its checks. A saved value brings its own deleted mark, which must be unset. */
export const prepareCreate = (call: Call, make: MakeValue): Effect.Effect<Prepared, WriteError> => {
  const { layout } = call
  const checking = hasHooks(call, "beforeCreate")
    ? withHooks(call, make)
    : runWalk(call, (run) => prepare(layout, make(run), run))
  const { deleted } = layout
  return Effect.tap(checking, ({ value }) =>
    deleted && (value as Doc)[deleted.name]
      ? Effect.fail(invalid([deleted.name], "A document cannot be created as deleted"))
      : Effect.void
  )
}

/** The server's unique index does not know that the string and the ObjectId of one text are one id. */
export const refuseTwin = (call: Call, { stored, value }: Prepared): Effect.Effect<void, WriteError> => {
  const { layout } = call
  if (!hasOtherForms(layout.id.node)) return Effect.void
  return Effect.gen(function* () {
    const forms = yield* runWalk(call, (run) => hasId(call, (value as Doc)[layout.id.name], run))
    if (forms === undefined || same(forms, withId(stored._id))) return
    if (yield* anyMatch(call, selectionOf(and([forms, not(withId(stored._id))]), FROM_PRIMARY)))
      return yield* new Conflict({
        collection: layout.collection,
        reason: { _tag: "Duplicate", index: "_id_", fields: [layout.id.name] }
      })
  })
}

export const insert = (call: Call, prepared: Prepared): Effect.Effect<unknown, WriteError> => {
  const sending = commands.insertOne(call.target, prepared.stored)
  return hasOtherForms(call.layout.id.node) ? Effect.andThen(refuseTwin(call, prepared), sending) : sending
}

export const afterCreate = (call: Call, { value }: Prepared): Effect.Effect<unknown, WriteError> =>
  Effect.as(observe(hooksOf(call, "afterCreate"), value as Doc), value)

export const create = (call: Call, input: unknown): Effect.Effect<unknown, WriteError> =>
  Clock.currentTimeMillis.pipe(
    Effect.flatMap((now) => {
      if (hasHooks(call, "beforeCreate")) return withHooks(call, fromInput(call, input, now))
      const prepareInput = preparing(call.layout, 1, now)
      return runWalk(call, (run) => prepareInput(input, run))
    }),
    Effect.flatMap((prepared) => Effect.andThen(insert(call, prepared), afterCreate(call, prepared)))
  )

const prepareAll = (
  call: Call,
  inputs: ReadonlyArray<unknown>,
  now: number
): Effect.Effect<ReadonlyArray<Prepared | Refusal>, WriteError> =>
  hasHooks(call, "beforeCreate")
    ? Effect.forEach(inputs, (input, index) =>
        Effect.catch(withHooks(call, fromInput(call, input, now)), (error) =>
          isValidation(error)
            ? Effect.succeed(new Refusal([...error.issues]))
            : Effect.fail(inBatch(error, { index, stored: [] }))
        )
      )
    : walkEach(inputs, preparing(call.layout, inputs.length, now), call.engine.services)

export const createMany: (call: Call, inputs: ReadonlyArray<unknown>) => Effect.Effect<Array<unknown>, WriteError> =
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
    if (hasOtherForms(call.layout.id.node)) {
      yield* Effect.forEach(
        prepared,
        (each, index) => Effect.mapError(refuseTwin(call, each), (error) => inBatch(error, { index, stored: [] })),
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
    const stored = inTransaction ? [] : kept.map(({ value }) => (value as Doc)[call.layout.id.name])
    return yield* inBatch(reported.error, { index: reported.index, stored })
  })
