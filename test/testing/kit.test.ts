import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Model, Mongo } from "effect-mongo-repo"
import { Factory, TestDatabase } from "effect-mongo-repo/testing"
import { inject } from "vitest"
import { onDatabase, repositoryOf, storedIn, withDriver } from "../support/database.ts"

it.live(
  "each use of one database layer gets an empty database, which is dropped afterwards",
  onDatabase(function* () {
    const fresh = TestDatabase.layer()
    const name = yield* Effect.gen(function* () {
      yield* withDriver("things", (things) => things.insertOne({}))
      expect(yield* Effect.provide(storedIn("things"), fresh)).toEqual([])
      expect(yield* storedIn("things")).toHaveLength(1)
      return (yield* Mongo.Mongo).db.databaseName
    }).pipe(Effect.provide(fresh), Effect.provide(TestDatabase.layerServer({ uri: inject("mongoUri") })))
    const { client } = yield* Mongo.Mongo
    expect(yield* Effect.promise(() => client.db(name).collections())).toEqual([])
  })
)

it.live("without a URI the shared server is an embedded one", () =>
  Effect.gen(function* () {
    expect((yield* TestDatabase.Server).uri).not.toBe(inject("mongoUri"))
    expect(yield* Effect.provide(storedIn("things"), TestDatabase.layer())).toEqual([])
  }).pipe(Effect.provide(TestDatabase.layerServer()))
)

class Address extends Schema.Class<Address>("Address")({ zip: Schema.String.check(Schema.isPattern(/^\d{5}$/u)) }) {}
const Person = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  name: Schema.NonEmptyString,
  seat: Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: 60 })),
  from: Schema.Int,
  to: Schema.Int,
  role: Schema.Literals(["admin", "guest"]).pipe(Schema.withConstructorDefault(Effect.succeed("guest" as const))),
  friend: Bson.Uuid(),
  born: Schema.DateTimeUtc,
  worth: Schema.BigDecimal,
  big: Schema.BigInt,
  token: Schema.Redacted(Schema.String),
  labels: Schema.Record(Schema.String, Schema.Finite),
  homes: Schema.NonEmptyArray(Address),
  ...Model.timestamps,
  ...Model.version
}).check(Schema.makeFilter(({ from, to }) => from <= to))
const people = Model.make(Person, {
  collection: "people",
  indexes: [
    { keys: { seat: 1 }, unique: true },
    { keys: { name: 1 }, unique: true }
  ]
})

it.live(
  "a factory's inputs can all be stored, also under unique indexes",
  onDatabase(function* () {
    const stored = yield* (yield* repositoryOf(people)).createMany(yield* Factory.make(people).inputs(40))
    expect(new Set(stored.map(({ seat }) => seat)).size).toBe(40)
  })
)

it.effect("overrides come before the factory's defaults, and those before the model's", () =>
  Effect.gen(function* () {
    const factory = Factory.make(people, { defaults: (n) => ({ name: `p${n}` }) })
    expect(yield* factory.value()).toMatchObject({
      name: "p0",
      role: "guest",
      version: 0,
      homes: expect.arrayContaining([expect.any(Address)])
    })
    expect(yield* factory.value({ name: "Ada", version: 3 })).toMatchObject({ name: "Ada", version: 3 })
    expect(yield* factory.inputs(2, (at) => ({ seat: 50 + at }))).toMatchObject([
      { name: "p2", seat: 50 },
      { name: "p3", seat: 51 }
    ])
    expect((yield* Effect.flip(factory.input({ seat: 0 }))).issues).toMatchObject([{ path: ["seat"] }])
  })
)

it.effect("one seed gives the same inputs, and another seed others", () =>
  Effect.gen(function* () {
    const [first, again, other] = yield* Effect.forEach([1, 1, 2], (seed) => Factory.make(people, { seed }).inputs(3))
    expect(again).toEqual(first)
    expect(other).not.toEqual(first)
  })
)

it.effect("a tag chooses the variant, and only a whole value has a tenant", () =>
  Effect.gen(function* () {
    const shared = { id: Model.id(Schema.NonEmptyString), org: Model.tenant(Schema.NonEmptyString) }
    const Pet = Schema.Union([
      Schema.TaggedStruct("Cat", { ...shared, lives: Schema.Int }),
      Schema.TaggedStruct("Dog", shared)
    ])
    const pets = Factory.make(Model.make(Pet, { collection: "pets" }))
    expect((yield* pets.inputs(2)).map((pet) => Object.keys(pet))).toEqual([
      ["_tag", "id", "lives"],
      ["_tag", "id"]
    ])
    expect(Object.keys(yield* pets.value({ _tag: "Dog" })).sort()).toEqual(["_tag", "id", "org"])
  })
)

it.effect("a field that cannot be generated asks for an override", () =>
  Effect.gen(function* () {
    const code = Schema.String.check(Schema.makeFilter((text) => text === "open sesame"))
    const doors = Factory.make(
      Model.make(Schema.Struct({ id: Model.id(Bson.ObjectId), code }), { collection: "doors" })
    )
    expect((yield* Effect.flip(doors.input())).message).toMatch(/^code: No value could be generated/)
    expect(yield* doors.input({ code: "open sesame" })).toEqual({ code: "open sesame" })
  })
)
