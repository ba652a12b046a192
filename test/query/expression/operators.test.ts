import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, DateTime, Duration, Effect, Option, Schema } from "effect"
import { Bson, Pipeline } from "effect-mongo-repo"
import { Decimal128, ObjectId, UUID } from "mongodb"
import { onDatabase } from "../../support/database.ts"
import { holding, modelOf } from "../../support/things.ts"

const { Int, NullOr, Struct, optionalKey } = Schema
const money = BigDecimal.fromStringUnsafe
const at = (text) => new Date(text)

const shown = (value) =>
  BigDecimal.isBigDecimal(value)
    ? `${BigDecimal.format(value)}m`
    : Array.isArray(value)
      ? value.map(shown)
      : value === 0
        ? 0
        : value

/** A test that each expression gives its value on the one stored document. */
const gives = (fields, stored, cases, options?) =>
  onDatabase(function* () {
    const things = yield* holding(modelOf(fields, options), [{ _id: 1, ...stored }])
    for (const [build, expected] of cases) {
      const pipeline = Pipeline.from(things.model).project(["id"], (row) => ({ x: build(row) }))
      const result = yield* Effect.match(things.aggregate(pipeline), {
        onSuccess: ([{ x }]) => x,
        onFailure: (error) => `${error._tag}: ${error.message}`
      })
      if (expected instanceof RegExp) expect(result, String(build)).toMatch(expected)
      else expect(shown(result), String(build)).toEqual(shown(expected))
    }
  })

describe("logic", () => {
  it.live(
    "tells absent from null, and counts a default and an Option as a read does",
    gives(
      {
        absent: optionalKey(Int),
        nil: NullOr(Int),
        three: Int.pipe(Bson.orElse(3)),
        none: Schema.OptionFromOptionalKey(Int),
        some: Schema.OptionFromNullOr(Int),
        flag: optionalKey(Schema.Boolean)
      },
      { nil: null, some: 4 },
      [
        [(r) => r.eq(r.field("absent"), null), false],
        [(r) => r.eq(r.field("nil"), null), true],
        [(r) => r.eq(r.field("none"), null), true],
        [(r) => r.eq(r.field("absent"), r.field("nil")), false],
        [(r) => r.eq(r.field("absent"), r.field("absent")), true],
        [(r) => r.eq(r.field("none"), r.field("nil")), true],
        [(r) => r.ne(r.field("three"), 3), false],
        [(r) => r.lt(r.field("absent"), 1), false],
        [(r) => r.lte(r.field("nil"), r.field("nil")), false],
        [(r) => r.gt(r.field("some"), r.field("three")), true],
        [(r) => r.not("flag"), true],
        [(r) => r.or(r.field("flag"), r.and(true, r.gte(2, 2))), true],
        [(r) => r.cond(r.field("flag"), "$yes", "$no"), "$no"],
        [(r) => r.cond(true, r.field("absent"), 1), undefined],
        [(r) => r.cond(true, r.field("nil"), r.field("three")), null],
        [(r) => r.ifNull("none", 7), 7],
        [(r) => r.ifNull("some", 7), 4],
        [(r) => r.field("some"), Option.some(4)],
        [(r) => r.eq(r.field("nil"), undefined), /^Validation/]
      ]
    )
  )

  const id = "65f1c0ffee0000000000abcd"
  const uuid = "0f8fad5b-d9cb-469f-a165-70867728950e"
  it.live(
    "compares and joins values of different stored forms",
    gives(
      {
        cents: Bson.Scaled(2),
        exact: Schema.BigDecimal,
        double: Schema.Number,
        nan: Schema.Number,
        big: Schema.BigInt,
        ref: Bson.ObjectId,
        text: Schema.String,
        uuid: Bson.Uuid(),
        date: Schema.Date,
        instant: Schema.DateTimeUtc,
        wait: Schema.DurationFromMillis,
        digits: Schema.NumberFromString,
        a: Struct({ n: Int }),
        b: Struct({ m: Int })
      },
      {
        cents: 110n,
        exact: Decimal128.fromString("1.1"),
        double: 1.1,
        nan: Number.NaN,
        big: 2n,
        ref: new ObjectId(id),
        text: id,
        uuid: new UUID(uuid),
        date: at("2020-01-01Z"),
        instant: at("2020-01-01Z"),
        wait: 5000,
        digits: "10",
        a: { n: 1 },
        b: { m: 1 }
      },
      [
        [(r) => r.eq(r.field("cents"), r.field("exact")), true],
        [(r) => r.eq(r.field("cents"), r.field("double")), true],
        [(r) => r.lt(r.field("cents"), r.field("big")), true],
        [(r) => r.lt(r.field("nan"), 1), false],
        [(r) => r.eq(r.field("nan"), r.field("nan")), true],
        [(r) => r.eq(r.field("ref"), r.field("text")), true],
        [(r) => r.eq(id, r.field("ref")), true],
        [(r) => r.eq(r.field("ref"), "no id"), false],
        [(r) => r.eq(r.field("uuid"), uuid), true],
        [(r) => r.gte(r.field("date"), r.field("instant")), true],
        [(r) => r.gt(r.field("wait"), Duration.seconds(4)), true],
        [(r) => r.cond(true, r.field("cents"), 0), money("1.1")],
        [(r) => r.cond(false, r.field("cents"), 5), money("5")],
        [(r) => r.cond(false, r.field("text"), r.field("ref")), id],
        [(r) => r.cond(true, r.field("a"), null), { n: 1 }],
        [(r) => r.cond(false, 1, "one"), "one"],
        [(r) => r.eq(r.field("uuid"), r.field("text")), /^Validation.*stored as uuid and string/s],
        [(r) => r.gt(r.field("digits"), 9), /^Validation/],
        [(r) => r.eq(r.field("text"), 1), /^Validation.*compares text with a number/s],
        [(r) => r.eq(r.field("a"), r.field("a")), /^Validation.*Compare its parts/s],
        [(r) => r.cond(true, r.field("a"), r.field("b")), /^Validation.*could not tell them apart/s],
        [(r) => r.cond(true, r.field("wait"), r.field("double")), /^Validation/]
      ]
    )
  )

  it.live(
    "compares text by the collation",
    gives(
      { name: Schema.String, names: Schema.Array(Schema.String) },
      { name: "Ada", names: ["b", "ADA", "C"] },
      [
        [(r) => r.eq(r.field("name"), "ada"), true],
        [(r) => r.includes("names", r.field("name")), true],
        [(r) => r.maxOf("names"), "C"]
      ],
      { collation: { locale: "en", strength: 2 } }
    )
  )
})

