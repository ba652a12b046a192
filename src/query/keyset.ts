import { builtInName, filtersOf } from "../model/checks.ts"
import type { Layout } from "../model/layout.ts"
import { type Node, type Scalar, storedCore } from "../model/plan.ts"
import { gather, type Refusal, refuse } from "../model/refusal.ts"
import { crossesList, issuePath } from "../model/routes.ts"
import { and, never, not, or, type Predicate, test } from "./predicate.ts"
import type { SortKey } from "./sort.ts"

const scalarsOf = (node: Node): ReadonlyArray<Scalar | undefined> => {
  const stored = storedCore(node)
  return stored.kind === "union" ? stored.members.flatMap(scalarsOf) : [stored.kind === "scalar" ? stored : undefined]
}

/** `$gt` and `$lt` match within one type only, so a key must have one. */
const whyNoKeyset = ({ routes }: SortKey): string | undefined => {
  if (routes.some((route) => crossesList(route) || storedCore(route.node).kind === "list"))
    return "An array has no one place in a sort"
  const types = new Set(
    routes
      .flatMap(({ node }) => scalarsOf(node))
      .map((node) => node && (node.form.addition ? "number" : node.form.types[0]))
  )
  return types.size === 1 && !types.has(undefined) ? undefined : "The field can hold values of several types"
}

/** The sort with the id as its last key, which makes the order total. */
export const withTieBreaker = (layout: Layout, sort: ReadonlyArray<SortKey>): ReadonlyArray<SortKey> => {
  const at = sort.findIndex(({ stored }) => stored === "_id")
  const routes = [{ steps: [], node: layout.id.node, stored: "_id" }]
  return at >= 0
    ? sort.slice(0, at + 1)
    : [...sort, { path: layout.id.name, routes, stored: "_id", direction: sort.at(-1)?.direction ?? 1 }]
}

export const keysetRefusal = (keys: ReadonlyArray<SortKey>): Refusal | undefined =>
  keys.reduce<Refusal | undefined>((all, key) => {
    const why =
      key.stored === "_id" && storedCore(key.routes[0]?.node as Node).kind === "document" ? undefined : whyNoKeyset(key)
    return why
      ? gather(all, refuse(`${why}, so cursors cannot page by it. Page by offset`), "sort", ...issuePath(key.path))
      : all
  }, undefined)

export const reversed = (keys: ReadonlyArray<SortKey>): ReadonlyArray<SortKey> =>
  keys.map((key) => ({ ...key, direction: key.direction === 1 ? -1 : 1 }))

const mayBeNaN = ({ routes }: SortKey): boolean =>
  routes
    .flatMap(({ node }) => scalarsOf(node))
    .some(
      (node) =>
        node?.ast._tag === "Number" &&
        !filtersOf(node.checks).some((check) => /^is(Int|Finite)$/.test(builtInName(check) ?? ""))
    )

/** The ways to come after `value` on one key. Null and absent sort first, then NaN, then the rest. */
const past = (key: SortKey, value: unknown): ReadonlyArray<Predicate> => {
  const { stored, direction } = key
  const blank = stored === "_id" ? never : test("$eq", null, stored)
  if (direction === 1) {
    if (value === null) return [not(blank)]
    return [Number.isNaN(value) ? test("$gte", Number.NEGATIVE_INFINITY, stored) : test("$gt", value, stored)]
  }
  if (value === null) return []
  return Number.isNaN(value)
    ? [blank]
    : [test("$lt", value, stored), mayBeNaN(key) ? test("$eq", Number.NaN, stored) : never, blank]
}

/** The documents after the one with these sort values. The `$or` is flat, so that each branch is one range of an index. */
export const beyond = (keys: ReadonlyArray<SortKey>, values: ReadonlyArray<unknown>): Predicate =>
  or(
    keys.flatMap((key, at) => {
      const tied = keys.slice(0, at).map(({ stored }, before) => test("$eq", values[before], stored))
      return past(key, values[at]).map((further) => and([...tied, further]))
    })
  )
