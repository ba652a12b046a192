import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Schema } from "effect"
import { Bson, Model, Update, Where } from "effect-mongo-repo"
import { Decimal128, Double } from "mongodb"
import { commandsOf, onDatabase, storedIn } from "../../support/database.ts"
import {
  afterHundredWriters,
  expectPatched,
  expectUnpatched,
  holding,
  modelOf,
  outcomeOf
} from "../../support/things.ts"

const { Int, NullOr, Struct, optionalKey } = Schema

const writesOf = (effect) =>
  Effect.map(commandsOf(effect), (commands) =>
    commands.map(({ commandName }) => commandName).filter((name) => ["update", "findAndModify"].includes(name))
  )

describe("Update.compute stores the same on every route, in one command", () => {
  const cases = [
    ["a whole number", Int, 4, (r) => r.divide(r.field("v"), 2), 2],
    ["a fraction", Schema.Number, 3, (r) => r.divide(r.field("v"), 2), 1.5],
    ["a number beyond int32", Int, 2 ** 30, (r) => r.multiply(r.field("v"), 4), new Double(2 ** 32)],
    ["a double", Bson.Double, new Double(3), (r) => r.multiply(r.field("v"), 0), new Double(0)],
    ["an int64", Bson.Int64, 3n, (r) => r.add(r.field("v"), 1), 4n],
    ["a bigint", Schema.BigInt, 2n ** 62n, (r) => r.add(r.field("v"), 1n), 2n ** 62n + 1n],
    ["money", Bson.Scaled(2), 1999n, (r) => r.round(r.multiply(r.field("v"), 1.25), 2), 2499n],
    [
      "a decimal",
      Schema.BigDecimal,
      Decimal128.fromString("5.00"),
      (r) => r.divide(r.field("v"), 2),
      Decimal128.fromString("2.50")
    ],
    ["text", Schema.NonEmptyString, "Åse", (r) => r.concat("$", r.upper("v")), "$ÅSE"],
    ["a literal", Schema.Literals(["a", "b"]), "a", (r) => r.cond(r.eq(r.field("v"), "a"), "b", "a"), "b"],
    ["a boolean", Schema.Boolean, true, (r) => r.not("v"), false],
    ["a date", Schema.DateTimeUtc, new Date(0), (r) => r.dateAdd("v", 1, "month"), new Date("1970-02-01Z")],
    ["a default", Int.pipe(Bson.orElse(3)), undefined, (r) => r.add(r.field("v"), 0), 3],
    ["an Option", Schema.OptionFromNullOr(Int), null, (r) => r.ifNull("v", 5), 5],
    ["null", NullOr(Int), 1, (r) => r.mod(r.field("v"), 0), null],
    ["nothing", optionalKey(Int), 1, (r) => r.mod(r.field("v"), 0), undefined]
  ]
  const doc = (v) => (v === undefined ? {} : { v })
  it.live(
    "for each kind of single value",
    onDatabase(function* () {
      for (const [name, schema, before, build, after] of cases) {
        const model = modelOf({ v: schema })
        const patch = { v: Update.compute(model, build) }
        yield* expectPatched(model, doc(before), patch, doc(after))
        const things = yield* holding(model, [{ _id: 1, ...doc(before) }])
        expect(yield* writesOf(things.update(1, patch)), name).toEqual(["findAndModify"])
      }
    })
  )
})

