import { Effect } from "effect"
import type { Db } from "mongodb"
import type { DatabaseError } from "../../Errors.ts"
import { toDatabaseError } from "../errors/driverErrors.ts"
import { LATEST, type Target } from "../target.ts"
import { type MakeCursor, openCursor } from "./cursors.ts"

// The reads that discovery makes on a database that no model describes yet.

export interface ListedCollection {
  readonly name: string
  readonly view: boolean
}

/** The collections and views that the user may read, by name. A database that does not exist has none. */
export const listCollections = (db: Db): Effect.Effect<ReadonlyArray<ListedCollection>, DatabaseError> =>
  Effect.tryPromise({
    try: async () =>
      (await db.listCollections({}, { nameOnly: true, authorizedCollections: true, raw: false }).toArray())
        .filter(({ name }) => !name.startsWith("system."))
        .map(({ name, type }) => ({ name, view: type === "view" }))
        .sort((a, b) => (a.name < b.name ? -1 : 1)),
    catch: (thrown) => toDatabaseError(thrown)
  })

const readAll = (target: Target, query: MakeCursor): Effect.Effect<ReadonlyArray<Uint8Array>, DatabaseError> =>
  Effect.gen(function* () {
    const next = yield* openCursor(target, query)
    const documents: Array<Uint8Array> = []
    for (let batch = yield* next; batch.length > 0; batch = yield* next)
      for (const bytes of batch) documents.push(Buffer.from(bytes))
    return documents
  }).pipe(
    Effect.scoped,
    Effect.catchTag("Validation", (error) => Effect.fail(toDatabaseError(error, target.layout.collection)))
  )

/** The bytes of up to `size` random documents, in the order of their ids. */
export const sample = (target: Target, size: number): Effect.Effect<ReadonlyArray<Uint8Array>, DatabaseError> =>
  readAll(target, (collection, context) =>
    collection.aggregate([{ $sample: { size } }, { $sort: { _id: 1 } }], {
      ...context,
      ...LATEST,
      raw: true,
      allowDiskUse: true
    })
  )

const IDS_PER_COMMAND = 5000

/** The bytes of `{ _id }` for each of `ids` that the collection has. */
export const findExistingIds = (
  target: Target,
  ids: ReadonlyArray<unknown>
): Effect.Effect<ReadonlyArray<Uint8Array>, DatabaseError> =>
  Effect.gen(function* () {
    const found: Array<Uint8Array> = []
    for (let from = 0; from < ids.length; from += IDS_PER_COMMAND) {
      const pipeline = [{ $match: { _id: { $in: ids.slice(from, from + IDS_PER_COMMAND) } } }, { $project: { _id: 1 } }]
      found.push(
        ...(yield* readAll(target, (collection, context) =>
          collection.aggregate(pipeline, { ...context, ...LATEST, raw: true })
        ))
      )
    }
    return found
  })

/** Whether any document's id is a string. */
export const hasTextIds = (target: Target): Effect.Effect<boolean, DatabaseError> => {
  const pipeline = [{ $match: { _id: { $type: "string" } } }, { $limit: 1 }, { $project: { _id: 1 } }]
  return Effect.map(
    readAll(target, (collection, context) => collection.aggregate(pipeline, { ...context, raw: true })),
    ({ length }) => length > 0
  )
}
