import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { Bson, Model, Pipeline, Populate, Where } from "effect-mongo-repo"
import { Decimal128, Long, ObjectId } from "mongodb"
import { onDatabase } from "../../support/database.ts"
import { allPages, holding, idsOf, modelOf, outcomeOf } from "../../support/things.ts"

const variant = (tag, v) => Schema.Struct({ _tag: Schema.tag(tag), id: Model.id(Schema.Int), v })

describe("a sort by a field with several stored forms", () => {
  it.live(
    "is refused where the variants store it on different scales",
    onDatabase(function* () {
      const model = Model.make(Schema.Union([variant("A", Schema.BigDecimal), variant("B", Bson.Scaled(2))]), {
        collection: "things"
      })
      const things = yield* holding(model, [
        { _id: 1, _tag: "A", v: new Decimal128("50") },
        { _id: 2, _tag: "B", v: Long.fromInt(100) }
      ])
      const sort = { v: 1 }
      for (const call of [
        things.find({}, { sort }),
        things.page({}, { sort }),
        things.aggregate(Pipeline.from(model).sort(sort)),
        things.deleteOne(Where.all, { sort })
      ]) {
        expect(yield* outcomeOf(call)).toBe("Validation")
      }
      expect(idsOf(yield* things.variant("B").find({}, { sort }))).toEqual([2])
    })
  )

  it.live(
    "orders ObjectIds and other text as text",
    onDatabase(function* () {
      const stored = ["zz", new ObjectId("c".repeat(24)), "b", new ObjectId("a".repeat(24)), "0"]
      const things = yield* holding(
        modelOf({ v: Schema.Union([Bson.ObjectId, Schema.String]) }),
        stored.map((v, _id) => ({ _id, v }))
      )
      expect(idsOf(yield* things.find({}, { sort: { v: 1 } }))).toEqual([4, 3, 2, 1, 0])
      expect(idsOf(yield* allPages(things, {}, { sort: { v: -1 }, limit: 2 }))).toEqual([0, 1, 2, 3, 4])
    })
  )
})

describe("a sort by a field with a default", () => {
  for (const [kind, rank] of [
    ["Bson.orElse", Schema.Int.pipe(Bson.orElse(5))],
    ["a decoding default", Schema.Int.pipe(Schema.withDecodingDefault(Effect.succeed(5)))]
  ]) {
    const model = modelOf({ rank, owner: Model.ref(Schema.Int, "owners"), taken: Schema.optionalKey(Schema.Boolean) })
    const ranked = holding(model, [
      { _id: 1, owner: 1 },
      { _id: 2, owner: 1, rank: 9 },
      { _id: 3, owner: 1, rank: 1 },
      { _id: 4, owner: 1, rank: 4 }
    ])
    const sort = { rank: 1 }

    it.live(
      `reads a document that lacks it where ${kind} puts it`,
      onDatabase(function* () {
        const things = yield* ranked
        expect(idsOf(yield* things.find({}, { sort }))).toEqual([3, 4, 1, 2])
        expect(yield* things.find({}, { sort, skip: 2, limit: 1, select: ["rank"] })).toEqual([{ id: 1, rank: 5 }])
        expect((yield* things.findOne({}, { sort })).id).toBe(3)
        expect(idsOf(yield* Stream.runCollect(things.stream({}, { sort: { rank: -1 } })))).toEqual([2, 1, 4, 3])
      })
    )

    it.live(
      `pages in both directions, with ${kind}`,
      onDatabase(function* () {
        const things = yield* ranked
        expect(idsOf(yield* allPages(things, {}, { sort, limit: 1 }))).toEqual([3, 4, 1, 2])
        const last = yield* things.page({}, { sort, offset: 2 })
        expect(idsOf(last.items)).toEqual([1, 2])
        expect(idsOf((yield* things.page({}, { sort, before: last.previous })).items)).toEqual([3, 4])
      })
    )

    it.live(
      `picks the first for updateOne and deleteOne, with ${kind}`,
      onDatabase(function* () {
        const things = yield* ranked
        expect((yield* things.updateOne({ owner: 1 }, { taken: true }, { sort })).id).toBe(3)
        yield* things.deleteOne({ owner: 1 }, { sort })
        expect(idsOf(yield* things.find({}, { sort: { id: 1 } }))).toEqual([1, 2, 4])
      })
    )

    it.live(
      `orders what Populate.reverse loads, with ${kind}`,
      onDatabase(function* () {
        const things = yield* ranked
        const loaded = yield* Populate.one({ id: 1 }, modelOf({}, { collection: "owners" }), {
          all: Populate.reverse(things, "owner", { sort }),
          best: Populate.reverse(things, "owner", { sort, limit: 2 })
        })
        expect(idsOf(loaded.all)).toEqual([3, 4, 1, 2])
        expect(idsOf(loaded.best)).toEqual([3, 4])
      })
    )
  }
})

describe("pages that are sorted by a position in an array", () => {
  for (const direction of [1, -1]) {
    it.live(
      `give each row once, in the direction ${direction}`,
      onDatabase(function* () {
        const model = modelOf({
          lines: Schema.Array(Schema.Struct({ p: Schema.Int })),
          scores: Schema.Array(Schema.Int)
        })
        const things = yield* holding(
          model,
          [
            [2, 9],
            [1, 8],
            [3, 0],
            [2, 1]
          ].map((scores, _id) => ({ _id, scores, lines: scores.map((p) => ({ p })) }))
        )
        const order = direction === 1 ? [1, 0, 3, 2] : [2, 3, 0, 1]
        for (const path of ["lines.0.p", "scores.0"]) {
          expect(idsOf(yield* allPages(things, {}, { sort: { [path]: direction }, limit: 1 })), path).toEqual(order)
        }
      })
    )
  }
})

describe("a default that changes with each read", () => {
  for (const direction of [1, -1])
    it.live(
      `gives each document once in pages of direction ${direction}`,
      onDatabase(function* () {
        const at = Schema.Date.pipe(Schema.withDecodingDefaultType(Effect.sync(() => new Date())))
        const things = yield* holding(modelOf({ at }), [{ _id: 0 }, { _id: 1 }, { _id: 2 }])
        expect(idsOf(yield* allPages(things, {}, { sort: { at: direction }, limit: 1 })).sort()).toEqual([0, 1, 2])
      })
    )
})

it.live(
  "a missing parent sorts before a default that is the least value",
  onDatabase(function* () {
    const model = modelOf({ prefs: Schema.optionalKey(Schema.Struct({ on: Schema.Boolean.pipe(Bson.orElse(false)) })) })
    const things = yield* holding(model, [{ _id: 0, prefs: {} }, { _id: 1 }, { _id: 2, prefs: { on: true } }])
    expect(idsOf(yield* allPages(things, {}, { sort: { "prefs.on": 1 }, limit: 1 }))).toEqual([1, 0, 2])
  })
)
