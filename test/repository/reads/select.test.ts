import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Option, Schema, Stream } from "effect"
import { Bson, Model, Validation } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../../support/database.ts"

const id = Model.id(Schema.Int)

class Address extends Schema.Class<Address>("Address")({
  city: Schema.String.pipe(Bson.storedAs("c")),
  zip: Schema.String
}) {}
const oslo = new Address({ city: "Oslo", zip: "0150" })

const OrderModel = Model.make(
  Schema.Struct({
    id,
    total: Schema.BigDecimal.pipe(Bson.storedAs("t")),
    address: Address,
    items: Schema.Array(Schema.Struct({ sku: Schema.String, quantity: Schema.Int })).check(Schema.isUnique()),
    note: Schema.optionalKey(Schema.String)
  }),
  { collection: "orders" }
)
const total = BigDecimal.fromStringUnsafe("9.5")
const filled = Effect.tap(repositoryOf(OrderModel), (orders) =>
  orders.create({
    id: 1,
    total,
    address: oslo,
    items: [
      { sku: "a", quantity: 1 },
      { sku: "a", quantity: 2 }
    ]
  })
)

describe("select by paths", () => {
  it.live(
    "gives those paths and the id from every read, and asks the server for no more",
    onDatabase(function* () {
      const orders = yield* filled
      const options = { select: ["total", "address.city", "items.sku", "note"] } as const
      const reads = [
        orders.find({}, options),
        Effect.map(orders.findOne({}, options), (row) => [row]),
        Stream.runCollect(orders.stream({}, options)),
        Effect.map(orders.page({}, options), ({ items }) => items)
      ]
      for (const read of reads) {
        expect(yield* read).toEqual([{ id: 1, total, address: { city: "Oslo" }, items: [{ sku: "a" }, { sku: "a" }] }])
        const [sent] = yield* commandsOf(read)
        expect(sent?.command.projection).toEqual({ _id: 1, t: 1, "address.c": 1, "items.sku": 1, note: 1, _schema: 1 })
      }
    })
  )

  it.live(
    "takes a path beside one that holds it",
    onDatabase(function* () {
      const row = yield* (yield* filled).findOne({}, { select: ["address.city", "address"] })
      expect(row).toStrictEqual({ id: 1, address: oslo })
    })
  )

  it.live(
    "tells null, absent and a default apart inside what it narrows",
    onDatabase(function* () {
      const Nullable = Schema.NullOr(Address)
      const schema = Schema.Struct({
        id,
        nullable: Nullable,
        either: Schema.optionalKey(Nullable),
        defaulted: Nullable.pipe(Schema.withDecodingDefaultKey(Effect.succeed({ city: "Bergen", zip: "5003" }))),
        list: Schema.Array(Nullable)
      })
      const rows = yield* repositoryOf(Model.make(schema, { collection: "rows" }))
      const stored = { c: "Oslo", zip: "0150" }
      yield* withDriver("rows", (all) =>
        all.insertMany([
          { _id: 1, nullable: null, either: null, defaulted: null, list: [null, stored] },
          { _id: 2, nullable: stored, list: [] }
        ])
      )
      expect(yield* rows.find({}, { select: ["nullable.city", "either.city", "defaulted.city", "list.city"] })).toEqual(
        [
          { id: 1, nullable: null, either: null, defaulted: null, list: [null, { city: "Oslo" }] },
          { id: 2, nullable: { city: "Oslo" }, defaulted: expect.objectContaining({ city: "Bergen" }), list: [] }
        ]
      )
    })
  )

  it.live(
    "keeps the tag of a union, whatever its name",
    onDatabase(function* () {
      const Shape = Schema.Union([
        Schema.Struct({ id, kind: Schema.Literal("circle").pipe(Bson.storedAs("k")), radius: Schema.Number }),
        Schema.Struct({ id, kind: Schema.Literal("square").pipe(Bson.storedAs("k")), side: Schema.Number })
      ])
      const shapes = yield* repositoryOf(Model.make(Shape, { collection: "shapes" }))
      yield* shapes.createMany([
        { id: 1, kind: "circle", radius: 2 },
        { id: 2, kind: "square", side: 3 }
      ])
      expect(yield* shapes.find({}, { select: ["radius"] })).toEqual([
        { id: 1, kind: "circle", radius: 2 },
        { id: 2, kind: "square" }
      ])
      expect(yield* shapes.find({}, { select: Schema.Struct({ id: Schema.Int }) })).toEqual([{ id: 1 }, { id: 2 }])
    })
  )

  it.live(
    "gives what a whole read gives for an outdated document, and for a computed field that is not stored",
    onDatabase(function* () {
      const schema = Schema.Struct({
        id,
        name: Schema.String,
        lower: Schema.String.pipe(Bson.computed(({ name }: { name: string }) => name.toLowerCase()))
      })
      const upgrades = [({ title, ...rest }: Record<string, unknown>) => ({ ...rest, name: title })]
      const rows = yield* repositoryOf(Model.make(schema, { collection: "rows", upgrades }))
      yield* withDriver("rows", (all) =>
        all.insertMany([
          { _id: 1, title: "Old" },
          { _id: 2, name: "New", _schema: 1 }
        ])
      )
      expect(yield* rows.find({}, { select: ["name"] })).toEqual([
        { id: 1, name: "Old" },
        { id: 2, name: "New" }
      ])
      expect(yield* rows.find({}, { select: ["lower"] })).toEqual([
        { id: 1, lower: "old" },
        { id: 2, lower: "new" }
      ])
    })
  )
})

