import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Schema } from "effect"
import { Bson, Update, Where } from "effect-mongo-repo"
import { Decimal128, Long, ObjectId, UUID } from "mongodb"
import { onDatabase, withDriver } from "../../support/database.ts"
import { expectMatches, expectPatched, holding, idsMatching, modelOf } from "../../support/things.ts"

const decimal = BigDecimal.fromStringUnsafe
const hex = "6b289ce0735b82e72e2c4585"
const uuid = "0f8fad5b-d9cb-469f-a165-70867728950e"

describe("a value with several stored forms", () => {
  for (const [kind, schema, value, stored] of [
    ["an ObjectId or its text", Schema.Union([Bson.ObjectId, Schema.String]), hex, [new ObjectId(hex), hex, "other"]],
    ["a UUID or its text", Schema.Union([Bson.Uuid(), Schema.String]), uuid, [new UUID(uuid), uuid, "other"]],
    [
      "a date or its milliseconds",
      Schema.Union([Schema.Date, Schema.DateFromMillis]),
      new Date(5),
      [new Date(5), 5, 6]
    ],
    ["a number or its text", Schema.Union([Schema.Number, Schema.NumberFromString]), 1, [1, "1", 2]],
    [
      "decimal text with or without a last zero",
      Bson.DecimalText({ point: "." }),
      decimal("9.9"),
      ["9.9", "9.90", "99"]
    ],
    ["number text with or without a fraction", Schema.NumberFromString, 1, ["1", "1.0", "10"]],
    ["a double or a Decimal128, read as a number", Schema.Number, 0.1, [0.1, new Decimal128("0.1"), 0.2]],
    [
      "a double or a Decimal128, read as a decimal",
      Schema.BigDecimal,
      decimal("0.1"),
      [0.1, new Decimal128("0.1"), 0.2]
    ]
  ]) {
    it.live(
      `is matched as ${kind}`,
      onDatabase(function* () {
        yield* expectMatches(schema, stored, value, [0, 1])
        yield* expectMatches(schema, stored, Where.in([value]), [0, 1])
        yield* expectMatches(schema, stored, Where.ne(value), [2])
        yield* expectMatches(schema, stored, Where.notIn([value]), [2])
      })
    )
  }

  it.live(
    "is matched among the elements of an array",
    onDatabase(function* () {
      const Ids = Schema.Array(Schema.Union([Bson.ObjectId, Schema.String]))
      const stored = [[new ObjectId(hex)], [hex], ["other"]]
      yield* expectMatches(Ids, stored, Where.contains(hex), [0, 1])
      yield* expectMatches(Ids, stored, Where.containsAll([hex]), [0, 1])
      yield* expectMatches(Ids, stored, [hex], [0, 1])
    })
  )

  it.live(
    "is not added to a set that has it in the other form",
    onDatabase(function* () {
      const model = modelOf({ ids: Schema.Array(Schema.Union([Bson.ObjectId, Schema.String])) })
      yield* expectPatched(model, { ids: [hex] }, { ids: Update.addToSet(hex) }, { ids: [hex] })
    })
  )

  for (const [kind, schema, bound] of [
    ["a number", Schema.Number, 0.1],
    ["a decimal", Schema.BigDecimal, decimal("0.1")]
  ]) {
    it.live(
      `is at both ends of a range on ${kind}`,
      onDatabase(function* () {
        const stored = [0.05, 0.1, new Decimal128("0.1"), 0.2]
        yield* expectMatches(schema, stored, Where.gte(bound), [1, 2, 3])
        yield* expectMatches(schema, stored, Where.gt(bound), [3])
        yield* expectMatches(schema, stored, Where.lte(bound), [0, 1, 2])
        yield* expectMatches(schema, stored, Where.lt(bound), [0])
      })
    )
  }
})

