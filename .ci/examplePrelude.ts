// What the examples in doc comments can use without declaring it. A reader does not see this file, so each name here must
// explain itself: `Orders` is the service of `OrderModel`, and `orders` is what `yield* Orders` gives.
import { Schema } from "effect"
import { Bson, Model, Repository } from "effect-mongo-repo"

export { Context, Effect, Layer, Schema, Stream } from "effect"
export { HttpApi, HttpApiEndpoint } from "effect/http-api"
export { PersistedQueue } from "effect/persistence"
export {
  Bson,
  Discovery,
  Hooks,
  Middleware,
  Migration,
  Model,
  Mongo,
  Pipeline,
  Policies,
  Populate,
  Repository,
  Spec,
  Tenancy,
  Transaction,
  Update,
  Where
} from "effect-mongo-repo"
export { Embedded } from "effect-mongo-repo/embedded"
export { Stores } from "effect-mongo-repo/persistence"
export { Remote, Rest } from "effect-mongo-repo/rest"
export { Contract, Factory, TestDatabase } from "effect-mongo-repo/testing"

export const User = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  email: Schema.String,
  name: Schema.String,
  visits: Schema.Int,
  manager: Schema.optionalKey(Model.ref(Bson.ObjectId, "users")),
  ...Model.softDelete
})
export const UserModel = Model.make(User, { collection: "users" })
export class Users extends Repository.Service<Users>()("app/Users", UserModel) {}

export const Order = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  customer: Model.ref(Bson.ObjectId, UserModel),
  status: Schema.Literals(["open", "paid", "shipped"]),
  total: Schema.Number,
  paid: Schema.Number,
  items: Schema.Array(Schema.Struct({ sku: Schema.String, price: Schema.Number, quantity: Schema.Int })),
  tags: Schema.Array(Schema.String),
  note: Schema.optionalKey(Schema.String),
  ...Model.timestamps,
  ...Model.version
})
export const OrderModel = Model.make(Order, { collection: "orders" })
export class Orders extends Repository.Service<Orders>()("app/Orders", OrderModel) {}

export declare const users: Users["Service"]
export declare const orders: Orders["Service"]
export declare const order: typeof Order.Type
export declare const id: string
