import { describe, expect, it } from "@effect/vitest"
import { Context, Effect, Layer, Schema, Stream, type Tracer } from "effect"
import { Bson, Middleware, Model, Pipeline, Policies, Repository, Tenancy, Where } from "effect-mongo-repo"
import { freshDatabase, onDatabase, repositoryOf } from "../../support/database.ts"
import { asTenant, ByTenant, byTenant, CustomerModel, Customers, OrderModel, Orders, shop } from "./fixtures.ts"

const Place = Schema.Struct({
  id: Model.id(Bson.ObjectId),
  org: Model.tenant(Schema.String),
  name: Schema.String,
  kind: Schema.String,
  about: Schema.String.pipe(Bson.storedAs("text")),
  at: Schema.Struct({ type: Schema.tag("Point"), coordinates: Schema.Tuple([Schema.Number, Schema.Number]) }).pipe(
    Bson.storedAs("loc")
  ),
  ...Model.softDelete
})
const PlaceModel = Model.make(Place, {
  collection: "places",
  indexes: [{ keys: { about: "text" } }, { keys: { at: "2dsphere" } }]
})
class Places extends Repository.Service<Places>()("test/Places", PlaceModel, { middleware: [ByTenant] }) {}

/** Tenant "a" has three places along the equator and a deleted one; tenant "b" has one. */
const onPlaces = <Eff extends Effect.Effect<unknown, unknown, unknown>>(
  body: (places: Places["Service"]) => Generator<Eff, unknown, never>
) =>
  onDatabase(function* () {
    const context = yield* Layer.build(Layer.provide(Places.layer, byTenant))
    const places = Context.get(context, Places)
    const add = (org: string, name: string, about: string, east: number) =>
      asTenant(org)(places.create({ name, kind: "cafe", about, at: { coordinates: [east, 0] } }))
    yield* add("a", "far", "Coffee, coffee and more coffee", 2)
    yield* add("a", "close", "Tea and cakes", 0.01)
    yield* add("a", "middle", "Roasted coffee with a long list of other things", 1)
    yield* add("b", "theirs", "Coffee", 0)
    yield* asTenant("a")(places.delete((yield* add("a", "gone", "Coffee", 0)).id))
    yield* Effect.gen(() => body(places)).pipe(asTenant("a"), Effect.provide(context))
  })

const all = Pipeline.from(PlaceModel)
const names = (rows: ReadonlyArray<{ readonly name: string }>) => rows.map(({ name }) => name)
const square: ReadonlyArray<Where.Position> = [
  [-0.5, -0.5],
  [1.5, -0.5],
  [1.5, 0.5],
  [-0.5, 0.5]
]

