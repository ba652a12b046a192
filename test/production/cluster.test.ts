// On a real cluster, with the documents of one collection on two shards.
import { afterAll, beforeAll, describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Layer, Scope, Stream } from "effect"
import { Migration, Mongo, Pipeline, Transaction, Where } from "effect-mongo-repo"
import { cluster, findMongos, SHARDS } from "../support/cluster.ts"
import { repositoryOf, storedIn, withDriver } from "../support/database.ts"
import { modelOf, store } from "../support/things.ts"
import { documents, expectEachWrite, fields, model, once, shardKey } from "./shardedWrites.ts"

const scope = Scope.makeUnsafe()
let services: Layer.Layer<Mongo.Mongo | Transaction.Transaction>

/** Regions before "eu", and documents without one, stay on the first shard. The rest go to the second. */
const split = Effect.gen(function* () {
  yield* Migration.apply(yield* Migration.plan([model]))
  const { db } = yield* Mongo.Mongo
  const [things, middle] = [`${db.databaseName}.things`, { "at.r": "eu", _id: 0 }]
  yield* Effect.promise(async () => {
    await db.admin().command({ shardCollection: things, key: { "at.r": 1, _id: 1 } })
    await db.admin().command({ split: things, middle })
    await db.admin().command({ moveChunk: things, find: middle, to: SHARDS[1] })
  })
})

const countsByShard = withDriver("things", async (things) => {
  const { executionStats } = await things.find().explain("executionStats")
  const { shards } = executionStats.executionStages
  return SHARDS.map((name) => shards.find(({ shardName }) => shardName === name).nReturned)
})

const onCluster = (body) => () => Effect.provide(Effect.scoped(Effect.gen(body)), services)

describe.runIf(await Effect.runPromise(findMongos))("on two real shards", () => {
  beforeAll(() =>
    Effect.gen(function* () {
      const { uri } = yield* cluster
      const mongo = Mongo.layer({ uri, database: "sharded", monitorCommands: true })
      services = Layer.succeedContext(yield* Layer.build(Layer.provideMerge(Transaction.layer(), mongo)))
      yield* Mongo.Mongo.use(({ db }) =>
        Effect.promise(() => db.admin().command({ enableSharding: "sharded", primaryShard: SHARDS[0] }))
      ).pipe(Effect.andThen(split), Effect.provide(services))
    }).pipe(Scope.provide(scope), Effect.runPromise)
  )
  afterAll(() => Effect.runPromise(Scope.close(scope, Exit.void)))

  it.live(
    "each write happens once, alone and in a transaction",
    onCluster(function* () {
      yield* store(documents)
      expect(yield* countsByShard).toEqual([1, 1])
      yield* expectEachWrite(yield* repositoryOf(model))
      yield* expectEachWrite(yield* repositoryOf(model), Transaction.run)
    })
  )

  it.live(
    "a change to the key moves the document to the other shard",
    onCluster(function* () {
      const things = yield* repositoryOf(model)
      const patch = { "at.region": "us", ...once }
      for (const move of [
        Effect.forEach([1, 2], (id) => things.update(id, patch)),
        Effect.forEach([1, 2], (id) => things.update(id, patch, { returning: "nothing" })),
        Effect.forEach([1, 2], (id) => things.save({ id, at: { region: "us" }, n: 1 })),
        things.updateMany(Where.all, patch),
        things.bulk([1, 2].map((update) => ({ update, patch }))),
        Transaction.run(things.updateMany(Where.all, patch))
      ]) {
        yield* store(documents)
        yield* move
        expect(yield* storedIn("things")).toEqual([1, 2].map((_id) => ({ _id, at: { r: "us" }, n: 1 })))
        expect(yield* countsByShard).toEqual([0, 2])
      }
    })
  )

  it.live(
    "a transaction over both shards reads its own writes, and rolls back on both",
    onCluster(function* () {
      const things = yield* repositoryOf(model)
      yield* store(documents)
      const seen = Effect.andThen(things.updateMany(Where.all, once), things.distinct("n"))
      expect(yield* Effect.flip(Transaction.run(Effect.flatMap(seen, Effect.fail)))).toEqual([1])
      expect(yield* storedIn("things")).toEqual(documents)
    })
  )

  it.live(
    "concurrent creates, pages, streams and pipelines cover both shards",
    onCluster(function* () {
      const things = yield* repositoryOf(model)
      yield* store(documents)
      const more = Array.from({ length: 40 }, (_, n) => ({ id: n + 3, at: { region: n % 2 ? "us" : "as" }, n: n + 1 }))
      yield* Effect.forEach(more, (value) => things.create(value), { concurrency: "unbounded" })
      expect(yield* countsByShard).toEqual([21, 21])
      const query = [{ n: Where.gt(0) }, { sort: { n: 1 } }]
      expect(yield* Stream.runCollect(things.stream(...query))).toEqual(more)
      const first = yield* things.page(query[0], { ...query[1], limit: 25 })
      const second = yield* things.page(query[0], { ...query[1], limit: 25, after: first.next })
      expect([...first.items, ...second.items]).toEqual(more)
      expect(yield* things.aggregate(Pipeline.from(model).count())).toEqual([{ count: 42 }])
      expect(yield* things.explain({ n: 1 })).toMatchObject({ scansCollection: true })
      expect(yield* things.explain({ "at.region": "us" })).toMatchObject({ scansCollection: false })
    })
  )

  it.live(
    "a plan leaves the key's index, and a backfill reaches both shards",
    onCluster(function* () {
      yield* store(documents)
      expect(yield* Migration.plan([model], { dropExtras: true })).toMatchObject({ steps: [], extras: [] })
      yield* Migration.backfill([modelOf(fields, { shardKey, upgrades: [(old) => ({ ...old, n: 7 })] })])
      expect((yield* storedIn("things")).map(({ n }) => n)).toEqual([7, 7])
    })
  )
})
