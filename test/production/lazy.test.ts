import { describe, expect, it } from "@effect/vitest"
import { ConfigProvider, Effect, Fiber, Layer, ManagedRuntime, Schema } from "effect"
import { Migration, Mongo, Repository, Transaction } from "effect-mongo-repo"
import { inject } from "vitest"
import { commandsOf, onDatabase, withDriver } from "../support/database.ts"
import { relayTo } from "../support/relay.ts"
import { modelOf } from "../support/things.ts"

const fields = { n: Schema.Int }
const model = modelOf(fields, { indexes: [{ keys: { n: 1 }, unique: true }] })
class Things extends Repository.Service<Things>()("test/Things", model) {}
class Plain extends Repository.Service<Plain>()("test/Plain", modelOf(fields)) {}

const create = (id) => Things.use((things) => things.create({ id, n: id }))
const reasonOf = (effect) => Effect.map(Effect.flip(effect), ({ reason }) => reason._tag)
const indexCount = withDriver("things", async (collection) => (await collection.indexes()).length)

/** A runtime on the test's database, through a relay that is down. */
const coldStart = Effect.fnUntraced(function* (more = Layer.empty) {
  const { db } = yield* Mongo.Mongo
  const relay = yield* relayTo(inject("mongoUri"))
  yield* relay.cut
  const options = { database: db.databaseName, serverSelectionTimeoutMS: 800, monitorCommands: true }
  const runtime = ManagedRuntime.make(
    Layer.mergeAll(Things.layer, Plain.layer, Transaction.layer(), more).pipe(
      Layer.provideMerge(Mongo.layer({ ...options, uri: relay.uri, connect: "lazy" }))
    )
  )
  yield* Effect.addFinalizer(() => runtime.disposeEffect)
  return { relay, runtime, run: (effect) => Effect.promise(() => runtime.runPromise(effect)) }
})

describe("a lazy layer", () => {
  it.live(
    "fails its first calls together while the server is down, and then connects and sets up once",
    onDatabase(function* () {
      const { relay, run } = yield* coldStart()
      const ids = Array.from({ length: 20 }, (_, id) => id)
      const first = [...ids.map(create), Transaction.run(create(0))].map(reasonOf)
      const reasons = yield* run(Effect.timeout(Effect.all(first, { concurrency: "unbounded" }), "4 seconds"))
      expect(new Set(reasons)).toEqual(new Set(["Unavailable"]))
      yield* relay.mend
      const sent = yield* run(commandsOf(Effect.forEach(ids, create, { concurrency: "unbounded" })))
      const names = sent.map(({ commandName }) => commandName)
      expect(names.filter((name) => name === "ping" || name === "createIndexes")).toEqual(["ping", "createIndexes"])
      expect(names.indexOf("createIndexes")).toBeLessThan(names.indexOf("insert"))
      expect((yield* run(commandsOf(create(20)))).length).toBe(1)
    })
  )

  it.live(
    "repeats a set-up that was cut short, and outlasts the interruption of its first caller",
    onDatabase(function* () {
      const { relay, run } = yield* coldStart()
      yield* relay.mend
      yield* relay.cutAtReplyTo("listCollections")
      expect(yield* run(reasonOf(create(1)))).toBe("Unavailable")
      yield* relay.mend
      const interrupted = Effect.gen(function* () {
        const first = yield* Effect.forkChild(create(1), { startImmediately: true })
        // The driver takes up to half a second to look for the server again.
        const second = yield* Effect.forkChild(Effect.retry(create(2), { times: 5 }), { startImmediately: true })
        yield* Fiber.interrupt(first)
        yield* Fiber.join(second)
        return yield* Things.use((things) => things.find())
      })
      expect(yield* run(interrupted)).toEqual([{ id: 2, n: 2 }])
      expect(yield* indexCount).toBe(2)
    })
  )

  it.live(
    "sets up before a first transaction, whose locks would block an index, whatever is wrong with another repository",
    onDatabase(function* () {
      const other = modelOf(fields, { collection: "others", indexes: [{ keys: { n: 1 } }] })
      class Others extends Repository.Service<Others>()("test/Others", other) {}
      const { relay, run } = yield* coldStart(
        Layer.provide(Others.layer, Repository.layerSettings({ indexes: "verify" }))
      )
      yield* withDriver("things", (collection) => collection.insertOne({ _id: 0, n: 0 }))
      yield* relay.mend
      yield* run(
        Transaction.run(
          Effect.andThen(
            Plain.use((plain) => plain.create({ id: 1, n: 1 })),
            create(2)
          )
        )
      )
      expect(yield* indexCount).toBe(2)
      expect(yield* run(reasonOf(Others.use((others) => others.count())))).toBe("OutOfStep")
    })
  )

  it.live(
    "lets a migration connect after a failure, and nothing after it has closed",
    onDatabase(function* () {
      const { relay, run, runtime } = yield* coldStart()
      const things = yield* run(Effect.service(Things))
      expect(yield* run(reasonOf(Migration.check([model])))).toBe("Unavailable")
      yield* relay.mend
      yield* run(Migration.check([model]))
      yield* runtime.disposeEffect
      expect(yield* reasonOf(things.count())).toBe("Unavailable")
    })
  )

  it.live("is Misconfigured at once for what needs no server to show, and takes its URI from the configuration", () =>
    Effect.gen(function* () {
      const relay = yield* relayTo(inject("mongoUri"))
      yield* relay.cut
      const { uri } = relay
      for (const options of [
        { uri: "nonsense", connect: "lazy" },
        { uri, connect: "later" },
        { uri, connect: null }
      ])
        expect(yield* reasonOf(Layer.build(Mongo.layer(options)))).toBe("Misconfigured")
      yield* Layer.build(Layer.provide(Things.layer, Mongo.layerConfig({ connect: "lazy" }))).pipe(
        Effect.provide(ConfigProvider.layer(ConfigProvider.fromUnknown({ MONGODB_URI: uri })))
      )
    })
  )
})
