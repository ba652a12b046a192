import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Model, Update } from "effect-mongo-repo"
import { onDatabase, storedIn } from "../../support/database.ts"
import { holding, modelOf, outcomeOf, routesOf, store } from "../../support/things.ts"

const { Int, optionalKey } = Schema
const Plain = modelOf({ list: Schema.Array(Int), total: optionalKey(Int) })
const Versioned = modelOf({ total: Int, ...Model.version, ...Model.timestamps })
const versioned = { _id: 1, total: 2, __v: 4, created_at: new Date(0), updated_at: new Date(0) }

/** A beforeUpdate hook refuses every raw patch. */
const rawRoutes = (model) =>
  Effect.map(routesOf(model), (routes) => routes.filter(([route]) => route !== "under a hook"))

describe("Update.raw", () => {
  it.live(
    "takes array filters",
    onDatabase(function* () {
      for (const [route, send] of yield* rawRoutes(Plain)) {
        yield* store([{ _id: 1, list: [1, 5] }])
        yield* send(Update.raw({ $inc: { "list.$[big]": 1 } }, { arrayFilters: [{ big: { $gt: 2 } }] }))
        expect(yield* storedIn("things"), route).toEqual([{ _id: 1, list: [1, 6] }])
      }
    })
  )

  it.live(
    "takes a pipeline, and still moves the version and the timestamp",
    onDatabase(function* () {
      for (const [route, send] of yield* rawRoutes(Versioned)) {
        yield* store([versioned])
        yield* send(Update.raw([{ $set: { total: { $multiply: ["$total", 3] } } }]))
        const [stored] = yield* storedIn("things")
        expect(stored, route).toMatchObject({ total: 6, __v: 5, created_at: new Date(0) })
        expect(stored.updated_at.getTime(), route).toBeGreaterThan(0)
      }
    })
  )

  it.live(
    "refuses a pipeline that could change what the repository keeps, and bad options",
    onDatabase(function* () {
      const things = yield* holding(Versioned, [versioned])
      for (const patch of [
        Update.raw([{ $set: { __v: 1 } }]),
        Update.raw([{ $unset: ["updated_at"] }]),
        Update.raw([{ $replaceWith: { total: 1 } }]),
        Update.raw([{ $project: { total: 1 } }]),
        Update.raw([]),
        Update.raw([{ $set: { total: 1 } }], { arrayFilters: [{ a: 1 }] }),
        Update.raw({ $set: { total: 1 } }, { arrayFilters: {} }),
        Update.raw({ $set: { total: 1 } }, { upsert: true })
      ])
        expect(yield* outcomeOf(things.update(1, patch)), JSON.stringify(patch)).toBe("Validation")
      expect(yield* storedIn("things")).toEqual([versioned])
    })
  )

  it.live(
    "refuses a pipeline that would let the upgrades run again",
    onDatabase(function* () {
      const things = yield* holding(modelOf({ n: Int }, { upgrades: [(old) => ({ ...old, n: old.n * 100 })] }), [
        { _id: 1, n: 5, _schema: 1 }
      ])
      expect(yield* outcomeOf(things.update(1, Update.raw([{ $unset: "_schema" }])))).toBe("Validation")
    })
  )

  it.live(
    "can be passed by name",
    onDatabase(function* () {
      const things = yield* holding(Plain, [{ _id: 1, list: [1, 2] }])
      const [patch] = [{ $pop: { list: 1 } }].map(Update.raw)
      expect((yield* things.update(1, patch)).list).toEqual([1])
    })
  )
})
