// The filter that says which document a write goes to. Every write takes its filter from here.

import { Effect } from "effect"
import { BSON } from "mongodb"
import type { DatabaseError, NotFound, Validation } from "../../../Errors.ts"
import { isExact, parseExact } from "../../../model/bson/exact.ts"
import { hashOf } from "../../../model/bson/hashed.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { same } from "../../../model/bson/values.ts"
import { walkThen } from "../../../model/codec/syncRunner.ts"
import type { Index } from "../../../model/indexTypes.ts"
import { singleRoute } from "../../../model/plan/paths.ts"
import { changesShardKey } from "../../../model/plan/shardKey.ts"
import { isRefusal, Refusal, whenAccepted } from "../../../model/refusal.ts"
import { ignoringCollation } from "../../../query/predicate/ignoringCollation.ts"
import { and, conjunctsOf, type Predicate, raw } from "../../../query/predicate/predicate.ts"
import { compileSort, sortSpec } from "../../../query/sort.ts"
import { type Swap, swapFilter, unchangedFilter } from "../../../query/update/diff/unchangedFilter.ts"
import { narrowErrors, notFound, runWalk } from "../../call.ts"
import type { Call, DeletedView } from "../../engine.ts"
import {
  type Filtering,
  hasId,
  nearestFirst,
  type Selection,
  scopedFilter,
  scopeOfCall,
  selectionOf,
  traceQuery,
  withId
} from "../../selection.ts"
import type { WriteOptions } from "../options/writeOptions.ts"
import { besideShardKey, onShardOf } from "./targeting.ts"

/** The target of a write by id. */
export const targetById = (
  call: Call,
  id: unknown,
  deletedView?: DeletedView
): Effect.Effect<Selection, NotFound | DatabaseError> =>
  walkThen(
    (run) => hasId(call, id, run),
    call.engine.services,
    (identified) =>
      identified === undefined
        ? Effect.fail(notFound(call, id))
        : narrowErrors<Selection, NotFound | DatabaseError, never>(
            call,
            traceQuery(call, { ...selectionOf(and([identified, scopeOfCall(call, deletedView)])), id })
          )
  )

/** The target of a write by filter. */
export const targetByFilter = (
  call: Call,
  where: unknown,
  { driver, sort: order }: Pick<WriteOptions, "driver" | "sort">,
  filtering?: Filtering
): Effect.Effect<Selection, Validation | DatabaseError> =>
  Effect.flatMap(
    runWalk(call, (run) => {
      const { collation } = driver
      const scoped = scopedFilter(call, where, run, { ...filtering, collation })
      const sort = compileSort(call.layout, order, run, collation)
      if (isRefusal(scoped) || isRefusal(sort)) {
        return new Refusal([scoped, sort].flatMap((part) => (isRefusal(part) ? part.issues : [])))
      }
      // The view of one variant must not reach another whose tag differs only in case.
      const predicate = collation ? and([scoped, ignoringCollation(call.engine.base)]) : scoped
      if (sort.length > 0) return { ...selectionOf(predicate, { ...driver, sort: sortSpec(sort) }), sort }
      const nearest = filtering?.every ? undefined : nearestFirst(call, where, run, { collation })
      return { ...selectionOf(predicate, driver), nearest }
    }),
    (selection) => traceQuery(call, selection)
  )

/** Whether the filter gives the id, or each key of a unique index, so that at most one document can match. */
export const namesOneDocument = ({ layout, engine }: Call, { predicate, options }: Selection): boolean => {
  const parts = conjunctsOf(predicate)
  const isGiven = (stored: string): boolean =>
    parts.some(
      (part) => part.kind === "test" && part.path === stored && part.operator === "$eq" && part.operand !== null
    )
  const collation = options.collation ?? layout.collation
  // A looser collation than the index's would match several keys.
  const comparesAs = (own: unknown = layout.collation): boolean => collation === undefined || same(collation, own)
  const isKeyOf = (index: Index): boolean =>
    index.unique === true &&
    index.where === undefined &&
    comparesAs(index.collation) &&
    [...Object.keys(index.keys), ...(layout.tenant ? [layout.tenant.name] : [])].every(
      (path) => whenAccepted(singleRoute(layout.resolve(path)), ({ stored }) => isGiven(stored)) === true
    )
  return (isGiven("_id") && comparesAs()) || (engine.deletedView === "live" && layout.indexes?.some(isKeyOf) === true)
}

