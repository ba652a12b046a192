import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, DateTime, Effect, Schema, Stream } from "effect"
import { Hooks, Model, Pipeline, Transaction, Validation, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf } from "../../support/database.ts"
import { CustomerId, CustomerModel, Customers, money, Order, OrderModel, Orders, shop, shown } from "./fixtures.ts"

const all = Pipeline.from(OrderModel)

describe("a pipeline", () => {
  it.effect("is immutable, and shows its stages in stored names without a server", () =>
    Effect.gen(function* () {
      const large = all.match({ quantity: Where.gt(1) })
      const totals = large.group("customer", (rows) => ({ units: rows.sum("quantity") })).sort({ key: 1 })
      expect(yield* Pipeline.stages(totals.skip(1).limit(2))).toEqual([
        { $match: { qty: { $gt: 1 } } },
        { $group: { _id: "$customer_id", units: { $sum: "$qty" } } },
        { $sort: { _id: 1 } },
        { $skip: 1 },
        { $limit: 2 }
      ])
      expect(yield* Pipeline.stages(large)).toHaveLength(1)
      expect(yield* Pipeline.stages(all)).toEqual([])
    })
  )

  it.live(
    "gives the model's values while it only matches, sorts and slices",
    onDatabase(function* () {
      const { orders } = yield* shop
      const rows = yield* orders.aggregate(all.sort({ price: -1 }).skip(1).limit(5))
      expect(rows).toEqual(yield* orders.find({}, { sort: { price: -1 }, skip: 1 }))
      expect(rows.map((row) => row instanceof Order)).toEqual([true, true])
      expect(yield* orders.aggregate(all.limit(0))).toEqual([])
    })
  )

  it.live(
    "decodes each accumulator, free of the field's checks, and filters on the result",
    onDatabase(function* () {
      const { orders, ada } = yield* shop
      const totals = all.sort({ placed: 1 }).group("customer", (rows) => ({
        spent: rows.sum("price"),
        mean: rows.avg("price"),
        units: rows.sum("quantity"),
        meanUnits: rows.avg("quantity"),
        cheapest: rows.min("price"),
        latest: rows.max("placed"),
        orders: rows.count(),
        first: rows.first("note"),
        last: rows.last("note"),
        cities: rows.push("address.city"),
        value: rows.sum(rows.multiply(rows.field("price"), rows.field("quantity")))
      }))
      const rows = yield* orders.aggregate(totals.match({ key: ada.id, spent: Where.gt(money("19.7")) }))
      expect(
        rows.map((row) => ({
          ...row,
          spent: shown(row.spent),
          mean: shown(row.mean),
          cheapest: shown(row.cheapest),
          value: shown(row.value),
          latest: DateTime.formatIsoDate(row.latest)
        }))
      ).toEqual([
        {
          key: ada.id,
          spent: "19.75",
          mean: "9.875",
          units: 9,
          meanUnits: 4.5,
          cheapest: "9.5",
          latest: "2024-02-10",
          orders: 2,
          first: "gift",
          last: null,
          cities: ["Oslo", null],
          value: "89.25"
        }
      ])
    })
  )

  it.live(
    "groups by several paths, by an absent one, by month in a zone, and by nothing",
    onDatabase(function* () {
      const { orders, ada, bob } = yield* shop
      const pairs = all.group({ who: "customer", city: "address.city" }).sort({ "key.who": 1, "key.city": 1 })
      expect((yield* orders.aggregate(pairs)).map(({ key }) => key)).toEqual([
        { who: ada.id, city: null },
        { who: ada.id, city: "Oslo" },
        { who: bob.id, city: "Oslo" }
      ])
      expect(yield* orders.aggregate(all.group("note").match({ key: null }))).toEqual([{ key: null }])
      const months = (zone: string) =>
        all
          .addFields((row) => ({ month: row.startOf("placed", "month", zone) }))
          .group("month", (rows) => ({ n: rows.count() }))
          .sort({ key: 1 })
      expect((yield* orders.aggregate(months("UTC"))).map(({ n }) => n)).toEqual([1, 2])
      expect(
        (yield* orders.aggregate(months("Europe/Oslo"))).map(({ key, n }) => [DateTime.formatIso(key), n])
      ).toEqual([["2024-01-31T23:00:00.000Z", 3]])
      expect(yield* orders.aggregate(all.group(null, (rows) => ({ n: rows.count() })))).toEqual([{ key: null, n: 3 }])
    })
  )

  it.live(
    "projects and computes fields",
    onDatabase(function* () {
      const { orders } = yield* shop
      const rows = yield* orders.aggregate(
        all
          .sort({ placed: 1 })
          .limit(2)
          .project(["quantity", "note"], (row) => ({
            city: row.field("address.city"),
            second: row.field("items.1.sku" as "note"),
            label: row.concat("$", row.field("note")),
            lines: row.size("items"),
            rest: row.subtract(5, row.field("quantity")),
            ratio: row.divide(1, row.subtract(5, row.field("quantity")))
          }))
      )
      expect(rows).toStrictEqual([
        { quantity: 4, note: "gift", city: "Oslo", second: "b", label: "$gift", lines: 2, rest: 1, ratio: 1 },
        { quantity: 5, label: null, lines: 1, rest: 0, ratio: null }
      ])
    })
  )

  it.live(
    "never reads text as an expression, and adds a field beside one that is stored under its name",
    onDatabase(function* () {
      const { orders } = yield* shop
      const added = all.match({ note: "gift" }).addFields({ note: "$customer_id", qty: "$$ROOT", _id: 7 })
      const [row] = yield* orders.aggregate(added.match({ qty: "$$ROOT" }))
      expect(row).toMatchObject({ note: "$customer_id", qty: "$$ROOT", _id: 7, quantity: 4 })
      expect(row?.id).toMatch(/^[0-9a-f]{24}$/)
      const forged = JSON.parse('{"a":{"$toString":"$qty"},"b":{"operator":"field","operands":["note"]}}')
      const error = yield* Effect.flip(orders.aggregate(all.addFields(forged)))
      expect((error as Validation).issues.map(({ path }) => path.join())).toEqual(["0,addFields,a,$toString"])
    })
  )

  it.live(
    "unwinds arrays, also inside one another, and keeps empty ones when asked",
    onDatabase(function* () {
      const { orders } = yield* shop
      const items = all.sort({ placed: 1 }).unwind("items")
      expect((yield* orders.aggregate(items.unwind("items.tags"))).map((row) => row.items)).toEqual([
        { sku: "a", tags: "x" },
        { sku: "a", tags: "y" },
        { sku: "a", tags: "z" }
      ])
      const bySku = items.group("items.sku", (rows) => ({ n: rows.count() })).sort({ n: -1 })
      expect(yield* orders.aggregate(bySku)).toEqual([
        { key: "a", n: 2 },
        { key: "b", n: 1 }
      ])
      const kept = yield* orders.aggregate(all.sort({ placed: 1 }).unwind("items", { keepEmpty: true }))
      expect(kept.map((row) => row.items?.sku)).toEqual(["a", "b", "a", undefined])
    })
  )

  it.live(
    "counts, also to 0",
    onDatabase(function* () {
      const { orders } = yield* shop
      expect(yield* orders.aggregate(all.count())).toEqual([{ count: 3 }])
      expect(yield* orders.aggregate(all.match({ note: "none" }).count("n"))).toEqual([{ n: 0 }])
    })
  )

  it.live(
    "looks up decoded documents, with a limit for each row, nested",
    onDatabase(function* () {
      const { customers, context } = yield* shop
      const newest = Pipeline.from(CustomerModel)
        .sort({ name: 1 })
        .lookup(Orders, { local: "id", foreign: "customer", as: "orders" }, (orders) =>
          orders
            .sort({ placed: -1 })
            .limit(1)
            .lookup(Customers, { local: "customer", foreign: "id", as: "by" })
            .unwind("by")
        )
      const rows = yield* Effect.provide(customers.aggregate(newest), context)
      expect(rows.map(({ name, orders }) => [name, orders.map(({ price, by }) => [shown(price), by.name])])).toEqual([
        ["Ada", [["10.25", "Ada"]]],
        ["Bob", [["100", "Bob"]]],
        ["Eve", []]
      ])
    })
  )

  it.live(
    "does not join one absent reference with another",
    onDatabase(function* () {
      const { orders, context } = yield* shop
      const same = all.sort({ placed: 1 }).lookup(Orders, { local: "note", foreign: "note", as: "same" })
      const rows = yield* Effect.provide(orders.aggregate(same), context)
      expect(rows.map((row) => row.same.length)).toEqual([1, 0, 0])
    })
  )

  it.live(
    "decodes a raw stage by its schema, and goes on from it",
    onDatabase(function* () {
      const { orders, ada } = yield* shop
      const Counted = Schema.Struct({ who: Model.id(CustomerId), count: Schema.Int })
      const counted = all.raw({ $sortByCount: "$customer_id" }, Counted)
      expect(yield* orders.aggregate(counted.match({ who: ada.id }))).toEqual([{ who: ada.id, count: 2 }])
      const wrong = all.raw({ $sortByCount: "$customer_id" }, Schema.Struct({ count: Schema.String }))
      expect(yield* Effect.flip(orders.aggregate(wrong))).toMatchObject({ reason: { _tag: "Unreadable" } })
    })
  )

  it.live(
    "streams batch by batch, and closes its cursor when the consumer stops",
    onDatabase(function* () {
      const { orders } = yield* shop
      const prices = orders.aggregateStream(all.sort({ price: 1 }).project(["price"]), { batchSize: 1 })
      expect((yield* Stream.runCollect(prices)).map(({ price }) => shown(price))).toEqual(["9.5", "10.25", "100"])
      const commands = yield* commandsOf(Stream.runDrain(Stream.take(prices, 1)))
      expect(commands.map(({ commandName }) => commandName)).toEqual(["aggregate", "killCursors"])
    })
  )

  it.live(
    "sees the writes of its transaction",
    onDatabase(function* () {
      const { orders } = yield* shop
      const counts = yield* Transaction.run(
        Effect.gen(function* () {
          yield* orders.deleteMany({ note: "gift" })
          return [yield* orders.aggregate(all.count()), yield* Transaction.outside(orders.aggregate(all.count()))]
        })
      )
      expect(counts).toEqual([[{ count: 2 }], [{ count: 3 }]])
    })
  )

  it.live(
    "runs afterFind on rows that are still documents, and on no others",
    onDatabase(function* () {
      yield* shop
      const seen: Array<string> = []
      const afterFind = ({ price }: Order) => Effect.sync(() => seen.push(BigDecimal.format(price)))
      const orders = yield* repositoryOf(OrderModel, Hooks.layer(OrderModel, { afterFind }))
      yield* orders.aggregate(all.match({ note: "gift" }))
      yield* orders.aggregate(all.group("customer"))
      expect(seen).toEqual(["9.5"])
    })
  )
})

