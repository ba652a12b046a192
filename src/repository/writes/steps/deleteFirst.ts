import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { RepositoryError } from "../../../Errors.ts"
import { liveFilter } from "../../../query/indexes/declared.ts"
import { always } from "../../../query/predicate/predicate.ts"
import { notFound } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { narrowed, type Selection } from "../../selection.ts"
import { NOTHING, type Returning, readReply, replyOptions } from "../options/returning.ts"
import { LOST, loadFirst, retryOnConflict, swapOf } from "./compareAndSwap.ts"
import { unchangedTarget } from "./documentKey.ts"
import { needsLookup, onFirst } from "./onFirst.ts"
import { updateFirst } from "./updateFirst.ts"
import { planDeletedMark } from "./updatePlan.ts"

const hardDeleteWithHooks = Effect.fnUntraced(function* (call: Call, selection: Selection, returning: Returning) {
  const loaded = yield* loadFirst(call, selection)
  yield* observe(hooksOf(call, "beforeDelete"), loaded.value)
  const { filter, options } = unchangedTarget(call, swapOf(loaded), selection)
  const deleted = yield* commands.remove(call.target, "deleteOne", filter, options)
  if (deleted === 0) return LOST
  yield* observe(hooksOf(call, "afterDelete"), loaded.value)
  return yield* readReply(call, returning, loaded.stored)
})

/** Removes the first selected document for good. */
export const hardDelete = (
  call: Call,
  selection: Selection,
  returning: Returning = NOTHING
): Effect.Effect<unknown, RepositoryError> => {
  if (needsLookup(selection)) return onFirst(call, selection, (one) => hardDelete(call, one, returning))
  if (hasHooks(call, "beforeDelete", "afterDelete"))
    return retryOnConflict(call, hardDeleteWithHooks(call, selection, returning))
  const { query, options, id } = selection
  if (returning.which === "nothing" && options.sort === undefined) {
    return Effect.flatMap(commands.remove(call.target, "deleteOne", query, options), (removed) =>
      removed > 0 ? Effect.void : Effect.fail(notFound(call, id))
    )
  }
  return Effect.flatMap(
    commands.findOneAndDelete(call.target, query, { ...options, ...replyOptions(returning) }),
    (stored): Effect.Effect<unknown, RepositoryError> =>
      stored === null ? Effect.fail(notFound(call, id)) : readReply(call, returning, stored)
  )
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
