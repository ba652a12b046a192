// Reads one document. The driver's `findOne` builds a cursor and closes it, which is a sixth of the time of a small read,
// so a plain read sends the same `find` as a bare command.

import type { Collection, Db } from "mongodb"
import type { Doc } from "../../model/bson/values.ts"
import { isRetryableRead } from "../errors/driverErrors.ts"
import type { Context } from "../target.ts"

/** The driver's options that it puts into the command unchanged. */
const COMMAND_FIELDS: ReadonlySet<string> = new Set(["projection", "collation", "skip", "maxTimeMS"])

const PARSING = { fieldsAsRaw: { firstBatch: true }, promoteLongs: false } as const

/** Whether the driver would add nothing to a bare command but the read concern and one retry. */
const isPlainRead = ({ client }: Db, collection: Collection, options: Doc, { session }: Context): boolean => {
  const { retryReads, retryWrites, autoEncryption } = client.options
  // Without `retryWrites`, the driver does not repeat a bare command that an overloaded server has turned away.
  if (session || autoEncryption || !retryReads || !retryWrites || collection.timeoutMS !== undefined) return false
  return Object.keys(options).every((option) => COMMAND_FIELDS.has(option))
}

const firstOf = (reply: Doc): Uint8Array | undefined =>
  (reply.cursor as { readonly firstBatch: ReadonlyArray<Uint8Array> }).firstBatch[0]

/** The bytes of the first document that matches. */
export const findFirst = (
  db: Db,
  collection: Collection,
  filter: Doc,
  options: Doc,
  context: Context
): Promise<Uint8Array | undefined> => {
  if (!isPlainRead(db, collection, options, context)) {
    // With `raw`, the driver gives bytes where its types say documents.
    const found = collection.findOne(filter, { ...options, ...context, raw: true }) as Promise<unknown>
    return found.then((bytes) => (bytes ?? undefined) as Uint8Array | undefined)
  }
  const { collectionName, readConcern, readPreference } = collection
  const command: Doc = { find: collectionName, filter, limit: 1, singleBatch: true, ...options }
  if (readConcern) command.readConcern = readConcern
  const how = { ...PARSING, readPreference, signal: context.signal } as Doc
  return db.command(command, how).then(firstOf, (thrown) => {
    if (!isRetryableRead(thrown)) throw thrown
    return db.command(command, how).then(firstOf)
  })
}