describe("searches", () => {
  const searches: ReadonlyArray<readonly [Where.Filter<typeof PlaceModel>, ReadonlyArray<string>]> = [
    [Where.text("coffees"), ["far", "middle"]],
    [Where.text("coffee -roasted"), ["far"]],
    [Where.text("Coffee", { caseSensitive: true }), ["far"]],
    [Where.and(Where.text("coffee"), { name: "middle" }), ["middle"]],
    [{ at: Where.near([0, 0], 120_000) }, ["close", "middle"]],
    [Where.or({ at: Where.near([0, 0], 2000) }, { name: "far" }), ["close", "far"]],
    [{ at: Where.within(square) }, ["close", "middle"]],
    [Where.and(Where.text("coffee"), { at: Where.within(square) }), ["middle"]],
    [Where.and(Where.text("coffee"), { at: Where.near([0, 0], 120_000) }), ["middle"]]
  ]

  it.live(
    "by text and by place find the same scoped documents in find, count and a first stage",
    onPlaces(function* (places) {
      for (const [where, expected] of searches) {
        expect(names(yield* places.find(where as {})).sort()).toEqual(expected)
        expect(yield* places.count(where as {})).toBe(expected.length)
        expect(names(yield* places.aggregate(all.match(where))).sort()).toEqual(expected)
      }
    })
  )

  it.live(
    "by nearness give the nearest first, and a pipeline its distance",
    onPlaces(function* (places) {
      const near = { at: Where.near([0, 0]), kind: "cafe" }
      expect(names(yield* places.find(near))).toEqual(["close", "middle", "far"])
      expect(yield* places.aggregate(all.match(near))).toEqual(yield* places.find(near))
      const rows = yield* places.aggregate(
        all
          .match({ name: Where.ne("far") })
          .match(near)
          .project(["name"], (row) => ({ meters: row.distance() }))
      )
      expect(rows.map(({ name, meters }) => [name, Math.round(meters / 1000)])).toEqual([
        ["close", 1],
        ["middle", 111]
      ])
      expect(names(yield* places.aggregate(all.limit(9).match({ at: Where.near([0, 0], 2000) })))).toEqual(["close"])
    })
  )

  it.live(
    "by text can be confined to a circle, and ranked by score",
    onPlaces(function* (places) {
      const near = all.match({ at: Where.near([0, 0], 120_000) }).match(Where.text("coffee"))
      expect(names(yield* places.aggregate(near))).toEqual(["middle"])
      const scored = all.match(Where.text("coffee")).addFields((row) => ({ score: row.score() }))
      expect(names(yield* places.aggregate(scored.sort({ score: -1 })))).toEqual(["far", "middle"])
      expect(names(yield* places.aggregate(scored.sort({ score: 1 })))).toEqual(["middle", "far"])
    })
  )

  it.live(
    "in a raw first stage are scoped too",
    onPlaces(function* (places) {
      const near = { near: { type: "Point", coordinates: [0, 0] }, distanceField: "d" }
      const run = (stage: Record<string, unknown>) => Effect.map(places.aggregate(all.raw(stage, Place)), names)
      expect(yield* run({ $geoNear: near })).toEqual(["close", "middle", "far"])
      expect(yield* run({ $geoNear: { ...near, query: { org: "b" } } })).toEqual([])
      expect((yield* run({ $match: { $text: { $search: "coffee" } } })).sort()).toEqual(["far", "middle"])
    })
  )

  it.live(
    "refuse a position or a polygon that is none, and say when the index is missing",
    onPlaces(function* (places) {
      const conditions = [
        Where.near([0, 91]),
        Where.near([Number.NaN, 0]),
        Where.near([0, 0], -1),
        Where.within([]),
        Where.within([...square.slice(0, 2), ...square.slice(0, 2)])
      ]
      for (const at of conditions) expect((yield* Effect.flip(places.find({ at })))._tag).toBe("Validation")
      const bare = yield* repositoryOf(Model.make(Place, { collection: "bare" }))
      yield* bare.create({ org: "a", name: "", kind: "", about: "", at: { coordinates: [0, 0] } } as never)
      for (const where of [Where.text("a"), { at: Where.near([0, 0]) }] as Array<Where.Filter<typeof PlaceModel>>) {
        for (const search of [bare.find(where as {}), bare.aggregate(Pipeline.from(bare.model).match(where))])
          expect(yield* Effect.flip(search)).toMatchObject({ reason: { _tag: "OutOfStep" } })
      }
    })
  )
})

describe("the scope", () => {
  it.live(
    "holds for a tenant in pipelines, streams and lookups",
    onPlaces(function* (places) {
      const escaping = all.match(Where.or({ org: "b" }, Where.raw({ org: { $exists: true } }))).count()
      expect(yield* places.aggregate(escaping)).toEqual([{ count: 3 }])
      expect(names(yield* asTenant("b")(Stream.runCollect(places.aggregateStream(all))))).toEqual(["theirs"])
      const alike = (withDeleted: boolean) =>
        all
          .limit(1)
          .lookup(Places, { local: "kind", foreign: "kind", as: "alike", withDeleted })
          .unwind("alike")
          .count()
      expect(yield* places.aggregate(alike(false))).toEqual([{ count: 3 }])
      expect(yield* places.aggregate(alike(true))).toEqual([{ count: 4 }])
    })
  )

  it.live(
    "is not widened by a collation that ignores case",
    onPlaces(function* (places) {
      const collation = { locale: "en", strength: 2 }
      yield* asTenant("A")(places.create({ name: "loud", kind: "cafe", about: "", at: { coordinates: [0, 0] } }))
      const alike = all.lookup(Places, { local: "kind", foreign: "kind", as: "alike" }).unwind("alike")
      expect(yield* places.aggregate(alike.count(), { collation })).toEqual([{ count: 9 }])
    })
  )

  it.live(
    "hides deleted documents unless they are asked for",
    onDatabase(function* () {
      const { orders, customers, context } = yield* shop
      const count = Pipeline.from(OrderModel).count()
      const views = [orders, orders.withDeleted(), orders.onlyDeleted()]
      expect((yield* Effect.forEach(views, (view) => view.aggregate(count))).flat()).toEqual([
        { count: 3 },
        { count: 4 },
        { count: 1 }
      ])
      const joined = Pipeline.from(CustomerModel)
        .lookup(Orders, { local: "id", foreign: "customer", as: "o" })
        .unwind("o")
      expect(yield* Effect.provide(customers.withDeleted().aggregate(joined), context)).toHaveLength(3)
    })
  )

  const lookup = { $lookup: { from: "places", pipeline: [], as: "all" } }

  it.live(
    "refuses a raw stage that reads a collection, however deep",
    onPlaces(function* (places) {
      const stages = [
        lookup,
        { $unionWith: "places" },
        {
          $graphLookup: {
            from: "places",
            startWith: "$kind",
            connectFromField: "kind",
            connectToField: "kind",
            as: "a"
          }
        },
        { $facet: { inner: [{ $limit: 1 }, lookup] } }
      ]
      const on = { local: "kind", foreign: "kind", as: "alike" } as const
      for (const stage of stages) {
        for (const run of [
          places.aggregate(all.raw([{ $limit: 1 }, stage], Place)),
          places.withDeleted().aggregate(all.lookup(Places, on, (found) => found.raw(stage, Place)))
        ])
          expect((yield* Effect.flip(Effect.asVoid(run))).message).toContain("The repository is scoped")
      }
      const hidden = { $facet: new Map([["inner", [lookup]]]) }
      expect((yield* Effect.flip(places.aggregate(all.raw(hidden, Place))))._tag).toBe("Validation")
    })
  )

  it.live(
    "is not in the way of a raw lookup where there is none, but no pipeline writes",
    onDatabase(function* () {
      const orders = (yield* shop).orders.withDeleted()
      const first = Pipeline.from(OrderModel).limit(1)
      expect(yield* orders.aggregate(first.raw({ $unionWith: "customers" }, Schema.Struct({})).count())).toEqual([
        { count: 4 }
      ])
      for (const stage of [{ $out: "copy" }, { $merge: "copy" }])
        expect((yield* Effect.flip(orders.aggregate(first.raw(stage, Schema.Struct({}))))).message).toContain("writes")
    })
  )
})

