import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { Conflict, invalid, isConflict, isNotFound, type RepositoryError } from "../../../Errors.ts"
import { type Doc, same } from "../../../model/bson/values.ts"
import { completeInput, completeValue, encodeDocument, type Prepared, prepare } from "../../../model/codec/documents.ts"
import { type Runner, unchecked } from "../../../model/codec/syncRunner.ts"
import { type Layout, managedFields } from "../../../model/plan/layout.ts"
import { hasOtherForms } from "../../../query/filter/equality.ts"
import { and, not } from "../../../query/predicate/predicate.ts"
import { runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { anyMatch, hasId, selectionOf, withId } from "../../selection.ts"
import { refuseLargeMeasurement } from "../timeseries/limits.ts"
import { batchedInsert } from "./batchedInsert.ts"
import { FROM_PRIMARY } from "./compareAndSwap.ts"

/** Builds the complete value of a new document. */
export type MakeValue = (run: Runner) => unknown

export const fromInput =
  ({ layout }: Call, input: unknown, now: number): MakeValue =>
  (run) =>
    completeInput(layout, input, now, run)

/** A new document, as the `beforeCreate` hooks leave it. */
export const prepareWithHooks = Effect.fnUntraced(function* (call: Call, make: MakeValue) {
  const { layout } = call
  // A hook gets a value of the right types. The schema's checks run after it, since it may correct the value.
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
    ? prepareWithHooks(call, make)
    : runWalk(call, (run) => prepare(layout, make(run), run))
  const { deleted } = layout
  return Effect.tap(checking, ({ value }) =>
    deleted && (value as Doc)[deleted.name]
      ? Effect.fail(invalid([deleted.name], "A document cannot be created as deleted"))
      : Effect.void
  )
}

/** Refuses an id that is already stored in its other form, string or ObjectId: the unique index treats them as two. */
const refuseTwin = (call: Call, { stored, value }: Prepared, options?: Doc): Effect.Effect<void, WriteError> => {
  const { layout } = call
  return Effect.gen(function* () {
    const forms = yield* runWalk(call, (run) => hasId(call, (value as Doc)[layout.id.name], run))
    if (forms === undefined || same(forms, withId(stored._id))) return
    if (yield* anyMatch(call, selectionOf(and([forms, not(withId(stored._id))]), { ...options, ...FROM_PRIMARY })))
      return yield* new Conflict({
        collection: layout.collection,
        reason: { _tag: "Duplicate", index: "_id_", fields: [layout.id.name] }
      })
  })
}

/** Whether `checkInsert` has anything to do. */
export const hasInsertChecks = ({ timeseries, id }: Layout): boolean =>
  timeseries !== undefined || hasOtherForms(id.node)

/** Refuses what the server would take wrongly, or refuse unclearly. Ids can repeat in a time series, in any form. */
export const checkInsert = (call: Call, prepared: Prepared, options?: Doc): Effect.Effect<void, WriteError> => {
  if (call.layout.timeseries) return refuseLargeMeasurement(prepared.stored)
  return hasOtherForms(call.layout.id.node) ? refuseTwin(call, prepared, options) : Effect.void
}

export const insert = (call: Call, prepared: Prepared, options?: Doc): Effect.Effect<unknown, WriteError> => {
  const sending = options
    ? commands.insertOne(call.target, prepared.stored, options)
    : batchedInsert(call, prepared.stored)
  return hasInsertChecks(call.layout) ? Effect.andThen(checkInsert(call, prepared, options), sending) : sending
}

export const afterCreate = (call: Call, { value }: Prepared): Effect.Effect<unknown, WriteError> =>
  Effect.mapEager(observe(hooksOf(call, "afterCreate"), value as Doc), () => value)

interface Inserting<A> {
  readonly make: MakeValue
  /** Gives the result, once the document is stored and its hooks have run. */
  readonly finish: (prepared: Prepared) => Effect.Effect<A, WriteError>
  /** Driver options. */
  readonly options?: Doc
}

/** Tries `existing`, then an insert; if another insert came first, `existing` once more. */
export const orInsert = <A>(
  call: Call,
  existing: Effect.Effect<A, RepositoryError>,
  { make, finish, options }: Inserting<A>
): Effect.Effect<A, WriteError> => {
  const otherwise = <B>(fallback: Effect.Effect<B, WriteError>): Effect.Effect<A | B, WriteError> =>
    Effect.catch(existing, (error) => (isNotFound(error) ? fallback : Effect.fail(error)))
  return otherwise(
    Effect.gen(function* () {
      const prepared = yield* prepareCreate(call, make)
      const error = yield* Effect.match(insert(call, prepared, options), {
        onSuccess: () => undefined,
        onFailure: (failure) => failure
      })
      if (error === undefined) return yield* Effect.andThen(afterCreate(call, prepared), finish(prepared))
      // In a transaction the same race is a transient error, and the whole body runs again.
      return isConflict(error) && (yield* CurrentTransaction) === undefined
        ? yield* otherwise(Effect.fail(error))
        : yield* error
    })
  )
}
