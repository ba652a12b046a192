// `Update.raw`: a whole patch in MongoDB's own words. Only the fields that the repository keeps are protected.

import { withinDepth } from "../../model/bson/limits.ts"
import type { Doc } from "../../model/bson/values.ts"
import { isPlain } from "../../model/builtins.ts"
import { writeUntyped } from "../../model/codec/untyped.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { expressionOfInstruction, type Instruction, type ServerUpdate, toUpdate } from "./command.ts"

export interface RawPatch {
  /** Update operators, or the stages of a pipeline. */
  readonly update: Doc | ReadonlyArray<Doc>
  readonly arrayFilters: ReadonlyArray<Doc> | undefined
}

const isDocumentList = (value: unknown): value is ReadonlyArray<Doc> =>
  Array.isArray(value) && value.length > 0 && value.every(isPlain)

const pathsOfOperators = (update: unknown): ReadonlyArray<unknown> | Refusal => {
  const entries = isPlain(update) ? Object.entries(update) : []
  if (entries.length === 0 || !entries.every(([operator, fields]) => operator.startsWith("$") && isPlain(fields)))
    return refuse("Update.raw takes update operators, like { $rename: { a: 'b' } }, or the stages of a pipeline")
  return entries.flatMap(([operator, fields]) => [
    ...Object.keys(fields as Doc),
    ...(operator === "$rename" ? Object.values(fields as Doc) : [])
  ])
}

/** The paths that a stage writes; unset if it rebuilds the whole document. */
const pathsOfStage = (stage: Doc): ReadonlyArray<unknown> | undefined => {
  const fields = stage.$set ?? stage.$addFields
  if (Object.keys(stage).length !== 1) return undefined
  if (isPlain(fields)) return Object.keys(fields)
  return stage.$unset === undefined ? undefined : [stage.$unset].flat()
}

const arrayFiltersIn = (options: unknown): ReadonlyArray<Doc> | undefined | Refusal => {
  // `updates.map(Update.raw)` passes an index.
  if (options === undefined || typeof options === "number") return undefined
  if (!isPlain(options) || Object.keys(options).some((key) => key !== "arrayFilters"))
    return refuse("The only option of Update.raw is arrayFilters")
  const filters = withinDepth(() => writeUntyped(options.arrayFilters ?? [], 0))
  if (isRefusal(filters) || isDocumentList(filters)) return filters
  return Array.isArray(filters) && filters.length === 0
    ? undefined
    : refuse("Expected a list of filters", ["arrayFilters"])
}

export const compileRaw = (layout: Layout, given: unknown, options: unknown): RawPatch | Refusal => {
  const update = withinDepth(() => writeUntyped(given, 0))
  if (isRefusal(update)) return update
  const arrayFilters = arrayFiltersIn(options)
  if (isRefusal(arrayFilters)) return arrayFilters
  const kept = [layout.tenant, layout.version, layout.updatedAt].flatMap((field) => field ?? [])
  const stages = isDocumentList(update) ? update.map(pathsOfStage) : undefined
  if (stages && arrayFilters) return refuse("A pipeline takes no arrayFilters", ["arrayFilters"])
  if (stages?.includes(undefined) && (kept.length > 0 || layout.upgrades.length > 0))
    return refuse("This stage could drop the version, the timestamp, the tenant or the stamp. Use $set and $unset")
  const paths = stages ? stages.flatMap((each) => each ?? []) : pathsOfOperators(update)
  if (isRefusal(paths)) return paths
  if (stages && layout.upgrades.length > 0 && paths.includes(layout.stamp?.name))
    return refuse("A pipeline cannot change the stamp, or the upgrades would run again")
  const touched = kept.find(({ stored }) => paths.some((path) => String(path).split(".")[0] === stored))
  return touched
    ? refuse("Not even a raw patch can change this field", [touched.name])
    : { update: update as RawPatch["update"], arrayFilters }
}

/** The raw patch as it is sent, with the instructions that move the version and the timestamp. */
export const rawUpdate = ({ update, arrayFilters }: RawPatch, stamps: ReadonlyArray<Instruction>): ServerUpdate => {
  if (!isDocumentList(update))
    return { update: toUpdate(stamps, update), options: arrayFilters ? { arrayFilters } : {} }
  const $set = Object.fromEntries(stamps.map((stamp) => [stamp.path, expressionOfInstruction(stamp)]))
  return { update: stamps.length === 0 ? update : [...update, { $set }], options: {} }
}
