import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Transaction, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../../support/database.ts"
import { allPages, holding, idleHook, idsOf, modelOf } from "../../support/things.ts"

const Point = Schema.Struct({
  type: Schema.Literal("Point"),
  coordinates: Schema.Tuple([Schema.Number, Schema.Number])
})
const model = modelOf(
  { at: Point, taken: Schema.optionalKey(Schema.Boolean) },
  { indexes: [{ keys: { at: "2dsphere" } }] }
)
const place = (_id, longitude) => ({ _id, at: { type: "Point", coordinates: [longitude, 0] } })
const [far, near, mid, alsoMid] = [1, 2, 3, 4]
const places = [place(far, 10.3), place(near, 10.01), place(mid, 9.9), place(alsoMid, 9.9)]

describe("Where.near without a sort", () => {
  for (const [reach, meters] of [
    ["at any distance", undefined],
    ["within a distance", 100_000]
  ]) {
    const where = { at: Where.near([10, 0], meters) }

    it.live(
      `gives pages by offset nearest first, ${reach}`,
      onDatabase(function* () {
        const things = yield* holding(model, places.slice(0, 3))
        expect(idsOf((yield* things.page(where, { offset: 0, limit: 2 })).items)).toEqual([near, mid])
        expect(yield* things.page(where, { offset: 2, limit: 2, total: true })).toMatchObject({
          items: [{ id: far }],
          total: 3
        })
      })
    )

    it.live(
      `gives pages by cursor nearest first, with each of two equally near once, ${reach}`,
      onDatabase(function* () {
        const things = yield* holding(model, places)
        expect(idsOf(yield* allPages(things, where, { limit: 1 }))).toEqual([near, mid, alsoMid, far])
        const second = yield* things.page(where, { limit: 2, after: (yield* things.page(where, { limit: 2 })).next })
        expect(idsOf((yield* things.page(where, { limit: 2, before: second.previous })).items)).toEqual([near, mid])
      })
    )

    it.live(
      `has updateOne take the nearest, also under a hook and in a transaction, ${reach}`,
      onDatabase(function* () {
        const things = yield* holding(model, places)
        const hooked = yield* repositoryOf(model, idleHook(model))
        const take = (repository) => repository.updateOne(where, { taken: true })
        expect(idsOf(yield* Effect.all([take(things), take(hooked), Transaction.run(take(things))]))).toEqual([
          near,
          near,
          near
        ])
      })
    )

    it.live(
      `has deleteOne take the nearest, ${reach}`,
      onDatabase(function* () {
        const things = yield* holding(model, places)
        yield* things.deleteOne(where)
        expect(idsOf(yield* things.find({}, { sort: { id: 1 } }))).toEqual([far, mid, alsoMid])
      })
    )
  }
})

describe("Where.near with a sort", () => {
  it.live(
    "goes by the sort",
    onDatabase(function* () {
      const things = yield* holding(model, places)
      const where = { at: Where.near([10, 0]) }
      expect(idsOf((yield* things.page(where, { sort: { id: 1 } })).items)).toEqual([far, near, mid, alsoMid])
      expect((yield* things.updateOne(where, { taken: true }, { sort: { id: 1 } })).id).toBe(far)
    })
  )
})
