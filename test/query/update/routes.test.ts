import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Schema } from "effect"
import { Bson, Model, Update, Where } from "effect-mongo-repo"
import { Double, Long } from "mongodb"
import { onDatabase, repositoryOf } from "../../support/database.ts"
import { expectPatched, holding, modelOf, outcomeOf, routesOf } from "../../support/things.ts"

const counter = modelOf({ n: Schema.Number })

describe("every route stores the same BSON type", () => {
  for (const [type, of] of [
    ["a double", (n) => new Double(n)],
    ["an int64", (n) => Long.fromInt(n)]
  ]) {
    it.live(
      `when it does arithmetic on ${type}`,
      onDatabase(function* () {
        yield* expectPatched(counter, { n: of(5) }, { n: Update.inc(1) }, { n: of(6) })
        yield* expectPatched(counter, { n: of(5) }, { n: Update.mul(2) }, { n: of(10) })
      })
    )

    it.live(
      `when it increments ${type} in an element or a record`,
      onDatabase(function* () {
        const model = modelOf({
          lines: Schema.Array(Schema.Struct({ n: Schema.Number })),
          counts: Schema.Record(Schema.String, Schema.Number)
        })
        const at = (n) => ({ lines: [{ n: of(n) }], counts: { a: of(n) } })
        yield* expectPatched(model, at(5), { "lines.0.n": Update.inc(1), "counts.a": Update.inc(1) }, at(6))
      })
    )

    it.live(
      `when it raises a version that is ${type}`,
      onDatabase(function* () {
        const model = modelOf({ n: Schema.Number, ...Model.version })
        yield* expectPatched(model, { n: 1, __v: of(7) }, { n: 2 }, { n: 2, __v: of(8) })
      })
    )
  }

  it.live(
    "when fractions add up to a whole number",
    onDatabase(function* () {
      yield* expectPatched(counter, { n: 0.5 }, { n: Update.inc(0.5) }, { n: new Double(1) })
    })
  )
})

describe("a decimal that is too large to write out", () => {
  for (const scale of [-999_999_999, 999_999_999]) {
    it.live(
      `is Validation in each change on every route, at a scale of ${scale}`,
      onDatabase(function* () {
        const extreme = BigDecimal.make(1n, scale)
        for (const price of [Schema.BigDecimal, Bson.Scaled(2), Bson.DecimalText({ point: "." })]) {
          const model = modelOf({ price })
          const things = yield* repositoryOf(model)
          yield* things.deleteMany(Where.all)
          yield* things.create({ id: 1, price: BigDecimal.fromBigInt(1n) })
          for (const [route, send] of yield* routesOf(model)) {
            for (const change of [Update.inc, Update.mul, Update.set])
              expect(yield* outcomeOf(send({ price: change(extreme) })), route).toBe("Validation")
          }
          expect(yield* outcomeOf(things.create({ id: 2, price: extreme }))).toBe("Validation")
        }
      })
    )
  }
})

describe("a value of an older bson package under Schema.Unknown", () => {
  for (const [type, version] of [
    ["ObjectID", undefined],
    ["Long", undefined],
    ["ObjectId", 5]
  ]) {
    it.live(
      `is Validation in writes and filters: ${type} of bson ${version ?? 4}`,
      onDatabase(function* () {
        const old = Object.create({ _bsontype: type, [Symbol.for("@@mdb.bson.version")]: version })
        const things = yield* holding(modelOf({ meta: Schema.Unknown }), [{ _id: 1, meta: 1 }])
        for (const call of [
          things.create({ id: 2, meta: old }),
          things.create({ id: 2, meta: { deep: [old] } }),
          things.update(1, { meta: old }),
          things.save({ id: 1, meta: old }),
          things.find({ meta: old }),
          things.find(Where.raw({ meta: old })),
          things.update(1, Update.raw({ $set: { meta: old } }))
        ]) {
          expect(yield* outcomeOf(call)).toBe("Validation")
        }
      })
    )
  }
})
