// The syntax tree of the expression language: what the functions of `row` record.

import { Predicate } from "effect"

// JSON has no symbols, so nothing that was parsed can pass for an expression.
export const TermKey: unique symbol = Symbol.for("effect-mongo-repo/Pipeline/Term")

/** A value computed from one row (an "expression"), or from the rows of a group (an "accumulator"). */
export interface Term<out Kind extends string = string> {
  readonly [TermKey]: Kind
  readonly operator: string
  readonly operands: ReadonlyArray<unknown>
}

export const isTerm = (value: unknown): value is Term => Predicate.hasProperty(value, TermKey)

const ROW_FUNCTIONS = [
  ...(["field", "score", "distance"] as const),
  ...(["eq", "ne", "gt", "gte", "lt", "lte", "and", "or", "not", "cond", "ifNull"] as const),
  ...(["add", "subtract", "multiply", "divide", "mod", "abs", "floor", "ceil", "round"] as const),
  ...(["concat", "lower", "upper", "trim", "length", "substring", "split"] as const),
  ...(["datePart", "startOf", "dateAdd", "dateDiff"] as const),
  ...(["size", "map", "filter", "at", "slice", "includes", "sumOf", "minOf", "maxOf"] as const)
] as const

/**
 * Each is defined in expressions.ts. "element" is the argument of the function that `map` or `filter` takes, and
 * "droppedTest" stands for an expression from which JavaScript's own operators have dropped a test.
 */
export type OperatorName = (typeof ROW_FUNCTIONS)[number] | "element" | "droppedTest"

const term = (operator: OperatorName, ...operands: ReadonlyArray<unknown>): Term => ({
  [TermKey]: "expression",
  operator,
  operands
})

/** For each operator, a function that records its operands. */
export const makers = (kind: string, operators: ReadonlyArray<string>): object =>
  Object.fromEntries(
    operators.map((operator) => [
      operator,
      (...operands: ReadonlyArray<unknown>): Term => ({ [TermKey]: kind, operator, operands })
    ])
  )

/** Calls the function once, and records what it gives beside the symbol by which that refers to the element. */
const onEachElement =
  (operator: "map" | "filter") =>
  (list: unknown, body: unknown): Term => {
    if (typeof body !== "function") return term(operator, list)
    const variable = Symbol("element")
    const element = { ...term("element", variable), field: (path: unknown) => term("element", variable, path) }
    return term(operator, list, variable, body(element))
  }

/** The argument `row`. */
export const expressions: object = Object.freeze({
  ...makers("expression", ROW_FUNCTIONS),
  map: onEachElement("map"),
  filter: onEachElement("filter")
})

const TESTS: ReadonlyArray<OperatorName> = ["eq", "ne", "gt", "gte", "lt", "lte", "and", "or", "not", "includes"]

/** Every term and list that is a part of the expression. */
const partsOf = (expression: unknown): ReadonlySet<unknown> => {
  const parts = new Set([expression])
  for (const part of parts)
    for (const inner of isTerm(part) ? part.operands : Array.isArray(part) ? part : [])
      if (typeof inner === "object") parts.add(inner)
  return parts
}

/**
 * The operands of `Where.expr` and `Update.compute`. There are none if they were given no function. A test is an object,
 * so `a && b` compiles and is only `b`, which would widen a filter. That shows as a test that was made and is not used.
 */
export const recorded = (build: unknown): ReadonlyArray<never> => {
  if (typeof build !== "function") return []
  const made: Array<Term> = []
  const noting = TESTS.map((operator) => [
    operator,
    (...operands: ReadonlyArray<unknown>): Term => {
      const test = term(operator, ...operands)
      made.push(test)
      return test
    }
  ])
  const expression: unknown = build({ ...expressions, ...Object.fromEntries(noting) })
  const used = partsOf(expression)
  const dropped = made.findLast((test) => !used.has(test))
  return [(dropped ? term("droppedTest", dropped.operator) : expression) as never]
}
