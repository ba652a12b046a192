// `KeyValueStore`: one document for each key.

import { Effect, Schema, type Scope } from "effect"
import * as KeyValueStore from "effect/persistence/KeyValueStore"
import { Binary, type Document, ObjectId } from "mongodb"
import { backoff, inRealTime } from "../database/backoff.ts"
import type { Mongo } from "../database/Mongo.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { bytesOf } from "../model/bson/values.ts"
import * as Model from "../model/Model.ts"
import { openCollection, type StoreOptions } from "./collection.ts"
import { AFTER_ALL, keyOf, storedKey, withinSize } from "./storedText.ts"

type Value = string | Uint8Array

/** Text that UTF-8 cannot hold is stored as its UTF-16 units. `revision` is new with each write. */
const entryOf = (value: Value): Effect.Effect<Document, DatabaseError> => {
  if (typeof value !== "string" && !ArrayBuffer.isView(value))
    return Effect.fail(databaseError("Rejected", "A value is text or a Uint8Array"))
  const [field, content] =
    typeof value !== "string"
      ? ["bytes", value]
      : value.isWellFormed()
        ? ["text", value]
        : ["utf16", Buffer.from(value, "utf16le")]
  return Effect.map(withinSize(content), (accepted) => ({
    [field]: typeof accepted === "string" ? accepted : new Binary(accepted),
    revision: new ObjectId()
  }))
}

const valueIn = ({ text, bytes, utf16 }: Document): Value =>
  text ?? (bytes ? bytesOf(bytes) : Buffer.from(bytesOf(utf16)).toString("utf16le"))

// A value that is read in its other form is converted as in Effect's memory store.
const asText = (value: Value): string => (typeof value === "string" ? value : Buffer.from(value).toString("base64"))
const asBytes = (value: Value): Uint8Array => (typeof value === "string" ? new TextEncoder().encode(value) : value)

const MAX_ATTEMPTS = 100

export const makeKeyValue: (
  options: StoreOptions
) => Effect.Effect<KeyValueStore.KeyValueStore, DatabaseError, Mongo | Scope.Scope> = Effect.fnUntraced(function* ({
  name = "key_values",
  writeConcern
}) {
  const { use } = yield* openCollection(Schema.Struct({ id: Model.id(Schema.String) }), [], { name, writeConcern })

  const failingAs = <A>(method: string, effect: Effect.Effect<A, DatabaseError>, key?: string) =>
    Effect.mapError(
      effect,
      (cause) =>
        new KeyValueStore.KeyValueStoreError({
          method,
          message: cause.message,
          cause,
          ...(key === undefined ? {} : { key })
        })
    )
  const onKey = <A>(method: string, key: string, work: (_id: string) => Effect.Effect<A, DatabaseError>) =>
    failingAs(method, Effect.flatMap(storedKey(key), work), key)
  const find = (_id: string, projection: Document = {}): Effect.Effect<Document | null, DatabaseError> =>
    use((entries, context) => entries.findOne({ _id }, { ...context, projection }))
  const read =
    <A>(method: string, convert: (value: Value) => A) =>
    (key: string) =>
      onKey(method, key, (_id) => Effect.map(find(_id), (found) => (found ? convert(valueIn(found)) : undefined)))

  /** Writes only over the revision that was read, and starts again if another write came first. */
  const modifying =
    <A extends Value>(method: string, convert: (value: Value) => A) =>
    (key: string, change: (value: A) => A) =>
      onKey(
        method,
        key,
        Effect.fnUntraced(function* (_id) {
          for (let failures = 0; failures < MAX_ATTEMPTS; failures++) {
            const began = performance.now()
            const found = yield* find(_id)
            if (found === null) return undefined
            const value = change(convert(valueIn(found)))
            const entry = yield* entryOf(value)
            const { matchedCount } = yield* use((entries, context) =>
              entries.replaceOne({ _id, revision: found.revision }, entry, context)
            )
            if (matchedCount > 0) return value
            yield* inRealTime(Effect.sleep(backoff(failures, performance.now() - began)))
          }
          return yield* databaseError(
            "Contention",
            `Other writes changed the value during each of ${MAX_ATTEMPTS} attempts`
          )
        })
      )
  const removeAll = (filter: Document): Effect.Effect<void, DatabaseError> =>
    Effect.asVoid(use((entries, context) => entries.deleteMany(filter, context)))

  return KeyValueStore.make({
    get: read("get", asText),
    getUint8Array: read("getUint8Array", asBytes),
    has: (key) => onKey("has", key, (_id) => Effect.map(find(_id, { _id: 1 }), (found) => found !== null)),
    set: (key, value) =>
      onKey("set", key, (_id) =>
        Effect.flatMap(entryOf(value), (entry) =>
          Effect.asVoid(use((entries, context) => entries.replaceOne({ _id }, entry, { ...context, upsert: true })))
        )
      ),
    modify: modifying("modify", asText),
    modifyUint8Array: modifying("modifyUint8Array", asBytes),
    remove: (key) =>
      onKey("remove", key, (_id) => Effect.asVoid(use((entries, context) => entries.deleteOne({ _id }, context)))),
    clear: failingAs("clear", removeAll({})),
    clearPrefix: (prefix) =>
      onKey("clearPrefix", prefix, (from) => removeAll({ _id: { $gte: from, $lt: from + AFTER_ALL } })),
    size: failingAs(
      "size",
      use((entries, context) => entries.countDocuments({}, context).then(Number))
    ),
    isEmpty: failingAs(
      "isEmpty",
      use(async (entries, context) => (await entries.findOne({}, { ...context, projection: { _id: 1 } })) === null)
    ),
    keys: failingAs(
      "keys",
      use((entries, context) =>
        entries
          .find({}, { ...context, projection: { _id: 1 }, sort: { _id: 1 } })
          .map(({ _id }) => keyOf(_id))
          .toArray()
      )
    )
  })
})
