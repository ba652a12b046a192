// One suite of behaviours, run on Effect's memory stores and on ours.
import { describe, expect, it } from "@effect/vitest"
import { Clock, Deferred, Duration, Effect, Fiber, Random, Schedule, Schema } from "effect"
import { KeyValueStore, PersistedQueue, Persistence, RateLimiter } from "effect/persistence"
import { Stores } from "effect-mongo-repo/persistence"
import { onDatabase, withDriver } from "../support/database.ts"
import { AWKWARD, failNext, next, onStore, queueOf, soon } from "./support.ts"

const behaviours = (title, stores, provide, suite) =>
  describe(title, () => {
    for (const [name, body] of Object.entries(suite))
      for (const [whose, store] of Object.entries(stores))
        it.live(
          `${name} (${whose})`,
          onDatabase(function* () {
            yield* provide(store)(Effect.gen(body))
          })
        )
  })

const atOnce = { retrySchedule: Schedule.spaced(0) }
const cleanUp = (timeToLive, failedTimeToLive?) =>
  PersistedQueue.PersistedQueueStore.use((store) => store.cleanup({ timeToLive, failedTimeToLive }))

behaviours("a queue", { memory: PersistedQueue.layerStoreMemory, MongoDB: Stores.layerQueue() }, onStore, {
  *"gives each job once, in the order of the offers, and keeps queues apart"() {
    const [queue, other] = [yield* queueOf(), yield* queueOf({ name: "jobs2" })]
    const ids = yield* Effect.forEach([1, 2, 3], (n) => queue.offer(n))
    expect(yield* soon(other)).toBe("nothing")
    for (const [at, id] of ids.entries())
      expect(yield* queue.take((...all) => Effect.succeed(all))).toEqual([at + 1, { id, attempts: 1 }])
    expect(yield* soon(queue)).toBe("nothing")
  },
  *"takes names, ids and payloads as data"() {
    for (const text of AWKWARD) {
      const queue = yield* queueOf({ name: text })
      const payload = JSON.parse(JSON.stringify({ [text]: [text, null, 1.5], $literal: "$payload" }))
      yield* queue.offer(payload, { id: text })
      expect(yield* queue.take((value, { id }) => Effect.succeed([value, id]))).toEqual([payload, text])
    }
  },
  *"holds a delayed job back"() {
    const queue = yield* queueOf()
    yield* queue.offer("never", { delay: "1 hour" })
    const before = Date.now()
    yield* queue.offer("later", { delay: 300 })
    expect(yield* next(queue)).toBe("later")
    expect(Date.now() - before).toBeGreaterThanOrEqual(295)
    expect(yield* soon(queue)).toBe("nothing")
  },
  *"drops a repeated id until the job is cleaned up"() {
    const queue = yield* queueOf()
    yield* Effect.all([queue.offer(1, { id: "a" }), queue.offer(1, { id: "a" })], { concurrency: 2 })
    expect(yield* next(queue)).toBe(1)
    yield* cleanUp(Duration.hours(1))
    yield* queue.offer(2, { id: "a" })
    expect(yield* soon(queue)).toBe("nothing")
    yield* cleanUp(Duration.zero)
    yield* queue.offer(3, { id: "a" })
    expect(yield* next(queue)).toBe(3)
  },
  *"drops a repeated id only until the job has ended, if asked"() {
    const queue = yield* queueOf({ maxAttempts: 1 })
    const offer = (n) => queue.offer(n, { id: "a", deduplicate: "untilExecuted" })
    yield* offer(1)
    yield* offer(2)
    expect(yield* queue.take((n) => Effect.as(offer(3), n))).toBe(1)
    expect(yield* soon(queue)).toBe("nothing")
    yield* offer(4)
    expect(yield* failNext(queue)).toEqual([4, 1])
    yield* offer(5)
    expect(yield* failNext(queue)).toEqual([5, 1])
  },
  *"counts attempts, and keeps a job that has used them up until failed ones are cleaned up"() {
    const queue = yield* queueOf({ maxAttempts: 2, ...atOnce })
    yield* queue.offer("x", { id: "a" })
    expect(yield* failNext(queue)).toEqual(["x", 1])
    expect(yield* failNext(queue)).toEqual(["x", 2])
    yield* cleanUp(Duration.zero)
    yield* queue.offer("y", { id: "a" })
    expect(yield* soon(queue)).toBe("nothing")
    yield* cleanUp(Duration.infinity, Duration.zero)
    yield* queue.offer("z", { id: "a" })
    expect(yield* next(queue)).toBe("z")
  },
  *"waits between attempts as the schedule says"() {
    const retrySchedule = Schedule.exponential(200, 10_000)
    const queue = yield* queueOf({ retrySchedule })
    yield* queue.offer("x")
    const before = Date.now()
    yield* failNext(queue)
    expect(yield* failNext(queue)).toEqual(["x", 2])
    expect(Date.now() - before).toBeGreaterThanOrEqual(195)
    expect(yield* soon(queue)).toBe("nothing")
  },
  *"sets aside a job that its schema refuses"() {
    const [loose, strict] = [yield* queueOf(), yield* queueOf({ schema: Schema.Int })]
    yield* loose.offer("text")
    yield* loose.offer(1)
    expect(yield* next(strict)).toBe(1)
    expect(yield* soon(loose)).toBe("nothing")
  },
  *"gives back the job of an interrupted handler, with no attempt counted"() {
    const queue = yield* queueOf({ maxAttempts: 1 })
    yield* queue.offer("x")
    const started = yield* Deferred.make()
    const handling = yield* Effect.forkChild(
      queue.take(() => Effect.andThen(Deferred.succeed(started, 1), Effect.never))
    )
    yield* Deferred.await(started)
    yield* Fiber.interrupt(handling)
    expect(yield* failNext(queue)).toEqual(["x", 1])
  },
  *"shares jobs among takers that were waiting"() {
    const queue = yield* queueOf()
    const numbers = Array.from({ length: 40 }, (_, n) => n)
    const taking = yield* Effect.forkChild(Effect.forEach(numbers, () => next(queue), { concurrency: 8 }))
    yield* Effect.forEach(numbers, (n) => queue.offer(n), { concurrency: 8 })
    expect((yield* Fiber.join(taking)).sort((a, b) => a - b)).toEqual(numbers)
  }
})

