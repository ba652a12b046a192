import { describe, expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Bson, Update } from "effect-mongo-repo"
import { Double } from "mongodb"
import { onDatabase } from "../../support/database.ts"
import { bytesIn, canonicalIn, decimal, looseRepository, refusal } from "./support.ts"

const cyclic: Record<string, unknown> = {}
cyclic.self = cyclic
const Entries = Schema.Record(Schema.String, Schema.Int)

/** A schema, a value that it can store, and one that BSON would change or drop. */
const cases: Record<string, readonly [Schema.Top, unknown, unknown]> = {
  "a bigint beyond int64": [Schema.BigInt, 0n, 2n ** 63n],
  "an untyped bigint beyond int64": [Schema.Unknown, 0, { n: -(2n ** 63n) - 1n }],
  "a scaled amount beyond int64": [Bson.Scaled(4), decimal("0"), decimal("1e15")],
  "a decimal of 35 digits": [Schema.BigDecimal, decimal("0"), decimal("1".repeat(35))],
  "a decimal with a huge exponent": [Schema.BigDecimal, decimal("0"), decimal("1e7000")],
  "a fraction in an int64": [Bson.Int64, 0, 0.5],
  "a number beyond int32": [Bson.Int32, 0, 2 ** 31],
  "a number in JSON text that parsing would round": [Bson.JsonText(Schema.Json), "0", '{"n":9007199254740993}'],
  "an Invalid Date": [Schema.Date, new Date(0), new Date(Number.NaN)],
  "an untyped Invalid Date": [Schema.Unknown, 0, [new Date(Number.NaN)]],
  "a lone surrogate": [Schema.String, "", "\ud800"],
  "an untyped lone surrogate": [Schema.Unknown, 0, { text: "\udc00" }],
  "a lone surrogate in a key": [Entries, {}, { "\ud800": 1 }],
  "a NUL in a key": [Schema.ReadonlyMap(Schema.String, Schema.Int), new Map(), new Map([["a\0", 1]])],
  "the key _bsontype": [Entries, {}, { _bsontype: 1 }],
  "undefined in untyped data": [Schema.Unknown, 0, { a: undefined }],
  "undefined in an array": [Schema.Array(Schema.UndefinedOr(Schema.Int)), [], [undefined]],
  "undefined in a map": [
    Schema.ReadonlyMap(Schema.String, Schema.UndefinedOr(Schema.Int)),
    new Map(),
    new Map([["a", undefined]])
  ],
  "a hole in an array": [Schema.Unknown, 0, new Array(1)],
  "an untyped Set": [Schema.Unknown, 0, new Set([1])],
  "an untyped Map": [Schema.Unknown, 0, new Map([["a", 1]])],
  "an untyped function": [Schema.Unknown, 0, { f: () => 1 }],
  "an untyped class instance": [Schema.Unknown, 0, new URL("https://example.com")],
  "a RegExp with the flag s": [Schema.Unknown, 0, /a.b/s],
  "a RegExp with the flag u": [Schema.Unknown, 0, /a/u],
  "a $ref that the driver would split": [Schema.Unknown, 0, { $ref: "a.b", $id: 1 }],
  "a cyclic value": [Schema.Unknown, 0, cyclic]
}

describe("a value that BSON would change is Validation in every write and filter", () => {
  for (const [name, [schema, good, bad]] of Object.entries(cases)) {
    it.live(
      name,
      onDatabase(function* () {
        const things = yield* looseRepository({ value: schema, list: Schema.Array(schema) })
        const thing = yield* things.create({ id: 1, value: good, list: [] })
        const before = yield* bytesIn("things")
        yield* refusal(things.create({ id: 2, value: bad, list: [] }))
        yield* refusal(things.save({ ...thing, value: bad }))
        yield* refusal(things.update(1, { value: bad }))
        yield* refusal(things.updateMany({ id: 1 }, { list: Update.push(bad) }))
        yield* refusal(things.upsert({ id: 2 }, { create: { id: 2, value: bad, list: [] }, update: { list: [] } }))
        yield* refusal(things.find({ value: bad }))
        expect(yield* bytesIn("things")).toEqual(before)
      })
    )
  }
})

it.live(
  "an untyped whole double stays one where it is stored, and is an int32 in a new document unless it is a Double",
  onDatabase(function* () {
    const things = yield* looseRepository({ data: Schema.Unknown })
    yield* things.create({ id: 1, data: { n: new Double(5), other: 1 } })
    const found = yield* things.findById(1)
    expect(found.data.n).toBe(5)
    yield* things.save({ ...found, data: { ...found.data, other: 2 } })
    yield* things.modify(1, (value: typeof found) => ({ ...value, data: { ...value.data, other: 3 } }))
    yield* things.create({ ...found, id: 2 })
    expect((yield* canonicalIn("things")).map(({ data }) => data.n)).toEqual([
      { $numberDouble: "5.0" },
      { $numberInt: "5" }
    ])
  })
)
