import { expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Discovery } from "effect-mongo-repo"
import { commandsOf, onDatabase } from "../../support/database.ts"
import { holding, otherClients, shop, times } from "./databases.ts"
import { discovered } from "./support.ts"

it.live(
  "infers optional, nullable and mixed fields, maps, unions, references and indexes",
  onDatabase(function* () {
    const { expectCode, of } = yield* discovered(shop)
    expectCode(
      "customers",
      'nickName: Schema.optionalKey(Schema.String).pipe(Bson.storedAs("nick_name"))',
      "phone: Schema.NullOr(Schema.String)",
      "zip: Schema.Union([Bson.Int32, Schema.String])",
      "address: Schema.Struct({ city: Schema.String,",
      "visitsByDay: Schema.Record(Schema.String, Bson.Int32)",
      "scores: Schema.Record(Schema.String, Schema.Struct({ best: Bson.Int32 }))",
      "token: Bson.Uuid()",
      "weight: Schema.Number",
      "...Model.timestamps, ...Model.version",
      '{ keys: { email: 1 }, unique: true, collation: { locale: "en", strength: 2 } }',
      "where: { active: true, rank: Where.gt(5), nickName: Where.exists() }",
      "neverSeen: Schema.optionalKey(Schema.Unknown)"
    )
    expectCode(
      "orders",
      'buyer: Model.ref(Bson.ObjectId, "customers")',
      'watchers: Schema.Array(Model.ref(Bson.ObjectId, "customers"))',
      'countryCode: Model.ref(Schema.String, "countries")',
      "trace: Bson.ObjectId",
      "region: Schema.String",
      "status: Schema.String",
      'payment: Schema.Union([ Schema.Struct({ kind: Schema.tag("bank"), iban: Schema.String })'
    )
    expectCode("shapes", "export const Shape = Schema.Union([CircleShape, SquareShape])")
    expectCode("animals", 'Bson.storedValue(["Animal", "Cat"])', 'Bson.omitted("Base")')
    expect(of("customers").source).not.toMatch(/example\.com|2026-01|Oslo/)
  })
)

it.live(
  "keeps the numeric widths, tags and timestamps of other clients, and does not guess the layout of a legacy UUID",
  onDatabase(function* () {
    const { expectCode, of } = yield* discovered(otherClients)
    expectCode(
      "goodm_users",
      "age: Bson.Int32, visits: Bson.Int64, score: Bson.Double",
      "tags: Schema.NullOr(Schema.Array("
    )
    expectCode(
      "mongoose_events",
      'Schema.tag("Click").pipe(Bson.storedAs("__t"))',
      'Model.timestamps.createdAt.pipe(Bson.storedAs("createdAt"))'
    )
    expectCode("pymongo_values", "big: Schema.BigInt", "price: Schema.BigDecimal", "java: Schema.Unknown")
    expect(of("pymongo_values").notes).toEqual([
      expect.stringMatching(/^csharp: A legacy UUID .* fit csharpLegacy$/),
      expect.stringMatching(/^java: A legacy UUID .* fit javaLegacy$/),
      expect.stringMatching(/^python: A legacy UUID .* fit pythonLegacy$/)
    ])
  })
)

it.live(
  "a field called type makes no union of documents that are alike",
  onDatabase(function* () {
    const notes = times(30, (at) => ({ type: at % 2 ? "a" : "b", ...(at % 3 ? { text: "x" } : {}) }))
    const { expectCode } = yield* discovered(holding({ notes }))
    expectCode("notes", "type: Schema.String, text: Schema.optionalKey(Schema.String)")
  })
)

it.live(
  "variants that share nothing but their tag are a union, not a map",
  onDatabase(function* () {
    const events = times(36, (at) => ({ detail: { kind: `k${at % 12}`, [`only${at % 12}`]: "x" } }))
    const { expectCode } = yield* discovered(holding({ events }))
    expectCode("events", 'detail: Schema.Union([ Schema.Struct({ kind: Schema.tag("k0"), only0: Schema.String })')
  })
)

it.live(
  "reads every document unless given a sample size, and writes nothing",
  onDatabase(function* () {
    const rows = times(700, (at) => ({ n: at, [at % 2 ? "odd" : "even"]: true }))
    const { of } = yield* discovered(holding({ rows }))
    expect(of("rows").sampled).toBe(700)
    const again = yield* Discovery.discover({ sampleSize: 100 })
    expect(again.models).toEqual([{ ...of("rows"), sampled: 100 }])
    const commands = yield* commandsOf(Discovery.discover())
    for (const { commandName } of commands) expect(commandName).toMatch(/^(list\w+|aggregate|count|find|getMore)$/)
  })
)

it.live(
  "says what it leaves out: views, and indexes that a model cannot declare",
  onDatabase(function* () {
    const { of, skipped } = yield* discovered(async (db) => {
      await db.collection("places").createIndex({ at: "2d" })
      await db.createCollection("recent", { viewOn: "places", pipeline: [] })
    })
    expect(skipped).toEqual([{ collection: "recent", reason: "It is a view" }])
    expect(of("places").notes).toEqual([
      expect.stringContaining("is empty"),
      expect.stringContaining('"at_2d" is left out')
    ])
  })
)

it.live(
  "one collection alone gets the file and the references that it gets among all",
  onDatabase(function* () {
    const { of } = yield* discovered(shop)
    expect((yield* Discovery.discover({ collections: ["orders"] })).models).toEqual([of("orders")])
  })
)

it.live(
  "a bad option or an unknown collection is Validation",
  onDatabase(function* () {
    for (const options of [
      { sampleSize: 0 },
      { sampleSize: 1.5 },
      { collections: ["gone"] },
      { uuidLayout: "x" as never }
    ])
      expect((yield* Effect.flip(Discovery.discover(options)))._tag).toBe("Validation")
  })
)

it.live(
  "the stamp of a model with upgrades stays a field, with a note on what it may be",
  onDatabase(function* () {
    const { expectCode, of } = yield* discovered((db) => db.collection("items").insertOne({ name: "a", _schema: 2 }))
    expectCode("items", 'Bson.storedAs("_schema")', "the stamp that counts upgrades")
    expect(of("items").notes).toEqual([expect.stringContaining("the stamp that counts upgrades")])
  })
)