describe("Update.compute", () => {
  it.live(
    "reads the document as it was, whatever else the patch changes",
    onDatabase(function* () {
      const model = modelOf({
        a: Int,
        b: Int.pipe(Bson.storedAs("B")),
        n: Int,
        log: Schema.Array(Schema.String),
        inner: Struct({ c: Int, gone: optionalKey(Int) }),
        ...Model.version
      })
      const from = (path) => Update.compute(model, (row) => row.field(path))
      const before = { a: 1, B: 2, n: 5, log: ["x"], inner: { c: 0, gone: 1, unknown: 1 }, __v: 1 }
      const patch = { a: from("b"), b: from("a"), n: Update.inc(1), "inner.c": from("n"), "inner.gone": Update.unset }
      const after = { a: 2, B: 1, n: 6, log: ["x", "$y"], inner: { c: 5, unknown: 1 }, __v: 2 }
      yield* expectPatched(model, before, { ...patch, log: Update.push("$y") }, after)
      yield* expectPatched(model, before, { ...patch, log: Update.addToSet("$y") }, after)
    })
  )

  it.live(
    "sets what only a checked write can: arrays, elements and fields with a rule of the user's",
    onDatabase(function* () {
      const model = modelOf({
        base: Int.check(Schema.makeFilter((n) => n % 2 === 0)),
        lines: Schema.Array(Struct({ qty: Int }))
      })
      const compute = (build) => Update.compute(model, build)
      const before = {
        base: 2,
        lines: [
          { qty: 0, x: 1 },
          { qty: 1, x: 2 }
        ]
      }
      const base = compute((row) => row.field("base"))
      yield* expectPatched(
        model,
        before,
        { base: 4, lines: Update.elements({ qty: 0 }, { qty: base }) },
        {
          base: 4,
          lines: [
            { qty: 2, x: 1 },
            { qty: 1, x: 2 }
          ]
        }
      )
      yield* expectPatched(
        model,
        before,
        { "lines.1.qty": base },
        {
          base: 2,
          lines: [
            { qty: 0, x: 1 },
            { qty: 2, x: 2 }
          ]
        }
      )
      const ordered = compute((row) => row.filter("lines", (line) => row.gt(line.field("qty"), 0)))
      yield* expectPatched(model, before, { lines: ordered }, { base: 2, lines: [{ qty: 1, x: 2 }] })
      yield* expectUnpatched(model, before, { base: compute((row) => row.add(row.field("base"), 1)) }, ["base"])
    })
  )

  it.live(
    "never stores what the field's rules forbid",
    onDatabase(function* () {
      for (const [schema, before, build] of [
        [Int, 3, (r) => r.divide(r.field("v"), 2)],
        [Int, 3, (r) => r.divide(r.field("v"), 0)],
        [Int, 2 ** 30, (r) => r.multiply(r.field("v"), r.field("v"))],
        [Int.pipe(Bson.orElse(1)), 3, (r) => r.divide(r.field("v"), 0)],
        [Bson.Int32, 2 ** 30, (r) => r.multiply(r.field("v"), 2)],
        [Schema.Finite, 1e300, (r) => r.multiply(r.field("v"), r.field("v"))],
        [Int.check(Schema.isGreaterThan(0)), 3, (r) => r.subtract(r.field("v"), 3)],
        [Bson.Scaled(2), 100n, (r) => r.divide(r.field("v"), 3)],
        [Schema.BigInt, 2n ** 62n, (r) => r.multiply(r.field("v"), 2n)],
        [Schema.String.check(Schema.isMaxLength(2)), "a", (r) => r.concat(r.field("v"), "😀")],
        [Schema.Literals(["a", "b"]), "a", (r) => r.upper("v")],
        [Bson.ObjectId.pipe(optionalKey), undefined, (r) => r.concat("no", "id")],
        [Schema.String, "a", (r) => r.length("v")],
        [Int, 1, undefined]
      ]) {
        const model = modelOf({ v: schema }, { collation: { locale: "en", strength: 1 } })
        const stored = before === undefined ? {} : { v: before }
        yield* expectUnpatched(model, stored, { v: Update.compute(model, build) }, ["v"])
      }
    })
  )

  it.live(
    "is one command for each of 100 concurrent writers, and loses none",
    onDatabase(function* () {
      const model = modelOf({ total: Bson.Scaled(2), step: Int, ...Model.version })
      const total = Update.compute(model, (row) => row.add(row.field("total"), row.divide(row.field("step"), 4)))
      const after = yield* afterHundredWriters(model, { total: 0n, step: 1 }, () => ({ total }))
      expect([BigDecimal.format(after.total), after.version]).toEqual(["25", 100])
    })
  )

  it.live(
    "updates many in one write, or none if one would break a rule",
    onDatabase(function* () {
      const model = modelOf({ n: Int })
      const things = yield* holding(
        model,
        [2, 4, 6].map((n) => ({ _id: n, n }))
      )
      const half = { n: Update.compute(model, (row) => row.divide(row.field("n"), 2)) }
      expect(yield* writesOf(things.updateMany(Where.all, half))).toEqual(["update"])
      expect(yield* outcomeOf(things.updateMany(Where.all, half))).toBe("Validation")
      expect((yield* storedIn("things")).map(({ n }) => n)).toEqual([1, 2, 3])
    })
  )

  it.live(
    "does not compute from a stored value that a read would refuse",
    onDatabase(function* () {
      const model = modelOf({ n: Int, out: NullOr(Int) })
      const things = yield* holding(model, [{ _id: 1, n: "7", out: 1 }])
      const out = Update.compute(model, (row) => row.add(row.field("n"), 1))
      expect((yield* Effect.flip(things.update(1, { out }))).reason._tag).toBe("Unreadable")
      expect(yield* storedIn("things")).toEqual([{ _id: 1, n: "7", out: 1 }])
    })
  )
})
