// Follows the stages of a pipeline, each on the plan of the rows that the one before it gives.

import type { Doc } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { layoutFor } from "../../model/definition.ts"
import { gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { compileFilter } from "../filter/filter.ts"
import { geoNear, isNear } from "../filter/geo.ts"
import { textOrderOf } from "../order/collation.ts"
import { and, isAlways, never, type Predicate, raw as rawFilter } from "../predicate/predicate.ts"
import { toMongo } from "../predicate/toMongo.ts"
import { facet, hasFacet } from "./facets.ts"
import { bucketKey, COUNTING, count, countRow, group, keyOf } from "./grouping.ts"
import { graphLookup } from "./joins/graphLookup.ts"
import { type Joined, lookup } from "./joins/lookup.ts"
import { deletedFault } from "./joins/references.ts"
import { joinedModel, refinementOf } from "./joins/targets.ts"
import { afterUnion, union } from "./joins/union.ts"
import { hasText, matching, openingOf, type Source, scopeAround, unstamp } from "./opening.ts"
import { mustBeFirst, placeFault, raw } from "./rawStages.ts"
import { addFields, project, replaceRoot, unwind } from "./reshaping.ts"
import { type CompiledStages, freeKey, pathsOf, stageOptions, wholeNumber } from "./rowPlans.ts"
import { type SortingScope, sort } from "./sorting.ts"
import { isRecorded, type Stage } from "./stages.ts"
import { window } from "./windows.ts"

export interface CompiledPipeline extends CompiledStages {
  /** The filter that it opens with, scope included: what an index can serve. */
  readonly opening: Predicate
  /** Whether the rows are still the model's documents. */
  readonly whole: boolean
}

const isScoped = ({ scope, insideScope }: Source): boolean => insideScope === true || !isAlways(scope)

const firstScope = ({ layout, collation }: Source, run: Runner, search?: SortingScope["search"]): SortingScope => ({
  row: layout.root,
  run,
  text: textOrderOf(collation),
  collation,
  search
})

const match = ({ row, run, collation }: SortingScope, filter: unknown): CompiledStages | Refusal =>
  whenAccepted(compileFilter(pathsOf(row), filter, run, { collation }), ({ predicate, query }) =>
    hasText(query)
      ? refuse(
          "Where.text uses an index, so it belongs in the stage that opens a pipeline, outside any lookup or facet"
        )
      : { stages: matching(predicate), row }
  )

const slice = ({ row }: SortingScope, name: "skip" | "limit" | "sample", given: unknown): CompiledStages | Refusal =>
  whenAccepted(wholeNumber(given, 0), (size) => ({
    row,
    // The server refuses a limit or a sample of 0.
    stages: name !== "skip" && size === 0 ? matching(never) : [{ [`$${name}`]: name === "sample" ? { size } : size }]
  }))

/** The documents of the repository that a stage names. */
const targetOf = (stage: Stage, source: Source): Source | Refusal => {
  const pipeline = stage.args[2]
  const model = joinedModel(stage)
  if (model === undefined) return refuse("Expected the service of a repository, as Repository.Service makes it")
  if (pipeline !== undefined && !(isRecorded(pipeline) && pipeline.model === model))
    return refuse("Expected a pipeline on the model that is looked up")
  return { ...source, layout: layoutFor(model), scope: source.scopeOf(stage), insideScope: isScoped(source) }
}

const nestingFault = ({ insideFacet }: Source, stages: ReadonlyArray<Doc>): Refusal | undefined =>
  insideFacet && hasFacet(stages)
    ? refuse(
        "Inside a facet, the server allows no facet in a lookup or a union, and no count except at the end of a lookup. Use group, or join before the facet"
      )
    : undefined

/** What a lookup does with the matches of each row. */
const lookedUp = (target: Source, all: ReadonlyArray<Stage>, run: Runner): Joined | Refusal => {
  const inner = follow(target, all, 0, firstScope(target, run), !target.insideFacet)
  if (isRefusal(inner)) return inner
  const [first] = inner.stages
  const leads = first !== undefined && mustBeFirst(first)
  const head = leads ? scopeAround(first, target.scope) : matching(target.scope)
  const stages = [...head, ...unstamp(target.layout), ...inner.stages.slice(leads ? 1 : 0)]
  const last = all.at(-1)
  // Where `count` cannot have its `$facet`, its row for 0 is made after the lookup.
  const counted = target.insideFacet && last?.name === "count" ? String(last.args[0] ?? "count") : undefined
  const joined: Joined =
    counted === undefined
      ? { row: inner.row, opening: head.length, stages }
      : {
          row: inner.row,
          opening: head.length,
          stages: [...stages.slice(0, -2), COUNTING],
          finish: (rows) => [countRow(counted, rows)]
        }
  return nestingFault(target, joined.stages) ?? joined
}

const join = (around: SortingScope, stage: Stage, target: Source): CompiledStages | Refusal => {
  const [, options] = stage.args
  if (stage.name === "graphLookup") return graphLookup(around, options, target)
  if (stage.name === "lookup")
    return whenAccepted(lookedUp(target, refinementOf(stage), around.run), (inner) =>
      lookup(around, options, target.layout, inner)
    )
  const inner =
    whenAccepted(stageOptions("union", options ?? {}, ["withDeleted"]), deletedFault) ??
    compilePipeline(target, refinementOf(stage), around.run)
  if (isRefusal(inner)) return inner
  const stages = inner.whole ? [...inner.stages, ...unstamp(target.layout)] : inner.stages
  return nestingFault(target, stages) ?? union(around, target.layout.collection, { row: inner.row, stages })
}

/** `opens` says that no server stage need come before this one. */
const step = (around: SortingScope, stage: Stage, source: Source, opens: boolean): CompiledStages | Refusal => {
  const [first, second, third] = stage.args
  switch (stage.name) {
    case "match":
      return match(around, first)
    case "sort":
      return sort(around, first, stage.tieBreaker)
    case "skip":
    case "limit":
    case "sample":
      return slice(around, stage.name, first)
    case "group":
      return group(around, keyOf(first, around), stage.tieBreaker !== undefined, second)
    case "bucket":
      return group(around, bucketKey(first, second, around), true, third)
    case "window":
      return window(around, first, second)
    case "facet":
      return facet(first, (branch) => follow({ ...source, insideFacet: true }, branch, 0, around, false))
    case "project":
      return project(around, first, second)
    case "addFields":
      return addFields(around, first)
    case "unwind":
      return unwind(around, first, second)
    case "replaceRoot":
      return replaceRoot(around, first)
    case "lookup":
    case "graphLookup":
    case "union":
      return whenAccepted(targetOf(stage, source), (target) => join(around, stage, target))
    case "count":
      return count(first)
    case "raw":
      return whenAccepted(
        raw(first, second, isScoped(source)),
        (compiled) => placeFault(compiled.stages, opens, !isAlways(source.scope)) ?? compiled
      )
  }
}

const KEEPING_ROWS: ReadonlyArray<Stage["name"]> = ["match", "sort", "skip", "limit", "sample"]
/** After these stages, a row no longer has the score or the distance of a search. */
const LOSING_SEARCH: ReadonlyArray<Stage["name"]> = ["group", "bucket", "facet", "union", "count", "raw"]

const keepsRows = ({ name }: Stage): boolean => KEEPING_ROWS.includes(name)

/** Compiles the stages from `start` on. The path of an issue begins with the position and the name of its stage. */
const follow = (
  source: Source,
  all: ReadonlyArray<Stage>,
  start: number,
  first: SortingScope,
  opens: boolean
): CompiledStages | Refusal => {
  const stages: Array<Doc> = []
  let around = first
  let refusal: Refusal | undefined
  for (const [at, stage] of [...all.entries()].slice(start)) {
    const next = step(around, stage, source, opens && stages.length === 0)
    if (isRefusal(next)) {
      const united = all.slice(0, at).some(({ name }) => name === "union")
      refusal = gather(refusal, united ? afterUnion(next) : next, at, stage.name)
      // Without its rows, later stages cannot be checked.
      if (!keepsRows(stage)) break
    } else {
      stages.push(...next.stages)
      around = { ...around, row: next.row, search: LOSING_SEARCH.includes(stage.name) ? undefined : around.search }
    }
  }
  return refusal ?? { stages, row: around.row }
}

/** A pipeline in stored names and values, inside its scope. */
export const compilePipeline = (source: Source, all: ReadonlyArray<Stage>, run: Runner): CompiledPipeline | Refusal => {
  const { layout, scope } = source
  const { length, filter, refusal } = openingOf(source, all, run)
  const opening = and([filter, scope])
  const query = toMongo(opening)
  const search = isNear(query) ? "near" : hasText(query) ? "text" : undefined
  const opens = matching(filter).length === 0 && !source.insideFacet
  const rest = follow(source, all, length, firstScope(source, run, search), opens)
  if (isRefusal(rest)) return gather(refusal, rest)
  if (refusal) return refusal
  const whole = all.every(keepsRows)
  const [first] = rest.stages
  // A raw filter may be a text search, which must be first too.
  const leads = first !== undefined && (mustBeFirst(first) || (all[0]?.name === "raw" && first.$match !== undefined))
  const head = leads
    ? scopeAround(first, scope)
    : search === "near"
      ? geoNear(query, freeKey(layout.root, "_distance"))
      : matching(opening)
  return {
    stages: [...head, ...(whole ? [] : unstamp(layout)), ...rest.stages.slice(leads ? 1 : 0)],
    row: rest.row,
    opening: leads && head[0]?.$match ? rawFilter(head[0].$match as Doc) : opening,
    whole
  }
}
