import { BigDecimal, Effect, Schema } from "effect"
import { Bson, Model } from "effect-mongo-repo"

export const byDefault = <A>(value: A) => Schema.withConstructorDefault<any>(Effect.succeed(value))

export class Address extends Schema.Class<Address>("Address")({
  city: Schema.String.pipe(Bson.storedAs("town")),
  country: Schema.String.pipe(byDefault("NO")),
  floor: Schema.optionalKey(Schema.Int)
}) {}

export const Item = Schema.Struct({
  sku: Schema.NonEmptyString.pipe(Bson.storedAs("s")),
  quantity: Schema.Int.check(Schema.isGreaterThan(0)).pipe(byDefault(1))
})

export class Order extends Schema.Class<Order>("Order")({
  id: Model.id(Bson.ObjectId),
  code: Model.immutable(Schema.String).pipe(Bson.storedAs("order_code")),
  email: Schema.String.check(Schema.isPattern(/^\S+@\S+$/)).pipe(byDefault("a@example.com")),
  status: Schema.Literals(["new", "paid", "shipped"]).pipe(byDefault("new")),
  balance: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)).pipe(byDefault(5), Bson.storedAs("bal")),
  price: Schema.BigDecimal.pipe(byDefault(BigDecimal.fromStringUnsafe("1"))),
  note: Schema.optional(Schema.String),
  coupon: Schema.NullOr(Schema.String).pipe(byDefault(null)),
  address: Address.pipe(byDefault({ city: "Oslo" }), Bson.storedAs("addr")),
  billing: Schema.optionalKey(Schema.NullOr(Address)),
  origin: Schema.optionalKey(Model.immutable(Schema.Struct({ shop: Schema.String }))),
  tags: Schema.Array(Schema.NonEmptyString).check(Schema.isMaxLength(3)).pipe(byDefault([])),
  items: Schema.Array(Item).pipe(byDefault([])),
  labels: Schema.Record(Schema.String, Schema.String).pipe(byDefault({})),
  extra: Schema.optionalKey(Schema.Unknown),
  due: Schema.optionalKey(Schema.Date),
  ...Model.timestamps,
  ...Model.version
}) {
  get isPaid() {
    return this.status !== "new"
  }
}

export const OrderModel = Model.make(Order, {
  collection: "orders",
  indexes: [
    { keys: { code: 1 }, unique: true },
    { keys: { balance: 1 } },
    { keys: { "address.city": 1 } },
    { keys: { "items.sku": 1 } },
    { keys: { tags: 1 } }
  ]
})

/** The paths of a Validation's issues, dotted. */
export const pathsOf = (error: any) =>
  error._tag === "Validation" ? error.issues.map(({ path }: any) => path.join(".")) : error

export const refusedAt = (effect: Effect.Effect<unknown, unknown, any>) => Effect.map(Effect.flip(effect), pathsOf)
