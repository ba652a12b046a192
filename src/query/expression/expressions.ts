import { BigDecimal, DateTime, Option, Schema } from "effect"
import { decimal, storedDecimal } from "../../model/bson/numberForms.ts"
import { isDate } from "../../model/builtins.ts"
import { encode } from "../../model/codec/encode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { coreOf, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { allAccepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import type { TextOrder } from "../order/collation.ts"
import { whyUnordered } from "../order/sortability.ts"
import { isStoredText } from "../order/transformations.ts"
import { type Computed, nullable, oneOf, planFor } from "../pipeline/rowPlans.ts"
import { presentNodes, storedName, valueAt } from "./fieldValues.ts"
import { isTerm, TermKey } from "./terms.ts"

/** What the expressions of a stage can see. */
export interface ExpressionScope {
  readonly row: Node
  readonly run: Runner
  readonly text: TextOrder
  /** The search that opened the pipeline, while its rows still carry their score or distance. */
  readonly search: "text" | "near" | undefined
}

const constants: ReadonlyArray<readonly [is: (value: unknown) => boolean, schema: Schema.Top]> = [
  [(value) => typeof value === "string", Schema.String],
  [(value) => typeof value === "number", Schema.Number],
  [(value) => typeof value === "boolean", Schema.Boolean],
  [(value) => typeof value === "bigint", Schema.BigInt],
  [(value) => value === null, Schema.Null],
  [(value) => isDate(value), Schema.Date],
  [DateTime.isDateTime, Schema.DateTimeUtc],
  [BigDecimal.isBigDecimal, Schema.BigDecimal]
]

const constant = (value: unknown, run: Runner): Computed | Refusal => {
  const schema = constants.find(([is]) => is(value))?.[1]
  if (schema === undefined)
    return refuse("Expected an expression, or a constant: text, a number, a boolean, a date or null")
  const node = planFor(schema)
  const stored = encode(node, value, run, 0)
  return isRefusal(stored) ? stored : { expression: { $literal: stored }, node }
}

const numberSchemas = { number: Schema.Number, bigint: Schema.BigInt, decimal: Schema.BigDecimal }

type NumberKind = keyof typeof numberSchemas

/** A result has none of the checks of its operands: a sum of percentages can pass 100. */
export const numberNode = (kind: NumberKind): Node => planFor(numberSchemas[kind])

export interface Amount {
  readonly kind: NumberKind
  readonly expression: unknown
}

/**
 * The server keeps 15 digits when it converts a double, so a whole number beyond int32, which is stored as a double, is
 * converted through int64.
 */
const toDecimal = (number: unknown): unknown => ({
  $toDecimal: {
    $cond: [{ $eq: [{ $trunc: number }, number] }, { $convert: { input: number, to: "long", onError: number } }, number]
  }
})

/**
 * A value in the form that server arithmetic needs. Exact kinds become decimals, since an int64 that overflows silently
 * turns into a double, and a scaled number is converted back to its unit.
 */
export const amountOf = ({ expression, node }: Computed): Amount | Refusal => {
  const nodes = presentNodes(node)
  const units = nodes.map((each) => (each.kind === "scalar" && each.form.addition ? each.form.read(1) : undefined))
  const [unit] = units
  if (unit === undefined || units.some((other) => typeof other !== typeof unit || String(other) !== String(unit))) {
    const converted = nodes.some((each) => each.kind === "converted") ? ", through a transformation" : ""
    const forms = [...new Set(nodes.map(storedName))].join(" or ")
    return refuse(`It is stored as ${forms}${converted}, so the server cannot calculate with its values`)
  }
  if (typeof unit === "number") return { kind: "number", expression }
  const exact = { $toDecimal: expression }
  if (!BigDecimal.isBigDecimal(unit)) return { kind: "bigint", expression: exact }
  return {
    kind: "decimal",
    expression: unit.scale === 0 ? exact : { $multiply: [exact, decimal.write(unit as never)] }
  }
}

