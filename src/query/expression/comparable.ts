// Brings two operands into one stored form, in which the server compares them as the program does.

import { encode } from "../../model/codec/encode.ts"
import { immediateRunner, unchecked } from "../../model/codec/syncRunner.ts"
import { coreOf, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { allAccepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { byCodePoint } from "../order/collation.ts"
import { compareStored, compareValues } from "../order/compare.ts"
import { hidesTies, whyUnordered } from "../order/sortability.ts"
import { nullable, oneOf } from "../pipeline/rowPlans.ts"
import { asDouble, asKind, commonKind, isOrderedNumber, unitOf } from "./amounts.ts"
import { type Compiled, type Context, hasType, hasValue, textNode, using, when } from "./compiled.ts"
import { storedName, valueNodes } from "./fieldValues.ts"
import { asInstant, asText, isBoolean, isInstant, isText, millisOf } from "./operands.ts"
import { storedAlike } from "./storedForms.ts"
import { isTerm } from "./terms.ts"

/** Whether the constants of the language have a stored form of their own that can meet the node's. */
export const isOrdinary = (node: Node): boolean =>
  isText(node) || isInstant(node) || isBoolean(node) || unitOf(node) !== undefined

/** Compiles two operands that will meet, so that a constant is stored as the other operand is. */
export const pairOf = (
  left: unknown,
  right: unknown,
  context: Context,
  first: (value: unknown, context: Context, like?: Node) => Compiled | Refusal = context.operand
): readonly [Compiled, Compiled] | Refusal => {
  const likeOf = (other: Compiled | Refusal): Node | undefined => (isRefusal(other) ? undefined : other.node)
  if (isTerm(right) && !isTerm(left) && first === context.operand) {
    const second = context.operand(right, context)
    return allAccepted([first(left, context, likeOf(second)), second]) as readonly [Compiled, Compiled] | Refusal
  }
  const one = first(left, context)
  return allAccepted([one, context.operand(right, context, likeOf(one))]) as readonly [Compiled, Compiled] | Refusal
}

export interface Comparable {
  /** An operand in the common form, with null for a missing one. */
  readonly convert: (operand: Compiled) => Compiled | Refusal
  /** The order of two converted values that are there: NaN if they have none. */
  readonly compare: (left: unknown, right: unknown) => number
  /** The server's test that a converted value has a place in the order. */
  readonly isOrdered: (expression: unknown) => unknown
  /** Set where only equality is known. */
  readonly unordered?: Refusal | undefined
  readonly holdsText?: boolean
}

/** A decimal has no infinity and no NaN in the program, but a number that has still compares with it. */
const asComparableDecimal = (operand: Compiled): Compiled | Refusal => {
  const isNotFinite = (value: unknown): boolean => typeof value === "number" && !Number.isFinite(value)
  if (commonKind([operand]) !== "number") return asKind("decimal", operand)
  if (operand.given) return asKind(isNotFinite(operand.given.value) ? "number" : "decimal", operand)
  const double = asKind("number", operand) as Compiled
  const exact = (expression: unknown): Compiled => asKind("decimal", { ...double, expression }) as Compiled
  const { node, memory } = exact(double.expression)
  return {
    node,
    isNormal: true,
    expression: using({ inexact: double.expression }, ({ inexact }) => ({
      $ifNull: [exact(inexact).expression, inexact]
    })),
    memory: (input) => memory(input) ?? double.memory(input)
  }
}

/** Only a number that is not finite meets one of another type here. */
const compareNumbers = (left: unknown, right: unknown): number =>
  typeof left === typeof right ? compareValues(left, right) : typeof left === "number" ? left : -(right as number)

const isObjectId = (node: Node): boolean => node.kind === "scalar" && node.form.kind === "objectId"

const idsAsText = (operand: Compiled): Compiled | Refusal =>
  valueNodes(operand.node).some(isObjectId)
    ? {
        expression: using({ id: operand.expression }, ({ id }) =>
          when(hasType(id, "objectId"), { $toString: id }, when(hasType(id, "string"), id))
        ),
        node: nullable(textNode),
        isNormal: true,
        memory: (input) => operand.memory(input) ?? null
      }
    : asText(operand)

const isPrimitive = (node: Node): boolean => isText(node) || isBoolean(node) || typeof unitOf(node) === "number"

const numbersAsDoubles = (operand: Compiled): Compiled => ({
  ...operand,
  expression: using({ value: operand.expression }, ({ value }) => when({ $isNumber: value }, asDouble(value), value))
})

/** Values of one stored form that is no ordinary one, such as two UUIDs, compare as they are stored. */
const asStored = (nodes: ReadonlyArray<Node>, { text }: Context): Comparable | Refusal => {
  const [first] = nodes as readonly [Node]
  const names = [...new Set(nodes.map(storedName))].join(" and ")
  if (nodes.some((node) => storedCoreOf(node).kind !== "scalar"))
    return refuse("A subdocument, an array or untyped data compares only with null. Compare its parts")
  if (!nodes.every((node) => storedAlike(first, node)))
    return refuse(`The server cannot compare these: they are stored as ${names}, or through different transformations`)
  const unordered = whyUnordered(first, text)
  const stored = storedCoreOf(first)
  const hasSpellings = stored.kind === "scalar" && stored.form.kind === "decimalText"
  if (hasSpellings || (coreOf(first).kind === "converted" && (unordered !== undefined || hidesTies(first))))
    return refuse(`It is stored as ${names}, in which equal values may differ. Use an ordinary condition of Where`)
  const write = (value: unknown): unknown => encode(oneOf(nodes), value, unchecked(immediateRunner), 0)
  return {
    convert: (operand) => operand,
    compare: (left, right) => compareStored(write(left), write(right), text),
    isOrdered: hasValue,
    unordered
  }
}

/** How the values of the operands compare. */
export const comparable = (operands: ReadonlyArray<Compiled>, context: Context): Comparable | Refusal => {
  const nodes = operands.flatMap(({ node }) => valueNodes(node))
  const { text, findings } = context
  if (nodes.every((node) => unitOf(node) !== undefined)) {
    return whenAccepted(commonKind(operands), (kind) => ({
      convert: (operand) => (kind === "decimal" ? asComparableDecimal(operand) : asKind(kind, operand)),
      compare: compareNumbers,
      isOrdered: isOrderedNumber
    }))
  }
  if (nodes.every(isInstant))
    return { convert: asInstant, compare: (left, right) => millisOf(left) - millisOf(right), isOrdered: hasValue }
  if (nodes.every(isObjectId)) {
    const compare = (left: unknown, right: unknown): number => compareValues(left, right, byCodePoint)
    return { convert: (operand) => operand, compare, isOrdered: hasValue }
  }
  if (!text.faithful) findings.approximate = true
  const byText = { compare: (left: unknown, right: unknown) => compareValues(left, right, text), isOrdered: hasValue }
  if (nodes.every((node) => isText(node) || isObjectId(node))) return { ...byText, convert: idsAsText, holdsText: true }
  if (!nodes.every(isPrimitive)) return asStored(nodes, context)
  const kindsOf = ({ node }: Compiled): ReadonlyArray<string> =>
    valueNodes(node).map((each) => (isText(each) ? "text" : isBoolean(each) ? "a boolean" : "a number"))
  const [ours = [], theirs = ours] = operands.map(kindsOf)
  if (!ours.some((kind) => theirs.includes(kind))) return refuse(`This compares ${ours[0]} with ${theirs[0]}`)
  const unordered = nodes.every(isBoolean) ? undefined : refuse("Values of different types have no order")
  return { ...byText, convert: numbersAsDoubles, unordered, holdsText: true }
}
