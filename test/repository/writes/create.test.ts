import { describe, expect, it } from "@effect/vitest"
import { DateTime, Effect, Schema } from "effect"
import { TestClock } from "effect/testing"
import { Bson, Model, Mongo, Repository, Transaction, Update, Where } from "effect-mongo-repo"
import { ObjectId } from "mongodb"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { Address, byDefault, Order, OrderModel, refusedAt } from "../shop.ts"

const nested = (levels: number) => Array.from({ length: levels }).reduce((inner) => ({ a: inner }), 1)

describe("create", () => {
  it.effect(
    "stores stored names, defaults at every depth, version 0 and the Clock's time",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      yield* TestClock.setTime(5000)
      const order = yield* orders.create({ code: "a", items: [{ sku: "A" }], billing: { city: "Bergen" } })
      expect(order).toBeInstanceOf(Order)
      expect(order.address).toBeInstanceOf(Address)
      expect(order).toEqual(yield* orders.findById(order.id))
      expect(yield* storedIn("orders")).toMatchObject([
        {
          _id: new ObjectId(order.id),
          order_code: "a",
          bal: 5,
          addr: { town: "Oslo", country: "NO" },
          billing: { town: "Bergen", country: "NO" },
          items: [{ s: "A", quantity: 1 }],
          created_at: new Date(5000),
          updated_at: new Date(5000),
          __v: 0
        }
      ])
      yield* TestClock.setTime(9000)
      const updated = yield* orders.update(order.id, { status: "paid" })
      expect([updated.createdAt, updated.updatedAt].map(DateTime.toEpochMillis)).toEqual([5000, 9000])
      expect(updated.isPaid).toBe(true)
    })
  )

  it.live(
    "applies no default on read",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      const { id } = yield* orders.create({ code: "a" })
      yield* withDriver("orders", (collection) => collection.updateOne({}, { $unset: { "addr.country": "", __v: "" } }))
      const { reason } = yield* Effect.flip(orders.findById(id))
      expect(reason).toEqual({
        _tag: "Unreadable",
        id,
        issues: [{ path: ["address", "country"], message: "Missing key" }]
      })
    })
  )

  it.live(
    "gives every issue with its path, and writes nothing",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      const error = yield* Effect.flip(
        orders.create({ balance: -1, items: [{ sku: "" }, { sku: "A", colour: 1 }], nmae: 1, version: 3 })
      )
      expect(error.issues.map(({ path }) => path)).toEqual([
        ["code"],
        ["balance"],
        ["items", 0, "sku"],
        ["items", 1, "colour"],
        ["version"],
        ["nmae"]
      ])
      expect(error.message).toContain("items[0].sku: Expected a value with a length of at least 1")
      const polluting = JSON.parse('{"code":"a","__proto__":{"balance":9},"address":{"city":"A","__proto__":{}}}')
      expect(yield* refusedAt(orders.create(polluting))).toEqual(["address.__proto__", "__proto__"])
      for (const input of [undefined, null, 1, "a", [], new Map(), new Date()])
        expect(yield* refusedAt(orders.create(input))).toEqual([""])
      expect(yield* storedIn("orders")).toEqual([])
    })
  )

  it.live(
    "refuses a document over 16 MiB, nesting beyond 100 levels and a cyclic value, in every write",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      const order = yield* orders.create({ code: "a", extra: nested(99) })
      const cyclic: any = {}
      Object.assign(cyclic, { a: cyclic, b: cyclic })
      for (const [extra, message] of [
        ["x".repeat(17 * 2 ** 20), /16 MiB/],
        ["x".repeat(2 ** 24 - 20), /16 MiB/],
        [nested(100), /100 levels/],
        [cyclic, /cyclic/]
      ]) {
        for (const write of [
          orders.create({ code: "b", extra }),
          orders.createMany([{ code: "b" }, { code: "c", extra }]),
          orders.update(order.id, { extra }),
          orders.updateMany({ code: "a" }, { extra }),
          orders.upsert({ code: "b" }, { create: { code: "b", extra }, update: {} }),
          orders.save({ ...order, extra }),
          orders.modify(order.id, (each) => ({ ...each, extra }))
        ]) {
          expect(yield* Effect.flip(write)).toMatchObject({
            _tag: "Validation",
            message: expect.stringMatching(message)
          })
        }
      }
      expect(yield* refusedAt(orders.find({ extra: cyclic }))).toHaveLength(1)
      expect(yield* orders.find()).toEqual([order])
    })
  )

  it.live(
    "takes ids that are strings or numbers, given or generated",
    onDatabase(function* () {
      let next = 0
      const Counted = Schema.Int.pipe(Schema.brand("N"), Schema.withConstructorDefault(Effect.sync(() => ++next)))
      const numbers = yield* repositoryOf(
        Model.make(Schema.Struct({ key: Model.id(Counted) }), { collection: "numbers" })
      )
      expect(yield* numbers.createMany([{}, { key: 0 }, {}])).toEqual([{ key: 1 }, { key: 0 }, { key: 2 }])
      expect(yield* numbers.findById(0)).toEqual({ key: 0 })
      const names = yield* repositoryOf(
        Model.make(Schema.Struct({ name: Model.id(Schema.String) }), { collection: "names" })
      )
      const hex = "6b289ce0735b82e72e2c4585"
      yield* names.createMany([{ name: hex }, { name: "" }])
      expect(yield* storedIn("names")).toEqual([{ _id: "" }, { _id: hex }])
      expect(yield* refusedAt(names.create({}))).toEqual(["name"])
      expect((yield* Effect.flip(names.create({ name: hex }))).reason).toEqual({
        _tag: "Duplicate",
        index: "_id_",
        fields: ["name"]
      })
    })
  )

  it.live(
    "stores recursive subdocuments, with their defaults and names",
    onDatabase(function* () {
      const Tree = Schema.Struct({
        name: Schema.String.pipe(Bson.storedAs("n")),
        children: Schema.Array(Schema.suspend(() => Tree)).pipe(byDefault([]))
      })
      const woods = yield* repositoryOf(
        Model.make(Schema.Struct({ id: Model.id(Schema.Int), tree: Tree }), { collection: "woods" })
      )
      yield* woods.create({ id: 1, tree: { name: "a", children: [{ name: "b", children: [{ name: "c" }] }] } })
      yield* woods.update(1, { "tree.children.0.children.0.name": "d" })
      expect(yield* storedIn("woods")).toEqual([
        { _id: 1, tree: { n: "a", children: [{ n: "b", children: [{ n: "d", children: [] }] }] } }
      ])
      expect(yield* woods.count({ "tree.children.children.name": "d" })).toBe(1)
      const loop: any = { name: "x", children: [] }
      loop.children.push(loop, loop)
      expect((yield* Effect.flip(woods.create({ id: 2, tree: loop }))).message).toMatch(/cyclic/)
    })
  )

  it.live(
    "says which input of a batch failed, and what was stored",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      expect(yield* orders.createMany([])).toEqual([])
      const invalid = yield* Effect.flip(orders.createMany([{ code: "a" }, { code: 1 }, { code: "b", balance: -1 }]))
      expect([invalid.issues.map(({ path }) => path), invalid.batch]).toEqual([
        [
          [1, "code"],
          [2, "balance"]
        ],
        { index: 1, stored: [] }
      ])
      const error = yield* Effect.flip(orders.createMany([{ code: "a" }, { code: "a" }, { code: "b" }]))
      const stored = yield* orders.find()
      expect(stored.map(({ code }) => code)).toEqual(["a"])
      expect(error).toMatchObject({
        reason: { _tag: "Duplicate", index: "order_code_1", fields: ["code"] },
        batch: { index: 1, stored: [stored[0].id] }
      })
      const undone = yield* Effect.flip(Transaction.run(orders.createMany([{ code: "c" }, { code: "a" }])))
      expect(undone.batch).toEqual({ index: 1, stored: [] })

      // A long list goes in several commands.
      for (const index of [0, 1499, 1500, 3999]) {
        yield* orders.deleteMany({ code: Where.ne("a") })
        const inputs = Array.from({ length: 4000 }, (_, at) => ({ code: at === index ? "a" : String(at) }))
        const { batch } = yield* Effect.flip(orders.createMany(inputs))
        expect([batch.index, batch.stored.length, yield* orders.count()]).toEqual([index, index, index + 1])
      }
      const many = Array.from({ length: 4000 }, (_, at) => ({ code: `t${at}` }))
      yield* Transaction.run(orders.createMany(many))
      expect(yield* orders.count({ code: Where.startsWith("t") })).toBe(4000)
    })
  )

  it.live(
    "finds nothing for a malformed id",
    onDatabase(function* () {
      const orders = yield* repositoryOf(OrderModel)
      yield* orders.create({ code: "a" })
      for (const id of ["nope", "123456789012", undefined, null, 1, { $ne: null }, /./, new ObjectId().toHexString()]) {
        for (const call of [
          orders.findById(id),
          orders.update(id, { note: "x" }),
          orders.modify(id, (each) => each),
          orders.delete(id)
        ]) {
          expect(yield* Effect.flip(call)).toMatchObject({
            _tag: "NotFound",
            collection: "orders",
            message: expect.stringContaining("has the id")
          })
        }
      }
      expect((yield* Effect.flip(orders.findById("nope"))).id).toBe("nope")
      expect(yield* orders.count()).toBe(1)
    })
  )
})