const arithmetic = (
  operator: string,
  operands: ReadonlyArray<unknown>,
  around: ExpressionScope
): Computed | Refusal => {
  if (operands.length !== 2) return refuse(`${operator} takes two operands`)
  const amounts = allAccepted(operands.map((operand) => whenAccepted(expressionOf(operand, around), amountOf)))
  if (isRefusal(amounts)) return amounts
  const kinds = new Set(amounts.map(({ kind }) => kind))
  const shared = kinds.size === 1 ? (amounts[0] as Amount).kind : "decimal"
  const kind = operator === "divide" && shared === "bigint" ? "decimal" : shared
  const [left, right] = amounts.map(({ expression, kind: own }, at) => {
    if (kind === "number" || own !== "number") return expression
    // The server would round a constant to 15 digits.
    const exact = storedDecimal(operands[at])
    return exact ? decimal.write(exact as never) : toDecimal(expression)
  })
  // The server folds constants in every branch, even one not taken, so the divisor itself is replaced by null.
  const second = operator === "divide" ? { $cond: [{ $eq: [right, 0] }, null, right] } : right
  return { expression: { [`$${operator}`]: [left, second] }, node: nullable(numberNode(kind)) }
}

/** The value, if every form that it can be stored in is one that `suits`. */
const storedAs = (suits: (node: Node) => boolean, needs: string, computed: Computed | Refusal): Computed | Refusal => {
  if (isRefusal(computed)) return computed
  const other = presentNodes(computed.node).find((node) => !suits(node))
  return other ? refuse(`It is stored as ${storedName(other)}, and ${needs}`) : computed
}

const isText = (node: Node): boolean => storedCoreOf(node).kind === "scalar" && isStoredText(node)

const isInstant = (node: Node): boolean => {
  const stored = storedCoreOf(node)
  return stored.kind === "scalar" && stored.form.types[0] === "date" && whyUnordered(node) === undefined
}

const concat = (operands: ReadonlyArray<unknown>, around: ExpressionScope): Computed | Refusal =>
  whenAccepted(
    allAccepted(
      operands.map((operand) =>
        storedAs(isText, "concat needs text that is stored as it is written", expressionOf(operand, around))
      )
    ),
    (parts) => ({
      expression: { $concat: parts.map(({ expression }) => expression) },
      node: nullable(planFor(Schema.String))
    })
  )

const isList = (node: Node): boolean =>
  node.kind === "list" || (node.kind === "converted" && node.transparent && isList(coreOf(node.inner)))

const size = ({ expression, node }: Computed): Computed | Refusal =>
  presentNodes(node).every(isList)
    ? { expression: { $size: { $ifNull: [expression, []] } }, node: numberNode("number") }
    : refuse("size needs an array or a set")

const DATE_UNITS: ReadonlyArray<unknown> = ["year", "quarter", "month", "week", "day", "hour", "minute"]

const startOf = (date: Computed | Refusal, unit: unknown, zone: unknown = "UTC"): Computed | Refusal => {
  if (!DATE_UNITS.includes(unit)) return refuse("A unit is year, quarter, month, week, day, hour or minute")
  if (typeof zone !== "string" || Option.isNone(DateTime.zoneFromString(zone)))
    return refuse('Expected a time zone, like "Europe/Oslo" or "+02:00"')
  return whenAccepted(storedAs(isInstant, "startOf needs a date", date), ({ expression, node }) => {
    const dates = presentNodes(node).map((each) => (each.kind === "scalar" ? { ...each, checks: undefined } : each))
    return {
      expression: { $dateTrunc: { date: expression, unit, timezone: { $literal: zone }, startOfWeek: "monday" } },
      node: nullable(oneOf(dates))
    }
  })
}

const measure = (search: "text" | "near", meta: string, around: ExpressionScope): Computed | Refusal =>
  around.search === search
    ? { expression: { $meta: meta }, node: numberNode("number") }
    : refuse(`It needs a pipeline that opens with Where.${search}, and no group, count or raw stage in between`)

/** An operand for which a constant would make no sense, so that text there is a path. */
export const subjectOf = (subject: unknown, around: ExpressionScope): Computed | Refusal =>
  isTerm(subject) ? expressionOf(subject, around) : valueAt(around.row, subject, around.run)

/** An expression, or a plain value, which is data. */
export const expressionOf = (value: unknown, around: ExpressionScope): Computed | Refusal => {
  if (!isTerm(value)) return constant(value, around.run)
  const { operator, operands } = value
  if (value[TermKey] !== "expression") return refuse(`${operator} is an accumulator: it is a whole field of a group`)
  const [first, second, third] = operands
  switch (operator) {
    case "field":
      return valueAt(around.row, first, around.run)
    case "concat":
      return concat(operands, around)
    case "size":
      return whenAccepted(subjectOf(first, around), size)
    case "startOf":
      return startOf(subjectOf(first, around), second, third)
    case "score":
      return measure("text", "textScore", around)
    case "distance":
      return measure("near", "geoNearDistance", around)
    default:
      return arithmetic(operator, operands, around)
  }
}
