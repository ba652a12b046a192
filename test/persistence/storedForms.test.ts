// The fixture holds what the first release of the stores wrote, with times that keep each state. It is never rewritten: every later release must open it.
import { readFileSync } from "node:fs"
import { describe, expect, it } from "@effect/vitest"
import { Duration, Effect, Layer, Schedule } from "effect"
import { KeyValueStore, Persistence, RateLimiter } from "effect/persistence"
import { Stores } from "effect-mongo-repo/persistence"
import { BSON } from "mongodb"
import { onDatabase, withDriver } from "../support/database.ts"
import { failNext, next, soon, worker } from "./support.ts"

const file = new URL("../fixtures/stores-v1.json", import.meta.url)
const KINDS = ["queue", "key_values", "cache", "rate_limits"]
const CENTURY = Duration.days(36_500)
const KEY = "a%\ud800"
const limit = { key: KEY, tokens: 1, limit: 3, refillRate: CENTURY, allowOverflow: false }
const adaptive = { key: KEY, tokens: 1, epoch: 0, fallbackLimit: 1, fallbackWindow: CENTURY }

const stores = Effect.provide(
  Effect.all({
    queue: worker({}, { maxAttempts: 2, retrySchedule: Schedule.spaced(0) }),
    values: KeyValueStore.KeyValueStore,
    cache: Persistence.BackingPersistence.use((backing) => backing.make("users")),
    limits: RateLimiter.RateLimiterStore
  }),
  Layer.mergeAll(Stores.layerKeyValue(), Stores.layerBackingPersistence(), Stores.layerRateLimiter())
)

const stored = Effect.map(
  Effect.forEach(KINDS, (kind) =>
    withDriver(`effect_stores.${kind}`, (all) => all.find({}, { sort: { _id: 1 }, promoteValues: false }).toArray())
  ),
  (all) => BSON.EJSON.serialize(Object.fromEntries(KINDS.map((kind, at) => [kind, all[at]])), { relaxed: false })
)

/** Times, generated ids and stack traces differ between runs, so only their types are compared. */
const shapeOf = (forms) =>
  JSON.stringify(forms, (key, value) => (["$date", "$oid", "$numberDouble", "error"].includes(key) ? "…" : value), 1)

describe("the stored forms of the stores", () => {
  it.live(
    "are those of the fixture",
    onDatabase(function* () {
      const { queue, values, cache, limits } = yield* stores
      yield* Effect.all([queue.offer(1, { id: "completed" }), next(queue)])
      yield* Effect.all([queue.offer(2, { id: "failed" }), failNext(queue), failNext(queue)])
      yield* Effect.all([queue.offer(3, { id: "leased" }), queue.store.take({ name: "jobs", maxAttempts: 2 })])
      yield* Effect.all([queue.offer({ $n: [4] }, { id: KEY }), failNext(queue)])
      yield* queue.offer(5, { id: "delayed", delay: CENTURY })
      yield* Effect.all([values.set("text", "é"), values.set("bytes", Uint8Array.of(1)), values.set(KEY, KEY)])
      yield* Effect.all([cache.set(KEY, { a: 1 }, CENTURY), cache.set("endless", { b: 2 }, undefined)])
      yield* Effect.all([limits.fixedWindow(limit), limits.tokenBucket(limit)])
      yield* limits.adaptiveFeedback({ ...adaptive, status: 429, retryAfter: CENTURY })
      expect(shapeOf(yield* stored)).toBe(shapeOf(JSON.parse(readFileSync(file, "utf8"))))
    })
  )

  it.live(
    "open from the fixture",
    onDatabase(function* () {
      for (const [kind, documents] of Object.entries(BSON.EJSON.parse(readFileSync(file, "utf8"), { relaxed: false })))
        yield* withDriver(`effect_stores.${kind}`, (all) => all.insertMany(documents))
      const { queue, values, cache, limits } = yield* stores
      expect(yield* queue.count).toEqual({ waiting: 3, running: 0, failed: 1 })
      yield* queue.offer(9, { id: "completed" })
      expect([yield* failNext(queue), yield* failNext(queue), yield* soon(queue)]).toEqual([
        [3, 2],
        [{ $n: [4] }, 2],
        "nothing"
      ])
      expect(yield* Effect.forEach(["text", "bytes", KEY], values.get)).toEqual(["é", "AQ==", KEY])
      expect(yield* cache.getMany([KEY, "endless"])).toEqual([{ a: 1 }, { b: 2 }])
      expect([(yield* limits.fixedWindow(limit))[0], (yield* limits.tokenBucket(limit))[0]]).toEqual([2, 1])
      expect((yield* limits.adaptiveConsume(adaptive)).phase).toBe("cooldown")
    })
  )
})
