import { asDoc, type Doc } from "../../model/bson/values.ts"
import type { Layout } from "../../model/plan/layout.ts"
import type { Refusal } from "../../model/refusal.ts"
import { liveFilter } from "../indexes/declared.ts"
import { matches } from "../predicate/matches.ts"
import { isAlways, type Predicate } from "../predicate/predicate.ts"
import { toMongo } from "../predicate/toMongo.ts"
import { nestedFilter } from "./nestedFilter.ts"

/** An event as `changeStages` leaves it. `before` and `set` hold only the deleted mark. */
export interface StoredEvent {
  readonly _id: Doc
  readonly operationType: string
  readonly documentKey?: Doc
  readonly fullDocument?: Doc | null
  readonly before?: Doc
  readonly set?: Doc
  /** The stored paths that an update touched. */
  readonly touched?: ReadonlyArray<string> | null
}

const WRITES = ["insert", "update", "replace", "delete"]
const UPDATES = ["update", "replace"]
const ENDS = ["drop", "rename", "dropDatabase", "invalidate"]
const EVENT = "_change_event"

export const endsStream = ({ operationType }: StoredEvent): boolean => ENDS.includes(operationType)

export const isUpdate = ({ operationType }: StoredEvent): boolean => UPDATES.includes(operationType)

/** On a sharded collection the server looks for an updated document under the key that it had, and misses one that has another. */
export const mayHaveNewShardKey = ({ operationType, fullDocument, documentKey }: StoredEvent): boolean =>
  operationType === "update" && !fullDocument && Object.keys(documentKey ?? {}).length > 1

/** The test, for `changeStages`, that a document passed the query before a write. */
export const passedBefore = (query: Doc): Doc | Refusal => nestedFilter(`${EVENT}.fullDocumentBeforeChange`, query)

/**
 * A filter can be raw, so its paths cannot be moved down to `fullDocument`. The document moves up to it instead: the
 * one after the write, or for a delete the one before. An event without one passes only where there is no scope.
 * With `before`, an update passes too if its document did before it.
 */
const filtering = (predicate: Predicate, scoped: boolean, before: Doc | undefined): ReadonlyArray<Doc> => {
  const deleted = { $eq: ["$operationType", "delete"] }
  const subject = { $cond: [deleted, "$fullDocumentBeforeChange", "$fullDocument"] }
  const known = { _id: { $exists: true } }
  const exempt = scoped ? { [`${EVENT}.operationType`]: { $in: ENDS } } : { $nor: [known] }
  const leaving = before ? [{ $and: [{ [`${EVENT}.operationType`]: { $in: UPDATES } }, before] }] : []
  return [
    { $replaceWith: { $mergeObjects: [subject, { [EVENT]: "$$ROOT" }] } },
    { $match: { $or: [exempt, { $and: [known, toMongo(predicate)] }, ...leaving] } },
    { $replaceWith: `$${EVENT}` }
  ]
}

/** The stages after `$changeStream`. They drop all but one copy of the document, so that an event fits in 16 MiB. */
export const changeStages = (
  { deleted }: Layout,
  predicate: Predicate,
  scoped: boolean,
  before?: Doc
): ReadonlyArray<Doc> => {
  const update = "$updateDescription"
  const marks = deleted && {
    before: { [deleted.stored]: `$fullDocumentBeforeChange.${deleted.stored}` },
    set: { [deleted.stored]: `${update}.updatedFields.${deleted.stored}` }
  }
  const set = { $map: { input: { $objectToArray: `${update}.updatedFields` }, in: "$$this.k" } }
  const touched = { $concatArrays: [set, `${update}.removedFields`, `${update}.truncatedArrays.field`] }
  return [
    { $match: { operationType: { $in: [...WRITES, ...ENDS] } } },
    ...(isAlways(predicate) ? [] : filtering(predicate, scoped, before)),
    { $project: { operationType: 1, documentKey: 1, fullDocument: 1, touched, ...marks } }
  ]
}

export type ChangeTag = "Created" | "Updated" | "Deleted"

/**
 * What an event means to a repository that sees only `live` documents, only deleted ones (false), or all (undefined).
 * Without `images`, the document of an update is the latest one: if that is gone, a later event says so.
 */
export const meaningOf = (
  layout: Layout,
  event: StoredEvent,
  live: boolean | undefined,
  images: boolean
): ChangeTag | undefined => {
  const filter = liveFilter(layout)
  const seen = (doc: Doc | undefined): boolean => !filter || live === undefined || matches(filter, doc) === live
  const document = asDoc(event.fullDocument)
  const present = document !== undefined && seen(document)
  const marked = filter && live !== undefined && event.touched?.includes(layout.deleted?.stored ?? "")
  switch (event.operationType) {
    case "insert":
      return present ? "Created" : undefined
    case "delete":
      return !images || seen(event.before) ? "Deleted" : undefined
    default: {
      if (images) return seen(event.before) ? (present ? "Updated" : "Deleted") : present ? "Created" : undefined
      if (event.operationType === "replace") return present ? "Updated" : "Deleted"
      if (marked && !seen(event.set)) return "Deleted"
      return present ? (marked ? "Created" : "Updated") : undefined
    }
  }
}
