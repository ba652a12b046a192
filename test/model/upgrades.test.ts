import { expect, it } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { Bson, DatabaseError, Model, Pipeline, Update, Where } from "effect-mongo-repo"
import { Double } from "mongodb"
import { onDatabase, repositoryOf, storedIn, withDriver } from "../support/database.ts"
import { bytesIn, canonicalIn, id, idsOf, insert, looseRepository, unreadable } from "./forms/support.ts"

const Product = Schema.Struct({ id, name: Schema.String, price: Schema.Finite, stock: Schema.Int, ...Model.version })
const upgrades: ReadonlyArray<Model.Upgrade> = [
  (doc) => ({ ...doc, price: Number.parseFloat(doc.price) }),
  ({ title, ...doc }) => ({ ...doc, name: title }),
  ({ legacy: _, ...doc }) => ({ ...doc, stock: 0 })
]
const model = Model.make(Product, { collection: "products", upgrades })
const oldest = { _id: 1, title: "Lamp", price: "29.99$", legacy: true, theirs: "kept" }
const lamp = { id: 1, name: "Lamp", price: 29.99, stock: 0, version: 0 }

it.live(
  "steps run on read from each document's stamp, and the read rewrites nothing",
  onDatabase(function* () {
    yield* insert(
      "products",
      oldest,
      { _id: 2, _schema: 1, title: "Desk", price: 5 },
      { _id: 3, _schema: 3, name: "Pen", price: 1, stock: 7 }
    )
    const [products, before] = [yield* repositoryOf(model), yield* bytesIn("products")]
    const all = [lamp, { ...lamp, id: 2, name: "Desk", price: 5 }, { ...lamp, id: 3, name: "Pen", price: 1, stock: 7 }]
    expect(yield* products.find({}, { sort: { id: 1 } })).toEqual(all)
    expect(yield* Stream.runCollect(products.stream({}, { sort: { id: 1 } }))).toEqual(all)
    expect((yield* products.page({}, { sort: { id: 1 } })).items).toEqual(all)
    expect(yield* products.findById(1)).toEqual(lamp)
    expect(yield* bytesIn("products")).toEqual(before)
  })
)

it.live(
  "a projection fetches an outdated document whole",
  onDatabase(function* () {
    yield* insert("products", oldest, { _id: 2, _schema: 3, name: "Pen", price: 1, stock: 7 })
    const products = yield* repositoryOf(model)
    expect(yield* products.find({}, { select: ["name"], sort: { id: 1 } })).toEqual([
      { id: 1, name: "Lamp" },
      { id: 2, name: "Pen" }
    ])
    expect(yield* products.findOne({ id: 1 }, { select: Schema.Struct({ price: Schema.Finite }) })).toEqual({
      price: 29.99
    })
  })
)

it.live(
  "a filter sees the stored form of an outdated document",
  onDatabase(function* () {
    yield* insert("products", oldest)
    const products = yield* repositoryOf(model)
    expect(yield* products.count({ name: "Lamp" })).toBe(0)
    yield* products.update(1, { stock: 1 })
    expect(yield* products.count({ name: "Lamp" })).toBe(1)
  })
)

type Products = Effect.Success<ReturnType<typeof repositoryOf<typeof model>>>
const stocked = { ...lamp, stock: 2 }
const writes: Record<string, (products: Products) => Effect.Effect<unknown, unknown>> = {
  update: (products) => products.update(1, { stock: Update.inc(2) }),
  updateOne: (products) => products.updateOne({ id: 1 }, { stock: 2 }),
  updateMany: (products) => products.updateMany(Where.all, { stock: 2 }),
  upsert: (products) =>
    products.upsert({ id: 1 }, { create: { id: 1, name: "", price: 0, stock: 0 }, update: { stock: 2 } }),
  save: (products) => products.save(stocked),
  saveMany: (products) => products.saveMany([stocked]),
  modify: (products) => products.modify(1, (found) => ({ ...found, stock: 2 })),
  bulk: (products) => products.bulk([{ update: 1, patch: { stock: 2 } }]),
  "a raw patch": (products) => products.update(1, Update.raw({ $inc: { stock: 2 } }))
}

