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

/** For each operator, a function that records its operands. */
export const makers = (kind: string, operators: ReadonlyArray<string>): object =>
  Object.fromEntries(
    operators.map((operator) => [
      operator,
      (...operands: ReadonlyArray<unknown>): Term => ({ [TermKey]: kind, operator, operands })
    ])
  )

export const expressions: object = Object.freeze(
  makers("expression", [
    "field",
    "add",
    "subtract",
    "multiply",
    "divide",
    "concat",
    "size",
    "startOf",
    "score",
    "distance"
  ])
)
