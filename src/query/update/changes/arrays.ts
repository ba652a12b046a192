import { exceeds, MAX_BYTES } from "../../../model/bson/limits.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { complete } from "../../../model/codec/complete.ts"
import { decode } from "../../../model/codec/decode.ts"
import { encodeElement } from "../../../model/codec/encode.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import { memoize } from "../../../model/memoize.ts"
import { elementOf, type Node, someNode } from "../../../model/plan/nodes.ts"
import type { Route } from "../../../model/plan/paths.ts"
import { allAccepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../../model/refusal.ts"
import { compileElementTests } from "../../filter/filter.ts"
import { negation } from "../../filter/meaning.ts"
import { numericTwin } from "../../filter/spellings.ts"
import { byCodePoint, type TextOrder, textOrderIn } from "../../order/collation.ts"
import { firstOccurrences } from "../../order/valueSets.ts"
import { mayBeArray } from "../../predicate/arrays.ts"
import { matches } from "../../predicate/matches.ts"
import { absent, always, and, isNever, not, or, type Predicate, some, test, under } from "../../predicate/predicate.ts"
import { elementQuery, ifExpressible } from "../../predicate/toMongo.ts"
import { type ChangeDefinition, depthOf, readable, unwrappedRoute } from "../action.ts"
import { type ListRules, listRules, startsBlank } from "../guards.ts"
import { compilePlacing, inserted, type Push, sliced } from "./placing.ts"

// The changes that add elements to an array or remove them.

export const elementAtEnd = ({ node }: Route): Node | undefined =>
  node.kind === "untyped" ? node : node.kind === "list" && node.tail.length === 0 ? node.element : undefined

/** The checks of the array, if the server can enforce them. */
export const rulesOf = ({ node }: Route): ListRules | undefined =>
  node.kind === "list" && !node.lenient && elementOf(node) ? listRules(node) : undefined

export const holdsSet = ({ node }: Route): boolean => node.kind === "list" && node.unordered

export const notAnArray = (): Refusal => refuse("The field does not hold an array")

/** The server compares each new element with every old one. More than this many are looked up in a set, in memory. */
const MAX_COMPARED = 100

/** The guard under which `$addToSet` recognises an element that is already there; unset if it cannot. */
const recognises = (element: Node, stored: ReadonlyArray<unknown>, text: TextOrder): Predicate | undefined => {
  if (element.kind !== "scalar" || element.form.kind === "decimalText" || stored.length > MAX_COMPARED) return undefined
  if (!textOrderIn(element, text).faithful) return undefined
  return not(some(or(stored.flatMap((each) => numericTwin(each) ?? []).map((twin) => test("$eq", twin)))))
}

/** The elements to add, with their constructor defaults and generated ids, and their stored forms. */
const added = (
  route: Route,
  element: Node,
  given: ReadonlyArray<unknown>,
  run: Runner
): { readonly values: ReadonlyArray<unknown>; readonly stored: ReadonlyArray<unknown> } | Refusal => {
  const values = Array.from(given, (operand) => complete(element, operand, run, true))
  const forms = values.map((value) => readable(element, encodeElement(element, value, run, depthOf(route) + 1), run))
  return whenAccepted(allAccepted(forms), (stored) => ({ values, stored }))
}

const isEmptyArray = (value: unknown): boolean => Array.isArray(value) && value.length === 0

/** How many elements a change adds, at least and at most, and how many of all it keeps at most. */
interface Growth {
  readonly least: number
  readonly most: number
  readonly kept?: number
}

/** That the array keeps its limits on length. An absent one is made, if it then has enough elements. */
const hasRoom = (route: Route, { min, max }: ListRules, growth: Growth, run: Runner): Predicate | undefined => {
  const { least, most, kept = Number.POSITIVE_INFINITY } = growth
  if (kept < min || (kept > max && most > max)) return undefined
  const stored = and([test("$type", "array"), kept > max ? under(String(max - most), absent) : always])
  return least >= Math.max(min, 1) && kept > 0 && startsBlank(route, run, isEmptyArray) ? or([stored, absent]) : stored
}

export const append =
  (operator: "push" | "addToSet"): ChangeDefinition =>
  (outer, operands, run, collation) => {
    const route = unwrappedRoute(outer)
    const element = elementAtEnd(route)
    if (element === undefined) return refuse(`Update.${operator} needs an array`)
    const adding = added(route, element, operands, run)
    if (isRefusal(adding)) return adding
    const { values, stored } = adding
    return {
      route,
      memory: (current, unchecked) => {
        const elements = current ?? []
        if (!Array.isArray(elements)) return notAnArray()
        if (operator === "push" && !holdsSet(route)) return [...elements, ...values]
        // A value is there already if it would be read back as one that is.
        const all = [...elements, ...stored.map((each) => decode(element, each, unchecked))]
        const isNew = firstOccurrences(
          all.map((value) => [element, value]),
          unchecked,
          operator === "push" ? byCodePoint : collation
        )
        return [...elements, ...values.filter((_, at) => isNew[elements.length + at])]
      },
      server: (checked) => {
        const { stored: path } = route
        const rules = rulesOf(route)
        const known =
          operator === "push" ? (rules?.unique ? undefined : always) : recognises(element, stored, collation)
        const least = operator === "push" ? stored.length : Math.min(stored.length, 1)
        const room = rules && hasRoom(route, rules, { least, most: stored.length }, checked)
        if (room === undefined || known === undefined) return undefined
        return {
          instructions: [{ operator: `$${operator}`, path, operand: { $each: stored }, unordered: holdsSet(route) }],
          guard: under(path, and([room, known]))
        }
      }
    }
  }

const noOrder = (): Refusal => refuse("A set has no order, so it has no first, last or other position")

export const pushAll: ChangeDefinition = (outer, [operand], run, collation, ...others) => {
  const [given, options] = operand as readonly [unknown, unknown]
  const route = unwrappedRoute(outer)
  const element = elementAtEnd(route)
  if (element === undefined) return refuse("Update.pushAll needs an array")
  if (!Array.isArray(given)) return refuse("Update.pushAll takes an array of elements")
  const placing = compilePlacing(element, options, run, collation)
  if (isRefusal(placing)) return placing
  const { position, order, slice } = placing
  if (position === undefined && order === undefined && slice === undefined)
    return append("push")(outer, given, run, collation, ...others)
  if (holdsSet(route)) return noOrder()
  const adding = added(route, element, given, run)
  if (isRefusal(adding)) return adding
  const { values, stored } = adding
  return {
    route,
    memory: (current, unchecked, trace) => {
      const elements = current ?? []
      if (!Array.isArray(elements)) return notAnArray()
      const fresh = values.map((value, at) => ({
        value,
        from: undefined as number | undefined,
        // It is sorted as it will be read, such as in its normal form.
        key: order && decode(element, stored[at], unchecked)
      }))
      const all = inserted<(typeof fresh)[number]>(
        elements.map((value, from) => ({ value, from, key: value })),
        fresh,
        position
      )
      const kept = sliced(order ? order.memory(all, ({ key }) => key, unchecked) : all, slice)
      trace?.(
        "",
        kept.map(({ from }) => from)
      )
      return kept.map(({ value }) => value)
    },
    server: (checked) => {
      const rules = rulesOf(route)
      const kept = Math.abs(slice ?? Number.POSITIVE_INFINITY)
      const room =
        rules?.unique === false
          ? hasRoom(route, rules, { least: stored.length, most: stored.length, kept }, checked)
          : undefined
      if (room === undefined || (order && !(order.server && matches(order.server.guard, stored)))) return undefined
      const push: Push = {
        $each: stored,
        ...(position !== undefined && { $position: position }),
        ...(order && { $sort: order.server?.spec }),
        ...(slice !== undefined && { $slice: slice })
      }
      return {
        instructions: [{ operator: "$push", path: route.stored, operand: push }],
        guard: under(route.stored, and([room, order?.server?.guard ?? always]))
      }
    }
  }
}

export const pop: ChangeDefinition = (outer, [end]) => {
  const route = unwrappedRoute(outer)
  if (elementAtEnd(route) === undefined) return refuse("Update.pop needs an array")
  if (end !== "first" && end !== "last") return refuse('Update.pop takes "first" or "last"')
  if (holdsSet(route)) return noOrder()
  const without = <A>(all: ReadonlyArray<A>): Array<A> => (end === "first" ? all.slice(1) : all.slice(0, -1))
  return {
    route,
    memory: (current, _, trace) => {
      if (current === undefined || current === null) return current
      if (!Array.isArray(current)) return notAnArray()
      trace?.("", without([...current.keys()]))
      return without(current)
    },
    server: () => {
      const rules = rulesOf(route)
      const { stored: path } = route
      if (rules === undefined) return undefined
      return {
        instructions: [{ operator: "$pop", path, operand: end === "first" ? -1 : 1 }],
        guard: under(
          path,
          and([test("$type", "array"), rules.min > 0 ? test("$exists", true, String(rules.min)) : always])
        )
      }
    }
  }
}

const holdsUntyped = memoize((root: Node) => someNode(root, ({ kind }) => kind === "untyped"))

export const pull: ChangeDefinition = (outer, operands, run, collation) => {
  const route = unwrappedRoute(outer)
  const element = elementAtEnd(route)
  if (element === undefined) return refuse("Update.pull needs an array")
  const tests = compileElementTests(element, operands, run, collation)
  if (isRefusal(tests)) return tests
  if (tests.vacuous) return refuse("An empty filter would pull every element. To do that, set the field to []")
  return {
    route,
    serverOnly: tests.serverOnly,
    memory: (current, unchecked) => {
      if (current === undefined || current === null) return current
      if (!Array.isArray(current)) return notAnArray()
      return tests.serverOnly && current.length > 0
        ? refuse("Only the server can test a place, and this write has to be checked in the program. Use modify")
        : current.filter(negation(tests).memory(unchecked))
    },
    server: () => {
      // `$pull` has rules of its own for arrays inside arrays, which untyped data may hold too.
      const agrees =
        tests.serverOnly || (collation.faithful && !tests.encodedText && !holdsUntyped(element) && !mayBeArray(element))
      const query = agrees && rulesOf(route)?.min === 0 ? elementQueryIfAny(tests.server) : undefined
      return (
        query && {
          instructions: [{ operator: "$pull", path: route.stored, operand: query, unordered: holdsSet(route) }],
          guard: test("$type", "array", route.stored)
        }
      )
    }
  }
}

const elementQueryIfAny = (predicate: Predicate): Doc | undefined => {
  const query = isNever(predicate) ? { $in: [] } : ifExpressible(() => elementQuery(predicate))
  if (query === undefined || exceeds(query, MAX_BYTES / 2)) return undefined
  // `$pull` goes by the first key to see that these are conditions on the element itself, and does not know `$not`.
  return Object.hasOwn(query, "$not") ? { $nin: [], ...query } : query
}
