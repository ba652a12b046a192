import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Schema, Stream } from "effect"
import { Model, Update, Where } from "effect-mongo-repo"
import { OrderModel, refusedAt } from "../../repository/shop.ts"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"

const decimal = BigDecimal.fromStringUnsafe

const seeded = Effect.gen(function* () {
  const orders = yield* repositoryOf(OrderModel)
  yield* orders.createMany([
    {
      code: "a",
      email: "a.b@x",
      balance: 1,
      price: decimal("9.50"),
      note: "Hello\n(world)",
      tags: ["x", "y"],
      items: [
        { sku: "A", quantity: 1 },
        { sku: "B", quantity: 5 }
      ],
      due: new Date(1000),
      labels: { k: "v" }
    },
    {
      code: "b",
      email: "aXb@x",
      balance: 10,
      price: decimal("10.25"),
      status: "paid",
      tags: ["y"],
      items: [{ sku: "A", quantity: 5 }],
      billing: null,
      extra: { $ne: null }
    },
    {
      code: "c",
      balance: 100,
      status: "shipped",
      coupon: "$bal",
      address: { city: "Bergen", floor: 2 },
      billing: { city: "Oslo" },
      extra: { n: [1, 2] }
    }
  ])
  // Another program's key order and fields.
  yield* withDriver("orders", (collection) =>
    collection.updateOne(
      { order_code: "b" },
      { $set: { addr: { zip: 1, country: "NO", town: "Oslo" }, "items.0.colour": "red" } }
    )
  )
  return orders
})

/** Every method that takes a filter. */
const filtered = (orders, where) => [
  orders.find(where),
  orders.findOne(where),
  Stream.runCollect(orders.stream(where)),
  orders.page(where),
  orders.count(where),
  orders.exists(where),
  orders.distinct("code", where),
  orders.explain(where),
  orders.updateOne(where, { note: "changed" }),
  orders.updateMany(where, { note: "changed" }),
  orders.upsert(where, { create: { code: "new" }, update: { note: "changed" } }),
  orders.deleteOne(where),
  orders.deleteMany(where)
]

