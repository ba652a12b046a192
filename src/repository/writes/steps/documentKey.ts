// The filter that says which document a write goes to. Every write takes its filter from here, so this is where a shard
// key would join it.

import { Effect } from "effect"
import type { DatabaseError, NotFound, Validation } from "../../../Errors.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { walkOnce } from "../../../model/codec/syncRunner.ts"
import { isRefusal, Refusal } from "../../../model/refusal.ts"
import { and } from "../../../query/predicate/predicate.ts"
import { compileSort, sortSpec } from "../../../query/sort.ts"
import { type Swap, swapFilter, unchangedFilter } from "../../../query/update/diff/unchangedFilter.ts"
import { knownOptions, narrowErrors, notFound, runWalk } from "../../call.ts"
import type { Call, DeletedView } from "../../engine.ts"
import {
  type Filtering,
  hasId,
  nearestFirst,
  type Selection,
  scopedFilter,
  scopeOfCall,
  selectionOf,
  traceQuery,
  withId
} from "../../selection.ts"

/** The target of a write by id. */
export const targetById = (
  call: Call,
  id: unknown,
  deletedView?: DeletedView
): Effect.Effect<Selection, NotFound | DatabaseError> =>
  Effect.flatMap(
    walkOnce((run) => hasId(call, id, run), call.engine.services),
    (identified) =>
      identified === undefined
        ? Effect.fail(notFound(call, id))
        : narrowErrors<Selection, NotFound | DatabaseError, never>(
            call,
            traceQuery(call, { ...selectionOf(and([identified, scopeOfCall(call, deletedView)])), id })
          )
  )

/** The target of a write by filter. Its one option is `sort`. */
export const targetByFilter = (
  call: Call,
  where: unknown,
  given: unknown,
  filtering?: Filtering
): Effect.Effect<Selection, Validation | DatabaseError> =>
  Effect.flatMap(
    runWalk(call, (run) => {
      const predicate = scopedFilter(call, where, run, filtering)
      const options = knownOptions(given, ["sort"])
      const sort = isRefusal(options) ? options : compileSort(call.layout, options.sort, run)
      if (isRefusal(predicate) || isRefusal(sort)) {
        return new Refusal([predicate, sort].flatMap((part) => (isRefusal(part) ? part.issues : [])))
      }
      if (sort.length > 0) return { ...selectionOf(predicate, { sort: sortSpec(sort) }), sort }
      return { ...selectionOf(predicate), nearest: filtering?.every ? undefined : nearestFirst(call, where, run) }
    }),
    (selection) => traceQuery(call, selection)
  )

/** One document that a read has found, by its stored id, as long as it is still selected. */
export const targetAmong = ({ predicate }: Selection, storedId: unknown): Selection =>
  selectionOf(and([withId(storedId), predicate]))

/** The filter and the options of a compare-and-swap: the document as it was read and, with a selection, still selected. */
export const unchangedTarget = ({ layout }: Call, swap: Swap, selection?: Selection): ReturnType<typeof swapFilter> => {
  const { filter, options } = swapFilter(layout, swap, layout.collation !== undefined)
  // The declared fields are all compared, so the selection only adds to that if it is raw.
  const enough =
    selection === undefined ||
    selection.id !== undefined ||
    options.collation !== undefined ||
    "$text" in selection.query
  return { filter: enough ? filter : { $and: [filter, selection.query] }, options }
}

/** The same for a raw patch, which may lean on the caller's filter for the position `$`, and on the model's collation. */
export const unchangedRawTarget = ({ layout }: Call, swap: Swap, { query }: Selection): Doc => ({
  $and: [query, unchangedFilter(layout, swap, { collated: layout.collation !== undefined, outsideArrays: true })]
})
