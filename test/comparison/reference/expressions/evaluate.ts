// What an expression means.
import { leafOf } from "../../cases.ts"
import {
  computed,
  type Expression,
  elementsOf,
  type FunctionName,
  isConverted,
  keyAt,
  kindOf,
  kindOfValue,
  numeric,
  slotsOf
} from "../../expressions.ts"
import { type Found, reach } from "../paths.ts"
import { type Collator, compare } from "../values.ts"
import { dateAdd, dateDiff, datePart, startOf } from "./dates.ts"
import { binary, orderOfDecimals, significant, toBigInt, toDecimal, unary } from "./numbers.ts"

/** The row, and the element of each function around the expression. */
type Scopes = ReadonlyArray<Found>

interface Context {
  readonly expression: Expression
  readonly scopes: Scopes
  readonly collator: Collator
}

type Meaning = (values: Array<any>, context: Context) => any

const isConstant = ({ op }: Expression) => op === "constant" || op === "list"
const isNumeric = (value: unknown) => numeric.includes(kindOfValue(value))

/** A missing operand makes the result null. */
const strict =
  (meaning: Meaning): Meaning =>
  (values, context) =>
    values.some((value) => value == null) ? null : meaning(values, context)

const plainly = (compute: (...input: Array<any>) => unknown): Meaning =>
  strict((values, { expression }) => compute(...values, ...(expression.settings ?? [])))

/** The order of a value of one expression and a value of another, or undefined if they have none. */
const orderOf = (a: any, b: any, [left, right]: ReadonlyArray<Expression>, collator: Collator) => {
  if (isNumeric(a) && isNumeric(b) && (typeof a !== "number" || typeof b !== "number")) {
    const [x, y] = [toDecimal(a, isConstant(left!)), toDecimal(b, isConstant(right!))]
    return x && y ? orderOfDecimals(x, y) : Math.sign(x ? -b : a) || undefined
  }
  const slots = [left!, right!].flatMap((side) => (kindOf(side) === "list" ? elementsOf(side) : slotsOf(side)))
  // An ObjectId counts as its text.
  const isEncoded = slots.some((slot) => isConverted(slot) && !leafOf(slot)!.name.startsWith("objectId"))
  return compare(computed.text, a, b, isEncoded ? undefined : collator)
}

const equal = (a: any, b: any, { expression, collator }: Context): boolean =>
  Object.is(a, b) || orderOf(a, b, expression.operands, collator) === 0

const ordered =
  (test: (order: number) => boolean): Meaning =>
  ([a, b], { expression, collator }) =>
    test(orderOf(a, b, expression.operands, collator) ?? Number.NaN)

const branch = (value: any, from: Expression, { expression }: Context) =>
  value != null && kindOf(expression) === "decimal" ? toDecimal(value, isConstant(from)) : value

const exactly = (decimal: any, { expression }: Context) =>
  decimal && (kindOf(expression) === "bigint" ? toBigInt(significant(decimal)) : significant(decimal))

const arithmetic = strict((values, context) => {
  const { op, operands, settings = [] } = context.expression
  const [onNumbers, onDecimals] = (binary[op] ?? unary[op]) as ReadonlyArray<(...input: Array<any>) => unknown>
  if (kindOf(context.expression) === "number") return onNumbers!(...values, ...settings)
  const decimals = values.map((value, at) => toDecimal(value, isConstant(operands[at]!)))
  return decimals.includes(null) ? null : exactly(onDecimals!(...decimals, ...settings), context)
})

const sumOf: Meaning = ([list], context) => {
  const present = [...(list ?? [])].filter((element) => element != null)
  if (kindOf(context.expression) === "number") return present.reduce((sum, x) => sum + x, 0)
  const add = (sum: any, x: any) => significant(binary.add![1](sum, toDecimal(x, false)!)!)
  return exactly(present.reduce(add, toDecimal(0n, true)), context)
}

