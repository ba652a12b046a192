import { Where } from "effect-mongo-repo"
import { type Condition, type ConditionName, elementOf, type Slot, slotsAt } from "../cases.ts"
import { type Arguments, argumentsOf } from "./adapter.ts"
import { functionOfRow } from "./expressions.ts"

const conditions: Record<ConditionName, (input: Arguments, condition: Condition, model: any) => unknown> = {
  at: ({ path, parts }) => ({ [path!]: parts[0] }),
  fields: ({ parts }) => Object.assign({}, ...parts),
  all: () => Where.all,
  and: ({ parts }) => Where.and(...parts),
  or: ({ parts }) => Where.or(...parts),
  not: ({ parts }) => Where.not(parts[0]),
  elemMatch: ({ parts }) => Where.elemMatch(parts[0]),
  expr: (_, { expression }, model) => Where.expr(model, functionOfRow(expression!)),
  is: ({ values }) => values[0],
  eq: ({ values }) => Where.eq(values[0]),
  ne: ({ values }) => Where.ne(values[0]),
  in: ({ values }) => Where.in(values),
  notIn: ({ values }) => Where.notIn(values),
  exists: ({ operands }) => Where.exists(operands[0]),
  gt: ({ bounds }) => Where.gt(bounds[0]),
  gte: ({ bounds }) => Where.gte(bounds[0]),
  lt: ({ bounds }) => Where.lt(bounds[0]),
  lte: ({ bounds }) => Where.lte(bounds[0]),
  between: ({ bounds }) => Where.between(bounds[0], bounds[1]),
  startsWith: ({ operands }) => Where.startsWith(operands[0], operands[1]),
  endsWith: ({ operands }) => Where.endsWith(operands[0], operands[1]),
  contains: ({ operands }) => Where.contains(operands[0], operands[1]),
  regex: ({ operands }) => Where.regex(operands[0]),
  hasElement: ({ values }) => Where.contains(values[0]),
  containsAll: ({ values }) => Where.containsAll(values),
  size: ({ operands }) => Where.size(operands[0])
}

/** As a test on an element, a plain object is a filter on its fields, so there a whole value needs `Where.eq`. */
export const whereOf = (condition: Condition, slot: Slot, model: unknown, onElement = false): any => {
  const { op, path, parts = [] } = condition
  const inner = path ? slotsAt(slot, path)[0]! : op === "elemMatch" ? elementOf(slot)! : slot
  const made = parts.map((part) => whereOf(part, inner, model, op === "elemMatch" || (onElement && !path)))
  return conditions[
    op === "is" && onElement && (slot.shape.kind !== "leaf" || /^(json|unknown)$/.test(slot.shape.leaf.name))
      ? "eq"
      : op
  ](argumentsOf(slot, condition, made), condition, model)
}
