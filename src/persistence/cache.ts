// `BackingPersistence`, the store of `Persistence` and `PersistedCache`.

import { Array as Arr, Duration, Effect, Schema, type Scope } from "effect"
import * as Persistence from "effect/persistence/Persistence"
import type { Mongo } from "../database/Mongo.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import * as Model from "../model/Model.ts"
import { openCollection, type StoreCollection, type StoreOptions } from "./collection.ts"
import { AFTER_ALL, fromNow, literal, storedJson, storedKey } from "./storedText.ts"

const Entry = Schema.Struct({ id: Model.id(Schema.Unknown), expiresAt: Schema.optionalKey(Schema.Date) })

/** The server deletes expired entries only once a minute, so each read asks its clock. */
const NOT_EXPIRED = { $expr: { $gt: [{ $ifNull: ["$expiresAt", fromNow(1)] }, "$$NOW"] } }

/** So many keys of the greatest length fit in one command. */
const KEYS_IN_A_QUERY = 500

const asOwnError = Effect.mapError(
  (cause: DatabaseError) => new Persistence.PersistenceError({ message: cause.message, cause })
)

const storeIn = ({ use }: StoreCollection, storeId: string): Persistence.BackingPersistenceStore => {
  const idOf = (key: string) => Effect.all({ store: storedKey(storeId), key: storedKey(key) })

  const getMany = Effect.fnUntraced(function* (keys: Arr.NonEmptyReadonlyArray<string>) {
    const ids = yield* Effect.forEach(keys, idOf)
    const found = new Map<string, string>()
    for (const $in of Arr.chunksOf(ids, KEYS_IN_A_QUERY)) {
      const entries = yield* use((all, context) => all.find({ _id: { $in }, ...NOT_EXPIRED }, context).toArray())
      for (const { _id, value } of entries) found.set(_id.key, value)
    }
    return yield* Effect.try({
      try: () =>
        Arr.map(ids, ({ key }): object | undefined =>
          found.has(key) ? JSON.parse(found.get(key) as string) : undefined
        ),
      catch: () => databaseError("OutOfStep", "A stored entry is not JSON. Remove it")
    })
  }, asOwnError)

  const setMany = Effect.fnUntraced(function* (
    entries: ReadonlyArray<readonly [string, object, Duration.Duration | undefined]>
  ) {
    const writes = yield* Effect.forEach(entries, ([key, value, ttl]) =>
      Effect.map(Effect.all([idOf(key), storedJson(value)]), ([_id, json]) => {
        const $set = { value: literal(json), expiresAt: ttl ? fromNow(Duration.toMillis(ttl)) : "$$REMOVE" }
        return { updateOne: { filter: { _id }, update: [{ $set }], upsert: true } }
      })
    )
    yield* use((all, context) => all.bulkWrite(writes, context))
  }, asOwnError)

  const removeAll = (filter: object): Effect.Effect<void, DatabaseError> =>
    Effect.asVoid(use((all, context) => all.deleteMany(filter, context)))

  return {
    get: (key) => Effect.map(getMany([key]), ([value]) => value),
    getMany,
    set: (key, value, ttl) => setMany([[key, value, ttl]]),
    setMany,
    remove: (key) => asOwnError(Effect.flatMap(idOf(key), (_id) => removeAll({ _id }))),
    clear: asOwnError(
      Effect.flatMap(storedKey(storeId), (store) =>
        removeAll({ _id: { $gte: { store, key: "" }, $lt: { store, key: AFTER_ALL } } })
      )
    )
  }
}

export const makeCache = ({
  name = "cache",
  writeConcern
}: StoreOptions): Effect.Effect<Persistence.BackingPersistence["Service"], DatabaseError, Mongo | Scope.Scope> =>
  Effect.map(
    openCollection(Entry, [{ keys: { expiresAt: 1 }, expireAfterSeconds: 0 }], { name, writeConcern }),
    (collection) => ({ make: (storeId) => Effect.succeed(storeIn(collection, storeId)) })
  )
