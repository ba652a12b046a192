import { Schema } from "effect"
import { isPlain } from "../../model/bson/values.ts"
import { type Node, someNode, storedCoreOf } from "../../model/plan/nodes.ts"
import { gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { amountOf, type ExpressionScope, numberNode, subjectOf } from "../expression/expressions.ts"
import { atPath, presentNodes, valueAt } from "../expression/fieldValues.ts"
import { isTerm, TermKey } from "../expression/terms.ts"
import { whyUnsortable } from "../order/sortability.ts"
import {
  type CompiledStages,
  type Computed,
  documentOf,
  eachField,
  expressionsOf,
  fieldOf,
  fieldsOf,
  listOf,
  nameFault,
  neverAbsent,
  nullable,
  oneOf,
  planFor
} from "./rowPlans.ts"

const extreme = (operator: string, { expression, node }: Computed): Computed | Refusal => {
  const nodes = presentNodes(node)
  if (nodes.some((each) => storedCoreOf(each).kind === "list"))
    return refuse(`An array has no order for ${operator}. Unwind it first`)
  return whyUnsortable([node]) ?? { expression: { [`$${operator}`]: expression }, node: nullable(oneOf(nodes)) }
}

const accumulate = (term: unknown, around: ExpressionScope): Computed | Refusal => {
  if (!isTerm(term) || term[TermKey] !== "accumulator")
    return refuse("Expected an accumulator: sum, avg, min, max, count, first, last or push")
  const { operator, operands } = term
  if (operator === "count") return { expression: { $sum: 1 }, node: numberNode("number") }
  const subject = subjectOf(operands[0], around)
  if (isRefusal(subject)) return subject
  if (operator === "min" || operator === "max") return extreme(operator, subject)
  if (operator === "sum" || operator === "avg") {
    return whenAccepted(amountOf(subject), ({ kind, expression }) => ({
      expression: { [`$${operator}`]: expression },
      node: operator === "sum" ? numberNode(kind) : nullable(numberNode(kind === "bigint" ? "decimal" : kind))
    }))
  }
  const { expression, node } = neverAbsent(subject, around.run)
  return { expression: { [`$${operator}`]: expression }, node: operator === "push" ? listOf(node) : node }
}

/** Whether equal values can be stored in different ways, which the server would put in different groups. */
const varies = (root: Node): boolean =>
  someNode(
    root,
    (node) =>
      node.kind === "document" ||
      (node.kind === "list" && (node.unordered || someNode(node, ({ kind }) => kind === "fallback")))
  )

const keyAt = (path: unknown, { row, run }: ExpressionScope): Computed | Refusal =>
  whenAccepted(valueAt(row, path, run), (value) =>
    varies(value.node)
      ? atPath(
          refuse("Equal subdocuments or sets can be stored differently, and would not share a group. Name their parts"),
          path
        )
      : neverAbsent(value, run)
  )

const keyOf = (by: unknown, around: ExpressionScope): Computed | Refusal => {
  if (by === null) return { expression: null, node: planFor(Schema.Null) }
  if (typeof by === "string") return keyAt(by, around)
  if (!isPlain(by) || Object.keys(by).length === 0)
    return refuse("A group's key is a path, an object of paths, or null for one group of all rows")
  return whenAccepted(
    eachField(by, (path) => keyAt(path, around)),
    (parts) => ({ expression: expressionsOf(parts), node: documentOf(fieldsOf(parts)) })
  )
}

export const group = (around: ExpressionScope, by: unknown, fields: unknown = {}): CompiledStages | Refusal => {
  const key = keyOf(by, around)
  const named = eachField(fields, (term) => accumulate(term, around))
  if (isRefusal(key)) return isRefusal(named) ? gather(key, named) : key
  if (isRefusal(named)) return named
  const taken = named.find(([name]) => name === "key" || name === "_id")
  if (taken) return refuse("The group's key has this name. Choose another", [taken[0]])
  return {
    stages: [{ $group: { _id: key.expression, ...expressionsOf(named) } }],
    row: documentOf([fieldOf("key", key.node, "_id"), ...fieldsOf(named)])
  }
}

/** `$count` alone gives no row where the count is 0. */
export const count = (name: unknown = "count"): CompiledStages | Refusal =>
  nameFault(name) ?? {
    stages: [{ $facet: { rows: [{ $count: "count" }] } }, { $project: { [name as string]: { $sum: "$rows.count" } } }],
    row: documentOf([fieldOf(name as string, numberNode("number"))])
  }
