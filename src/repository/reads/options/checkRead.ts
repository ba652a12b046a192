// Validates the filter and options of a read, and translates them to stored names.

import { Effect } from "effect"
import type { CollationOptions } from "mongodb"
import type { DatabaseError, Validation } from "../../../Errors.ts"
import { type Doc, isPlain } from "../../../model/bson/values.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { issuePath, singleRoute } from "../../../model/plan/paths.ts"
import { gather, isRefusal, Refusal, refuse } from "../../../model/refusal.ts"
import { compileSelect, type Projection, projectionSpec } from "../../../query/select/projection.ts"
import { compileSort, type SortKey, sortSpec } from "../../../query/sort.ts"
import { knownOptions, runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import type { Operation } from "../../middleware/operation.ts"
import { nearestFirst, type Selection, scopedFilter, selectionOf, traceQuery } from "../../selection.ts"
import { optionRules } from "./optionRules.ts"

/** A validated read, translated to stored names. */
export interface Reading extends Selection {
  readonly sort: ReadonlyArray<SortKey>
  readonly projection: Projection
  /** The caller's options. */
  readonly given: Doc
}

export const QUERY_OPTIONS: ReadonlyArray<string> = ["maxTimeMS", "collation", "hint", "readPreference"]
export const ROW_OPTIONS: ReadonlyArray<string> = [...QUERY_OPTIONS, "sort", "select", "onUnreadable"]
export const FIND_OPTIONS: ReadonlyArray<string> = [...ROW_OPTIONS, "skip", "limit", "batchSize"]

const INDEX_KINDS: ReadonlyArray<unknown> = [1, -1, "text", "2dsphere", "hashed"]

const hintOf = (layout: Layout, hint: unknown): string | Doc | Refusal | undefined => {
  if (hint === undefined || (typeof hint === "string" && hint !== "")) return hint
  const keys = isPlain(hint) ? Object.entries(hint) : []
  if (keys.length === 0 || keys.some(([, kind]) => !INDEX_KINDS.includes(kind)))
    return refuse("Expected the name of an index, or its keys, like { total: -1 }")
  const stored = new Map<string, unknown>()
  for (const [path, kind] of keys) {
    const route = singleRoute(layout.resolve(path))
    if (isRefusal(route)) return gather(undefined, route, ...issuePath(path))
    stored.set(route.stored, kind)
  }
  return Object.fromEntries(stored)
}

const DRIVER_OPTIONS: ReadonlyArray<string> = [...QUERY_OPTIONS, "skip", "limit", "batchSize"]

/** The options that go to the driver as they are, checked; with the issues of any option that has a rule. */
export const driverOptions = ({ layout }: Pick<Call, "layout">, given: Doc): Doc | Refusal => {
  const options: Doc = {}
  let refusal: Refusal | undefined
  for (const key of Object.keys(given)) {
    const value = key === "hint" ? hintOf(layout, given.hint) : given[key]
    const fault = value === undefined ? undefined : optionRules.get(key)?.(value)
    if (fault !== undefined || isRefusal(value))
      refusal = gather(refusal, isRefusal(value) ? value : refuse(fault ?? ""), key)
    else if (value !== undefined && DRIVER_OPTIONS.includes(key)) options[key] = value
  }
  // The driver would send an undefined setting as null.
  if (isPlain(options.collation))
    options.collation = Object.fromEntries(Object.entries(options.collation).filter(([, each]) => each !== undefined))
  return refusal ?? options
}

/** The reads that are one `find` command, which `Where.near` can order. */
const ORDERED_BY_FIND: ReadonlyArray<Operation["name"]> = ["find", "findOne", "stream", "explain"]

const compileRead = (
  call: Call,
  where: unknown,
  options: unknown,
  known: ReadonlyArray<string>,
  run: Runner
): Reading | Refusal => {
  const given = knownOptions(options, known)
  if (isRefusal(given)) return given
  const passed = driverOptions(call, given)
  const collation = (isRefusal(passed) ? undefined : passed.collation) as CollationOptions | undefined
  const ordering = ORDERED_BY_FIND.includes(call.operation.name) && given.sort === undefined
  const predicate = scopedFilter(call, where, run, { ordering, collation })
  const sort = compileSort(call.layout, given.sort, run, collation)
  const projection = compileSelect(call.layout, given.select)
  if (isRefusal(predicate) || isRefusal(sort) || isRefusal(projection) || isRefusal(passed)) {
    return new Refusal([predicate, sort, projection, passed].flatMap((part) => (isRefusal(part) ? part.issues : [])))
  }
  // `afterFind` hooks take whole values, so with one the whole document is fetched.
  const needed = hasHooks(call, "afterFind") ? { ...projection, paths: undefined } : projection
  if (sort.length > 0) passed.sort = sortSpec(sort)
  if (needed.paths) passed.projection = projectionSpec(needed)
  const nearest =
    call.operation.name === "page" && sort.length === 0 ? nearestFirst(call, where, run, { collation }) : undefined
  return { ...selectionOf(predicate, passed), sort, nearest, projection: needed, given }
}

/** Validates the filter and options of a read before anything is sent. */
export const checkRead = (
  call: Call,
  where: unknown,
  options: unknown,
  known: ReadonlyArray<string>
): Effect.Effect<Reading, Validation> => runWalk(call, (run) => compileRead(call, where, options, known, run))

export const prepareRead = (
  call: Call,
  where: unknown,
  options: unknown,
  known: ReadonlyArray<string>
): Effect.Effect<Reading, Validation | DatabaseError> =>
  Effect.flatMap(checkRead(call, where, options, known), (reading) => traceQuery(call, reading))
