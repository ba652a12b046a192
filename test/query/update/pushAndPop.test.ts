import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Model, Update } from "effect-mongo-repo"
import { ObjectId } from "mongodb"
import { onDatabase, storedIn } from "../../support/database.ts"
import { afterHundredWriters, expectPatched, expectUnpatched, modelOf, routesOf, store } from "../../support/things.ts"

const { Int, Struct, optionalKey } = Schema
const Numbers = modelOf({ list: Schema.Array(Int) })
const Alert = Struct({ at: Int.pipe(Bson.storedAs("t")), text: optionalKey(Schema.String) })
const Alerts = modelOf({ list: Schema.Array(Alert).check(Schema.isMaxLength(50)) })

describe("Update.pushAll", () => {
  it.live(
    "inserts, then sorts, then slices",
    onDatabase(function* () {
      for (const [options, list] of [
        [undefined, [5, 1, 3, 2]],
        [{ position: 0 }, [3, 2, 5, 1]],
        [{ position: -1 }, [5, 3, 2, 1]],
        [{ position: 9 }, [5, 1, 3, 2]],
        [{ sort: -1 }, [5, 3, 2, 1]],
        [{ slice: 3 }, [5, 1, 3]],
        [{ slice: -3 }, [1, 3, 2]],
        [{ slice: 0 }, []],
        [{ position: 0, sort: 1, slice: -2 }, [3, 5]]
      ])
        yield* expectPatched(Numbers, { list: [5, 1] }, { list: Update.pushAll([3, 2], options) }, { list })
    })
  )

  it.live(
    "sorts by program names, and each element keeps its undeclared fields",
    onDatabase(function* () {
      const list = [
        { t: 3, x: 1 },
        { t: 1, x: 2 },
        { t: 1, x: 3 }
      ]
      const patch = { list: Update.pushAll([{ at: 2 }], { sort: { at: 1 }, slice: -3 }) }
      yield* expectPatched(Alerts, { list }, patch, { list: [list[2], { t: 2 }, list[0]] })
    })
  )

  it.live(
    "sorts by the values that a read gives",
    onDatabase(function* () {
      const asText = modelOf({ list: Schema.Array(Schema.NumberFromString) })
      yield* expectPatched(
        asText,
        { list: ["10", "9"] },
        { list: Update.pushAll([2], { sort: 1 }) },
        { list: ["2", "9", "10"] }
      )
      const ranked = modelOf({ list: Schema.Array(Struct({ rank: Int.pipe(Bson.orElse(5)) })) })
      yield* expectPatched(
        ranked,
        { list: [{}, { rank: 1 }] },
        { list: Update.pushAll([{ rank: 3 }], { sort: { rank: 1 } }) },
        { list: [{ rank: 1 }, { rank: 3 }, {}] }
      )
    })
  )

  it.live(
    "sorts text by the collation of the model",
    onDatabase(function* () {
      const names = modelOf({ list: Schema.Array(Schema.String) }, { collation: { locale: "en" } })
      yield* expectPatched(
        names,
        { list: ["C", "a"] },
        { list: Update.pushAll(["B"], { sort: 1 }) },
        { list: ["a", "B", "C"] }
      )
    })
  )

  it.live(
    "holds the final array to its rules",
    onDatabase(function* () {
      const model = modelOf({ list: Schema.NonEmptyArray(Int).check(Schema.isMaxLength(3)) })
      yield* expectPatched(
        model,
        { list: [1, 2, 3] },
        { list: Update.pushAll([4, 5, 6, 7], { slice: -3 }) },
        { list: [5, 6, 7] }
      )
      yield* expectUnpatched(model, { list: [1, 2, 3] }, { list: Update.pushAll([4], { slice: 4 }) }, ["list"])
      yield* expectUnpatched(model, { list: [1] }, { list: Update.pushAll([2], { slice: 0 }) }, ["list", 0])
    })
  )

  it.live(
    "refuses bad input",
    onDatabase(function* () {
      for (const [change, path] of [
        [Update.pushAll("ab"), []],
        [Update.pushAll([], 50), []],
        [Update.pushAll([{ at: "1" }]), ["at"]],
        [Update.pushAll([], { slice: 1.5 }), ["slice"]],
        [Update.pushAll([], { position: Number.NaN }), ["position"]],
        [Update.pushAll([], { limit: 1 }), ["limit"]],
        [Update.pushAll([], { sort: 1 }), ["sort"]],
        [Update.pushAll([], { sort: {} }), ["sort"]],
        [Update.pushAll([], { sort: { t: 1 } }), ["sort", "t"]],
        [Update.pushAll([], { sort: { at: "asc" } }), ["sort", "at"]]
      ])
        yield* expectUnpatched(Alerts, { list: [] }, { list: change }, ["list", ...path])
      const set = modelOf({ list: Schema.ReadonlySet(Int) })
      for (const change of [Update.pushAll([1], { slice: 1 }), Update.pop("first")])
        yield* expectUnpatched(set, { list: [2] }, { list: change }, ["list"], /no order/)
    })
  )

  it.live(
    "keeps the newest 50 with one command for each of 100 concurrent writers",
    onDatabase(function* () {
      const { list } = yield* afterHundredWriters(Alerts, { list: [] }, (at) => ({
        list: Update.pushAll([{ at }], { sort: { at: 1 }, slice: -50 })
      }))
      expect(list).toEqual(Array.from({ length: 50 }, (_, n) => ({ at: 50 + n })))
    })
  )
})

