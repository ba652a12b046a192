import { describe, expect, it } from "@effect/vitest"
import { Schema } from "effect"
import { Bson, Update, Where } from "effect-mongo-repo"
import { Long } from "mongodb"
import { onDatabase } from "../../support/database.ts"
import {
  afterHundredWriters,
  expectPatched,
  expectUnpatched,
  holding,
  modelOf,
  outcomeOf
} from "../../support/things.ts"

const { Int, Struct, optionalKey } = Schema
const Quantity = Int.check(Schema.isGreaterThanOrEqualTo(0))
const Line = Struct({
  sku: Schema.String.pipe(Bson.storedAs("s")),
  qty: Quantity.pipe(Bson.storedAs("q")),
  seen: optionalKey(Schema.Boolean),
  parts: optionalKey(Schema.Array(Struct({ name: Schema.String, n: Quantity })))
})
const Cart = modelOf({ lines: Schema.Array(Line).pipe(Bson.storedAs("l")) })
const Scores = modelOf({ scores: Schema.Array(Quantity) })

describe("Update.elements", () => {
  it.live(
    "changes each element that passes, through stored names, and keeps all else",
    onDatabase(function* () {
      const l = [
        { s: "A", q: 1, x: 1 },
        { s: "B", q: Long.fromInt(2), x: 2 },
        { s: "B", q: 3 }
      ]
      const patch = { lines: Update.elements({ sku: "B" }, { qty: Update.inc(1), seen: true }) }
      yield* expectPatched(Cart, { l }, patch, {
        l: [l[0], { s: "B", q: Long.fromInt(3), x: 2, seen: true }, { s: "B", q: 4, seen: true }]
      })
    })
  )

  it.live(
    "leaves the array alone if no element passes, if it is empty, or if the patch is",
    onDatabase(function* () {
      const l = [{ s: "A", q: 1 }]
      yield* expectPatched(Cart, { l }, { lines: Update.elements({ sku: "Z" }, { qty: 5 }) }, { l })
      yield* expectPatched(Cart, { l }, { lines: Update.elements({ sku: Where.in([]) }, { qty: 5 }) }, { l })
      yield* expectPatched(Cart, { l }, { lines: Update.elements(Where.all, {}) }, { l })
      yield* expectPatched(Cart, { l: [] }, { lines: Update.elements(Where.all, { qty: 5 }) }, { l: [] })
      const optional = modelOf({ list: optionalKey(Schema.Array(Int)) })
      yield* expectPatched(optional, {}, { list: Update.elements(Where.all, 1) }, {})
    })
  )

  it.live(
    "takes a value or a change for single values",
    onDatabase(function* () {
      yield* expectPatched(
        Scores,
        { scores: [1, 9, 3] },
        { scores: Update.elements(Where.lt(5), 0) },
        { scores: [0, 9, 0] }
      )
      yield* expectPatched(
        Scores,
        { scores: [1, 9, 1] },
        { scores: Update.elements(1, Update.inc(2)) },
        { scores: [3, 9, 3] }
      )
      yield* expectPatched(
        Scores,
        { scores: [1, 9] },
        { scores: Update.elements(Where.all, Update.max(4)) },
        { scores: [4, 9] }
      )
    })
  )

  it.live(
    "tests each element as it was before the patch",
    onDatabase(function* () {
      const patch = { lines: Update.elements({ qty: 1 }, { qty: 2, sku: "C" }) }
      yield* expectPatched(
        Cart,
        {
          l: [
            { s: "A", q: 1, x: 1 },
            { s: "B", q: 2, x: 2 }
          ]
        },
        patch,
        {
          l: [
            { s: "C", q: 2, x: 1 },
            { s: "B", q: 2, x: 2 }
          ]
        }
      )
    })
  )

  it.live(
    "nests",
    onDatabase(function* () {
      const parts = [
        { name: "bolt", n: 1, x: 1 },
        { name: "nut", n: 1 }
      ]
      const patch = {
        lines: Update.elements({ sku: "A" }, { parts: Update.elements({ name: "bolt" }, { n: Update.inc(4) }) })
      }
      const other = { s: "B", q: 1, parts }
      yield* expectPatched(Cart, { l: [{ s: "A", q: 1, parts }, other] }, patch, {
        l: [{ s: "A", q: 1, parts: [{ name: "bolt", n: 5, x: 1 }, parts[1]] }, other]
      })
      const grid = modelOf({ rows: Schema.Array(Schema.Array(Int)) })
      const inner = Update.elements(Where.gt(1), 0)
      yield* expectPatched(
        grid,
        { rows: [[1, 2], [3]] },
        { rows: Update.elements(Where.all, inner) },
        { rows: [[1, 0], [0]] }
      )
      yield* expectPatched(
        grid,
        { rows: [[1, 2], [3]] },
        { rows: Update.elements(Where.size(1), inner) },
        { rows: [[1, 2], [0]] }
      )
    })
  )

  it.live(
    "keeps the rules of the element, and names the one that would break them",
    onDatabase(function* () {
      const l = [
        { s: "A", q: 5 },
        { s: "B", q: 0 }
      ]
      yield* expectUnpatched(Cart, { l }, { lines: Update.elements(Where.all, { qty: Update.inc(-1) }) }, [
        "lines",
        1,
        "qty"
      ])
      yield* expectPatched(
        Cart,
        { l },
        { lines: Update.elements({ sku: "A" }, { qty: Update.inc(-1) }) },
        { l: [{ s: "A", q: 4 }, l[1]] }
      )
    })
  )

  it.live(
    "keeps the rules of the array, and computes an element's fields anew",
    onDatabase(function* () {
      const unique = modelOf({ list: Schema.Array(Int).check(Schema.isUnique()) })
      yield* expectUnpatched(unique, { list: [1, 2] }, { list: Update.elements(1, 2) }, ["list"])
      const Doubled = Struct({ n: Int, twice: Int.pipe(Bson.computed(({ n }) => 2 * n)) })
      const patch = { list: Update.elements(Where.all, { n: Update.inc(1) }) }
      yield* expectPatched(modelOf({ list: Schema.Array(Doubled) }), { list: [{ n: 1, twice: 2 }] }, patch, {
        list: [{ n: 2, twice: 4 }]
      })
    })
  )

  it.live(
    "keeps the rules of an element that only the collation of the call chooses",
    onDatabase(function* () {
      const carts = yield* holding(Cart, [{ _id: 1, l: [{ s: "B", q: 1 }] }])
      const take = carts.updateOne(
        { id: 1 },
        { lines: Update.elements({ sku: "b" }, { qty: Update.inc(-1) }) },
        { collation: { locale: "en", strength: 2 } }
      )
      expect((yield* take).lines).toEqual([{ sku: "B", qty: 0 }])
      expect(yield* outcomeOf(take)).toBe("Validation")
    })
  )

  it.live(
    "finds an element by a default that is not stored",
    onDatabase(function* () {
      const model = modelOf({ list: Schema.Array(Struct({ n: Int.pipe(Bson.orElse(3)) })) })
      yield* expectPatched(
        model,
        { list: [{}, { n: 4 }] },
        { list: Update.elements({ n: 3 }, { n: Update.inc(2) }) },
        { list: [{ n: 5 }, { n: 4 }] }
      )
    })
  )

  it.live(
    "refuses a field that the variant of a chosen element lacks",
    onDatabase(function* () {
      const Pet = Schema.Union([Schema.TaggedStruct("Cat", { lives: Int }), Schema.TaggedStruct("Dog", {})])
      const model = modelOf({ pets: Schema.Array(Pet) })
      const pets = [{ _tag: "Cat", lives: 9 }, { _tag: "Dog" }]
      yield* expectUnpatched(model, { pets }, { pets: Update.elements(Where.all, { lives: 1 }) }, ["pets", 1, "lives"])
      yield* expectPatched(
        model,
        { pets },
        { pets: Update.elements({ _tag: "Cat" }, { lives: 1 }) },
        { pets: [{ _tag: "Cat", lives: 1 }, pets[1]] }
      )
    })
  )

  it.live(
    "refuses bad input",
    onDatabase(function* () {
      const before = { l: [{ s: "A", q: 1 }] }
      for (const [change, path, message] of [
        [Update.elements({}, { qty: 1 }), ["lines"], /Where.all/],
        [Update.elements({ sku: undefined }, { qty: 1 }), ["lines", "sku"], /undefined/],
        [Update.elements({ skew: "A" }, { qty: 1 }), ["lines", "skew"], /Unknown path/],
        [Update.elements(Where.all, { qty: -1 }), ["lines", "qty"], /0/],
        [Update.elements(Where.all, { $inc: { q: 1 } }), ["lines", "$inc"], /never an operator/],
        [Update.elements(Where.all, Update.unset), ["lines"], /Update.pull/],
        [Update.elements(Where.all, undefined), ["lines"], /undefined/],
        [Update.elements(Where.all, { qty: Update.elements(Where.all, 1) }), ["lines", "qty"], /needs an array/]
      ])
        yield* expectUnpatched(Cart, before, { lines: change }, path, message)
    })
  )

  it.live(
    "is what an error names for a path with a positional operator",
    onDatabase(function* () {
      for (const operator of ["$", "$[]", "$[line]"])
        yield* expectUnpatched(
          Cart,
          { l: [] },
          { [`lines.${operator}.qty`]: 1 },
          ["lines", operator, "qty"],
          /Update.elements/
        )
    })
  )
})

