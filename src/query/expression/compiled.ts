// What compiling an expression gives, and the pieces that operators build theirs from.

import { Schema } from "effect"
import type { Runner } from "../../model/codec/syncRunner.ts"
import type { Node } from "../../model/plan/nodes.ts"
import type { Route } from "../../model/plan/paths.ts"
import type { Refusal } from "../../model/refusal.ts"
import type { TextOrder } from "../order/collation.ts"
import { type Computed, nullable, planFor } from "../pipeline/rowPlans.ts"

/** What an expression is computed from in memory. */
export interface Input {
  readonly document: unknown
  /** The current element of each `map` or `filter` around the expression. */
  readonly elements: ReadonlyMap<unknown, unknown>
  readonly run: Runner
}

/** An expression in its server form and its in-memory form. The generated comparison checks that the two agree. */
export interface Compiled extends Computed {
  /** Gives a program value of `node`, with `undefined` for an absent one. */
  readonly memory: (input: Input) => unknown
  /** Set where the server's value is null or of the one BSON type that operators take: a double, a decimal, a string… */
  readonly isNormal?: boolean | undefined
  /** Set for a constant. */
  readonly given?: { readonly value: unknown } | undefined
}

/** What compiling finds out about an expression as a whole. */
export interface Findings {
  /** Server expressions that hold if the stored values that it takes are of types that the server and a read agree on. */
  readonly guards: Array<unknown>
  /** Set where the server may give another result than memory, whatever the guards say. */
  approximate: boolean
  readsDocument: boolean
  equatesText: boolean
  /** Set on meeting an empty group of tests, or a constant in place of a test. */
  vacuous: boolean
  terms: number
}

export interface ElementVariable {
  readonly name: string
  readonly node: Node
}

/** What an operator is compiled in. */
export interface Context {
  readonly resolve: (path: string) => ReadonlyArray<Route> | Refusal
  readonly run: Runner
  readonly text: TextOrder
  /** Makes equality of text exact, whatever collation the command has. */
  readonly exactText?: boolean | undefined
  /** The search that opened the pipeline, while its rows still carry their score or distance. */
  readonly search?: "text" | "near" | undefined
  readonly elements: ReadonlyMap<unknown, ElementVariable>
  readonly findings: Findings
  readonly depth: number
  /** Compiles an operand, with any `Option` opened. A constant is stored as `like` is, where that makes a difference. */
  readonly operand: (value: unknown, context: Context, like?: Node) => Compiled | Refusal
}

/** Checks the operands of an operator, and gives its server form and its meaning in memory. */
export type Definition = (operands: ReadonlyArray<unknown>, context: Context) => Compiled | Refusal

export const textNode: Node = planFor(Schema.String)
export const booleanNode: Node = planFor(Schema.Boolean)

export const isMissing = (value: unknown): value is null | undefined => value === null || value === undefined

/** Null and an absent value sort before all others. */
export const hasValue = (expression: unknown): unknown => ({ $gt: [expression, null] })

export const hasType = (expression: unknown, type: string): unknown => ({ $eq: [{ $type: expression }, type] })

export const when = (test: unknown, then: unknown, otherwise: unknown = null): unknown => ({
  $cond: [test, then, otherwise]
})

export const allOf = (tests: ReadonlyArray<unknown>): unknown => (tests.length === 1 ? tests[0] : { $and: tests })

/**
 * Names the values, so that `body` can use each several times and the expression does not double in size at each level.
 * It also keeps the server from folding constants in a branch that is not taken, where they could fail.
 */
export const using = <Name extends string>(
  values: Readonly<Record<Name, unknown>>,
  body: (names: Readonly<Record<Name, string>>) => unknown
): unknown => {
  const entries = Object.entries(values)
  // A path needs no name, unless it starts at a variable that this one may hide.
  const isPath = (value: unknown): boolean => typeof value === "string" && /^\$(?!\$(?!element\d))/.test(value)
  const vars = entries.filter(([, value]) => !isPath(value))
  const names = entries.map(([name, value]) => [name, isPath(value) ? value : `$$${name}`])
  const inside = body(Object.fromEntries(names))
  return vars.length === 0 ? inside : { $let: { vars: Object.fromEntries(vars), in: inside } }
}

interface Operation<Values extends ReadonlyArray<unknown>> {
  readonly node: Node
  readonly server: (...operands: { readonly [I in keyof Values]: unknown }) => unknown
  readonly memory: (...values: Values) => unknown
  /** Set where the server's operator gives null for null by itself, and each operand is used once. */
  readonly passesNull?: boolean
}

/** An operation whose result is null if an operand is missing. */
export const strict = <Values extends ReadonlyArray<unknown>>(
  operands: ReadonlyArray<Compiled>,
  { node, server, memory, passesNull }: Operation<Values>
): Compiled => {
  const onServer = server as (...operands: ReadonlyArray<unknown>) => unknown
  const expressions = operands.map(({ expression }) => expression)
  return {
    expression: passesNull
      ? onServer(...expressions)
      : using(Object.fromEntries(expressions.map((expression, at) => [`operand${at}`, expression])), (names) => {
          const named = Object.values(names)
          return when(allOf(named.map(hasValue)), onServer(...named))
        }),
    node: nullable(node),
    isNormal: true,
    memory: (input) => {
      const values = operands.map((operand) => operand.memory(input))
      return values.some(isMissing) ? null : memory(...(values as never as Values))
    }
  }
}

export const asTest = (expression: unknown, memory: (input: Input) => boolean): Compiled => ({
  expression,
  node: booleanNode,
  isNormal: true,
  memory
})

/** Whether two texts are the same, byte for byte. `$eq` would go by the collation. */
export const isSameText = (left: unknown, right: unknown): unknown =>
  when(
    { $and: [hasType(left, "string"), hasType(right, "string")] },
    { $and: [{ $eq: [{ $indexOfBytes: [left, right] }, 0] }, { $eq: [{ $indexOfBytes: [right, left] }, 0] }] },
    { $eq: [left, right] }
  )
