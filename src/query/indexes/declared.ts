// Translates the indexes that a model declares into the form that the server takes.

import type { CollationOptions } from "mongodb"
import type { Doc } from "../../model/bson/values.ts"
import { immediateRunner } from "../../model/codec/syncRunner.ts"
import { layoutFor, type Model } from "../../model/definition.ts"
import { type Index, indexedPath } from "../../model/indexTypes.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { joinPath, type Route, singleRoute } from "../../model/plan/paths.ts"
import { gather, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { compileFilter } from "../filter/filter.ts"
import { and, or, type Predicate, test } from "../predicate/predicate.ts"
import { toMongo } from "../predicate/toMongo.ts"
import { indexFault, isIdIndex, partialFault } from "./rules.ts"
import { timeSeriesFault } from "./timeSeriesRules.ts"

/** An index in stored names, as `createIndexes` takes it. */
export interface StoredIndex {
  readonly name: string
  readonly key: ReadonlyMap<string, unknown>
  readonly unique?: boolean
  readonly sparse?: boolean
  readonly hidden?: boolean
  readonly partialFilterExpression?: Doc
  readonly expireAfterSeconds?: number
  readonly collation?: CollationOptions
  readonly weights?: Readonly<Record<string, number>>
  readonly default_language?: string
  readonly language_override?: string
  /** Only another program's index has one. */
  readonly wildcardProjection?: Doc
}

/** One expression serves as the filter for live documents and as the partial filter of unique indexes, so that the one can use the other. */
export const liveFilter = ({ deleted }: Layout): Predicate | undefined =>
  deleted &&
  (deleted.marks.role === "deletedFlag"
    ? test("$in", [null, false], deleted.stored)
    : test("$eq", null, deleted.stored))

// The paths were checked when the model was made.
const storedKey = (layout: Layout, key: string): string => {
  const path = indexedPath(key)
  return joinPath(
    path === "" ? "" : (singleRoute(layout.resolve(path)) as Route).stored,
    path === key ? undefined : "$**"
  )
}

/** By default the server takes any field called `language` for the language of the text, and refuses other values there. */
export const NO_LANGUAGE_FIELD = "_text_language"

const textOptions = (layout: Layout, { weights, language, languageField }: Index): Partial<StoredIndex> => ({
  // A text index cannot take on the default collation of its collection.
  collation: { locale: "simple" },
  ...(weights && {
    weights: Object.fromEntries(
      Object.entries(weights).flatMap(([path, weight]) =>
        weight === undefined ? [] : [[storedKey(layout, path), weight]]
      )
    )
  }),
  ...(language !== undefined && { default_language: language }),
  language_override: languageField === undefined ? NO_LANGUAGE_FIELD : storedKey(layout, languageField)
})

/** A time series alone has no index on its id, so there one can be declared. */
const isBuiltIn = ({ timeseries }: Layout, key: StoredIndex["key"]): boolean => !timeseries && isIdIndex(key)

const storedIndex = (layout: Layout, index: Index): StoredIndex | Refusal => {
  const fault = indexFault(layout, index)
  if (fault) return fault
  const { tenant } = layout
  const declared = Object.entries(index.keys).map(([path, kind]): [string, unknown] => [storedKey(layout, path), kind])
  if (isBuiltIn(layout, new Map(declared))) return { name: "_id_", key: new Map([["_id", 1]]) }
  const key = new Map(
    index.unique && tenant && !declared.some(([path]) => path === tenant.stored)
      ? [[tenant.stored, 1], ...declared]
      : declared
  )
  if (index.expireAfterSeconds !== undefined && key.size > 1)
    return refuse("A TTL index has one key, and a unique index also has the tenant. Declare two indexes")
  const where =
    index.where === undefined ? undefined : compileFilter(layout, index.where, immediateRunner, { asWritten: true })
  if (isRefusal(where)) return gather(undefined, where, "where")
  const live = index.unique ? liveFilter(layout) : undefined
  // Every document has the tenant, so it must not count as a key that a sparse index finds.
  const optional = declared.filter(([path]) => declared.length === 1 || path !== tenant?.stored)
  // An index cannot be both sparse and partial.
  const sparseAsPartial = index.sparse && (live !== undefined || where !== undefined || key.size > optional.length)
  const present = sparseAsPartial ? or(optional.map(([path]) => test("$exists", true, path))) : undefined
  const partial = toMongo(and([where?.predicate, live, present].filter((filter) => filter !== undefined)))
  const inexpressible = partialFault(partial)
  if (inexpressible) return gather(undefined, inexpressible, "where")
  const options = {
    unique: index.unique || undefined,
    sparse: (index.sparse && !sparseAsPartial) || undefined,
    hidden: index.hidden || undefined,
    partialFilterExpression: Object.keys(partial).length > 0 ? partial : undefined,
    expireAfterSeconds: index.expireAfterSeconds,
    collation: index.collation
  }
  const stored = {
    name: index.name ?? [...key].flat().join("_"),
    key,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined)),
    ...(isText({ key }) && textOptions(layout, index))
  }
  const inSeries = layout.timeseries && timeSeriesFault(layout, layout.timeseries, stored)
  return inSeries ? refuse(inSeries) : stored
}

export const isText = ({ key }: Pick<StoredIndex, "key">): boolean => [...key.values()].includes("text")

/** The indexes that a model declares, in stored names, less the one on the id that every collection has. */
export const declaredIndexes = (model: Model): ReadonlyArray<StoredIndex> | Refusal => {
  const indexes: Array<StoredIndex> = []
  let refusal: Refusal | undefined
  for (const [at, declared] of (model.options.indexes ?? []).entries()) {
    const index = storedIndex(layoutFor(model), declared)
    if (isRefusal(index)) refusal = gather(refusal, index, "indexes", at)
    else if (isText(index) && indexes.some(isText))
      refusal = gather(refusal, refuse("A collection has one text index. Put all its paths in one"), "indexes", at)
    else if (declared.name !== undefined && indexes.some(({ name }) => name === declared.name))
      refusal = gather(refusal, refuse("Another index has this name"), "indexes", at, "name")
    else if (!isBuiltIn(layoutFor(model), index.key)) indexes.push(index)
  }
  return refusal ?? indexes
}
