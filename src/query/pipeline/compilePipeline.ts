import { Predicate as Is } from "effect"
import type { CollationOptions } from "mongodb"
import { asDoc, type Doc } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { LayoutKey, layoutFor, type Model } from "../../model/definition.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { gather, isRefusal, Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import type { ExpressionScope } from "../expression/expressions.ts"
import { compileFilter } from "../filter/filter.ts"
import { geoNear, isNear } from "../filter/geo.ts"
import { textOrderOf } from "../order/collation.ts"
import { and, isAlways, never, type Predicate, raw as rawFilter } from "../predicate/predicate.ts"
import { toMongo } from "../predicate/toMongo.ts"
import { compileSort } from "../sort.ts"
import { count, group } from "./grouping.ts"
import { lookup } from "./joins.ts"
import { addFields, keyIn, project, raw, unwind } from "./reshaping.ts"
import { type CompiledStages, freeKey, pathsOf } from "./rowPlans.ts"
import { isRecorded, type Stage, StagesKey } from "./stages.ts"

/** The documents that a pipeline, or one of its lookups, may read. */
interface Source {
  readonly layout: Layout
  readonly scope: Predicate
  /** That of the call, or else of the model that the pipeline starts from. It holds in lookups too. */
  readonly collation: CollationOptions | undefined
  /** The scope of the repository that a lookup names. */
  readonly scopeOf: (lookup: Stage) => Predicate
}

interface CompiledPipeline extends CompiledStages {
  /** The filter that it opens with, scope included: what an index can serve. */
  readonly opening: Predicate
  /** Whether the rows are still the model's documents. */
  readonly whole: boolean
}

/** The model of the repository service that a lookup names. */
export const lookedUp = ({ name, args: [service] }: Stage): Model | undefined =>
  name === "lookup" && Is.hasProperty(service, "key") && Is.hasProperty(service, "model")
    ? Is.hasProperty(service.model, LayoutKey)
      ? (service.model as Model)
      : undefined
    : undefined

/** Every lookup of a pipeline, those inside lookups too. */
export const lookupsIn = (stages: ReadonlyArray<Stage>): ReadonlyArray<Stage> =>
  stages.filter(lookedUp).flatMap((stage) => {
    const inner = stage.args[2]
    return [stage, ...(isRecorded(inner) ? lookupsIn(inner[StagesKey]) : [])]
  })

export const hasText = (filter: Doc): boolean => keyIn(filter, ["$text"]) !== undefined

const matching = (predicate: Predicate): ReadonlyArray<Doc> => {
  const query = toMongo(predicate)
  return Object.keys(query).length === 0 ? [] : [{ $match: query }]
}

const match = ({ row, run }: ExpressionScope, filter: unknown, { collation }: Source): CompiledStages | Refusal =>
  whenAccepted(compileFilter(pathsOf(row), filter, run, { collation }), ({ predicate, query }) =>
    hasText(query)
      ? refuse("Where.text uses an index, so it belongs in the stage that opens a pipeline, outside any lookup")
      : { stages: matching(predicate), row }
  )

/**
 * A key whose stored order differs from its decoded order, such as one with a default, is sorted by a temporary field.
 */
const sort = ({ row, run }: ExpressionScope, order: unknown, { collation }: Source): CompiledStages | Refusal => {
  const keys = compileSort(pathsOf(row), order ?? null, run, collation)
  if (isRefusal(keys)) return new Refusal(keys.issues.map((issue) => ({ ...issue, path: issue.path.slice(1) })))
  const copies: Doc = {}
  const spec = new Map<string, 1 | -1>()
  for (const [at, { stored, direction, computed }] of keys.entries()) {
    const key = computed ? freeKey(row, `_sort_${at}`) : stored
    if (computed) copies[key] = computed.expression
    spec.set(key, direction)
  }
  // An object would move a stored name like "2024" to the front.
  const sorting = { $sort: [...spec.keys()].some((key) => /^\d+$/.test(key)) ? spec : Object.fromEntries(spec) }
  const names = Object.keys(copies)
  return { row, stages: names.length > 0 ? [{ $set: copies }, sorting, { $unset: names }] : spec.size ? [sorting] : [] }
}

const slice = ({ row }: ExpressionScope, name: "skip" | "limit", rows: unknown): CompiledStages | Refusal => {
  if (!Number.isSafeInteger(rows) || (rows as number) < 0) return refuse("Expected a whole number, 0 or more")
  // The server refuses a limit of 0.
  return { row, stages: name === "limit" && rows === 0 ? matching(never) : [{ [`$${name}`]: rows }] }
}

const join = (
  { row, run, text }: ExpressionScope,
  stage: Stage,
  source: Source,
  scoped: boolean
): CompiledStages | Refusal => {
  const [, options, pipeline] = stage.args
  const model = lookedUp(stage)
  if (model === undefined) return refuse("Expected the service of a repository, as Repository.Service makes it")
  if (pipeline !== undefined && !(isRecorded(pipeline) && pipeline.model === model))
    return refuse("Expected a pipeline on the model that is looked up")
  const layout = layoutFor(model)
  const target = { ...source, layout, scope: source.scopeOf(stage) }
  const stages = pipeline?.[StagesKey] ?? []
  const inner = follow(target, stages, 0, { row: layout.root, run, text, search: undefined }, scoped)
  if (isRefusal(inner)) return inner
  const opened = { row: inner.row, stages: [...matching(target.scope), ...unstamp(layout), ...inner.stages] }
  return lookup(row, options, { collection: layout.collection, root: layout.root, inner: opened }, run)
}

