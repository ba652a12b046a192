import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { Bson, Middleware, Model, Pipeline, Repository, Update, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../../support/database.ts"
import { allPages, holding, idsMatching, idsOf, modelOf, outcomeOf } from "../../support/things.ts"

const model = modelOf({
  paid: Bson.Scaled(2).pipe(Bson.storedAs("p")),
  total: Schema.Int,
  note: Schema.optionalKey(Schema.String),
  list: Schema.Array(Schema.Int).pipe(Bson.orElse([])),
  ...Model.softDelete
})
const stored = [
  { _id: 1, p: 500n, total: 6 },
  { _id: 2, p: 500n, total: 5 },
  { _id: 3, p: 0n, total: 1 },
  { _id: 4, p: 0n, total: 1, deleted_at: new Date(0) },
  { _id: 5, p: "not a number", total: [], deleted_at: new Date(0) }
]
const unpaid = Where.expr(model, (row) => row.lt(row.field("paid"), row.field("total")))

describe("Where.expr", () => {
  it.live(
    "refuses a test that JavaScript's own operators have dropped, as Update.compute does",
    onDatabase(function* () {
      const things = yield* holding(model, stored)
      const isLarge = (row) => row.gt(row.field("total"), 5)
      const both = Where.expr(model, (row) => isLarge(row) && row.gt(row.field("total"), 0))
      const chosen = Update.compute(model, (row) => (isLarge(row) ? 0 : 1))
      for (const write of [things.deleteMany(both), things.updateMany(Where.all, { total: chosen })])
        expect((yield* Effect.flip(write)).message).toContain("row.gt is not used")
      expect((yield* things.find()).map(({ total }) => total)).toEqual([6, 5, 1])
      const inList = Where.expr(model, (row) => row.includes([isLarge(row)], true))
      expect(yield* idsMatching(things, inList)).toEqual([1])
    })
  )

  it.live(
    "is a filter in every read, inside the scope",
    onDatabase(function* () {
      const things = yield* holding(model, stored)
      expect(yield* idsMatching(things, unpaid)).toEqual([1, 3])
      expect(yield* idsMatching(things, Where.not(unpaid))).toEqual([2])
      expect(yield* idsMatching(things, Where.and(unpaid, { total: 1 }, unpaid))).toEqual([3])
      expect(yield* things.withDeleted().count(unpaid)).toBe(3)
      expect(yield* things.distinct("total", unpaid)).toEqual([1, 6])
      expect(idsOf(yield* allPages(things, unpaid, { limit: 1, sort: { total: 1 } }))).toEqual([3, 1])
      const totals = Pipeline.from(model)
        .match(unpaid)
        .group("total", (rows) => ({ n: rows.count() }))
      const same = totals.match(Where.expr(totals, (row) => row.eq(row.field("key"), row.field("n"))))
      expect(yield* things.aggregate(same)).toEqual([{ key: 1, n: 1 }])
    })
  )

  it.live(
    "is a filter in every write",
    onDatabase(function* () {
      const things = yield* holding(model, stored)
      expect(yield* things.updateMany(unpaid, { total: Update.inc(1) })).toEqual({ matched: 2, modified: 2 })
      expect((yield* things.updateOne(unpaid, { note: "last" }, { sort: { id: -1 } })).id).toBe(3)
      const upsert = {
        create: { id: 9, paid: (yield* things.findById(1)).paid, total: 9, list: [] },
        update: { note: "x" }
      }
      expect((yield* things.upsert(Where.and(unpaid, { id: 1 }), upsert)).id).toBe(1)
      yield* things.deleteMany(unpaid)
      expect((yield* things.upsert(unpaid, upsert)).id).toBe(9)
      yield* things.bulk([{ upsert: unpaid, ...upsert }])
      expect((yield* things.find({}, { sort: { id: 1 } })).map(({ id, note }) => [id, note])).toEqual([
        [2, undefined],
        [9, "x"]
      ])
    })
  )

  it.live(
    "filters changes, and tells of a document that leaves it",
    onDatabase(function* () {
      const things = yield* holding(model, stored)
      const filter = Where.and(
        unpaid,
        Where.expr(model, (row) => row.ne(row.field("note"), "$$ROOT"))
      )
      const changes = yield* things.watch(filter, { left: true, preImages: true })
      yield* things.update(2, { note: "still paid" })
      yield* things.update(2, { total: 9 })
      yield* things.update(1, { note: "$$ROOT" })
      const events = yield* Stream.runCollect(Stream.take(changes, 2))
      expect(events.map(({ _tag, id }) => `${_tag} ${id}`)).toEqual(["Updated 2", "Left 1"])
    })
  )

  it.live(
    "as a scope, is not widened by the caller's collation",
    onDatabase(function* () {
      const owned = modelOf({ owner: Schema.String })
      const scope = Where.expr(owned, (row) => row.eq(row.field("owner"), "ada"))
      const narrowing = Middleware.layer((operation, next) => next(Middleware.narrow(operation, scope)))
      const things = yield* holding(
        owned,
        [
          { _id: 1, owner: "ada" },
          { _id: 2, owner: "ADA" }
        ],
        narrowing
      )
      const options = { collation: { locale: "en", strength: 1 } }
      expect(yield* things.distinct("id", Where.all, options)).toEqual([1])
      class Owned extends Repository.Service<Owned>()("test/Owned", owned) {}
      const tree = Pipeline.from(owned).graphLookup(Owned, { start: "owner", from: "owner", to: "owner", as: "peers" })
      const [{ peers }] = yield* Effect.provideService(things.aggregate(tree, options), Owned, things)
      expect(idsOf(peers)).toEqual([1])
    })
  )

  it.live(
    "never widens a write, and is refused where the server cannot take it",
    onDatabase(function* () {
      const things = yield* holding(model, stored)
      const builds = [
        (row) => row.eq(1, 1),
        (row) => row.and(),
        (row) => row.or(true, row.gt(row.field("total"), 9)),
        (row) => row.ne(row.field("note"), undefined),
        (row) => row.not(row.includes([], row.field("total"))),
        (row) => row.field("total"),
        (row) => row.not("nope"),
        () => ({ $eq: [1, 1] }),
        undefined
      ]
      for (const build of builds)
        expect(yield* outcomeOf(things.deleteMany(Where.expr(model, build))), String(build)).toBe("Validation")
      for (const misplaced of [
        things.find({ total: unpaid }),
        things.find({ list: Where.elemMatch(unpaid) }),
        things.update(1, { list: Update.pull(unpaid) }),
        things.find(JSON.parse(JSON.stringify(unpaid, (_, part) => (typeof part === "symbol" ? null : part))))
      ])
        expect(yield* outcomeOf(misplaced)).toBe("Validation")
      expect(yield* things.count()).toBe(3)
      const indexed = Effect.suspend(() =>
        repositoryOf(
          Model.make(model.schema, { collection: "others", indexes: [{ keys: { total: 1 }, where: unpaid }] })
        )
      )
      expect(String(yield* Effect.exit(indexed))).toMatch(/A partial index takes only/)
    })
  )
})
