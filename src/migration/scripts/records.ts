// Reads and writes the plain documents of the ledger, the lock and a changelog, which have no repository.

import { Effect, Schema } from "effect"
import * as commands from "../../database/commands/commands.ts"
import type { WriteError } from "../../database/errors/writeErrors.ts"
import { type Target, targetOf } from "../../database/target.ts"
import { type DatabaseError, databaseError, isDatabaseError } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { parse } from "../../model/codec/documents.ts"
import * as Model from "../../model/Model.ts"

/** Whatever the client's own settings, a record is read from the primary, and no failover takes it back. */
export const recordsIn = (db: Target["db"], collection: string): Target =>
  targetOf(
    db,
    Model.make(Schema.Struct({ id: Model.id(Schema.String) }), {
      collection,
      readPreference: "primary",
      readConcern: "majority",
      writeConcern: { w: "majority" }
    })
  )

/** The commands are the library's own, so their refusal is no fault in the caller's input. */
export const asDatabaseError = (error: WriteError): DatabaseError =>
  isDatabaseError(error) ? error : databaseError("CommandFailed", error.message)

export const readRecords = (target: Target, filter: Doc): Effect.Effect<ReadonlyArray<Doc>, DatabaseError> =>
  Effect.gen(function* () {
    const next = yield* commands.find(target, filter, {})
    const records: Array<Doc> = []
    for (let batch = yield* next; batch.length > 0; batch = yield* next)
      for (const bytes of batch) records.push(parse(Buffer.from(bytes)))
    return records
  }).pipe(Effect.scoped, Effect.mapError(asDatabaseError))

/** Says whether the filter matched. */
export const updateRecord = (
  target: Target,
  filter: Doc,
  change: Doc | ReadonlyArray<Doc>
): Effect.Effect<boolean, DatabaseError> =>
  Effect.mapBoth(commands.update(target, "updateOne", filter, change), {
    onSuccess: ({ matched }) => matched > 0,
    onFailure: asDatabaseError
  })

/** Says whether it wrote. It does not if the id is taken by a record that fails the rest of the filter. */
export const upsertRecord = (
  target: Target,
  filter: Doc,
  change: Doc | ReadonlyArray<Doc>
): Effect.Effect<boolean, DatabaseError> =>
  commands.update(target, "updateOne", filter, change, { upsert: true }).pipe(
    Effect.as(true),
    Effect.catchTag("Conflict", () => Effect.succeed(false)),
    Effect.mapError(asDatabaseError)
  )

/** Says whether the filter matched. */
export const deleteRecord = (target: Target, filter: Doc): Effect.Effect<boolean, DatabaseError> =>
  Effect.mapBoth(commands.remove(target, "deleteOne", filter), {
    onSuccess: (deleted) => deleted > 0,
    onFailure: asDatabaseError
  })
