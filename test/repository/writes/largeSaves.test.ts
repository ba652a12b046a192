import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Option, Schema } from "effect"
import { TestClock } from "effect/testing"
import { Bson, Model } from "effect-mongo-repo"
import { BSON } from "mongodb"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { holding, idleHook, outcomeOf, store, storedTyped } from "../../support/things.ts"

const { Int, Struct, optionalKey } = Schema
class Address extends Schema.Class<Address>("Address")({ city: Schema.Trim, zip: optionalKey(Int) }) {}
class Report extends Schema.Class<Report>("Report")({
  id: Model.id(Int),
  body: Schema.String,
  title: Schema.NonEmptyString.pipe(Bson.storedAs("t")),
  code: Model.immutable(Schema.String),
  views: Int.pipe(Bson.orElse(0)),
  price: Bson.Scaled(2),
  maybe: Schema.OptionFromNullOr(Int),
  address: Address,
  counts: Schema.Record(Schema.String, Int),
  tags: Schema.Array(Schema.String),
  lines: Schema.Array(Struct({ qty: Int })),
  ratios: Schema.Array(Schema.Number),
  extra: Schema.Unknown,
  ...Model.version,
  ...Model.timestamps
}) {}
const model = Model.make(Report, { collection: "things" })
const stored = {
  _id: 1,
  body: "x".repeat(40_000),
  t: "Title",
  code: "c",
  price: 100n,
  maybe: null,
  address: { city: "Oslo", zip: 1n, unknown: 1 },
  counts: { a: 1, b: 2 },
  tags: ["a"],
  lines: [{ qty: 1, unknown: 1 }],
  ratios: [new BSON.Double(1), 2n],
  extra: { a: new BSON.Double(1) },
  unknown: 1,
  __v: 3,
  created_at: new Date(0),
  updated_at: new Date(0)
}

const asPatches = [
  () => ({ title: "$new" }),
  () => ({ views: 1, price: BigDecimal.make(25n, 1), maybe: Option.some(1) }),
  () => ({ address: { city: "Bergen" } }),
  ({ counts }) => ({ counts: { a: counts.a, c: 3 } })
]
const others = [
  () => ({ tags: ["a", "b"] }),
  ({ ratios }) => ({ ratios: [...ratios, 3] }),
  ({ extra }) => ({ extra: { ...extra, b: 1 } }),
  () => ({ maybe: undefined }),
  () => ({ counts: { a: undefined } }),
  () => ({}),
  ({ lines }) => ({ lines: structuredClone(lines), price: BigDecimal.make(1n, 0) }),
  () => ({ lines: [{ qty: 1 }, { qty: 2 }] }),
  ({ counts }) => ({ counts: { ...counts, "a.b": 1 } }),
  () => ({ title: "" }),
  () => ({ title: undefined }),
  () => ({ views: undefined }),
  () => ({ address: null }),
  () => ({ address: { city: "Oslo", zip: 1, stray: 1 } }),
  () => ({ code: "other" }),
  () => ({ version: 2, title: "stale" }),
  () => ({ stray: 1 }),
  () => ({ id: 2 })
]

describe("save of a large value", () => {
  it.effect(
    "stores and gives what the checked write does, with a base and without",
    onDatabase(function* () {
      yield* TestClock.setTime(5000)
      const routes = [yield* repositoryOf(model), yield* repositoryOf(model, idleHook(model))]
      for (const edit of [...asPatches, ...others])
        for (const withBase of [false, true]) {
          const outcomes = []
          for (const things of routes) {
            yield* store([stored])
            const base = yield* things.findById(1)
            const result = yield* outcomeOf(things.save({ ...base, ...edit(base) }, withBase ? { base } : {}))
            if (typeof result !== "string") expect(result).toStrictEqual(yield* things.findById(1))
            outcomes.push([result, yield* storedTyped])
          }
          expect(outcomes[0], String(edit)).toStrictEqual(outcomes[1])
        }
    })
  )

  it.live(
    "sends only the change",
    onDatabase(function* () {
      for (const edit of asPatches) {
        const things = yield* holding(model, [stored])
        const value = yield* things.findById(1)
        const commands = yield* commandsOf(things.save({ ...value, ...edit(value) }))
        expect(commands.map(({ commandName }) => commandName)).toEqual(["find", "update"])
        expect(BSON.calculateObjectSize(commands[1].command.updates[0].u), String(edit)).toBeLessThan(500)
      }
    })
  )

  it.live(
    "stores one of two values that are saved at once, never a mixture",
    onDatabase(function* () {
      const plain = Model.make(Struct({ id: Model.id(Int), body: Schema.String, a: Int, b: Int }), {
        collection: "things"
      })
      const things = yield* holding(plain, [{ _id: 1, body: stored.body, a: 0, b: 0 }])
      const value = yield* things.findById(1)
      yield* Effect.all([things.save({ ...value, a: 1 }), things.save({ ...value, b: 1 })], { concurrency: 2 })
      const { a, b } = yield* things.findById(1)
      expect(a + b).toBe(1)
    })
  )

  it.live(
    "computes a stale computed field afresh",
    onDatabase(function* () {
      const double = Int.pipe(Bson.computed(({ a }) => a * 2))
      const computing = Model.make(Struct({ id: Model.id(Int), body: Schema.String, a: Int, double }), {
        collection: "things"
      })
      const things = yield* holding(computing, [{ _id: 1, body: stored.body, a: 1, double: 9 }])
      yield* things.save(yield* things.findById(1))
      expect((yield* storedIn("things"))[0].double).toBe(2)
    })
  )

  it.live(
    "loses no update to a rival that comes between its read and its write",
    onDatabase(function* () {
      const things = yield* holding(model, [stored])
      const base = yield* things.findById(1)
      const titles = ["a", "b", "c", "d"].map((title) => outcomeOf(things.save({ ...base, title })))
      const results = yield* Effect.all(titles, { concurrency: "unbounded" })
      expect(results.filter((result) => result === "Conflict")).toHaveLength(3)

      // Another program need not raise the version.
      yield* store([stored])

      const rival = withDriver("things", (collection) => collection.updateOne({}, { $set: { t: "theirs" } }))
      let reads = 0
      const slow = Report.mapFields((fields) => ({
        ...fields,
        code: Schema.String.pipe(
          Schema.middlewareDecoding((decoding) => (++reads === 1 ? Effect.andThen(rival, decoding) : decoding))
        )
      }))
      const watched = yield* repositoryOf(Model.make(slow, { collection: "things" }))
      const error = yield* Effect.flip(watched.save({ ...base, title: "ours" }, { base }))
      expect(error.reason).toEqual({ _tag: "Merge", fields: ["title"] })
      expect((yield* storedIn("things"))[0].t).toBe("theirs")
    })
  )
})
