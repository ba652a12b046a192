// Reads in an order that the server's `find` cannot give: by a computed key, or by distance with a tie-breaker.

import { Effect, type Scope } from "effect"
import { aggregate } from "../../../database/commands/aggregation.ts"
import * as commands from "../../../database/commands/commands.ts"
import type { NextBatch } from "../../../database/commands/cursors.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { keyIn } from "../../../query/pipeline/reshaping.ts"
import { type SortKey, sortSpec } from "../../../query/sort.ts"
import type { ReadError } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { anyMatch, narrowed, type Selection } from "../../selection.ts"
import type { readingAhead } from "./fetching.ts"

/** The field under which a document carries its computed keys through a pipeline. */
export const KEYS = "_computed_sort_keys"

export const keyPath = (at: number): string => `${KEYS}.k${at}`

/** Whether `$match` takes the filter. A raw one can have operators that only `find` knows. */
export const fitsPipeline = (query: Doc): boolean => keyIn(query, ["$near", "$nearSphere", "$where"]) === undefined

const isNeeded = (call: Call, selection: Selection, { computed }: SortKey): Effect.Effect<boolean, ReadError> => {
  const { collation, readPreference, maxTimeMS } = selection.options
  const options = Object.fromEntries(
    Object.entries({ collation, readPreference, maxTimeMS }).filter(([, value]) => value !== undefined)
  )
  const conditions = computed?.neededIf ?? []
  return conditions.reduce<Effect.Effect<boolean, ReadError>>(
    (soFar, condition) =>
      Effect.flatMap(soFar, (needed) =>
        needed ? anyMatch(call, { ...narrowed(selection, condition), options }) : Effect.succeed(false)
      ),
    Effect.succeed(conditions.length > 0)
  )
}

/** A sort as it is sent: the keys with the paths that they are sorted by, and the stages that must come first. */
interface Sorting {
  readonly keys: ReadonlyArray<SortKey>
  /** Unset if `find` will do. */
  readonly stages: ReadonlyArray<Doc> | undefined
}

/** Asks the server whether any of the selected documents needs a computed key. */
export const sortingOf = (
  call: Call,
  selection: Selection,
  keys: ReadonlyArray<SortKey> = selection.sort ?? []
): Effect.Effect<Sorting, ReadError> => {
  if (!keys.some(({ computed }) => computed?.neededIf.length) || !fitsPipeline(selection.query))
    return Effect.succeed({ keys, stages: undefined })
  return Effect.map(
    Effect.forEach(keys, (key) => isNeeded(call, selection, key)),
    (needed) => {
      const computing = keys.flatMap(({ computed }, at) =>
        needed[at] ? [[keyPath(at), computed?.expression] as const] : []
      )
      return {
        keys: keys.map((key, at) => (needed[at] ? { ...key, stored: keyPath(at) } : key)),
        stages:
          computing.length === 0 ? undefined : [{ $match: selection.query }, { $set: Object.fromEntries(computing) }]
      }
    }
  )
}

/** Runs the stages of a sorting, then the sort, skip and limit of `options`, and then `last`. */
export const openSorted = (
  call: Call,
  stages: ReadonlyArray<Doc>,
  { sort, skip, limit, projection: _, ...options }: Doc,
  last: ReadonlyArray<Doc>
): Effect.Effect<NextBatch, ReadError, Scope.Scope> =>
  aggregate(
    call.target,
    [...stages, { $sort: sort }, ...(skip ? [{ $skip: skip }] : []), ...(limit ? [{ $limit: limit }] : []), ...last],
    options
  )

/** The cursor of a selection, in the order of the values that a read gives. `find` opens it where that will do. */
export const openInOrder = (
  call: Call,
  selection: Selection,
  find: typeof commands.find | typeof readingAhead = commands.find
): Effect.Effect<NextBatch, ReadError, Scope.Scope> =>
  Effect.flatMap(sortingOf(call, selection), ({ keys, stages }) => {
    const { query, options } = selection
    if (stages === undefined) return find(call.target, query, options)
    const last = [{ $unset: KEYS }, ...(options.projection ? [{ $project: options.projection }] : [])]
    return openSorted(call, stages, { ...options, sort: sortSpec(keys) }, last)
  })

export const mayBeComputed = ({ sort }: Selection): boolean =>
  sort?.some(({ computed }) => computed?.neededIf.length) === true
