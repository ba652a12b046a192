// `Update.elements`: changes each element of an array that passes a test.

import { exceeds, MAX_BYTES } from "../../../model/bson/limits.ts"
import { coreOf, type Node } from "../../../model/plan/nodes.ts"
import { joinPath, type Route } from "../../../model/plan/paths.ts"
import { type Accepted, allAccepted, gather, isRefusal, refuse } from "../../../model/refusal.ts"
import { compileElementTests, type ElementTests } from "../../filter/filter.ts"
import { allOf } from "../../filter/meaning.ts"
import { isCondition } from "../../operators.ts"
import { anyElement, mayBeArray, mayBeDocument, takenForDocument } from "../../predicate/arrays.ts"
import { always, and, conjunctsOf, not, type Predicate, some, test, under } from "../../predicate/predicate.ts"
import { ifExpressible, toMongo } from "../../predicate/toMongo.ts"
import { type ChangeDefinition, unwrappedRoute } from "../action.ts"
import { applyPatch, traceBelow } from "../applyPatch.ts"
import { type Command, EACH } from "../command.ts"
import { oneCommand } from "../oneCommand.ts"
import { elementAtEnd, holdsSet, notAnArray, rulesOf } from "./arrays.ts"

const isExpressible = (predicate: Predicate): boolean => {
  const query = ifExpressible(() => toMongo(under("array", predicate)))
  return query !== undefined && !exceeds(query, MAX_BYTES / 4)
}

/** That each chosen element passes the guard. Where `$elemMatch` has no words for that, each element must. */
const forEachChosen = (chosen: Predicate, guard: Predicate): Predicate | undefined =>
  [and([chosen, not(guard)]), not(guard)].map((failing) => not(anyElement(failing))).find(isExpressible)

const onServer = (route: Route, element: Node, tests: ElementTests, change: Command): Command | undefined => {
  const isDocument = mayBeDocument(element)
  const onFields = (part: Predicate): Predicate => (isDocument ? takenForDocument(part) : part)
  const [chosen, guard] = [onFields(tests.server), onFields(change.guard)]
  const guards = conjunctsOf(guard).map((part) => forEachChosen(chosen, part))
  if (!guards.every((part) => part !== undefined) || !isExpressible(chosen)) return undefined
  const each = joinPath(route.stored, EACH)
  return {
    instructions: change.instructions.map(({ path, elements = [], ...instruction }) => ({
      ...instruction,
      path: joinPath(each, path),
      elements: [chosen, ...elements]
    })),
    guard: under(
      route.stored,
      and([test("$type", "array"), isDocument ? not(some(not(test("$type", "object")))) : always, ...guards])
    )
  }
}

const everyElement: ElementTests = { ...allOf([]), vacuous: false, serverOnly: false, encodedText: false }

export const elements: ChangeDefinition = (outer, [operand], run, collation, editsOf) => {
  const [given, change] = operand as readonly [unknown, unknown]
  const route = unwrappedRoute(outer)
  const element = elementAtEnd(route)
  if (element === undefined) return refuse("Update.elements needs an array")
  const all = isCondition(given) && given.operator === "all"
  const chosen = all ? everyElement : compileElementTests(element, [given], run, collation)
  if (isRefusal(chosen)) return chosen
  if (chosen.vacuous) return refuse("An empty filter would change every element. To do that, use Where.all")
  if (chosen.serverOnly) return refuse("Update.elements cannot choose elements by a place. Use modify")
  const edits = editsOf(element, change)
  if (isRefusal(edits)) return edits
  return {
    route,
    serverOnly: edits.some(({ actions }) => actions.some(({ serverOnly }) => serverOnly)),
    memory: (current, unchecked, given, document) => {
      if (current === undefined || current === null) return current
      if (!Array.isArray(current)) return notAnArray()
      const trace = holdsSet(route) ? undefined : given
      trace?.("", [...current.keys()])
      const passes = chosen.memory(unchecked)
      return allAccepted(
        current.map((value: Accepted, at) => {
          const next = passes(value)
            ? applyPatch(edits, value, unchecked, trace && traceBelow(String(at), trace), document)
            : value
          return isRefusal(next) ? gather(undefined, next, at) : next
        })
      )
    },
    server: (checked) => {
      // An array filter looks into an element that is itself an array, which untyped data may be too.
      const agrees = all || (collation.faithful && !chosen.encodedText && !mayBeArray(element))
      const inPlace = agrees && rulesOf(route)?.unique === false && coreOf(element).kind !== "untyped"
      const command = inPlace ? oneCommand(edits, checked) : undefined
      return command && onServer(route, element, chosen, command)
    }
  }
}
