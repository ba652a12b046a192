// The API's implementation. All endpoints but checkout come from the repositories.
import { Effect, Layer, Redacted } from "effect"
import { HttpApiBuilder } from "effect/http-api"
import { Rest } from "effect-mongo-repo/rest"
import { Auth, ShopApi, UnknownKey } from "./api.ts"
import { checkout } from "./checkout.ts"
import { Customers, Orders, Products, Tenant } from "./repositories.ts"

const authLayer = (tenantsByKey: ReadonlyMap<string, string>) =>
  Layer.succeed(Auth, {
    bearer: (handler, { credential }) => {
      const tenant = tenantsByKey.get(Redacted.value(credential))
      return tenant === undefined ? Effect.fail(new UnknownKey()) : Effect.provideService(handler, Tenant, tenant)
    }
  })

export const routes = (tenantsByKey: ReadonlyMap<string, string>) =>
  HttpApiBuilder.layer(ShopApi, { openapiPath: "/openapi.json" }).pipe(
    Layer.provide([
      Rest.layer(ShopApi, "customers", Customers),
      Rest.layer(ShopApi, "products", Products),
      Rest.layer(ShopApi, "orders", Orders, { checkout: ({ payload }) => checkout(payload) })
    ]),
    Layer.provide(authLayer(tenantsByKey))
  )
