import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { RepositoryError } from "../../../Errors.ts"
import { liveFilter } from "../../../query/indexes/declared.ts"
import { always } from "../../../query/predicate/predicate.ts"
import type { Loaded } from "../../../query/update/diff/diff.ts"
import { notFound } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { narrowed, type Selection } from "../../selection.ts"
import { NOTHING, type Returning, readReply, replyOptions } from "../options/returning.ts"
import { refuseReadingDelete } from "../timeseries/limits.ts"
import { LOST, loadFirst, retryOnConflict, swapOf } from "./compareAndSwap.ts"
import { timeLimitOf, unchangedTarget } from "./documentKey.ts"
import { writeIfUnchanged } from "./encrypted.ts"
import { needsLookup, onFirst } from "./onFirst.ts"
import { targeted } from "./targeting.ts"
import { updateFirst } from "./updateFirst.ts"
import { planDeletedMark } from "./updatePlan.ts"

const deleteIfUnchanged = (
  call: Call,
  selection: Selection,
  loaded: Loaded
): Effect.Effect<boolean, RepositoryError> => {
  const { target } = call
  if (target.encryption) {
    const limit = timeLimitOf(selection)
    return writeIfUnchanged(call, loaded.bytes, limit, (filter) => commands.remove(target, "deleteOne", filter, limit))
  }
  const { filter, options } = unchangedTarget(call, swapOf(loaded), selection)
  return Effect.map(commands.remove(target, "deleteOne", filter, options), (deleted) => deleted > 0)
}

const checkedDelete = Effect.fnUntraced(function* (call: Call, selection: Selection, returning: Returning) {
  const loaded = yield* loadFirst(call, selection)
  yield* observe(hooksOf(call, "beforeDelete"), loaded.value)
  if (!(yield* deleteIfUnchanged(call, selection, loaded))) return LOST
  yield* observe(hooksOf(call, "afterDelete"), loaded.value)
  return yield* readReply(call, returning, loaded.stored)
})

type Deleting = Effect.Effect<unknown, RepositoryError>

const sendDelete = (call: Call, { query, options, id }: Selection, returning: Returning): Deleting =>
  returning.which === "nothing" && options.sort === undefined
    ? Effect.flatMap(commands.remove(call.target, "deleteOne", query, options), (removed) =>
        removed > 0 ? Effect.void : Effect.fail(notFound(call, id))
      )
    : Effect.flatMap(
        commands.findOneAndDelete(call.target, query, { ...options, ...replyOptions(returning) }),
        (stored): Deleting => (stored === null ? Effect.fail(notFound(call, id)) : readReply(call, returning, stored))
      )

const sendsProjection = ({ options }: Selection, { which, projection }: Returning): boolean =>
  which === "nothing" ? options.sort !== undefined : projection !== undefined

/** Removes the first selected document for good. */
export const hardDelete = (call: Call, selection: Selection, returning: Returning = NOTHING): Deleting => {
  const lookUpFirst = (): Deleting => onFirst(call, selection, (one) => hardDelete(call, one, returning))
  const checked = (): Deleting => retryOnConflict(call, checkedDelete(call, selection, returning))
  if (call.layout.timeseries) {
    const refused = refuseReadingDelete(call, selection, returning)
    return refused ? Effect.fail(refused) : sendDelete(call, selection, returning)
  }
  if (needsLookup(selection)) return lookUpFirst()
  // Queryable Encryption refuses a `findAndModify` with a projection.
  if (
    hasHooks(call, "beforeDelete", "afterDelete") ||
    (call.target.encryption?.queryable && sendsProjection(selection, returning))
  )
    return checked()
  return targeted(call, selection, sendDelete(call, selection, returning), selection.found ? checked : lookUpFirst)
}

/** A document that is already deleted keeps its original deletion time. */
export const stillLive = ({ layout, engine }: Call, selection: Selection): Selection =>
  narrowed(selection, engine.deletedView === "live" ? always : (liveFilter(layout) ?? always))

export const deleteFirst = (
  call: Call,
  selection: Selection,
  returning: Returning = NOTHING
): Effect.Effect<unknown, RepositoryError> =>
  call.layout.deleted
    ? Effect.flatMap(planDeletedMark(call, true), (plan) =>
        updateFirst(call, stillLive(call, selection), plan, returning)
      )
    : hardDelete(call, selection, returning)
