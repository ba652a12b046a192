import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, SchemaGetter } from "effect"
import { Bson, Migration, Model, Mongo } from "effect-mongo-repo"
import { Double, Long } from "mongodb"
import { commandsOf, onDatabase, storedIn, withDriver } from "../support/database.ts"
import { insert, migrate } from "./support.ts"

const fields = { id: Model.id(Schema.Int), title: Schema.String, ...Model.version, ...Model.softDelete }
const rename: Model.Upgrade = ({ name, ...rest }) => ({ ...rest, title: name })
const shout: Model.Upgrade = (stored) => ({ ...stored, title: `${stored.title.trim()}!` })
const notesWith = (options: Partial<Model.Options<Schema.Struct<typeof fields>>> = {}) =>
  Model.make(Schema.Struct(fields), { collection: "notes", upgrades: [rename, shout], ...options })
const notes = notesWith()
const old = (count: number) => Array.from({ length: count }, (_, _id) => ({ _id, name: `n${_id}` }))

describe("backfill", () => {
  it.live(
    "takes each document through the steps that it lacks, deleted ones too, and changes nothing else",
    onDatabase(function* () {
      const untouched = { __v: 3, deleted_at: new Date(5), other: { n: new Double(1), big: Long.fromInt(1) } }
      yield* insert(
        "notes",
        { _id: 1, name: "a", ...untouched },
        { _id: 2, title: "b", _schema: 1 },
        { _id: 3, title: "c", _schema: 2 },
        { _id: 4, _schema: 3 }
      )
      const plain = Model.make(Schema.Struct(fields), { collection: "plain" })
      expect(yield* Migration.backfill([notes, plain])).toEqual([
        { collection: "notes", upgraded: 2, skipped: 0, failed: 0, failures: [] }
      ])
      expect(yield* storedIn("notes")).toEqual([
        { _id: 1, title: "a!", _schema: 2, ...untouched, other: { n: 1, big: 1 } },
        { _id: 2, title: "b!", _schema: 2 },
        { _id: 3, title: "c", _schema: 2 },
        { _id: 4, _schema: 3 }
      ])
      const exact = { "other.n": { $type: "double" }, "other.big": { $type: "long" } }
      expect(yield* withDriver("notes", (all) => all.countDocuments(exact))).toBe(1)
      expect(yield* Migration.backfill([notes])).toMatchObject([{ upgraded: 0 }])
    })
  )

  it.live(
    "works in batches, and goes on where it was stopped",
    onDatabase(function* () {
      yield* insert("notes", ...old(25))
      const onProgress = ({ done, total }: Migration.Progress) =>
        done === 10 && total === 25 ? Effect.interrupt : Effect.void
      yield* Effect.exit(Migration.backfill([notes], { batchSize: 10, onProgress }))
      const commands = yield* commandsOf(Migration.backfill([notes], { batchSize: 10 }))
      expect(commands.flatMap(({ command }) => command.updates?.length ?? [])).toEqual([10, 5])
      expect((yield* storedIn("notes")).map(({ title }) => title)).toEqual(old(25).map(({ name }) => `${name}!`))
    })
  )

  it.live(
    "upgrades each document once when two run together",
    onDatabase(function* () {
      yield* insert("notes", ...old(200))
      const reports = yield* Effect.replicateEffect(Migration.backfill([notes], { batchSize: 20 }), 2, {
        concurrency: 2
      })
      expect(reports.flat().reduce((sum, { upgraded }) => sum + upgraded, 0)).toBe(200)
      expect((yield* storedIn("notes")).map(({ title }) => title)).toEqual(old(200).map(({ name }) => `${name}!`))
    })
  )

  const caseless = { locale: "en", strength: 2 }
  for (const [where, key, collation] of [
    ["in a plain collection", 1, undefined],
    ["under a collation", 1, caseless],
    ["under a collation, with text for an id", "one", caseless]
  ] as const) {
    it.live(
      `keeps a write that comes between its read and its own, ${where}`,
      onDatabase(function* () {
        const { db } = yield* Mongo.Mongo
        // Reading the title is the moment at which the other program writes.
        const meddle = SchemaGetter.transformEffect((title: string) =>
          Effect.as(
            Effect.promise(() => db.collection("notes").updateOne({ name: "ada" }, { $set: { name: "Ada" } })),
            title
          )
        )
        const title = Schema.String.pipe(Schema.decode({ decode: meddle, encode: SchemaGetter.passthrough() }))
        const schema = Schema.Struct({ id: Model.id(Schema.Union([Schema.Int, Schema.String])), title })
        const model = Model.make(schema, { collection: "notes", upgrades: [rename], collation })
        yield* migrate([model])
        yield* insert("notes", { _id: key, name: "ada", other: { b: [1.5, "x"], 1: null } })
        expect(yield* Migration.backfill([model])).toMatchObject([{ upgraded: 1, failed: 0 }])
        expect(yield* storedIn("notes")).toMatchObject([{ _id: key, title: "Ada", _schema: 1 }])
      })
    )
  }

  it.live(
    "reports the documents that the model or the server refuses, leaves them as they are, and goes on",
    onDatabase(function* () {
      const model = notesWith({ indexes: [{ keys: { title: 1 }, unique: true, sparse: true }] })
      const documents = [
        { _id: 1, name: "secret" },
        { _id: 2 },
        { _id: 3, name: "secret" },
        { _id: 4, _schema: "x" },
        { _id: 5, name: "b" }
      ]
      yield* migrate([model])
      yield* insert("notes", ...documents)
      const [report] = yield* Migration.backfill([model])
      expect(report).toMatchObject({ upgraded: 2, failed: 3 })
      expect(report?.failures.map(({ id, issues }) => `${id} ${issues[0]?.message}`)).toEqual([
        "2 Upgrade step 2 threw TypeError",
        expect.stringMatching(/^4 The stamp/),
        expect.stringMatching(/^3 Another document .* same title/)
      ])
      expect(JSON.stringify(report)).not.toContain("secret")
      expect((yield* storedIn("notes")).slice(1, 4)).toEqual(documents.slice(1, 4))
    })
  )

  it.live(
    "upgrades documents that are too large to send twice",
    onDatabase(function* () {
      const schema = Schema.Struct({ id: Model.id(Schema.String), title: Schema.String })
      const model = Model.make(schema, { collection: "notes", upgrades: [rename], collation: caseless })
      yield* migrate([model])
      const sizes = [1, 6_000_000, 9_000_000, 1]
      yield* insert("notes", ...sizes.map((size, at) => ({ _id: `n${at}`, name: "a".repeat(size) })))
      expect(yield* Migration.backfill([model])).toMatchObject([{ upgraded: 4, failures: [] }])
    })
  )

  it.live(
    "writes nothing in a dry run or for an append-only model",
    onDatabase(function* () {
      yield* insert("notes", ...old(3))
      expect(yield* Migration.backfill([notes], { dryRun: true })).toMatchObject([{ upgraded: 3, skipped: 0 }])
      expect(yield* Migration.backfill([notesWith({ appendOnly: true })])).toMatchObject([{ upgraded: 0, skipped: 3 }])
      expect(yield* Effect.flip(Migration.backfill([notes], { batchSize: 0 }))).toMatchObject({
        issues: [{ path: ["batchSize"] }]
      })
      expect(yield* storedIn("notes")).toEqual(old(3))
    })
  )

  it.live(
    "keeps the elements that a lenient array cannot read, under a stamp of the model's choice",
    onDatabase(function* () {
      const schema = Schema.Struct({ ...fields, tags: Bson.lenient(Schema.Array(Schema.String)) })
      const model = Model.make(schema, { collection: "notes", upgrades: [rename], stamp: { name: "v", first: 1 } })
      yield* insert("notes", { _id: 1, name: "a", tags: [1, "b"], v: 1 })
      yield* Migration.backfill([model])
      expect(yield* storedIn("notes")).toEqual([{ _id: 1, title: "a", tags: [1, "b"], v: 2 }])
    })
  )

  it.live(
    "upgrades each document of a shared collection by the model whose tag it has",
    onDatabase(function* () {
      const pets = (tag: string, step: Model.Upgrade) =>
        Model.make(Schema.TaggedStruct(tag, fields), { collection: "pets", upgrades: [step] })
      yield* insert("pets", { _id: 1, _tag: "Cat", name: "a" }, { _id: 2, _tag: "Dog", title: "b" })
      expect(yield* Migration.backfill([pets("Cat", rename), pets("Dog", shout)])).toMatchObject([
        { upgraded: 2, failed: 0 }
      ])
      expect((yield* storedIn("pets")).map(({ title }) => title)).toEqual(["a", "b!"])
    })
  )
})