describe("a filter", () => {
  it.live(
    "finds what each condition says",
    onDatabase(function* () {
      const orders = yield* seeded
      const cases = [
        [{}, "abc"],
        [Where.all, "abc"],
        [{ balance: 10 }, "b"],
        [{ balance: Where.eq(10) }, "b"],
        [{ balance: Where.ne(10) }, "ac"],
        [{ balance: Where.gt(10) }, "c"],
        [{ balance: Where.gte(10) }, "bc"],
        [{ balance: Where.lt(10) }, "a"],
        [{ balance: Where.lte(10) }, "ab"],
        [{ balance: Where.between(1, 10) }, "ab"],
        [{ balance: Where.gt(-0.5) }, "abc"],
        [{ balance: -1 }, ""],
        [{ balance: Where.and(Where.gt(0), Where.ne(10), Where.lt(100)) }, "a"],
        [{ balance: Where.or(1, Where.gt(50)) }, "ac"],
        [{ balance: Where.not(Where.between(2, 50)) }, "ac"],
        [{ status: Where.in(["paid", "shipped"]) }, "bc"],
        [{ status: Where.notIn(["paid", "shipped"]) }, "a"],
        [{ status: Where.in([]) }, ""],
        [{ status: Where.notIn([]) }, "abc"],
        [{ note: Where.exists() }, "a"],
        [{ note: Where.exists(false) }, "bc"],
        [{ note: Where.ne("x") }, "abc"],
        [{ coupon: null }, "ab"],
        [{ coupon: Where.in([null, "$bal"]) }, "abc"],
        [{ coupon: "$bal" }, "c"],
        [{ billing: null }, "b"],
        [{ billing: Where.ne(null) }, "ac"],
        [{ email: Where.startsWith("a.") }, "a"],
        [{ email: Where.contains(".b@") }, "a"],
        [{ email: Where.regex(/^A.B/i) }, "ab"],
        [{ note: Where.regex(/o.\(/s) }, "a"],
        [{ note: Where.contains("(") }, "a"],
        [{ note: Where.contains("\0") }, ""],
        [{ note: Where.regex(/\u0048/) }, "a"],
        [{ note: Where.not(Where.contains("(")) }, "bc"],
        [{ tags: ["x", "y"] }, "a"],
        [{ tags: ["y", "x"] }, ""],
        [{ tags: [] }, "c"],
        [{ tags: "y" }, "ab"],
        [{ tags: Where.contains("x") }, "a"],
        [{ tags: Where.in(["x", "z"]) }, "a"],
        [{ tags: Where.ne("x") }, "bc"],
        [{ tags: Where.containsAll(["y", "x"]) }, "a"],
        [{ tags: Where.size(1) }, "b"],
        [{ tags: Where.elemMatch(Where.and(Where.gt("a"), Where.ne("y"), Where.ne("z"))) }, "a"],
        [{ tags: Where.elemMatch(Where.or("x", Where.gt("y"))) }, "a"],
        [{ tags: Where.elemMatch(Where.not(Where.between("y", "z"))) }, "a"],
        [{ "tags.0": "y" }, "b"],
        [{ "items.sku": "A", "items.quantity": 5 }, "ab"],
        [{ items: Where.elemMatch({ sku: "A", quantity: 5 }) }, "b"],
        [{ "items.quantity": Where.between(2, 4) }, ""],
        [{ "items.sku": Where.ne("B") }, "bc"],
        [{ "items.sku": Where.in(["B", "C"]) }, "a"],
        [{ items: Where.contains({ sku: "A", quantity: 5 }) }, "b"],
        [{ items: [{ sku: "A", quantity: 5 }] }, "b"],
        [{ items: Where.elemMatch(Where.or({ sku: "B" }, Where.not({ quantity: Where.lt(9) }))) }, "a"],
        [{ address: { city: "Oslo", country: "NO" } }, "ab"],
        [{ address: { city: "Bergen", country: "NO" } }, ""],
        [{ "address.floor": Where.gte(2) }, "c"],
        [{ "billing.city": "Oslo" }, "c"],
        [{ price: Where.gt(decimal("9.6")) }, "b"],
        [{ price: decimal("9.5") }, "a"],
        [{ due: Where.lt(new Date(2000)) }, "a"],
        [{ "labels.k": "v" }, "a"],
        [{ extra: JSON.parse('{"$ne":null}') }, "b"],
        [{ extra: Where.in([{ $ne: null }, /./]) }, "b"],
        [{ "extra.n": Where.size(2) }, "c"],
        [Where.or({ status: "paid" }, { "address.city": "Bergen", balance: Where.gt(1) }), "bc"],
        [Where.not(Where.or({ code: "a" }, { code: "b" })), "c"],
        [Where.or(), ""],
        [Where.and({ balance: Where.gt(1) }, { balance: Where.gt(10) }), "c"],
        [Where.and(Where.raw({ bal: { $mod: [10, 0] } }), { status: "paid" }), "b"]
      ]
      for (const [where, expected] of cases) {
        const found = yield* orders.find(where, { sort: { code: 1 } })
        expect(found.map(({ code }) => code).join(""), JSON.stringify(where)).toBe(expected)
      }
    })
  )

  it.live(
    "never widens: each method refuses a bad one before anything is sent",
    onDatabase(function* () {
      const orders = yield* seeded
      const before = yield* storedIn("orders")
      const cases = [
        [{ note: undefined }, "note"],
        [{ note: Where.in(["a", undefined]) }, "note"],
        [{ note: Where.ne(undefined) }, "note"],
        [{ note: Where.in(undefined) }, "note"],
        [{ note: Where.notIn(Array(1)) }, "note"],
        [Where.or({ code: "a" }, { note: undefined }), "note"],
        [Where.or({ code: "a" }, undefined), ""],
        [{ balance: Where.lt(undefined) }, "balance"],
        [{ note: Where.exists("no") }, "note"],
        [{ onwer: "a" }, "onwer"],
        [{ bal: 1 }, "bal"],
        [{ "address.town": "Oslo" }, "address.town"],
        [{ isPaid: true }, "isPaid"],
        [{ "code.length": 1 }, "code.length"],
        [{ "": 1 }, ""],
        [{ items: Where.elemMatch({ skew: "A" }) }, "items.skew"],
        [{ balance: "1" }, "balance"],
        [{ status: "lost" }, "status"],
        [{ id: "nope" }, "id"],
        [{ note: null }, "note"],
        [{ balance: Where.gt(Number.NaN) }, "balance"],
        [{ note: JSON.parse('{"$ne":null}') }, "note"],
        [{ note: JSON.parse(JSON.stringify(Where.ne("x"))) }, "note"],
        [{ note: /./ }, "note"],
        [{ note: Where.regex(".") }, "note"],
        [{ note: Update.unset }, "note"],
        [JSON.parse('{"$where":"true"}'), "$where"],
        [JSON.parse('{"__proto__":1}'), "__proto__"],
        [{ "labels.$ne": "x" }, "labels.$ne"],
        [{ "extra.$gt": 1 }, "extra.$gt"],
        [{ id: Where.startsWith("6") }, "id"],
        [Where.raw({ note: undefined }), "note"],
        [{ ...Where.all, code: "a" }, ""],
        [Where.gt(1), ""],
        [null, ""],
        ["a", ""],
        [[], ""],
        [new Date(), ""],
        [new Map([["code", "a"]]), ""]
      ]
      const sent = yield* commandsOf(
        Effect.gen(function* () {
          for (const [where, path] of cases)
            for (const call of filtered(orders, where))
              expect(yield* refusedAt(call), JSON.stringify(where)).toEqual([path])
        })
      )
      expect(sent).toEqual([])
      expect(yield* storedIn("orders")).toEqual(before)
    })
  )

  it.live(
    "points from a MongoDB operator to Where",
    onDatabase(function* () {
      const orders = yield* seeded
      expect((yield* Effect.flip(orders.findOne({ note: JSON.parse('{"$ne":null}') }))).message).toContain("Where.ne")
    })
  )

  it.live(
    "that is empty in effect cannot update or delete many",
    onDatabase(function* () {
      const orders = yield* seeded
      for (const where of [
        undefined,
        {},
        Where.and(),
        Where.or(),
        Where.or({ code: "a" }, {}),
        Where.and({}, { code: "a" }),
        Where.not(Where.or()),
        Where.raw({}),
        { code: Where.notIn([]) },
        { code: Where.and() },
        { code: Where.startsWith("") },
        { tags: Where.containsAll([]) },
        Where.or({ code: "a" }, Where.not({ code: Where.in([]) })),
        { items: Where.elemMatch({}) }
      ]) {
        expect(yield* refusedAt(orders.deleteMany(where))).toEqual([""])
        expect(yield* refusedAt(orders.updateMany(where, { note: "x" }))).toEqual([""])
      }
      expect(yield* orders.deleteMany({ code: Where.in([]) })).toBe(0)
      expect(yield* orders.updateMany(Where.all, { note: "x" })).toEqual({ matched: 3, modified: 3 })
      expect(yield* orders.deleteMany(Where.all)).toBe(3)
    })
  )

  it.live(
    "on an indexed field uses the index",
    onDatabase(function* () {
      const orders = yield* seeded
      const cases = [
        ["bal_1", { balance: 1 }],
        ["bal_1", { balance: Where.between(1, 2) }],
        ["bal_1", { balance: Where.in([1, 2]) }],
        ["bal_1", { balance: Where.ne(1) }],
        ["bal_1", Where.or({ balance: 1 }, { balance: Where.gt(9) })],
        ["order_code_1", { code: Where.startsWith("a") }],
        ["addr.town_1", { "address.city": "Oslo" }],
        ["addr.town_1", { address: { city: "Oslo", country: "NO" } }],
        ["items.s_1", { "items.sku": "A" }],
        ["items.s_1", { items: Where.elemMatch({ sku: "A", quantity: 1 }) }],
        ["tags_1", { tags: Where.containsAll(["x", "y"]) }],
        ["_id_", { id: "6b289ce0735b82e72e2c4585" }]
      ]
      for (const [index, where] of cases) {
        const plan = yield* orders.explain(where)
        expect([plan.indexes, plan.scansCollection]).toEqual([[index], false])
        expect(JSON.stringify(plan.raw.queryPlanner)).not.toContain("$expr")
      }
    })
  )

  it.live(
    "has no range or sort on a number stored as text",
    onDatabase(function* () {
      const things = yield* repositoryOf(
        Model.make(Schema.Struct({ id: Model.id(Schema.Int), size: Schema.FiniteFromString }), { collection: "things" })
      )
      yield* things.createMany([
        { id: 1, size: 9 },
        { id: 2, size: 10 }
      ])
      for (const call of [
        things.find({ size: Where.gt(9) }),
        things.find({}, { sort: { size: 1 } }),
        things.updateOne({}, { size: 1 }, { sort: { size: 1 } })
      ]) {
        expect((yield* Effect.flip(call)).message).toMatch(/size: It is stored as string, which has another order/)
      }
      expect(yield* things.find({ size: 10 })).toEqual([{ id: 2, size: 10 }])
      expect(yield* things.update(1, { size: Update.inc(2) })).toEqual({ id: 1, size: 11 })
    })
  )
})
