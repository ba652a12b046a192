import { type Effect, Schema } from "effect"
import { Bson, Model, type Repository, Spec, Where } from "effect-mongo-repo"
import { same } from "../support.ts"

declare const result: <A, E, R>(effect: Effect.Effect<A, E, R>) => A

const Order = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  total: Schema.BigDecimal,
  note: Schema.optionalKey(Schema.String),
  address: Schema.NullOr(Schema.Struct({ city: Schema.String, zip: Schema.String })),
  items: Schema.Array(Schema.Struct({ sku: Schema.String, quantity: Schema.Int })),
  tags: Schema.Array(Schema.Literals(["gift", "rush"]))
})
declare const orders: Repository.Repository<Model.Model<typeof Order>>

const rows = result(orders.find({}, { select: ["note", "address.city", "items.sku"] }))
same<
  (typeof rows)[number],
  {
    readonly id: string
    readonly address: { readonly city: string } | null
    readonly items: ReadonlyArray<{ readonly sku: string }>
    readonly note?: string
  }
>()

class Summary extends Schema.Class<Summary>("Summary")({ total: Schema.BigDecimal }) {}
const page = result(orders.page({}, { select: Summary }))
same<typeof page, Repository.Page<Summary>>()

const tags = result(orders.distinct("tags"))
same<typeof tags, Array<"gift" | "rush">>()

// @ts-expect-error an unknown path
orders.find({}, { select: ["address.town"] })
// @ts-expect-error likewise
orders.page({}, { sort: { totl: 1 } })
// @ts-expect-error a page has an offset
orders.page({}, { skip: 1 })

// A filter can be left out, kept in a variable, or chosen by a condition.
type Filter = Where.Filter<Model.Model<typeof Order>>
declare const filter: Filter
declare const perhaps: Filter | undefined
declare const note: string | undefined
const chosen = note ? { note } : {}
const everything = orders.find()
const alike = [
  orders.find(filter),
  orders.find(perhaps, { limit: 1 }),
  orders.find(undefined, { limit: 1 }),
  orders.find(chosen),
  orders.find(note ? { note } : Where.all),
  orders.find(note ? { note } : undefined)
]
same<typeof alike, Array<typeof everything>>()
orders.stream(perhaps)
orders.page(perhaps, { limit: 1 })
orders.count(perhaps)
orders.distinct("tags", perhaps)
orders.explain(perhaps)
Spec.make(orders.model, { where: filter })
Spec.make(orders.model, { where: chosen })
// @ts-expect-error a misspelt key in one branch
orders.find(note ? { nte: note } : Where.all)
// @ts-expect-error only a read of all documents takes no filter
orders.findOne(perhaps)
// @ts-expect-error not a filter
orders.count(1)

// The tag of a union is always selected, whatever its name.
const id = Model.id(Schema.String)
const Shape = Schema.Union([
  Schema.Struct({ id, kind: Schema.Literal("circle"), name: Schema.String, radius: Schema.Number }),
  Schema.Struct({ id, kind: Schema.tag("square").pipe(Bson.storedAs("k")), name: Schema.String, side: Schema.Number })
])
declare const shapes: Repository.Repository<Model.Model<typeof Shape>>
const shape = result(shapes.findOne({}, { select: ["radius"] }))
same<
  typeof shape,
  | { readonly id: string; readonly kind: "circle"; readonly radius: number }
  | { readonly id: string; readonly kind: "square" }
>()
