// The stages that make one row of many: group, bucket and count.

import { Option, Schema } from "effect"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import { decode } from "../../model/codec/decode.ts"
import { encode } from "../../model/codec/encode.ts"
import { unchecked } from "../../model/codec/syncRunner.ts"
import { type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { allAccepted, gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { type ExpressionScope, numberNode } from "../expression/expressions.ts"
import { atPath, presentNodes, valueAt } from "../expression/fieldValues.ts"
import { compareStored } from "../order/compare.ts"
import { hidesTies, mixesIdsAndText, whyUnsortable } from "../order/sortability.ts"
import { accumulate, whyIncomparable } from "./accumulators.ts"
import {
  type CompiledStages,
  type Computed,
  documentOf,
  eachField,
  expressionsOf,
  fieldOf,
  fieldsOf,
  nameFault,
  neverAbsent,
  nullable,
  oneOf,
  planFor,
  scratchFor,
  setting
} from "./rowPlans.ts"
import type { SortingScope } from "./sorting.ts"

const keyAt = (path: unknown, { row, run }: ExpressionScope): Computed | Refusal =>
  whenAccepted(valueAt(row, path, run), (value) => {
    const why = whyIncomparable(value.node)
    return why ? atPath(why, path) : neverAbsent(value, run)
  })

/** What the rows of one group, or of one partition of a window, have in common. */
export const keyOf = (by: unknown, around: ExpressionScope): Computed | Refusal => {
  if (by === null) return { expression: null, node: planFor(Schema.Null) }
  if (typeof by === "string") return keyAt(by, around)
  if (!isPlain(by) || Object.keys(by).length === 0)
    return refuse("A group's key is a path, an object of paths, or null for one group of all rows")
  return whenAccepted(
    eachField(by, (path) => keyAt(path, around)),
    (parts) => ({ expression: expressionsOf(parts), node: documentOf(fieldsOf(parts)) })
  )
}

/** One row for each key; in the order of the keys if `sorted`. */
export const group = (
  around: SortingScope,
  key: Computed | Refusal,
  sorted: boolean,
  fields: unknown = {}
): CompiledStages | Refusal => {
  const scratch = scratchFor(around.row, "_group")
  const named = eachField(fields, (term) => accumulate(term, { ...around, scratch }))
  if (isRefusal(key)) return isRefusal(named) ? gather(key, named) : key
  if (isRefusal(named)) return named
  const taken = named.find(([name]) => name === "key" || name === "_id")
  if (taken) return refuse("The group's key has this name. Choose another", [taken[0]])
  const finished = named.flatMap(([name, { finish }]) => (finish ? [[name, finish(`$${name}`)] as const] : []))
  return {
    stages: [
      ...setting(scratch.fields),
      { $group: { _id: key.expression, ...expressionsOf(named) } },
      ...setting(Object.fromEntries(finished)),
      ...(sorted ? [{ $sort: { _id: 1 } }] : [])
    ],
    row: documentOf([fieldOf("key", key.node, "_id"), ...fieldsOf(named)])
  }
}

const whyNoRanges = (nodes: ReadonlyArray<Node>, { text }: ExpressionScope): Refusal | undefined => {
  if (nodes.some((node) => storedCoreOf(node).kind === "list"))
    return refuse("An array has many values, and a row goes into one bucket. Unwind it first")
  return nodes.some(hidesTies) || mixesIdsAndText(nodes)
    ? refuse("Equal values can be stored differently here, so the server could put them in different buckets")
    : whyUnsortable(nodes, text)
}

/** The node, taking any value of its type where it lists its values: ratings of 1 to 5 have their last boundary at 6. */
const beyondLiterals = (node: Node): Node =>
  oneOf(
    presentNodes(node).map((each) =>
      each.kind === "scalar" && each.literals && each.form.kind !== "constant"
        ? { ...each, is: (value: unknown) => typeof value === typeof each.literals?.[0] }
        : each
    )
  )

/** The stored forms of the boundaries. Like the operand of a range, a boundary need not pass the field's checks. */
const boundariesOf = (given: unknown, node: Node, { run, text }: ExpressionScope): ReadonlyArray<unknown> | Refusal => {
  if (!Array.isArray(given) || given.length < 2)
    return refuse("Expected at least two boundaries: where the first bucket begins, and where each one ends")
  const each = Array.from(given, (boundary, at) => {
    // All but the last come back as keys.
    const last = at === given.length - 1
    const stored = encode(last ? beyondLiterals(node) : node, boundary, unchecked(run), 0)
    const read = isRefusal(stored) || last ? stored : decode(node, stored, run)
    return isRefusal(read) ? gather(undefined, read, at) : stored
  })
  return whenAccepted(allAccepted<unknown>(each), (stored) => {
    const unsorted = stored.findIndex((boundary, at) => at > 0 && !(compareStored(stored[at - 1], boundary, text) < 0))
    return unsorted === -1
      ? stored
      : refuse("Expected a boundary above the one before it. Sort them, without repeats", [unsorted])
  })
}

/** The lower boundary of the bucket that a row is in; null if it is in none. */
export const bucketKey = (path: unknown, given: unknown, around: ExpressionScope): Computed | Refusal => {
  const value = valueAt(around.row, path, around.run)
  if (isRefusal(value)) return value
  const nodes = presentNodes(value.node)
  const why = whyNoRanges(nodes, around)
  if (why) return atPath(why, path)
  const node = oneOf(nodes.map((each) => (each.kind === "scalar" ? { ...each, checks: undefined } : each)))
  const boundaries = boundariesOf(given, node, around)
  if (isRefusal(boundaries)) return gather(undefined, boundaries, "boundaries")
  const branch = (operator: string, operand: unknown, key: unknown): Doc => ({
    case: { [operator]: ["$$value", { $literal: operand }] },
    // biome-ignore lint/suspicious/noThenProperty: it is the server's word
    then: { $literal: key }
  })
  // `None` can be stored as an ordinary value, such as 0. Absent, null and NaN are below every boundary.
  const none = encode(value.node, Option.none(), around.run, 0)
  const branches = [
    ...(isRefusal(none) || none == null ? [] : [branch("$eq", none, null)]),
    ...boundaries.map((boundary, at) => branch("$lt", boundary, boundaries[at - 1] ?? null))
  ]
  return {
    expression: { $let: { vars: { value: value.expression }, in: { $switch: { branches, default: null } } } },
    node: nullable(node)
  }
}

/** The row of a count, from the array that holds the one row of `$count`, or none. */
export const countRow = (name: string, rows: string): Doc => ({ [name]: { $sum: `${rows}.count` } })

export const COUNTING: Doc = { $count: "count" }

/** `$count` alone gives no row where the count is 0. */
export const count = (name: unknown = "count"): CompiledStages | Refusal =>
  nameFault(name) ?? {
    stages: [{ $facet: { rows: [COUNTING] } }, { $project: countRow(name as string, "$rows") }],
    row: documentOf([fieldOf(name as string, numberNode("number"))])
  }
