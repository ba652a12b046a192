import { describe, expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Bson, Model, Where } from "effect-mongo-repo"
import { ObjectId } from "mongodb"
import { onDatabase } from "../../support/database.ts"
import { holding, holdingValues, modelOf } from "../../support/things.ts"

const variant = (tag, lang) => Schema.Struct({ _tag: Schema.tag(tag), id: Model.id(Schema.Int), lang })
const withDefault = (lang) => Schema.String.pipe(Bson.orElse(lang))

describe("distinct", () => {
  for (const [name, fallback] of Object.entries({ omitted: Bson.omitted, orElse: Bson.orElse })) {
    it.live(
      `gives the elements of an array that Bson.${name} supplies`,
      onDatabase(function* () {
        const things = yield* holding(modelOf({ langs: Schema.Array(Schema.String).pipe(fallback(["en"])) }), [
          { _id: 1 },
          { _id: 2, langs: ["no"] },
          { _id: 3, langs: [] }
        ])
        yield* things.create({ id: 4, langs: ["en"] })
        expect((yield* things.distinct("langs", { id: Where.lt(4) })).toSorted()).toEqual(["en", "no"])
        expect(yield* things.distinct("langs", { id: 4 })).toEqual(["en"])
        expect(yield* things.distinct("langs", { id: 3 })).toEqual([])
      })
    )
  }

  it.live(
    "gives each variant's own default",
    onDatabase(function* () {
      const model = Model.make(Schema.Union([variant("Book", withDefault("en")), variant("Film", withDefault("fr"))]), {
        collection: "things"
      })
      const things = yield* holding(model, [
        { _id: 1, _tag: "Book" },
        { _id: 2, _tag: "Film" }
      ])
      expect((yield* things.distinct("lang")).toSorted()).toEqual(["en", "fr"])
      expect(yield* things.distinct("lang", { id: 2 })).toEqual(["fr"])
      expect(yield* things.variant("Film").distinct("lang")).toEqual(["fr"])
    })
  )

  it.live(
    "gives no default for a variant that has none",
    onDatabase(function* () {
      const model = Model.make(
        Schema.Union([variant("Book", withDefault("en")), variant("Film", Schema.optionalKey(Schema.String))]),
        { collection: "things" }
      )
      const things = yield* holding(model, [{ _id: 1, _tag: "Film" }])
      expect(yield* things.distinct("lang")).toEqual([])
    })
  )

  it.live(
    "gives the defaults inside elements, and inside a subdocument that is itself a default",
    onDatabase(function* () {
      const Inner = Schema.Struct({ lang: withDefault("en") })
      const model = modelOf({ parts: Schema.Array(Inner), main: Inner.pipe(Bson.orElse({ lang: "fr" })) })
      const things = yield* holding(model, [
        { _id: 1, parts: [{ lang: "no" }, {}] },
        { _id: 2, parts: [], main: {} }
      ])
      expect((yield* things.distinct("parts.lang")).toSorted()).toEqual(["en", "no"])
      expect((yield* things.distinct("main.lang")).toSorted()).toEqual(["en", "fr"])
    })
  )

  it.live(
    "gives a value once, in however many forms it is stored",
    onDatabase(function* () {
      const hex = "6b289ce0735b82e72e2c4585"
      const model = modelOf({ owner: Schema.Union([Bson.ObjectId, Schema.String]), n: Schema.NumberFromString })
      const things = yield* holding(model, [
        { _id: 1, owner: hex, n: "1" },
        { _id: 2, owner: new ObjectId(hex), n: "1.0" }
      ])
      expect(yield* things.distinct("owner")).toEqual([hex])
      expect(yield* things.distinct("n")).toEqual([1])
    })
  )
})

describe("distinct, where the server's own command gives other values", () => {
  it.live(
    "keeps the inner arrays of untyped elements whole",
    onDatabase(function* () {
      const things = yield* holdingValues(Schema.Array(Schema.Json), [[1, [1], []]])
      expect(yield* things.distinct("v")).toEqual(expect.arrayContaining([1, [1], []]))
    })
  )

  it.live(
    "gives a default once under a raw $near",
    onDatabase(function* () {
      const fields = { v: Schema.Int.pipe(Bson.orElse(5)), at: Schema.Tuple([Schema.Number, Schema.Number]) }
      const model = modelOf(fields, { indexes: [{ keys: { at: "2dsphere" } }] })
      const things = yield* holding(model, [
        { _id: 0, v: 5, at: [0, 0] },
        { _id: 1, at: [0, 0] }
      ])
      const near = Where.raw({ at: { $near: { $geometry: { type: "Point", coordinates: [0, 0] } } } })
      expect(yield* things.distinct("v", near)).toEqual([5])
    })
  )
})