behaviours(
  "a key-value store",
  { memory: KeyValueStore.layerMemory, MongoDB: Stores.layerKeyValue() },
  Effect.provide,
  {
    *"keeps any key and any text"() {
      const store = yield* KeyValueStore.KeyValueStore
      expect([yield* store.isEmpty, yield* store.get("a"), yield* store.has("a")]).toEqual([true, undefined, false])
      for (const text of AWKWARD) yield* store.set(text, text)
      for (const text of AWKWARD) expect([yield* store.get(text), yield* store.has(text)]).toEqual([text, true])
      expect([...(yield* store.keys)].sort()).toEqual([...AWKWARD].sort())
      yield* store.remove("\ud800")
      expect([yield* store.size, yield* store.isEmpty]).toEqual([AWKWARD.length - 1, false])
      yield* store.clear
      expect(yield* store.size).toBe(0)
    },
    *"converts between text and bytes"() {
      const store = yield* KeyValueStore.KeyValueStore
      yield* store.set("bytes", Uint8Array.of(0, 255))
      yield* store.set("text", "é")
      expect([yield* store.get("bytes"), yield* store.getUint8Array("bytes")]).toEqual(["AP8=", Uint8Array.of(0, 255)])
      expect(yield* store.getUint8Array("text")).toEqual(Uint8Array.of(195, 169))
    },
    *"modifies only what is there"() {
      const store = yield* KeyValueStore.KeyValueStore
      expect([yield* store.modify("a", () => "x"), yield* store.has("a")]).toEqual([undefined, false])
      yield* store.set("a", "x")
      expect([yield* store.modify("a", (text) => `${text}y`), yield* store.get("a")]).toEqual(["xy", "xy"])
      yield* store.modifyUint8Array("a", (bytes) => bytes.slice(1))
      expect(yield* store.getUint8Array("a")).toEqual(Uint8Array.of(121))
    },
    *"clears by a prefix, which is no pattern"() {
      const store = yield* KeyValueStore.KeyValueStore
      const keys = AWKWARD.flatMap((text) => [text, `${text}\u{10ffff}z`])
      for (const prefix of [".*", "%", "\ud83d", "a", ""]) {
        yield* Effect.forEach(keys, (key) => store.set(key, ""), { concurrency: 8 })
        yield* store.clearPrefix(prefix)
        expect([...(yield* store.keys)].sort()).toEqual(keys.filter((key) => !key.startsWith(prefix)).sort())
      }
    }
  }
)

const cacheOf = (id) => Persistence.BackingPersistence.use((backing) => backing.make(id))

