import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Schema, SchemaGetter } from "effect"
import { Bson, Model, Update, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { OrderModel, refusedAt } from "../shop.ts"

const decimal = BigDecimal.fromStringUnsafe
const input = {
  code: "a",
  note: "n",
  tags: ["x", "y"],
  items: [{ sku: "A" }, { sku: "B", quantity: 4 }],
  origin: { shop: "web" },
  labels: { k: "v" },
  due: new Date(2000),
  billing: null
}
const thingsOf = (fields, collection = "things") =>
  repositoryOf(Model.make(Schema.Struct({ id: Model.id(Schema.Int), ...fields }), { collection }))

describe("a patch", () => {
  it.live(
    "does what each operator says, in one command where the server can hold the rule",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      const cases = [
        [{ status: "paid", note: Update.set("$bal") }, { status: "paid", note: "$bal" }, true],
        [{ note: Update.unset, "labels.k": Update.unset }, { note: undefined, labels: {} }, true],
        [{ balance: Update.inc(-5) }, { balance: 0 }, true],
        [{ balance: Update.mul(3) }, { balance: 15 }, true],
        [{ balance: Update.min(2), due: Update.max(new Date(1)) }, { balance: 2, due: new Date(2000) }, true],
        [{ price: Update.inc(decimal("0.25")) }, { price: decimal("1.25") }, true],
        [{ tags: Update.push("x") }, { tags: ["x", "y", "x"] }, true],
        [{ tags: Update.addToSet("x") }, { tags: ["x", "y"] }, true],
        [{ tags: Update.pull("x", "z") }, { tags: ["y"] }, true],
        [{ items: Update.pull({ quantity: Where.gt(1) }) }, { items: [{ sku: "A", quantity: 1 }] }, true],
        [
          { "items.1.quantity": Update.inc(1), "items.0.sku": "C" },
          {
            items: [
              { sku: "C", quantity: 1 },
              { sku: "B", quantity: 5 }
            ]
          },
          true
        ],
        [{ address: { city: "Bergen", country: "SE" } }, { address: { city: "Bergen", country: "SE" } }, true],
        [Update.raw({ $pop: { tags: 1 } }), { tags: ["x"] }, true],
        [{ tags: Update.addToSet("x", "z", "z") }, { tags: ["x", "y", "z"] }, false],
        [{ tags: Update.pull("x", Where.startsWith("y")) }, { tags: [] }, false],
        [
          { items: Update.addToSet({ sku: "A", quantity: 1 }) },
          {
            items: [
              { sku: "A", quantity: 1 },
              { sku: "B", quantity: 4 }
            ]
          },
          false
        ],
        [
          { price: Update.mul(decimal("2.5")), "address.floor": Update.inc(2), balance: Update.mul(0) },
          { price: decimal("2.5"), balance: 0, address: { city: "Oslo", country: "NO", floor: 2 } },
          false
        ],
        [
          { "billing.city": "Bodø", "billing.country": "NO", "extra.a.b": 1 },
          { billing: { city: "Bodø", country: "NO" }, extra: { a: { b: 1 } } },
          false
        ]
      ]
      for (const [at, [patch, expected, isAtomic]] of cases.entries()) {
        const order = yield* orders.create({ ...input, code: String(at) })
        const commands = yield* commandsOf(orders.update(order.id, patch))
        const { updatedAt: _, ...after } = yield* orders.findById(order.id)
        const { updatedAt: __, ...before } = order
        expect(JSON.parse(JSON.stringify(after)), `case ${at}`).toEqual(
          JSON.parse(JSON.stringify({ ...before, ...expected, version: 1 }))
        )
        expect(commands.length === 1, `case ${at}`).toBe(isAtomic)
      }
    })
  )

  it.live(
    "that would break a rule is Validation in every method, and changes nothing",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      const { id } = yield* orders.create(input)
      const before = yield* storedIn("orders")
      const cases = [
        [{ balance: Update.inc(-10) }, "balance"],
        [{ balance: Update.inc(0.5) }, "balance"],
        [{ balance: Update.inc(Number.MAX_SAFE_INTEGER) }, "balance"],
        [{ balance: Update.inc(Number.NaN) }, "balance"],
        [{ balance: Update.inc("1") }, "balance"],
        [{ balance: Update.mul(-1) }, "balance"],
        [{ balance: Update.mul(1.1) }, "balance"],
        [{ balance: Update.min(-1) }, "balance"],
        [{ price: Update.inc(decimal("1e40")) }, "price"],
        [{ note: Update.inc(1) }, "note"],
        [{ status: "lost" }, "status"],
        [{ tags: Update.push("") }, "tags"],
        [{ tags: Update.push("a", "b") }, "tags"],
        [{ tags: Update.addToSet("a", "b") }, "tags"],
        [{ items: Update.push({ sku: "C", quantity: 0 }) }, "items.quantity"],
        [{ items: Update.pull({}) }, "items"],
        [{ status: Update.unset }, "status"],
        [{ "tags.0": Update.unset }, "tags.0"],
        [{ "tags.5": "z" }, "tags.5"],
        [{ "items.sku": "C" }, "items.sku"],
        [{ "items.0.quantity": Update.inc(-1) }, "items.0.quantity"],
        [{ "billing.city": "Oslo" }, "billing.country"],
        [{ code: "b" }, "code"],
        [{ "origin.shop": "till" }, "origin.shop"],
        [{ origin: Update.unset }, "origin"],
        [{ id }, "id"],
        [{ version: 7 }, "version"],
        [{ createdAt: Update.unset }, "createdAt"],
        [{ note: undefined }, "note"],
        [{ nope: 1 }, "nope"],
        [{ bal: 1 }, "bal"],
        [JSON.parse('{"$set":{"bal":-1}}'), "$set"],
        [{ balance: JSON.parse('{"$inc":1}') }, "balance"],
        [{ balance: JSON.parse(JSON.stringify(Update.inc(1))) }, "balance"],
        [{ note: Where.eq("x") }, "note"],
        [{ address: { city: "A", country: "B" }, "address.floor": 1 }, "address.floor"],
        [{ "labels.a.b": "x" }, "labels.a.b"],
        [{ "labels.$x": "x" }, "labels.$x"],
        [{ "tags.$[]": "x" }, "tags.$[]"],
        [{ note: "\ud800" }, "note"],
        [Update.raw({ bal: 1 }), ""],
        [Update.inc(1), ""],
        [undefined, ""],
        [[{ $set: { bal: -1 } }], ""]
      ]
      for (const [at, [patch, path]] of cases.entries()) {
        for (const call of [
          orders.update(id, patch),
          orders.updateOne({ code: "a" }, patch),
          orders.updateMany({ code: "a" }, patch),
          orders.upsert({ code: "a" }, { create: { code: "other" }, update: patch })
        ]) {
          expect(yield* refusedAt(call), `case ${at}`).toEqual([path])
        }
      }
      expect(yield* storedIn("orders")).toEqual(before)
    })
  )

  it.live(
    "holds a range under concurrent increments",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      const { id } = yield* orders.create({ code: "a", balance: 20 })
      const results = yield* Effect.all(
        Array.from({ length: 50 }, () => Effect.result(orders.update(id, { balance: Update.inc(-1) }))),
        { concurrency: "unbounded" }
      )
      expect(results.filter(({ _tag }) => _tag === "Success")).toHaveLength(20)
      expect(yield* orders.findById(id)).toMatchObject({ balance: 0, version: 20 })
    })
  )

  it.live(
    "agrees with the schema at the edges of ranges",
    onDatabase(function* () {
      const schemas = [
        Schema.Finite.check(Schema.isBetween({ minimum: 0, maximum: 0.3 })),
        Schema.Number.check(Schema.isGreaterThan(0.1), Schema.isLessThan(3)),
        Schema.Int.check(Schema.isGreaterThan(0), Schema.isLessThanOrEqualTo(3)),
        Schema.Int.check(Schema.isMultipleOf(2))
      ]
      for (const [at, n] of schemas.entries()) {
        const things = yield* thingsOf({ n }, `things${at}`)
        let id = 0
        for (const start of [0, 0.1, 0.2, 0.3, 1, 2].filter(Schema.is(n))) {
          for (const [operator, operand] of [
            ["inc", 0.1],
            ["inc", -0.1],
            ["inc", 0.2],
            ["inc", -1],
            ["inc", 1],
            ["inc", 2],
            ["mul", 3],
            ["mul", 0.5]
          ]) {
            yield* things.create({ id: ++id, n: start })
            const result = operator === "inc" ? start + operand : start * operand
            const outcome = yield* Effect.result(things.update(id, { n: Update[operator](operand) }))
            expect([outcome._tag, (yield* things.findById(id)).n]).toEqual(
              Schema.is(n)(result) ? ["Success", result] : ["Failure", start]
            )
          }
        }
      }
    })
  )

  it.live(
    "holds a rule across fields, against a program that does not raise the version",
    onDatabase(function* () {
      let interfere = false
      const Span = Schema.Struct({
        id: Model.id(Schema.Int),
        from: Schema.Int,
        to: Schema.Int.pipe(
          Schema.decode({
            decode: SchemaGetter.passthrough(),
            encode: SchemaGetter.transformEffect((to) =>
              Effect.suspend(() => {
                const once = interfere
                interfere = false
                return Effect.as(
                  once
                    ? withDriver("spans", (collection) => collection.updateOne({}, { $set: { to: 3 } }))
                    : Effect.void,
                  to
                )
              })
            )
          })
        )
      }).check(Schema.makeFilter(({ from, to }) => from <= to || "from is after to"))
      const spans = yield* repositoryOf(Model.make(Span, { collection: "spans" }))
      yield* spans.create({ id: 1, from: 1, to: 9 })
      expect((yield* Effect.flip(spans.update(1, { from: 10 }))).message).toBe("from is after to")
      interfere = true
      expect((yield* Effect.flip(spans.update(1, { from: 5 }))).message).toBe("from is after to")
      expect(yield* storedIn("spans")).toEqual([{ _id: 1, from: 1, to: 3 }])
    })
  )

  it.live(
    "cannot change an immutable field by setting its parent, nor by saving",
    onDatabase(function* () {
      const things = yield* thingsOf({
        owner: Schema.NullOr(Schema.Struct({ key: Model.immutable(Schema.Int), name: Schema.String })),
        seal: Model.immutable(Schema.Struct({ marks: Schema.Array(Schema.Int) }))
      })
      const thing = yield* things.create({ id: 1, owner: { key: 1, name: "a" }, seal: { marks: [1] } })
      expect(yield* refusedAt(things.update(1, { owner: { key: 2, name: "a" } }))).toEqual(["owner.key"])
      expect(yield* refusedAt(things.update(1, { owner: null }))).toEqual(["owner.key"])
      expect(yield* refusedAt(things.update(1, { "seal.marks": Update.push(2) }))).toEqual(["seal.marks"])
      expect(yield* refusedAt(things.save({ ...thing, seal: { marks: [] } }))).toEqual(["seal"])
      expect(yield* refusedAt(things.modify(1, (each) => ({ ...each, id: 2 })))).toEqual(["id"])
      expect((yield* things.update(1, { owner: { key: 1, name: "b" } })).owner).toEqual({ key: 1, name: "b" })
    })
  )

  it.live(
    "stores nothing that could not be read back",
    onDatabase(function* () {
      const OneWay = Schema.Int.pipe(
        Schema.decodeTo(Schema.Int.check(Schema.isGreaterThan(0)), {
          decode: SchemaGetter.passthrough(),
          encode: SchemaGetter.transform((n) => n - 5)
        })
      )
      const things = yield* thingsOf({ one: OneWay, many: Schema.Array(OneWay), none: Schema.Struct({}) })
      yield* things.create({ id: 1, one: 9, many: [], none: {} })
      expect(yield* refusedAt(things.create({ id: 2, one: 1, many: [], none: {} }))).toEqual(["one"])
      expect(yield* refusedAt(things.update(1, { one: 1, many: Update.push(1) }))).toEqual(["one", "many"])
      expect(yield* things.update(1, { none: {} })).toEqual({ id: 1, one: 4, many: [], none: {} })
    })
  )

  it.live(
    "never leaves half of one variant and half of another",
    onDatabase(function* () {
      const id = Model.id(Schema.Int)
      const Pay = Schema.Union([
        Schema.TaggedStruct("Card", { id, last: Schema.String, sum: Schema.Int }),
        Schema.TaggedStruct("Bank", { id, iban: Schema.String, sum: Schema.Int })
      ])
      const pays = yield* repositoryOf(Model.make(Pay, { collection: "pays" }))
      yield* pays.create({ _tag: "Card", id: 1, last: "42", sum: 1 })
      for (const patch of [{ iban: "x" }, { _tag: "Bank" }, { _tag: "Bank", iban: "x" }]) {
        expect((yield* Effect.flip(pays.update(1, patch)))._tag).toBe("Validation")
        expect((yield* Effect.flip(pays.updateMany(Where.all, patch)))._tag).toBe("Validation")
      }
      expect(yield* pays.update(1, { sum: Update.inc(1), last: "43" })).toEqual({
        _tag: "Card",
        id: 1,
        last: "43",
        sum: 2
      })
      yield* pays.save({ _tag: "Bank", id: 1, iban: "x", sum: 2 })
      expect(yield* storedIn("pays")).toEqual([{ _id: 1, _tag: "Bank", iban: "x", sum: 2 }])
    })
  )
})

