import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Option, Schema, Stream } from "effect"
import { Bson, Model, NotFound, type Repository, Transaction, Validation, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../../support/database.ts"

const ItemModel = Model.make(
  Schema.Struct({
    id: Model.id(Schema.Int),
    name: Schema.String.pipe(Bson.storedAs("n")),
    price: Schema.optionalKey(Schema.BigDecimal),
    tags: Schema.optionalKey(Schema.NullOr(Schema.Array(Schema.String))),
    parts: Schema.optionalKey(Schema.Array(Schema.Struct({ maker: Bson.ObjectId }))),
    grade: Schema.OptionFromOptionalKey(Schema.Int),
    ...Model.version,
    ...Model.softDelete
  }),
  { collection: "items", indexes: [{ keys: { name: 1 } }] }
)
type Items = Repository.Repository<typeof ItemModel>

const maker = "a".repeat(24)
const filled = Effect.tap(repositoryOf(ItemModel), (items) =>
  items.createMany([
    {
      id: 1,
      name: "Nut",
      price: BigDecimal.fromStringUnsafe("9.5"),
      tags: ["a", "b"],
      parts: [{ maker }],
      grade: Option.some(1)
    },
    { id: 2, name: "nut", price: BigDecimal.fromStringUnsafe("9.50"), tags: null, grade: Option.none() },
    { id: 3, name: "Bolt", tags: ["b"], parts: [{ maker }], grade: Option.none() }
  ])
)

const reads: Record<string, (items: Items, options: any) => Effect.Effect<unknown, unknown>> = {
  find: (items, options) => items.find({ name: "NUT" }, options),
  findOne: (items, options) => items.findOne({ name: "NUT" }, options),
  stream: (items, options) => Stream.runCollect(items.stream({ name: "NUT" }, options)),
  page: (items, options) => items.page({ name: "NUT" }, { ...options, total: true }),
  count: (items, options) => items.count({ name: "NUT" }, options),
  exists: (items, options) => items.exists({ name: "NUT" }, options),
  distinct: (items, options) => items.distinct("id", { name: "NUT" }, options),
  explain: (items, options) => items.explain({ name: "NUT" }, options)
}
const collation = { locale: "en", strength: 2 }

describe.each(Object.entries(reads))("%s", (_, read) => {
  it.live(
    "sends its time limit, collation, hint and read preference",
    onDatabase(function* () {
      // A secondary, where there is one, may not have the documents or the index yet.
      const options = { maxTimeMS: 60_000, collation, hint: { name: 1 }, readPreference: "primaryPreferred" }
      const sent = yield* commandsOf(read(yield* filled, options))
      expect(sent.length).toBeGreaterThan(0)
      for (const { command } of sent) {
        const { hint, ...rest } = { ...command, ...command.explain }
        expect(rest).toMatchObject({ maxTimeMS: 60_000, collation, $readPreference: { mode: "primaryPreferred" } })
        expect(hint).toEqual({ n: 1 })
      }
    })
  )

  it.live(
    "ignores a read preference inside a transaction",
    onDatabase(function* () {
      const items = yield* filled
      const sent = yield* commandsOf(Transaction.run(read(items, { collation, readPreference: "secondaryPreferred" })))
      expect(sent.filter(({ command }) => command.txnNumber && command.$readPreference)).toEqual([])
    })
  )

  it.live(
    "refuses a bad option before anything is sent",
    onDatabase(function* () {
      const items = yield* filled
      const faulty = [
        ...[-1, 1.5, Number.NaN, "1", null].flatMap((value) => [
          { limit: value },
          { skip: value },
          { maxTimeMS: value },
          { batchSize: value }
        ]),
        ...[{ nope: 1 }, { name: 2 }, { name: undefined }, {}, "", 1, null].map((hint) => ({ hint })),
        ...[
          "en",
          {},
          { locale: "en", strenght: 2 },
          { locale: "en", strength: 9 },
          { locale: "en", caseLevel: "yes" }
        ].map((each) => ({ collation: each })),
        ...["nowhere", null, ["primary"], { mode: "primary", tags: [{ a: "b" }] }].map((readPreference) => ({
          readPreference
        })),
        ...[{ nope: 1 }, { name: "asc" }, [["name", 1]]].map((sort) => ({ sort })),
        { limt: 1 }
      ]
      for (const options of faulty) {
        const failing = Effect.map(Effect.flip(read(items, options)), (error) => {
          expect(error, JSON.stringify(options)).toBeInstanceOf(Validation)
          expect((error as Validation).issues[0]?.path[0], JSON.stringify(options)).toBe(Object.keys(options)[0])
        })
        expect(yield* commandsOf(failing)).toEqual([])
      }
    })
  )
})

it.live(
  "a limit of 0 gives no rows",
  onDatabase(function* () {
    const items = yield* filled
    expect(yield* items.find({}, { limit: 0 })).toEqual([])
    expect(yield* Stream.runCollect(items.stream({}, { limit: 0 }))).toEqual([])
  })
)

it.live(
  "a hint that names no index is Validation",
  onDatabase(function* () {
    const items = yield* filled
    expect(yield* Effect.flip(items.find({}, { hint: "nope" }))).toBeInstanceOf(Validation)
  })
)

it.live(
  "findOne can insist on exactly one match",
  onDatabase(function* () {
    const items = yield* filled
    expect((yield* items.findOne({ name: "nut" }, { single: true })).id).toBe(2)
    expect(yield* Effect.flip(items.findOne({ name: "x" }, { single: true }))).toBeInstanceOf(NotFound)
    expect((yield* Effect.flip(items.findOne({ name: "nut" }, { single: true, collation }))).message).toContain(
      "More than one"
    )
  })
)

it.live(
  "explain names the index, and shows a scan and a sort in memory",
  onDatabase(function* () {
    const items = yield* filled
    expect(yield* items.explain({ name: "Nut" })).toMatchObject({
      indexes: ["n_1"],
      scansCollection: false,
      sortsInMemory: false,
      documentsExamined: 1
    })
    expect(yield* items.explain({}, { sort: { price: 1 } })).toMatchObject({
      indexes: [],
      scansCollection: true,
      sortsInMemory: true,
      documentsExamined: 3
    })
  })
)

describe("distinct", () => {
  it.live(
    "gives program values, and the elements of arrays",
    onDatabase(function* () {
      const items = yield* filled
      expect((yield* items.distinct("price")).map((price) => BigDecimal.format(price))).toEqual(["9.5"])
      expect(yield* items.distinct("tags")).toEqual(["a", "b"])
      expect(yield* items.distinct("parts.maker")).toEqual([maker])
      expect(yield* items.distinct("name", { id: Where.lt(3) })).toEqual(["Nut", "nut"])
      expect(yield* items.distinct("name", {}, { collation })).toHaveLength(2)
    })
  )

  it.live(
    "gives the same with a hint",
    onDatabase(function* () {
      const items = yield* filled
      for (const path of ["name", "price", "tags", "parts.maker", "grade"] as const)
        expect(yield* items.distinct(path, {}, { hint: { name: 1 } })).toEqual(yield* items.distinct(path))
    })
  )

  it.live(
    "counts what an absent field reads as, and only live documents",
    onDatabase(function* () {
      const items = yield* filled
      yield* withDriver("items", (all) => all.updateOne({ _id: 2 }, { $unset: { __v: 1 } }))
      expect(yield* items.distinct("version")).toEqual([0])
      expect(yield* items.distinct("version", { id: 2 })).toEqual([0])
      expect(yield* items.distinct("grade")).toEqual([Option.some(1), Option.none()])
      yield* items.delete(3)
      expect(yield* items.distinct("name")).toEqual(["Nut", "nut"])
    })
  )

  it.live(
    "gives a value that is stored as an array whole",
    onDatabase(function* () {
      const kind = Schema.Literal("Cat").pipe(Bson.storedValue(["Animal", "Cat"]))
      const pets = yield* repositoryOf(
        Model.make(Schema.Struct({ id: Model.id(Schema.Int), kind }), { collection: "pets" })
      )
      yield* pets.create({ id: 1, kind: "Cat" })
      expect(yield* pets.distinct("kind")).toEqual(["Cat"])
    })
  )

  it.live(
    "refuses an unknown path, and reports a value that the model refuses",
    onDatabase(function* () {
      const items = yield* filled
      expect(yield* Effect.flip(items.distinct("n" as never))).toBeInstanceOf(Validation)
      yield* withDriver("items", (all) => all.updateOne({ _id: 2 }, { $set: { n: 1 } }))
      expect(yield* Effect.flip(items.distinct("name"))).toMatchObject({ reason: { _tag: "Unreadable" } })
    })
  )
})
