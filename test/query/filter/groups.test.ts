import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Spec, Where } from "effect-mongo-repo"
import { onDatabase } from "../../support/database.ts"
import { expectMatches, holding, idsOf, modelOf } from "../../support/things.ts"

const upTo = (length) => Array.from({ length }, (_, at) => at)
const numbered = holding(modelOf({ n: Schema.Int }), [
  { _id: 1, n: 0 },
  { _id: 2, n: 149 },
  { _id: 3, n: -1 }
])

describe("filters that are joined two at a time", () => {
  for (const length of [150, 5000]) {
    it.live(
      `work as one or, ${length} of them`,
      onDatabase(function* () {
        const things = yield* numbered
        const filters = upTo(length).map((n) => ({ n }))
        expect(idsOf(yield* things.find(filters.reduce((a, b) => Where.or(a, b))))).toEqual([1, 2])
        expect(yield* things.deleteMany(filters.reduce((a, b) => Where.or(b, a)))).toBe(2)
      })
    )

    it.live(
      `work as one and, ${length} of them`,
      onDatabase(function* () {
        const things = yield* numbered
        const where = upTo(length)
          .map((n) => ({ n: Where.ne(n) }))
          .reduce((a, b) => Where.and(a, b))
        expect(idsOf(yield* things.find(where))).toEqual([3])
        expect(yield* things.updateMany(where, { n: -2 })).toEqual({ matched: 1, modified: 1 })
      })
    )
  }

  it.live(
    "work as conditions on one field",
    onDatabase(function* () {
      const any = upTo(150)
        .map((n) => Where.eq(n))
        .reduce((a, b) => Where.or(a, b))
      yield* expectMatches(Schema.Int, [0, 149, 150], any, [0, 1])
    })
  )

  it.live(
    "work as specifications",
    onDatabase(function* () {
      const things = yield* numbered
      const any = upTo(150)
        .map((n) => Spec.make(things.model, { where: { n } }))
        .reduce((a, b) => Spec.or(a, b))
      expect(yield* things.count(any)).toBe(2)
    })
  )
})

describe("a filter of more than 16 MiB", () => {
  it.live(
    "is refused with the advice to split it",
    onDatabase(function* () {
      const things = yield* holding(modelOf({ s: Schema.String }), [{ _id: 1, s: "a" }])
      const where = { s: Where.in(upTo(18).map((n) => String(n).padEnd(2 ** 20, "x"))) }
      for (const call of [
        things.find(where),
        things.count(where),
        things.updateMany(where, { s: "b" }),
        things.deleteMany(where)
      ]) {
        const error = yield* Effect.flip(call)
        expect(error._tag).toBe("Validation")
        expect(error.message).toMatch(/filter/i)
        expect(error.message).toMatch(/split/i)
      }
    })
  )
})
