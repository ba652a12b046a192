import { type BigDecimal, Context, type DateTime, type Effect, Schema, type Scope, type Stream } from "effect"
import {
  Bson,
  type DatabaseError,
  Middleware,
  Model,
  Pipeline,
  Repository,
  type Validation,
  Where
} from "effect-mongo-repo"
import { type Equal, holds } from "../support.ts"

const UserId = Bson.ObjectId.pipe(Schema.brand("UserId"))
type UserId = typeof UserId.Type

class Order extends Schema.Class<Order>("Order")({
  id: Model.id(Schema.Int),
  user: UserId,
  price: Schema.BigDecimal,
  quantity: Schema.Int.pipe(Schema.brand("Quantity")),
  serial: Schema.BigInt,
  tip: Schema.optionalKey(Schema.Number),
  placed: Schema.DateTimeUtc,
  address: Schema.optionalKey(Schema.Struct({ city: Schema.String })),
  items: Schema.Array(Schema.Struct({ sku: Schema.String }))
}) {
  get isLarge(): boolean {
    return this.quantity > 9
  }
}
const User = Schema.Struct({ id: Model.id(UserId), name: Schema.String })
const OrderModel = Model.make(Order, { collection: "orders" })
const UserModel = Model.make(User, { collection: "users" })

class Viewer extends Context.Service<Viewer, string>()("Viewer") {}
class Forbidden extends Schema.TaggedError<Forbidden>()("Forbidden", {}) {}
class Guard extends Middleware.Service<Guard, { requires: Viewer; error: Forbidden }>()("Guard") {}
class Users extends Repository.Service<Users>()("Users", UserModel, { middleware: [Guard] }) {}

declare const orders: Repository.Repository<typeof OrderModel>
declare const users: Users["Service"]
const all = Pipeline.from(OrderModel)

const sliced = all.match({ "items.sku": "a" }).sort({ placed: -1 }).skip(1).limit(1)
holds<Equal<Pipeline.Row<typeof sliced>, Order>>()

const grouped = all.group("user", (rows) => ({
  spent: rows.sum("price"),
  units: rows.sum("quantity"),
  serials: rows.sum("serial"),
  meanSerial: rows.avg("serial"),
  meanTip: rows.avg("tip"),
  latest: rows.max("placed"),
  n: rows.count(),
  city: rows.first("address.city"),
  dates: rows.push("placed")
}))
holds<
  Equal<
    Pipeline.Row<typeof grouped>,
    {
      readonly key: UserId
      readonly spent: BigDecimal.BigDecimal
      readonly units: number
      readonly serials: bigint
      readonly meanSerial: BigDecimal.BigDecimal
      readonly meanTip: number | null
      readonly latest: DateTime.Utc
      readonly n: number
      readonly city: string | null
      readonly dates: ReadonlyArray<DateTime.Utc>
    }
  >
>()
grouped.match({ units: Where.gt(1), city: null }).sort({ spent: -1 })

const pairs = all.group({ user: "user", tip: "tip" }).sort({ "key.tip": 1 })
holds<Equal<Pipeline.Row<typeof pairs>["key"], { readonly user: UserId; readonly tip: number | null }>>()

const projected = all.project(["user", "tip"], (row) => ({
  city: row.field("address.city"),
  cost: row.multiply(row.field("price"), row.field("quantity")),
  more: row.add(row.field("tip"), 1),
  label: row.concat("to ", row.field("user")),
  source: "web"
}))
holds<
  Equal<
    Pipeline.Row<typeof projected>,
    {
      readonly user: UserId
      readonly tip?: number
      readonly city?: string
      readonly cost: BigDecimal.BigDecimal
      readonly more: number | null
      readonly label: string
      readonly source: string
    }
  >
>()

const added = all.addFields({ price: 1 })
holds<Equal<Pipeline.Row<typeof added>["price"], number>>()
holds<Equal<Extract<keyof Pipeline.Row<typeof added>, "isLarge" | "user">, "user">>()

const unwound = all.unwind("items")
const kept = all.unwind("items", { keepEmpty: true })
holds<Equal<Pipeline.Row<typeof unwound>["items"], { readonly sku: string }>>()
holds<Equal<Pipeline.Row<typeof kept>["items"], { readonly sku: string } | undefined>>()
unwound.group("items.sku")

const joined = all.lookup(Users, { local: "user", foreign: "id", as: "by" }, (found) => found.project(["name"]))
holds<Equal<Pipeline.Row<typeof joined>["by"], ReadonlyArray<{ readonly name: string }>>>()
joined.match({ "by.name": "Ada" })

// A lookup brings the service that it names, with the error and the requirement of that one's middleware.
const running = orders.aggregate(joined.count("n"))
holds<
  Equal<
    typeof running,
    Effect.Effect<Array<{ readonly n: number }>, Validation | DatabaseError | Forbidden, Users | Viewer>
  >
>()
const streaming = users.aggregateStream(Pipeline.from(UserModel).raw({ $sample: { size: 1 } }, Order))
holds<Equal<typeof streaming, Stream.Stream<Order, Validation | DatabaseError | Forbidden, Viewer>>>()

// @ts-expect-error the pipeline is for another model
users.aggregate(all)
// @ts-expect-error the group has no such field
grouped.match({ price: 1 })
// @ts-expect-error a count is no text
grouped.match({ n: "1" })
// @ts-expect-error the projection left it out
projected.sort({ placed: 1 })
// @ts-expect-error a getter is not stored
all.project(["isLarge"])
// @ts-expect-error no such path
all.group("usr")
// @ts-expect-error text has no sum
all.group(null, (rows) => ({ n: rows.sum("user") }))
// @ts-expect-error the path leads through an array
all.group(null, (rows) => ({ n: rows.first("items.sku") }))
// @ts-expect-error a field of a group is an accumulator
all.group(null, (rows) => ({ n: rows.field("tip") }))
// @ts-expect-error text is no operand of arithmetic, and never a path there
all.addFields((row) => ({ n: row.add("tip", 1) }))
// @ts-expect-error a number is no date
all.addFields((row) => ({ n: row.startOf("tip", "day") }))
// @ts-expect-error it is no array
all.unwind("address")
// @ts-expect-error users have no such path
all.lookup(Users, { local: "user", foreign: "user", as: "by" })

const watching = users.watch({ name: "Ada" }, { only: ["Created", "Updated"] })
type Seen = Stream.Success<Effect.Success<typeof watching>>
holds<Equal<Seen["value"], typeof User.Type>>()
holds<Equal<Seen["id"], UserId>>()
holds<Equal<Effect.Services<typeof watching>, Viewer | Scope.Scope>>()
holds<Equal<Effect.Error<typeof watching>, Validation | DatabaseError | Forbidden>>()

const everything = orders.watch()
holds<Equal<Stream.Success<Effect.Success<typeof everything>>, Repository.Change<typeof OrderModel>>>()
// @ts-expect-error no such path
orders.watch({ usr: "a" })

declare const stored: Where.Filter<typeof OrderModel>
all.match(stored)
orders.watch(stored)
