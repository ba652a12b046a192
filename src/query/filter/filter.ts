// Compiles a filter: resolves its paths, expands `and`, `or` and `not`, and hands each condition to conditions.ts.

import type { CollationOptions } from "mongodb"
import { deeper, exceeds, MAX_DEPTH, withinDepth } from "../../model/bson/limits.ts"
import type { Doc } from "../../model/bson/values.ts"
import { isPlain } from "../../model/builtins.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import type { Index } from "../../model/indexTypes.ts"
import { memoize } from "../../model/memoize.ts"
import { coreOf, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { issuePath, type Route, resolve, routeToSelf } from "../../model/plan/paths.ts"
import { gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { type Condition, ConditionKey, condition, definitionOf, isChange, isCondition } from "../operators.ts"
import { type TextOrder, textOrderOf } from "../order/collation.ts"
import { isAlways, type Predicate } from "../predicate/predicate.ts"
import { ifExpressible, toMongo } from "../predicate/toMongo.ts"
import { conditions, type Definition, type Subject } from "./conditions.ts"
import { alongRoutes, orSomeElement, plainContext } from "./lift.ts"
import {
  allOf,
  anyOf,
  type Compiled,
  type FilterContext,
  joinAccepted,
  type Meaning,
  onServerOnly,
  withoutSpellings
} from "./meaning.ts"
import { isOneOf } from "./oneOf.ts"

/** What paths are looked up in: a model's layout, or the rows of a pipeline. */
export interface Paths {
  readonly resolve: (path: string) => ReadonlyArray<Route> | Refusal
  readonly collation?: CollationOptions | undefined
  readonly indexes?: ReadonlyArray<Index> | undefined
}

/** The parts of a group, with those of nested groups of its own kind: `reduce` nests as deep as its list is long. */
const partsOf = ({ operator, operands }: Condition, context: FilterContext): ReadonlyArray<unknown> => {
  const parts: Array<unknown> = []
  const opened = new Set<unknown>()
  const pending = [{ [ConditionKey]: "group", operator, operands } as unknown]
  for (let first = true; pending.length > 0; first = false) {
    const part = pending.pop()
    const opens =
      isCondition(part) && part.operator === operator && (first || operator !== "not") && Object.keys(part).length === 2
    if (!opens || !Array.isArray(part.operands)) parts.push(part)
    else if (!opened.has(part)) {
      opened.add(part)
      if (part.operands.length === 0) context.vacuous = true
      for (const operand of part.operands.toReversed()) pending.push(operand)
    }
  }
  return parts
}

const unknownOperator = ({ operator }: Condition): Refusal =>
  refuse(`This version of the library has no Where.${operator}. Install one version in all packages`)

/** Compiles a condition by its definition. `part` compiles what a group holds, and `other` anything but a group. */
const onCondition = (
  condition: Condition,
  context: FilterContext,
  part: (part: unknown) => Compiled,
  other: (definition: Exclude<Definition, { readonly on: "parts" }>) => Compiled
): Compiled => {
  const definition = definitionOf(conditions, condition.operator)
  if (definition === undefined) return unknownOperator(condition)
  if (!Array.isArray(condition.operands)) return refuse(`Where.${condition.operator} takes an array`)
  return definition.on === "parts"
    ? joinAccepted(partsOf(condition, context).map(part), definition.join)
    : other(definition)
}

/** Whether a test on an element is a filter on its fields, as opposed to a value or a condition for the element itself. */
const isFieldFilter = (element: Node, test: unknown): test is Doc =>
  isPlain(test) && !isCondition(test) && storedCoreOf(element).kind !== "scalar"

const onElement = (element: Node, test: unknown, context: FilterContext, depth: number): Compiled => {
  if (isFieldFilter(element, test)) return onFields({ resolve: (path) => resolve(element, path) }, test, context, depth)
  const whole = (): Compiled => onRoutes([routeToSelf(element)], test, context, depth)
  return isCondition(test)
    ? onCondition(test, context, (part) => onElement(element, part, context, deeper(depth)), whole)
    : whole()
}

const onRoutes = (routes: ReadonlyArray<Route>, test: unknown, context: FilterContext, depth: number): Compiled => {
  const each: Subject["each"] = (at) => alongRoutes(routes, at, context)
  const atPath = routes.some(({ stored }) => stored !== "")
  const eachValue: Subject["each"] = (at) =>
    each((node) => (atPath && coreOf(node).kind === "untyped" ? whenAccepted(at(node), orSomeElement) : at(node)))
  if (!isCondition(test)) return isOneOf(eachValue, [test], context)
  const subject: Subject = {
    context,
    each,
    eachValue,
    onElement: (element, inner) => onElement(element, inner, context, deeper(depth))
  }
  return onCondition(
    test,
    context,
    (part) => onRoutes(routes, part, context, deeper(depth)),
    (definition) =>
      definition.on === "field"
        ? definition.compile(subject, test.operands)
        : refuse(`Where.${test.operator} is a whole filter, not a condition on a field`)
  )
}

const pathsIn = (filter: unknown): ReadonlyArray<string> =>
  isCondition(filter) ? [filter.operands].flat().flatMap(pathsIn) : isPlain(filter) ? Object.keys(filter) : []

const partialPaths = memoize(
  (indexes: ReadonlyArray<Index>): ReadonlySet<string> => new Set(indexes.flatMap(({ where }) => pathsIn(where)))
)

const onPath = (paths: Paths, path: string, test: unknown, context: FilterContext, depth: number): Compiled => {
  const routes = paths.resolve(path)
  if (isRefusal(routes)) return path.startsWith("$") ? refuse("A key is a path, never an operator. Use Where") : routes
  if (routes.some(({ stored }) => stored === ""))
    return refuse("The field is unfolded into its parent. Name one of its keys")
  // A partial index serves only a query that asks for no more than its own filter does.
  return paths.indexes && partialPaths(paths.indexes).has(path)
    ? withoutSpellings(context, () => onRoutes(routes, test, context, depth))
    : onRoutes(routes, test, context, depth)
}

const onFields = (paths: Paths, filter: Doc, context: FilterContext, depth: number): Compiled => {
  const keys = Object.keys(filter)
  if (keys.length === 0) context.vacuous = true
  const parts = keys.map((path) => {
    const compiled = onPath(paths, path, filter[path], context, depth)
    return isRefusal(compiled) ? gather(undefined, compiled, ...issuePath(path)) : compiled
  })
  return parts.length === 1 ? (parts[0] as Compiled) : joinAccepted(parts, allOf)
}

const onFilter = (paths: Paths, filter: unknown, context: FilterContext, depth: number): Compiled => {
  if (!isCondition(filter)) {
    return isPlain(filter) && !isChange(filter)
      ? onFields(paths, filter, context, depth)
      : refuse("Expected a filter: a plain object of paths and values, or a filter made by Where")
  }
  // A spread of a group beside other keys would otherwise lose those keys.
  if (Object.keys(filter).length > 2)
    return refuse("A filter made by Where cannot be spread into another. Join them with Where.and")
  const { operator, operands } = filter
  return onCondition(
    filter,
    context,
    (part) => onFilter(paths, part, context, deeper(depth)),
    (definition) => {
      if (definition.on === "field")
        return refuse(`Where.${operator} is a condition on a field: write { field: Where.${operator}(…) }`)
      return whenAccepted(definition.compile(operands, context, paths.resolve), (server) =>
        onServerOnly(server, context)
      )
    }
  )
}

/** The conditions that must all hold. */
const required = (filter: unknown, context: FilterContext, depth = 0): ReadonlyArray<Condition> => {
  if (isCondition(filter) && filter.operator !== "and") return [filter]
  const parts = isCondition(filter)
    ? partsOf(filter, context)
    : isPlain(filter)
      ? Object.values(filter).filter(isCondition)
      : []
  return depth < MAX_DEPTH ? parts.flatMap((part) => required(part, context, depth + 1)) : []
}

/** The `Where.near` that can order the results, by its operands. The server orders by one at most, and by none beside a text search. */
export const nearestIn = (filter: unknown, run: Runner): unknown => {
  const [first, second] = required(filter, plainContext(run)).filter(
    ({ operator }) => operator === "near" || operator === "text"
  )
  return first?.operator === "near" && second === undefined ? first.operands : undefined
}

/** A filter in stored names and values. */
interface StoredFilter {
  readonly predicate: Predicate
  readonly query: Doc
  /** Whether it, or a group or a branch in it, is empty or can only be true. */
  readonly vacuous: boolean
}

export interface FilterOptions {
  /** Lets `Where.near` order the results. */
  readonly ordering?: boolean | undefined
  /** The collation of the call, in place of the model's. */
  readonly collation?: CollationOptions | undefined
  /** See `FilterContext` for these two. */
  readonly asWritten?: boolean | undefined
  readonly roundsOperands?: boolean | undefined
}

const render = (predicate: Predicate): Doc | Refusal => {
  const query = ifExpressible(() => toMongo(predicate))
  if (query === undefined)
    return refuse("The server cannot put these conditions on one element together. Use each kind of condition once")
  return exceeds(query)
    ? refuse(
        "The filter is larger than MongoDB's limit of 16 MiB. Split its list of values, and make one call for each part"
      )
    : query
}

export const compileFilter = (
  paths: Paths,
  filter: unknown,
  run: Runner,
  { ordering, collation = paths.collation, asWritten = false, roundsOperands = false }: FilterOptions = {}
): StoredFilter | Refusal => {
  const context: FilterContext = {
    ...plainContext(run, textOrderOf(collation)),
    asWritten,
    roundsOperands,
    nearest: ordering ? nearestIn(filter, run) : undefined
  }
  const compiled = withinDepth(() => onFilter(paths, filter, context, 0))
  if (isRefusal(compiled)) return compiled
  const predicate = compiled.server
  return whenAccepted(render(predicate), (query) => ({
    predicate,
    query,
    vacuous: context.vacuous || isAlways(predicate)
  }))
}

/** The tests of `Update.pull`. */
export interface ElementTests extends Meaning, Pick<FilterContext, "vacuous" | "serverOnly" | "encodedText"> {}

/** Each filter is tried on each element, so their number is limited. Values, and values of one field, are looked up in a set. */
const MAX_ELEMENT_FILTERS = 1000

/** The tests, with all plain values as one `Where.in`, and so too the filters that give a value for one and the same field. */
const pooled = (element: Node, tests: ReadonlyArray<unknown>): ReadonlyArray<unknown> => {
  const values = new Map<string | undefined, Array<unknown>>()
  const others: Array<unknown> = []
  for (const test of tests) {
    const entries = isFieldFilter(element, test) ? Object.entries(test) : [[undefined, test] as const]
    const [path, value] = entries[0] ?? []
    if (entries.length !== 1 || isCondition(value)) others.push(test)
    else if (values.has(path)) values.get(path)?.push(value)
    else values.set(path, [value])
  }
  const lists = Array.from(values, ([path, list]) => {
    const oneOf = condition("equality", "in", list)
    return path === undefined ? oneOf : { [path]: oneOf }
  })
  return [...lists, ...others]
}

/** Compiles the condition that an element passes one of the tests. */
export const compileElementTests = (
  element: Node,
  tests: ReadonlyArray<unknown>,
  run: Runner,
  text: TextOrder
): ElementTests | Refusal => {
  const context = plainContext(run, text)
  const all = pooled(element, tests)
  if (all.length > MAX_ELEMENT_FILTERS)
    return refuse(
      `At most ${MAX_ELEMENT_FILTERS} filters or conditions can be tried on each element. Use Where.in on one field, or modify`
    )
  const compiled = withinDepth(() =>
    joinAccepted(
      all.map((test) => onElement(element, test, context, 0)),
      anyOf
    )
  )
  return whenAccepted(compiled, (meaning) => ({
    ...meaning,
    vacuous: context.vacuous || isAlways(meaning.server),
    serverOnly: context.serverOnly,
    encodedText: context.encodedText
  }))
}