describe("writes by filter", () => {
  it.live(
    "updateMany skips no document in silence",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      yield* orders.createMany([
        { code: "a", balance: 9, address: { city: "A", floor: 1 } },
        { code: "b", balance: 1 },
        { code: "c", balance: 9 }
      ])
      expect(yield* refusedAt(orders.updateMany(Where.all, { balance: Update.inc(-5) }))).toEqual(["balance"])
      expect(yield* orders.updateMany(Where.all, { "address.floor": Update.inc(1), balance: Update.inc(-1) })).toEqual({
        matched: 3,
        modified: 3
      })
      expect(
        (yield* orders.find({}, { sort: { code: 1 } })).map((order) => [
          order.balance,
          order.address.floor,
          order.version
        ])
      ).toEqual([
        [8, 2, 1],
        [0, 1, 1],
        [8, 1, 1]
      ])
    })
  )

  it.live(
    "updateOne acts on the first match, not on the first that passes",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      yield* orders.createMany([
        { code: "a", balance: 1 },
        { code: "b", balance: 9 }
      ])
      expect(yield* refusedAt(orders.updateOne({}, { balance: Update.inc(-5) }, { sort: { code: 1 } }))).toEqual([
        "balance"
      ])
      expect(yield* orders.updateOne({}, { balance: Update.inc(-5) }, { sort: { code: -1 } })).toMatchObject({
        code: "b",
        balance: 4
      })
      yield* orders.deleteOne({}, { sort: { balance: -1 } })
      expect((yield* orders.find()).map(({ code }) => code)).toEqual(["a"])
      expect((yield* Effect.flip(orders.deleteOne({ code: "b" })))._tag).toBe("NotFound")
    })
  )

  it.live(
    "updateOne gives each job to one worker",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      yield* orders.createMany(Array.from({ length: 30 }, (_, at) => ({ code: String(at) })))
      const patches = [{ status: "paid" }, { status: "paid", balance: Update.inc(1) }, { status: "paid", items: [] }]
      const claims = Array.from({ length: 30 }, (_, at) =>
        orders.updateOne({ status: "new" }, patches[at % 3], { sort: { code: 1 } })
      )
      const claimed = yield* Effect.all(claims, { concurrency: "unbounded" })
      expect(new Set(claimed.map(({ id }) => id)).size).toBe(30)
    })
  )

  it.effect(
    "an upsert that inserts stores what create would",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      const change = { create: { code: "a" }, update: { balance: Update.inc(1) } }
      const [inserted, created] = [yield* orders.upsert({ code: "a" }, change), yield* orders.create({ code: "b" })]
      expect({ ...inserted, id: 0, code: 0 }).toEqual({ ...created, id: 0, code: 0 })
      expect(yield* orders.upsert({ code: "a" }, change)).toMatchObject({ id: inserted.id, balance: 6, version: 1 })
      expect(yield* refusedAt(orders.upsert({ code: "a" }, { create: {}, update: {} }))).toEqual(["code"])
      expect((yield* Effect.flip(orders.upsert({ code: "z" }, change))).reason._tag).toBe("Duplicate")
    })
  )

  it.live(
    "a save after an updateMany is stale, and stays so",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      const order = yield* orders.create({ code: "a" })
      yield* orders.updateMany(Where.all, { note: "b" })
      const saving = Effect.flip(orders.save({ ...order, note: "a" }))
      for (const error of [yield* saving, yield* saving])
        expect(error.reason).toEqual({ _tag: "StaleVersion", expected: 0, actual: 1 })
    })
  )

  it.live(
    "a save that breaks a unique index is Duplicate, with both fields",
    onDatabase(function* () {
      const Page = Schema.Struct({
        id: Model.id(Schema.Int),
        org: Schema.String.pipe(Bson.storedAs("o")),
        slug: Schema.String,
        ...Model.version
      })
      const pages = yield* repositoryOf(
        Model.make(Page, { collection: "pages", indexes: [{ keys: { org: 1, slug: 1 }, unique: true }] })
      )
      const [, page] = yield* pages.createMany([
        { id: 1, org: "x", slug: "a" },
        { id: 2, org: "x", slug: "b" }
      ])
      expect((yield* Effect.flip(pages.save({ ...page, slug: "a" }))).reason).toEqual({
        _tag: "Duplicate",
        index: "o_1_slug_1",
        fields: ["org", "slug"]
      })
    })
  )
})
