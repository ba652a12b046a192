import { gather, Refusal, refuse } from "../model/refusal.ts"
import { issuePath, type Route, single } from "../model/routes.ts"
import type { PathOf } from "../model/types.ts"
import { isPlain } from "../model/values.ts"
import type { Paths } from "./filter/filter.ts"
import { disorder } from "./filter/order.ts"

/** Paths in order of precedence: 1 ascends, -1 descends. */
export type Sort<S> = { readonly [P in PathOf<S>]?: 1 | -1 }

export interface SortKey {
  readonly path: string
  readonly routes: ReadonlyArray<Route>
  readonly stored: string
  readonly direction: 1 | -1
}

const MAX_KEYS = 31

const sortKey = (paths: Paths, path: string, direction: unknown): SortKey | Refusal => {
  const routes = paths.resolve(path)
  const route = single(routes)
  if (route instanceof Refusal || routes instanceof Refusal) return route as Refusal
  if (direction !== 1 && direction !== -1) return refuse("A direction is 1 or -1")
  return (
    routes.map(({ node }) => disorder(node)).find((found) => found !== undefined) ?? {
      path,
      routes,
      stored: route.stored,
      direction
    }
  )
}

export const compileSort = (paths: Paths, sort: unknown): ReadonlyArray<SortKey> | Refusal => {
  if (sort === undefined) return []
  if (!isPlain(sort)) return refuse("Expected an object like { total: -1 }", ["sort"])
  const keys: Array<SortKey> = []
  let refusal =
    Object.keys(sort).length > MAX_KEYS ? refuse(`A sort has at most ${MAX_KEYS} keys`, ["sort"]) : undefined
  for (const path of Object.keys(sort)) {
    const key = sortKey(paths, path, sort[path])
    if (key instanceof Refusal) refusal = gather(refusal, key, "sort", ...issuePath(path))
    else keys.push(key)
  }
  return refusal ?? keys
}

/** A `Map`, since an object would move a stored name like "2024" to the front. */
export const sortSpec = (
  keys: ReadonlyArray<Pick<SortKey, "stored" | "direction">>
): Map<string, 1 | -1> | undefined =>
  keys.length === 0 ? undefined : new Map(keys.map(({ stored, direction }) => [stored, direction]))
