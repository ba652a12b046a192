import { Clock, Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { DatabaseError, type RepositoryError } from "../../../Errors.ts"
import { parseExact } from "../../../model/bson/exact.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { stepsTaken } from "../../../model/codec/documents.ts"
import { and, isAlways, not, type Predicate } from "../../../query/predicate/predicate.ts"
import { toMongo } from "../../../query/predicate/toMongo.ts"
import { applyPatch } from "../../../query/update/applyPatch.ts"
import { diffDocument, type Loaded } from "../../../query/update/diff/diff.ts"
import { type RawPatch, rawUpdate } from "../../../query/update/rawPatch.ts"
import { stampsOf } from "../../../query/update/stamps.ts"
import { runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { load, readWritten } from "../../reads/cursor/rows.ts"
import { narrowed, type Selection, withId } from "../../selection.ts"
import {
  afterUpdate,
  compareAndSwap,
  expectVersion,
  FROM_PRIMARY,
  LOST,
  type Lost,
  loadFirst,
  retryOnConflict,
  type SwapOptions,
  swapOf
} from "./compareAndSwap.ts"
import { unchangedRawTarget, unchangedTarget } from "./documentKey.ts"
import { needsLookup, onFirst } from "./onFirst.ts"
import { isEmpty, type UpdatePlan } from "./updatePlan.ts"

/** The value after a typed patch, and how to write it. */
export const applyPlan = (
  call: Call,
  loaded: Loaded,
  plan: UpdatePlan
): Effect.Effect<readonly [unknown, SwapOptions], WriteError> => {
  const edits = plan.patch.raw ? [] : plan.patch.edits
  const how = { force: !isEmpty(plan), edits, deleting: plan.deleting }
  // Hooks may change in place the value that they are given.
  const start = hasHooks(call, "beforeUpdate") ? load(call, loaded.bytes) : Effect.succeed(loaded)
  return expectVersion(call, loaded, plan.version).pipe(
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
  plan: UpdatePlan,
  raw: RawPatch
): Effect.fn.Return<Doc | Lost, WriteError> {
  const { layout, target } = call
  yield* expectVersion(call, loaded, plan.version)
  if (stepsTaken(layout, loaded.stored) !== layout.upgrades.length) {
    const upgrade = yield* runWalk(call, (run) =>
      diffDocument(layout, loaded, loaded.value, { stamps: [], force: true }, run)
    )
    const swap = upgrade && unchangedTarget(call, upgrade)
    if (swap) yield* commands.update(target, "updateOne", swap.filter, upgrade.update, swap.options)
    return LOST
  }
  const { update, options } = rawUpdate(raw, stampsOf(layout, { now: yield* Clock.currentTimeMillis }))
  const filter = unchangedRawTarget(call, swapOf(loaded, update), selection)
  const stored = yield* commands.findOneAndUpdate(target, filter, update, options)
  return stored === null ? LOST : yield* afterUpdate(call, yield* readPatched(call, stored), loaded.value)
})

/** Decodes the document that an update returned. A failure here must not look as if the write had not happened. */
const readPatched = (call: Call, stored: Doc): Effect.Effect<Doc, DatabaseError> =>
  Effect.mapError(readWritten(call, stored), (error) =>
    error.reason._tag === "Unreadable"
      ? new DatabaseError({ collection: call.layout.collection, reason: { ...error.reason, written: true } })
      : error
  )

const checkedUpdate = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  plan: UpdatePlan
): Effect.fn.Return<Doc | Lost, RepositoryError> {
  const loaded = yield* loadFirst(call, selection)
  if (plan.patch.raw) return yield* checkedRawUpdate(call, selection, loaded, plan, plan.patch.raw)
  if (plan.deleting) yield* observe(hooksOf(call, "beforeDelete"), (yield* load(call, loaded.bytes)).value)
  const [next, how] = yield* applyPlan(call, loaded, plan)
  const value = yield* compareAndSwap(call, selection, loaded, next, how)
  if (value !== LOST && plan.deleting) yield* observe(hooksOf(call, "afterDelete"), value)
  return value
})

/** Whether the first match fails the guard. A command with the guard in its filter would silently skip it. */
const firstFails = Effect.fnUntraced(function* (call: Call, { query, options }: Selection, guard: Predicate) {
  const brief = { projection: { _id: 1 }, ...FROM_PRIMARY }
  const first = yield* commands.findOne(call.target, query, { ...options, ...brief })
  if (first === undefined) return false
  const failing = toMongo(and([withId(parseExact(first).get("_id")), not(guard)]))
  return (yield* commands.findOne(call.target, failing, brief)) !== undefined
})

/**
 * Updates the first selected document, in one command if the server can enforce the schema's checks. Otherwise, or if
 * the document fails the command's guard, it uses compare-and-swap, which also reports what is invalid.
 */
export const updateFirst = (
  call: Call,
  selection: Selection,
  plan: UpdatePlan
): Effect.Effect<Doc, RepositoryError> => {
  if (needsLookup(selection)) return onFirst(call, selection, (one) => updateFirst(call, one, plan))
  const { command } = plan
  const checked = Effect.suspend(() => retryOnConflict(call, checkedUpdate(call, selection, plan)))
  if (command === undefined) return checked
  const attempt = Effect.suspend(() =>
    Effect.flatMap(
      commands.findOneAndUpdate(call.target, narrowed(selection, command.guard).query, command.update, {
        ...selection.options,
        ...command.options
      }),
      // A soft delete gives nothing back, so it need not be able to read the document.
      (stored) => (stored === null ? checked : plan.deleting ? Effect.succeed(stored) : readPatched(call, stored))
    )
  )
  const unguarded = isAlways(command.rules) && call.layout.upgrades.length === 0
  if (selection.id !== undefined || unguarded) return attempt
  return Effect.flatMap(firstFails(call, selection, command.guard), (fails) => (fails ? checked : attempt))
}