it.live(
  "numbers are calculated as JavaScript and BigDecimal do, and never fail the pipeline",
  gives(
    {
      n: Schema.Number,
      zero: Int,
      large: Bson.Int64,
      cents: Bson.Scaled(2),
      big: Schema.BigInt,
      huge: Schema.BigDecimal
    },
    { n: -2.5, zero: 0, large: 2n ** 53n - 1n, cents: -125n, big: -7n, huge: Decimal128.fromString("1E+40") },
    [
      [(r) => r.mod(r.field("n"), 2), -0.5],
      [(r) => r.mod(r.field("n"), r.field("zero")), null],
      [(r) => r.mod(r.field("cents"), 0), null],
      [(r) => r.mod(r.field("big"), 4n), -3n],
      [(r) => r.multiply(r.field("large"), 3), (2 ** 53 - 1) * 3],
      [(r) => r.divide(r.field("big"), 2n), money("-3.5")],
      [(r) => r.abs("cents"), money("1.25")],
      [(r) => r.floor("n"), -3],
      [(r) => r.ceil("cents"), money("-1")],
      [(r) => r.floor("huge"), money("1e40")],
      [(r) => r.round("n"), -2],
      [(r) => r.round(r.abs("n")), 3],
      [(r) => r.round("cents", 1), money("-1.3")],
      [(r) => r.round("big", -1), -10n],
      [(r) => r.round("huge", 2), money("1e40")],
      [(r) => r.round("n", 0.5), /^Validation.*whole number/s]
    ]
  )
)

const mixed = " \ufeffÅse ΟΔΟΣ Σ İ straße 😀ǅ\u2028"
it.live(
  "text is measured, cut and cased as JavaScript does",
  gives(
    { s: Schema.String, long: Schema.String, plain: Schema.String, absent: optionalKey(Schema.String) },
    { s: mixed, long: mixed.repeat(30), plain: "$a😀b,,c\0" },
    [
      [(r) => r.lower("s"), mixed.toLowerCase()],
      [(r) => r.upper("s"), mixed.toUpperCase()],
      [(r) => r.lower("long"), mixed.repeat(30).toLowerCase()],
      [(r) => r.upper("long"), mixed.repeat(30).toUpperCase()],
      [(r) => r.lower("absent"), null],
      [(r) => r.trim("s"), mixed.trim()],
      [(r) => r.trim("plain"), "$a😀b,,c\0"],
      [(r) => r.length("plain"), 9],
      [(r) => r.length("absent"), null],
      [(r) => r.substring("plain", 1, 5), "a😀b"],
      [(r) => r.substring("plain", 5, -1), "$a😀b"],
      [(r) => r.substring("plain", 0, 3), "$a"],
      [(r) => r.substring("plain", 3), "b,,c\0"],
      [(r) => r.split("plain", ","), ["$a😀b", "", "c\0"]],
      [(r) => r.split("plain", "$"), ["", "a😀b,,c\0"]],
      [(r) => r.split("plain", ""), /^Validation.*not empty/s]
    ]
  )
)

