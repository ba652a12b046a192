import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Model, Populate, Update, Where } from "effect-mongo-repo"
import { Binary, ObjectId, UUID } from "mongodb"
import { onDatabase, storedIn } from "../../support/database.ts"
import { holding, idsOf, modelOf, outcomeOf } from "../../support/things.ts"

const hex = "6b289ce0735b82e72e2c4585"
const uuid = "0f8fad5b-d9cb-469f-a165-70867728950e"

const modelWith = (id) => modelOf({ id: Model.id(id), n: Schema.Int, ...Model.softDelete })
const Either = Schema.Union([Bson.ObjectId, Schema.String])

describe("the id of a call", () => {
  for (const [kind, schema, stored, id, argument] of [
    ["an upper-case ObjectId", Bson.ObjectId, new ObjectId(hex), hex, hex.toUpperCase()],
    ["an upper-case UUID", Bson.Uuid(), new UUID(uuid), uuid, uuid.toUpperCase()],
    [
      "an upper-case UUID that has a brand",
      Bson.Uuid().pipe(Schema.brand("Id")),
      new UUID(uuid),
      uuid,
      uuid.toUpperCase()
    ],
    [
      "an upper-case UUID in a legacy layout",
      Bson.Uuid("pythonLegacy"),
      new Binary(new UUID(uuid).buffer, 3),
      uuid,
      uuid.toUpperCase()
    ],
    [
      "an upper-case UUID in a union",
      Schema.Union([Bson.Uuid(), Schema.Int]),
      new UUID(uuid),
      uuid,
      uuid.toUpperCase()
    ],
    [
      "an upper-case ObjectId in a union",
      Schema.Union([Bson.ObjectId, Schema.Int]),
      new ObjectId(hex),
      hex,
      hex.toUpperCase()
    ],
    ["the driver's ObjectId", Bson.ObjectId, new ObjectId(hex), hex, new ObjectId(hex)],
    ["the driver's UUID", Bson.Uuid(), new UUID(uuid), uuid, new UUID(uuid)],
    ["text that could be an ObjectId, and is stored as text", Either, hex, hex, hex],
    ["text that could be stored as text, and is an ObjectId", Either, new ObjectId(hex), hex, hex]
  ]) {
    it.live(
      `can be ${kind}`,
      onDatabase(function* () {
        const things = yield* holding(modelWith(schema), [{ _id: stored, n: 0 }])
        const increment = { n: Update.inc(1) }
        expect(yield* things.findById(argument)).toMatchObject({ id, n: 0 })
        const together = yield* Effect.forEach([argument, id], (each) => things.findById(each), { concurrency: 2 })
        expect(idsOf(together)).toEqual([id, id])
        expect(yield* things.update(argument, increment)).toMatchObject({ id, n: 1 })
        expect(yield* things.modify(argument, (value) => ({ ...value, n: 2 }))).toMatchObject({ id, n: 2 })
        const outcomes = yield* things.bulk([
          { update: argument, patch: increment },
          { update: id, patch: increment },
          { delete: argument }
        ])
        expect(outcomes.map(({ _tag }) => _tag)).toEqual(["Done", "Done", "Done"])
        expect(yield* things.restore(argument)).toMatchObject({ id, n: 4 })
        yield* things.delete(argument)
        expect(yield* storedIn("things")).toEqual([{ _id: stored, n: 4, deleted_at: expect.any(Date) }])
        yield* things.purge(argument)
        expect(yield* storedIn("things")).toEqual([])
      })
    )
  }

  it.live(
    "keeps its case where it is plain text",
    onDatabase(function* () {
      const things = yield* holding(modelWith(Schema.String), [{ _id: hex, n: 0 }])
      expect(yield* outcomeOf(things.findById(hex.toUpperCase()))).toBe("NotFound")
    })
  )
})

describe("an id that is stored in its second form", () => {
  const model = modelOf({ id: Model.id(Either), n: Schema.Int })
  const asText = holding(model, [{ _id: hex, n: 0 }])

  it.live(
    "is saved in place, and gets no twin",
    onDatabase(function* () {
      const things = yield* asText
      yield* things.save({ id: hex, n: 1 }, { insert: true })
      yield* things.save({ id: hex, n: 2 })
      yield* things.saveMany([{ id: hex, n: 3 }], { insert: true })
      yield* things.upsert({ id: hex }, { create: { id: hex, n: 0 }, update: { n: Update.inc(1) } })
      expect(yield* storedIn("things")).toEqual([{ _id: hex, n: 4 }])
    })
  )

  it.live(
    "is a duplicate for each way to create",
    onDatabase(function* () {
      const things = yield* asText
      const twin = { id: hex, n: 1 }
      const duplicate = { _tag: "Conflict", reason: { _tag: "Duplicate" } }
      expect(yield* Effect.flip(things.create(twin))).toMatchObject(duplicate)
      expect(yield* Effect.flip(things.createMany([twin]))).toMatchObject(duplicate)
      expect(yield* things.bulk([{ create: twin }])).toMatchObject([{ _tag: "Failed", error: duplicate }])
      expect(yield* storedIn("things")).toEqual([{ _id: hex, n: 0 }])
    })
  )

  it.live(
    "is left out by ne, and deleted by delete",
    onDatabase(function* () {
      const things = yield* asText
      expect(yield* things.find({ id: Where.ne(hex) })).toEqual([])
      yield* things.delete(hex)
      expect(yield* storedIn("things")).toEqual([])
    })
  )

  it.live(
    "is loaded by Populate, in both directions",
    onDatabase(function* () {
      const things = yield* asText
      const PostModel = modelOf({ thing: Model.ref(Either, model) }, { collection: "posts" })
      const posts = yield* holding(PostModel, [
        { _id: 1, thing: hex },
        { _id: 2, thing: new ObjectId(hex) }
      ])
      const loaded = yield* Populate.many(yield* posts.find(), PostModel, { thing: things })
      expect(loaded.map(({ thing }) => thing?.id)).toEqual([hex, hex])
      const thing = yield* Populate.one({ id: hex, n: 0 }, model, {
        posts: Populate.reverse(posts, "thing", { sort: { id: 1 } })
      })
      expect(idsOf(thing.posts)).toEqual([1, 2])
    })
  )
})
