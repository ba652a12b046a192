import { describe, expect, it } from "@effect/vitest"
import { Effect, Option, Schema } from "effect"
import { Bson, Model, Pipeline, Repository, Transaction, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../../support/database.ts"
import {
  Customer,
  CustomerModel,
  Customers,
  day,
  money,
  Order,
  OrderModel,
  Orders,
  refusalOf,
  shop,
  shown
} from "./fixtures.ts"

const all = Pipeline.from(OrderModel)

describe("an object of values", () => {
  it.live(
    "can be a new field, and what an accumulator collects",
    onDatabase(function* () {
      const { orders } = yield* shop
      const partsOf = (row) => ({ quantity: row.field("quantity"), label: "$quantity" })
      const sorted = all.sort({ quantity: 1 })
      const expected = (yield* orders.aggregate(sorted)).map(({ quantity }) => ({ quantity, label: "$quantity" }))
      const added = yield* orders.aggregate(sorted.addFields((row) => ({ parts: partsOf(row) })))
      expect(added.map(({ parts }) => parts)).toEqual(expected)
      const grouped = sorted.group(null, (rows) => ({ all: rows.push(partsOf(rows)), one: rows.last(partsOf(rows)) }))
      expect(yield* orders.aggregate(grouped)).toEqual([{ key: null, all: expected, one: expected.at(-1) }])
    })
  )
})

describe("facet", () => {
  it.live(
    "gives each branch its own rows, also a count of 0, a facet of its own and a lookup",
    onDatabase(function* () {
      const { orders, customers, context } = yield* shop
      const dashboard = all.facet({
        items: (p) => p.sort({ price: -1 }).limit(1),
        everything: (p) => p,
        total: (p) => p.count(),
        none: (p) => p.match({ note: "no" }).count("n").addFields({ label: "$n" }),
        twice: (p) => p.count().count(),
        inner: (p) =>
          p
            .match({ quantity: Where.gt(1) })
            .facet({ n: (q) => q.count(), most: (q) => q.group(null, (rows) => ({ of: rows.max("quantity") })) }),
        buyers: (p) =>
          p.lookup(Customers, { local: "customer", foreign: "id", as: "by" }).unwind("by").replaceRoot("by")
      })
      const [row, second] = yield* Effect.provide(Transaction.run(orders.aggregate(dashboard)), context)
      expect(second).toBeUndefined()
      expect(row).toMatchObject({
        everything: yield* orders.find(),
        total: [{ count: 3 }],
        none: [{ n: 0, label: "$n" }],
        twice: [{ count: 1 }],
        inner: [{ n: [{ count: 2 }], most: [{ of: 5 }] }]
      })
      expect([row?.items[0] instanceof Order, shown(row?.items[0]?.price ?? null)]).toEqual([true, "100"])
      expect(row?.buyers.map((by) => by instanceof Customer && by.name)).toEqual(["Ada", "Ada", "Bob"])
      expect(yield* orders.aggregate(all.limit(0).facet({ a: (p) => p, n: (p) => p.count() }))).toEqual([
        { a: [], n: [{ count: 0 }] }
      ])

      const counted = Pipeline.from(CustomerModel).facet({
        people: (p) =>
          p.lookup(Orders, { local: "id", foreign: "customer", as: "n" }, (found) => found.count()).project(["n"])
      })
      expect(yield* Effect.provide(customers.aggregate(counted), context)).toEqual([
        { people: [2, 1, 0].map((count) => ({ n: [{ count }] })) }
      ])
    })
  )

  it("refuses what the server cannot do in a branch", () => {
    const refusal = (branch: (p: typeof all) => any) => refusalOf(all.limit(1).facet({ a: branch }))
    expect(refusal((p) => p.match(Where.text("tea")))).toMatch(/^\[1\].facet.a\[0\].match: Where.text uses an index/)
    expect(refusal((p) => p.raw({ $geoNear: {} }, Order))).toContain("must be the first stage")
    expect(refusal((p) => p.union(Orders, (found) => found.count()))).toContain(
      "no count except at the end of a lookup"
    )
    expect(refusal((p) => p.sample(2).facet({ x: (q) => q, y: (q) => q }))).toContain("another sample")
    expect(refusal(() => all.count())).toContain("the pipeline that it is given")
    expect(refusalOf(all.facet({}))).toContain("at least one branch")
  })
})

const Reading = Schema.Struct({
  id: Model.id(Schema.Int),
  value: Schema.optionalKey(Schema.Number.check(Schema.makeFilter((value) => value !== 0))),
  tags: Schema.Array(Schema.String).pipe(Bson.omitted([])),
  extra: Schema.optionalKey(Schema.Unknown),
  stars: Schema.Literals([1, 2, 3]).pipe(Bson.orElse(3)),
  limit: Schema.OptionFromOptionalKey(Schema.Int),
  place: Schema.Struct({ city: Schema.String }).pipe(Bson.orElse({ city: "$home" }))
})
const ReadingModel = Model.make(Reading, { collection: "readings" })
const readings = Pipeline.from(ReadingModel)

describe("bucket, window, sample and replaceRoot", () => {
  it.live(
    "take dates and exact amounts",
    onDatabase(function* () {
      const { orders } = yield* shop
      const months = [day("2024-02-01"), day("2024-03-01")]
      expect(yield* orders.aggregate(all.bucket("placed", months, (rows) => ({ n: rows.count() })))).toEqual([
        { key: null, n: 1 },
        { key: months[0], n: 2 }
      ])
      const running = all.window({ sort: { placed: 1 } }, (rows) => ({ price: rows.sum("price") }))
      expect((yield* orders.aggregate(running)).map(({ price }) => shown(price))).toEqual(["9.5", "19.75", "119.75"])
      const sizes = yield* Effect.forEach([0, 2, 9], (n) => orders.aggregate(all.sample(n)))
      expect(sizes.map((rows) => rows.filter((row) => row instanceof Order).length)).toEqual([0, 2, 3])
      expect(yield* orders.aggregate(all.replaceRoot("address").match({ city: "Oslo" }))).toEqual([
        { city: "Oslo" },
        { city: "Oslo" }
      ])
    })
  )

  it.live(
    "do not fail on NaN, arrays or absent values",
    onDatabase(function* () {
      const repository = yield* repositoryOf(ReadingModel)
      yield* withDriver("readings", (collection) =>
        collection.insertMany([
          { _id: 1, value: Number.NaN, tags: ["a", "b"], extra: [2, 1], limit: 4 },
          { _id: 2, value: 3, tags: [], extra: [1], place: { city: "Oslo" } },
          { _id: 3, place: null }
        ])
      )
      expect(
        yield* repository.aggregate(
          readings.bucket("value", [-Infinity, 0, Infinity], (rows) => ({ ids: rows.push("id") }))
        )
      ).toEqual([
        { key: null, ids: [1, 3] },
        { key: 0, ids: [2] }
      ])
      expect(yield* repository.aggregate(readings.bucket("stars", [1, 3, 4]))).toEqual([{ key: 3 }])
      const windowed = readings
        .window({ partitionBy: "tags" }, (rows) => ({ alike: rows.count() }))
        .window({ partitionBy: "extra", sort: { extra: 1 } }, (rows) => ({ rank: rows.rank() }))
        .window({ sort: { id: 1 } }, (rows) => ({
          before: rows.shift("limit", -1),
          limits: rows.countDistinct("limit")
        }))
      expect(
        (yield* repository.aggregate(windowed)).map((row) => [row.alike, row.rank, row.before, row.limits])
      ).toEqual([
        [1, 1, Option.none(), 1],
        [2, 1, Option.some(4), 2],
        [2, 1, Option.none(), 2]
      ])
      expect((yield* repository.aggregate(readings.replaceRoot("place"))).map(({ city }) => city)).toEqual([
        "$home",
        "Oslo",
        "$home"
      ])
    })
  )

  it("refuse bad input, with its path", () => {
    const loose: any = all
    const count = (rows: any) => ({ n: rows.count() })
    for (const [pipeline, message] of [
      [all.bucket("quantity", [1]), "[0].bucket.boundaries: Expected at least two"],
      [all.bucket("price", [money("2"), money("2.0")]), "boundaries[1]: Expected a boundary above"],
      [all.bucket("quantity", [0, Number.NaN]), "boundaries[1]"],
      [loose.bucket("quantity", [0, "9"]), "boundaries[1]"],
      [loose.bucket("items", [0, 1]), "Unwind it first"],
      [all.window({}, (rows) => ({ n: rows.rank() })), "[0].window.n: rank needs the rows in an order"],
      [all.window({ sort: { id: 1 }, frame: { from: 1 } }, count), "frame: The frame ends before"],
      [all.window({ sort: { id: 1 }, frame: { to: 0.5 } }, count), "frame.to: Expected"],
      [all.window({ frame: { from: -1 } }, count), "Give the window a sort"],
      [all.window({ sort: { "items.sku": 1 } }, count), "sort.items.sku: An array has many values"],
      [all.window({ partitionBy: "address" }, count), "partitionBy.address: Equal subdocuments"],
      [loose.window({ order: {} }, count), "The options of window are"],
      [all.group(null, (rows) => ({ n: rows.countDistinct("address") })), "Equal subdocuments"],
      [all.group(null, (rows) => ({ n: rows.top(0, { id: 1 }, "id") })), "1 or more"],
      [all.group(null, (rows) => ({ n: rows.top(1, { address: 1 }, "id") })), "A subdocument has no order"],
      [all.sample(-1), "[0].sample: Expected a whole number"],
      [loose.replaceRoot("items"), "replaceRoot needs a subdocument"]
    ])
      expect(refusalOf(pipeline)).toContain(message)
  })
})

describe("aggregatePage", () => {
  const Item = Schema.Struct({ id: Model.id(Schema.Int), kind: Schema.Int, text: Schema.String })
  const ItemModel = Model.make(Item, { collection: "items" })
  const items = Pipeline.from(ItemModel)

  it.live(
    "gives each row once, also where the sort has ties or there is none",
    onDatabase(function* () {
      const repository = yield* repositoryOf(ItemModel, Repository.layerSettings({ pageSize: 7, maxPageSize: 8 }))
      yield* repository.createMany(Array.from({ length: 30 }, (_, id) => ({ id, kind: id % 2, text: `t${id}` })))
      const tied = [items.sort({ kind: 1 }), items.project(["kind", "text"]).sort({ kind: 1 }), items.group("text")]
      for (const pipeline of tied as Array<Pipeline.Runnable<typeof ItemModel, unknown>>) {
        const pages = yield* Effect.forEach([0, 7, 14, 21, 28], (offset) =>
          repository.aggregatePage(pipeline, { offset })
        )
        expect(new Set(pages.flatMap((page) => page.items.map((row) => JSON.stringify(row)))).size).toBe(30)
      }
      expect((yield* repository.aggregatePage(items, { limit: 99 })).items).toHaveLength(8)
      for (const options of [{ limit: 0 }, { offset: 30 }])
        expect(yield* repository.aggregatePage(items, { ...options, total: true })).toEqual({ items: [], total: 30 })
      expect(yield* repository.aggregatePage(items.limit(0), { total: true })).toEqual({ items: [], total: 0 })
      for (const options of [{ limit: -1 }, { total: 1 }, { after: "x" }])
        expect((yield* Effect.flip(repository.aggregatePage(items, options as never)))._tag).toBe("Validation")
    })
  )

  it.live(
    "takes rows that are too large for a facet, which says so",
    onDatabase(function* () {
      const repository = yield* repositoryOf(ItemModel)
      yield* repository.createMany([1, 2, 3].map((id) => ({ id, kind: 0, text: "x".repeat(100_000) })))
      const large = items.project([], (row) => ({
        text: row.concat(...Array.from({ length: 60 }, () => row.field("text")))
      }))
      const page = yield* repository.aggregatePage(large, { total: true })
      expect([page.items.length, page.total]).toEqual([3, 3])
      const error = yield* Effect.flip(repository.aggregate(large.facet({ items: (p) => p })))
      expect([error._tag, error.message]).toEqual(["Validation", expect.stringContaining("The one row of the facet")])
    })
  )

  it.live(
    "gives way to a method of the same name from extend",
    onDatabase(function* () {
      class Items extends Repository.Service<Items>()("test/Items", ItemModel, {
        extend: () => ({ aggregatePage: () => "mine" })
      }) {}
      expect(
        yield* Effect.provide(
          Items.useSync((own) => own.aggregatePage()),
          Items.layer
        )
      ).toBe("mine")
    })
  )
})
