import { describe, expect, it } from "@effect/vitest"
import { BigDecimal, Effect, Layer, Schema } from "effect"
import { Bson, Middleware, Model, Pipeline, Policies, Repository, Transaction, Where } from "effect-mongo-repo"
import { ObjectId } from "mongodb"
import { commandsOf, onDatabase, withDriver } from "../../support/database.ts"
import { asTenant, ByTenant, byTenant, money, refusalOf } from "./fixtures.ts"

class Category extends Schema.Class<Category>("Category")({
  id: Model.id(Schema.Int),
  org: Model.tenant(Schema.String),
  code: Schema.optionalKey(Schema.NullOr(Schema.String)),
  parent: Schema.optionalKey(Schema.NullOr(Schema.String)).pipe(Bson.storedAs("up")),
  links: Schema.Array(Schema.Struct({ to: Schema.Array(Schema.NullOr(Schema.String)) })).pipe(Bson.omitted([])),
  home: Schema.String.pipe(Bson.orElse("leaf")),
  at: Schema.optionalKey(Schema.Unknown),
  ...Model.softDelete
}) {}
const CategoryModel = Model.make(Category, { collection: "categories" })
class Categories extends Repository.Service<Categories>()("test/Categories", CategoryModel, {
  middleware: [ByTenant]
}) {}
const categories = Pipeline.from(CategoryModel)

/** leaf → $mid → gone (deleted) → root, and a twin of $mid in the tenant "A". */
const onTree = (body: (repository: Categories["Service"]) => Generator<any, unknown, never>) =>
  onDatabase(function* () {
    yield* withDriver("categories", (collection) =>
      collection.insertMany([
        { _id: 1, org: "a", code: "root", up: null, at: { type: "Point", coordinates: [1, 0] } },
        { _id: 2, org: "a", code: "gone", up: "root", deleted_at: new Date(0) },
        { _id: 3, org: "a", code: "$mid", up: "gone" },
        { _id: 4, org: "a", code: "leaf", up: "$mid", links: [{ to: ["root", null] }, { to: ["leaf"] }] },
        { _id: 5, org: "a" },
        { _id: 6, org: "a", code: null, up: "root" },
        { _id: 7, org: "A", code: "$mid", up: "root", at: { type: "Point", coordinates: [0, 0] } }
      ])
    )
    yield* Categories.use((repository) => Effect.gen(() => body(repository))).pipe(
      asTenant("a"),
      Effect.provide(Layer.provide(Categories.layer, byTenant))
    )
  })

const collation = { locale: "en", strength: 2 }
const up = { start: "parent", from: "parent", to: "code", as: "found" } as const

describe("graphLookup", () => {
  it.live(
    "stays inside the scope at every step, and does not match absent references",
    onTree(function* (repository) {
      const found = (options: object) =>
        Effect.map(
          repository.aggregate(categories.sort({ id: 1 }).graphLookup(Categories, { ...up, ...options }), {
            collation
          }),
          (rows) =>
            rows.map((row) =>
              row.found
                .map((each) => each instanceof Category && each.id)
                .sort()
                .join("")
            )
        )
      expect(yield* found({})).toEqual(["", "", "3", "", "1"])
      expect(yield* found({ withDeleted: true })).toEqual(["", "12", "123", "", "1"])
      expect(yield* found({ withDeleted: true, maxDepth: 1 })).toEqual(["", "12", "23", "", "1"])
      expect(yield* found({ start: "links.to" })).toEqual(["", "", "134", "", ""])
      expect(yield* found({ start: "home", maxDepth: 0 })).toEqual(["4", "4", "4", "4", "4"])
      expect(yield* found({ start: "code", from: "code", to: "parent" })).toEqual(["6", "4", "", "", ""])
    })
  )

  it("refuses paths that the server could not follow", () => {
    const refusal = (options: object) => refusalOf(categories.graphLookup(Categories, { ...up, ...options }))
    expect(refusal({ start: "id" })).toContain("start is stored as number and to as string")
    expect(refusal({ from: "id" })).toContain("from is stored as number")
    expect(refusal({ from: "home" })).toContain("from.home: It reads as a default")
    expect(refusal({ to: "links.to" })).toContain("can be without a value")
    expect(refusal({ maxDepth: -1 })).toContain("maxDepth: Expected a whole number")
  })
})

