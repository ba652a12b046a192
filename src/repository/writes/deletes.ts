import { Effect } from "effect"
import * as commands from "../../database/commands.ts"
import {
  type Conflict,
  type DatabaseError,
  databaseError,
  isConflict,
  isNotFound,
  type NotFound,
  type RepositoryError,
  type Validation
} from "../../Errors.ts"
import type { Doc } from "../../model/values.ts"
import { always } from "../../query/filter/predicate.ts"
import { liveFilter } from "../../query/indexes.ts"
import { blameless, notFound } from "../call.ts"
import type { Call } from "../engine.ts"
import { hasHooks, hooksOf, observe } from "../hookCalls.ts"
import { byFilter, byId, narrowed, type Selection } from "../selection.ts"
import { marking } from "./intent.ts"
import { LOST, loadFirst, needsLookup, onFirst, persist, stillSelected, swapOf } from "./rewrite.ts"
import { changeAll, noteAll, oneByOne } from "./sweeps.ts"
import { change } from "./updates.ts"

const watchedErase = Effect.fnUntraced(function* (call: Call, selection: Selection) {
  const loaded = yield* loadFirst(call, selection)
  yield* observe(hooksOf(call, "beforeDelete"), loaded.value)
  const { filter, options } = stillSelected(call, swapOf(loaded), selection)
  const deleted = yield* commands.remove(call.target, "deleteOne", filter, options)
  return deleted === 0 ? LOST : yield* observe(hooksOf(call, "afterDelete"), loaded.value)
})

/** Removes the first selected document for good. */
const erase = (call: Call, selection: Selection): Effect.Effect<void, RepositoryError> => {
  if (needsLookup(selection)) return onFirst(call, selection, (one) => erase(call, one))
  if (hasHooks(call, "beforeDelete", "afterDelete")) return persist(call, watchedErase(call, selection))
  const { query, options, id } = selection
  const removing: Effect.Effect<boolean | number, RepositoryError> = options.sort
    ? commands.findOneAndDelete(call.target, query, options)
    : commands.remove(call.target, "deleteOne", query)
  return Effect.flatMap(removing, (removed) => (removed ? Effect.void : Effect.fail(notFound(call, id))))
}

/** A document that is deleted already keeps the time of that. */
const live = ({ layout, engine }: Call, selection: Selection): Selection =>
  narrowed(selection, engine.visibility === "live" ? always : (liveFilter(layout) ?? always))

export const remove = (call: Call, selection: Selection): Effect.Effect<void, RepositoryError> =>
  call.layout.deleted
    ? Effect.flatMap(marking(call, true), (intent) => Effect.asVoid(change(call, live(call, selection), intent)))
    : erase(call, selection)

export const deleteById = (call: Call, id: unknown): Effect.Effect<void, NotFound | DatabaseError> =>
  Effect.flatMap(byId(call, id), (selection) =>
    blameless<void, NotFound | DatabaseError, never>(call, remove(call, selection))
  )

export const deleteOne = (
  call: Call,
  where: unknown,
  options: unknown
): Effect.Effect<void, NotFound | Validation | DatabaseError> =>
  Effect.flatMap(byFilter(call, where, options), (selection) =>
    blameless<void, NotFound | DatabaseError, never>(call, remove(call, selection))
  )

const removeAll = (call: Call, selection: Selection): Effect.Effect<number, Conflict | Validation | DatabaseError> => {
  if (call.layout.deleted) {
    return Effect.flatMap(marking(call, true), (intent) =>
      Effect.map(changeAll(call, live(call, selection), intent), ({ matched }) => matched)
    )
  }
  return hasHooks(call, "beforeDelete", "afterDelete")
    ? Effect.flatMap(noteAll(call, selection), (noted) => oneByOne(noted, selection, (one) => erase(call, one)))
    : commands.remove(call.target, "deleteMany", selection.query)
}

export const deleteMany = (call: Call, where: unknown): Effect.Effect<number, Validation | DatabaseError> =>
  Effect.flatMap(byFilter(call, where, undefined, { sweeping: true, every: true }), (selection) =>
    Effect.mapError(removeAll(call, selection), (error) =>
      isConflict(error) ? databaseError("CommandFailed", error.message, error.collection) : error
    )
  )

export const purge = (call: Call, id: unknown): Effect.Effect<void, NotFound | DatabaseError> =>
  Effect.flatMap(byId(call, id, call.engine.visibility === "deleted" ? "deleted" : "all"), (selection) =>
    blameless<void, NotFound | DatabaseError, never>(call, erase(call, selection))
  )

/** Restoring a live document changes nothing. */
export const restore: (call: Call, id: unknown) => Effect.Effect<Doc, RepositoryError> = Effect.fnUntraced(
  function* (call, id) {
    const intent = yield* marking(call, false)
    const asItIs = Effect.flatMap(byId(call, id, "live"), (selection) =>
      Effect.map(loadFirst(call, selection), ({ value }) => value)
    )
    return yield* Effect.catch(
      change(call, yield* byId(call, id, "deleted"), intent),
      (error): Effect.Effect<Doc, RepositoryError> => (isNotFound(error) ? asItIs : Effect.fail(error))
    )
  }
)
