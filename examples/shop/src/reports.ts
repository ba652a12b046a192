// What the shopkeeper reads: the latest orders, and the revenue of each product.
import { Pipeline, Populate, Spec } from "effect-mongo-repo"
import { OrderModel } from "./models.ts"
import { Customers, Orders, Products } from "./repositories.ts"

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
