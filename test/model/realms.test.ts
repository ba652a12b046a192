import { runInNewContext } from "node:vm"
import { describe, expect, it } from "@effect/vitest"
import { Option, Schema } from "effect"
import { Update, Where } from "effect-mongo-repo"
import { Binary } from "mongodb"
import { onDatabase, repositoryOf, storedIn } from "../support/database.ts"
import {
  expectMatches,
  expectPatched,
  holding,
  idsOf,
  modelOf,
  outcomeOf,
  storedTyped,
  typed
} from "../support/things.ts"

/** The value of an expression, made with the `Object`, `Array` and `Date` of another realm. */
const foreign = (expression) => runInNewContext(`(${expression})`)

const model = modelOf({
  n: Schema.Int,
  address: Schema.Struct({ city: Schema.String }),
  tags: Schema.Array(Schema.String),
  labels: Schema.Record(Schema.String, Schema.String)
})
const fields = { n: 1, address: { city: "Oslo" }, tags: ["a"], labels: { k: "v" } }
const two = holding(model, [
  { _id: 1, ...fields },
  { _id: 2, ...fields, n: 2, tags: [] }
])

describe("an argument from another realm", () => {
  it.live(
    "is a patch, on every route",
    onDatabase(function* () {
      const changed = { n: 2, address: { city: "Bergen" }, tags: ["b"], labels: { l: "w" } }
      yield* expectPatched(model, fields, foreign(JSON.stringify(changed)), changed)
    })
  )

  it.live(
    "is a raw patch",
    onDatabase(function* () {
      const things = yield* two
      expect((yield* things.update(1, Update.raw(foreign("{ $inc: { n: 1 } }")))).n).toBe(2)
    })
  )

  it.live(
    "is a filter",
    onDatabase(function* () {
      const things = yield* two
      for (const where of [
        foreign('{ n: 1, address: { city: "Oslo" }, tags: ["a"], labels: { k: "v" } }'),
        Where.or(foreign("{ n: 1 }"), foreign("{ n: 3 }")),
        { n: Where.in(foreign("[1, 3]")) },
        Where.raw(foreign("{ n: { $lt: 2 } }"))
      ]) {
        expect(idsOf(yield* things.find(where))).toEqual([1])
      }
    })
  )

  it.live(
    "is a set of options",
    onDatabase(function* () {
      const things = yield* two
      const options = '{ sort: { n: -1 }, limit: 1, select: ["n"], collation: { locale: "en" } }'
      expect(yield* things.find({}, foreign(options))).toEqual([{ id: 2, n: 2 }])
      expect((yield* things.page({}, foreign(options))).items).toEqual([{ id: 2, n: 2 }])
      expect((yield* things.updateOne({}, { n: 3 }, foreign("{ sort: { n: -1 } }"))).id).toBe(2)
    })
  )

  it.live(
    "is an input of create, save, upsert and bulk",
    onDatabase(function* () {
      const things = yield* repositoryOf(model)
      const input = (id, n) => JSON.stringify({ id, ...fields, n })
      yield* things.create(foreign(input(1, 1)))
      yield* things.save(foreign(input(1, 2)))
      yield* things.upsert({ id: 2 }, foreign(`{ create: ${input(2, 2)}, update: {} }`))
      yield* things.bulk(foreign(`[{ create: ${input(3, 1)} }, { update: 3, patch: { n: 2 } }]`))
      expect(yield* storedIn("things")).toEqual([1, 2, 3].map((_id) => ({ _id, ...fields, n: 2 })))
    })
  )

  it.live(
    "is a pattern",
    onDatabase(function* () {
      yield* expectMatches(Schema.String, ["Ab", "b"], Where.regex(foreign("/^a/i")), [0])
    })
  )

  it.live(
    "is the bound of a range",
    onDatabase(function* () {
      yield* expectMatches(Schema.Date, [new Date(1), new Date(9)], Where.gt(foreign("new Date(5)")), [1])
      yield* expectPatched(
        modelOf({ at: Schema.Date }),
        { at: new Date(1) },
        { at: Update.max(foreign("new Date(5)")) },
        { at: new Date(5) }
      )
    })
  )
})

describe("a value from another realm", () => {
  const bytes = new Binary(Uint8Array.of(1, 2))
  for (const [kind, schema, value, stored] of [
    ["a date", Schema.Date, foreign("new Date(5)"), new Date(5)],
    ["bytes", Schema.Uint8Array, foreign("Uint8Array.of(1, 2)"), bytes],
    [
      "a map",
      Schema.ReadonlyMap(Schema.String, Schema.Date),
      foreign('new Map([["k", new Date(5)]])'),
      { k: new Date(5) }
    ],
    ["a set", Schema.ReadonlySet(Schema.Int), foreign("new Set([1])"), [1]],
    ["dates in an array", Schema.Array(Schema.Date), foreign("[new Date(5)]"), [new Date(5)]],
    ["a date in an Option", Schema.OptionFromNullOr(Schema.Date), Option.some(foreign("new Date(5)")), new Date(5)],
    [
      "bytes in an Option",
      Schema.Option(Schema.Uint8Array),
      Option.some(foreign("Uint8Array.of(1, 2)")),
      { _tag: "Some", value: bytes }
    ],
    ["an untyped date", Schema.Unknown, foreign("new Date(5)"), new Date(5)],
    [
      "untyped data",
      Schema.Unknown,
      foreign("{ deep: [new Date(5), Uint8Array.of(1, 2), /a/i] }"),
      { deep: [new Date(5), bytes, /a/i] }
    ],
    ["JSON", Schema.Json, foreign("{ deep: [1] }"), { deep: [1] }]
  ]) {
    it.live(
      `is stored and found as ${kind}`,
      onDatabase(function* () {
        const model = modelOf({ v: Schema.optionalKey(schema) })
        yield* expectPatched(model, {}, { v: value }, { v: stored })
        const things = yield* repositoryOf(model)
        yield* things.create({ id: 2, v: value })
        yield* things.create({ id: 3 })
        yield* things.save({ id: 3, v: value })
        expect(yield* storedTyped).toEqual(typed([1, 2, 3].map((_id) => ({ _id, v: stored }))))
        expect(yield* things.count({ v: value })).toBe(3)
      })
    )
  }

  it.live(
    "is refused where one of this realm would be",
    onDatabase(function* () {
      const things = yield* repositoryOf(modelOf({ v: Schema.Unknown }))
      for (const expression of [
        "new Date(NaN)",
        "new Map([[1, 2]])",
        "new Set([1])",
        "/a/g",
        "new (class Point {})()"
      ]) {
        expect(yield* outcomeOf(things.create({ id: 1, v: foreign(expression) })), expression).toBe("Validation")
      }
    })
  )
})
