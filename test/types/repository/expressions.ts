import { type BigDecimal, type DateTime, type Effect, Schema } from "effect"
import { Bson, Model, Pipeline, type Repository, Update, Where } from "effect-mongo-repo"
import { same } from "../support.ts"

const Line = Schema.Struct({
  sku: Schema.String,
  price: Bson.Scaled(2),
  qty: Schema.Int,
  note: Schema.optionalKey(Schema.String)
})
class Order extends Schema.Class<Order>("Order")({
  id: Model.id(Bson.ObjectId.pipe(Schema.brand("OrderId"))),
  status: Schema.Literals(["open", "paid"]),
  total: Bson.Scaled(2),
  count: Schema.Int.pipe(Schema.brand("Count")),
  serial: Schema.BigInt,
  name: Schema.String,
  nick: Schema.optionalKey(Schema.String),
  bonus: Schema.OptionFromNullOr(Schema.Int),
  urgent: Schema.Boolean,
  placed: Schema.DateTimeUtc,
  due: Schema.NullOr(Schema.Date),
  lines: Schema.Array(Line),
  tags: Schema.optionalKey(Schema.Array(Schema.String)),
  scores: Schema.ReadonlySet(Schema.Number)
}) {}
const OrderModel = Model.make(Order, { collection: "orders" })
const UserModel = Model.make(Schema.Struct({ id: Model.id(Schema.Int), age: Schema.Int }), { collection: "users" })
declare const orders: Repository.Repository<typeof OrderModel>
declare const row: Pipeline.Expressions<typeof OrderModel>
type Money = BigDecimal.BigDecimal

const paid = row.eq(row.field("status"), "paid")
const computed = Pipeline.from(OrderModel).project([], {
  paid,
  label: row.cond(paid, "done", "due"),
  either: row.cond(paid, row.field("name"), 0),
  revenue: row.cond(paid, row.field("total"), 0),
  maybe: row.cond(paid, row.field("nick"), null),
  nick: row.ifNull("nick", ""),
  bonus: row.ifNull("bonus", 0),
  tags: row.ifNull("tags", []),
  rest: row.mod(row.field("serial"), 2n),
  rounded: row.round("total", 1),
  whole: row.floor("bonus"),
  lower: row.lower("nick"),
  initial: row.substring("name", 0, 1),
  words: row.split("name", " "),
  month: row.datePart("placed", "month"),
  later: row.dateAdd("placed", 1, "day"),
  late: row.dateDiff("due", new Date(), "day"),
  costs: row.map("lines", (line) => row.multiply(line.field("price"), line.field("qty"))),
  notes: row.map("lines", (line) => line.field("note")),
  pairs: row.map("lines", (line) => ({ sku: line.field("sku"), large: row.gt(line.field("qty"), 9) })),
  long: row.filter("tags", (tag) => row.gt(row.length(tag), 3)),
  first: row.at("lines", 0),
  two: row.slice("lines", 0, 2),
  sum: row.sumOf(row.map("lines", (line) => line.field("price"))),
  best: row.maxOf("scores"),
  known: row.includes(["a", "b"], row.field("name"))
})
type Computed = Pipeline.Row<typeof computed>
same<Computed["paid" | "known"], boolean>()
same<Computed["label"], "done" | "due">()
same<Computed["either"], string | 0>()
same<Computed["revenue" | "rounded" | "sum"], Money>()
same<Pick<Computed, "maybe">, { readonly maybe?: string | null }>()
same<Computed["nick" | "initial"], string>()
same<Computed["bonus" | "month"], number>()
same<Computed["tags"][number], string>()
same<Computed["rest"], bigint | null>()
same<Computed["whole"], number | null>()
same<Computed["lower"], string | null>()
same<Computed["words"], ReadonlyArray<string>>()
same<Computed["later"], DateTime.Utc>()
same<Computed["late"], number | null>()
same<Computed["costs"], ReadonlyArray<Money>>()
same<Computed["notes"], ReadonlyArray<string | null>>()
same<Computed["pairs"][number], { readonly sku: string; readonly large: boolean }>()
same<Computed["long"], ReadonlyArray<string> | null>()
same<Computed["first"], typeof Line.Type | null>()
same<Computed["two"], ReadonlyArray<typeof Line.Type>>()
same<Computed["best"], number | null>()
computed.match({ label: "due", "first.sku": "a" }).unwind("pairs").sort({ "pairs.sku": 1 })

