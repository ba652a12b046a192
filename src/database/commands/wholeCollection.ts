import type { Effect, Scope } from "effect"
import type { DatabaseError } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { toDatabaseError } from "../errors/driverErrors.ts"
import { LATEST, send, type Target } from "../target.ts"
import { type NextBatch, openCursor } from "./cursors.ts"

// Reads that look at a collection as a whole.

/** The number of documents, from the collection's metadata. */
export const estimatedCount = (target: Target): Effect.Effect<number, DatabaseError> =>
  send(
    target,
    false,
    (collection, context) => collection.estimatedDocumentCount({ ...context, ...LATEST }).then(Number),
    (thrown) => toDatabaseError(thrown, target.layout.collection)
  )

/** A pipeline that may spill to disk. */
export const aggregateWithDiskUse = (
  target: Target,
  stages: ReadonlyArray<Doc>,
  options: Doc
): Effect.Effect<NextBatch, DatabaseError, Scope.Scope> =>
  openCursor(target, (collection, context) =>
    collection.aggregate([...stages], { allowDiskUse: true, ...LATEST, ...options, ...context, raw: true })
  )