for (const [name, write] of Object.entries(writes)) {
  it.live(
    `${name} upgrades an outdated document whole, and never overwrites a newer one`,
    onDatabase(function* () {
      yield* insert("products", oldest)
      const products = yield* repositoryOf(model)
      yield* write(products)
      expect(yield* storedIn("products")).toEqual([
        { _id: 1, _schema: 3, __v: expect.any(Number), name: "Lamp", price: 29.99, stock: 2, theirs: "kept" }
      ])

      yield* withDriver("products", (collection) =>
        collection.updateOne({}, { $set: { _schema: 4, stock: 0, __v: 0 } })
      )
      const before = yield* bytesIn("products")
      const outcome = yield* Effect.result(write(products))
      expect(JSON.stringify(outcome)).toMatch(/Unreadable.*newer release/)
      expect(yield* bytesIn("products")).toEqual(before)
    })
  )
}

it.live(
  "a soft delete and a restore upgrade the document too",
  onDatabase(function* () {
    yield* insert("products", oldest, { ...oldest, _id: 2 }, { ...oldest, _id: 3, deleted_at: new Date(0) })
    const products = yield* repositoryOf(
      Model.make(Schema.Struct({ ...Product.fields, ...Model.softDelete }), { collection: "products", upgrades })
    )
    yield* products.delete(1)
    yield* products.deleteMany({ id: 2 })
    yield* products.restore(3)
    expect(
      (yield* storedIn("products")).map(({ _schema, name, deleted_at }) => [_schema, name, deleted_at instanceof Date])
    ).toEqual([
      [3, "Lamp", true],
      [3, "Lamp", true],
      [3, "Lamp", false]
    ])
  })
)

it.live(
  "a release with no upgrades neither reads nor patches what a later one wrote",
  onDatabase(function* () {
    yield* (yield* repositoryOf(model)).create({ id: 1, name: "Lamp", price: 1, stock: 0 })
    const products = yield* repositoryOf(Model.make(Product, { collection: "products" }))
    const before = yield* bytesIn("products")
    for (const call of [
      products.findById(1),
      products.find({}, { select: ["name"] }),
      products.update(1, { stock: 1 }),
      products.updateMany(Where.all, { stock: 1 })
    ])
      expect((yield* unreadable<unknown, unknown, never>(call)).issues[0]?.message).toMatch(/newer release.*stamp is 3/)
    expect(yield* bytesIn("products")).toEqual(before)
  })
)

it.live(
  "the stamp's name and first value can be set",
  onDatabase(function* () {
    yield* insert("products", { ...oldest, v: 1 }, { _id: 2, v: 3, name: "Pen", price: 1 }, { ...oldest, _id: 3 })
    const products = yield* repositoryOf(
      Model.make(Product, { collection: "products", upgrades, stamp: { name: "v", first: 1 } })
    )
    expect((yield* products.find({}, { sort: { id: 1 } })).map(({ name }) => name)).toEqual(["Lamp", "Pen", "Lamp"])
    yield* products.create({ id: 4, name: "New", price: 1, stock: 1 })
    expect((yield* storedIn("products"))[3]).toEqual({ _id: 4, name: "New", price: 1, stock: 1, __v: 0, v: 4 })
  })
)

it.live(
  "an upgrade stores what it changes in the model's forms, and leaves the types of the rest",
  onDatabase(function* () {
    yield* insert("things", {
      _id: 1,
      hits: "5",
      old: new Double(2),
      lines: [{ n: 1, theirs: new Double(3) }],
      note: ""
    })
    const things = yield* looseRepository(
      {
        hits: Bson.Int64,
        ratio: Bson.Double,
        lines: Schema.Array(Schema.Struct({ count: Bson.Int64 })),
        note: Schema.String
      },
      {
        upgrades: [
          ({ old, ...doc }) => ({
            ...doc,
            hits: Number(doc.hits),
            ratio: old,
            lines: doc.lines.map(({ n, ...line }: any) => ({ ...line, count: n }))
          })
        ]
      }
    )
    yield* things.update(1, { note: "x" })
    expect((yield* canonicalIn("things"))[0]).toMatchObject({
      hits: { $numberLong: "5" },
      ratio: { $numberDouble: "2.0" },
      lines: [{ count: { $numberLong: "1" }, theirs: { $numberDouble: "3.0" } }]
    })
  })
)