behaviours(
  "a cache",
  { memory: Persistence.layerBackingMemory, MongoDB: Stores.layerBackingPersistence() },
  Effect.provide,
  {
    *"keeps any key and value, in the order asked for, and keeps stores apart"() {
      const [cache, other] = [yield* cacheOf("a"), yield* cacheOf("a.b")]
      const valueFor = (text) => JSON.parse(JSON.stringify({ [text]: text }))
      yield* cache.setMany(AWKWARD.map((text) => [text, valueFor(text), undefined]))
      yield* other.set("", { other: true }, undefined)
      expect(yield* cache.getMany(["absent", ...AWKWARD, ""])).toEqual([undefined, ...[...AWKWARD, ""].map(valueFor)])
      yield* cache.remove("a.b")
      expect(yield* cache.getMany(["a.b", "%"])).toEqual([undefined, { "%": "%" }])
      yield* cache.clear
      expect(yield* cache.getMany(AWKWARD)).toEqual(AWKWARD.map(() => undefined))
      expect(yield* other.get("")).toEqual({ other: true })
    },
    *"never gives an expired entry"() {
      const cache = yield* cacheOf("a")
      const [brief, long] = [Duration.millis(20), Duration.hours(1)]
      yield* cache.setMany([
        ["brief", {}, brief],
        ["long", {}, long],
        ["endless", {}, Duration.infinity],
        ["renewed", {}, brief]
      ])
      yield* cache.set("renewed", {}, undefined)
      yield* Effect.sleep(40)
      expect(yield* cache.getMany(["brief", "long", "endless", "renewed"])).toEqual([undefined, {}, {}, {}])
    }
  }
)

describe("a rate limiter", () => {
  const requests = {
    fixedWindow: (pick) =>
      Effect.all({ limit: pick(3, undefined), refillRate: Effect.map(pick(2.5, 7), Duration.millis) }),
    tokenBucket: (pick) =>
      Effect.all({
        limit: pick(3),
        allowOverflow: pick(false, false, true),
        refillRate: Effect.map(pick(2.5, 7), Duration.millis)
      }),
    adaptiveConsume: () => Effect.succeed({ fallbackLimit: 3, fallbackWindow: Duration.millis(10) }),
    adaptiveFeedback: (pick, epoch) =>
      Effect.all({
        epoch: pick(epoch, epoch, epoch + 1),
        status: pick(429, 429, 200),
        retryAfter: Effect.map(pick(0, 4), Duration.millis)
      })
  }
  const pick = (...all) => Random.choice(all)
  const comparable = (result) =>
    result?.delay ? { ...result, delay: Duration.toMillis(result.delay).toFixed(2) } : result

  it.live(
    "decides as the memory store does at the same instants",
    onDatabase(function* () {
      const ours = yield* Effect.provide(RateLimiter.RateLimiterStore, Stores.layerRateLimiter())
      const { store: theirs } = yield* RateLimiter.makeMemoryStore
      const clock = yield* Clock.Clock
      const phases = new Set()
      let epoch = 0
      const decide = Effect.fnUntraced(function* (method, request) {
        const result = yield* ours[method](request)
        // Our store keeps the time of its decision, to which the memory store's clock is set.
        const latest = yield* withDriver("effect_stores.rate_limits", (all) => all.findOne({}, { sort: { now: -1 } }))
        const stopped = Object.assign(Object.create(clock), { currentTimeMillisUnsafe: () => latest?.now ?? 0 })
        const expected = yield* Effect.provideService(theirs[method](request), Clock.Clock, stopped)
        expect(comparable(result), JSON.stringify([method, request])).toEqual(comparable(expected))
        if (result?.phase) phases.add(result.phase)
        epoch = result?.epoch ?? epoch
      })
      const step = Effect.gen(function* () {
        const method = yield* pick(...Object.keys(requests), "adaptiveConsume", "adaptiveConsume")
        yield* decide(method, { key: "$key", tokens: yield* pick(1, 1, 2), ...(yield* requests[method](pick, epoch)) })
      })
      yield* Random.withSeed(Effect.repeat(step, { times: 300 }), 1)
      // On a slow machine, each of those pauses is over before the next request.
      const paused = { key: "paused", tokens: 1 }
      yield* decide("adaptiveFeedback", { ...paused, epoch: 0, status: 429, retryAfter: Duration.minutes(1) })
      yield* decide("adaptiveConsume", { ...paused, ...(yield* requests.adaptiveConsume()) })
      expect([...phases].sort()).toEqual(["cooldown", "inactive", "learned", "learning"])
    })
  )
})
