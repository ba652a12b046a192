import { describe, expect, it } from "@effect/vitest"
import { Context, Effect, Layer, Logger, Schema, SchemaGetter } from "effect"
import { Bson, Migration, Model, Mongo } from "effect-mongo-repo"
import { ObjectId } from "mongodb"
import { commandsOf, onDatabase } from "../support/database.ts"
import { insert } from "./support.ts"

const id = Model.id(Schema.Int)
const Order = Schema.Struct({
  id,
  name: Schema.NonEmptyString.pipe(Bson.storedAs("n")),
  note: Schema.optionalKey(Schema.NullOr(Schema.String)),
  items: Schema.Array(Schema.Struct({ sku: Schema.String, quantity: Schema.Int.pipe(Bson.storedAs("q")) })),
  labels: Schema.ReadonlyMap(Schema.String, Schema.Int).pipe(Bson.orElse(new Map())),
  payment: Schema.optionalKey(
    Schema.Union([Schema.TaggedStruct("Card", { last: Schema.String }), Schema.TaggedStruct("Cash", {})])
  ),
  ...Model.version,
  ...Model.softDelete
})
const orders = Model.make(Order, { collection: "orders" })
const good = { n: "a", items: [{ sku: "a", q: 1 }] }
const many = (count: number, document: object) => Array.from({ length: count }, (_, _id) => ({ _id, ...document }))
const lines = (report: Migration.Drift | undefined) =>
  report?.findings.map(({ kind, path, count, examples }) => `${kind} ${path} ${count} [${examples}]`)

describe("drift", () => {
  it.live(
    "finds undeclared fields, missing fields, wrong types and broken rules at any depth, and counts documents",
    onDatabase(function* () {
      yield* insert(
        "orders",
        { _id: 1, ...good, note: null, labels: null },
        {
          _id: 2,
          ...good,
          legacy: "secret",
          items: [
            { sku: "a", q: "secret", colour: 1 },
            { q: "2", colour: 2 }
          ]
        },
        { _id: 3, items: [], legacy: 1, deleted_at: new Date() },
        { _id: 4, n: "", items: {}, labels: { secret: "a" }, note: 1 },
        { _id: 5, ...good, payment: { _tag: "Card", last: 4 } },
        { _id: 6, ...good, payment: { _tag: "secret" } },
        { _id: 7, ...good, _schema: 1 }
      )
      const [report] = yield* Migration.drift([orders])
      expect(lines(report)).toEqual([
        "Invalid _schema 1 [7]",
        "WrongType items 1 [4]",
        "Undeclared items.colour 1 [2]",
        "WrongType items.quantity 1 [2]",
        "Missing items.sku 1 [2]",
        "WrongType labels.* 1 [4]",
        expect.stringMatching(/^Undeclared legacy 2 \[(2,3|3,2)\]$/),
        "Invalid name 1 [4]",
        "Missing name 1 [3]",
        "WrongType note 1 [4]",
        "Invalid payment._tag 1 [6]",
        "WrongType payment.last 1 [5]"
      ])
      expect(report?.findings[3]?.message).toBe("Expected number, found string")
      expect(JSON.stringify(report)).not.toContain("secret")
    })
  )

  it.live(
    "samples 100 documents unless told otherwise, and reports progress",
    onDatabase(function* () {
      yield* insert("orders", ...many(600, { ...good, legacy: 1 }))
      const seen: Array<Migration.Progress> = []
      const onProgress = (progress: Migration.Progress) => Effect.sync(() => seen.push(progress))
      expect(yield* Migration.drift([orders])).toMatchObject([{ scanned: 100, findings: [{ count: 100 }] }])
      expect(yield* Migration.drift([orders], { sampleSize: 7 })).toMatchObject([{ scanned: 7 }])
      const [all] = yield* Migration.drift([orders], { sampleSize: "all", onProgress })
      expect(lines(all)).toEqual(["Undeclared legacy 600 [0,1,2,3,4]"])
      expect(seen).toEqual([0, 500, 600].map((done) => ({ collection: "orders", done, total: 600 })))
      expect(yield* Effect.flip(Migration.drift([orders], { sampleSize: 0 }))).toMatchObject({
        issues: [{ path: ["sampleSize"] }]
      })
    })
  )

  it.live(
    "compares an outdated document as its upgrades leave it",
    onDatabase(function* () {
      const upgrades = [({ title, ...rest }: Record<string, any>) => ({ ...rest, n: title.trim() })]
      yield* insert("orders", { _id: 1, title: "a", items: [] }, { _id: 2, items: [] }, { _id: 3, ...good, _schema: 1 })
      const drift = (appendOnly: boolean) =>
        Migration.drift([Model.make(Order, { collection: "orders", upgrades, appendOnly })], { sampleSize: "all" })
      expect(lines((yield* drift(false))[0])).toEqual(["Invalid  1 [2]", "Outdated _schema 2 [1,2]"])
      expect(lines((yield* drift(true))[0])).toEqual(["Invalid  1 [2]"])
    })
  )

  it.live(
    "keeps a bounded report when keys are data",
    onDatabase(function* () {
      yield* insert("orders", {
        _id: 1,
        ...good,
        ...Object.fromEntries(many(1100, {}).map(({ _id }) => [`k${_id}`, 1]))
      })
      const [report] = yield* Migration.drift([orders])
      expect([report?.findings.length, report?.truncated]).toEqual([1000, true])
    })
  )

  it.live(
    "is ignored, logged or fatal at start-up",
    onDatabase(function* () {
      const logged: Array<string> = []
      const start = (onDrift?: "ignore" | "fail") =>
        Layer.build(Migration.layerDrift([orders], { onDrift })).pipe(
          Effect.provide(Logger.layer([Logger.make(({ logLevel, message }) => logged.push(`${logLevel} ${message}`))]))
        )
      yield* start("fail")
      yield* insert("orders", { _id: 1, ...good, n: 1 })
      expect(yield* commandsOf(start("ignore"))).toEqual([])
      yield* start()
      expect(logged).toEqual([
        expect.stringMatching(/^Warn In "orders".*WrongType "name" in 1: Expected string, found int/)
      ])
      expect(yield* Effect.flip(start("fail"))).toMatchObject({ collection: "orders", reason: { _tag: "OutOfStep" } })
    })
  )
})

