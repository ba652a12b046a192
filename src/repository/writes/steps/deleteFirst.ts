import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import {
  type Conflict,
  type DatabaseError,
  databaseError,
  isConflict,
  isNotFound,
  type NotFound,
  type RepositoryError,
  type Validation
} from "../../../Errors.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { liveFilter } from "../../../query/indexes/declared.ts"
import { always } from "../../../query/predicate/predicate.ts"
import { narrowErrors, notFound } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { byFilter, byId, narrowed, type Selection } from "../../selection.ts"
import { LOST, loadFirst, needsLookup, onFirst, retryOnConflict, stillSelected, swapOf } from "./compareAndSwap.ts"
import { collectIds, oneByOne, updateAll } from "./updateAll.ts"
import { updateFirst } from "./updateFirst.ts"
import { planDeletedMark } from "./updatePlan.ts"

const hardDeleteWithHooks = Effect.fnUntraced(function* (call: Call, selection: Selection) {
  const loaded = yield* loadFirst(call, selection)
  yield* observe(hooksOf(call, "beforeDelete"), loaded.value)
  const { filter, options } = stillSelected(call, swapOf(loaded), selection)
  const deleted = yield* commands.remove(call.target, "deleteOne", filter, options)
  return deleted === 0 ? LOST : yield* observe(hooksOf(call, "afterDelete"), loaded.value)
})

/** Removes the first selected document for good. */
const hardDelete = (call: Call, selection: Selection): Effect.Effect<void, RepositoryError> => {
  if (needsLookup(selection)) return onFirst(call, selection, (one) => hardDelete(call, one))
  if (hasHooks(call, "beforeDelete", "afterDelete")) return retryOnConflict(call, hardDeleteWithHooks(call, selection))
  const { query, options, id } = selection
  const removing: Effect.Effect<boolean | number, RepositoryError> = options.sort
    ? commands.findOneAndDelete(call.target, query, options)
    : commands.remove(call.target, "deleteOne", query)
  return Effect.flatMap(removing, (removed) => (removed ? Effect.void : Effect.fail(notFound(call, id))))
}

/** A document that is deleted already keeps the time of that. */
const live = ({ layout, engine }: Call, selection: Selection): Selection =>
  narrowed(selection, engine.deletedView === "live" ? always : (liveFilter(layout) ?? always))

export const deleteFirst = (call: Call, selection: Selection): Effect.Effect<void, RepositoryError> =>
  call.layout.deleted
    ? Effect.flatMap(planDeletedMark(call, true), (intent) =>
        Effect.asVoid(updateFirst(call, live(call, selection), intent))
      )
    : hardDelete(call, selection)

export const deleteById = (call: Call, id: unknown): Effect.Effect<void, NotFound | DatabaseError> =>
  Effect.flatMap(byId(call, id), (selection) =>
    narrowErrors<void, NotFound | DatabaseError, never>(call, deleteFirst(call, selection))
  )

export const deleteOne = (
  call: Call,
  where: unknown,
  options: unknown
): Effect.Effect<void, NotFound | Validation | DatabaseError> =>
  Effect.flatMap(byFilter(call, where, options), (selection) =>
    narrowErrors<void, NotFound | DatabaseError, never>(call, deleteFirst(call, selection))
  )

const deleteAll = (call: Call, selection: Selection): Effect.Effect<number, Conflict | Validation | DatabaseError> => {
  if (call.layout.deleted) {
    return Effect.flatMap(planDeletedMark(call, true), (intent) =>
      Effect.map(updateAll(call, live(call, selection), intent), ({ matched }) => matched)
    )
  }
  return hasHooks(call, "beforeDelete", "afterDelete")
    ? Effect.flatMap(collectIds(call, selection), (noted) => oneByOne(noted, selection, (one) => hardDelete(call, one)))
    : commands.remove(call.target, "deleteMany", selection.query)
}

export const deleteMany = (call: Call, where: unknown): Effect.Effect<number, Validation | DatabaseError> =>
  Effect.flatMap(byFilter(call, where, undefined, { refuseEmpty: true, every: true }), (selection) =>
    Effect.mapError(deleteAll(call, selection), (error) =>
      isConflict(error) ? databaseError("CommandFailed", error.message, error.collection) : error
    )
  )

export const purge = (call: Call, id: unknown): Effect.Effect<void, NotFound | DatabaseError> =>
  Effect.flatMap(byId(call, id, call.engine.deletedView === "deleted" ? "deleted" : "all"), (selection) =>
    narrowErrors<void, NotFound | DatabaseError, never>(call, hardDelete(call, selection))
  )

/** Restoring a live document changes nothing. */
export const restore: (call: Call, id: unknown) => Effect.Effect<Doc, RepositoryError> = Effect.fnUntraced(
  function* (call, id) {
    const intent = yield* planDeletedMark(call, false)
    const asItIs = Effect.flatMap(byId(call, id, "live"), (selection) =>
      Effect.map(loadFirst(call, selection), ({ value }) => value)
    )
    return yield* Effect.catch(
      updateFirst(call, yield* byId(call, id, "deleted"), intent),
      (error): Effect.Effect<Doc, RepositoryError> => (isNotFound(error) ? asItIs : Effect.fail(error))
    )
  }
)