describe("an element that is added", () => {
  it.live(
    "gets its constructor defaults and a generated id",
    onDatabase(function* () {
      const Comment = Struct({
        id: Model.id(Bson.ObjectId),
        text: Schema.String,
        likes: Int.pipe(Schema.withConstructorDefault(Effect.succeed(0)))
      })
      const model = modelOf({ list: Schema.Array(Comment) })
      const given = [{ text: "a" }, { text: "b", likes: 2 }]
      for (const change of [Update.push(...given), Update.addToSet(...given), Update.pushAll(given, { position: 0 })])
        for (const [route, send] of yield* routesOf(model)) {
          yield* store([{ _id: 1, list: [] }])
          yield* send({ list: change })
          const [{ list }] = yield* storedIn("things")
          expect(list, route).toEqual([
            { _id: expect.any(ObjectId), text: "a", likes: 0 },
            { _id: expect.any(ObjectId), text: "b", likes: 2 }
          ])
          expect(list[0]._id).not.toEqual(list[1]._id)
        }
    })
  )

  it.live(
    "makes an absent array with one command for each of 100 concurrent writers",
    onDatabase(function* () {
      for (const schema of [optionalKey(Schema.Array(Int)), Schema.Array(Int).pipe(Bson.orElse([]))])
        expect(
          (yield* afterHundredWriters(modelOf({ list: schema }), {}, (n) => ({ list: Update.push(n) }))).list
        ).toHaveLength(100)
    })
  )

  it.live(
    "follows the elements of a default that is not stored",
    onDatabase(function* () {
      yield* expectPatched(
        modelOf({ list: Schema.Array(Int).pipe(Bson.orElse([7])) }),
        {},
        { list: Update.push(1) },
        { list: [7, 1] }
      )
    })
  )
})

describe("Update.pop", () => {
  it.live(
    "removes the first or the last, also among elements that read alike",
    onDatabase(function* () {
      const list = [
        { t: 1, x: 1 },
        { t: 1, x: 2 }
      ]
      const checked = modelOf({ list: Schema.Array(Alert).check(Schema.makeFilter(() => true)) })
      for (const model of [Alerts, checked]) {
        yield* expectPatched(model, { list }, { list: Update.pop("first") }, { list: [list[1]] })
        yield* expectPatched(model, { list }, { list: Update.pop("last") }, { list: [list[0]] })
        yield* expectPatched(model, { list: [] }, { list: Update.pop("last") }, { list: [] })
      }
    })
  )

  it.live(
    "never empties an array that must have an element, and refuses another end",
    onDatabase(function* () {
      yield* expectUnpatched(
        modelOf({ list: Schema.NonEmptyArray(Int) }),
        { list: [1] },
        { list: Update.pop("last") },
        ["list", 0]
      )
      yield* expectUnpatched(Numbers, { list: [1] }, { list: Update.pop(1) }, ["list"], /"first" or "last"/)
    })
  )

  it.live(
    "is one command for each of 100 concurrent writers",
    onDatabase(function* () {
      const list = Array.from({ length: 101 }, (_, n) => n)
      const model = modelOf({ list: Schema.NonEmptyArray(Int) })
      expect((yield* afterHundredWriters(model, { list }, () => ({ list: Update.pop("first") }))).list).toEqual([100])
    })
  )
})