describe("under 100 concurrent writers, Update.elements is one command", () => {
  it.live(
    "for a guarded counter in the line with one sku",
    onDatabase(function* () {
      const l = [
        { s: "A", q: 0 },
        { s: "B", q: 100 }
      ]
      const { lines } = yield* afterHundredWriters(Cart, { l }, () => ({
        lines: Update.elements({ sku: "B" }, { qty: Update.inc(-1) })
      }))
      expect(lines.map(({ qty }) => qty)).toEqual([0, 0])
    })
  )

  it.live(
    "for marking all, and for single values",
    onDatabase(function* () {
      const { lines } = yield* afterHundredWriters(Cart, { l: [{ s: "A", q: 0 }] }, () => ({
        lines: Update.elements(Where.all, { seen: true })
      }))
      expect(lines).toEqual([{ sku: "A", qty: 0, seen: true }])
      const { scores } = yield* afterHundredWriters(Scores, { scores: [0, 200] }, () => ({
        scores: Update.elements(Where.gt(0), Update.inc(-1))
      }))
      expect(scores).toEqual([0, 100])
    })
  )

  it.live(
    "when it nests, and when it adds to an array that an element lacks",
    onDatabase(function* () {
      const l = [
        { s: "A", q: 0, parts: [{ name: "nut", n: 0 }] },
        { s: "B", q: 0 }
      ]
      const { lines } = yield* afterHundredWriters(Cart, { l }, (n) => ({
        lines:
          n % 2
            ? Update.elements({ sku: "A" }, { parts: Update.elements({ name: "nut" }, { n: Update.inc(1) }) })
            : Update.elements({ sku: "B" }, { parts: Update.push({ name: "bolt", n }) })
      }))
      expect([lines[0].parts[0].n, lines[1].parts.length]).toEqual([50, 50])
    })
  )
})
