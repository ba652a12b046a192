import { describe, expect, it } from "@effect/vitest"
import { Duration, Effect, Layer, Queue, Schema } from "effect"
import { KeyValueStore, Persistence, RateLimiter } from "effect/persistence"
import { Reactivity } from "effect/reactivity"
import { Migration, Model, Transaction } from "effect-mongo-repo"
import { Stores } from "effect-mongo-repo/persistence"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../support/database.ts"
import { modelOf } from "../support/things.ts"
import { worker } from "./support.ts"

const keyValue = (options?) => Effect.provide(KeyValueStore.KeyValueStore, Stores.layerKeyValue(options))
const cache = Effect.provide(
  Persistence.BackingPersistence.use((backing) => backing.make("a")),
  Stores.layerBackingPersistence()
)
const limiter = Effect.suspend(() =>
  Effect.provide(RateLimiter.RateLimiter, Layer.provide(RateLimiter.layer, Stores.layerRateLimiter()), { local: true })
)
const rolledBack = (effect) => Effect.flip(Transaction.run(Effect.andThen(effect, Effect.fail("no"))))

describe("the key-value store", () => {
  it.live(
    "loses no concurrent modify",
    onDatabase(function* () {
      const stores = [yield* keyValue(), yield* keyValue()]
      yield* stores[0].set("n", "0")
      const increments = stores.flatMap((store) => Array(15).fill(store.modify("n", (n) => String(Number(n) + 1))))
      const seen = yield* Effect.all(increments, { concurrency: "unbounded" })
      expect([new Set(seen).size, yield* stores[0].get("n")]).toEqual([30, "30"])
    })
  )

  it.live(
    "joins a transaction, and is apart from a store of another name",
    onDatabase(function* () {
      const [store, other] = [yield* keyValue(), yield* keyValue({ name: "other" })]
      yield* rolledBack(store.set("a", "x"))
      yield* Transaction.run(store.set("b", "x"))
      expect([yield* store.keys, yield* other.keys]).toEqual([["b"], []])
    })
  )
})

describe("the cache", () => {
  it.live(
    "hides an expired entry that the server has not deleted yet, and has it deleted",
    onDatabase(function* () {
      const store = yield* cache
      const indexes = yield* withDriver("effect_stores.cache", (all) => all.indexes())
      expect(indexes[1]).toMatchObject({ key: { expiresAt: 1 }, expireAfterSeconds: 0 })
      yield* withDriver("effect_stores.cache", (all) => all.dropIndexes())
      yield* store.set("a", {}, Duration.zero)
      expect([yield* store.get("a"), (yield* storedIn("effect_stores.cache")).length]).toEqual([undefined, 1])
    })
  )
})

describe("the rate limiter", () => {
  for (const algorithm of ["fixed-window", "token-bucket"])
    it.live(
      `lets exactly the limit through from several stores, with one command a decision (${algorithm})`,
      onDatabase(function* () {
        const limiters = [yield* limiter, yield* limiter]
        const request = { algorithm, key: "k", limit: 10, window: "1 hour", onExceeded: "fail" }
        const decisions = limiters.flatMap((each) => Array(20).fill(each.consume(request)))
        const ends = []
        const record = Effect.match({ onSuccess: () => ends.push("ok"), onFailure: (e) => ends.push(e.reason._tag) })
        const commands = yield* commandsOf(Effect.all(decisions.map(record), { concurrency: "unbounded" }))
        expect(ends.sort()).toEqual([...Array(30).fill("RateLimitExceeded"), ...Array(10).fill("ok")])
        expect(commands).toHaveLength(40)
      })
    )

  it.live(
    "gives no token back after a rollback",
    onDatabase(function* () {
      const consume = (yield* limiter).consume({ key: "k", limit: 1, window: "1 hour", onExceeded: "fail" })
      yield* rolledBack(consume)
      expect((yield* Effect.flip(consume)).reason._tag).toBe("RateLimitExceeded")
    })
  )
})

describe("Reactivity", () => {
  const reactivity = Effect.provide(Reactivity.Reactivity, Stores.layerReactivity())

  it.live(
    "runs a query again after the commit, so that it sees the new data",
    onDatabase(function* () {
      const [reactive, things] = [yield* reactivity, yield* repositoryOf(modelOf({}))]
      const counts = yield* reactive.query(["things"], things.count())
      expect(yield* Queue.take(counts)).toBe(0)
      yield* Transaction.run(Effect.andThen(reactive.mutation(["things"], things.create({ id: 1 })), Effect.sleep(50)))
      expect(yield* Queue.take(counts)).toBe(1)
    })
  )

  it.live(
    "fires at once outside a transaction, never after a rollback, and once for a batch on either side of one",
    onDatabase(function* () {
      const reactive = yield* reactivity
      const fired = []
      reactive.registerUnsafe(["a"], () => fired.push(1))
      const invalidate = reactive.invalidate(["a"])
      const firing = (effect) => Effect.map(effect, () => fired.splice(0).length)
      const twice = Effect.all([invalidate, invalidate, Effect.sync(() => expect(fired).toEqual([]))])
      expect(yield* firing(invalidate)).toBe(1)
      expect(yield* firing(rolledBack(invalidate))).toBe(0)
      expect(yield* firing(reactive.withBatch(rolledBack(invalidate)))).toBe(0)
      expect(yield* firing(rolledBack(reactive.withBatch(invalidate)))).toBe(0)
      expect(yield* firing(reactive.withBatch(Transaction.run(twice)))).toBe(1)
      expect(yield* firing(Transaction.run(reactive.withBatch(twice)))).toBe(1)
    })
  )
})

describe("each store", () => {
  const shown = (error) => [error._tag, (error.reason ?? error).cause._tag, (error.reason ?? error).cause.reason._tag]

  it.live(
    "refuses a key or a value that is too large, with its service's own error",
    onDatabase(function* () {
      const [queue, values, entries, limits] = yield* Effect.all([worker(), keyValue(), cache, limiter])
      const [key, value] = ["k".repeat(4097), "é".repeat(8 * 1024 * 1024)]
      const refused = {
        PersistedQueueError: [queue.offer(1, { id: key }), queue.offer(value)],
        KeyValueStoreError: [values.get(key), values.set("a", value), values.set("a", undefined)],
        PersistenceError: [entries.get(key), entries.set("a", { value }, undefined)],
        RateLimiterError: [limits.consume({ key, limit: 1, window: 1000 })]
      }
      for (const [tag, effects] of Object.entries(refused))
        for (const effect of effects)
          expect(shown(yield* Effect.flip(effect))).toEqual([tag, "DatabaseError", "Rejected"])
      const longest = "\ud800".repeat(4096)
      yield* queue.offer(1, { id: longest })
      expect(yield* queue.take((_, { id }) => Effect.succeed(id === longest))).toBe(true)
    })
  )

  it.live(
    "refuses options that cannot work",
    onDatabase(function* () {
      for (const options of [{ lease: 0 }, { pollInterval: "soon" }, { name: "a$b" }, { writeConcern: { w: 0 } }])
        expect((yield* Effect.flip(worker(options))).reason._tag, JSON.stringify(options)).toBe("Misconfigured")
    })
  )

  it.live(
    "keeps its indexes through dropExtras",
    onDatabase(function* () {
      yield* worker()
      const view = Model.make(Schema.Struct({ id: Model.id(Schema.Unknown) }), { collection: "effect_stores.queue" })
      expect((yield* Migration.plan([view], { dropExtras: true })).steps).toEqual([])
    })
  )
})
