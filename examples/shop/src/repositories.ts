// One repository for each model, confined to the caller's tenant.
import { Context, Layer } from "effect"
import { Middleware, Repository, Tenancy, Transaction } from "effect-mongo-repo"
import { Confirmations } from "./confirmations.ts"
import { CategoryModel, CustomerModel, OrderModel, ProductModel } from "./models.ts"

/** The shop that a call is made for. A call without one does not compile. */
export class Tenant extends Context.Service<Tenant, string>()("shop/Tenant") {}

export class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("shop/ByTenant") {}

export class Customers extends Repository.Service<Customers>()("shop/Customers", CustomerModel, {
  middleware: [ByTenant]
}) {}

export class Products extends Repository.Service<Products>()("shop/Products", ProductModel, {
  middleware: [ByTenant]
}) {}

export class Categories extends Repository.Service<Categories>()("shop/Categories", CategoryModel, {
  middleware: [ByTenant]
}) {}

export class Orders extends Repository.Service<Orders>()("shop/Orders", OrderModel, { middleware: [ByTenant] }) {}

export const RepositoriesLayer = Layer.mergeAll(
  Customers.layer,
  Products.layer,
  Categories.layer,
  Orders.layer,
  Confirmations.layer,
  Transaction.layer()
).pipe(Layer.provide(Layer.succeed(ByTenant, Tenancy.byField(Tenant))))
