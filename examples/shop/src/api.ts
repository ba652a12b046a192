// The HTTP API's description, from which come the server's routes and a typed client.
import { Schema } from "effect"
import { HttpApi, HttpApiEndpoint, HttpApiMiddleware, HttpApiSecurity } from "effect/http-api"
import { Rest } from "effect-mongo-repo/rest"
import { Cart, OutOfStock } from "./checkout.ts"
import { CustomerModel, OrderModel, ProductModel } from "./models.ts"
import type { Tenant } from "./repositories.ts"

export class UnknownKey extends Schema.TaggedError<UnknownKey>()("UnknownKey", {}, { httpApiStatus: 401 }) {}

/** Finds the tenant from a request's bearer token. */
export class Auth extends HttpApiMiddleware.Service<Auth, { provides: Tenant }>()("shop/Auth", {
  error: UnknownKey,
  security: { bearer: HttpApiSecurity.bearer }
}) {}

const Checkout = HttpApiEndpoint.post("checkout", "/checkout", {
  payload: Cart,
  success: Rest.visible(OrderModel),
  error: [OutOfStock, ...Rest.errors(OrderModel, ProductModel)]
})

export const ShopApi = HttpApi.make("shop")
  .add(
    Rest.group("customers", CustomerModel, { filterBy: ["email"] }),
    Rest.group("products", ProductModel, { filterBy: ["name", "cents", "stock"], sortBy: ["name", "cents"] }),
    // Checkout is the only way to make an order.
    Rest.group("orders", OrderModel, { operations: ["list", "get"], filterBy: ["customer"] }).add(Checkout)
  )
  .middleware(Auth)
