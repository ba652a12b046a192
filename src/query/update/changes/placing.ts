// The options of `Update.pushAll`: where new elements go, how the array is then sorted, and how much of it stays.

import { isPlain } from "../../../model/builtins.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import type { Node } from "../../../model/plan/nodes.ts"
import { coreOf } from "../../../model/plan/nodes.ts"
import { crossesList, issuePath, type Route, resolve, routeToSelf, unwrapped } from "../../../model/plan/paths.ts"
import { valuesAlong } from "../../../model/plan/valuesAlong.ts"
import { allAccepted, gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../../model/refusal.ts"
import { type TextOrder, textOrderIn } from "../../order/collation.ts"
import { compareValues } from "../../order/compare.ts"
import { kindOfSchema, kindOfValue } from "../../order/samples.ts"
import { programTextOrder } from "../../order/transformations.ts"
import { and, not, type Predicate, some, test } from "../../predicate/predicate.ts"
import { compileSort, sortSpec } from "../../sort.ts"

/** The operand of `$push`. */
export interface Push {
  readonly $each: ReadonlyArray<unknown>
  readonly $position?: number
  readonly $sort?: unknown
  readonly $slice?: number
}

/** A negative position counts from the end. */
export const inserted = <A>(all: ReadonlyArray<A>, more: ReadonlyArray<A>, position = all.length): Array<A> => [
  ...all.slice(0, position),
  ...more,
  ...all.slice(position)
]

/** The first `count` elements, or the last for a negative count. */
export const sliced = <A>(all: ReadonlyArray<A>, count = all.length): Array<A> =>
  count < 0 ? all.slice(count) : all.slice(0, count)

interface ElementOrder {
  readonly memory: <A>(items: ReadonlyArray<A>, elementOf: (item: A) => unknown, run: Runner) => Array<A>
  /** The operand of `$sort`, and what must hold of the array for it to give the same order; unset if it cannot. */
  readonly server: { readonly spec: unknown; readonly guard: Predicate } | undefined
}

interface Placing {
  readonly position: number | undefined
  readonly order: ElementOrder | undefined
  readonly slice: number | undefined
}

interface Key {
  readonly routes: ReadonlyArray<Route>
  readonly direction: 1 | -1
}

const kindsIn = (node: Node): ReadonlyArray<string | undefined> => {
  const found = coreOf(unwrapped(routeToSelf(node)).node)
  if (found.kind === "union") return found.members.flatMap(kindsIn)
  if (found.kind === "scalar" && found.literals)
    return found.literals.flatMap((literal) => (literal === null ? [] : (kindOfValue(literal) ?? typeof literal)))
  return [found.ast._tag === "Boolean" ? "boolean" : kindOfSchema(found.ast)]
}

const keyOf = (routes: ReadonlyArray<Route> | Refusal, direction: unknown): Key | Refusal => {
  if (isRefusal(routes)) return routes
  if (direction !== 1 && direction !== -1) return refuse("A direction is 1 or -1")
  const kinds = new Set(routes.flatMap(({ node }) => kindsIn(node)))
  return routes.some(crossesList) || kinds.size > 1 || kinds.has(undefined)
    ? refuse("Elements are sorted by single values of one type, such as numbers, texts or dates")
    : { routes, direction }
}

/** As on the server, nothing comes first, and then NaN. */
const rankOf = (value: unknown): number => (value === undefined || value === null ? 0 : Number.isNaN(value) ? 1 : 2)

const inMemory =
  (keys: ReadonlyArray<Key>, collation: TextOrder): ElementOrder["memory"] =>
  (items, elementOf, run) => {
    const ends = keys.map(({ routes }) => routes.map(unwrapped))
    const texts = ends.map(([route]) => programTextOrder((route as Route).node, collation))
    const rows = items.map((item) => ({
      item,
      values: ends.map((routes) => routes.flatMap((route) => valuesAlong(route, elementOf(item), run))[0])
    }))
    const compare = (left: ReadonlyArray<unknown>, right: ReadonlyArray<unknown>): number => {
      for (const [at, { direction }] of keys.entries()) {
        const order = rankOf(left[at]) - rankOf(right[at]) || compareValues(left[at], right[at], texts[at])
        if (order) return direction * order
      }
      return 0
    }
    return rows.sort((a, b) => compare(a.values, b.values)).map(({ item }) => item)
  }

const onServer = (
  element: Node,
  sort: unknown,
  keys: ReadonlyArray<Key>,
  run: Runner,
  text: TextOrder
): ElementOrder["server"] => {
  const plain = keys.every(
    ({ routes }) =>
      routes.every(
        (route) => unwrapped(route).node.kind === "scalar" && route.steps.every(({ node }) => node.kind !== "list")
      ) && routes.every(({ node }) => textOrderIn(node, text).faithful)
  )
  const self = [routeToSelf(element)]
  const paths = {
    resolve: (path: string) =>
      isPlain(sort) ? resolve(element, path) : self.map((route) => ({ ...route, stored: "it" }))
  }
  const compiled = plain ? compileSort(paths, isPlain(sort) ? sort : { it: sort }, run) : undefined
  if (compiled === undefined || isRefusal(compiled)) return undefined
  if (compiled.some(({ computed }) => computed && computed.gap === undefined)) return undefined
  // The server would sort an element that lacks a field with a default before all others.
  const lacking = compiled.flatMap(({ computed, stored }) =>
    computed ? test("$eq", null, isPlain(sort) ? stored : "") : []
  )
  return { spec: isPlain(sort) ? sortSpec(compiled) : sort, guard: and(lacking.map((part) => not(some(part)))) }
}

const compileOrder = (element: Node, sort: unknown, run: Runner, text: TextOrder): ElementOrder | Refusal => {
  if (isPlain(sort) && Object.keys(sort).length === 0) return refuse("Expected 1, -1, or an object like { at: 1 }")
  const keys = isPlain(sort)
    ? Object.keys(sort).map((path) => {
        const key = keyOf(resolve(element, path), sort[path])
        return isRefusal(key) ? gather(undefined, key, ...issuePath(path)) : key
      })
    : [keyOf([routeToSelf(element)], sort)]
  return whenAccepted(allAccepted(keys), (all) => ({
    memory: inMemory(all, text),
    server: onServer(element, sort, all, run, text)
  }))
}

const isCount = (value: unknown): value is number | undefined =>
  value === undefined || (Number.isInteger(value) && Math.abs(value as number) < 2 ** 31)

export const compilePlacing = (element: Node, options: unknown, run: Runner, text: TextOrder): Placing | Refusal => {
  if (!isPlain(options)) return refuse("Expected options like { position, sort, slice }")
  const { position, sort, slice, ...unknown } = options
  const [stray] = Object.keys(unknown)
  if (stray !== undefined) return refuse("Unknown option. The options are position, sort and slice", [stray])
  if (!isCount(position)) return refuse("Expected a whole number", ["position"])
  if (!isCount(slice)) return refuse("Expected a whole number", ["slice"])
  const order = sort === undefined ? undefined : compileOrder(element, sort, run, text)
  return isRefusal(order) ? gather(undefined, order, "sort") : { position, order, slice }
}
