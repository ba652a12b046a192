import { type BigDecimal, type DateTime, Effect, Option, Schema } from "effect"
import {
  Bson,
  type Conflict,
  type DatabaseError,
  Model,
  type NotFound,
  Repository,
  Update,
  type Validation,
  Where
} from "effect-mongo-repo"
import { failsWith, same } from "../support.ts"

const OrderId = Bson.ObjectId.pipe(Schema.brand("OrderId"))
const Positive = Schema.Int.check(Schema.isGreaterThan(0)).pipe(Schema.brand("Positive"))

class Address extends Schema.Class<Address>("Address")({
  city: Schema.String,
  country: Schema.String.pipe(Schema.withConstructorDefault(Effect.succeed("NO")))
}) {
  get label() {
    return this.city
  }
}

class Order extends Schema.Class<Order>("Order")({
  id: Model.id(OrderId),
  code: Model.immutable(Schema.String).pipe(Schema.brand("Code")),
  origin: Schema.optional(Model.immutable(Schema.Struct({ shop: Schema.String }))),
  status: Schema.Literals(["new", "paid"]),
  total: Positive,
  price: Schema.BigDecimal,
  paid: Schema.Boolean,
  note: Schema.optionalKey(Schema.String),
  coupon: Schema.NullOr(Schema.String).pipe(Bson.storedAs("c")),
  rating: Schema.OptionFromNullOr(Schema.Int),
  address: Address,
  tags: Schema.Array(Schema.String),
  items: Schema.Array(Schema.Struct({ sku: Schema.String, quantity: Schema.Int })),
  labels: Schema.Record(Schema.String, Schema.Int),
  extra: Schema.Unknown,
  ...Model.timestamps,
  ...Model.version
}) {
  get summary() {
    return this.code
  }
}

const OrderModel = Model.make(Order, {
  collection: "orders",
  indexes: [{ keys: { "address.city": 1, "items.sku": -1 } }]
})
// @ts-expect-error an index on an unknown path
Model.make(Order, { collection: "orders", indexes: [{ keys: { "address.town": 1 } }] })

class Orders extends Repository.Service<Orders>()("Orders", OrderModel, {
  extend: (orders) => ({ paid: () => orders.find({ status: "paid" }) })
}) {}

declare const orders: Orders["Service"]
declare const id: typeof OrderId.Type
declare const order: Order
declare const input: Model.Input<typeof OrderModel>
declare const price: BigDecimal.BigDecimal
declare const time: DateTime.Utc
declare const maybe: string | undefined

// Each method lists exactly what it can fail with.
type Read = Validation | DatabaseError
type Write = Conflict | Read
failsWith<Write>()(orders.create(input))
failsWith<Write>()(orders.createMany([input]))
failsWith<NotFound | DatabaseError>()(orders.findById(id))
failsWith<NotFound | Read>()(orders.findOne({ paid: true }))
failsWith<Read>()(orders.find())
failsWith<Read>()(orders.page())
failsWith<Read>()(orders.count())
failsWith<Read>()(orders.exists({ paid: true }))
failsWith<Read>()(orders.distinct("tags"))
failsWith<Read>()(orders.explain())
failsWith<NotFound | Write>()(orders.update(id, { paid: true }))
failsWith<NotFound | Write>()(orders.updateOne({ paid: false }, { paid: true }))
failsWith<Write>()(orders.updateMany(Where.all, { paid: true }))
failsWith<Write>()(orders.upsert({ paid: true }, { create: input, update: {} }))
failsWith<NotFound | Write>()(orders.save(order))
failsWith<Write>()(orders.saveMany([order]))
failsWith<Write>()(orders.bulk([{ delete: id }, { update: id, patch: { total: Update.inc(1) } }]))
failsWith<NotFound | Write>()(orders.modify(id, (each) => ({ ...each, paid: true })))
failsWith<NotFound | Write | "own">()(orders.modify(id, () => Effect.fail("own" as const)))
failsWith<NotFound | DatabaseError>()(orders.delete(id))
failsWith<NotFound | Read>()(orders.deleteOne({ paid: true }))
failsWith<Read>()(orders.deleteMany({ paid: true }))
failsWith<Read>()(orders.paid())
same<Effect.Success<ReturnType<typeof orders.findById>>, Order>()
same<Model.Id<typeof OrderModel>, typeof OrderId.Type>()

