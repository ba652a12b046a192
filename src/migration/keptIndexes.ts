// The indexes that the server itself depends on. No model declares them, and a plan neither drops nor reports them.

import type { CollationOptions } from "mongodb"
import type { CollectionOptions } from "../database/commands/catalog.ts"
import type { Layout } from "../model/plan/layout.ts"
import type { StoredIndex } from "../query/indexes/declared.ts"
import { isIdIndex } from "../query/indexes/rules.ts"
import { sameIndex } from "../query/indexes/sameIndex.ts"
import { shardKeyIndex, supportsShardKey } from "../query/indexes/shardKeyIndex.ts"
import { isEarlierForm } from "./indexSteps.ts"

/** Queryable Encryption finds documents by this index. */
export const isForEncryption = ({ key }: StoredIndex): boolean => key.size === 1 && key.has("__safeContent__")

/** From 6.3 on, the server gives a new time series this index on its meta field and its time. */
export const isForTimeSeries = (
  { name, partialFilterExpression }: StoredIndex,
  series: CollectionOptions["timeseries"]
): boolean =>
  series?.metaField !== undefined && !partialFilterExpression && name === `${series.metaField}_1_${series.timeField}_1`

/** Behind mongos it may be that of a shard key, which the server lets one drop, and then stops balancing. */
export const isHashed = ({ key }: StoredIndex): boolean => [...key.values()].includes("hashed")

interface Indexes {
  readonly declared: ReadonlyArray<StoredIndex>
  readonly listed: ReadonlyArray<StoredIndex>
  readonly isFinished: (name: string) => boolean
  readonly collation: CollationOptions | undefined
}

/** Whether an index does more than find documents, so that one which no model declares should not stay unnoticed. */
const hasRule = ({ unique, expireAfterSeconds }: StoredIndex): boolean =>
  Boolean(unique) || expireAfterSeconds !== undefined

/** The listed indexes that stay for the shard key's sake, and the index to build if nothing else will support the key. */
export const forShardKey = (
  layout: Layout,
  { declared, listed, isFinished, collation }: Indexes,
  dropExtras: boolean
): { readonly kept: ReadonlyArray<StoredIndex>; readonly missing?: StoredIndex | undefined } => {
  const isReplaced = (index: StoredIndex): boolean => declared.some((wanted) => isEarlierForm(index, wanted))
  const supporting = listed.filter(
    (index) =>
      !isIdIndex(index.key) &&
      supportsShardKey(layout, index) &&
      !declared.some((wanted) => sameIndex(wanted, index, collation))
  )
  const exact = supporting.filter(
    (index) => index.key.size === layout.shardKey?.size && !(hasRule(index) && isReplaced(index))
  )
  const wanted = shardKeyIndex(layout, declared, collation)
  if (wanted === undefined || exact.some(({ name }) => isFinished(name))) return { kept: exact }

  const longer = supporting.filter((index) => isFinished(index.name) && !isReplaced(index))
  const plain = longer.find((index) => !hasRule(index))
  if (plain) return { kept: [...exact, plain] }
  if (longer.length > 0 && !dropExtras) return { kept: exact }
  // A hidden index on the key is shown again, and keeps its expiry.
  const expireAfterSeconds = listed.find((index) => sameIndex(wanted, index, collation))?.expireAfterSeconds
  return { kept: exact, missing: expireAfterSeconds === undefined ? wanted : { ...wanted, expireAfterSeconds } }
}
