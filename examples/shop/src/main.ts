// A day in the shop, on a database that is dropped afterwards.
import { NodeRuntime } from "@effect/platform-node"
import { Console, Effect, Layer } from "effect"
import { Migration, Where } from "effect-mongo-repo"
import { Stores } from "effect-mongo-repo/persistence"
import { TestDatabase } from "effect-mongo-repo/testing"
import { checkout } from "./checkout.ts"
import { confirmNext } from "./confirmations.ts"
import { storeOldProducts } from "./firstRelease.ts"
import { ProductModel } from "./models.ts"
import { categoryTree, dashboard, listOrders, monthlyRevenue, revenue } from "./reports.ts"
import { Categories, Customers, Orders, Products, RepositoriesLayer, Tenant } from "./repositories.ts"

const upgrade = Effect.gen(function* () {
  const products = yield* Products
  const cheap = products.count({ cents: Where.lt(500) })
  yield* storeOldProducts
  yield* Console.log(`Products under 500 cents before the backfill: ${yield* cheap}`)
  yield* Migration.backfill([ProductModel])
  yield* Console.log(`Products under 500 cents after the backfill: ${yield* cheap}`)
})

const rush = Effect.gen(function* () {
  const customers = yield* Customers
  const products = yield* Products
  const tea = yield* products.findOne({ name: "Tea" })
  const teapot = yield* products.findOne({ name: "Teapot" })
  const crowd = yield* customers.createMany(
    Array.from({ length: 10 }, (_, n) => ({ name: `Customer ${n}`, email: `customer${n}@example.com` }))
  )
  const items = [
    { product: tea.id, quantity: 2 },
    { product: teapot.id, quantity: 1 }
  ] as const
  const outcomes = yield* Effect.forEach(
    crowd,
    ({ id }) =>
      checkout({ customer: id, items, tags: ["gift"] }).pipe(
        Effect.as(true),
        Effect.catchTag("OutOfStock", () => Effect.succeed(false))
      ),
    { concurrency: "unbounded" }
  )
  yield* Console.log(
    `${crowd.length} customers want ${teapot.stock} teapots: ${outcomes.filter(Boolean).length} get one`
  )
})

// A real worker would run `Effect.forever(confirmNext(send))`.
const mail = Effect.gen(function* () {
  const { waiting } = yield* Stores.Jobs.use((jobs) => jobs.count("confirmations"))
  const sent = yield* Effect.replicateEffect(
    confirmNext(({ email }) => Effect.succeed(email)),
    waiting
  )
  yield* Console.log(`Confirmations went to ${new Set(sent).size} customers`)
})

const books = Effect.gen(function* () {
  const first = yield* listOrders(2)
  const second = yield* listOrders(2, first.next)
  for (const [index, page] of [first, second].entries()) {
    for (const { customer, lines } of page.items) {
      const bought = lines.map(({ product, quantity }) => `${quantity} ${product?.name}`)
      yield* Console.log(`Page ${index + 1}: ${customer.name} bought ${bought.join(" and ")}`)
    }
  }
  for (const { name, sold, cents } of yield* revenue) yield* Console.log(`${name}: ${sold} sold for ${cents} cents`)
  const { totals, byTag } = yield* dashboard(10)
  const tagged = byTag.map(({ key, orders }) => `${orders} tagged ${key}`)
  yield* Console.log(`Dashboard: ${totals?.orders} orders for ${totals?.cents} cents, ${tagged.join(", ")}`)
  for (const { cents, soFar } of yield* monthlyRevenue)
    yield* Console.log(`In a month: ${cents} cents, ${soFar} so far`)
})

const shelves = Effect.gen(function* () {
  const categories = yield* Categories
  const drinks = yield* categories.create({ name: "Drinks", parent: null })
  const tea = yield* categories.create({ name: "Tea", parent: drinks.id })
  yield* categories.create({ name: "Green tea", parent: tea.id })
  for (const { name, below } of yield* categoryTree)
    yield* Console.log(`Under ${name}: ${[...below].sort().join(", ")}`)
})

const nextDoor = Effect.gen(function* () {
  const products = yield* Products
  const orders = yield* Orders
  yield* Console.log(`The other tenant has ${yield* products.count()} product and ${yield* orders.count()} orders`)
})

const day = Effect.gen(function* () {
  yield* Effect.provideService(Effect.all([upgrade, rush, mail, books, shelves]), Tenant, "north")
  yield* Effect.provideService(nextDoor, Tenant, "south")
})

// To keep the data, provide Mongo.layerConfig() instead.
const ScratchDatabase = Layer.provide(TestDatabase.layer(), TestDatabase.layerServer({ uri: process.env.MONGODB_URI }))

NodeRuntime.runMain(Effect.provide(day, Layer.provideMerge(RepositoriesLayer, ScratchDatabase)))