const conditional = Pipeline.from(OrderModel).group(null, (rows) => ({
  revenue: rows.sum(rows.cond(rows.field("urgent"), rows.field("total"), 0)),
  urgent: rows.sum(rows.cond(rows.field("urgent"), 1, 0))
}))
same<Pipeline.Row<typeof conditional>, { readonly key: null; readonly revenue: Money; readonly urgent: number }>()

row.lt(row.field("total"), row.field("count"))
row.gte(row.field("placed"), row.field("due"))
row.eq(row.field("id"), "65f1c0ffee0000000000abcd")
row.eq(row.field("count"), 3)
row.ne(row.field("bonus"), null)
row.and(paid, row.not("urgent"), row.field("urgent"))

// An error shows the type that was expected. Where that is a sentence, the sentence itself compiles.
type Expected<F> = F extends (...operands: infer Operands) => unknown ? Operands : never
type Text = ReturnType<typeof row.lower<"name">>
same<Expected<typeof row.gt<Text, number>>[1], "This needs text">()
same<Expected<typeof row.abs<"name">>[0], "This needs a number">()
same<Expected<typeof row.sumOf<"lines">>[0], "This needs an array of numbers">()
same<Expected<typeof row.cond<Text, 1, 2>>[0], "This needs a boolean">()
// @ts-expect-error a number against text
row.eq(row.field("name"), 1)
// @ts-expect-error text against a number
row.gt(row.field("count"), "1")
// @ts-expect-error a misspelt literal
row.eq(row.field("status"), "payed")
// @ts-expect-error undefined is no value
row.eq(row.field("nick"), undefined)
// @ts-expect-error text is no test
row.and(paid, row.field("name"))
// @ts-expect-error a misspelt path of the element
row.map("lines", (line) => line.field("prise"))
// @ts-expect-error no array
row.filter("name", () => paid)
// @ts-expect-error no test
row.filter("lines", (line) => line.field("qty"))
// @ts-expect-error the elements are numbers
row.includes("scores", "1")
// @ts-expect-error no such unit
row.datePart("placed", "week")

const urgent = Where.expr(OrderModel, (order) => order.field("urgent"))
orders.find(urgent)
orders.deleteMany(Where.and({ status: "open" }, Where.not(urgent)))
export const kept: Where.Filter<typeof OrderModel> = urgent
computed.match(Where.expr(computed, (rows) => rows.gt(rows.field("sum"), rows.field("revenue"))))
// @ts-expect-error no test
Where.expr(OrderModel, (order) => order.field("total"))
// @ts-expect-error for another model
orders.find(Where.expr(UserModel, (user) => user.gt(user.field("age"), 1)))
// @ts-expect-error a whole filter, not a condition on a field
orders.find({ name: urgent })

const half = Update.compute(OrderModel, (order) => order.divide(order.field("count"), 2))
const state = Update.compute(OrderModel, (order) => order.cond(paid, "open", "paid"))
orders.update(Order.fields.id.make(""), { count: half, bonus: half, status: state, name: state })
orders.updateMany(urgent, { lines: Update.elements(Where.all, { qty: half }) })
export const patch: Update.Patch<typeof OrderModel> = { count: half }
orders.updateMany(urgent, { lines: Update.compute(OrderModel, (order) => order.slice("lines", 1)) })
// @ts-expect-error a number for text
orders.updateMany(urgent, { name: half })
// @ts-expect-error a number for money
orders.updateMany(urgent, { total: half })
// @ts-expect-error any text for a literal
orders.updateMany(urgent, { status: Update.compute(OrderModel, (order) => order.field("name")) })

// @ts-expect-error two constants: the path lacks its row.field
row.eq("status", "paid")
// @ts-expect-error likewise
row.gt("count", 5)
// @ts-expect-error no such array
row.field("tag.0")

const collected = Pipeline.from(OrderModel)
  .addFields({ firstQty: row.field("lines.0.qty"), who: { name: row.field("name") } })
  .group(null, (rows) => ({ all: rows.push({ name: rows.field("who.name"), qty: rows.field("firstQty") }) }))
const pushed = orders.aggregate(collected)
same<Effect.Success<typeof pushed>[number]["all"][number], { readonly name: string; readonly qty?: number }>()
