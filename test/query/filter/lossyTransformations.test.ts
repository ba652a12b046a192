import { describe, expect, it } from "@effect/vitest"
import { DateTime, Effect, Layer, Option, Schema, SchemaTransformation } from "effect"
import { Bson, Middleware, Model, Repository, Tenancy, Update, Where } from "effect-mongo-repo"
import { onDatabase } from "../../support/database.ts"
import {
  expectPatched,
  expectRefused,
  holding,
  holdingValues,
  idsMatching,
  idsOf,
  modelOf,
  outcomeOf,
  transformed
} from "../../support/things.ts"

const Slug = transformed(
  Schema.String,
  Schema.String,
  (slug) => slug,
  (text) => text.toLowerCase().replaceAll(" ", "-")
)
const Percent = transformed(
  Schema.Number,
  Schema.Number,
  (share) => share * 100,
  (percent) => percent / 100
)

describe("a value that does not read back as it was given", () => {
  for (const [name, schema, other, v] of [
    ["a slug", Slug, "x", "Big Data"],
    ["a percentage", Percent, 0, 7]
  ])
    it.live(
      `makes one document in repeated upserts: ${name}`,
      onDatabase(function* () {
        const model = modelOf({ id: Model.id(Bson.ObjectId), v: schema, n: Schema.Int })
        const things = yield* holding(model, [{ v: other, n: 0 }])
        for (const _ of [1, 2, 3]) yield* things.upsert({ v }, { create: { v, n: 0 }, update: { n: Update.inc(1) } })
        expect(yield* things.count()).toBe(2)
      })
    )

  it.live(
    "finds the document whose id it was",
    onDatabase(function* () {
      const things = yield* holding(modelOf({ id: Model.id(Slug) }), [{ _id: "x" }])
      yield* things.create({ id: "Big Data" })
      expect(yield* things.findById("Big Data")).toEqual({ id: "big-data" })
    })
  )

  it.live(
    "lets a tenant see what it created",
    onDatabase(function* () {
      class ByTenant extends Middleware.Service()("ByTenant") {}
      class Things extends Repository.Service()("Things", modelOf({ tenant: Model.tenant(Slug) }), {
        middleware: [ByTenant]
      }) {}
      const tenancy = Layer.succeed(ByTenant, Tenancy.byField(Effect.succeed("North Co")))
      const things = yield* Effect.provide(Effect.service(Things), Things.layer.pipe(Layer.provide(tenancy)))
      yield* things.create({ id: 1 })
      expect(yield* things.count()).toBe(1)
    })
  )

  it.live(
    "is searched for a part in the middle of capitalised text",
    onDatabase(function* () {
      const things = yield* holdingValues(Schema.String.pipe(Schema.decode(SchemaTransformation.capitalize())), ["Bob"])
      expect(yield* idsMatching(things, { v: Where.contains("ob") })).toEqual([0])
    })
  )

  it.live(
    "is pulled in another spelling, on every route",
    onDatabase(function* () {
      const model = modelOf({ v: Schema.Array(Schema.DateFromString) })
      yield* expectPatched(
        model,
        { v: ["2020-01-01T00:00:00Z"] },
        { v: Update.pull(new Date("2020-01-01")) },
        { v: [] }
      )
    })
  )

  it.live(
    "may be absent from a subdocument that is compared whole",
    onDatabase(function* () {
      const Rounded = transformed(Schema.Finite, Schema.Finite, Math.round, (n) => n)
      const things = yield* holdingValues(Schema.Struct({ n: Schema.optionalKey(Rounded) }), [{}, { n: 1 }])
      expect(yield* idsMatching(things, { v: {} })).toEqual([0])
    })
  )

  it.live(
    "sorts before the id, although it drops milliseconds",
    onDatabase(function* () {
      const Seconds = transformed(
        Schema.Date,
        Schema.Int,
        (date) => Math.floor(+date / 1000),
        (n) => new Date(n * 1000)
      )
      const things = yield* holdingValues(Seconds, [new Date(5000), new Date(1000)])
      expect(idsOf(yield* things.find({}, { sort: { v: 1, id: 1 } }))).toEqual([1, 0])
    })
  )
})

describe("a stored value that reads as nothing", () => {
  const ZeroIsNull = transformed(
    Schema.Int,
    Schema.NullOr(Schema.Int),
    (n) => (n === 0 ? null : n),
    (n) => n ?? 0
  )

  it.live(
    "has no place in a range or a sort, so they are refused",
    onDatabase(function* () {
      yield* expectRefused(ZeroIsNull, [-1, 0, 5], Where.lt(3))
      const things = yield* holdingValues(ZeroIsNull, [-1, 0, 5])
      expect(yield* outcomeOf(things.find({}, { sort: { v: 1 } }))).toBe("Validation")
    })
  )

  it.live(
    "is in no range if it reads as an empty Option",
    onDatabase(function* () {
      const zero = DateTime.makeUnsafe("0001-01-01T00:00:00Z")
      const GoTime = transformed(
        Schema.DateTimeUtc,
        Schema.Option(Schema.DateTimeUtc),
        (time) => (DateTime.Equivalence(time, zero) ? Option.none() : Option.some(time)),
        Option.getOrElse(() => zero)
      )
      const things = yield* holdingValues(GoTime, [new Date("2020-01-01"), new Date("0001-01-01T00:00:00Z")])
      expect(yield* idsMatching(things, { v: Where.lt(DateTime.makeUnsafe("2021-01-01")) })).toEqual([0])
    })
  )
})
