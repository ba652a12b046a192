// Lifts a predicate on the value at the end of a path to a predicate on the document that holds it.

import { Predicate as Is, Option } from "effect"
import { same } from "../../model/bson/values.ts"
import { builtInName } from "../../model/codec/checks.ts"
import { encode } from "../../model/codec/encode.ts"
import { type Runner, unchecked } from "../../model/codec/syncRunner.ts"
import { type Converted, elementOf, type Node, type Variant } from "../../model/plan/nodes.ts"
import type { PathStep } from "../../model/plan/paths.ts"
import { type Route, routeToSelf, unwrapped } from "../../model/plan/paths.ts"
import { valuesAlong } from "../../model/plan/valuesAlong.ts"
import { type Accepted, isRefusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { byCodePoint, type TextOrder } from "../order/collation.ts"
import { anyElement, atPosition, mayHoldNull, notArray, takenForDocument } from "../predicate/arrays.ts"
import { matches } from "../predicate/matches.ts"
import { always, and, not, or, type Predicate, test, under } from "../predicate/predicate.ts"
import { withDefaults } from "./defaults.ts"
import { readsAs } from "./equality.ts"
import { type Compiled, type FilterContext, isUnsound, type Meaning } from "./meaning.ts"
import { indistinctMembers, isMember, readAlike } from "./members.ts"

/** The context for a predicate that the library makes for itself. */
export const plainContext = (run: Runner, text: TextOrder = byCodePoint): FilterContext => ({
  run: unchecked(run),
  text,
  asWritten: false,
  roundsOperands: false,
  spellings: true,
  nearest: undefined,
  vacuous: false,
  serverOnly: false,
  encodedText: false
})

/** Matches stored documents of this variant. */
export const isVariant = ({ field, tag, inherited }: Variant, run: Runner): Predicate => {
  const tagged = readsAs(field.node, tag, { ...plainContext(run), asWritten: true })
  return isRefusal(tagged) ? always : under(field.stored, inherited ? and([tagged, notArray]) : tagged)
}

const hasValue = (node: Node): Predicate => {
  const notNull = not(test("$eq", null))
  return mayHoldNull(node) ? or([notNull, not(notArray)]) : notNull
}

/** An element or an entry that is not there reads as nothing, whatever an absent field would read as. */
const ifStored = (predicate: Predicate): Predicate =>
  matches(predicate, undefined) ? and([test("$exists", true), predicate]) : predicate

/** Matches stored values of the union member that the step enters; `undefined` if the server cannot tell. */
const memberTest = ({ node, variant, member }: PathStep, { run, asWritten }: FilterContext): Predicate | undefined => {
  if (variant) return isVariant(variant, run)
  return node.kind === "union" && member && !asWritten ? isMember(node, member, { ...run, checks: true }) : always
}

/** The stored value that stands for `Option.none`, if that is one of the inner type, such as Go's zero time. */
const sentinelOf = (node: Converted, run: Runner): Accepted => {
  const stored = builtInName(node.ast) === "Option" ? encode(node, Option.none(), run, 0) : undefined
  return isRefusal(stored) || stored === null ? undefined : stored
}

const stepOut = (predicate: Predicate, step: PathStep, context: FilterContext, byMember: boolean): Predicate => {
  const { node, stored, key, field, variant } = step
  switch (node.kind) {
    case "fallback":
      return withDefaults(node, predicate, context)
    case "converted": {
      const none = sentinelOf(node, context.run)
      const present =
        none !== undefined && matches(predicate, none, context.text)
          ? and([predicate, not(test("$eq", none))])
          : predicate
      return withDefaults(node, present, context)
    }
    case "maybe":
      // Nothing inside an absent subdocument has a value, not even a default.
      return matches(predicate, undefined) ? and([hasValue(node), predicate]) : predicate
    case "union": {
      const isDocument = !variant && matches(predicate, undefined) ? test("$type", "object") : always
      return byMember ? and([memberTest(step, context) ?? always, isDocument, predicate]) : predicate
    }
    case "list":
      return key === undefined ? anyElement(predicate) : atPosition(Number(key), ifStored(predicate))
    case "document":
      return under(stored ?? "", field ? predicate : ifStored(predicate))
    case "untyped":
    case "scalar":
    case "lazy":
      return under(stored ?? "", predicate)
  }
}

/** Turns a predicate on the value at the end of a route into one on the value at its start. */
export const lift = ({ steps }: Route, predicate: Predicate, context: FilterContext, byMember = true): Predicate =>
  steps.reduceRight((inner, step) => stepOut(inner, step, context, byMember), predicate)

/** Whether there is a route through every member of the first union on the way, and no other union. */
const coverAll = (routes: ReadonlyArray<Route>): boolean =>
  routes.every(({ steps }) => {
    const unions = steps.flatMap(({ node }) => (node.kind === "union" ? [node] : []))
    return unions.length === 1 && unions[0]?.members.length === routes.length
  })

/** Matches if the value at the end of any route passes. The operand need only be valid for one route. */
export const alongRoutes = (
  routes: ReadonlyArray<Route>,
  at: (node: Node) => Compiled,
  context: FilterContext
): Compiled => {
  const tried = routes.map((route) => ({ route, leaf: at(route.node) }))
  const taken = tried.filter((each): each is { route: Route; leaf: Meaning } => !isRefusal(each.leaf))
  const fault = tried.find(({ leaf }) => isUnsound(leaf)) ?? (taken.length === 0 ? tried[0] : undefined)
  if (fault || taken.length === 0) return fault?.leaf ?? refuse("No value is allowed here")
  const memory: Meaning["memory"] = (run) =>
    Is.some(
      taken.map(({ route, leaf }) => {
        const passes = leaf.memory(run)
        return (value: unknown) => valuesAlong(route, value, run).some((found) => passes(found))
      })
    )
  if (taken.length > 1 && taken.length === routes.length && coverAll(routes)) {
    const [first, ...others] = taken.map(({ route, leaf }) => lift(route, leaf.server, context, false))
    if (first && others.every((other) => same(other, first))) return { server: first, memory }
  }
  const isIndistinct = (step: PathStep): boolean =>
    step.member !== undefined && !step.variant && memberTest(step, context) === undefined
  // That does no harm where the other members store nothing at the path, or the same there.
  const isMisread = (route: Route): boolean =>
    routes.some((other) => other.stored === route.stored && !readAlike(route.node, other.node))
  if (taken.some(({ route }) => route.steps.some(isIndistinct) && isMisread(route))) return indistinctMembers()
  const lifted = taken.map(({ route, leaf }) => lift(route, leaf.server, context))
  return { server: lifted.length === 1 ? (lifted[0] as Predicate) : or(lifted), memory }
}

/** The routes from a node to what its wrappers hold, through each member if that is a union. */
const routesInside = (from: Route): ReadonlyArray<Route> => {
  const route = unwrapped(from)
  const { node } = route
  if (node.kind !== "union") return [route]
  return node.members.flatMap((member, at) =>
    routesInside({ ...route, steps: [...route.steps, { node, member, variant: node.variants?.[at] }], node: member })
  )
}

/** A condition on the value inside the wrappers of a node, such as an `Option`, and on each member that takes it. */
export const insideWrappers = (node: Node, at: (value: Node) => Compiled, context: FilterContext): Compiled =>
  node.kind === "scalar" ? at(node) : alongRoutes(routesInside(routeToSelf(node)), at, context)

export const isList = (node: Node): boolean => unwrapped(routeToSelf(node)).node.kind === "list"

const isAlwaysDocument = (node: Node): boolean =>
  node.kind === "document" || (node.kind === "union" && node.members.every(isAlwaysDocument))

const inSomeElement =
  (passes: (element: unknown) => boolean) =>
  (value: unknown): boolean =>
    Array.isArray(value) && value.some((element) => passes(element))

/** Matches if some element of the list passes. */
export const someElement = (list: Node, at: (element: Node) => Compiled): Compiled => {
  const element = list.kind === "untyped" ? list : elementOf(list)
  if (element === undefined) return refuse("This condition needs an array")
  return whenAccepted(at(element), ({ server, memory }) => ({
    server: anyElement(isAlwaysDocument(element) ? takenForDocument(server) : server),
    memory: (run) => inSomeElement(memory(run))
  }))
}

/** A condition on a single value. On an array, it asks for one element that passes. */
export const onSingleValue = (node: Node, at: (value: Node) => Compiled, context: FilterContext): Compiled =>
  insideWrappers(
    node,
    (found) => {
      if (found.kind === "list") return someElement(found, (element) => insideWrappers(element, at, context))
      return at(found)
    },
    context
  )

/** The server implicitly tests each element when untyped data is an array. */
export const orSomeElement = ({ server, memory }: Meaning): Meaning => ({
  server,
  memory: (run) => Is.or(memory(run), inSomeElement(memory(run)))
})
