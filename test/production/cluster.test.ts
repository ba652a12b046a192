// On a real cluster, with the documents of one collection on two shards.
import { afterAll, beforeAll, describe, expect, it } from "@effect/vitest"
import { Effect, Exit, Function as Fn, Layer, Schema, Scope, Stream } from "effect"
import { PersistedQueue } from "effect/persistence"
import { Migration, Model, Mongo, Pipeline, Populate, Transaction, Update, Where } from "effect-mongo-repo"
import { Stores } from "effect-mongo-repo/persistence"
import { cluster, findMongos, SHARDS } from "../support/cluster.ts"
import { commandsOf, repositoryOf, storedIn, withDriver } from "../support/database.ts"
import { idleHook, modelOf, store } from "../support/things.ts"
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
        Effect.andThen(things.updateOne({ "at.region": "eu", id: 1 }, patch), things.updateOne({ n: 0 }, patch)),
        Effect.andThen(things.updateMany({ at: { region: "eu" } }, patch), things.updateMany({ at: {} }, patch)),
        Effect.forEach([{ region: "eu" }, {}], (at, before) =>
          things.upsert({ at, id: before + 1 }, { create: { at, id: before + 1, n: 9 }, update: patch })
        ),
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

  it.live.each([
    ["a field", { region: Schema.String }, { region: 1 }, { region: "eu" }],
    ["a hashed id", {}, { id: "hashed" }, {}],
    ["a hashed field", { region: Schema.String }, { region: "hashed" }, { region: "eu" }],
    ["a subdocument", { home: Schema.Struct({ region: Schema.String }) }, { home: 1 }, { home: { region: "eu" } }]
  ])("each write by a filter that names the key happens once, when the key is %s", ([, more, key, part]) =>
    onCluster(function* () {
      const collection = Object.entries(key).flat().join("_")
      const keyed = modelOf({ n: Schema.Int, ...more }, { collection, shardKey: key })
      const things = yield* repositoryOf(keyed)
      const { db } = yield* Mongo.Mongo
      const storedKey = "id" in key ? { _id: key.id } : key
      yield* Effect.promise(() => db.admin().command({ shardCollection: `sharded.${collection}`, key: storedKey }))
      const [where, create] = [
        { id: 1, ...part },
        { id: 1, n: 0, ...part }
      ]
      let n = 0
      for (const repository of [things, yield* repositoryOf(keyed, idleHook(keyed))])
        for (const around of [Fn.identity, Transaction.run]) {
          const writes = [
            repository.upsert(where, { create: { ...create, n: 1 }, update: once }),
            repository.updateOne(where, once),
            repository.updateOne({ ...part, n: Where.gte(0) }, once),
            repository.updateMany(where, once),
            repository.update(1, once),
            repository.bulk([{ upsert: where, create, update: once }]),
            repository.bulk([{ update: 1, patch: once }])
          ]
          for (const write of writes) {
            yield* around(write)
            expect(yield* things.find()).toEqual([{ ...create, n: ++n }])
          }
        }
      if (!("region" in more)) return
      yield* things.updateOne(where, { region: "us" })
      yield* things.updateMany({ region: "us" }, { region: "as" })
      expect(yield* things.find()).toEqual([{ id: 1, n, region: "as" }])
    })()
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

  it.live(
    "a backfill whose upgrade changes the key moves the documents",
    onCluster(function* () {
      yield* store([...documents, { _id: 3, at: { r: "us" }, n: 0 }])
      const upgraded = modelOf(fields, { shardKey, upgrades: [(old) => ({ ...old, at: { r: "us" } })] })
      expect(yield* Migration.backfill([upgraded])).toMatchObject([{ upgraded: 3, failed: 0 }])
      expect(yield* countsByShard).toEqual([0, 3])
    })
  )

  it.live(
    "a watch reports a change of the key within a shard, and a move to another as a delete and a create",
    onCluster(function* () {
      const things = yield* repositoryOf(model)
      yield* store([1, 2, 3].map((_id) => ({ _id, at: { r: "us" }, n: _id })))
      const changes = yield* things.watch({ n: Where.gt(1) })
      for (const id of [1, 2]) yield* things.update(id, { "at.region": "uy" })
      yield* things.update(3, { "at.region": "as" })
      const [first, ...move] = yield* Stream.runCollect(Stream.take(changes, 3))
      expect(first).toMatchObject({ _tag: "Updated", value: { id: 2, at: { region: "uy" } } })
      // The two shards record their halves at one instant, and mongos gives them in either order.
      expect(move.sort((a, b) => a._tag.localeCompare(b._tag))).toMatchObject([
        { _tag: "Created", value: { id: 3, at: { region: "as" } } },
        { _tag: "Deleted", id: 3 }
      ])
    })
  )

  it.live(
    "a document with a text id moves to the other shard under a default collation",
    onCluster(function* () {
      const collated = modelOf(
        { id: Model.id(Schema.String), region: Schema.String },
        { collection: "collated", shardKey: { region: 1 }, collation: { locale: "en", strength: 2 } }
      )
      const things = yield* repositoryOf(collated)
      const { db } = yield* Mongo.Mongo
      const [name, middle] = ["sharded.collated", { region: "m" }]
      yield* Effect.promise(async () => {
        await db.admin().command({ shardCollection: name, key: { region: 1 }, collation: { locale: "simple" } })
        await db.admin().command({ split: name, middle })
        await db.admin().command({ moveChunk: name, find: middle, to: SHARDS[1] })
      })
      yield* things.create({ id: "a", region: "eu" })
      yield* things.update("a", { region: "us" })
      expect(yield* things.find()).toEqual([{ id: "a", region: "us" }])

      // 7.0 refuses this one, and must go on answering.
      const back = things.updateOne({ id: "a", region: "us" }, Update.raw({ $set: { region: "eu" } }), {
        returning: "nothing"
      })
      const region = yield* Effect.match(back, { onSuccess: () => "eu", onFailure: () => "us" })
      expect(yield* things.find()).toEqual([{ id: "a", region }])
    })
  )

  it.live(
    "a reverse relation with a limit loads from a sharded collection in a transaction",
    onCluster(function* () {
      const parts = modelOf(
        { of: Model.ref(Schema.Int, model) },
        { collection: "parts", shardKey: { id: "hashed" }, indexes: [{ keys: { of: 1 } }] }
      )
      const [things, target] = [yield* repositoryOf(model), yield* repositoryOf(parts)]
      const { db } = yield* Mongo.Mongo
      yield* Effect.promise(() => db.admin().command({ shardCollection: "sharded.parts", key: { _id: "hashed" } }))
      yield* store(documents)
      yield* target.createMany([1, 2, 3].map((id) => ({ id, of: 1 })))
      const relations = { parts: Populate.reverse(target, "of", { sort: { id: -1 }, limit: 2 }) }
      const loaded = yield* Transaction.run(Populate.one(yield* things.findById(1), model, relations))
      expect(loaded.parts.map(({ id }) => id)).toEqual([3, 2])
    })
  )

  it.live(
    "a raw patch changes the key of a collection that lies on one shard",
    onCluster(function* () {
      const things = yield* repositoryOf(modelOf(fields, { collection: "small", shardKey }))
      const { db } = yield* Mongo.Mongo
      yield* Effect.promise(() => db.admin().command({ shardCollection: "sharded.small", key: { "at.r": 1, _id: 1 } }))
      yield* things.create({ id: 1, at: { region: "eu" }, n: 0 })
      const patch = Update.raw({ $set: { "at.r": "us" }, $inc: { n: 1 } })
      expect(yield* things.update(1, patch)).toEqual({ id: 1, at: { region: "us" }, n: 1 })
      const stages = Update.raw([{ $set: { "at.r": "as" } }])
      expect(yield* things.update(1, stages)).toEqual({ id: 1, at: { region: "as" }, n: 1 })
      yield* Transaction.run(things.updateMany({ "at.region": "as" }, patch))
      expect(yield* things.find()).toEqual([{ id: 1, at: { region: "us" }, n: 2 }])
    })
  )

  it.live(
    "an idle worker polls, since a change stream would wait for the other shards",
    onCluster(function* () {
      const layer = Layer.provide(PersistedQueue.layer, Stores.layerQueue({ pollInterval: 20 }))
      const queue = yield* Effect.provide(
        PersistedQueue.make({ name: "mail", schema: Schema.Int }),
        yield* Layer.build(layer)
      )
      const commands = yield* commandsOf(Effect.timeoutOption(queue.take(Effect.succeed), 1000))
      expect(commands.filter(({ commandName }) => commandName === "find").length).toBeGreaterThan(3)
      expect(commands.map(({ commandName }) => commandName)).not.toContain("aggregate")
    })
  )
})
