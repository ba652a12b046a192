import { expect, layer } from "@effect/vitest"
import { Effect } from "effect"
import { TestClock } from "effect/testing"
import { Transaction } from "effect-mongo-repo"
import { Stores } from "effect-mongo-repo/persistence"
import { checkout, OutOfStock } from "../src/checkout.ts"
import { confirmNext } from "../src/confirmations.ts"
import { categoryTree, dashboard, listOrders, monthlyRevenue, revenue } from "../src/reports.ts"
import { Categories, Orders, Products, Tenant } from "../src/repositories.ts"
import { aCustomer, aProduct, inShop, ServerLayer } from "./support.ts"

layer(ServerLayer, { timeout: "2 minutes" })("the shop", (it) => {
  it.effect("sells no more than it has, however many check out at once", () =>
    Effect.gen(function* () {
      const customer = yield* aCustomer
      const plenty = yield* aProduct({ stock: 100 })
      const scarce = yield* aProduct({ stock: 5 })
      const buy = checkout({
        customer: customer.id,
        items: [
          { product: plenty.id, quantity: 1 },
          { product: scarce.id, quantity: 2 }
        ]
      })

      const results = yield* Effect.replicateEffect(Effect.result(buy), 12, { concurrency: "unbounded" })

      const refusals = results.flatMap((result) => (result._tag === "Failure" ? [result.failure] : []))
      expect(refusals).toEqual(Array(10).fill(new OutOfStock({ product: scarce.id })))
      expect(yield* Orders.use((orders) => orders.count())).toBe(2)
      const products = yield* Products
      expect((yield* products.findById(scarce.id)).stock).toBe(1)
      // A refused checkout gave back what it had taken.
      expect((yield* products.findById(plenty.id)).stock).toBe(98)
    }).pipe(inShop)
  )

  it.effect("confirms each order, and no checkout that was rolled back", () =>
    Effect.gen(function* () {
      const customer = yield* aCustomer
      const product = yield* aProduct({ stock: 2 })
      const buy = checkout({ customer: customer.id, items: [{ product: product.id, quantity: 1 }] })
      yield* Effect.flip(Transaction.run(Effect.andThen(buy, Effect.fail("The card was declined"))))
      const order = yield* buy

      expect(yield* confirmNext(Effect.succeed)).toEqual({ order: order.id, email: customer.email })
      expect((yield* Stores.Jobs.use((jobs) => jobs.count("confirmations"))).waiting).toBe(0)
    }).pipe(inShop)
  )

  it.effect("lists and adds up its orders", () =>
    Effect.gen(function* () {
      const customer = yield* aCustomer
      const product = yield* aProduct({ stock: 6, cents: 250 })
      for (const quantity of [1, 2, 3]) {
        yield* checkout({ customer: customer.id, items: [{ product: product.id, quantity }] })
      }

      const first = yield* listOrders(2)
      const second = yield* listOrders(2, first.next)

      expect(first.items.map(({ lines }) => lines[0].quantity)).toEqual([3, 2])
      expect(second.items).toMatchObject([{ customer, lines: [{ product: { name: product.name }, quantity: 1 }] }])
      expect(second.next).toBeUndefined()
      expect(yield* revenue).toEqual([{ name: product.name, sold: 6, cents: 1500 }])
    }).pipe(inShop)
  )

  it.effect("shows a dashboard, and the revenue month by month", () =>
    Effect.gen(function* () {
      const customer = yield* aCustomer
      const product = yield* aProduct({ stock: 6, cents: 100 })
      for (const [quantity, tags] of [
        [1, ["gift", "web"]],
        [2, ["web"]],
        [3, []]
      ] as const) {
        yield* checkout({ customer: customer.id, items: [{ product: product.id, quantity }], tags })
        yield* TestClock.adjust("20 days")
      }

      expect(yield* dashboard(2)).toMatchObject({
        page: [{ cents: 300 }, { cents: 200 }],
        totals: { orders: 3, cents: 600, inGifts: 100 },
        byTag: [
          { key: "web", orders: 2 },
          { key: "gift", orders: 1 }
        ]
      })
      expect(yield* monthlyRevenue).toMatchObject([
        { cents: 300, soFar: 300 },
        { cents: 300, soFar: 600 }
      ])
    }).pipe(inShop)
  )

  it.effect("keeps deleted categories and another tenant's out of the tree", () =>
    Effect.gen(function* () {
      const categories = yield* Categories
      const drinks = yield* categories.create({ name: "Drinks", parent: null })
      const [, coffee] = yield* Effect.all([
        categories.create({ name: "Tea", parent: drinks.id }),
        categories.create({ name: "Coffee", parent: drinks.id })
      ])
      yield* categories.create({ name: "Espresso", parent: coffee.id })
      yield* categories.delete(coffee.id)
      yield* Effect.provideService(categories.create({ name: "Theirs", parent: drinks.id }), Tenant, "south")

      expect(yield* categoryTree).toEqual([{ name: "Drinks", below: ["Tea"] }])
    }).pipe(inShop)
  )

  it.effect("does not sell another tenant's product", () =>
    Effect.gen(function* () {
      const customer = yield* aCustomer
      const theirs = yield* Effect.provideService(aProduct({ stock: 1 }), Tenant, "south")

      const error = yield* Effect.flip(
        checkout({ customer: customer.id, items: [{ product: theirs.id, quantity: 1 }] })
      )

      expect(error).toMatchObject({ _tag: "NotFound", collection: "products" })
    }).pipe(inShop)
  )
})
