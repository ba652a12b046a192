// Differences from JavaScript that the generated comparison found.
import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Option, Schema } from "effect"
import { Bson, Model, Pipeline, Update } from "effect-mongo-repo"
import { Decimal128 } from "mongodb"
import { onDatabase } from "../../support/database.ts"
import { expectPatched, holding, modelOf, outcomeOf, transformed } from "../../support/things.ts"

const { Int, Literal, Struct, optionalKey } = Schema
const at = (text) => new Date(text)
const decimal = Decimal128.fromString

const variantsOf = (cat, dog) => {
  const variant = (kind, fields) => Struct({ id: Model.id(Int), kind: Literal(kind), ...fields })
  return Model.make(Schema.Union([variant("cat", cat), variant("dog", dog)]), { collection: "things" })
}

/** A test that the expression gives this value, or an error with this tag, on the one stored document. */
const gives = (model, stored, build, expected) =>
  onDatabase(function* () {
    const things = yield* holding(model, [{ _id: 1, ...stored }])
    const rows = things.aggregate(Pipeline.from(model).project(["id"], (row) => ({ x: build(row) })))
    expect(yield* outcomeOf(Effect.map(rows, ([{ x }]) => x))).toEqual(expected)
  })

describe("dates", () => {
  const model = modelOf({ on: Schema.Date })

  it.live(
    "dateAdd keeps the milliseconds of a date before 1970",
    gives(model, { on: new Date(-1) }, (row) => row.dateAdd("on", 1, "day"), new Date(86_399_999))
  )

  it.live(
    "dateAdd gives the first of two instants with the same time on the clock",
    gives(
      model,
      { on: at("2010-11-08T06:30Z") },
      (row) => row.dateAdd("on", -1, "day", "America/New_York"),
      at("2010-11-07T05:30Z")
    )
  )

  it.live(
    "an hour starts by the clock in a zone that changes by half of one",
    gives(
      model,
      { on: at("2021-05-31T00:00Z") },
      (row) => row.startOf("on", "hour", "Australia/Lord_Howe"),
      at("2021-05-30T23:30Z")
    )
  )
})

describe("fields", () => {
  it.live(
    "a field with a default in program form can be calculated with",
    gives(
      modelOf({ n: Int.pipe(Schema.withDecodingDefaultTypeKey(Effect.succeed(2))) }),
      {},
      (row) => row.add(row.field("n"), 1),
      3
    )
  )

  it.live(
    "a Schema.Option counts as its content",
    gives(modelOf({ n: Schema.Option(Int) }), { n: { _tag: "Some", value: 2 } }, (row) => row.add(row.field("n"), 1), 3)
  )

  it.live(
    "a Schema.Option takes a computed value",
    onDatabase(function* () {
      const model = modelOf({ n: Schema.Option(Int) })
      const patch = { n: Update.compute(model, (row) => row.ifNull("n", 7)) }
      yield* expectPatched(model, { n: { _tag: "None" } }, patch, { n: { _tag: "Some", value: 7 } })
    })
  )

  it.live(
    "a literal that is stored as another value compares as itself",
    gives(
      modelOf({
        state: Schema.Union([Literal("new").pipe(Bson.storedValue(1)), Literal("paid").pipe(Bson.storedValue(2))])
      }),
      { state: 2 },
      (row) => row.eq(row.field("state"), "paid"),
      true
    )
  )

  it.live(
    "one variant's default does not stand in for another's absent field",
    gives(
      variantsOf({ n: Int.pipe(Bson.orElse(3)) }, { n: optionalKey(Int) }),
      { kind: "dog" },
      (row) => row.field("n"),
      undefined
    )
  )

  it.live(
    "an Option that only one variant has is none there, and not absent",
    gives(
      variantsOf({ n: Schema.OptionFromOptionalKey(Int) }, {}),
      { kind: "cat" },
      (row) => row.field("n"),
      Option.none()
    )
  )

  it.live(
    "a field that is cents in one variant and a decimal in another is refused",
    gives(
      variantsOf({ n: Bson.Scaled(2) }, { n: Schema.BigDecimal }),
      { kind: "dog", n: 5 },
      (row) => row.field("n"),
      "Validation"
    )
  )

  it.live(
    "an inline record as a whole is refused",
    gives(
      modelOf({ n: Int, rest: Bson.inline(Schema.Record(Schema.String, Int)) }),
      { n: 1, p: 2 },
      (row) => row.field("rest"),
      "Validation"
    )
  )
})