// Inputs
orders.create({ ...input, id, address: { city: "Oslo" } })
orders.save({ ...order, address: { ...order.address, city: "Bergen" } })
// @ts-expect-error the repository sets the version
orders.create({ ...input, version: 1 })
// @ts-expect-error an unknown key
orders.create({ ...input, nmae: "x" })
// @ts-expect-error a required field is missing
orders.create({ status: "new" })
// @ts-expect-error an id without its brand
orders.findById("x")
// @ts-expect-error the model has no soft delete
orders.restore(id)
// @ts-expect-error the model is no union
orders.variant("new")

// Filters
orders.find({
  status: Where.in(["new", "paid"]),
  total: Where.gt(0),
  "address.city": Where.startsWith("O"),
  coupon: null
})
orders.find({
  tags: "a",
  "items.sku": "A",
  "items.0.quantity": Where.between(1, 2),
  "labels.any": 1,
  "extra.a.b": Where.gte(1)
})
orders.find({
  tags: Where.and(Where.contains("a"), Where.size(2), Where.containsAll(["a"]), Where.elemMatch(Where.gt("a")))
})
orders.find({ items: Where.elemMatch(Where.or({ sku: "A" }, { quantity: Where.lt(2) })), note: Where.exists(false) })
orders.find({ price: Where.lte(price), createdAt: Where.lt(time), rating: Option.none(), address: order.address })
orders.find({ rating: Where.gt(3), total: Where.not(Where.or(Where.lt(1), Where.gt(9))), note: Where.regex(/a/) })
orders.find(Where.or({ status: "paid" }, Where.and({ paid: true }, Where.not({ note: "x" })), Where.raw({ a: 1 })))
orders.find(Where.or(...["a", "b"].map((note) => ({ note }))), { sort: { "address.city": 1 }, limit: 1 })
const kept = Where.or({ status: "paid" }, { total: Where.gt(1) })
orders.count(kept)
const written: Where.Filter<typeof OrderModel> = Where.or({ status: "paid" }, { "address.city": Where.ne("Oslo") })
orders.count(written)
declare const parameter: Where.Filter<typeof OrderModel>
declare const patching: Update.Patch<typeof OrderModel>
orders.updateMany(Where.and(parameter, { paid: true }), patching)
orders.find(Where.not(parameter))
orders.count(Where.and(written, { paid: true }))
// @ts-expect-error a misspelt path in a written type
export const misspelt: Where.Filter<typeof OrderModel> = { stauts: "paid" }
// @ts-expect-error a wrong value in a written type
export const wrong: Where.Filter<typeof OrderModel> = { total: "1" }
// @ts-expect-error a misspelt path
orders.deleteMany({ onwer: "a" })
// @ts-expect-error beside a right one, in a group
orders.deleteMany(Where.or({ paid: true }, { paid: false, onwer: "a" }))
// @ts-expect-error in an element match
orders.find({ items: Where.elemMatch({ sku: "A", skew: 1 }) })
const keptWrong = { paid: true, onwer: "a" }
// @ts-expect-error in a const
orders.deleteMany(keptWrong)
const keptGroup = Where.not(Where.and(keptWrong))
// @ts-expect-error in a group in a const
orders.deleteMany(keptGroup)
// @ts-expect-error undefined
orders.deleteMany({ note: undefined })
// @ts-expect-error perhaps undefined
orders.deleteMany({ note: maybe })
// @ts-expect-error undefined in a list
orders.deleteMany({ note: Where.in([undefined]) })
// @ts-expect-error no filter
orders.deleteMany()
// @ts-expect-error outside the literals
orders.find({ status: Where.in(["lost"]) })
// @ts-expect-error a getter is not stored
orders.find({ summary: "x" })
// @ts-expect-error nor is a nested one
orders.find({ "address.label": "x" })
// @ts-expect-error a stored name
orders.find({ c: "x" })
// @ts-expect-error a range of another type
orders.find({ total: Where.gt("1") })
// @ts-expect-error a boolean has no range
orders.find({ paid: Where.gt(true) })
// @ts-expect-error text conditions need text
orders.find({ total: Where.startsWith("1") })
// @ts-expect-error array conditions need an array
orders.find({ note: Where.size(1) })
// @ts-expect-error an object is no operator
orders.find({ note: { $ne: null } })
// @ts-expect-error an update is no condition
orders.find({ total: Update.inc(1) })
// @ts-expect-error a condition is no filter
orders.find(Where.gt(1))
// @ts-expect-error a sort on an unknown path
orders.find({}, { sort: { nope: 1 } })

