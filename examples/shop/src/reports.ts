// What the shopkeeper reads: the latest orders, the revenue, a dashboard and the tree of categories.
import { Effect } from "effect"
import { Pipeline, Populate, Spec } from "effect-mongo-repo"
import { CategoryModel, OrderModel } from "./models.ts"
import { Categories, Customers, Orders, Products } from "./repositories.ts"

export const latestFirst = Spec.make(OrderModel, {
  sort: { createdAt: -1 },
  populate: {
    customer: Populate.ref(Customers, { required: true }),
    "lines.product": Populate.ref(Products, { select: ["name"] })
  }
})

/** A page of orders, with their customers and products. Pass a page's `next` as `after` for the one that follows. */
export const listOrders = (limit: number, after?: string) =>
  Orders.use((orders) => orders.page(latestFirst, { limit, after }))

export const revenueByProduct = Pipeline.from(OrderModel)
  .unwind("lines")
  .addFields((row) => ({ amount: row.multiply(row.field("lines.cents"), row.field("lines.quantity")) }))
  .group("lines.product", (rows) => ({ sold: rows.sum("lines.quantity"), cents: rows.sum("amount") }))
  .lookup(Products, { local: "key", foreign: "id", as: "product" })
  .unwind("product")
  .project(["sold", "cents"], (row) => ({ name: row.field("product.name") }))
  .sort({ cents: -1 })

export const revenue = Orders.use((orders) => orders.aggregate(revenueByProduct))

const ordersWithTotals = Pipeline.from(OrderModel).addFields((row) => ({
  cents: row.sumOf(row.map("lines", (line) => row.multiply(line.field("cents"), line.field("quantity"))))
}))

/** A page of orders, the totals and the counts by tag, from one query. */
export const dashboard = Effect.fn("dashboard")(function* (limit: number, offset = 0) {
  const orders = yield* Orders
  const [row] = yield* orders.aggregate(
    ordersWithTotals.facet({
      page: (p) => p.sort({ createdAt: -1, id: -1 }).skip(offset).limit(limit).project(["id", "cents", "tags"]),
      totals: (p) =>
        p.group(null, (rows) => ({
          orders: rows.count(),
          cents: rows.sum("cents"),
          inGifts: rows.sum(rows.cond(rows.includes("tags", "gift"), rows.field("cents"), 0))
        })),
      byTag: (p) =>
        p
          .unwind("tags")
          .group("tags", (rows) => ({ orders: rows.count() }))
          .sort({ orders: -1, key: 1 })
    })
  )
  return { page: row?.page ?? [], totals: row?.totals[0], byTag: row?.byTag ?? [] }
})

export const monthlyRevenue = Orders.use((orders) =>
  orders.aggregate(
    ordersWithTotals
      .addFields((row) => ({ month: row.startOf("createdAt", "month", "Europe/Oslo") }))
      .group("month", (rows) => ({ cents: rows.sum("cents") }))
      .window({ sort: { key: 1 } }, (rows) => ({ soFar: rows.sum("cents") }))
  )
)

/** Each top category, with the names of all below it. A deleted category hides its branch. */
export const categoryTree = Categories.use((categories) =>
  categories.aggregate(
    Pipeline.from(CategoryModel)
      .match({ parent: null })
      .graphLookup(Categories, { start: "id", from: "id", to: "parent", as: "below" })
      .project(["name"], (row) => ({ below: row.map("below", (category) => category.field("name")) }))
      .sort({ name: 1 })
  )
)
