// The sort stage, and the sorts inside a window or an accumulator.

import type { CollationOptions } from "mongodb"
import { storedCoreOf } from "../../model/plan/nodes.ts"
import { crossesList } from "../../model/plan/paths.ts"
import { allAccepted, isRefusal, Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import type { ExpressionScope } from "../expression/expressions.ts"
import { atPath, presentNodes, valueAlong } from "../expression/fieldValues.ts"
import { compileSort, type SortKey } from "../sort.ts"
import { type CompiledStages, pathsOf, type Scratch, scratchFor } from "./rowPlans.ts"
import type { Stage } from "./stages.ts"

/** What a stage that sorts can see. */
export interface SortingScope extends ExpressionScope {
  readonly collation: CollationOptions | undefined
}

const keysOf = ({ row, run, collation }: SortingScope, order: unknown): ReadonlyArray<SortKey> | Refusal => {
  const keys = compileSort(pathsOf(row), order ?? null, run, collation)
  return isRefusal(keys) ? new Refusal(keys.issues.map((issue) => ({ ...issue, path: issue.path.slice(1) }))) : keys
}

/**
 * A key whose stored order differs from its decoded order, such as one with a default, is sorted by a temporary field.
 */
export const sort = (
  around: SortingScope,
  order: unknown,
  tieBreaker: Stage["tieBreaker"]
): CompiledStages | Refusal => {
  const { row } = around
  const keys = keysOf(around, order)
  if (isRefusal(keys)) return keys
  const last = keys.at(-1)
  if (last === undefined) return { row, stages: [] }
  const copies = scratchFor(row, "_sort")
  const spec = new Map<string, 1 | -1>(
    keys.map(({ stored, direction, computed }) => [computed ? copies.add(computed.expression) : stored, direction])
  )
  if (tieBreaker === "row") spec.set(copies.add("$$ROOT"), 1)
  else if (tieBreaker === "id" && !spec.has("_id")) spec.set("_id", last.direction)
  // An object would move a stored name like "2024" to the front.
  const sorting = { $sort: [...spec.keys()].some((key) => /^\d+$/.test(key)) ? spec : Object.fromEntries(spec) }
  const names = Object.keys(copies.fields)
  return { row, stages: names.length > 0 ? [{ $set: copies.fields }, sorting, { $unset: names }] : [sorting] }
}

/** An order by temporary fields. */
export interface Order {
  /** The fields in which two rows are equal if they tie. */
  readonly keys: ReadonlyArray<string>
  /** The sort by them, and then by the id. */
  readonly sortBy: Readonly<Record<string, 1 | -1>>
}

/** Inside an object, absent ties with null, and an array in untyped data cannot make the server fail. */
export const boxed = (expression: unknown): unknown => ({ value: { $ifNull: [expression, null] } })

const singleValue = (
  { path, routes, computed }: SortKey,
  { run }: SortingScope
): { readonly value: unknown } | Refusal =>
  routes.some(
    (route) => crossesList(route) || presentNodes(route.node).some((node) => storedCoreOf(node).kind === "list")
  )
    ? atPath(refuse("An array has many values, and this sort needs one for each row. Unwind it first"), path)
    : { value: computed?.expression ?? valueAlong(routes, run).expression }

/** The order of `sort`, for a window or for `top`. */
export const orderOf = (around: SortingScope, order: unknown, scratch: Scratch): Order | Refusal => {
  const keys = keysOf(around, order)
  if (isRefusal(keys)) return keys
  if (keys.length === 0) return refuse("Expected at least one path to sort by, like { total: -1 }")
  return whenAccepted(allAccepted(keys.map((key) => singleValue(key, around))), (values) => {
    const names = values.map(({ value }) => scratch.add(boxed(value)))
    const sortBy = Object.fromEntries(names.map((name, at) => [name, (keys[at] as SortKey).direction]))
    return { keys: names, sortBy: { ...sortBy, [scratch.add(boxed("$_id"))]: 1 } }
  })
}

/** Stages after which each row has an `_id` of its own, and stages after which it may not. */
const GIVING_IDS: ReadonlyArray<Stage["name"]> = ["group", "bucket"]
const LOSING_IDS: ReadonlyArray<Stage["name"]> = ["project", "unwind", "union", "replaceRoot", "raw"]

/** The server may order ties and groups anew for each query, so pages would repeat some rows and miss others. */
export const inFixedOrder = (stages: ReadonlyArray<Stage>): ReadonlyArray<Stage> => {
  const at = stages.findLastIndex(({ name }) => name === "sort" || name === "group")
  const stage = stages[at]
  if (stage === undefined) return stages
  const latest = (names: ReadonlyArray<Stage["name"]>): number =>
    stages.slice(0, at + 1).findLastIndex(({ name }) => names.includes(name))
  return stages.with(at, { ...stage, tieBreaker: latest(LOSING_IDS) > latest(GIVING_IDS) ? "row" : "id" })
}
