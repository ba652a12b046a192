import { exceeds, MAX_BYTES } from "../../model/bson/limits.ts"
import type { Doc } from "../../model/bson/values.ts"
import { complete } from "../../model/codec/complete.ts"
import { decode } from "../../model/codec/decode.ts"
import { encodeElement } from "../../model/codec/encode.ts"
import { memoize } from "../../model/memoize.ts"
import { elementOf, type Node, someNode } from "../../model/plan/nodes.ts"
import type { Route } from "../../model/plan/paths.ts"
import { allAccepted, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { compileElementTests } from "../filter/filter.ts"
import { negation } from "../filter/meaning.ts"
import { numericTwin } from "../filter/spellings.ts"
import { byCodePoint, type TextOrder, textOrderIn } from "../order/collation.ts"
import { firstOccurrences } from "../order/valueSets.ts"
import { mayBeArray } from "../predicate/arrays.ts"
import { absent, always, and, isNever, not, or, type Predicate, some, test, under } from "../predicate/predicate.ts"
import { elementQuery, INEXPRESSIBLE } from "../predicate/toMongo.ts"
import { type ChangeDefinition, depthOf, readable, unwrappedRoute } from "./action.ts"
import { type ListRules, listRules } from "./guards.ts"

// `Update.push`, `addToSet` and `pull`.

const elementAtEnd = ({ node }: Route): Node | undefined =>
  node.kind === "untyped" ? node : node.kind === "list" && node.tail.length === 0 ? node.element : undefined

/** The checks of the array, if the server can enforce them. */
const rulesOf = ({ node }: Route): ListRules | undefined =>
  node.kind === "list" && !node.lenient && elementOf(node) ? listRules(node) : undefined

const holdsSet = ({ node }: Route): boolean => node.kind === "list" && node.unordered

const notAnArray = (): Refusal => refuse("The field does not hold an array")

/** The server compares each new element with every old one. More than this many are looked up in a set, in memory. */
const MAX_COMPARED = 100

/** The guard under which `$addToSet` recognises an element that is already there; unset if it cannot. */
const recognises = (element: Node, stored: ReadonlyArray<unknown>, text: TextOrder): Predicate | undefined => {
  if (element.kind !== "scalar" || element.form.kind === "decimalText" || stored.length > MAX_COMPARED) return undefined
  if (!textOrderIn(element, text).faithful) return undefined
  return not(some(or(stored.flatMap((each) => numericTwin(each) ?? []).map((twin) => test("$eq", twin)))))
}

export const append =
  (operator: "push" | "addToSet"): ChangeDefinition =>
  (outer, operands, run, collation) => {
    const route = unwrappedRoute(outer)
    const element = elementAtEnd(route)
    if (element === undefined) return refuse(`Update.${operator} needs an array`)
    const values = operands.map((operand) => complete(element, operand, run, false))
    const stored = allAccepted(
      values.map((value) => readable(element, encodeElement(element, value, run, depthOf(route) + 1), run))
    )
    if (isRefusal(stored)) return stored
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
      server: () => {
        const { stored: path } = route
        const rules = rulesOf(route)
        const known =
          operator === "push" ? (rules?.unique ? undefined : always) : recognises(element, stored, collation)
        if (rules === undefined || known === undefined || stored.length > rules.max) return undefined
        const hasRoom =
          rules.max === Number.POSITIVE_INFINITY ? always : under(String(rules.max - stored.length), absent)
        return {
          instructions: [{ operator: `$${operator}`, path, operand: { $each: stored }, unordered: holdsSet(route) }],
          guard: under(path, and([test("$type", "array"), hasRoom, known]))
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
  try {
    const query = isNever(predicate) ? { $in: [] } : elementQuery(predicate)
    if (query === undefined || exceeds(query, MAX_BYTES / 2)) return undefined
    // `$pull` goes by the first key to see that these are conditions on the element itself, and does not know `$not`.
    return Object.hasOwn(query, "$not") ? { $nin: [], ...query } : query
  } catch (thrown) {
    if (thrown !== INEXPRESSIBLE) throw thrown
    return undefined
  }
}