// Patches
orders.update(id, {
  status: "paid",
  tags: Update.push("a", "b"),
  note: Update.unset,
  total: Update.inc(-1),
  price: Update.mul(price)
})
orders.update(id, {
  "address.city": Update.set("Oslo"),
  "items.0.quantity": Update.max(2),
  "labels.a": Update.unset,
  rating: Update.unset
})
orders.update(id, {
  items: Update.pull({ quantity: Where.lte(0) }),
  tags: Update.pull("a", Where.startsWith("b")),
  coupon: null
})
orders.update(
  id,
  { items: Update.addToSet({ sku: "A", quantity: 1 }), address: { city: "Oslo", country: "NO" } },
  { version: 1 }
)
orders.update(id, Update.raw({ $pop: { items: 1 } }))
const patch: Update.Patch<typeof OrderModel> = { status: "paid", total: Update.inc(1) }
orders.update(id, patch)
// @ts-expect-error immutable, in a written type
export const fixed: Update.Patch<typeof OrderModel> = { code: order.code }
// @ts-expect-error outside the literals
orders.update(id, { status: "lost" })
// @ts-expect-error a bad element
orders.update(id, { tags: Update.push(1) })
// @ts-expect-error a misspelt path in a pull
orders.update(id, { items: Update.pull({ skew: "A" }) })
// @ts-expect-error a required field
orders.update(id, { status: Update.unset })
// @ts-expect-error immutable, under a brand
orders.update(id, { code: order.code })
// @ts-expect-error inside an immutable subdocument
orders.update(id, { "origin.shop": "x" })
// @ts-expect-error the id
orders.update(id, { id })
// @ts-expect-error the version
orders.update(id, { version: Update.inc(1) })
// @ts-expect-error text is no number
orders.update(id, { note: Update.inc(1) })
// @ts-expect-error through an array without a position
orders.update(id, { "items.sku": "A" })
// @ts-expect-error undefined
orders.update(id, { note: undefined })
// @ts-expect-error a condition is no update
orders.update(id, { total: Where.gt(1) })
const keptPatch = { paid: true, piad: true }
// @ts-expect-error in a const
orders.update(id, keptPatch)

// Recursive models and unions
interface Tree {
  readonly name: string
  readonly children: ReadonlyArray<Tree>
}
const Tree: Schema.Codec<Tree> = Schema.Struct({
  name: Schema.String,
  children: Schema.Array(Schema.suspend(() => Tree))
})
const Id = { id: Model.id(Schema.String) }
const Shape = Schema.Union([
  Schema.TaggedStruct("Leaf", { ...Id, size: Schema.Int }),
  Schema.TaggedStruct("Wood", { ...Id, tree: Tree })
])
declare const shapes: Repository.Repository<Model.Model<typeof Shape>>
shapes.find({ "tree.children.children.children.children.children.children.name": "x", size: 1 })
// @ts-expect-error paths of filters are typed at any depth
shapes.find({ "tree.children.children.children.children.children.children.nmae": "x" })
// @ts-expect-error a string id is not generated
shapes.create({ _tag: "Leaf", size: 1 })
shapes.variant("Leaf").create({ id: "a", size: 1 })
// @ts-expect-error a field of another variant
shapes.variant("Leaf").find({ "tree.name": "x" })
// @ts-expect-error an unknown variant
shapes.variant("Bush")
