import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { RepositoryError } from "../../../Errors.ts"
import { liveFilter } from "../../../query/indexes/declared.ts"
import { always } from "../../../query/predicate/predicate.ts"
import { notFound } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { narrowed, type Selection } from "../../selection.ts"
import { LOST, loadFirst, retryOnConflict, swapOf } from "./compareAndSwap.ts"
import { unchangedTarget } from "./documentKey.ts"
import { needsLookup, onFirst } from "./onFirst.ts"
import { updateFirst } from "./updateFirst.ts"
import { planDeletedMark } from "./updatePlan.ts"

const hardDeleteWithHooks = Effect.fnUntraced(function* (call: Call, selection: Selection) {
  const loaded = yield* loadFirst(call, selection)
  yield* observe(hooksOf(call, "beforeDelete"), loaded.value)
  const { filter, options } = unchangedTarget(call, swapOf(loaded), selection)
  const deleted = yield* commands.remove(call.target, "deleteOne", filter, options)
  return deleted === 0 ? LOST : yield* observe(hooksOf(call, "afterDelete"), loaded.value)
})

/** Removes the first selected document for good. */
export const hardDelete = (call: Call, selection: Selection): Effect.Effect<void, RepositoryError> => {
  if (needsLookup(selection)) return onFirst(call, selection, (one) => hardDelete(call, one))
  if (hasHooks(call, "beforeDelete", "afterDelete")) return retryOnConflict(call, hardDeleteWithHooks(call, selection))
  const { query, options, id } = selection
  const removing: Effect.Effect<boolean | number, RepositoryError> = options.sort
    ? commands.findOneAndDelete(call.target, query, options)
    : commands.remove(call.target, "deleteOne", query)
  return Effect.flatMap(removing, (removed) => (removed ? Effect.void : Effect.fail(notFound(call, id))))
}

/** A document that is already deleted keeps its original deletion time. */
export const stillLive = ({ layout, engine }: Call, selection: Selection): Selection =>
  narrowed(selection, engine.deletedView === "live" ? always : (liveFilter(layout) ?? always))

export const deleteFirst = (call: Call, selection: Selection): Effect.Effect<void, RepositoryError> =>
  call.layout.deleted
    ? Effect.flatMap(planDeletedMark(call, true), (plan) =>
        Effect.asVoid(updateFirst(call, stillLive(call, selection), plan))
      )
    : hardDelete(call, selection)
