// What the server and its clients share: the model and the description of the API.
import { Effect, Schema } from "effect"
import { HttpApi, OpenApi } from "effect/http-api"
import { Bson, Model } from "effect-mongo-repo"
import { Rest } from "effect-mongo-repo/rest"

const Count = Schema.Int.check(Schema.isBetween({ minimum: 0, maximum: 1_000_000 }))

export class Product extends Schema.Class<Product>("Product")({
  id: Model.id(Bson.ObjectId),
  sku: Model.immutable(Schema.String.check(Schema.isPattern(/^[A-Z0-9-]{1,20}$/u))),
  name: Schema.NonEmptyString,
  price: Schema.Finite.check(Schema.isGreaterThanOrEqualTo(0)),
  stock: Count.pipe(Schema.withConstructorDefault(Effect.succeed(0))),
  tags: Schema.Array(Schema.NonEmptyString).pipe(Schema.withConstructorDefault(Effect.succeed([]))),
  description: Schema.optionalKey(Schema.String),
  size: Schema.optionalKey(Schema.Struct({ width: Count, height: Count })),
  cost: Schema.optionalKey(Model.hidden(Schema.Finite)), // what the shop pays: never sent, never accepted
  ...Model.timestamps,
  ...Model.version
}) {}

export const ProductModel = Model.make(Product, {
  collection: "products",
  indexes: [{ keys: { sku: 1 }, unique: true }, { keys: { price: 1, id: 1 } }]
})

export const ProductsApi = Rest.group("products", ProductModel, {
  filterBy: ["name", "price", "tags"],
  sortBy: ["name", "price", "createdAt"]
})

export const ShopApi = HttpApi.make("shop").add(ProductsApi).annotate(OpenApi.Title, "Shop")