it.live(
  "dates go by the calendar of a zone",
  gives(
    { d: Schema.Date, t: Schema.DateTimeUtc, n: Schema.Number },
    { d: at("2021-01-31T23:30Z"), t: at("2021-03-27T12:00Z"), n: 1e300 },
    [
      [(r) => r.datePart("d", "weekday"), 0],
      [(r) => r.datePart("d", "month"), 1],
      [(r) => r.datePart("d", "month", "europe/oslo"), 2],
      [(r) => r.datePart("d", "minute", "+05:45"), 15],
      [(r) => r.dateAdd("d", 1.9, "month"), at("2021-02-28T23:30Z")],
      [(r) => r.dateAdd("t", 1, "day", "Europe/Oslo"), DateTime.makeUnsafe("2021-03-28T11:00Z")],
      [(r) => r.dateAdd("d", r.field("n"), "year"), null],
      [(r) => r.dateAdd("d", 300_000, "year"), null],
      [(r) => r.dateDiff("d", at("2021-02-01T00:01Z"), "day"), 1],
      [(r) => r.dateDiff("t", "d", "month"), -2],
      [(r) => r.dateDiff("d", at("2021-02-01T00:01Z"), "minute"), 31],
      [(r) => r.datePart("d", "century"), /^Validation.*A unit is/s],
      [(r) => r.datePart("d", "day", "$zone"), /^Validation.*time zone/s]
    ]
  )
)

it.live(
  "arrays are read element by element, with stored names and defaults",
  gives(
    {
      lines: Schema.Array(
        Struct({
          price: Bson.Scaled(2).pipe(Bson.storedAs("p")),
          qty: Int.pipe(Bson.orElse(1)),
          tags: Schema.Array(Int)
        })
      ),
      scores: Schema.Array(NullOr(Schema.Number)),
      set: Schema.ReadonlySet(Schema.String),
      absent: optionalKey(Schema.Array(Int)),
      limit: Int
    },
    {
      lines: [
        { p: 150n, tags: [1, 5] },
        { p: 20n, qty: 3, tags: [7] }
      ],
      scores: [0.1, null, 0.2, 0.3],
      set: ["$a", "b"],
      limit: 4
    },
    [
      [(r) => r.sumOf(r.map("lines", (l) => r.multiply(l.field("price"), l.field("qty")))), money("2.1")],
      [(r) => r.map("lines", (l) => ({ n: l.field("qty"), label: "$x" })), [1, 3].map((n) => ({ n, label: "$x" }))],
      [(r) => r.map("lines", (l) => r.filter(l.field("tags"), (tag) => r.gt(tag, r.field("limit")))), [[5], [7]]],
      [
        (r) =>
          r.map(
            r.filter("lines", (l) => r.eq(l.field("qty"), 1)),
            (l) => l.field("price")
          ),
        [money("1.5")]
      ],
      [(r) => r.sumOf("scores"), 0.1 + 0.2 + 0.3],
      [(r) => r.minOf("scores"), 0.1],
      [(r) => r.maxOf(r.map("lines", (l) => l.field("price"))), money("1.5")],
      [(r) => r.at("scores", -1), 0.3],
      [(r) => r.at("scores", 1e20), null],
      [(r) => r.slice("scores", 1, -1), [null, 0.2]],
      [(r) => r.slice("scores", 3, 1), []],
      [(r) => r.includes("set", "$a"), true],
      [(r) => r.includes("scores", null), true],
      [(r) => r.includes([3, 4], r.field("limit")), true],
      [(r) => r.includes([], r.field("limit")), false],
      [(r) => r.includes("absent", 1), false],
      [(r) => r.sumOf("absent"), 0],
      [(r) => r.maxOf("absent"), null],
      [(r) => r.map("absent", (n) => n), null],
      [(r) => r.ifNull("absent", []), []],
      [(r) => r.at("set", 0), /^Validation.*no positions/s],
      [(r) => r.field("lines.qty"), /^Validation.*use map/s]
    ]
  )
)

const repeated = (times, step) => (r) => Array.from({ length: times }).reduce((sum) => step(r, sum), r.field("n"))

it.live(
  "an expression that is too large for the server is refused",
  gives({ n: Int }, { n: 1 }, [
    [repeated(40, (r, sum) => r.add(sum, 1)), 41],
    [repeated(20, (r, sum) => r.round(sum)), 1],
    [repeated(90, (r, sum) => r.round(sum)), /^Validation.*too large/s],
    [repeated(100_000, (r, sum) => r.add(sum, 1)), /^Validation/],
    [repeated(50, (r, sum) => r.add(sum, sum)), /^Validation.*too large/s]
  ])
)