describe("models that share a collection", () => {
  it.live(
    "are each held to the documents with their tag",
    onDatabase(function* () {
      const cats = Model.make(Schema.TaggedStruct("Cat", { id, lives: Schema.Int }), { collection: "pets" })
      const dogs = Model.make(Schema.TaggedStruct("Dog", { id, bark: Schema.String }), { collection: "pets" })
      yield* insert(
        "pets",
        { _id: 1, _tag: "Cat", lives: 9 },
        { _id: 2, _tag: "Dog", bark: "a", lives: 1 },
        { _id: 3, _tag: "Dog" }
      )
      expect((yield* Migration.drift([cats, dogs])).map(lines)).toEqual([
        ["Missing bark 1 [3]", "Undeclared lives 1 [2]"]
      ])
      yield* insert("pets", { _id: 4, _tag: "Cow" })
      expect(yield* Migration.check([cats, dogs])).toMatchObject([{ scanned: 4, failures: [{ id: 3 }, { id: 4 }] }])
    })
  )

  it.live(
    "declare fields for each other",
    onDatabase(function* () {
      const left = Model.make(Schema.Struct({ id, a: Schema.Struct({ x: Schema.Int }) }), { collection: "both" })
      const right = Model.make(Schema.Struct({ id, b: Schema.Int }), { collection: "both" })
      yield* insert("both", { _id: 1, a: { x: 1, y: 1 }, b: 1, c: 1 })
      expect((yield* Migration.drift([left, right])).map(lines)).toEqual([
        ["Undeclared a.y 1 [1]", "Undeclared c 1 [1]"]
      ])
    })
  )
})

describe("check", () => {
  it.live(
    "reports each document that a repository could not read, deleted ones too, and passes undeclared fields",
    onDatabase(function* () {
      const stray = new ObjectId()
      yield* insert("orders", ...many(600, { ...good, legacy: 1 }))
      yield* insert(
        "orders",
        { _id: 600, n: "a", items: [{ sku: 1, q: 1 }], deleted_at: new Date() },
        { _id: stray, ...good }
      )
      const failure = {
        id: 600,
        issues: [{ path: ["items", 0, "sku"], message: "Expected a stored string, found int" }]
      }
      expect(yield* Migration.check([orders, Model.make(Order, { collection: "absent" })])).toMatchObject([
        { collection: "absent", scanned: 0, failed: 0 },
        { collection: "orders", scanned: 602, failed: 2, failures: [failure, { id: stray }] }
      ])
      expect(yield* Migration.check([orders], { maxFailures: 1 })).toMatchObject([{ failed: 2, failures: [failure] }])
      const { db } = yield* Mongo.Mongo
      expect(yield* Migration.check([orders]).pipe(Mongo.withDatabase(`${db.databaseName}_b`))).toMatchObject([
        { scanned: 0 }
      ])
    })
  )

  it.live(
    "gives a schema the caller's services",
    onDatabase(function* () {
      class Known extends Context.Service<Known, ReadonlyArray<string>>()("test/Known") {}
      const known = SchemaGetter.checkEffect((text: string) =>
        Known.use((all) => Effect.delay(Effect.succeed(all.includes(text)), 1))
      )
      const n = Schema.String.pipe(Schema.decode({ decode: known, encode: SchemaGetter.passthrough() }))
      const models = [Model.make(Schema.Struct({ id, n }), { collection: "names" })]
      yield* insert("names", { _id: 1, n: "a" }, { _id: 2, n: "b" })
      const [check, drift] = yield* Effect.provideService(
        Effect.all([Migration.check(models), Migration.drift(models)]),
        Known,
        ["a"]
      )
      expect(check).toMatchObject([{ failures: [{ id: 2 }] }])
      expect(drift.map(lines)).toEqual([["Invalid n 1 [2]"]])
    })
  )
})
