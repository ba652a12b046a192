// The runtime representation of the values that `Where` and `Update` make.

import { Predicate } from "effect"

// JSON has no symbols, so nothing that was parsed can pass for an operator.
export const ConditionKey: unique symbol = Symbol.for("effect-mongo-repo/Where")
export const ChangeKey: unique symbol = Symbol.for("effect-mongo-repo/Update")

/** Each condition is defined in filter/conditions.ts, and each `ChangeName` in update/changes.ts. */
export type ConditionName =
  | "eq"
  | "ne"
  | "in"
  | "notIn"
  | "gt"
  | "gte"
  | "lt"
  | "lte"
  | "between"
  | "exists"
  | "regex"
  | "startsWith"
  | "endsWith"
  | "contains"
  | "containsAll"
  | "size"
  | "elemMatch"
  | "near"
  | "within"
  | "and"
  | "or"
  | "not"
  | "all"
  | "raw"
  | "text"
  | "expr"

export type ChangeName =
  | "set"
  | "unset"
  | "inc"
  | "mul"
  | "min"
  | "max"
  | "push"
  | "pushAll"
  | "addToSet"
  | "pull"
  | "pop"
  | "elements"
  | "compute"
  | "raw"

/**
 * A query operator with its operands, as `Where.gt(5)` makes it. `Kind` and `A` tell the compiler which fields it
 * suits.
 */
export interface Condition<out Kind extends string = string, out A = unknown> {
  readonly [ConditionKey]: Kind
  /** The name of the operator, such as "gt". */
  readonly operator: string
  /** What the operator was given. */
  readonly operands: ReadonlyArray<A>
}

/** Conditions or filters joined by `Where.and`, `Where.or` or `Where.not`. */
export interface Group<out Parts extends ReadonlyArray<unknown> = ReadonlyArray<unknown>> {
  readonly [ConditionKey]: "group"
  /** "and", "or" or "not". */
  readonly operator: string
  /** The conditions or filters that are joined. */
  readonly operands: Parts
}

/**
 * An update operator with its operands, as `Update.inc(1)` makes it. `Kind` and `A` tell the compiler which fields it
 * suits.
 */
export interface Change<out Kind extends string = string, out A = unknown> {
  readonly [ChangeKey]: Kind
  /** The name of the operator, such as "inc". */
  readonly operator: string
  /** What the operator was given. */
  readonly operands: ReadonlyArray<A>
}

export const condition = <Kind extends string, A>(
  kind: Kind,
  operator: ConditionName,
  operands: ReadonlyArray<A>
): Condition<Kind, A> => ({
  [ConditionKey]: kind,
  operator,
  operands
})

export const group = <Parts extends ReadonlyArray<unknown>>(
  operator: "and" | "or" | "not",
  operands: Parts
): Group<Parts> => ({
  [ConditionKey]: "group",
  operator,
  operands
})

export const change = <Kind extends string, A>(
  kind: Kind,
  operator: ChangeName,
  operands: ReadonlyArray<A>
): Change<Kind, A> => ({
  [ChangeKey]: kind,
  operator,
  operands
})

export const isCondition = (value: unknown): value is Condition => Predicate.hasProperty(value, ConditionKey)

export const isChange = (value: unknown): value is Change => Predicate.hasProperty(value, ChangeKey)

/** The entry of a table for an operator. A newer copy of this package can make one that this copy lacks. */
export const definitionOf = <Name extends string, A>(
  table: Readonly<Record<Name, A>>,
  operator: string
): A | undefined => (Object.hasOwn(table, operator) ? table[operator as Name] : undefined)
