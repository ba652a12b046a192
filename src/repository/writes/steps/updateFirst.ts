import { Clock, Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { DatabaseError, isConflict, isNotFound, type RepositoryError } from "../../../Errors.ts"
import { parseExact } from "../../../model/bson/exact.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { encodeDocument, stepsTaken } from "../../../model/codec/documents.ts"
import { unchecked } from "../../../model/codec/syncRunner.ts"
import { and, isAlways, not, type Predicate } from "../../../query/predicate/predicate.ts"
import { toMongo } from "../../../query/predicate/toMongo.ts"
import { applyPatch } from "../../../query/update/applyPatch.ts"
import { toUpdate } from "../../../query/update/command.ts"
import { diffDocument, type Loaded } from "../../../query/update/diff/diff.ts"
import { swapFilter, unchangedFilter } from "../../../query/update/diff/unchangedFilter.ts"
import { stampsOf } from "../../../query/update/stamps.ts"
import { runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { load, readWritten } from "../../reads/cursor/rows.ts"
import { byFilter, byId, narrowed, type Selection, withId } from "../../selection.ts"
import {
  afterUpdate,
  compareAndSwap,
  expectVersion,
  FROM_PRIMARY,
  LOST,
  type Lost,
  loadFirst,
  needsLookup,
  onFirst,
  retryOnConflict,
  type SwapOptions,
  swapOf
} from "./compareAndSwap.ts"
import { afterCreate, fromInput, insert, prepareCreate } from "./insert.ts"
import { isEmpty, planPatch, type UpdatePlan } from "./updatePlan.ts"

/** The value after a typed patch, and how to write it. */
export const applyPlan = (
  call: Call,
  loaded: Loaded,
  intent: UpdatePlan
): Effect.Effect<readonly [unknown, SwapOptions], WriteError> => {
  const edits = intent.patch.raw ? [] : intent.patch.edits
  const how = { force: !isEmpty(intent), edits, deleting: intent.deleting }
  // Hooks may change in place the value that they are given.
  const start = hasHooks(call, "beforeUpdate") ? load(call, loaded.bytes) : Effect.succeed(loaded)
  return expectVersion(call, loaded, intent.version).pipe(
    Effect.andThen(start),
    Effect.flatMap(({ value }) => runWalk(call, (run) => applyPatch(edits, value, run))),
    Effect.map((next) => [next, how] as const)
  )
}

/** A raw patch is written for the current stored form, so an outdated document is upgraded first. */
const checkedRawUpdate = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  loaded: Loaded,
  intent: UpdatePlan,
  update: Doc
): Effect.fn.Return<Doc | Lost, WriteError> {
  const { layout, target } = call
  yield* expectVersion(call, loaded, intent.version)
  if (stepsTaken(layout, loaded.stored) !== layout.upgrades.length) {
    const upgrade = yield* runWalk(call, (run) =>
      diffDocument(layout, loaded, loaded.value, { stamps: [], force: true }, run)
    )
    const swap = upgrade && swapFilter(layout, upgrade, layout.collation !== undefined)
    if (swap) yield* commands.update(target, "updateOne", swap.filter, upgrade.update, swap.options)
    return LOST
  }
  const stamped = toUpdate(stampsOf(layout, { now: yield* Clock.currentTimeMillis }), update)
  // The patch may lean on the caller's filter, for the position `$`, and on the model's collation.
  const unchanged = unchangedFilter(layout, swapOf(loaded, stamped), {
    collated: layout.collation !== undefined,
    outsideArrays: true
  })
  const stored = yield* commands.findOneAndUpdate(target, { $and: [selection.query, unchanged] }, stamped, {})
  return stored === null ? LOST : yield* afterUpdate(call, yield* readPatched(call, stored), loaded.value)
})

/** Reads the document that a command gave back. The caller must not take a failure here for a write that did not happen. */
const readPatched = (call: Call, stored: Doc): Effect.Effect<Doc, DatabaseError> =>
  Effect.mapError(readWritten(call, stored), (error) =>
    error.reason._tag === "Unreadable"
      ? new DatabaseError({ collection: call.layout.collection, reason: { ...error.reason, written: true } })
      : error
  )

const checkedUpdate = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  intent: UpdatePlan
): Effect.fn.Return<Doc | Lost, RepositoryError> {
  const loaded = yield* loadFirst(call, selection)
  if (intent.patch.raw) return yield* checkedRawUpdate(call, selection, loaded, intent, intent.patch.raw)
  if (intent.deleting) yield* observe(hooksOf(call, "beforeDelete"), (yield* load(call, loaded.bytes)).value)
  const [next, how] = yield* applyPlan(call, loaded, intent)
  const value = yield* compareAndSwap(call, selection, loaded, next, how)
  if (value !== LOST && intent.deleting) yield* observe(hooksOf(call, "afterDelete"), value)
  return value
})

