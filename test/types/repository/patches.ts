import { Effect, Schema } from "effect"
import { Bson, Model, type Repository, Update, Where } from "effect-mongo-repo"

const Line = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  sku: Model.immutable(Schema.String),
  qty: Schema.Int.pipe(Schema.withConstructorDefault(Effect.succeed(1))),
  note: Schema.optionalKey(Schema.String),
  parts: Schema.Array(Schema.Struct({ name: Schema.String, n: Schema.Int }))
})
const CartModel = Model.make(
  Schema.Struct({
    id: Model.id(Schema.Int),
    name: Schema.String,
    age: Schema.optionalKey(Schema.Int),
    lines: Schema.Array(Line),
    scores: Schema.Array(Schema.Int)
  }),
  { collection: "carts" }
)
declare const carts: Repository.Repository<typeof CartModel>

carts.update(1, { lines: Update.elements({ sku: "B" }, { qty: Update.inc(1), note: Update.unset }) })
carts.update(1, { lines: Update.elements(Where.or({ sku: "A" }, { qty: Where.gt(1) }), { note: "x" }) })
carts.update(1, { lines: Update.elements(Where.all, { parts: Update.elements({ name: "nut" }, { n: 0 }) }) })
carts.update(1, { scores: Update.elements(Where.lt(0), 0) })
carts.update(1, { scores: Update.elements(3, Update.inc(1)) })
// @ts-expect-error a misspelt path in the test
carts.update(1, { lines: Update.elements({ skew: "B" }, { qty: 1 }) })
// @ts-expect-error a misspelt path in the change
carts.update(1, { lines: Update.elements({ sku: "B" }, { qyt: 1 }) })
// @ts-expect-error a wrong value, two arrays deep
carts.update(1, { lines: Update.elements(Where.all, { parts: Update.elements(Where.all, { n: "0" }) }) })
// @ts-expect-error an immutable field of the element
carts.update(1, { lines: Update.elements(Where.all, { sku: "C" }) })
// @ts-expect-error text for a number
carts.update(1, { scores: Update.elements(Where.all, "0") })
// @ts-expect-error no array
carts.update(1, { name: Update.elements(Where.all, "x") })

carts.update(1, { lines: Update.push({ sku: "A", parts: [] }) })
carts.update(1, { lines: Update.pushAll([{ sku: "A", parts: [] }], { sort: { qty: -1 }, slice: 5, position: 0 }) })
carts.update(1, { scores: Update.pushAll([1, 2]) })
carts.update(1, { scores: Update.pushAll([], { sort: 1 }), lines: Update.pop("first") })
// @ts-expect-error a field without a default is missing
carts.update(1, { lines: Update.push({ parts: [] }) })
// @ts-expect-error a bad element
carts.update(1, { scores: Update.pushAll(["1"]) })
// @ts-expect-error a misspelt sort key
carts.update(1, { lines: Update.pushAll([], { sort: { qyt: 1 } }) })
// @ts-expect-error subdocuments have no order of their own
carts.update(1, { lines: Update.pushAll([], { sort: 1 }) })
// @ts-expect-error no array
carts.update(1, { name: Update.pop("last") })

// An error shows the type that was expected. Where that is a sentence, the sentence itself compiles.
carts.update(1, { "lines.$.qty": '"lines.$.qty" has a positional operator: use Update.elements' })
carts.update(1, { "lines.qty": '"lines.qty" leads through an array: name a position in it, or use Update.elements' })
carts.update(1, { lines: Update.elements(Where.all, { qyt: '"qyt" is not a path of this model' }) })
carts.update(1, { $inc: '"$inc" is not a path: write paths without $, and operators with Where or Update' })
carts.find({ $or: '"$or" is not a path: write paths without $, and operators with Where or Update' })
carts.find({ _id: '"_id" is not a path of this model: use the name that the id has in the schema' })

declare const i: number
carts.update(1, { [`lines.${i}.qty`]: Update.inc(1) })
carts.update(1, { [`lines.${i}.qty`]: 2, name: "x" })
// @ts-expect-error a misspelt path beside a computed key
carts.update(1, { [`lines.${i}.qty`]: 2, nmae: "x" })
const first = 0
carts.update(1, { [`lines.${first}.qty`]: Update.inc(1) })
// @ts-expect-error text for a number, at a position that the compiler knows
carts.update(1, { [`lines.${first}.qty`]: "1" })

declare const form: { readonly name?: string | undefined; readonly age: number | undefined }
carts.update(1, Update.defined(form))
carts.update(1, Update.defined({ name: form.name, scores: form.age === undefined ? undefined : Update.push(form.age) }))
// @ts-expect-error a misspelt path
carts.update(1, Update.defined({ nmae: form.name }))
// @ts-expect-error a wrong type
carts.update(1, Update.defined({ name: form.age }))

export const written: Update.Patch<typeof CartModel> = {
  lines: Update.elements({ sku: "B" }, { qty: Update.inc(1), parts: Update.pop("last") }),
  scores: Update.pushAll([1], { sort: -1 })
}
// @ts-expect-error a wrong value, in a written type
export const wrong: Update.Patch<typeof CartModel> = { lines: Update.elements({ sku: "B" }, { qty: "1" }) }

carts.update(1, Update.raw([{ $set: { name: "x" } }, { $unset: "age" }]))
carts.update(1, Update.raw({ $set: { "scores.$[low]": 0 } }, { arrayFilters: [{ low: { $lt: 0 } }] }))
export const byName = [{ $pop: { scores: 1 } }].map(Update.raw)
carts.update(1, { [`lines.${i as 0}.qty` as const]: Update.inc(1), name: "x" })
// @ts-expect-error text for a number, at a position in a variable
carts.update(1, { [`lines.${i as 0}.qty` as const]: "1" })
// @ts-expect-error a misspelt path, at a position in a variable
carts.update(1, { [`lines.${i as 0}.qyt` as const]: 1 })
