import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Model, Update } from "effect-mongo-repo"
import { Double, Long } from "mongodb"
import { onDatabase, repositoryOf } from "../../support/database.ts"
import { expectPatched, modelOf, store, storedTyped, typed } from "../../support/things.ts"

const Line = Schema.Struct({ sku: Schema.String, qty: Schema.Number, weight: Schema.Number })
const anonymous = modelOf({ lines: Schema.Array(Line) })
const lineA = { sku: "A", qty: 1, weight: new Double(5), cost: 1 }
const lineB = { sku: "B", qty: 2, weight: Long.fromInt(6), cost: 2 }

describe("an element with an id", () => {
  it.live(
    "keeps its own undeclared fields when the same patch names a position elsewhere",
    onDatabase(function* () {
      const model = modelOf({
        steps: Schema.Array(Schema.Boolean),
        lines: Schema.Array(Schema.Struct({ id: Model.id(Schema.String) }))
      })
      const [a, b] = [
        { _id: "A", cost: 1 },
        { _id: "B", cost: 2 }
      ]
      const before = { steps: [false], lines: [a, b] }
      yield* expectPatched(
        model,
        before,
        { "steps.0": true, lines: [{ id: "B" }, { id: "A" }] },
        { steps: [true], lines: [b, a] }
      )
      yield* expectPatched(
        model,
        before,
        { "steps.0": true, lines: [{ id: "C" }, { id: "A" }] },
        { steps: [true], lines: [{ _id: "C" }, a] }
      )
    })
  )
})

describe("an element without an id", () => {
  it.live(
    "keeps its undeclared fields and number types when save or modify changes one field",
    onDatabase(function* () {
      const edit = (value) => ({ ...value, lines: value.lines.with(0, { ...value.lines[0], qty: 3 }) })
      const things = yield* repositoryOf(anonymous)
      const save = Effect.flatMap(things.findById(1), (value) => things.save(edit(value)))
      const saveMany = Effect.flatMap(things.findById(1), (value) => things.saveMany([edit(value)]))
      for (const write of [save, saveMany, things.modify(1, edit)]) {
        yield* store([{ _id: 1, lines: [lineA, lineB] }])
        yield* write
        expect(yield* storedTyped).toEqual(typed([{ _id: 1, lines: [{ ...lineA, qty: 3 }, lineB] }]))
      }
    })
  )

  it.live(
    "keeps them when a patch sets the whole array",
    onDatabase(function* () {
      const lines = [
        { sku: "A", qty: 3, weight: 5 },
        { sku: "B", qty: 2, weight: 6 }
      ]
      yield* expectPatched(anonymous, { lines: [lineA, lineB] }, { lines }, { lines: [{ ...lineA, qty: 3 }, lineB] })
    })
  )

  it.live(
    "keeps them when it moves unchanged",
    onDatabase(function* () {
      const lines = [
        { sku: "B", qty: 2, weight: 6 },
        { sku: "A", qty: 1, weight: 5 }
      ]
      yield* expectPatched(anonymous, { lines: [lineA, lineB] }, { lines }, { lines: [lineB, lineA] })
    })
  )

  it.live(
    "keeps them when exactly half of its values change, counting those of subdocuments",
    onDatabase(function* () {
      const Sized = Schema.Struct({
        sku: Schema.String,
        size: Schema.Struct({ w: Schema.Int, h: Schema.Int, d: Schema.Int })
      })
      yield* expectPatched(
        modelOf({ lines: Schema.Array(Sized) }),
        { lines: [{ sku: "A", size: { w: 1, h: 1, d: 1, unit: "m" }, cost: 1 }] },
        { lines: [{ sku: "A", size: { w: 2, h: 2, d: 1 } }] },
        { lines: [{ sku: "A", size: { w: 2, h: 2, d: 1, unit: "m" }, cost: 1 }] }
      )
    })
  )

  it.live(
    "passes nothing on to one that differs in more than half of its values",
    onDatabase(function* () {
      const other = { sku: "C", qty: 9, weight: 5 }
      yield* expectPatched(anonymous, { lines: [lineA] }, { lines: [other] }, { lines: [other] })
    })
  )

  it.live(
    "passes nothing on to a similar one that is put before it",
    onDatabase(function* () {
      const added = { sku: "A", qty: 9, weight: 5 }
      yield* expectPatched(
        anonymous,
        { lines: [lineA] },
        { lines: [added, { ...added, qty: 1 }] },
        { lines: [added, lineA] }
      )
    })
  )
})

describe("an array in untyped data", () => {
  it.live(
    "keeps an inner array that holds the pulled value",
    onDatabase(function* () {
      const model = modelOf({ v: Schema.Unknown })
      yield* expectPatched(model, { v: { a: [1, [1], 2] } }, { "v.a": Update.pull(1) }, { v: { a: [[1], 2] } })
    })
  )
})
