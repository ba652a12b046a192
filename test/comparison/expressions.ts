// An expression as plain data, and the type that docs/expressions.md gives its result.
import { BigDecimal } from "effect"
import { elementOf, type Field, has, type Leaf, leafOf, required, type Slot } from "./cases.ts"
import { leaves } from "./draw/leaves.ts"

export type FunctionName =
  | ("eq" | "ne" | "gt" | "gte" | "lt" | "lte" | "and" | "or" | "not" | "cond" | "ifNull")
  | ("add" | "subtract" | "multiply" | "divide" | "mod" | "abs" | "floor" | "ceil" | "round")
  | ("concat" | "lower" | "upper" | "trim" | "length" | "substring" | "split")
  | ("datePart" | "startOf" | "dateAdd" | "dateDiff")
  | ("size" | "map" | "filter" | "at" | "slice" | "includes" | "sumOf" | "minOf" | "maxOf")

/** The second operand of `map` and `filter` is the body of their function. `list` and `object` are literals. */
export interface Expression {
  readonly op: FunctionName | "field" | "constant" | "list" | "object"
  readonly operands: ReadonlyArray<Expression>
  /** What follows the operands in the call: places, a separator, a unit, a zone. */
  readonly settings?: ReadonlyArray<any>
  /** Of a field: 0 is the row, and n the element of the nth function around it. The empty path is that element. */
  readonly scope?: number
  readonly path?: string
  /** Of a field: given as its path, where the function takes one. */
  readonly bare?: boolean
  readonly value?: any
  /** Of a field or a constant: one for each variant. */
  readonly slots?: ReadonlyArray<Slot>
}

export type Kind = "number" | "bigint" | "decimal" | "text" | "boolean" | "date" | "list" | "other"

export const numeric: ReadonlyArray<Kind> = ["number", "bigint", "decimal"]
export const comparisons = ["eq", "ne", "gt", "gte", "lt", "lte"] as const
export const takesFunction = ({ op }: Expression) => op === "map" || op === "filter"
export const keyAt = (at: number) => `k${at}`

export const slotOf = (leaf: Leaf): Slot => required({ kind: "leaf", leaf })

/** The slots of what functions compute. */
export const computed = {
  number: slotOf(leaves.number),
  bigint: slotOf(leaves.bigInt),
  decimal: slotOf(leaves.bigDecimal),
  text: slotOf(leaves.string),
  boolean: slotOf(leaves.boolean),
  date: slotOf(leaves.date),
  dateTime: slotOf(leaves.dateTime)
}

export const kindOfValue = (value: unknown): Kind => {
  if (BigDecimal.isBigDecimal(value)) return "decimal"
  if (value instanceof Date) return "date"
  return ({ number: "number", bigint: "bigint", string: "text", boolean: "boolean" } as const)[typeof value] ?? "other"
}

export const kindOfSlot = (slot: Slot): Kind => {
  const leaf = leafOf(slot)
  if (!leaf) return elementOf(slot) ? "list" : "other"
  const [kind, another] = new Set(leaf.values.map(kindOfValue))
  return another || (leaf.lift && kind !== "date") ? "other" : kind!
}

/** Stored as something other than the number, text or date that a read gives. */
export const isConverted = (slot: Slot): boolean =>
  (leafOf(slot)?.name !== "tag" &&
    (["unordered", "overlapping", "lossy"] as const).some((trait) => has(slot, trait))) ||
  /^(objectId|uuid|pythonUuid|dateFromMillis|durationFromMillis|redacted)$/.test(leafOf(slot)?.name ?? "")

export const isDateTime = (slot: Slot) => kindOfSlot(slot) === "date" && leafOf(slot)!.lift !== undefined

/** The order of a set is not defined, and so neither is that of an array made from it. */
export const isLoose = ({ shape }: Slot) => shape.kind === "set" || (shape.kind === "array" && shape.loose === true)

export const elementsOf = (list: Expression) => slotsOf(list).map((slot) => elementOf(slot)!)

const content = (slot: Slot) => required(slot.shape)

const arrayOf = (elements: ReadonlyArray<Slot>, source: Expression) =>
  elements.map((of) => required({ kind: "array", of: content(of), loose: slotsOf(source).some(isLoose) }))

const widest = (kinds: ReadonlyArray<Kind>): Slot =>
  kinds.every((kind) => kind === kinds[0]) ? computed[kinds[0]!] : computed.decimal

/** Every slot that the result can come from. A null constant has none. */
export const slotsOf = (expression: Expression): ReadonlyArray<Slot> => {
  const { op, operands, slots } = expression
  const [first, second] = operands as [Expression, Expression]
  switch (op) {
    case "field":
    case "constant":
      return slots!
    case "cond":
    case "ifNull": {
      const branches = operands.slice(-2).flatMap(slotsOf)
      const kinds = new Set(branches.map(kindOfSlot))
      const areNumbers = kinds.size > 1 && [...kinds].every((kind) => numeric.includes(kind))
      if (areNumbers) return [computed.decimal]
      // Dates take the type of the first.
      const first = branches.find((slot) => kindOfSlot(slot) === "date" && !isConverted(slot))
      return branches.map((slot) => content(kindOfSlot(slot) === "date" && !isConverted(slot) ? first! : slot))
    }
    case "add":
    case "subtract":
    case "multiply":
    case "mod":
    case "abs":
    case "floor":
    case "ceil":
    case "round":
      return [widest(operands.map(kindOf))]
    case "divide":
      return [widest(["number", ...operands.map(kindOf)])]
    case "sumOf":
      return [widest(elementsOf(first).map(kindOfSlot))]
    case "length":
    case "size":
    case "datePart":
    case "dateDiff":
      return [computed.number]
    case "concat":
    case "lower":
    case "upper":
    case "trim":
    case "substring":
      return [computed.text]
    case "split":
      return arrayOf([computed.text], first)
    case "startOf":
    case "dateAdd":
      return slotsOf(first).map((slot) => (isDateTime(slot) ? computed.dateTime : computed.date))
    case "map":
      return arrayOf(slotsOf(second), first)
    case "filter":
    case "slice":
      return arrayOf(elementsOf(first), first)
    case "list":
      return arrayOf(operands.flatMap(slotsOf), first)
    case "at":
    case "minOf":
    case "maxOf":
      return elementsOf(first).map(content)
    case "object": {
      const choices = operands.map(slotsOf)
      return Array.from({ length: Math.max(...choices.map(({ length }) => length)) }, (_, nth) => {
        const field = (from: ReadonlyArray<Slot>, at: number): Field => ({
          shape: from[nth % from.length]!.shape,
          presence: "optionalNullable",
          name: keyAt(at),
          stored: keyAt(at)
        })
        return required({ kind: "struct", fields: choices.map(field) })
      })
    }
    default:
      return [computed.boolean]
  }
}

export const kindOf = (expression: Expression): Kind => {
  const [kind = "other", another] = new Set(slotsOf(expression).map(kindOfSlot))
  return another ? "other" : kind
}

export const call = (op: Expression["op"], operands: ReadonlyArray<Expression>, ...settings: Array<unknown>) => ({
  op,
  operands,
  settings
})

export const constant = (value: unknown, slot: Slot | undefined = computed[kindOfValue(value)]): Expression => ({
  op: "constant",
  operands: [],
  value,
  slots: value === null ? [] : [content(slot!)]
})

/** The expression and all below it. */
export const nodesIn = (expression: Expression): Array<Expression> => [
  expression,
  ...expression.operands.flatMap(nodesIn)
]

export const readsNoField = (expression: Expression) => nodesIn(expression).every(({ op }) => op !== "field")
