import { createServer } from "node:http"
import { NodeHttpServer } from "@effect/platform-node"
import { expect, layer } from "@effect/vitest"
import { Effect, Layer } from "effect"
import { FetchHttpClient, HttpClient, HttpClientRequest, HttpRouter, HttpServer } from "effect/http"
import { HttpApiClient } from "effect/http-api"
import { ShopApi } from "../src/api.ts"
import { routes } from "../src/routes.ts"
import { aProduct, inShop, ServerLayer } from "./support.ts"

const tenantsByKey = new Map([
  ["north-key", "north"],
  ["south-key", "south"]
])

/** Serves the API on a free port, and points the test's HTTP client at it. */
const served = Effect.provide(
  HttpRouter.serve(routes(tenantsByKey), { disableLogger: true, disableListenLog: true }).pipe(
    Layer.merge(Layer.provide(HttpServer.layerTestClient, FetchHttpClient.layer)),
    Layer.provide(NodeHttpServer.layer(createServer, { host: "127.0.0.1", port: 0 }))
  )
)

const clientWith = (key: string) =>
  HttpApiClient.make(ShopApi, { transformClient: HttpClient.mapRequest(HttpClientRequest.bearerToken(key)) })

layer(ServerLayer, { timeout: "2 minutes" })("the API", (it) => {
  it.effect("sells the last teapot once", () =>
    Effect.gen(function* () {
      const north = yield* clientWith("north-key")
      const ada = yield* north.customers.create({ payload: { name: "Ada", email: "ada@example.com" } })
      const teapot = yield* north.products.create({ payload: { name: "Teapot", cents: 2999, stock: 1 } })
      const buy = north.orders.checkout({ payload: { customer: ada.id, items: [{ product: teapot.id, quantity: 1 }] } })

      const order = yield* buy

      expect((yield* Effect.flip(buy))._tag).toBe("OutOfStock")
      expect((yield* north.orders.list({ query: { customer: ada.id } })).items).toEqual([order])
    }).pipe(served, inShop)
  )

  it.effect("answers 404 to a checkout by an unknown customer", () =>
    Effect.gen(function* () {
      const product = yield* aProduct({ stock: 1 })

      const response = yield* HttpClientRequest.post("/checkout").pipe(
        HttpClientRequest.bearerToken("north-key"),
        HttpClientRequest.bodyJsonUnsafe({ customer: "0".repeat(24), items: [{ product: product.id, quantity: 1 }] }),
        HttpClient.execute
      )

      expect(response.status).toBe(404)
    }).pipe(served, inShop)
  )

  it.effect("shows each key its own tenant, and an unknown key nothing", () =>
    Effect.gen(function* () {
      const north = yield* clientWith("north-key")
      const south = yield* clientWith("south-key")
      const stranger = yield* clientWith("guess")

      yield* south.products.create({ payload: { name: "Tea", cents: 380, stock: 50 } })

      expect((yield* south.products.list({ query: {} })).items).toMatchObject([{ name: "Tea", tenant: "south" }])
      expect((yield* north.products.list({ query: {} })).items).toEqual([])
      expect((yield* Effect.flip(stranger.products.list({ query: {} })))._tag).toBe("UnknownKey")
    }).pipe(served, inShop)
  )
})
