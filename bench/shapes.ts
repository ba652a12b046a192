// The documents that are measured, each declared once for every contender.
import { Schema } from "effect"
import { ObjectId } from "mongodb"
import mongoose from "mongoose"
import { schema, types } from "papr"
import { Bson, Model } from "../dist/node/index.js"

export type Doc = Record<string, unknown>

export interface Shape {
  readonly name: string
  readonly schema: Schema.Top
  readonly mongoose: mongoose.SchemaDefinition
  readonly papr: ReturnType<typeof schema>
  /** The fields of document `n`, less its id. */
  readonly fields: (n: number) => Doc
}

export const idOf = (n: number): ObjectId => new ObjectId(n.toString(16).padStart(24, "0"))

const id = Model.id(Bson.ObjectId)
const Count = Schema.Int.check(Schema.isGreaterThanOrEqualTo(0))
const Amount = Schema.Finite.check(Schema.isGreaterThanOrEqualTo(0))
const required = { required: true } as const
const text = { type: String, required: true }
const amount = { type: Number, required: true, min: 0 }
const sub = (definition: mongoose.SchemaDefinition) => new mongoose.Schema(definition, { _id: false })
const day = (n: number) => new Date(Date.UTC(2024, 0, 1) + n * 60_000)
const times = <A>(length: number, make: (n: number) => A) => Array.from({ length }, (_, n) => make(n))

export const flat: Shape = {
  name: "flat",
  schema: Schema.Struct({ id, name: Schema.NonEmptyString, age: Count, active: Schema.Boolean }),
  mongoose: { name: text, age: amount, active: { type: Boolean, required: true } },
  papr: schema({ name: types.string(required), age: types.number(required), active: types.boolean(required) }),
  fields: (n) => ({ name: `user ${n}`, age: n % 90, active: n % 2 === 0 })
}

const statuses = ["new", "paid", "shipped", "cancelled"] as const

class Order extends Schema.Class<Order>("Order")({
  id,
  number: Count,
  customer: Schema.NonEmptyString,
  email: Schema.String.check(Schema.isPattern(/^[^@]+@[^@]+$/)),
  status: Schema.Literals(statuses),
  currency: Schema.String,
  total: Amount,
  gift: Schema.Boolean,
  note: Schema.String,
  placedAt: Schema.Date,
  address: Schema.Struct({ street: Schema.String, city: Schema.String, zip: Schema.String }),
  tags: Schema.Array(Schema.String),
  items: Schema.Array(Schema.Struct({ sku: Schema.NonEmptyString, quantity: Count, price: Amount }))
}) {}

export const order: Shape = {
  name: "order",
  schema: Order,
  mongoose: {
    number: amount,
    customer: text,
    email: { ...text, match: /^[^@]+@[^@]+$/ },
    status: { ...text, enum: statuses },
    currency: text,
    total: amount,
    gift: { type: Boolean, required: true },
    note: text,
    placedAt: { type: Date, required: true },
    address: sub({ street: text, city: text, zip: text }),
    tags: [String],
    items: [sub({ sku: text, quantity: amount, price: amount })]
  },
  papr: schema({
    number: types.number(required),
    customer: types.string(required),
    email: types.string(required),
    status: types.enum([...statuses], required),
    currency: types.string(required),
    total: types.number(required),
    gift: types.boolean(required),
    note: types.string(required),
    placedAt: types.date(required),
    address: types.object({ street: types.string(), city: types.string(), zip: types.string() }, required),
    tags: types.array(types.string(), required),
    items: types.array(types.object({ sku: types.string(), quantity: types.number(), price: types.number() }), required)
  }),
  fields: (n) => ({
    number: n,
    customer: `Customer ${n}`,
    email: `customer${n}@example.com`,
    status: statuses[n % 4],
    currency: "EUR",
    total: 10.5 + (n % 500),
    gift: n % 7 === 0,
    note: "Leave it with the neighbour",
    placedAt: day(n),
    address: { street: `${n % 200} Harbour Street`, city: "Oslo", zip: "0150" },
    tags: ["web", "priority"],
    items: times(2, (at) => ({ sku: `SKU-${n % 1000}-${at}`, quantity: at + 1, price: 4.25 + at }))
  })
}

