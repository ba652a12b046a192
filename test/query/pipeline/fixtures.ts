import { BigDecimal, Context, DateTime, Effect, Layer, Schema } from "effect"
import { Bson, Middleware, Model, Pipeline, Repository, Tenancy } from "effect-mongo-repo"

export const money = BigDecimal.fromStringUnsafe
export const shown = (amount: BigDecimal.BigDecimal | null) => amount && BigDecimal.format(amount)
export const day = (text: string) => DateTime.makeUnsafe(text)

export const CustomerId = Bson.ObjectId.pipe(Schema.brand("CustomerId"))

export class Customer extends Schema.Class<Customer>("Customer")({
  id: Model.id(CustomerId),
  name: Schema.String.pipe(Bson.storedAs("full_name")),
  ...Model.softDelete
}) {}

export class Order extends Schema.Class<Order>("Order")({
  id: Model.id(Bson.ObjectId),
  customer: CustomerId.pipe(Bson.storedAs("customer_id")),
  price: Schema.BigDecimal,
  quantity: Schema.Int.check(Schema.isBetween({ minimum: 1, maximum: 5 })).pipe(Bson.storedAs("qty")),
  placed: Schema.DateTimeUtc,
  note: Schema.optionalKey(Schema.String),
  address: Schema.optionalKey(Schema.Struct({ city: Schema.String.pipe(Bson.storedAs("town")) })),
  items: Schema.Array(
    Schema.Struct({ sku: Schema.String.pipe(Bson.storedAs("s")), tags: Schema.Array(Schema.String) })
  ),
  ...Model.softDelete
}) {}

export const CustomerModel = Model.make(Customer, { collection: "customers" })
export const OrderModel = Model.make(Order, { collection: "orders" })

export class Customers extends Repository.Service<Customers>()("test/Customers", CustomerModel) {}
export class Orders extends Repository.Service<Orders>()("test/Orders", OrderModel) {}

/** Ada has two orders and a deleted one, Bob has one, and Eve has none. */
export const shop = Effect.gen(function* () {
  const context = yield* Layer.build(Layer.mergeAll(Customers.layer, Orders.layer))
  const [customers, orders] = [Context.get(context, Customers), Context.get(context, Orders)]
  const ada = yield* customers.create({ name: "Ada" })
  const bob = yield* customers.create({ name: "Bob" })
  yield* customers.create({ name: "Eve" })
  const order = (by: Customer, price: string, quantity: number, placed: string, more = {}) =>
    orders.create({ customer: by.id, price: money(price), quantity, placed: day(placed), items: [], ...more })
  yield* order(ada, "9.50", 4, "2024-01-31T23:30:00Z", {
    note: "gift",
    address: { city: "Oslo" },
    items: [
      { sku: "a", tags: ["x", "y"] },
      { sku: "b", tags: [] }
    ]
  })
  yield* order(ada, "10.25", 5, "2024-02-10T00:00:00Z", { items: [{ sku: "a", tags: ["z"] }] })
  yield* order(bob, "100", 1, "2024-02-11T00:00:00Z", { address: { city: "Oslo" } })
  yield* orders.delete((yield* order(ada, "777", 2, "2024-03-01T00:00:00Z")).id)
  return { context, customers, orders, ada, bob }
})

export class Tenant extends Context.Service<Tenant, string>()("test/Tenant") {}
export class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("test/ByTenant") {}
export const byTenant = Layer.succeed(ByTenant, Tenancy.byField(Tenant))
export const asTenant = (name: string) => Effect.provideService(Tenant, name)

/** The message with which a pipeline is refused before it is sent. */
export const refusalOf = (pipeline: any): string =>
  Effect.runSync(Effect.flip(Pipeline.stages(pipeline)) as Effect.Effect<Error>).message