/** Whether the first match fails the guard. With the guard in its filter, a command would pass over it in silence. */
const firstFails = Effect.fnUntraced(function* (call: Call, { query, options }: Selection, guard: Predicate) {
  const brief = { projection: { _id: 1 }, ...FROM_PRIMARY }
  const first = yield* commands.findOne(call.target, query, { ...options, ...brief })
  if (first === undefined) return false
  const failing = toMongo(and([withId(parseExact(first).get("_id")), not(guard)]))
  return (yield* commands.findOne(call.target, failing, brief)) !== undefined
})

/**
 * Changes the first selected document: in one command if the server can hold the rules, and else, or if the document
 * fails their guard, by the checked write, which also finds out what is wrong.
 */
export const updateFirst = (
  call: Call,
  selection: Selection,
  intent: UpdatePlan
): Effect.Effect<Doc, RepositoryError> => {
  if (needsLookup(selection)) return onFirst(call, selection, (one) => updateFirst(call, one, intent))
  const { command: direct } = intent
  const checked = Effect.suspend(() => retryOnConflict(call, checkedUpdate(call, selection, intent)))
  if (direct === undefined) return checked
  const attempt = Effect.suspend(() =>
    Effect.flatMap(
      commands.findOneAndUpdate(call.target, narrowed(selection, direct.guard).query, direct.update, selection.options),
      // A soft delete gives nothing back, so it need not be able to read the document.
      (stored) => (stored === null ? checked : intent.deleting ? Effect.succeed(stored) : readPatched(call, stored))
    )
  )
  const unguarded = isAlways(direct.rules) && call.layout.upgrades.length === 0
  if (selection.id !== undefined || unguarded) return attempt
  return Effect.flatMap(firstFails(call, selection, direct.guard), (fails) => (fails ? checked : attempt))
}

export const update = (
  call: Call,
  id: unknown,
  patch: unknown,
  options: unknown
): Effect.Effect<Doc, RepositoryError> =>
  Effect.flatMap(planPatch(call, patch, options), (intent) =>
    Effect.flatMap(byId(call, id), (selection) => updateFirst(call, selection, intent))
  )

export const updateOne = (
  call: Call,
  where: unknown,
  patch: unknown,
  options: unknown
): Effect.Effect<Doc, RepositoryError> =>
  Effect.flatMap(planPatch(call, patch), (intent) =>
    Effect.flatMap(byFilter(call, where, options), (selection) => updateFirst(call, selection, intent))
  )

/** Tries `existing`, then an insert; if another insert came first, `existing` once more. */
export const orInsert = <A>(
  call: Call,
  existing: Effect.Effect<A, RepositoryError>,
  make: Parameters<typeof prepareCreate>[1]
): Effect.Effect<unknown, WriteError> => {
  const otherwise = <B>(fallback: Effect.Effect<B, WriteError>): Effect.Effect<A | B, WriteError> =>
    Effect.catch(existing, (error) => (isNotFound(error) ? fallback : Effect.fail(error)))
  return otherwise(
    Effect.gen(function* () {
      const prepared = yield* prepareCreate(call, make)
      const error = yield* Effect.match(insert(call, prepared), {
        onSuccess: () => undefined,
        onFailure: (failure) => failure
      })
      if (error === undefined) return yield* afterCreate(call, prepared)
      // In a transaction the same race is a transient error, and the whole body runs again.
      return isConflict(error) && (yield* CurrentTransaction) === undefined
        ? yield* otherwise(Effect.fail(error))
        : yield* error
    })
  )
}

export const upsert: (
  call: Call,
  where: unknown,
  input: unknown,
  patch: unknown
) => Effect.Effect<unknown, WriteError> = Effect.fnUntraced(function* (call, where, input, patch) {
  const intent = yield* planPatch(call, patch)
  const value = yield* runWalk(call, fromInput(call, input, yield* Clock.currentTimeMillis))
  // The input is refused whether or not it is needed this time.
  yield* runWalk(call, (run) =>
    encodeDocument(call.layout, value, hasHooks(call, "beforeCreate") ? unchecked(run) : run)
  )
  const selection = yield* byFilter(call, where, undefined, { refuseEmpty: true })
  return yield* orInsert(call, updateFirst(call, selection, intent), () => value)
})
