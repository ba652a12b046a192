import { type BigDecimal, Context, type DateTime, type Effect, Schema } from "effect"
import {
  Bson,
  type DatabaseError,
  Middleware,
  Model,
  Pipeline,
  Repository,
  type Validation,
  Where
} from "effect-mongo-repo"
import { type Equal, holds } from "../support.ts"

type Money = BigDecimal.BigDecimal

class Address extends Schema.Class<Address>("Address")({ city: Schema.String }) {}
class Order extends Schema.Class<Order>("Order")({
  id: Model.id(Schema.Int),
  user: Schema.String,
  price: Bson.Scaled(2),
  tip: Schema.optionalKey(Schema.Number),
  placed: Schema.DateTimeUtc,
  address: Schema.optionalKey(Schema.NullOr(Address)),
  billing: Schema.OptionFromNullOr(Address),
  tags: Schema.Array(Schema.String)
}) {}
const User = Schema.Struct({
  id: Model.id(Schema.String),
  boss: Schema.NullOr(Schema.String),
  price: Schema.BigDecimal
})
type User = typeof User.Type
const OrderModel = Model.make(Order, { collection: "orders" })

class Viewer extends Context.Service<Viewer, string>()("Viewer") {}
class Forbidden extends Schema.TaggedError<Forbidden>()("Forbidden", {}) {}
class Guard extends Middleware.Service<Guard, { requires: Viewer; error: Forbidden }>()("Guard") {}
class Users extends Repository.Service<Users>()("Users", Model.make(User, { collection: "users" }), {
  middleware: [Guard]
}) {}

declare const orders: Repository.Repository<typeof OrderModel>
declare const some: number
const all = Pipeline.from(OrderModel)

const grouped = all.group(null, (rows) => ({
  users: rows.countDistinct("user"),
  tips: rows.addToSet("tip"),
  best: rows.top(3, { price: -1 }, "tip"),
  spread: rows.stdDev("price"),
  tipSpread: rows.stdDev("tip")
}))
holds<
  Equal<
    Pipeline.Row<typeof grouped>,
    {
      readonly key: null
      readonly users: number
      readonly tips: ReadonlyArray<number>
      readonly best: ReadonlyArray<number | null>
      readonly spread: number
      readonly tipSpread: number | null
    }
  >
>()
grouped.unwind("tips").match({ tips: Where.gt(1) })

const faceted = all.facet({
  items: (p) => p.limit(2),
  total: (p) => p.count(),
  bosses: (p) => p.graphLookup(Users, { start: "user", from: "boss", to: "id", as: "above" }).project(["above"])
})
const dashboard = orders.aggregate(faceted)
holds<
  Equal<
    typeof dashboard,
    Effect.Effect<
      Array<{
        readonly items: ReadonlyArray<Order>
        readonly total: ReadonlyArray<{ readonly count: number }>
        readonly bosses: ReadonlyArray<{ readonly above: ReadonlyArray<User> }>
      }>,
      Validation | DatabaseError | Forbidden,
      Users | Viewer
    >
  >
>()
faceted.unwind("total").match({ "total.count": Where.gt(0), "items.user": "a" })
const simple = orders.aggregate(all.facet({ all: (p) => p }))
holds<Equal<Effect.Services<typeof simple>, never>>()

declare const dates: ReadonlyArray<DateTime.Utc>
const buckets = all.bucket("placed", dates, (rows) => ({ sum: rows.sum("price") }))
holds<Equal<Pipeline.Row<typeof buckets>, { readonly key: DateTime.Utc | null; readonly sum: Money }>>()

const running = all.window({ partitionBy: "user", sort: { placed: 1 } }, (rows) => ({
  total: rows.sum("price"),
  mean: rows.avg("price"),
  rank: rows.rank(),
  before: rows.shift("placed", -1)
}))
type Running = Pipeline.Row<typeof running>
holds<
  Equal<
    [Running["total"], Running["mean"], Running["rank"], Running["before"]],
    [Money, Money, number, DateTime.Utc | null]
  >
>()
const sort = { id: 1 } as const
const around = all.window({ sort, frame: { from: -2, to: "last" } }, (rows) => ({ x: rows.first("user") }))
const ahead = all.window({ sort, frame: { from: 1, to: 2 } }, (rows) => ({ x: rows.first("user") }))
const behind = all.window({ sort, frame: { to: -1 } }, (rows) => ({ x: rows.max("user") }))
const open = all.window({ sort, frame: { from: some } }, (rows) => ({ x: rows.last("user") }))
holds<Equal<Pipeline.Row<typeof around>["x"], string>>()
holds<Equal<Pipeline.Row<typeof ahead>["x"], string | null>>()
holds<Equal<Pipeline.Row<typeof behind>["x"], string | null>>()
holds<Equal<Pipeline.Row<typeof open>["x"], string | null>>()

const united = all.union(Users)
const either = orders.aggregate(united.match({ boss: "a" }).sort({ price: 1 }).sample(1))
holds<
  Equal<typeof either, Effect.Effect<Array<Order | User>, Validation | DatabaseError | Forbidden, Users | Viewer>>
>()
const summed = united.group("boss", (rows) => ({ sum: rows.sum("price") }))
holds<Equal<Pipeline.Row<typeof summed>, { readonly key: string | null; readonly sum: Money }>>()

const addresses = all.replaceRoot("address")
const billings = all.replaceRoot("billing")
holds<Equal<Pipeline.Row<typeof addresses>, Address>>()
holds<Equal<Pipeline.Row<typeof billings>, Address>>()
addresses.addFields({ n: 1 }).group("city")

const counted = orders.aggregatePage(all, { limit: 5, total: true })
const uncounted = orders.aggregatePage(all)
holds<Equal<Effect.Success<typeof counted>["total"], number>>()
holds<Equal<Effect.Success<typeof uncounted>, Repository.Page<Order>>>()

class Own extends Repository.Service<Own>()("Own", OrderModel, {
  extend: () => ({ aggregatePage: (n: number) => n })
}) {}
declare const own: Own["Service"]
export const mine: number = own.aggregatePage(1)
export const stillOne: typeof orders = own

// @ts-expect-error a page of rows has no cursors
orders.aggregatePage(all, { after: "x" })
// @ts-expect-error text has no deviation
all.group(null, (rows) => ({ n: rows.stdDev("user") }))
// @ts-expect-error no such path
all.group(null, (rows) => ({ n: rows.top(1, { prise: 1 }, "id") }))
// @ts-expect-error a group has no order to rank by
all.group(null, (rows) => ({ n: rows.rank() }))
// @ts-expect-error a boundary is a value of the field
all.bucket("price", [1, 2])
// @ts-expect-error an array has no ranges
all.bucket("tags", [])
// @ts-expect-error no such path
all.window({ sort: { plased: 1 } }, (rows) => ({ n: rows.rank() }))
// @ts-expect-error a branch sees the rows before the facet
grouped.facet({ a: (p) => p.sort({ price: 1 }) })
// @ts-expect-error users have no such path
all.graphLookup(Users, { start: "user", from: "user", to: "id", as: "above" })
// @ts-expect-error an array is no subdocument
all.replaceRoot("tags")
