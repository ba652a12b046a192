import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Option, Schema } from "effect"
import { Bson, Update, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase } from "../../support/database.ts"
import { afterHundredWriters, expectPatched, expectUnpatched, holding, modelOf } from "../../support/things.ts"

const { Int, Struct, optionalKey } = Schema
const Counts = Schema.Record(Schema.String, Int)
const Positive = Int.check(Schema.isGreaterThan(0))

describe("inc on an absent number, under 100 concurrent writers, is one command", () => {
  for (const [name, schema, before] of [
    ["a record", Counts, { counts: {} }],
    ["an absent record", optionalKey(Counts), {}],
    ["a record that is empty by default", Counts.pipe(Bson.orElse({})), {}]
  ])
    it.live(
      `for new keys of ${name}`,
      onDatabase(function* () {
        const { counts } = yield* afterHundredWriters(modelOf({ counts: schema }), before, (n) => ({
          [`counts.k${n}`]: Update.inc(n)
        }))
        expect(counts).toEqual(Object.fromEntries(Array.from({ length: 100 }, (_, n) => [`k${n}`, n])))
      })
    )

  for (const [name, schema, step, total] of [
    ["an optional field", optionalKey(Positive), 1, 100],
    ["a default of 0", Int.pipe(Bson.orElse(0)), 1, 100],
    ["an Option", Schema.OptionFromOptionalKey(Int), 1, Option.some(100)],
    ["a bigint", optionalKey(Schema.BigInt), 1n, 100n],
    ["a decimal", optionalKey(Schema.BigDecimal), BigDecimal.fromBigInt(1n), BigDecimal.fromBigInt(100n)]
  ])
    it.live(
      `for ${name}`,
      onDatabase(function* () {
        expect((yield* afterHundredWriters(modelOf({ n: schema }), {}, () => ({ n: Update.inc(step) }))).n).toEqual(
          total
        )
      })
    )

  it.live(
    "and so is max",
    onDatabase(function* () {
      expect((yield* afterHundredWriters(modelOf({ n: optionalKey(Int) }), {}, (n) => ({ n: Update.max(n) }))).n).toBe(
        99
      )
    })
  )
})

describe("inc on an absent number", () => {
  it.live(
    "starts from its default",
    onDatabase(function* () {
      yield* expectPatched(modelOf({ n: Int.pipe(Bson.orElse(5)) }), {}, { n: Update.inc(1) }, { n: 6 })
      const model = modelOf({ counts: Counts.pipe(Bson.orElse({ a: 5 })) })
      yield* expectPatched(model, {}, { "counts.b": Update.inc(1) }, { counts: { a: 5, b: 1 } })
    })
  )

  it.live(
    "keeps the field's checks",
    onDatabase(function* () {
      yield* expectUnpatched(modelOf({ n: optionalKey(Positive) }), {}, { n: Update.inc(-1) }, ["n"])
    })
  )

  it.live(
    "makes no parent that needs other fields",
    onDatabase(function* () {
      const model = modelOf({ stats: optionalKey(Struct({ name: Schema.String, n: optionalKey(Int) })) })
      yield* expectUnpatched(model, {}, { "stats.n": Update.inc(1) }, ["stats", "name"])
    })
  )
})

describe("Update.defined", () => {
  it.live(
    "drops the keys that are undefined, and no others",
    onDatabase(function* () {
      const model = modelOf({ a: Int, b: Schema.NullOr(Int), c: optionalKey(Int) })
      const patch = Update.defined({ a: undefined, b: null, c: Update.unset })
      yield* expectPatched(model, { a: 1, b: 1, c: 1 }, patch, { a: 1, b: null })
      yield* expectPatched(model, { a: 1, b: 1 }, Update.defined({ a: undefined }), { a: 1, b: 1 })
      yield* expectUnpatched(model, { a: 1, b: 1 }, Update.defined(null), [], /Expected a patch/)
    })
  )
})

describe("a guarded counter that is found by a unique key", () => {
  const model = modelOf({ name: Schema.String, n: Positive }, { indexes: [{ keys: { name: 1 }, unique: true }] })
  const patch = { n: Update.inc(1) }
  const calls = {
    "updateOne by id": (things) => things.updateOne({ id: 1, n: Where.gte(1) }, patch),
    "updateOne by an indexed field": (things) => things.updateOne({ name: "a" }, patch),
    upsert: (things) => things.upsert({ name: "a" }, { create: { id: 2, name: "a", n: 1 }, update: patch })
  }
  for (const [name, call] of Object.entries(calls))
    it.live(
      `is one command for each of 100 concurrent writers: ${name}`,
      onDatabase(function* () {
        const things = yield* holding(model, [{ _id: 1, name: "a", n: 1 }])
        const commands = yield* commandsOf(Effect.replicateEffect(call(things), 100, { concurrency: "unbounded" }))
        expect([commands.length, (yield* things.findById(1)).n]).toEqual([100, 101])
      })
    )
})
