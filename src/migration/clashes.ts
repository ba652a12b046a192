// Finds the documents whose duplicate keys keep a unique index from being built.

import { Effect } from "effect"
import { aggregateWithDiskUse } from "../database/commands/wholeCollection.ts"
import type { Target } from "../database/target.ts"
import type { Doc } from "../model/bson/values.ts"
import { idOf, parse } from "../model/codec/documents.ts"
import { walkEach } from "../model/codec/syncRunner.ts"
import type { StoredIndex } from "../query/indexes/declared.ts"
import { type DeclaredIndex, fieldsOf } from "./indexSteps.ts"
import { Duplicates } from "./steps.ts"

const LIMIT = 100

/** Stages that give one document for each key that the index would hold, however many arrays lie on its paths. */
const unwindStages = (paths: ReadonlyArray<string>): ReadonlyArray<Doc> => {
  const stages = new Map<string, Doc>()
  for (const segments of paths.map((path) => path.split("."))) {
    for (const at of segments.keys()) {
      const prefix = segments.slice(0, at + 1).join(".")
      const [field, next = ""] = [`$${prefix}`, segments[at + 1]]
      // An expression cannot name a position, so the array becomes a document with its positions for keys.
      const positions = { $range: [0, { $size: field }] }
      const pair = { k: { $toString: "$$this" }, v: { $arrayElemAt: [field, "$$this"] } }
      const asDocument = { $arrayToObject: { $map: { input: positions, in: pair } } }
      stages.set(
        prefix,
        /^\d+$/.test(next)
          ? { $set: { [prefix]: { $cond: [{ $isArray: field }, asDocument, field] } } }
          : { $unwind: { path: field, preserveNullAndEmptyArrays: true } }
      )
    }
  }
  return [...stages.values()]
}

const pipeline = ({ key, sparse, partialFilterExpression }: StoredIndex): ReadonlyArray<Doc> => {
  const paths = [...key.keys()]
  return [
    {
      $match: sparse ? { $or: paths.map((path) => ({ [path]: { $exists: true } })) } : (partialFilterExpression ?? {})
    },
    ...unwindStages(paths),
    // A document may have the same key twice, which is no conflict, so this keeps one row for each key and id. The hash
    // keeps apart ids that are equal under the index's collation.
    {
      $group: {
        _id: {
          key: paths.map((path) => ({ $ifNull: [`$${path}`, null] })),
          id: "$_id",
          hash: { $toHashedIndexKey: "$_id" }
        }
      }
    },
    { $group: { _id: "$_id.key", count: { $sum: 1 }, ids: { $minN: { input: "$_id.id", n: LIMIT } } } },
    { $match: { count: { $gt: 1 } } },
    { $project: { _id: 0, ids: 1, first: { $first: "$ids" } } },
    { $sort: { first: 1 } },
    { $limit: LIMIT }
  ]
}

/** The error for a unique index that could not be built, with the ids of the documents in its way. */
export const findDuplicates = (target: Target, wanted: DeclaredIndex, name: string): Effect.Effect<Duplicates> =>
  Effect.gen(function* () {
    const { collation } = wanted.index
    const next = yield* aggregateWithDiskUse(target, pipeline(wanted.index), {
      readPreference: "primary",
      ...(collation && { collation })
    })
    const groups: Array<ReadonlyArray<unknown>> = []
    for (let batch = yield* next; batch.length > 0; batch = yield* next) {
      const rows = batch.map((bytes) => parse(bytes, false).ids as ReadonlyArray<unknown>)
      groups.push(...(yield* walkEach(rows, (ids, run) => ids.map((_id) => idOf(target.layout, { _id }, run)))))
    }
    return groups
  }).pipe(
    Effect.scoped,
    // If the search fails, the caller still gets `Duplicates`, without ids, because the failed index is the more
    // important error.
    Effect.catch((error) => Effect.as(Effect.logWarning(`The duplicates cannot be listed. ${error.message}`), [])),
    Effect.map(
      (groups) =>
        new Duplicates({ collection: target.layout.collection, index: name, fields: fieldsOf(wanted), groups })
    )
  )
