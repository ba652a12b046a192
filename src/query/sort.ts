// Validates a sort against the model, and translates it to stored paths.

import type { CollationOptions } from "mongodb"
import { isPlain } from "../model/bson/values.ts"
import type { Runner } from "../model/codec/syncRunner.ts"
import { crossesList, issuePath, type Route, singleRoute } from "../model/plan/paths.ts"
import { allAccepted, gather, isRefusal, type Refusal, refuse, whenAccepted } from "../model/refusal.ts"
import type { PathOf } from "../model/types.ts"
import { valueAlong } from "./expression/fieldValues.ts"
import type { Paths } from "./filter/filter.ts"
import { plainContext } from "./filter/lift.ts"
import type { FilterContext } from "./filter/meaning.ts"
import { textOrderOf } from "./order/collation.ts"
import { type ComputedKey, computedKey } from "./order/computedKeys.ts"
import { hidesTies, whyUnsortable } from "./order/sortability.ts"
import { always } from "./predicate/predicate.ts"

/** Paths in order of precedence: 1 ascends, -1 descends. */
export type Sort<S> = { readonly [P in PathOf<S>]?: 1 | -1 }

export interface SortKey {
  readonly path: string
  readonly routes: ReadonlyArray<Route>
  readonly stored: string
  readonly direction: 1 | -1
  /** Set where the stored value may not be what a read gives. */
  readonly computed?: ComputedKey | undefined
}

const MAX_KEYS = 31

const sortKey = (
  paths: Paths,
  path: string,
  direction: unknown,
  following: ReadonlyArray<string>,
  context: FilterContext
): SortKey | Refusal => {
  const routes = paths.resolve(path)
  const route = singleRoute(routes)
  if (isRefusal(route) || isRefusal(routes)) return route as Refusal
  if (direction !== 1 && direction !== -1) return refuse("A direction is 1 or -1")
  const last = following.length === 0
  // A following `_id` only breaks ties, so it does not count as a later sort key.
  const untied = following.every(
    (next) => whenAccepted(singleRoute(paths.resolve(next)), ({ stored }) => stored) === "_id"
  )
  const nodes = routes.map(({ node }) => node)
  if (!untied && nodes.some(hidesTies))
    return refuse(
      "Different stored values read as one here, so the server would not go on to the next key. Sort by it last"
    )
  return (
    whyUnsortable(nodes, context.text) ?? {
      path,
      routes,
      stored: route.stored,
      direction,
      computed: computedKey(routes, last, context)
    }
  )
}

const isPositional = ({ routes }: SortKey): boolean =>
  !routes.some(crossesList) && routes.some(({ steps }) => steps.some(({ node }) => node.kind === "list"))

/** The server refuses to sort by two arrays, even by one position in each. */
const withoutParallelArrays = (keys: ReadonlyArray<SortKey>, run: Runner): ReadonlyArray<SortKey> =>
  keys.filter(isPositional).length < 2
    ? keys
    : keys.map((key) =>
        isPositional(key)
          ? {
              ...key,
              computed: {
                expression: key.computed?.expression ?? valueAlong(key.routes, run).expression,
                neededIf: [always]
              }
            }
          : key
      )

export const compileSort = (
  paths: Paths,
  sort: unknown,
  run: Runner,
  collation: CollationOptions | undefined = paths.collation
): ReadonlyArray<SortKey> | Refusal => {
  if (sort === undefined) return []
  if (!isPlain(sort)) return refuse("Expected an object like { total: -1 }", ["sort"])
  const context = plainContext(run, textOrderOf(collation))
  const keys = Object.keys(sort).map((path, at, all) => {
    const key = sortKey(paths, path, sort[path], all.slice(at + 1), context)
    return isRefusal(key) ? gather(undefined, key, "sort", ...issuePath(path)) : key
  })
  return whenAccepted(
    allAccepted(keys.length > MAX_KEYS ? [refuse(`A sort has at most ${MAX_KEYS} keys`, ["sort"]), ...keys] : keys),
    (all) => withoutParallelArrays(all, run)
  )
}

/** A `Map`, since an object would move a stored name like "2024" to the front. */
export const sortSpec = (
  keys: ReadonlyArray<Pick<SortKey, "stored" | "direction">>
): Map<string, 1 | -1> | undefined =>
  keys.length === 0 ? undefined : new Map(keys.map(({ stored, direction }) => [stored, direction]))
