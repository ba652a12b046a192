import { randomBytes } from "node:crypto"
import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Schema } from "effect"
import { Bson, Model, Update } from "effect-mongo-repo"
import { Decimal128 } from "mongodb"
import { onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { expectPatched, holding, modelOf, outcomeOf, storedTyped, transformed, typed } from "../../support/things.ts"

const decimal = BigDecimal.fromStringUnsafe

/** Stands for encryption: the stored bytes begin with a random nonce. */
const Encrypted = transformed(
  Schema.Uint8Array,
  Schema.String,
  (bytes) => Buffer.from(bytes).subarray(8).toString(),
  (text) => new Uint8Array(Buffer.concat([randomBytes(8), Buffer.from(text)]))
)

describe("a decimal with other trailing zeros", () => {
  it.live(
    "leaves its element the same one, with its undeclared fields",
    onDatabase(function* () {
      const model = modelOf({ lines: Schema.Array(Schema.Struct({ price: Schema.BigDecimal })) })
      const stored = { price: new Decimal128("9.90"), note: "kept" }
      const added = { price: new Decimal128("1") }
      const [same, one] = [{ price: decimal("9.9") }, { price: decimal("1") }]
      yield* expectPatched(model, { lines: [stored] }, { lines: [same, one] }, { lines: [stored, added] })
      yield* expectPatched(model, { lines: [stored] }, { lines: [one, same] }, { lines: [added, stored] })
    })
  )

  for (const [form, schema, price] of [
    ["a Decimal128", Schema.BigDecimal, new Decimal128("1.50")],
    ["text", Bson.DecimalText({ point: "." }), "1.50"]
  ]) {
    it.live(
      `is no change to an immutable field that is stored as ${form}`,
      onDatabase(function* () {
        const things = yield* holding(modelOf({ price: Model.immutable(schema), n: Schema.Int }), [
          { _id: 1, price, n: 0 }
        ])
        yield* things.save({ id: 1, price: decimal("1.5"), n: 1 })
        yield* things.modify(1, () => ({ id: 1, price: decimal("1.500"), n: 2 }))
        expect(yield* storedTyped).toEqual(typed([{ _id: 1, price, n: 2 }]))
        expect(yield* outcomeOf(things.save({ id: 1, price: decimal("1.51"), n: 2 }))).toBe("Validation")
      })
    )
  }

  it.live(
    "is no conflict in a merge",
    onDatabase(function* () {
      const things = yield* holding(modelOf({ price: Schema.BigDecimal }), [{ _id: 1, price: new Decimal128("2.50") }])
      yield* things.save({ id: 1, price: decimal("2.5") }, { base: { id: 1, price: decimal("1") } })
      expect(yield* storedTyped).toEqual(typed([{ _id: 1, price: new Decimal128("2.50") }]))
    })
  )
})

describe("a field that is encrypted with a nonce", () => {
  for (const [kind, secret] of [
    ["a mutable", Encrypted],
    ["an immutable", Model.immutable(Encrypted)]
  ]) {
    it.live(
      `keeps its bytes when it is ${kind} one that a write leaves alone`,
      onDatabase(function* () {
        const things = yield* repositoryOf(modelOf({ secret, n: Schema.Int }))
        const value = yield* things.create({ id: 1, secret: "pin", n: 0 })
        const [before] = yield* storedIn("things")
        yield* things.save({ ...value, n: 1 })
        yield* things.modify(1, (read) => ({ ...read, n: 2 }))
        yield* things.bulk([{ update: 1, patch: { n: Update.inc(1) } }])
        expect(yield* storedIn("things")).toEqual([{ ...before, n: 3 }])
      })
    )
  }

  it.live(
    "cannot be changed if it is immutable",
    onDatabase(function* () {
      const things = yield* repositoryOf(modelOf({ secret: Model.immutable(Encrypted) }))
      yield* things.create({ id: 1, secret: "pin" })
      expect(yield* outcomeOf(things.save({ id: 1, secret: "other" }))).toBe("Validation")
    })
  )
})

describe("an immutable set", () => {
  it.live(
    "is the same in another order, and not with other members",
    onDatabase(function* () {
      const things = yield* holding(
        modelOf({ roles: Model.immutable(Schema.ReadonlySet(Schema.String)), n: Schema.Int }),
        [{ _id: 1, roles: ["a", "b"], n: 0 }]
      )
      yield* things.save({ id: 1, roles: new Set(["b", "a"]), n: 1 })
      expect(yield* storedIn("things")).toEqual([{ _id: 1, roles: ["a", "b"], n: 1 }])
      expect(yield* outcomeOf(things.save({ id: 1, roles: new Set(["b", "c"]), n: 1 }))).toBe("Validation")
    })
  )
})
