// A small shop over HTTP. Run it with `npm run example:rest`, and open /docs.
import { createServer } from "node:http"
import { NodeHttpServer, NodeRuntime } from "@effect/platform-node"
import { Config, Layer } from "effect"
import { HttpRouter, HttpServerResponse } from "effect/http"
import { HttpApiBuilder, HttpApiSwagger } from "effect/http-api"
import { Repository } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"
import { scratchDatabase } from "../scratchDatabase.ts"
import { ProductModel, ShopApi } from "./shop.ts"

class Products extends Repository.Service<Products>()("shop/Products", ProductModel) {}

const stock = Products.use((products) =>
  products.createMany([
    { sku: "TEA-1", name: "Green tea", price: 4.5, stock: 40, tags: ["drink"], cost: 1.8 },
    { sku: "COF-1", name: "Coffee beans", price: 12, stock: 15, tags: ["drink"], cost: 7 },
    { sku: "MUG-1", name: "Mug", price: 9, stock: 3, size: { width: 80, height: 95 }, cost: 2.5 }
  ])
)

const routes = Layer.mergeAll(
  HttpApiBuilder.layer(ShopApi, { openapiPath: "/openapi.json" }),
  HttpApiSwagger.layer(ShopApi, { path: "/docs" }),
  HttpRouter.add("GET", "/", HttpServerResponse.redirect("/docs"))
).pipe(Layer.provide(Rest.layer(ShopApi, "products", Products)))

const server = NodeHttpServer.layerConfig(createServer, {
  host: Config.succeed("127.0.0.1"),
  port: Config.Port("PORT").pipe(Config.withDefault(3000))
})

HttpRouter.serve(routes).pipe(
  Layer.provide(server),
  Layer.provide(Layer.effectDiscard(stock)),
  Layer.provide(Products.layer),
  Layer.provide(scratchDatabase("shop")),
  Layer.launch,
  NodeRuntime.runMain
)
