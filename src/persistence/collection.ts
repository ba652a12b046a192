// The collection behind a store. It gets its indexes as a repository's does, and passes no middleware.

import { Effect, type Schema, type Scope } from "effect"
import type { Collection, WriteConcernSettings } from "mongodb"
import { toDatabaseError } from "../database/errors/driverErrors.ts"
import { Mongo } from "../database/Mongo.ts"
import { STORE_PREFIX } from "../database/storeCollections.ts"
import { type Context, send, type Target } from "../database/target.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { isPlainError } from "../model/builtins.ts"
import { define, type Options } from "../model/definition.ts"
import { CurrentSettings } from "../repository/setup/settings.ts"
import { makeTargets } from "../repository/setup/targets.ts"

/** What every store takes. */
export interface StoreOptions {
  /** The collection is `effect_stores.` and this name. Two stores of one kind need different names to stay apart. */
  readonly name?: string | undefined
  /** The client's, unless it is given. The queue's is `"majority"`, so that a failover cannot take back a lease. */
  readonly writeConcern?: WriteConcernSettings | undefined
}

/** Ids here are text or subdocuments, which the driver's default type does not allow. */
// biome-ignore lint/suspicious/noExplicitAny: the driver's filters take no other type for any id
export type Documents = Collection<any>

export interface StoreCollection {
  readonly target: Effect.Effect<Target, DatabaseError>
  /** Sends a command, in the fiber's transaction if there is one. */
  readonly use: <A>(command: (documents: Documents, context: Context) => Promise<A>) => Effect.Effect<A, DatabaseError>
}

export const sendTo = <A>(
  target: Target,
  command: (documents: Documents, context: Context) => Promise<A>
): Effect.Effect<A, DatabaseError> =>
  send(target, false, command as never as (collection: Collection, context: Context) => Promise<A>, (thrown) =>
    toDatabaseError(thrown, target.layout.collection)
  )

export const misconfigured = (message: string): DatabaseError => databaseError("Misconfigured", message)

/** `schema` has the fields that the indexes name. */
export const openCollection: (
  schema: Schema.Top,
  indexes: Options["indexes"],
  options: StoreOptions & { readonly name: string }
) => Effect.Effect<StoreCollection, DatabaseError, Mongo | Scope.Scope> = Effect.fnUntraced(
  function* (schema, indexes, options) {
    const mongo = yield* Mongo
    if (options.writeConcern?.w === 0)
      return yield* misconfigured("A store needs the server's replies, so w cannot be 0")
    const writeConcern = options.writeConcern ?? (mongo.db.writeConcern?.w === 0 ? { w: 1 } : undefined)
    const model = yield* Effect.try({
      try: () =>
        define(schema, {
          collection: STORE_PREFIX + options.name,
          indexes,
          writeConcern,
          readPreference: "primary",
          readConcern: "local"
        }),
      catch: (thrown) => misconfigured(isPlainError(thrown) ? thrown.message : "The name of a store is text")
    })
    const targets = yield* makeTargets(mongo.db, model, yield* CurrentSettings)
    // A store stays in the layer's database, also under `Mongo.withDatabase`.
    const target = Effect.suspend(() => targets(undefined))
    return { target, use: (command) => Effect.flatMap(target, (found) => sendTo(found, command)) }
  }
)