describe("middleware", () => {
  const joined = Pipeline.from(OrderModel).lookup(Customers, { local: "customer", foreign: "id", as: "by" })

  it.live(
    "of the repository that is looked up sees a lookup, and can narrow or refuse it",
    onDatabase(function* () {
      const { orders } = yield* shop
      const through = (middleware: Middleware.Middleware) =>
        Effect.provide(
          orders.aggregate(joined.unwind("by")),
          Layer.provide(Customers.layer, Middleware.layer(middleware))
        )
      const rows = yield* through((operation, next) => next(Middleware.narrow(operation, { name: "Bob" })))
      expect(rows.map(({ by }) => by.name)).toEqual(["Bob"])
      const refused = yield* Effect.flip(
        through(({ name, collection }) => Middleware.reject(`No ${name} of ${collection}`))
      )
      expect(refused.message).toBe("No lookup of customers")
    })
  )

  it.live(
    "cannot make a lookup cross into another database",
    onDatabase(function* () {
      const { orders } = yield* shop
      const elsewhere = Layer.provide(Customers.layer, freshDatabase())
      const unsupported = { reason: { _tag: "Unsupported" } }
      expect(yield* Effect.flip(Effect.provide(orders.aggregate(joined), elsewhere))).toMatchObject(unsupported)
      const tenancy = Middleware.layer(Tenancy.byDatabase(Effect.succeed(`test_${crypto.randomUUID().slice(0, 13)}`)))
      const theirs = (yield* repositoryOf(OrderModel, tenancy)).aggregate(joined)
      expect(yield* Effect.flip(Effect.provide(theirs, Customers.layer))).toMatchObject(unsupported)
      expect(yield* Effect.provide(theirs, Layer.provide(Customers.layer, tenancy))).toEqual([])
    })
  )

  it.live(
    "can refuse a pipeline or a lookup that scans a collection",
    onDatabase(function* () {
      const { customers, ada } = yield* shop
      const strict = Layer.provide(Layer.mergeAll(Orders.layer, Customers.layer), Policies.refuseCollectionScans)
      const from = Pipeline.from(CustomerModel)
      const run = (pipeline: Pipeline.Runnable<typeof CustomerModel, unknown, never, Orders>) =>
        Effect.provide(
          Customers.use((repository) => repository.aggregate(pipeline)),
          strict
        )
      const one = from.match({ id: ada.id })
      expect(yield* run(one.count())).toEqual([{ count: 1 }])
      expect(yield* run(from.sort({ id: 1 }))).toEqual(yield* customers.find())
      expect((yield* Effect.flip(run(from.match({ name: "Ada" })))).message).toContain('scan all of "customers"')
      const orders = one.lookup(Orders, { local: "id", foreign: "customer", as: "orders" })
      expect((yield* Effect.flip(run(orders))).message).toContain('lookup would scan all of "orders"')
    })
  )

  it.live(
    "runs in a span that shows the stages and none of their values",
    onDatabase(function* () {
      yield* shop
      let span: Tracer.Span | undefined
      const spy = Middleware.layer((operation, next) =>
        Effect.flatMap(Effect.orDie(Effect.currentSpan), (current) => {
          span = current
          return next(operation)
        })
      )
      const orders = yield* repositoryOf(OrderModel, spy)
      yield* orders.aggregate(Pipeline.from(OrderModel).match({ note: "gift" }).addFields({ label: "secret" }))
      expect(span?.name).toBe("aggregate orders")
      expect(span?.attributes.get("db.query.text")).toBe('[{"$match":{"note":"?","deleted_at":"?"}},{"$set":"?"}]')
    })
  )
})
