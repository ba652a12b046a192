import { describe, expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Bson, Where } from "effect-mongo-repo"
import { ObjectId } from "mongodb"
import { onDatabase } from "../../support/database.ts"
import { holdingValues, idsMatching } from "../../support/things.ts"

const { Int, Struct, Union, optionalKey } = Schema

const NarrowOrWide = Union([Struct({ a: Int }), Struct({ a: Int, b: Int })])

describe("a union without a tag", () => {
  it.live(
    "finds a member that differs only below the top",
    onDatabase(function* () {
      const Nested = Union([Struct({ p: Struct({ a: Int }) }), Struct({ p: Struct({ b: Int }), o: optionalKey(Int) })])
      const things = yield* holdingValues(Nested, [{ p: { a: 1 } }, { p: { b: 1 } }])
      expect(yield* idsMatching(things, { "v.p.b": 1 })).toEqual([1])
      yield* things.deleteMany({ "v.p.b": Where.ne(1) })
      expect(yield* idsMatching(things, {})).toEqual([1])
    })
  )

  it.live(
    "finds a member that differs only by a check",
    onDatabase(function* () {
      const Recipient = Union([
        Struct({ to: Schema.String.check(Schema.isPattern(/@/)) }),
        Struct({ to: Schema.String, country: optionalKey(Schema.String) })
      ])
      const things = yield* holdingValues(Recipient, [{ to: "a@b" }, { to: "12" }])
      expect(yield* idsMatching(things, { v: { to: "12" } })).toEqual([1])
    })
  )

  it.live(
    "finds what was read, although the stored value has an undeclared key",
    onDatabase(function* () {
      const things = yield* holdingValues(NarrowOrWide, [{ a: 2, b: 3, z: 1 }])
      expect((yield* things.findById(0)).v).toEqual({ a: 2, b: 3 })
      expect(yield* idsMatching(things, { v: { a: 2, b: 3 } })).toEqual([0])
    })
  )

  it.live(
    "reads back a wider member as it was set",
    onDatabase(function* () {
      const things = yield* holdingValues(NarrowOrWide, [{ a: 1, z: 1 }])
      yield* things.update(0, { v: { a: 5, b: 1 } })
      expect((yield* things.findById(0)).v).toEqual({ a: 5, b: 1 })
    })
  )

  it.live(
    "takes an ObjectId in upper case beside a literal",
    onDatabase(function* () {
      const hex = "6b289ce0735b82e72e2c4585"
      const things = yield* holdingValues(Union([Schema.Literal("none"), Bson.ObjectId]), [new ObjectId(hex), "none"])
      expect(yield* idsMatching(things, { v: hex.toUpperCase() })).toEqual([0])
    })
  )
})
