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

/** Each is defined in expressions.ts. "element" is the argument of the function that `map` or `filter` takes. */
export type OperatorName = (typeof ROW_FUNCTIONS)[number] | "element"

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

/** The operands of `Where.expr` and `Update.compute`. There are none if they were given no function. */
export const recorded = (build: unknown): ReadonlyArray<never> =>
  typeof build === "function" ? [build(expressions) as never] : []
