// The server sorts by what is stored. Where a read gives something else, such as a default, it can sort by an expression
// instead. No index serves that, so it is done only while some selected document needs it.

import { coreOf, type Fallback, storedCoreOf } from "../../model/plan/nodes.ts"
import { crossesList, type Route, unwrapped } from "../../model/plan/paths.ts"
import { defaultsAlong, inEveryMember, mayBreakOff, soleDefault, valueAlong } from "../expression/fieldValues.ts"
import { withDefaults } from "../filter/defaults.ts"
import { lift } from "../filter/lift.ts"
import type { FilterContext } from "../filter/meaning.ts"
import { withNullSpeltOut } from "../predicate/arrays.ts"
import { always, and, not, or, type Predicate, test, under } from "../predicate/predicate.ts"
import { mixesIdsAndText, sortsFirst } from "./sortability.ts"

export interface ComputedKey {
  readonly expression: unknown
  /** The computed key is needed only if each of these matches some document. With none, it is always needed. */
  readonly neededIf: ReadonlyArray<Predicate>
  /**
   * The default, if a missing stored value can mean nothing else. A page cursor holds null in its place, since a default
   * such as the current time changes from one page to the next.
   */
  readonly gap?: unknown
}

const notNull = not(test("$eq", null))

/** Matches documents in which the value at the end of the route decodes to something other than null. */
const readsValue = (outer: Route, context: FilterContext): Predicate => {
  const route = unwrapped(outer)
  return lift(route, route.node.kind === "converted" ? withDefaults(route.node, notNull, context) : notNull, context)
}

/** The default of the field, if that is all that sets its values apart from the stored ones. */
const onlyDefault = (routes: ReadonlyArray<Route>, context: FilterContext): Fallback | undefined => {
  const node = routes[0]?.node
  const alone = routes.every(
    (route) => route.node === node && defaultsAlong([{ ...route, node: coreOf(route.node) }], context.run).length === 0
  )
  return alone && inEveryMember(routes) && node?.kind === "fallback" && (node.onNull || node.inner.kind !== "maybe")
    ? node
    : undefined
}

const neededIf = (routes: ReadonlyArray<Route>, last: boolean, context: FilterContext): ReadonlyArray<Predicate> => {
  const { stored: path } = routes[0] as Route
  const only = onlyDefault(routes, context)
  // Where a parent is missing, a read gives nothing, which comes before even the least default.
  const least = only && !routes.some(mayBreakOff) && sortsFirst(only, context.text) ? only : undefined
  // A missing value already sorts first, as its default would. Only ties differ, and no later key depends on them.
  if (least && last) return []
  if (least && least.omit !== "never") return [test("$eq", defaultsAlong(routes, context.run)[0], path)]
  const [stores, reads] = [
    withNullSpeltOut(under(path, notNull)),
    or(routes.map((route) => readsValue(route, context)))
  ]
  return [or([and([reads, not(stores)]), and([stores, not(reads)])])]
}

/** `last` says that no other key follows. A path through an array sorts as the server has it. */
export const computedKey = (
  routes: ReadonlyArray<Route>,
  last: boolean,
  context: FilterContext
): ComputedKey | undefined => {
  if (routes.some((route) => crossesList(route) || storedCoreOf(route.node).kind === "list")) return undefined
  const differs = !inEveryMember(routes) || defaultsAlong(routes, context.run).length > 0
  const mixed = mixesIdsAndText(routes.map(({ node }) => node))
  if (!differs && !mixed) return undefined
  const { stored } = routes[0] as Route
  const gap = mixed ? undefined : soleDefault(routes, context.run)
  if (gap !== undefined)
    return {
      expression: { $ifNull: [`$${stored}`, { $literal: gap }] },
      neededIf: neededIf(routes, last, context),
      gap
    }
  const { expression } = valueAlong(routes, context.run)
  if (!mixed) return { expression, neededIf: neededIf(routes, last, context) }
  return {
    expression: {
      $let: {
        vars: { key: expression },
        in: { $cond: [{ $eq: [{ $type: "$$key" }, "objectId"] }, { $toString: "$$key" }, "$$key"] }
      }
    },
    neededIf: differs ? [always] : [test("$type", "string", stored), test("$type", "objectId", stored)]
  }
}
