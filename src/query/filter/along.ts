import type { Node, Variant } from "../../model/plan.ts"
import { Refusal } from "../../model/refusal.ts"
import type { Route, Step } from "../../model/routes.ts"
import type { Run } from "../../model/run.ts"
import { fingerprint } from "../../model/values.ts"
import { anyElement, atPosition, mayHoldNull, notArray } from "./arrays.ts"
import { type Compiled, equality, mapCompiled, Unsound, withGaps } from "./equality.ts"
import { matches } from "./matches.ts"
import { always, and, not, or, type Predicate, test, under } from "./predicate.ts"

/** That a stored document is of this variant. */
export const isVariant = ({ field, tag, inherited }: Variant, run: Run): Predicate => {
  const tagged = equality(field.node, tag, run)
  return tagged instanceof Refusal ? always : under(field.stored, inherited ? and([tagged, notArray]) : tagged)
}

const hasValue = (node: Node): Predicate => {
  const notNull = not(test("$eq", null))
  return mayHoldNull(node) ? or([notNull, not(notArray)]) : notNull
}

/** An element or an entry that is not there reads as nothing, whatever an absent field would read as. */
const ifStored = (predicate: Predicate): Predicate =>
  matches(predicate, undefined) ? and([test("$exists", true), predicate]) : predicate

const stepOut = (
  predicate: Predicate,
  { node, stored, key, field, variant }: Step,
  run: Run,
  tagged: boolean
): Predicate => {
  switch (node.kind) {
    case "fallback":
    case "converted":
      return withGaps(node, predicate, run)
    case "maybe":
      // Nothing inside an absent subdocument has a value, not even a default.
      return matches(predicate, undefined) ? and([hasValue(node), predicate]) : predicate
    case "union":
      return variant && tagged ? and([isVariant(variant, run), predicate]) : predicate
    case "list":
      return key === undefined ? anyElement(predicate) : atPosition(Number(key), ifStored(predicate))
    case "document":
      return under(stored ?? "", field ? predicate : ifStored(predicate))
    default:
      return under(stored ?? "", predicate)
  }
}

/** A predicate on the end of a route, as a predicate on its start. */
export const lift = ({ steps }: Route, predicate: Predicate, run: Run, tagged = true): Predicate =>
  steps.reduceRight((inner, step) => stepOut(inner, step, run, tagged), predicate)

/** Whether there is a route through every variant of the first union on the way, and no other union. */
const coverAll = (routes: ReadonlyArray<Route>): boolean =>
  routes.every(({ steps }) => {
    const unions = steps.flatMap(({ node }) => (node.kind === "union" ? [node] : []))
    return unions.length === 1 && unions[0]?.members.length === routes.length
  })

/** That a value at the end of one of the routes passes. It is enough that one route takes the operand. */
export const along = (routes: ReadonlyArray<Route>, at: (route: Route) => Compiled, run: Run): Compiled => {
  if (routes.length === 1)
    return mapCompiled(at(routes[0] as Route), (predicate) => lift(routes[0] as Route, predicate, run))
  const tried = routes.map((route) => ({ route, leaf: at(route) }))
  const unsound = tried.find(({ leaf }) => leaf instanceof Unsound)
  if (unsound) return unsound.leaf
  const taken = tried.flatMap(({ route, leaf }) => (leaf instanceof Refusal ? [] : [{ route, leaf }]))
  if (taken.length === 0) return tried[0]?.leaf as Refusal
  const untagged = taken.map(({ route, leaf }) => lift(route, leaf, run, false))
  if (taken.length === routes.length && coverAll(routes) && new Set(untagged.map(fingerprint)).size === 1)
    return untagged[0] as Predicate
  return or(taken.map(({ route, leaf }) => lift(route, leaf, run)))
}