/** Of those that tie under a collation, the first. */
const extreme = (direction: 1 | -1): Meaning =>
  strict(([list], { expression: { operands }, collator }) =>
    [...list]
      .filter((element) => element != null && !Number.isNaN(element))
      .reduce(
        (best, x) =>
          best === null || orderOf(x, best, [operands[0]!, operands[0]!], collator)! * direction > 0 ? x : best,
        null
      )
  )

const onElement =
  ({ expression: { operands }, scopes, collator }: Context) =>
  (value: unknown) =>
    evaluate(operands[1]!, [...scopes, { slot: elementsOf(operands[0]!)[0]!, value }], collator)

const meanings: Record<FunctionName, Meaning> = {
  eq: ([a, b], context) => equal(a, b, context),
  ne: ([a, b], context) => !equal(a, b, context),
  gt: ordered((order) => order > 0),
  gte: ordered((order) => order >= 0),
  lt: ordered((order) => order < 0),
  lte: ordered((order) => order <= 0),
  and: (tests) => tests.every(Boolean),
  or: (tests) => tests.some(Boolean),
  not: ([test]) => !test,
  cond: (values, context) =>
    branch(values[values[0] ? 1 : 2], context.expression.operands[values[0] ? 1 : 2]!, context),
  ifNull: ([a, b], context) =>
    branch(a, context.expression.operands[0]!, context) ?? branch(b, context.expression.operands[1]!, context),
  add: arithmetic,
  subtract: arithmetic,
  multiply: arithmetic,
  divide: arithmetic,
  mod: arithmetic,
  abs: arithmetic,
  floor: arithmetic,
  ceil: arithmetic,
  round: arithmetic,
  concat: plainly((...parts) => parts.join("")),
  lower: plainly((text) => text.toLowerCase()),
  upper: plainly((text) => text.toUpperCase()),
  trim: plainly((text) => text.trim()),
  length: plainly((text) => text.length),
  substring: plainly((text, start, end) => text.substring(start, end).replace(/\p{Surrogate}/gu, "")),
  split: plainly((text, separator) => text.split(separator)),
  datePart: plainly(datePart),
  startOf: plainly(startOf),
  dateAdd: plainly(dateAdd),
  dateDiff: plainly(dateDiff),
  size: ([list]) => [...(list ?? [])].length,
  map: strict(([list], context) => [...list].map((element) => onElement(context)(element) ?? null)),
  filter: strict(([list], context) => [...list].filter(onElement(context))),
  at: plainly((list, index) => list.at(index) ?? null),
  slice: plainly((list, start, end) => list.slice(start, end)),
  includes: ([list, value], context) => [...(list ?? [])].some((element) => equal(element, value, context)),
  sumOf,
  minOf: extreme(-1),
  maxOf: extreme(1)
}

/** Gives undefined for an absent value. */
export const evaluate = (expression: Expression, scopes: Scopes, collator: Collator): any => {
  const { op, operands, scope, path } = expression
  if (op === "constant") return expression.value
  if (op === "field") return path ? reach(scopes[scope!]!, path)[0]?.value : scopes[scope!]!.value
  const values = (op === "map" || op === "filter" ? operands.slice(0, 1) : operands).map((operand) =>
    evaluate(operand, scopes, collator)
  )
  if (op === "list") return values
  if (op === "object") return Object.fromEntries(values.map((value, at) => [keyAt(at), value]))
  return meanings[op](values, { expression, scopes, collator })
}

/** The result with its slot, which for branches of two types is that of the branch taken. */
export const resultOf = (expression: Expression, row: Found, collator: Collator): Found => {
  const { op, operands } = expression
  const value = evaluate(expression, [row], collator)
  if ((op !== "cond" && op !== "ifNull") || ["decimal", "date"].includes(kindOf(expression)) || value == null)
    return { slot: slotsOf(expression)[0]!, value }
  const first = evaluate(operands[0]!, [row], collator)
  const taken = operands.at((op === "cond" ? first : first != null) ? -2 : -1)!
  return { slot: { shape: resultOf(taken, row, collator).slot.shape, presence: "required" }, value }
}
