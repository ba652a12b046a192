// Automatic encryption needs an Enterprise library. In its place the driver gets an encrypter that changes no value, and
// refuses what the manual says that the real one, or a server with Queryable Encryption, refuses.
import { describe, expect, it } from "@effect/vitest"
import { Effect, Layer, Schema } from "effect"
import { Hooks, Mongo, Transaction, Update, Where } from "effect-mongo-repo"
import { BSON, MongoClient, MongoCryptError, MongoServerError } from "mongodb"
import { inject } from "vitest"
import { encryptionOf } from "../../src/database/encryption.ts"
import { NoteModel } from "../repository/middleware/notes.ts"
import { commandsOf, onDatabase, repositoryOf, storedIn } from "../support/database.ts"
import { holding, modelOf } from "../support/things.ts"
import { failuresOfEveryOperation } from "./fixtures.ts"

const ENCRYPTED = "hits"

const mentions = (value) =>
  /"\$?hits"|\$\$ROOT/.test(JSON.stringify(value ?? null, (_, each) => (typeof each === "bigint" ? 0 : each)))
const computes = (update) =>
  Array.isArray(update) ||
  Object.entries(update ?? {}).some(
    ([operator, fields]) => !/^\$(un)?set$/.test(operator) && (operator === "$pullAll" || mentions(fields))
  )

const analyse = (command, queryable) => {
  const statements = command.updates ?? command.deletes ?? [{ q: command.query ?? command.filter, u: command.update }]
  if (
    statements.some(({ q, u }) => mentions(q) || computes(u)) ||
    command.pipeline?.some(({ $match }) => mentions($match))
  )
    throw new MongoCryptError('csfle "analyze_query" failed: Invalid match expression operator on encrypted field')
  const code = command.new
    ? 6371402
    : command.fields
      ? 6371408
      : statements.length > 1
        ? 6371502
        : statements[0].multi && 6371503
  if (queryable && code) throw new MongoServerError({ code })
}

const encrypting = (queryable, body) =>
  onDatabase(function* () {
    const { databaseName } = (yield* Mongo.Mongo).db
    const client = new MongoClient(inject("mongoUri"), { monitorCommands: true })
    const described = queryable ? { fields: [{ path: ENCRYPTED }] } : { properties: { [ENCRYPTED]: { encrypt: {} } } }
    const map = { [`${databaseName}.notes`]: described, [`${databaseName}.things`]: described }
    Object.assign(client.options, {
      autoEncryption: queryable ? { encryptedFieldsMap: map } : { schemaMap: map },
      encrypter: { connectInternalClient: async () => {}, close: async () => {} },
      autoEncrypter: {
        init: async () => {},
        decrypt: async (bytes) => bytes,
        encrypt: async (_, command, options) => {
          if (Object.values(command)[0] !== "plain") analyse(command, queryable)
          return BSON.deserialize(BSON.serialize(command, options), { promoteValues: false, promoteLongs: false })
        }
      }
    })
    yield* Effect.addFinalizer(() => Effect.promise(() => client.close()))
    yield* Effect.provide(
      Effect.gen(body),
      Layer.provideMerge(Transaction.layer(), Mongo.layerFromDb(client.db(databaseName)))
    )
  })

const model = modelOf({ hits: Schema.Int, n: Schema.Int })
const two = [1, 2].map((_id) => ({ _id, hits: 0, n: 0 }))

describe.each([
  ["field level encryption", false],
  ["Queryable Encryption", true]
])("under simulated %s", (_, queryable) => {
  it.live(
    "every operation works on an encrypted field",
    encrypting(queryable, function* () {
      expect(yield* failuresOfEveryOperation(yield* repositoryOf(NoteModel))).toEqual({})
    })
  )

  it.live(
    "concurrent checked writes lose no update, inside a transaction or outside",
    encrypting(queryable, function* () {
      const things = yield* holding(model, two)
      const add = Effect.replicateEffect(things.update(1, { hits: Update.inc(1) }), 5, { concurrency: 5 })
      yield* add
      yield* Transaction.run(add)
      yield* things.updateMany(Where.all, { hits: Update.inc(1), n: Update.inc(1) })
      yield* things.bulk([1, 2].map((update) => ({ update, patch: { hits: Update.inc(1) } })))
      expect(yield* storedIn("things")).toEqual([
        { _id: 1, hits: 12, n: 1 },
        { _id: 2, hits: 2, n: 1 }
      ])
      expect(yield* things.delete(1, { returning: "before", select: ["hits"] })).toMatchObject({ hits: 12 })
      yield* (yield* repositoryOf(model, Hooks.layer(model, { beforeDelete: () => Effect.void }))).delete(2)
      expect(yield* things.count()).toBe(0)
    })
  )

  it.live(
    "what cannot work is Unsupported and writes nothing, and other collections go their usual way",
    encrypting(queryable, function* () {
      const things = yield* holding(model, two)
      for (const call of [
        things.updateMany({ hits: Where.gt(-1) }, { n: 1 }),
        things.update(1, Update.raw({ $inc: { hits: 1 } }))
      ])
        expect((yield* Effect.flip(call)).reason).toMatchObject({
          _tag: "Unsupported",
          message: expect.stringMatching(/encrypted field/)
        })
      expect(yield* storedIn("things")).toEqual(two)
      const plain = yield* holding(modelOf({ hits: Schema.Int }, { collection: "plain" }), two)
      expect((yield* commandsOf(plain.update(1, { hits: Update.inc(1) }))).length).toBe(1)
    })
  )
})

it("encrypted fields that only the server lists are found too", () => {
  const db = { databaseName: "app", client: { options: { autoEncryption: {} } } }
  const $jsonSchema = {
    properties: { card: { properties: { number: { encrypt: {} } } }, encrypt: { bsonType: "int" } }
  }
  for (const options of [{ validator: { $jsonSchema } }, { encryptedFields: { fields: [{ path: "card.number" }] } }])
    expect(["card.name", "encrypt"].map(encryptionOf(db, "things", options).covers)).toEqual([true, false])
  expect(encryptionOf(db, "things", { validator: { $jsonSchema: { properties: { encrypt: {} } } } })).toBeUndefined()
})
