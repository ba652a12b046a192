// Numbers as operands. On the server a `number` is a double, as it is in JavaScript, and the exact kinds are decimals,
// since an int64 that overflows silently turns into a double.

import { BigDecimal, Schema } from "effect"
import { Double } from "mongodb"
import { decimal, storedDecimal } from "../../model/bson/numberForms.ts"
import type { Node } from "../../model/plan/nodes.ts"
import { allAccepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { type Computed, nullable, planFor } from "../pipeline/rowPlans.ts"
import { type Compiled, hasType, isMissing, using, when } from "./compiled.ts"
import { fromDouble } from "./decimals.ts"
import { storedName, valueNodes } from "./fieldValues.ts"

const numberSchemas = { number: Schema.Number, bigint: Schema.BigInt, decimal: Schema.BigDecimal }

export type NumberKind = keyof typeof numberSchemas

/** A result has none of the checks of its operands: a sum of percentages can pass 100. */
export const numberNode = (kind: NumberKind): Node => planFor(numberSchemas[kind])

export interface Amount {
  readonly kind: NumberKind
  readonly expression: unknown
}

/** The program value of a stored 1; unset unless the server can calculate with the node's values. */
export const unitOf = (node: Node): unknown =>
  node.kind === "scalar" && node.form.addition ? node.form.read(1) : undefined

export const isFiniteNumber = (number: unknown): unknown => ({
  $and: [{ $gt: [number, Number.NEGATIVE_INFINITY] }, { $lt: [number, Number.POSITIVE_INFINITY] }]
})

/** To the server, NaN is less than any other number. */
export const isOrderedNumber = (number: unknown): unknown => ({ $gte: [number, Number.NEGATIVE_INFINITY] })

const throughInt64 = (number: unknown): unknown => ({ $convert: { input: number, to: "long", onError: number } })

/** The server keeps 15 digits when it converts a double, so a whole one is converted through int64. */
const toDecimal = (number: unknown): unknown => ({
  $toDecimal: when({ $eq: [{ $trunc: number }, number] }, throughInt64(number), number)
})

/** Another program may have stored anything, and a filter can meet the documents of other models. */
const ifNumber = (expression: unknown, convert: (number: string) => unknown): unknown =>
  using({ stored: expression }, ({ stored }) => when({ $isNumber: stored }, convert(stored)))

export const asDouble = (number: unknown): unknown => ({ $convert: { input: number, to: "double", onError: null } })

/** A value in the form that the server's sums need. A scaled number is converted back to its unit. */
export const amountOf = ({ expression, node, isNormal }: Computed & Pick<Compiled, "isNormal">): Amount | Refusal => {
  const nodes = valueNodes(node)
  const units = nodes.map(unitOf)
  const [unit] = units
  if (unit === undefined || units.some((other) => typeof other !== typeof unit || String(other) !== String(unit))) {
    const converted = nodes.some((each) => each.kind === "converted") ? ", through a transformation" : ""
    const forms = [...new Set(nodes.map(storedName))].join(" or ") || "null"
    return refuse(`It is stored as ${forms}${converted}, so the server cannot calculate with its values`)
  }
  const kind = BigDecimal.isBigDecimal(unit) ? "decimal" : (typeof unit as "number" | "bigint")
  if (isNormal || kind === "number") return { kind, expression }
  if (BigDecimal.isBigDecimal(unit) && unit.scale === 0)
    return {
      kind,
      expression: ifNumber(expression, (number) => when(hasType(number, "decimal"), number, toDecimal(number)))
    }
  const whole = ifNumber(expression, (number) => ({ $toDecimal: throughInt64(number) }))
  return { kind, expression: kind === "bigint" ? whole : { $multiply: [whole, decimal.write(unit as never)] } }
}

export const toBigDecimal = (value: unknown): BigDecimal.BigDecimal =>
  typeof value === "bigint" ? BigDecimal.fromBigInt(value) : (value as BigDecimal.BigDecimal)

/** The operand as a number of the kind, which is its own or "decimal". */
export const asKind = (kind: NumberKind, operand: Compiled): Compiled | Refusal =>
  whenAccepted(amountOf(operand), ({ kind: own, expression: amount }) => {
    const { given, memory, isNormal } = operand
    const expression = own === "number" && !isNormal ? ifNumber(amount, asDouble) : amount
    const normal = { node: nullable(numberNode(kind)), isNormal: true }
    if (given && kind === "number") return { ...operand, ...normal, expression: new Double(given.value as number) }
    if (given) {
      // The server would round a constant to 15 digits.
      const exact = own === "decimal" ? given.value : storedDecimal(given.value)
      const value = own === kind ? given.value : exact
      return value === undefined
        ? refuse("A number that is not finite cannot meet a bigint or a BigDecimal")
        : { ...normal, expression: decimal.write(exact as never), memory: () => value, given: { value } }
    }
    const convert = (value: unknown): unknown =>
      isMissing(value)
        ? null
        : own === kind
          ? value
          : own === "number"
            ? fromDouble(value as number)
            : toBigDecimal(value)
    return {
      ...normal,
      expression:
        own === "number" && kind !== own
          ? using({ double: expression }, ({ double }) => when(isFiniteNumber(double), toDecimal(double)))
          : expression,
      memory: (input) => convert(memory(input))
    }
  })

/** The kind that numbers are calculated in when they meet. */
export const commonKind = (operands: ReadonlyArray<Compiled>): NumberKind | Refusal => {
  const amounts = allAccepted(operands.map(amountOf))
  if (isRefusal(amounts)) return amounts
  const [kind = "number", other] = new Set(amounts.map(({ kind }) => kind))
  return other === undefined ? kind : "decimal"
}

const MAX_INDEX = 2 ** 31 - 1

/** The operand as a position, as JavaScript takes one: without its fraction, and with 0 for NaN. */
export const asIndex = (operand: Compiled | Refusal): Compiled | Refusal =>
  whenAccepted(whenAccepted(operand, asNumber), (number) => {
    const index = (value: unknown): unknown =>
      isMissing(value) ? null : Math.trunc(Math.max(Math.min(value as number, MAX_INDEX), -MAX_INDEX)) || 0
    return {
      node: number.node,
      expression: number.given
        ? { $literal: index(number.given.value) }
        : using({ index: number.expression }, ({ index }) =>
            when(
              isOrderedNumber(index),
              { $toInt: { $max: [{ $min: [index, MAX_INDEX] }, -MAX_INDEX] } },
              when({ $isNumber: index }, 0)
            )
          ),
      memory: (input) => index(number.memory(input))
    }
  })

/** The operand, which must be a JavaScript number. */
export const asNumber = (operand: Compiled): Compiled | Refusal =>
  commonKind([operand]) === "number" ? asKind("number", operand) : refuse("Expected a number")