/** The option that every command of a write carries. */
export const timeLimitOf = (selection: Selection | undefined): Doc =>
  selection?.options.maxTimeMS === undefined ? {} : { maxTimeMS: selection.options.maxTimeMS }

/** The options of a command that tests the filter on documents whose ids are known. The hint would only slow it. */
export const optionsAmong = (selection: Selection): Doc => {
  const { collation } = selection.options
  return { ...timeLimitOf(selection), ...(collation ? { collation } : {}) }
}

/** Whether the call's collation could take another id for this one. The model's own cannot, since its index is unique. */
export const isAmbiguous = ({ options }: Selection, storedId: unknown): boolean =>
  options.collation !== undefined && (typeof storedId === "string" || isExact(storedId))

/** Matches the one document that a read has found, also under the collation of the call. */
export const withFoundId = (selection: Selection, storedId: unknown): Predicate => {
  if (!isAmbiguous(selection, storedId)) return withId(storedId)
  const hash = hashOf(BSON.serialize({ _id: storedId }), "_id")
  return and([withId(storedId), raw({ $expr: { $eq: [{ $toHashedIndexKey: "$_id" }, hash] } })])
}

/** What tells a document that a read has found from all others. On a sharded collection, two shards can hold one id. */
export interface Identity {
  /** The stored id. */
  readonly stored: unknown
  readonly shard: Predicate
}

export const identityOf = ({ layout }: Call, bytes: Uint8Array): Identity => {
  const document = parseExact(bytes)
  return { stored: document.get("_id"), shard: onShardOf(layout, document) }
}

/** One document that a read has found, as long as it is still selected. */
export const targetAmong = (selection: Selection, { stored, shard }: Identity): Selection => ({
  ...selectionOf(and([withFoundId(selection, stored), shard, selection.predicate]), optionsAmong(selection)),
  found: true
})

export const hasRawPart = (predicate: Predicate): boolean =>
  predicate.kind === "raw" ||
  ("parts" in predicate ? predicate.parts.some(hasRawPart) : "part" in predicate && hasRawPart(predicate.part))

/**
 * The filter and the options of a compare-and-swap: the document as it was read and, with a selection, still selected.
 * It compares exact values and goes by the id, so it takes neither the collation nor the hint of the call.
 */
export const unchangedTarget = ({ layout }: Call, swap: Swap, selection?: Selection): ReturnType<typeof swapFilter> => {
  const collated = selection?.options.collation !== undefined
  // The declared fields are all compared, so the selection only adds to that if it is raw. A collated one cannot be
  // tested here, and then the whole document is compared.
  const compared: Swap = collated && hasRawPart(selection.predicate) ? { ...swap, keys: "all" } : swap
  const { filter, options } = swapFilter(layout, compared, layout.collation !== undefined)
  const enough =
    selection === undefined ||
    selection.id !== undefined ||
    collated ||
    options.collation !== undefined ||
    "$text" in selection.query
  return {
    filter: enough ? filter : { $and: [filter, besideShardKey(layout, selection.query)] },
    options: { ...options, ...timeLimitOf(selection) }
  }
}

/** The filter for a raw patch, which may lean on the caller's filter for the position `$`, and on the collation. */
export const unchangedRawTarget = ({ layout }: Call, swap: Swap, { query, options }: Selection): Doc => {
  const collated = (options.collation ?? layout.collation) !== undefined
  const isPositional = Object.values(swap.update ?? {}).some((fields) =>
    Object.keys(fields as Doc).some((path) => path.split(".").includes("$"))
  )
  // The server finds no position inside a negation.
  const selected =
    changesShardKey(layout.shardKey, swap.update) && !isPositional ? besideShardKey(layout, query) : query
  return { $and: [selected, unchangedFilter(layout, swap, { collated, outsideArrays: true })] }
}
