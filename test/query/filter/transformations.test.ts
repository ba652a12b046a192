import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, SchemaGetter, SchemaTransformation } from "effect"
import { Bson, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../../support/database.ts"
import {
  allPages,
  expectMatches,
  expectRefused,
  holding,
  idsOf,
  modelOf,
  outcomeOf,
  transformed
} from "../../support/things.ts"

const Prefixed = transformed(
  Schema.String,
  Schema.String,
  (stored) => `usr_${stored}`,
  (user) => user.replace(/^usr_/, "")
)
const secondsBy = (round) =>
  transformed(
    Schema.Int,
    Schema.Date,
    (seconds) => new Date(seconds * 1000),
    (date) => round(date.getTime() / 1000)
  )
const Rounded = transformed(Schema.Number, Schema.Number, Math.round, (value) => value)
const waiting = (schema, decode, encode) =>
  schema.pipe(
    Schema.decodeTo(schema, {
      decode: SchemaGetter.transformEffect((stored) => Effect.promise(async () => decode(stored))),
      encode: SchemaGetter.transformEffect((value) => Effect.promise(async () => encode(value)))
    })
  )
const same = (value) => value

const swapCase = (text) =>
  text.replace(/[a-z]/gi, (letter) => (letter < "a" ? letter.toLowerCase() : letter.toUpperCase()))
const mirrorFraction = (value) => (Number.isInteger(value) ? value : 2 * Math.floor(value) + 1 - value)
const escaping = (characters) =>
  transformed(Schema.String, Schema.String, decodeURIComponent, (text) => text.replace(characters, encodeURIComponent))

describe("a text condition on a transformed field", () => {
  it.live(
    "is refused where a prefix is not stored",
    onDatabase(function* () {
      for (const condition of [
        Where.not(Where.startsWith("usr_1")),
        Where.startsWith("usr_1"),
        Where.contains("r_1"),
        Where.regex(/^usr_1/),
        Where.or(Where.eq("usr_456"), Where.contains("usr"))
      ]) {
        yield* expectRefused(Prefixed, ["123", "456"], condition)
      }
    })
  )

  it.live(
    "is refused where the text is stored in base64",
    onDatabase(function* () {
      for (const condition of [Where.startsWith("hell"), Where.contains("ell"), Where.regex(/^hell/)]) {
        yield* expectRefused(Schema.StringFromBase64, [btoa("hello")], condition)
      }
    })
  )

  it.live(
    "is refused also on elements, and on a field that can be null",
    onDatabase(function* () {
      yield* expectRefused(Schema.Array(Prefixed), [["123"]], Where.elemMatch(Where.startsWith("usr_1")))
      yield* expectRefused(Schema.Array(Prefixed), [["123"]], Where.startsWith("usr_1"))
      yield* expectRefused(Schema.NullOr(Prefixed), ["123", null], Where.not(Where.startsWith("usr_1")))
    })
  )

  it.live(
    "still works on text that is only trimmed or put in upper case",
    onDatabase(function* () {
      const Upper = Schema.String.pipe(Schema.decode(SchemaTransformation.toUpperCase()))
      yield* expectMatches(Upper, ["OSLO", "BERGEN"], Where.startsWith("OS"), [0])
      yield* expectMatches(Schema.Trim, ["Oslo", "Bergen"], Where.contains("erg"), [1])
    })
  )
})

describe("equality on a transformed field", () => {
  it.live(
    "finds the value that a read gives",
    onDatabase(function* () {
      yield* expectMatches(Prefixed, ["123", "456"], "usr_123", [0])
      yield* expectMatches(Schema.StringFromBase64, [btoa("hello"), btoa("bye")], "hello", [0])
    })
  )

  it.live(
    "matches nothing with a value that no read gives",
    onDatabase(function* () {
      yield* expectMatches(Prefixed, ["123", "456"], Where.eq("123"), [])
      yield* expectMatches(Prefixed, ["123", "456"], Where.in(["123", "usr_456"]), [1])
      yield* expectMatches(Prefixed, ["123", "456"], Where.and(Where.ne("123"), Where.ne("usr_456")), [0])
    })
  )

  it.live(
    "matches no whole second with a time between two",
    onDatabase(function* () {
      yield* expectMatches(secondsBy(Math.floor), [10, 11], new Date(10_500), [])
      yield* expectMatches(secondsBy(Math.floor), [10, 11], Where.notIn([new Date(10_500), new Date(11_000)]), [0])
    })
  )

  it.live(
    "matches each stored number that is rounded to the value",
    onDatabase(function* () {
      const stored = [0.4, 1.2, 1.4, 1.6]
      yield* expectMatches(Rounded, stored, 1, [1, 2])
      yield* expectMatches(Rounded, stored, Where.ne(1), [0, 3])
      yield* expectMatches(Rounded, stored, Where.in([0, 2]), [0, 3])
      yield* expectMatches(Rounded, stored, 1.2, [])
    })
  )
})

describe("a range on a transformed field", () => {
  for (const round of [Math.floor, Math.round, Math.ceil]) {
    it.live(
      `is exact for any bound on whole seconds that are stored by Math.${round.name}`,
      onDatabase(function* () {
        const cases = [
          [Where.lt(new Date(10_500)), [0, 1]],
          [Where.lte(new Date(10_500)), [0, 1]],
          [Where.gt(new Date(10_500)), [2]],
          [Where.gte(new Date(10_500)), [2]],
          [Where.lt(new Date(10_000)), [0]],
          [Where.between(new Date(9001), new Date(10_999)), [1]]
        ]
        for (const [condition, positions] of cases)
          yield* expectMatches(secondsBy(round), [9, 10, 11], condition, positions)
      })
    )
  }

  it.live(
    "goes by the rounded value that a read gives",
    onDatabase(function* () {
      const stored = [0.4, 0.6, 1.2, 1.4, 1.6]
      yield* expectMatches(Rounded, stored, Where.lte(1), [0, 1, 2, 3])
      yield* expectMatches(Rounded, stored, Where.gt(1), [4])
      yield* expectMatches(Rounded, stored, Where.lt(1), [0])
      yield* expectMatches(Rounded, stored, Where.between(1, 1), [1, 2, 3])
    })
  )

  for (const [kind, schema, stored, bound] of [
    ["upper case", transformed(Schema.String, Schema.String, swapCase, swapCase), ["z", "A"], "a"],
    ["punctuation", escaping(/[!-/:-@[-`{-~]/g), ["%3A", "1"], "5"],
    ["text beyond ASCII", escaping(/%|\P{ASCII}/gu), ["%C3%A9", "a"], "m"],
    ["fractions", transformed(Schema.Number, Schema.Number, mirrorFraction, mirrorFraction), [1.25, 1.75], 1.5]
  ]) {
    it.live(
      `is refused, like a sort, where the order of ${kind} is lost`,
      onDatabase(function* () {
        yield* expectRefused(schema, stored, Where.lt(bound))
        const things = yield* repositoryOf(modelOf({ v: schema }))
        expect(yield* outcomeOf(things.find({}, { sort: { v: 1 } }))).toBe("Validation")
      })
    )
  }
})

describe("a transformation that its author vouches for", () => {
  it.live(
    "has no ranges or text conditions without a marker, if it waits",
    onDatabase(function* () {
      yield* expectRefused(waiting(Schema.Number, same, same), [1], Where.gt(0))
      yield* expectRefused(waiting(Schema.String, same, same), ["a"], Where.startsWith("a"))
    })
  )

  it.live(
    "has ranges and sorts with keepsOrder, also if it waits",
    onDatabase(function* () {
      const Doubled = waiting(
        Schema.Number,
        (stored) => stored / 2,
        (value) => value * 2
      ).pipe(Bson.keepsOrder)
      yield* expectMatches(Doubled, [6, 2, 4], Where.gte(2), [0, 2])
      const things = yield* holding(
        modelOf({ v: Doubled }),
        [6, 2, 4].map((v, _id) => ({ _id, v }))
      )
      expect(idsOf(yield* things.find({}, { sort: { v: 1 } }))).toEqual([1, 2, 0])
      expect(idsOf(yield* allPages(things, {}, { sort: { v: -1 }, limit: 1 }))).toEqual([0, 2, 1])
    })
  )

  it.live(
    "has no text conditions with keepsOrder alone",
    onDatabase(function* () {
      const Ordered = Prefixed.pipe(Bson.keepsOrder)
      yield* expectMatches(Ordered, ["123", "456"], Where.gt("usr_2"), [1])
      yield* expectRefused(Ordered, ["123", "456"], Where.startsWith("usr_1"))
    })
  )

  it.live(
    "has text conditions, ranges and sorts with keepsText, also if it waits",
    onDatabase(function* () {
      const Text = waiting(Schema.String, same, same).pipe(Bson.keepsText)
      const stored = ["pear", "apple", "plum"]
      yield* expectMatches(Text, stored, Where.startsWith("p"), [0, 2])
      yield* expectMatches(Text, stored, Where.contains("pl"), [1, 2])
      yield* expectMatches(Text, stored, Where.regex(/r$/), [0])
      yield* expectMatches(Text, stored, Where.lt("pf"), [0, 1])
      const things = yield* holding(
        modelOf({ v: Text }),
        stored.map((v, _id) => ({ _id, v }))
      )
      expect(idsOf(yield* things.find({}, { sort: { v: 1 } }))).toEqual([1, 0, 2])
    })
  )
})