const faulty: Record<string, readonly [Model.Upgrade, RegExp]> = {
  throws: [(doc) => JSON.parse(doc.name), /^Upgrade step 1 threw SyntaxError$/],
  "returns nothing": [(() => undefined) as never, /did not return a document/],
  "is async": [(async (doc: object) => doc) as never, /did not return a document/],
  "changes the id": [(doc) => ({ ...doc, _id: 2 }), /cannot change or drop the id/],
  "gives what BSON cannot hold": [(doc) => ({ ...doc, tags: new Set() }), /Untyped data/]
}
for (const [name, [step, message]] of Object.entries(faulty)) {
  it.live(
    `a step that ${name} makes the document unreadable`,
    onDatabase(function* () {
      yield* insert("things", { _id: 1, name: "secret" })
      const things = yield* looseRepository({ name: Schema.String }, { upgrades: [step] })
      for (const call of [things.findById(1), things.update(1, { name: "x" })])
        expect((yield* unreadable(call)).issues[0]?.message).toMatch(message)
      expect(yield* storedIn("things")).toEqual([{ _id: 1, name: "secret" }])
    })
  )
}

it.live(
  "a step may change the object that it is given",
  onDatabase(function* () {
    yield* insert("things", { _id: 1, size: { n: 1 }, name: "a" })
    const step: Model.Upgrade = (doc) => {
      doc.size.n *= 10
      return doc
    }
    const things = yield* looseRepository(
      { size: Schema.Struct({ n: Schema.Int }), name: Schema.String },
      { upgrades: [step] }
    )
    yield* things.update(1, { name: "b" })
    expect(yield* storedIn("things")).toEqual([{ _id: 1, _schema: 1, size: { n: 10 }, name: "b" }])
  })
)

it.live(
  "racing writes to an outdated document run its steps once",
  onDatabase(function* () {
    yield* insert("things", { _id: 1, cents: 2 })
    const things = yield* looseRepository(
      { cents: Schema.Int },
      { upgrades: [(doc) => ({ ...doc, cents: doc.cents * 100 })] }
    )
    yield* Effect.forEach([1, 2, 3, 4], () => things.update(1, { cents: Update.inc(1) }), { concurrency: "unbounded" })
    expect(yield* storedIn("things")).toEqual([{ _id: 1, _schema: 1, cents: 204 }])
  })
)

it.live(
  "an append-only model upgrades on read and refuses every write but a create",
  onDatabase(function* () {
    yield* insert("products", oldest)
    const log = Model.make(Product, { collection: "products", upgrades, appendOnly: true })
    const products = yield* repositoryOf(log)
    const report = yield* Effect.flip(products.aggregate(Pipeline.from(log).project(["name"])))
    expect(report.message).toContain("A backfill skips an append-only model")
    const before = yield* bytesIn("products")
    const removals: typeof writes = {
      delete: () => products.delete(1),
      deleteOne: () => products.deleteOne({ id: 1 }),
      deleteMany: () => products.deleteMany(Where.all)
    }
    for (const [name, write] of Object.entries({ ...writes, ...removals })) {
      const error = yield* Effect.flip(write(products) as Effect.Effect<unknown, unknown>)
      expect(error instanceof DatabaseError && error.message, name).toMatch(/append-only/)
    }
    expect(yield* bytesIn("products")).toEqual(before)
    yield* products.create({ id: 2, name: "Pen", price: 1, stock: 1 })
    expect(yield* idsOf(products.find({}, { sort: { id: 1 } }))).toEqual([1, 2])
  })
)
