import type { CollationOptions } from "mongodb"
import { layoutFor, type Model } from "../model/definition.ts"
import { type Index, indexedPath } from "../model/indexTypes.ts"
import type { Layout } from "../model/layout.ts"
import { gather, Refusal, refuse } from "../model/refusal.ts"
import { joinPath, type Route, single } from "../model/routes.ts"
import { immediate } from "../model/run.ts"
import type { Doc } from "../model/values.ts"
import { compileFilter } from "./filter.ts"
import { and, type Predicate, test } from "./predicate.ts"
import { toMongo } from "./toMongo.ts"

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
  return joinPath(path === "" ? "" : (single(layout.resolve(path)) as Route).stored, path === key ? undefined : "$**")
}

const storedIndex = (layout: Layout, index: Index): StoredIndex | Refusal => {
  const { tenant } = layout
  const declared = Object.entries(index.keys).map(([path, kind]): [string, unknown] => [storedKey(layout, path), kind])
  const key = new Map(
    index.unique && tenant && !declared.some(([path]) => path === tenant.stored)
      ? [[tenant.stored, 1], ...declared]
      : declared
  )
  const where = index.where === undefined ? undefined : compileFilter(layout, index.where, immediate)
  if (where instanceof Refusal) return gather(undefined, where, "where")
  const stray = Object.keys(index.weights ?? {}).find((path) => single(layout.resolve(path)) instanceof Refusal)
  if (stray !== undefined) return refuse("Unknown path", ["weights", stray])
  const live = index.unique ? liveFilter(layout) : undefined
  // An index cannot be both sparse and partial, and a compound one that begins with the tenant is never sparse.
  const sparseAsPartial = index.sparse && (live !== undefined || key.size > declared.length)
  const filters = [
    where?.predicate,
    live,
    ...(sparseAsPartial ? declared.map(([path]) => test("$exists", true, path)) : [])
  ]
  const partial = filters.filter((filter) => filter !== undefined)
  const options = {
    unique: index.unique || undefined,
    sparse: (index.sparse && !sparseAsPartial) || undefined,
    hidden: index.hidden || undefined,
    partialFilterExpression: partial.length > 0 ? toMongo(and(partial)) : undefined,
    expireAfterSeconds: index.expireAfterSeconds,
    collation: index.collation,
    weights:
      index.weights &&
      Object.fromEntries(Object.entries(index.weights).map(([path, weight]) => [storedKey(layout, path), weight])),
    default_language: index.language
  }
  return {
    name: index.name ?? [...key].flat().join("_"),
    key,
    ...Object.fromEntries(Object.entries(options).filter(([, value]) => value !== undefined))
  }
}

/** The indexes that a model declares, in stored names. */
export const declaredIndexes = (model: Model): ReadonlyArray<StoredIndex> | Refusal => {
  const indexes = (model.options.indexes ?? []).map((index) => storedIndex(layoutFor(model), index))
  const refusal = indexes.reduce<Refusal | undefined>(
    (all, index, at) => (index instanceof Refusal ? gather(all, index, "indexes", at) : all),
    undefined
  )
  return refusal ?? (indexes as ReadonlyArray<StoredIndex>)
}
