import { expect, it } from "@effect/vitest"
import { DateTime, Effect, Schema } from "effect"
import { TestClock } from "effect/testing"
import { Bson, Model } from "effect-mongo-repo"
import { BSON } from "mongodb"
import { onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import { catalogue } from "./catalogue.ts"
import { canonicalIn, expectSame, fixture, fromCanonical, insert, looseRepository } from "./support.ts"

// Databases hold what this fixture holds. Add to it for a new form; a change to an entry is a new format version.
const pinned = fixture("format-v1")

const eachForm = (f: (sample: (typeof catalogue)[string]) => unknown) =>
  Object.fromEntries(Object.entries(catalogue).map(([name, sample]) => [name, f(sample)]))

const fields = eachForm(({ schema }) => Schema.Struct({ low: schema, high: schema })) as Schema.Struct.Fields
const values = eachForm(({ low, high }) => ({ low, high }))

it.live(
  "every form is written as format version 1 has it, keys in order",
  onDatabase(function* () {
    yield* (yield* looseRepository(fields)).create({ id: 1, ...values })
    const [{ _id, ...forms }] = (yield* canonicalIn("things")) as [BSON.Document]
    expect(forms).toEqual(pinned.forms)
    expect(JSON.stringify(forms)).toBe(JSON.stringify(pinned.forms))
  })
)

it.live(
  "every form is read from format version 1",
  onDatabase(function* () {
    yield* insert("things", { _id: 1, ...fromCanonical(pinned.forms) })
    expectSame(yield* (yield* looseRepository(fields)).findById(1), { id: 1, ...values })
  })
)

it.effect(
  "the id, timestamps, version, deleted mark and stamp are stored as format version 1 has them",
  onDatabase(function* () {
    const Note = Schema.Struct({
      id: Model.id(Bson.ObjectId),
      ...Model.timestamps,
      ...Model.version,
      ...Model.softDelete
    })
    const notes = yield* repositoryOf(Model.make(Note, { collection: "notes", upgrades: [(doc) => doc] }))
    yield* TestClock.setTime(1000)
    const [, second] = yield* notes.createMany([{ id: "1".repeat(24) }, { id: "2".repeat(24) }])
    yield* TestClock.setTime(2000)
    yield* notes.delete("2".repeat(24))
    expect(yield* canonicalIn("notes")).toEqual(pinned.managed)
    const later = DateTime.makeUnsafe(2000)
    expectSame(yield* notes.onlyDeleted().find(), [{ ...second, version: 1, updatedAt: later, deletedAt: later }])
  })
)

const codecOf = (schema: Schema.Top) => Bson.toCodec(schema) as Schema.Codec<unknown, BSON.Document>

it("the codec of a schema writes and reads format version 1 with no server", () => {
  const codec = codecOf(Schema.Struct(fields))
  const stored = BSON.deserialize(BSON.serialize(Schema.encodeSync(codec)(values)), { promoteValues: false })
  expect(BSON.EJSON.serialize(stored, { relaxed: false })).toEqual(pinned.forms)
  expectSame(Schema.decodeSync(codec)(fromCanonical(pinned.forms)), values)
})

it.live(
  "the codec reads what a driver client gives with its default options, or with others",
  onDatabase(function* () {
    // Such a client gives a small int64 as a number, so only a schema can say that it was one.
    const { unknown: _, untaggedUnion: __, ...typed } = fields
    const codec = codecOf(Schema.Struct(typed))
    const expected = Object.fromEntries(Object.keys(typed).map((name) => [name, values[name]]))
    yield* insert("things", Schema.encodeSync(codec)(expected))
    for (const options of [{}, { promoteLongs: false }, { promoteValues: false }, { useBigInt64: true }]) {
      const stored = yield* withDriver("things", (collection) => collection.findOne({}, options))
      expectSame(yield* Schema.decodeEffect(codec)(stored), expected, JSON.stringify(options))
    }
  })
)

it.effect("the codec is a plain schema: it knows its type, nests, and reports each issue by path", () =>
  Effect.gen(function* () {
    class Item extends Schema.Class<Item>("Item")({
      id: Model.id(Bson.ObjectId),
      count: Bson.Int64.pipe(Bson.storedAs("n"))
    }) {}
    const codec = Bson.toCodec(Item)
    const item = new Item({ id: "1".repeat(24), count: 2 })
    expect([item, { count: 2 }, 5].map((value) => Schema.is(codec)(value))).toEqual([true, false, false])
    expect(yield* Schema.encodeEffect(Schema.Array(codec))([item])).toEqual([
      { _id: new BSON.ObjectId(item.id), n: 2n }
    ])
    const { message } = yield* Effect.flip(Schema.decodeEffect(codec)({ _id: item.id, n: "2" }))
    expect(message).toMatch(
      /stored objectId, found string\s+at \["id"\].*stored number, found string\s+at \["count"\]/s
    )
  })
)
