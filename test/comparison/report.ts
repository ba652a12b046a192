// Prints a case so that a person can repeat it.
import { BigDecimal } from "effect"
import * as Raw from "./bytes.ts"
import {
  type Check,
  type Condition,
  conditionsIn,
  type Edit,
  expressionsIn,
  type Slot,
  slotsAt,
  type World
} from "./cases.ts"
import { type Expression, isDateTime, keyAt, nodesIn, takesFunction } from "./expressions.ts"
import { isGivenAsPath } from "./run/expressions.ts"

export const show = (value: any): string => {
  if (typeof value === "bigint") return `${value}n`
  if (typeof value === "string") return JSON.stringify(value)
  if (typeof value !== "object" || value === null || value instanceof RegExp)
    return Object.is(value, -0) ? "-0" : `${value}`
  if (BigDecimal.isBigDecimal(value)) return `decimal(${value.value}e${-value.scale})`
  if (value instanceof Date) return `date(${+value})`
  if (value instanceof Uint8Array || value instanceof Float32Array) return `bytes(${value.join(", ")})`
  if (value instanceof Set) return `Set${show([...value])}`
  if (value instanceof Map) return `Map${show(Object.fromEntries(value))}`
  if (Array.isArray(value)) return `[${value.map(show).join(", ")}]`
  const entries = Object.entries(value).filter(([, x]) => x !== undefined)
  return `{ ${entries.map(([key, x]) => `${key}: ${show(x)}`).join(", ")} }`
}

const showShape = ({ shape }: Slot): string => {
  switch (shape.kind) {
    case "leaf":
      return shape.leaf.name === "tag" ? show(shape.leaf.values[0]) : shape.leaf.name
    case "struct":
      return `${shape.style ?? ""}{ ${shape.fields.map((field) => `${field.name}: ${showSlot(field)}`).join(", ")} }`
    case "variants":
      return shape.members.map((member) => showShape({ shape: member, presence: "required" })).join(" | ")
    case "tuple":
      return `[${shape.items.map(showSlot).join(", ")}]`
    default: {
      const { kind, of, ...settings } = shape
      const notes = Object.entries(settings).flatMap(([name, x]) => (x === true ? [name] : x ? [x] : []))
      return `${kind}(${[showSlot(of), ...notes].join(", ")})`
    }
  }
}

const showSlot = (slot: Slot): string => {
  const fallback = slot.fallback === undefined ? "" : `, ${show(slot.fallback)}`
  const text = slot.presence === "required" ? showShape(slot) : `${slot.presence}(${showShape(slot)}${fallback})`
  return slot.role === "immutable" || slot.role === "computed" ? `${slot.role}(${text})` : text
}

/** The element of the nth function is `en`. */
const showExpression = (expression: Expression, depth = 0): string => {
  const { op, operands, settings = [], scope, path, value, slots } = expression
  if (op === "constant") return slots!.some(isDateTime) ? `dateTime(${+value})` : show(value)
  if (op === "field") return scope === 0 ? `field(${show(path)})` : `e${scope}${path ? `.field(${show(path)})` : ""}`
  const shown = operands.map((operand, at) => {
    if (at === 1 && takesFunction(expression)) return `(e${depth + 1}) => ${showExpression(operand, depth + 1)}`
    return isGivenAsPath(expression, at) ? show(operand.path) : showExpression(operand, depth)
  })
  if (op === "list") return `[${shown.join(", ")}]`
  if (op === "object") return `({ ${shown.map((text, at) => `${keyAt(at)}: ${text}`).join(", ")} })`
  return `${op}(${[...shown, ...settings.map(show)].join(", ")})`
}

const showEdits = (edits: ReadonlyArray<Edit>): string =>
  `{ ${edits.map((edit) => `${edit.path}: ${showOperator(edit)}`).join(", ")} }`

const showOperator = ({
  op,
  operands = [],
  parts = [],
  edits,
  options,
  expression
}: Omit<Edit, "op" | "path"> & { op: string }): string => {
  if (expression) return `${op}(${showExpression(expression)})`
  const more = [...(edits ? [showEdits(edits)] : []), ...(options ? [show(options)] : [])]
  return op === "is"
    ? show(operands[0])
    : `${op}(${[...operands.map(show), ...parts.map(showCondition), ...more].join(", ")})`
}

const showCondition = (condition: Condition): string =>
  condition.op === "at" ? `{ ${condition.path}: ${showCondition(condition.parts![0]!)} }` : showOperator(condition)

const showCheck = ({ op, id, path, filter, sort, limit, collation, edits, expression }: Check): string => {
  const parts = [
    id !== undefined && show(id),
    path,
    expression && showExpression(expression),
    filter && showCondition(filter),
    sort && `sort ${show(Object.fromEntries(sort))}`,
    limit && `limit ${limit}`,
    collation && `collation ${show(collation)}`,
    edits && showEdits(edits)
  ]
  return `${op}(${parts.filter(Boolean).join(", ")})`
}

export const reproduction = ({ root, options, documents, spareId }: World, check: Check): Array<string> => [
  `model   ${showSlot(root)} ${Object.keys(options).length > 0 ? show(options) : ""}`,
  ...documents.map(({ raw, value, created }) => (created ? `created ${show(value)}` : `stored  ${Raw.print(raw)}`)),
  `call    ${showCheck(check)}${check.edits ? `, on copies with ids like ${Raw.print(spareId(0).raw)}` : ""}`
]

const kindOf = ({ shape, presence }: Slot): string => {
  const kind =
    shape.kind === "leaf" ? shape.leaf.name : "of" in shape ? `${shape.kind}(${kindOf(shape.of)})` : shape.kind
  return presence === "required" ? kind : `${presence}(${kind})`
}

/** The operators of a check and the kinds of its fields, by which failures are grouped. */
export const signature = ({ root }: World, check: Check): string => {
  const { filter, sort = [], path, edits = [] } = check
  const nodes = expressionsIn(check).flatMap(nodesIn)
  const on = (op: string, slots: ReadonlyArray<Slot>) => `${op} ${[...new Set(slots.map(kindOf))].join("|")}`
  const tests = filter ? conditionsIn(filter, [root]).filter(({ operands }) => operands) : []
  return [
    ...tests.map(({ op, slots }) => on(op, slots)),
    ...[...sort.map(([by]) => by), ...(path ? [path] : [])].map((by) => on("by", slotsAt(root, by))),
    ...edits.map((edit) => on(edit.op, slotsAt(root, edit.path))),
    ...new Set(nodes.flatMap(({ op, slots }) => (op === "constant" ? [] : op === "field" ? on(op, slots!) : op)))
  ].join(", ")
}