describe("select by a view", () => {
  it.live(
    "gives instances of its class, decoded by the model's stored forms",
    onDatabase(function* () {
      class Summary extends Schema.Class<Summary>("Summary")({
        total: Schema.BigDecimal,
        address: Schema.Struct({ city: Schema.String })
      }) {}
      const reading = (yield* filled).findOne({}, { select: Summary })
      expect(yield* reading).toStrictEqual(new Summary({ total, address: { city: "Oslo" } }))
      expect((yield* commandsOf(reading))[0]?.command.projection).toEqual({ _id: 1, t: 1, "address.c": 1, _schema: 1 })
    })
  )

  it.live(
    "has no field that the view lacks, also inside options and records",
    onDatabase(function* () {
      const City = Schema.Struct({ city: Schema.String })
      const schema = Schema.Struct({
        id,
        home: Schema.OptionFromNullOr(Address),
        others: Schema.Record(Schema.String, Address)
      })
      const rows = yield* repositoryOf(Model.make(schema, { collection: "rows" }))
      yield* rows.create({ id: 1, home: Option.some(oslo), others: { work: oslo } })
      const View = Schema.Struct({ home: Schema.Option(City), others: Schema.Record(Schema.String, City) })
      expect(yield* rows.findOne({}, { select: View })).toEqual({
        home: Option.some({ city: "Oslo" }),
        others: { work: { city: "Oslo" } }
      })
    })
  )

  it.live(
    "reports a document that the view refuses as Unreadable",
    onDatabase(function* () {
      const error = yield* Effect.flip((yield* filled).find({}, { select: Schema.Struct({ note: Schema.String }) }))
      expect(error).toMatchObject({ reason: { _tag: "Unreadable", id: 1, issues: [{ path: ["note"] }] } })
    })
  )
})

it.live(
  "a select that the model cannot give is Validation, before anything is sent",
  onDatabase(function* () {
    const orders = yield* filled
    const faulty = [
      ["nope"],
      ["t"],
      ["total.x"],
      [1],
      [undefined],
      "total",
      { total: 1 },
      null,
      Schema.String,
      Schema.Struct({ nope: Schema.String })
    ]
    const sent = yield* commandsOf(
      Effect.forEach(faulty, (select) =>
        Effect.map(Effect.flip(orders.find({}, { select: select as never })), (error) => {
          expect(error).toBeInstanceOf(Validation)
          expect(error.message).toMatch(/^select/)
        })
      )
    )
    expect(sent).toEqual([])
  })
)