class Sale extends Schema.Class<Sale>("Sale")({
  id: Model.id(Schema.String),
  amount: Bson.Scaled(2),
  who: Schema.String.pipe(Bson.storedAs("w")),
  note: Schema.String.pipe(Bson.orElse("none")),
  size: Schema.Number,
  tags: Schema.Array(Schema.String),
  address: Schema.Struct({ city: Schema.String })
}) {}
class Refund extends Schema.Class<Refund>("Refund")({
  id: Model.id(Bson.ObjectId),
  amount: Bson.Scaled(3),
  who: Schema.String,
  note: Schema.optionalKey(Schema.String),
  size: Bson.Scaled(1),
  why: Schema.String.pipe(Bson.storedAs("w")),
  address: Schema.Struct({ city: Schema.String }),
  ...Model.softDelete
}) {}
const SaleModel = Model.make(Sale, { collection: "sales" })
class Sales extends Repository.Service<Sales>()("test/Sales", SaleModel) {}
class Refunds extends Repository.Service<Refunds>()("test/Refunds", Model.make(Refund, { collection: "refunds" })) {}
const both = Pipeline.from(SaleModel).union(Refunds)

describe("union", () => {
  it.live(
    "decodes each row by its own plan, and later stages see one field in both",
    onDatabase(function* () {
      const address = { city: "Oslo" }
      const id = new ObjectId()
      yield* withDriver("sales", (to) =>
        to.insertOne({ _id: "s", amount: 200n, w: "Ada", size: 5, tags: ["x"], address })
      )
      const refund = { amount: 1500n, who: "Ada", size: 5n, w: "late", tags: ["stray"], address }
      yield* withDriver("refunds", (to) =>
        to.insertMany([
          { _id: id, ...refund },
          { ...refund, deleted_at: new Date(0) }
        ])
      )
      const context = yield* Layer.build(Layer.mergeAll(Sales.layer, Refunds.layer))
      const run = <A>(pipeline: Pipeline.Runnable<typeof SaleModel, A, never, Sales | Refunds>) =>
        Effect.provide(
          Sales.use((sales) => sales.aggregate(pipeline)),
          context
        )
      const [[sale], [back]] = yield* Effect.provide(
        Effect.all([Sales.use((own) => own.find()), Refunds.use((own) => own.find())]),
        context
      )

      expect(yield* run(both.sort({ amount: 1 }))).toStrictEqual([back, sale])
      expect(yield* run(both.match({ amount: Where.lt(money("2")), who: "Ada" }))).toEqual([back])
      expect(yield* run(both.match({ size: 5 }))).toEqual([sale])
      expect(yield* run(both.match({ why: "Ada" }))).toEqual([])
      expect(yield* run(both.unwind("tags").project(["tags"]))).toEqual([{ tags: "x" }])
      expect(yield* run(both.project(["id", "note", "why", "address"]))).toEqual([
        { id: "s", note: "none", address },
        { id: id.toHexString(), why: "late", address }
      ])
      const thrice = both.union(Sales, (sales) => sales.project(["who", "amount"])).addFields({ seen: true })
      const totals = yield* run(thrice.group({ who: "who", seen: "seen" }, (rows) => ({ sum: rows.sum("amount") })))
      expect(totals.map(({ key, sum }) => [key.who, BigDecimal.format(sum)])).toEqual([["Ada", "5.5"]])
      expect(yield* run(Pipeline.from(SaleModel).union(Refunds, undefined, { withDeleted: true }).count())).toEqual([
        { count: 3 }
      ])
      expect(yield* run(Pipeline.from(SaleModel).facet({ n: (p) => p.union(Refunds).count() }))).toEqual([
        { n: [{ count: 2 }] }
      ])
      expect(yield* Effect.flip(Transaction.run(run(both)))).toMatchObject({ reason: { _tag: "Unsupported" } })
    })
  )

  it("refuses to sort or group by a field whose forms cannot be brought together", () => {
    for (const pipeline of [both.sort({ size: 1 }), both.group("size"), both.project(["size"])])
      expect(refusalOf(pipeline)).toContain("size: The sides of the union store this path in forms")
  })

  it.live(
    "keeps the scope, and passes the middleware as graphLookup does",
    onTree(function* (repository) {
      const others = categories.limit(0).union(Categories, (found) => found.match({ code: "$MID" }))
      expect((yield* repository.aggregate(others, { collation })).map(({ id }) => id)).toEqual([3])
      const refusing = Middleware.layer(({ name }) => Middleware.reject(`No ${name}`))
      for (const pipeline of [others, categories.facet({ a: (p) => p.graphLookup(Categories, up) })] as Array<any>) {
        for (const [layer, message] of [
          [refusing, "No lookup"],
          [Policies.refuseCollectionScans, "lookup would scan"]
        ] as const) {
          const guarded = Layer.provide(Categories.layer, [byTenant, layer])
          expect((yield* Effect.flip(Effect.provide(repository.aggregate(pipeline), guarded))).message).toContain(
            message
          )
        }
      }
    })
  )

  it.live(
    "and graphLookup fail while the other repository has outdated documents",
    onTree(function* (repository) {
      const Old = Schema.Struct({ id: Model.id(Schema.String) })
      class Olds extends Repository.Service<Olds>()(
        "test/Olds",
        Model.make(Old, { collection: "olds", upgrades: [(doc) => doc] })
      ) {}
      yield* withDriver("olds", (collection) => collection.insertOne({ _id: "x" }))
      const graph = categories.graphLookup(Olds, { start: "code", from: "id", to: "id", as: "olds" })
      for (const pipeline of [categories.union(Olds), graph] as Array<any>)
        expect(yield* Effect.flip(Effect.provide(repository.aggregate(pipeline), Olds.layer))).toMatchObject({
          reason: { _tag: "OutOfStep" }
        })
    })
  )
})