const Paragraph = Schema.Struct({ text: Schema.String, words: Count, edited: Schema.Date })

export const nested: Shape = {
  name: "nested",
  schema: Schema.Struct({
    id,
    title: Schema.NonEmptyString,
    sections: Schema.Array(Schema.Struct({ heading: Schema.String, paragraphs: Schema.Array(Paragraph) }))
  }),
  mongoose: {
    title: text,
    sections: [sub({ heading: text, paragraphs: [sub({ text, words: amount, edited: Date })] })]
  },
  papr: schema({
    title: types.string(required),
    sections: types.array(
      types.object({
        heading: types.string(),
        paragraphs: types.array(types.object({ text: types.string(), words: types.number(), edited: types.date() }))
      })
    )
  }),
  fields: (n) => ({
    title: `Report ${n}`,
    sections: times(8, (section) => ({
      heading: `Section ${section}`,
      paragraphs: times(5, (at) => ({
        text: `Sentence ${at} of this part. `.repeat(6),
        words: 30,
        edited: day(n + at)
      }))
    }))
  })
}

export const mixed: Shape = {
  name: "mixed",
  schema: Schema.Struct({
    id,
    name: Schema.String,
    city: Schema.String,
    bio: Schema.optionalKey(Schema.String),
    score: Schema.NullOr(Schema.Finite),
    code: Schema.Union([Schema.String, Schema.Int]),
    payment: Schema.Union([
      Schema.Struct({ kind: Schema.Literal("card"), last4: Schema.String }),
      Schema.Struct({ kind: Schema.Literal("invoice"), days: Count })
    ])
  }),
  mongoose: {
    name: text,
    city: text,
    bio: String,
    score: Number,
    code: mongoose.Schema.Types.Mixed,
    payment: sub({ kind: text, last4: String, days: Number })
  },
  papr: schema({
    name: types.string(required),
    city: types.string(required),
    bio: types.string(),
    score: types.oneOf([types.number(), types.null()]),
    code: types.oneOf([types.string(), types.number()]),
    payment: types.object({ kind: types.string(), last4: types.string(), days: types.number() })
  }),
  fields: (n) => {
    const entries = Object.entries({
      payment: n % 2 === 0 ? { last4: "4242", kind: "card" } : { days: 30, kind: "invoice" },
      code: n % 3 === 0 ? n : `K-${n}`,
      score: n % 5 === 0 ? null : n / 8,
      ...(n % 2 === 0 && { bio: "Liker å gå på ski. 山登りも好きです 🏔" }),
      city: ["Tromsø", "東京", "Київ"][n % 3],
      name: `Åse Ødegård ${n}`
    })
    return Object.fromEntries([...entries.slice(n % 3), ...entries.slice(0, n % 3)])
  }
}

export const shapes: ReadonlyArray<Shape> = [flat, order, nested, mixed]

// The shapes of MongoDB's ODM benchmark, and one of 1 KB for a server's load: texts, then whole numbers.
const ofFields = (name: string, texts: number, length: number, numbers: number): Shape => {
  const each = <A>(ofText: (at: number) => A, ofNumber: (at: number) => A): Record<string, A> =>
    Object.fromEntries([
      ...times(texts, (at) => [`text${at}`, ofText(at)]),
      ...times(numbers, (at) => [`count${at}`, ofNumber(at)])
    ])
  const all = <A>(ofText: A, ofNumber: A) =>
    each(
      () => ofText,
      () => ofNumber
    )
  return {
    name,
    schema: Schema.Struct({ id, ...all<Schema.Top>(Schema.NonEmptyString, Count) }),
    mongoose: all<object>(text, amount),
    papr: schema(all<unknown>(types.string(required), types.number(required)) as never),
    // The text is made flat, as one that arrives over a network is.
    fields: (n) =>
      each<unknown>(
        (at) => Buffer.alloc(length, `${n}:${at} `).toString(),
        (at) => n + at
      )
  }
}

export const small: Shape = ofFields("small", 7, 24, 6)
export const medium: Shape = ofFields("1 KB", 12, 64, 8)
export const large: Shape = ofFields("3 MB", 1250, 2400, 1250)