const step = (around: ExpressionScope, stage: Stage, source: Source, scoped: boolean): CompiledStages | Refusal => {
  const [first, second] = stage.args
  switch (stage.name) {
    case "match":
      return match(around, first, source)
    case "sort":
      return sort(around, first, source)
    case "skip":
    case "limit":
      return slice(around, stage.name, first)
    case "group":
      return group(around, first, second)
    case "project":
      return project(around, first, second)
    case "addFields":
      return addFields(around, first)
    case "unwind":
      return unwind(around, first, second)
    case "lookup":
      return join(around, stage, source, scoped)
    case "count":
      return count(first)
    case "raw":
      return raw(first, second, scoped)
  }
}

const KEEPING_ROWS: ReadonlyArray<Stage["name"]> = ["match", "sort", "skip", "limit"]
/** After these stages, a row no longer has the score or the distance of a search. */
const LOSING_SEARCH: ReadonlyArray<Stage["name"]> = ["group", "count", "raw"]

const keepsRows = ({ name }: Stage): boolean => KEEPING_ROWS.includes(name)

/** Compiles the stages from `start` on. The path of an issue begins with the position and the name of its stage. */
const follow = (
  source: Source,
  all: ReadonlyArray<Stage>,
  start: number,
  first: ExpressionScope,
  insideScope: boolean
): CompiledStages | Refusal => {
  const scoped = insideScope || !isAlways(source.scope)
  const stages: Array<Doc> = []
  let around = first
  let refusal: Refusal | undefined
  for (const [at, stage] of [...all.entries()].slice(start)) {
    const next = step(around, stage, source, scoped)
    if (isRefusal(next)) {
      refusal = gather(refusal, next, at, stage.name)
      // Without its rows, later stages cannot be checked.
      if (!keepsRows(stage)) break
    } else {
      stages.push(...next.stages)
      around = { ...around, row: next.row, search: LOSING_SEARCH.includes(stage.name) ? undefined : around.search }
    }
  }
  return refusal ?? { stages, row: around.row }
}

/** A record at the top of a model would read the stamp as one of its entries. */
const unstamp = ({ stamp, upgrades, documents }: Layout): ReadonlyArray<Doc> =>
  stamp && upgrades.length > 0 && documents.some(({ rest, inline }) => rest.length > 0 || inline)
    ? [{ $unset: stamp.name }]
    : []

/** A raw search must stay the first stage, so the scope goes inside it. */
const scopeInside = (stage: Doc | undefined, scope: Predicate): Doc | undefined => {
  const within = (filter: unknown): Doc => toMongo(and([rawFilter(asDoc(filter) ?? { $and: [filter] }), scope]))
  const near = asDoc(stage?.$geoNear)
  if (near) return { $geoNear: { ...near, query: within(near.query ?? {}) } }
  return stage?.$match === undefined ? undefined : { $match: within(stage.$match) }
}

/** A pipeline in stored names and values, inside its scope. */
export const compilePipeline = (source: Source, all: ReadonlyArray<Stage>, run: Runner): CompiledPipeline | Refusal => {
  const { layout, scope, collation } = source
  const found = all.findIndex(({ name }) => name !== "match")
  const start = found === -1 ? all.length : found
  const filters: Array<Predicate> = []
  let refusal: Refusal | undefined
  const leading = all.slice(0, start).map(({ args }) => args[0])
  const searchesText = leading.some((where) => {
    const filter = compileFilter(layout, where, run)
    return !isRefusal(filter) && hasText(filter.query)
  })
  for (const [at, where] of leading.entries()) {
    // The server orders by one distance, and by none beside a text search.
    const filter = compileFilter(layout, where, run, {
      ordering: !searchesText && !isNear(toMongo(and(filters))),
      collation
    })
    if (isRefusal(filter)) refusal = gather(refusal, filter, at, "match")
    else filters.push(filter.predicate)
  }
  const opening = and([...filters, scope])
  const query = toMongo(opening)
  const search = isNear(query) ? "near" : hasText(query) ? "text" : undefined
  const rest = follow(source, all, start, { row: layout.root, run, text: textOrderOf(collation), search }, false)
  if (isRefusal(rest)) return gather(refusal, rest)
  if (refusal) return refusal
  const whole = all.every(keepsRows)
  const opened = all[0]?.name === "raw" ? scopeInside(rest.stages[0], scope) : undefined
  const head = opened
    ? [opened]
    : search === "near"
      ? geoNear(query, freeKey(layout.root, "_distance"))
      : matching(opening)
  const tail = [...(whole ? [] : unstamp(layout)), ...rest.stages.slice(opened ? 1 : 0)]
  return {
    stages: [...head, ...tail],
    row: rest.row,
    opening: opened?.$match ? rawFilter(opened.$match as Doc) : opening,
    whole
  }
}
