import { isPlain, isRegExp } from "../../model/builtins.ts"
import { complete } from "../../model/codec/complete.ts"
import type { Node } from "../../model/plan/nodes.ts"
import { allAccepted, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { isChange } from "../operators.ts"
import { isAmong } from "../order/valueSets.ts"
import { isNever, or, type Predicate } from "../predicate/predicate.ts"
import { readBack, readsAs } from "./equality.ts"
import { insideWrappers, isList, someElement } from "./lift.ts"
import {
  anyOf,
  type Compiled,
  type FilterContext,
  isUnsound,
  joinAccepted,
  type Meaning,
  withoutSpellings
} from "./meaning.ts"

// `Where.eq` and `Where.in`, which a plain value in a filter also means.

const WHERE_NAMES: ReadonlyMap<string, string> = new Map([
  ...["eq", "ne", "gt", "gte", "lt", "lte", "in", "exists", "regex", "size", "not", "elemMatch"].map(
    (name) => [`$${name}`, name] as const
  ),
  ["$nin", "notIn"],
  ["$all", "containsAll"]
])

/** Adds a hint about `Where` when the value looks like a MongoDB operator. */
const withHint = (refusal: Refusal, value: unknown): Refusal => {
  const key = isPlain(value) ? Object.keys(value).find((each) => /^\$[a-zA-Z]{1,12}$/.test(each)) : undefined
  const name = key && WHERE_NAMES.get(key)
  if (key)
    return refuse(
      `An object is data here, never an operator, and it does not fit the field. For ${key}, use ${name ? `Where.${name}` : "Where"}`
    )
  return isRegExp(value)
    ? refuse("A RegExp is data here, and it does not fit the field. To match it, use Where.regex")
    : refusal
}

/** The values that the node takes, as one condition; and for each that it does not take, why. */
const equalities = (
  node: Node,
  given: ReadonlyArray<unknown>,
  context: FilterContext
): { meaning: Meaning; faults: ReadonlyArray<Refusal | undefined> } => {
  const { run, text } = context
  const values = given.map((value) => complete(node, value, run, false))
  const built = values.map((value) => readsAs(node, value, context))
  const isTaken = (_: unknown, at: number): boolean => !isRefusal(built[at]) && !isNever(built[at] as Predicate)
  const meaning: Meaning = {
    server:
      built.length === 1 && !isRefusal(built[0])
        ? (built[0] as Predicate)
        : or(built.filter((part): part is Predicate => !isRefusal(part))),
    memory: (later) =>
      isAmong(
        node,
        values.filter(isTaken).map((each) => readBack(node, each, later)),
        later,
        text
      )
  }
  return {
    meaning,
    faults: built.map((part) => (isRefusal(part) ? part : undefined))
  }
}

/** An array is compared whole with the values that are arrays, and by its elements with the others. */
const wholeOrByElement = (
  node: Node,
  values: ReadonlyArray<unknown>,
  context: FilterContext
): ReturnType<typeof equalities> => {
  const whole = equalities(node, values, context)
  const left = whole.faults.flatMap((fault, at) => (fault && !isUnsound(fault) ? at : []))
  if (left.length === 0 || !isList(node)) return whole
  const faults = [...whole.faults]
  const byElement = (element: Node): Meaning => {
    const found = equalities(
      element,
      left.map((at) => values[at]),
      context
    )
    for (const [index, at] of left.entries())
      if (found.faults[index] === undefined || !Array.isArray(values[at])) faults[at] = found.faults[index]
    return found.meaning
  }
  const elements = insideWrappers(node, (list) => someElement(list, byElement), context)
  return { meaning: isRefusal(elements) ? whole.meaning : anyOf([whole.meaning, elements]), faults }
}

/** A longer list would not fit a command with all the spellings of its numbers. */
const MAX_RESPELT = 10_000

const misuse = (value: unknown): Refusal | undefined => {
  if (value === undefined)
    return refuse("The value is undefined, which would match too much. Leave the key out, or use Where.exists(false)")
  return isChange(value) ? refuse("Update operators belong in a patch. A filter takes values, and Where") : undefined
}

/** Matches if the field equals one of the values. Each must fit the field in at least one variant. */
export const isOneOf = (
  each: (at: (node: Node) => Compiled) => Compiled,
  given: ReadonlyArray<unknown>,
  context: FilterContext
): Compiled => {
  const values = Array.from(given)
  const misused = allAccepted(values.map(misuse))
  if (isRefusal(misused)) return misused
  let faults: ReadonlyArray<Refusal | undefined> | undefined
  const compiled = each((node) => {
    const compile = (): ReturnType<typeof equalities> => wholeOrByElement(node, values, context)
    const found = values.length > MAX_RESPELT ? withoutSpellings(context, compile) : compile()
    faults =
      faults?.map((fault, at) =>
        isUnsound(fault) ? fault : isUnsound(found.faults[at]) ? found.faults[at] : found.faults[at] && fault
      ) ?? found.faults
    return found.meaning
  })
  return joinAccepted(
    (faults ?? []).map((fault, at) => fault && (isUnsound(fault) ? fault : withHint(fault, values[at]))),
    () => compiled
  )
}

/** Matches if a value of the node equals one of the values. */
export const equalsAny = (node: Node, values: ReadonlyArray<unknown>, context: FilterContext): Compiled =>
  isOneOf((at) => at(node), values, context)