describe("transformations", () => {
  it.live(
    "two transformations between the same types are not taken for one form",
    gives(
      modelOf({
        millis: Schema.DateFromMillis,
        seconds: transformed(
          Int,
          Schema.Date,
          (n) => new Date(n * 1000),
          (date) => date / 1000
        )
      }),
      { millis: 5, seconds: 5 },
      (row) => row.eq(row.field("millis"), row.field("seconds")),
      "Validation"
    )
  )

  it.live(
    "a missing result clears an optional field that is transformed",
    onDatabase(function* () {
      const model = modelOf({ name: optionalKey(Schema.Trim), other: optionalKey(Schema.String) })
      yield* expectPatched(model, { name: "a" }, { name: Update.compute(model, (row) => row.field("other")) }, {})
    })
  )
})

describe("branches", () => {
  it.live(
    "a list of trimmed texts does not trim the other branch",
    gives(
      modelOf({ tags: optionalKey(Schema.Array(Schema.Trim)), text: Schema.String }),
      { text: "a, b" },
      (row) => row.ifNull("tags", row.split("text", ",")),
      ["a", " b"]
    )
  )

  it.live(
    "a lenient list drops no element of the other branch",
    gives(
      modelOf({ whole: optionalKey(Bson.lenient(Schema.Array(Int))), any: Schema.Array(Schema.Number) }),
      { any: [1, 1.5] },
      (row) => row.ifNull("whole", row.field("any")),
      [1, 1.5]
    )
  )

  it.live(
    "a number that is stored as text is refused beside a bigint",
    gives(modelOf({ n: Schema.NumberFromString }), { n: "1" }, (row) => row.ifNull("n", 1n), "Validation")
  )
})

describe("numbers", () => {
  it.live(
    "a sum within a sum is rounded first",
    gives(
      modelOf({ a: Schema.Number, b: Schema.Number, c: Schema.Number }),
      { a: 0.1, b: 0.2, c: 0.3 },
      (row) => row.add(row.add(row.field("a"), row.field("b")), row.field("c")),
      0.1 + 0.2 + 0.3
    )
  )

  it.live(
    "infinity is greater than a bigint",
    gives(modelOf({ n: Schema.Number }), { n: Number.POSITIVE_INFINITY }, (row) => row.gt(row.field("n"), 1n), true)
  )

  it.live(
    "a decimal has the same trailing zeros on every route",
    onDatabase(function* () {
      const model = modelOf({
        n: Schema.Number,
        d: Schema.BigDecimal,
        cents: Bson.Scaled(2).pipe(Bson.orElse(BigDecimal.fromStringUnsafe("0.1")))
      })
      const cases = [
        ["0", (row) => row.add(row.field("d"), row.field("n")), "1.00000000000000E-7"],
        ["0", (row) => row.divide(row.field("d"), BigDecimal.make(5n, 1)), "0E+1"],
        ["0", (row) => row.field("cents"), "0.10"],
        ["1E+3", (row) => row.add(row.field("d"), row.field("d")), "2000"],
        ["1E+3", (row) => row.floor("d"), "1000"],
        ["1E+20", (row) => row.round("d", 20), "1E+20"]
      ]
      for (const [before, build, after] of cases)
        yield* expectPatched(
          model,
          { n: 1e-7, d: decimal(before) },
          { d: Update.compute(model, build) },
          { n: 1e-7, d: decimal(after) }
        )
    })
  )
})