describe("a model", () => {
  const id = Model.id(Bson.ObjectId)
  it.each([
    [Schema.Struct({ a: Schema.String }), {}, /has no id/],
    [Schema.Struct({ id, key: id }), {}, /"id" and "key" are both stored as "_id"/],
    [
      Schema.Struct({
        id,
        inner: Schema.Array(Schema.Struct({ a: Schema.String, b: Schema.String.pipe(Bson.storedAs("a")) }))
      }),
      {},
      /"a" and "b" are both stored as "a"/
    ],
    [
      Schema.Struct({ id, inner: Schema.suspend(() => Schema.Struct({ _id: Schema.String, id })) }),
      {},
      /both stored as "_id"/
    ],
    [Schema.Struct({ id: Schema.optionalKey(id) }), {}, /cannot be optional/],
    [Schema.String, {}, /must be a Schema.Struct/],
    [Schema.Union([Schema.Struct({ id }), Schema.Struct({ id, a: Schema.String })]), {}, /one literal field/],
    [Schema.Struct({ id }), { indexs: [] }, /"indexs" is no option of a model/],
    [Schema.Struct({ id }), { indexes: [{ keys: { id: 1 }, uniqe: true }] }, /"uniqe" is no option of an index/],
    [Schema.Struct({ id }), { undeclared: "strict" }, /"keep" or "refuse"/],
    [{ id }, {}, /takes a schema/],
    [Schema.Struct({ id }), { collection: "a$b" }, /collection's name/],
    [Schema.Struct({ id }), { indexes: [{ keys: { nope: 1 } }] }, /index on "nope"/]
  ])("that cannot work fails when it is made (%#)", (schema, options, message) => {
    expect(() => Model.make(schema, { collection: "things", ...options })).toThrow(message)
  })

  it.live(
    "keeps its marks in any order",
    onDatabase(function* () {
      const wrappers = [
        (s) => s.check(Schema.isMinLength(1)),
        Schema.brand("B"),
        Schema.optionalKey,
        Schema.optional,
        Schema.NullOr,
        byDefault("x"),
        Schema.decodeTo(Schema.Trim),
        Schema.withDecodingDefaultKey(Effect.succeed("x"))
      ]
      const marks = (schema) => Model.immutable(Bson.storedAs("stored")(schema))
      for (const [at, wrap] of wrappers.entries()) {
        for (const [order, field] of [wrap(marks(Schema.String)), marks(wrap(Schema.String))].entries()) {
          const things = yield* repositoryOf(
            Model.make(Schema.Struct({ id: Model.id(Schema.Int), field }), { collection: "things" })
          )
          const { id } = yield* things.create({ id: at * 2 + order, field: "a" })
          expect(yield* refusedAt(things.update(id, { field: "b" }))).toEqual(["field"])
        }
      }
      expect((yield* storedIn("things")).map(({ stored }) => stored)).toEqual(Array(16).fill("a"))
    })
  )

  it("stays a schema that encodes to JSON under its program names", () => {
    const order = new Order({ code: "a", address: new Address({ city: "Oslo" }) })
    const json = Schema.encodeSync(Schema.toCodecJson(Order))(order)
    expect(JSON.parse(JSON.stringify(json))).toMatchObject({
      id: order.id,
      code: "a",
      address: { city: "Oslo" },
      version: 0
    })
    expect(Schema.decodeSync(Schema.toCodecJson(Order))(json)).toEqual(order)
  })

  it.effect("validates an input or a value with no server", () =>
    Effect.gen(function* () {
      const order = yield* Model.validate(OrderModel, { code: "a" })
      expect(yield* Model.validate(OrderModel, { ...order, version: 4 })).toMatchObject({
        id: order.id,
        balance: 5,
        version: 4
      })
      expect(yield* refusedAt(Model.validate(OrderModel, { ...order, balance: -1, status: "lost" }))).toEqual([
        "status",
        "balance"
      ])
    })
  )

  it.live(
    "sends its concerns and read preference outside a transaction only",
    onDatabase(function* () {
      const options = {
        collection: "things",
        readConcern: "majority",
        writeConcern: { w: 1, journal: true },
        readPreference: "secondaryPreferred"
      }
      const things = yield* repositoryOf(Model.make(Schema.Struct({ id }), options))
      const work = Effect.andThen(things.create({}), things.find())
      const [insert, find] = (yield* commandsOf(work)).map(({ command }) => command)
      expect([insert.writeConcern, find.readConcern, find.$readPreference]).toMatchObject([
        { w: 1, j: true },
        { level: "majority" },
        { mode: "secondaryPreferred" }
      ])
      const inside = (yield* commandsOf(Transaction.run(work))).filter(({ commandName }) =>
        /insert|find/.test(commandName)
      )
      expect(inside.map(({ command }) => [command.writeConcern, command.$readPreference])).toEqual([
        [undefined, undefined],
        [undefined, undefined]
      ])
    })
  )

  it.live(
    "reads and writes alike whatever BSON options the client has",
    onDatabase(
      function* () {
        const orders = yield* repositoryOf(OrderModel)
        const order = yield* orders.create({ code: "a", extra: { big: 5n, bytes: new Uint8Array([1]) } })
        expect(yield* orders.update(order.id, { balance: Update.inc(1) })).toMatchObject({
          balance: 6,
          extra: order.extra
        })
        expect([
          yield* orders.count(),
          yield* orders.distinct("balance"),
          yield* orders.deleteMany({ code: "a" })
        ]).toEqual([1, [6], 1])
      },
      { promoteValues: false, promoteLongs: false, promoteBuffers: true, ignoreUndefined: true }
    )
  )
})

describe("a repository service", () => {
  class Orders extends Repository.Service<Orders>()("Orders", OrderModel, {
    extend: (orders) =>
      Effect.map(Mongo.Mongo, ({ db }) => ({
        database: db.databaseName,
        stamp: () =>
          orders.withCollection((collection, options) => collection.updateMany({}, { $set: { seen: true } }, options))
      }))
  }) {}

  it.live(
    "has methods of its own, which reach the driver inside the transaction",
    onDatabase(function* () {
      const orders = yield* Effect.provide(Effect.service(Orders), Orders.layer)
      expect(orders.database).toBe((yield* Mongo.Mongo).db.databaseName)
      yield* orders.create({ code: "a" })
      yield* Effect.flip(Transaction.run(Effect.andThen(orders.stamp(), Effect.fail("undo"))))
      expect((yield* storedIn("orders"))[0].seen).toBeUndefined()
      yield* orders.stamp()
      expect((yield* storedIn("orders"))[0].seen).toBe(true)
      expect(
        yield* Effect.flip(orders.withCollection((collection) => collection.findOne({ $nope: "secret" })))
      ).toMatchObject({ reason: { _tag: "CommandFailed", code: 2 } })
    })
  )
})