describe("a raw stage that must come first", () => {
  const search = { $search: { text: { query: "tea", path: "code" } } }
  const on = { local: "parent", foreign: "code", as: "found" } as const

  it.live(
    "is sent first, with the scope directly after it",
    onTree(function* (repository) {
      // The server under test has no Atlas Search, so the commands fail after they are sent.
      const sent = (pipeline: any) =>
        Effect.map(commandsOf(Effect.ignore(repository.aggregate(pipeline))), ([first]) => first?.command.pipeline)
      const [scope] = yield* sent(categories)
      expect(JSON.stringify(scope)).toMatch(/org.*deleted_at/)
      for (const stage of [search, { $vectorSearch: { index: "v", limit: 3 } }]) {
        const searching = (found: typeof categories) => found.raw([stage, { $limit: 2 }], Category)
        expect(yield* sent(searching(categories))).toEqual([stage, scope, { $limit: 2 }])
        const [, { $lookup }] = yield* sent(categories.lookup(Categories, on, searching))
        const { $unionWith } = (yield* sent(categories.union(Categories, searching))).at(-1)
        for (const { pipeline } of [$lookup, $unionWith]) expect(pipeline.slice(0, 2)).toEqual([stage, scope])
      }
    })
  )

  it.live(
    "works inside a lookup and a union",
    onTree(function* (repository) {
      yield* withDriver("categories", (collection) => collection.createIndex({ at: "2dsphere" }))
      const $geoNear = { near: { type: "Point", coordinates: [0, 0] }, distanceField: "d" }
      const near = (found: typeof categories) => found.raw({ $geoNear }, Schema.Struct({ id: Model.id(Schema.Int) }))
      const rows = yield* repository.aggregate(categories.sort({ id: 1 }).lookup(Categories, on, near))
      expect(rows.map(({ found }) => found)).toEqual([[], [], [], [], [{ id: 1 }]])
      expect(yield* repository.aggregate(categories.limit(0).union(Categories, near))).toEqual([{ id: 1 }])
    })
  )

  it.live(
    "is refused where it is not first, or where the scope could not filter its rows",
    onTree(function* (repository) {
      expect(refusalOf(categories.match({ id: 1 }).raw(search, Category))).toContain("$search must be the first stage")
      for (const stages of [
        { $searchMeta: {} },
        { $collStats: { count: {} } },
        { $documents: [{ org: "a" }] },
        { $search: { returnStoredSource: true } },
        [search, { $set: { total: "$$SEARCH_META.count" } }]
      ]) {
        const raw = (found: typeof categories) => found.raw(stages, Category)
        for (const pipeline of [
          raw(categories),
          categories.lookup(Categories, on, raw),
          categories.union(Categories, raw)
        ] as Array<any>)
          expect((yield* Effect.flip(repository.aggregate(pipeline))).message).toContain("The repository is scoped")
      }
      const indexes = Pipeline.from(SaleModel).raw({ $indexStats: {} }, Schema.Struct({ name: Schema.String }))
      yield* withDriver("sales", (collection) => collection.insertOne({}))
      expect(
        yield* Effect.provide(
          Sales.use((sales) => sales.aggregate(indexes)),
          Sales.layer
        )
      ).toEqual([{ name: "_id_" }])
    })
  )
})

describe("a row that does not fit", () => {
  it.live(
    "is not taken for a stored document",
    onTree(function* (repository) {
      yield* withDriver("categories", (collection) => collection.updateOne({ _id: 1 }, { $set: { code: 1 } }))
      for (const [pipeline, message] of [
        [
          categories.raw({ $count: "n" }, Schema.Struct({ n: Schema.String })),
          "A row from a raw stage does not fit its schema: n:"
        ],
        [categories.group("code"), "A row that the pipeline computed does not fit its type: key:"],
        [categories.limit(9), "The model refuses the stored document"]
      ] as Array<any>) {
        const error: any = yield* Effect.flip(repository.aggregate(pipeline))
        expect([error.reason._tag, error.message]).toEqual(["Unreadable", expect.stringContaining(message)])
      }
    })
  )
})
