// The filter of a compare-and-swap: that the document is still as it was read. Other programs need not raise the version,
// so it compares the values themselves.

import { BSON } from "mongodb"
import {
  type Exact,
  holdsUnsendable,
  isExact,
  isIrregular,
  originOf,
  type StoredPath
} from "../../../model/bson/exact.ts"
import { hashOf } from "../../../model/bson/hashed.ts"
import { MAX_BYTES } from "../../../model/bson/limits.ts"
import { asDoc, type Doc, isPathKey, own, put } from "../../../model/bson/values.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { changesShardKey } from "../../../model/plan/shardKey.ts"
import { storedAt } from "../../predicate/matches.ts"
import { MAX_PATHS } from "../command.ts"

/** An expression for the part of the document at a path. It takes any key. */
const referenceTo = (path: StoredPath): unknown =>
  path.reduce<unknown>(
    (input, key) =>
      typeof key === "number"
        ? { $arrayElemAt: [input, key] }
        : typeof input === "string" && isPathKey(key)
          ? input === "$$ROOT"
            ? `$${key}`
            : `${input}.${key}`
          : { $getField: { field: { $literal: key }, input } },
    "$$ROOT"
  )

/** An expression that gives an edited value. What the driver cannot send, it takes from the document itself. */
export const expressionFor = (value: unknown): unknown => {
  const origin = originOf(value)
  if (origin) return referenceTo(origin)
  if (!holdsUnsendable(value)) return { $literal: value }
  return isExact(value)
    ? { $arrayToObject: [Array.from(value, ([key, entry]) => ({ k: { $literal: key }, v: expressionFor(entry) }))] }
    : (value as ReadonlyArray<unknown>).map(expressionFor)
}

/** Comparisons of all the parts of a value that can be sent. */
const comparisons = (value: unknown, path: StoredPath): ReadonlyArray<Doc> => {
  if (originOf(value) === undefined) return [{ $eq: [referenceTo(path), { $literal: value }] }]
  if ((!isExact(value) && !Array.isArray(value)) || isIrregular(value)) return []
  return [...value.entries()].flatMap(([key, part]) => comparisons(part, [...path, key]))
}

/** `$eq` alone also matches an array that holds the value. */
const equalTo = (key: string, value: unknown): Doc => {
  if (value === undefined) return { $exists: false }
  if (key === "_id") return { $eq: value }
  if (!Array.isArray(value))
    return { ...(value === null ? { $type: "null" } : { $eq: value }), $not: { $type: "array" } }
  return value.some(Array.isArray)
    ? { $eq: value, $size: value.length }
    : { $eq: value, $not: { $elemMatch: { $type: "array" } } }
}

/** What a compare-and-swap is about to send. */
export interface Swap {
  readonly bytes: Uint8Array
  readonly exact: Exact
  /** The top-level stored keys that it depends on beside the declared ones. */
  readonly keys: Iterable<string> | "all"
  readonly update: Doc | ReadonlyArray<Doc> | undefined
}

interface Comparing {
  /** The command runs under a collation, by which a change of case would pass as no change. */
  readonly collated: boolean
  /** The filter must not look into any array, since a raw patch's `$` means the position that the caller's own filter found. */
  readonly outsideArrays?: boolean
}

const ROOM = MAX_BYTES - 64 * 1024

const sizeOf = (value: unknown): number => BSON.calculateObjectSize({ value })

/** The largest of the values, as many as must be left out for the others to fit in one command with the update. */
const tooLargeToSend = (
  values: ReadonlyMap<string | undefined, unknown>,
  { bytes, update }: Swap
): ReadonlySet<string | undefined> => {
  let excess = bytes.length + 100 * values.size + sizeOf(update) - ROOM
  const left = new Set<string | undefined>()
  const sizes = excess > 0 ? Array.from(values, ([key, value]) => [key, sizeOf(value)] as const) : []
  for (const [key, size] of sizes.sort(([, a], [, b]) => b - a)) {
    if (excess <= 0 || key === "_id") continue
    left.add(key)
    excess -= size
  }
  return left
}

const keysToCompare = (layout: Layout, { exact, keys }: Swap): ReadonlyArray<string | undefined> => {
  const open = layout.documents.some(({ rest, inline }) => rest.length > 0 || inline)
  const declared = layout.documents.flatMap(({ byStored }) => [...byStored.keys()])
  const all = new Set([
    ...declared,
    ...(layout.stamp ? [layout.stamp.name] : []),
    ...(open ? exact.keys() : []),
    ...(keys === "all" ? [] : keys)
  ])
  // No key stands for the whole document.
  return keys === "all" || all.size > MAX_PATHS || isIrregular(exact) ? ["_id", undefined] : [...all].filter(isPathKey)
}

/**
 * mongos finds the shard by a plain equality on each part of the key, and up to 7.0 takes none that lies inside another. So
 * the subdocument around a part is compared by a range of one value, and an id, which needs its equality, stands for its parts.
 */
const addShardKeyPart = (filter: Doc, path: string, exact: Exact): void => {
  const [top = path] = path.split(".")
  if (top !== path) {
    if (top === "_id") return
    const { $eq, ...rest } = asDoc(own(filter, top)) ?? {}
    if ($eq !== undefined) put(filter, top, { ...rest, $gte: $eq, $lte: $eq })
  }
  put(filter, path, { ...asDoc(own(filter, path)), $eq: storedAt(exact, path) ?? null })
}

export const unchangedFilter = (layout: Layout, swap: Swap, { collated, outsideArrays: aloof }: Comparing): Doc => {
  const { bytes, exact } = swap
  const values = new Map(keysToCompare(layout, swap).map((key) => [key, key === undefined ? exact : exact.get(key)]))
  const large = tooLargeToSend(values, swap)
  const filter: Doc = {}
  const expressions: Array<Doc> = large.size > 0 ? [{ $eq: [{ $bsonSize: "$$ROOT" }, bytes.length] }] : []
  for (const [key, value] of values) {
    const path = key === undefined ? [] : [key]
    const sendable = originOf(value) === undefined
    const hasText = typeof value === "string" || isExact(value) || Array.isArray(value)
    // The hash comes first: it keeps the comparisons from looking into a value that has changed its type.
    if (large.has(key) || !sendable || (collated && hasText))
      expressions.push({ $eq: [{ $toHashedIndexKey: referenceTo(path) }, hashOf(bytes, key)] })
    if (large.has(key)) continue
    if (key !== undefined && sendable && (!aloof || key === "_id" || value === undefined))
      put(filter, key, equalTo(key, value))
    else for (const comparison of comparisons(value, path)) expressions.push(comparison)
  }
  for (const path of layout.shardKey?.keys() ?? []) addShardKeyPart(filter, path, exact)
  return expressions.length === 0 ? filter : { ...filter, $expr: { $and: expressions } }
}

/**
 * The filter and the options of a compare-and-swap on a collection that may have a collation. The write opts out of
 * that collation, unless an id with text in it needs it to use its index. A write that changes the shard key always opts
 * out: under a collation mongos 7.0 sends it to every shard, and aborts when one of them asks to move the document.
 */
export const swapFilter = (
  layout: Layout,
  swap: Swap,
  hasCollation: boolean
): { readonly filter: Doc; readonly options: Doc } => {
  const id = swap.exact.get("_id")
  const collated =
    hasCollation && (typeof id === "string" || isExact(id)) && !changesShardKey(layout.shardKey, swap.update)
  return {
    filter: unchangedFilter(layout, swap, { collated }),
    options: hasCollation && !collated ? { collation: { locale: "simple" } } : {}
  }
}
