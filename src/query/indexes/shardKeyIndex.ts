// What a shard key asks of a collection's indexes: one that supports it, and the key at the front of each unique one.

import type { CollationOptions } from "mongodb"
import type { Layout } from "../../model/plan/layout.ts"
import { programPath } from "../../model/plan/paths.ts"
import type { ShardKey } from "../../model/plan/shardKey.ts"
import { type Refusal, refuse } from "../../model/refusal.ts"
import type { StoredIndex } from "./declared.ts"
import { holdsArray, isIdIndex } from "./rules.ts"
import { sameCollation, sameIndex } from "./sameIndex.ts"

const beginsWith = ({ key }: StoredIndex, shardKey: ShardKey): boolean => {
  const paths = [...key.keys()]
  return [...shardKey.keys()].every((path, at) => paths[at] === path)
}

/** Whether the index, with the collation that it has or would inherit, is one by which the server can split the collection. */
export const supportsShardKey = (layout: Layout, index: StoredIndex, inherited?: CollationOptions): boolean => {
  const { shardKey } = layout
  if (shardKey === undefined || !beginsWith(index, shardKey)) return false
  if (index.sparse || index.hidden || index.partialFilterExpression) return false
  return (
    sameCollation(index.collation ?? inherited, undefined) &&
    [...index.key].every(([path, kind]) => {
      const wanted = shardKey.get(path)
      if (wanted !== undefined) return String(kind) === String(wanted)
      // Text, geospatial and wildcard indexes leave documents out, and an array gives a document several entries.
      const plain = (typeof kind !== "string" || kind === "hashed") && !path.endsWith("$**")
      return plain && !holdsArray(layout, programPath(layout.root, path))
    })
  )
}

/** The index to build for the shard key; none if the index on the id or a declared one supports it. */
export const shardKeyIndex = (
  layout: Layout,
  declared: ReadonlyArray<StoredIndex>,
  inherited: CollationOptions | undefined
): StoredIndex | undefined => {
  const key = layout.shardKey
  if (key === undefined || isIdIndex(key)) return undefined
  if (declared.some((index) => supportsShardKey(layout, index, inherited))) return undefined
  const name = [...key].flat().join("_")
  return sameCollation(inherited, undefined) ? { name, key } : { name, key, collation: { locale: "simple" } }
}

/** The index on the id always has the default collation, and that of a shard key must have none. */
export const collationFault = (
  { shardKey, id }: Layout,
  collation: CollationOptions | undefined
): Refusal | undefined =>
  shardKey && isIdIndex(shardKey) && !sameCollation(collation, undefined)
    ? refuse(
        `A collection with a default collation cannot be sharded by { ${id.name}: 1 }. Use { ${id.name}: "hashed" }`
      )
    : undefined

/** Why a collection with the layout's shard key cannot have one of its declared indexes, if it cannot. */
export const shardKeyFault = (
  layout: Layout,
  index: StoredIndex,
  declared: ReadonlyArray<StoredIndex>,
  inherited: CollationOptions | undefined
): Refusal | undefined => {
  const { shardKey, root } = layout
  if (shardKey === undefined) return undefined
  const fields = (key: ReadonlyMap<string, unknown>): string =>
    [...key.keys()].map((stored) => programPath(root, stored)).join(", ")
  if (index.unique && !beginsWith(index, shardKey))
    return refuse(
      `The unique index on (${fields(index.key)}) must begin with the shard key (${fields(shardKey)}), because each shard checks only its own documents. Put the key in front, or keep these values unique in a collection of their own`
    )
  const needed = index.hidden ? shardKeyIndex(layout, declared, inherited) : undefined
  return needed && sameIndex(index, needed, inherited)
    ? refuse(`The index on the shard key (${fields(shardKey)}) cannot be hidden`)
    : undefined
}