describe("a scaled decimal", () => {
  it.live(
    "takes a bound with more places than it stores",
    onDatabase(function* () {
      const stored = [123n, 124n, -124n].map((units) => Long.fromBigInt(units))
      yield* expectMatches(Bson.Scaled(2), stored, Where.gt(decimal("1.234")), [1])
      yield* expectMatches(Bson.Scaled(2), stored, Where.gte(decimal("1.234")), [1])
      yield* expectMatches(Bson.Scaled(2), stored, Where.lte(decimal("1.239")), [0, 2])
      yield* expectMatches(Bson.Scaled(2), stored, Where.lt(decimal("-1.235")), [2])
    })
  )

  it.live(
    "is not matched by the number of its units, in a union with numbers",
    onDatabase(function* () {
      const Price = Schema.Union([Bson.Scaled(2), Schema.Number])
      yield* expectMatches(Price, [Long.fromInt(100), 0.5], 100, [])
      yield* expectMatches(Price, [Long.fromInt(100), 0.5], decimal("1.00"), [0])
    })
  )
})

describe("a number that Bson.Int64 cannot hold", () => {
  it.live(
    "is refused with a pointer to Schema.BigInt",
    onDatabase(function* () {
      const things = yield* holding(modelOf({ n: Bson.Int64 }), [{ _id: 1, n: Long.fromBigInt(2n ** 60n) }])
      for (const call of [things.create({ id: 2, n: 2 ** 60 }), things.update(1, { n: 2 ** 60 }), things.findById(1)]) {
        expect((yield* Effect.flip(call)).message).toContain("Schema.BigInt")
      }
    })
  )
})

describe("a partial index with a fraction as its bound", () => {
  it.live(
    "serves its own filter",
    onDatabase(function* () {
      const indexes = [{ keys: { k: 1 }, where: { v: Where.gte(0.1) } }]
      const things = yield* holding(modelOf({ k: Schema.Int, v: Schema.Number }, { indexes }), [{ _id: 0, k: 1, v: 1 }])
      expect((yield* things.explain({ k: 1, v: Where.gte(0.1) })).scansCollection).toBe(false)
    })
  )
})

describe("null, in a field that may also be an array with nulls in it", () => {
  const List = Schema.NullOr(Schema.Array(Schema.NullOr(Schema.Int)))
  for (const [kind, schema] of [
    ["required", List],
    ["an optional key", Schema.optionalKey(List)],
    ["optional", Schema.optional(List)],
    ["a member of a union", Schema.optionalKey(Schema.Union([Schema.String, List]))]
  ]) {
    it.live(
      `matches the whole value only, where the field is ${kind}`,
      onDatabase(function* () {
        const stored = [[null, 0], null, [null], []]
        yield* expectMatches(schema, stored, null, [1])
        yield* expectMatches(schema, stored, Where.in([null]), [1])
        yield* expectMatches(schema, stored, Where.ne(null), [0, 2, 3])
        yield* expectMatches(schema, stored, Where.notIn([null]), [0, 2, 3])
      })
    )
  }
})

it.live(
  "BSON's undefined reads as absent, and filters agree once the manual's command has removed it",
  onDatabase(function* () {
    const model = modelOf({ nick: Schema.optionalKey(Schema.Unknown) })
    const things = yield* holding(model, [{ _id: 1 }, { _id: 2 }])
    // The driver cannot write this type, and the server's JavaScript can.
    const body = "function (_id) { return { _id, nick: _id === 1 ? undefined : [undefined] } }"
    const $function = { body, args: ["$_id"], lang: "js" }
    yield* withDriver("things", (all) => all.updateMany({}, [{ $replaceWith: { $function } }]))
    const present = idsMatching(things, { nick: Where.exists() })
    expect([(yield* things.findById(1)).nick, yield* present]).toEqual([undefined, [1, 2]])
    yield* withDriver("things", (all) =>
      all.updateMany({ nick: { $type: "undefined", $not: { $type: "array" } } }, { $unset: { nick: "" } })
    )
    expect(yield* present).toEqual([2])
  })
)
