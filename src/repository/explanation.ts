// Reads the server's answer to `explain`, whose form differs by version, by kind of collection and behind mongos.

import { asDoc, type Doc } from "../model/bson/values.ts"
import type { Explanation } from "./middleware/operation.ts"

const stagesOf = (plan: unknown): ReadonlyArray<Doc> => {
  const doc = asDoc(plan)
  if (doc === undefined) return Array.isArray(plan) ? plan.flatMap(stagesOf) : []
  return [doc, ...[doc.queryPlan, doc.inputStage, doc.inputStages, doc.shards, doc.winningPlan].flatMap(stagesOf)]
}

/**
 * A view or a time series is explained as a pipeline. Its query is under `$cursor`, and behind mongos under each shard's
 * name. A union has a pipeline of its own.
 */
const partsOf = (explained: unknown): ReadonlyArray<Doc> => {
  const doc = asDoc(explained)
  if (doc === undefined) return Array.isArray(explained) ? explained.flatMap(partsOf) : []
  const inner = [
    doc.stages,
    doc.$cursor,
    asDoc(doc.$unionWith)?.pipeline,
    asDoc(doc.splitPipeline)?.mergerPart,
    Object.values(asDoc(doc.shards) ?? {})
  ]
  return [doc, ...inner.flatMap(partsOf)]
}

/** Whether the plan has a join whose use of indexes shows only once the query has run. */
export const hasUnplannedJoin = (raw: Doc): boolean =>
  partsOf(raw).some(({ $lookup, collectionScans }) => $lookup !== undefined && collectionScans === undefined)

/** The stages that go by the id and name no index. `EXPRESS_IXSCAN`, which replaces `IDHACK` from 8.0 on, does name it. */
const BY_ID: ReadonlyArray<unknown> = ["IDHACK", "CLUSTERED_IXSCAN", "EXPRESS_CLUSTERED_IXSCAN"]

const SCANNING_JOINS: ReadonlyArray<unknown> = ["HashJoin", "NestedLoopJoin"]

/** A clustered collection lies in the order of its ids, and a time series in that of its times, so a scan can have ends. */
const readsAll = ({ stage, strategy, minRecord, maxRecord }: Doc): boolean =>
  stage === "COLLSCAN" || stage === "CLUSTERED_IXSCAN"
    ? minRecord === undefined && maxRecord === undefined
    : SCANNING_JOINS.includes(strategy)

export const explanationOf = (raw: Doc): Explanation => {
  const parts = partsOf(raw)
  const stages = parts.flatMap(({ queryPlanner }) => stagesOf(queryPlanner))
  const joins = parts.filter(({ $lookup }) => $lookup !== undefined)
  // The ids by which a time series is read are those of its buckets, and it has no index on them.
  const isSeries =
    parts.some((part) => "$_internalUnpackBucket" in part) || stages.some(({ stage }) => stage === "UNPACK_TS_BUCKET")
  const indexOf = ({ stage, indexName }: Doc): unknown =>
    BY_ID.includes(stage) && !(isSeries && stage === "CLUSTERED_IXSCAN") ? "_id_" : indexName
  const indexes = [...stages.map(indexOf), ...joins.flatMap(({ indexesUsed }) => indexesUsed)]
  const counted = [...parts.map(({ executionStats }) => asDoc(executionStats)), ...joins]
  const total = (name: string): number => counted.reduce((sum, each) => sum + Number(each?.[name] ?? 0), 0)
  return {
    indexes: [...new Set(indexes.filter((name) => typeof name === "string"))],
    scansCollection: stages.some(readsAll) || joins.some(({ collectionScans = 0 }) => Number(collectionScans) > 0),
    sortsInMemory: stages.some(({ stage }) => stage === "SORT") || parts.some(({ $sort }) => $sort !== undefined),
    keysExamined: total("totalKeysExamined"),
    documentsExamined: total("totalDocsExamined"),
    raw
  }
}
