// What the shop stores. This module starts nothing, so `mongo-repo --models` can load it.
import { Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"

export const CustomerId = Bson.ObjectId.pipe(Schema.brand("CustomerId"))
export const ProductId = Bson.ObjectId.pipe(Schema.brand("ProductId"))
export const CategoryId = Bson.ObjectId.pipe(Schema.brand("CategoryId"))
export const OrderId = Bson.ObjectId.pipe(Schema.brand("OrderId"))

const Cents = Schema.Int.check(Schema.isGreaterThanOrEqualTo(0))
export const Quantity = Schema.Int.check(Schema.isGreaterThan(0))

export class Customer extends Schema.Class<Customer>("Customer")({
  id: Model.id(CustomerId),
  tenant: Model.tenant(Schema.String),
  email: Model.immutable(Schema.NonEmptyString),
  name: Schema.NonEmptyString
}) {}

export const CustomerModel = Model.make(Customer, {
  collection: "customers",
  indexes: [{ keys: { email: 1 }, unique: true }]
})

export class Product extends Schema.Class<Product>("Product")({
  id: Model.id(ProductId),
  tenant: Model.tenant(Schema.String),
  name: Schema.NonEmptyString,
  cents: Cents,
  // No write can break this check, which is all that keeps the shop from overselling.
  stock: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)),
  ...Model.version
}) {}

export const ProductModel = Model.make(Product, {
  collection: "products",
  indexes: [{ keys: { name: 1 }, unique: true }],
  validator: true,
  // The first release stored a price as text, such as "4.50".
  upgrades: [({ price, ...product }) => ({ ...product, cents: Math.round(Number(price) * 100) })]
})

export class Category extends Schema.Class<Category>("Category")({
  id: Model.id(CategoryId),
  tenant: Model.tenant(Schema.String),
  name: Schema.NonEmptyString,
  parent: Schema.NullOr(CategoryId),
  ...Model.softDelete
}) {}

export const CategoryModel = Model.make(Category, { collection: "categories", indexes: [{ keys: { parent: 1 } }] })

export class Order extends Schema.Class<Order>("Order")({
  id: Model.id(OrderId),
  tenant: Model.tenant(Schema.String),
  customer: Model.ref(CustomerId, CustomerModel),
  lines: Schema.NonEmptyArray(
    Schema.Struct({ product: Model.ref(ProductId, ProductModel), quantity: Quantity, cents: Cents })
  ),
  tags: Schema.Array(Schema.String).pipe(Bson.orElse([])),
  ...Model.timestamps
}) {}

export const OrderModel = Model.make(Order, {
  collection: "orders",
  indexes: [{ keys: { tenant: 1, createdAt: -1, id: -1 } }]
})