describe("a bad pipeline", () => {
  const loose = all as any
  const lookup = { local: "customer", foreign: "id", as: "by" }
  const cases: ReadonlyArray<readonly [pipeline: unknown, message: string, options?: unknown]> = [
    [[{ $match: {} }], "Expected a pipeline"],
    [Pipeline.from(CustomerModel), "another model"],
    [loose.match({ qty: 1 }), '[0].match.qty: Unknown path: "qty" is a stored name'],
    [loose.match({ note: undefined }), "undefined"],
    [loose.match(), "Expected a filter"],
    [loose.limit(-1).skip(0.5), "[0].limit: Expected a whole number, 0 or more; [1].skip:"],
    [loose.sort({ price: "up" }), "[0].sort.price: A direction is 1 or -1"],
    [loose.sort(), "Expected an object"],
    [loose.group("customer").match({ price: 1 }), "[1].match.price: Unknown path. The fields here are key"],
    [loose.group("$qty"), "Unknown path"],
    [loose.group("address"), "would not share a group"],
    [loose.group("items.sku"), "Unwind the array first"],
    [loose.group(undefined), "A group's key"],
    [all.group(null, (rows) => ({ key: rows.count() })), "The group's key has this name"],
    [loose.group(null, { n: 1 }), "Expected an accumulator"],
    [loose.addFields({ "a.b": 1, $c: 2 }), "has no dot"],
    [loose.addFields({ a: undefined }), "Expected an expression"],
    [all.addFields((row) => ({ a: row.score() })), "opens with Where.text"],
    [all.addFields((row) => ({ a: row.startOf("placed", "day", "$note") })), "Expected a time zone"],
    [loose.project([]), "at least one field"],
    [loose.project(["address.city"]), "Only whole fields"],
    [loose.unwind("note"), "needs an array"],
    [loose.unwind("items", { preserve: true }), "keepEmpty"],
    [loose.count("$n"), "does not begin with $"],
    [loose.limit(1).match(Where.text("a")), "opens a pipeline"],
    [loose.lookup("customers", lookup), "Expected the service of a repository"],
    [loose.lookup(Customers, { ...lookup, foreign: "name" }), "stored as objectId and foreign as string"],
    [loose.lookup(Customers, { ...lookup, foreign: "_id" }), "[0].lookup.foreign._id: Unknown path"],
    [loose.lookup(Customers, lookup, () => all), "on the model that is looked up"],
    [loose.raw({ $limit: 1, $skip: 1 }, Order), "one key"],
    [loose.raw({ $limit: 1 }), "Expected the schema"],
    [all, "Unknown option", { limit: 1 }],
    [all, "allowDiskUse: Expected a boolean", { allowDiskUse: 1 }]
  ]

  it.live(
    "is Validation that says where and why, and nothing is sent",
    onDatabase(function* () {
      const { orders, context } = yield* shop
      const commands = yield* commandsOf(
        Effect.forEach(cases, ([pipeline, message, options]) =>
          Effect.map(Effect.flip(orders.aggregate(pipeline as typeof all, options as undefined)), (error) => {
            expect(error).toBeInstanceOf(Validation)
            expect(error.message).toContain(message)
          })
        ).pipe(Effect.provide(context))
      )
      expect(commands).toEqual([])
    })
  )
})
