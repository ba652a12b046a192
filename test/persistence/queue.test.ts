import { describe, expect, it } from "@effect/vitest"
import { Deferred, Effect, Exit, Fiber, Logger, Schema, Scope } from "effect"
import { Mongo, Transaction } from "effect-mongo-repo"
import { failPoint, ownServer } from "../support/accounts.ts"
import { commandsOf, freshDatabase, onDatabase, repositoryOf, storedIn, withDriver } from "../support/database.ts"
import { exceptOnShards } from "../support/deployment.ts"
import { standalone } from "../support/server.ts"
import { modelOf } from "../support/things.ts"
import { failNext, next, soon, until, worker } from "./support.ts"

const QUEUE = "effect_stores.queue"
const server = ownServer()
const quiet = Effect.provide(Logger.layer([]))

/** Takes a job, and ends its handler as the gate says. */
const holdNext = Effect.fnUntraced(function* (queue) {
  const [started, gate] = [yield* Deferred.make(), yield* Deferred.make()]
  const handler = (_, { attempts }) => Effect.andThen(Deferred.succeed(started, attempts), Deferred.await(gate))
  const fiber = yield* Effect.forkChild(quiet(queue.take(handler)))
  const attempts = yield* Deferred.await(started)
  return { attempts, end: (exit) => Effect.andThen(Deferred.done(gate, exit), Fiber.await(fiber)) }
})

const expireLeases = withDriver(QUEUE, (jobs) =>
  jobs.updateMany({ leased: true }, { $set: { visibleAt: new Date(0) } })
)

describe("an offer inside a transaction", () => {
  it.live(
    "commits and rolls back with the data, and is not seen before",
    onDatabase(function* () {
      const [queue, things] = [yield* worker(), yield* repositoryOf(modelOf({}))]
      const place = (id) => Effect.andThen(things.create({ id }), queue.offer(id))
      yield* Effect.flip(Transaction.run(Effect.andThen(place(1), Effect.fail("no"))))
      const before = yield* Transaction.run(Effect.andThen(place(2), Transaction.outside(soon(queue))))
      expect([before, yield* next(queue), yield* soon(queue)]).toEqual(["nothing", 2, "nothing"])
      expect(yield* things.find()).toEqual([{ id: 2 }])
    })
  )

  it.live(
    "makes one job, however often the body runs",
    onDatabase(function* () {
      const [queue, things] = [yield* worker(), yield* repositoryOf(modelOf({ n: Schema.Int }))]
      yield* things.create({ id: 1, n: 0 })
      let runs = 0
      yield* Transaction.run(
        Effect.gen(function* () {
          yield* queue.offer(++runs)
          if (runs < 3) yield* Transaction.outside(things.update(1, { n: runs }))
          yield* things.update(1, { n: 9 })
        })
      )
      expect([yield* next(queue), yield* soon(queue)]).toEqual([3, "nothing"])
    })
  )

  it.live(
    "goes on after a repeated id, also in a race",
    onDatabase(function* () {
      const [queue, things] = [yield* worker(), yield* repositoryOf(modelOf({}))]
      const once = queue.offer("x", { id: "a" })
      const place = (id) => Transaction.run(Effect.all([once, once, things.create({ id })]))
      yield* Effect.forEach([1, 2, 3, 4], place, { concurrency: 4 })
      expect([yield* things.count(), (yield* queue.count).waiting]).toEqual([4, 1])
    })
  )
})

describe("a lease", () => {
  it.live(
    "is renewed while the handler runs",
    onDatabase(function* () {
      const queue = yield* worker({ lease: 900 })
      yield* queue.offer("x")
      const held = yield* holdNext(queue)
      const [{ visibleAt: first }] = yield* storedIn(QUEUE)
      yield* until(storedIn(QUEUE), ([{ visibleAt }]) => visibleAt - first > 900)
      yield* held.end(Exit.void)
      expect(yield* storedIn(QUEUE)).toMatchObject([{ state: "completed", attempts: 1 }])
    })
  )

  it.live(
    "that was lost lets its worker neither finish, fail nor give back the job",
    onDatabase(function* () {
      const [slow, other] = [yield* worker(), yield* worker()]
      for (const exit of [Exit.void, Exit.fail("no"), Exit.interrupt()]) {
        yield* slow.offer("x")
        const lost = yield* holdNext(slow)
        yield* expireLeases
        const held = yield* holdNext(other)
        const before = yield* storedIn(QUEUE)
        yield* lost.end(exit)
        expect([held.attempts, yield* storedIn(QUEUE)]).toEqual([2, before])
        yield* held.end(Exit.void)
      }
    })
  )

  it.live(
    "that runs out in the last attempt fails the job",
    onDatabase(function* () {
      const [dead, other] = [yield* worker({}, { maxAttempts: 1 }), yield* worker({}, { maxAttempts: 1 })]
      yield* dead.offer("x")
      yield* holdNext(dead)
      yield* expireLeases
      yield* other.offer("y")
      expect([yield* next(other), yield* other.count]).toEqual(["y", { waiting: 0, running: 0, failed: 1 }])
    })
  )

  it.live(
    "is taken for no more jobs than there are takers",
    onDatabase(function* () {
      const queue = yield* worker()
      for (const n of [1, 2, 3, 4, 5]) yield* queue.offer(n)
      yield* Effect.all([holdNext(queue), holdNext(queue)])
      yield* Effect.sleep(100)
      expect(yield* queue.count).toEqual({ waiting: 3, running: 2, failed: 0 })
    })
  )

  it.live(
    "is given back by a taker that is interrupted at any moment",
    onDatabase(function* () {
      const queue = yield* worker({}, { maxAttempts: 1 })
      yield* queue.offer("x")
      for (let wait = 0; wait < 12; wait++)
        yield* Effect.timeoutOption(
          queue.take(() => Effect.never),
          wait
        )
      expect(yield* failNext(queue)).toEqual(["x", 1])
    })
  )

  it.live(
    "whose handler outlives the layer is ended with one attempt",
    onDatabase(function* () {
      const scope = yield* Scope.make()
      const closed = yield* Scope.provide(worker(), scope)
      yield* closed.offer("x")
      const held = yield* holdNext(closed)
      yield* Scope.close(scope, Exit.void)
      const { db } = yield* Mongo.Mongo
      const refusal = { failCommands: ["update"], namespace: `${db.databaseName}.${QUEUE}`, errorCode: 133 }
      yield* failPoint("failCommand", "alwaysOn", { ...refusal, errorLabels: [] })
      const sent = yield* commandsOf(held.end(Exit.void))
      expect(sent.map(({ commandName }) => commandName)).toEqual(["update"])
    }, server)
  )

  it.live(
    "is given back when the layer closes around a handler",
    onDatabase(function* () {
      const scope = yield* Scope.make()
      const closing = yield* Scope.provide(worker(), scope)
      yield* closing.offer("x")
      const started = yield* Deferred.make()
      yield* Effect.forkIn(
        closing.take(() => Effect.andThen(Deferred.succeed(started, 1), Effect.never)),
        scope
      )
      yield* Deferred.await(started)
      yield* Scope.close(scope, Exit.void)
      expect(yield* failNext(yield* worker())).toEqual(["x", 1])
    })
  )
})

describe("an idle worker", () => {
  const never = { pollInterval: "1 hour" }

  it.live(
    "sends no queries, and wakes for a job that another process offers, gives back or retries",
    exceptOnShards(
      "A worker polls there",
      onDatabase(function* () {
        const [idle, other] = [yield* worker(never, { maxAttempts: 1 }), yield* worker(never, { maxAttempts: 1 })]
        const wokenBy = Effect.fnUntraced(function* (event) {
          const taking = yield* Effect.forkChild(failNext(idle))
          yield* until(commandsOf(Effect.sleep(150)), (all) =>
            all.every(({ commandName }) => commandName === "getMore")
          )
          yield* event
          // A worker that missed the event would look again only after 30 seconds.
          return yield* Effect.timeout(Fiber.join(taking), "20 seconds")
        })
        expect(yield* wokenBy(Transaction.run(other.offer("new")))).toEqual(["new", 1])
        expect(yield* wokenBy(other.retryFailed)).toEqual(["new", 1])
        yield* other.offer("back")
        expect(yield* wokenBy((yield* holdNext(other)).end(Exit.interrupt()))).toEqual(["back", 1])
      })
    )
  )

  it.live("polls on a standalone server", () =>
    Effect.gen(function* () {
      const { uri } = yield* standalone
      yield* Effect.gen(function* () {
        const [idle, other] = [yield* worker({ pollInterval: 50 }), yield* worker()]
        const taking = yield* Effect.forkChild(next(idle))
        yield* Effect.sleep(200)
        yield* other.offer("x")
        expect(yield* Effect.timeout(Fiber.join(taking), "20 seconds")).toBe("x")
      }).pipe(Effect.scoped, Effect.provide(freshDatabase({ uri })))
    }).pipe(Effect.scoped)
  )
})

describe("an operator", () => {
  it.live(
    "counts jobs by state, and retries the failed ones of one queue",
    onDatabase(function* () {
      const queue = yield* worker({}, { maxAttempts: 1 })
      const other = yield* worker({}, { name: "other", maxAttempts: 1 })
      for (const n of [1, 2, 3, 4]) yield* queue.offer(n)
      yield* queue.offer(5, { delay: "1 hour" })
      yield* Effect.all([failNext(queue), next(queue), holdNext(queue), other.offer(1), failNext(other)])
      expect(yield* queue.count).toEqual({ waiting: 2, running: 1, failed: 1 })
      expect(yield* queue.retryFailed).toBe(1)
      expect([yield* next(queue), yield* failNext(queue), yield* soon(other)]).toEqual([4, [1, 1], "nothing"])
    })
  )
})

describe("a take", () => {
  it.live(
    "looks at no finished job, and at no more of a backlog than it wants",
    onDatabase(function* () {
      const queue = yield* worker()
      yield* Effect.forEach(Array.from({ length: 100 }), () => queue.offer(1), { concurrency: 8 })
      yield* Effect.replicateEffect(next(queue), 50, { concurrency: 10 })
      const { db } = yield* Mongo.Mongo
      const commands = (yield* commandsOf(next(yield* worker()))).filter(
        ({ command }) => command.find ?? command.update
      )
      expect(commands.map(({ commandName }) => commandName)).toEqual(["find", "update", "update"])
      for (const { command } of commands) {
        const { find, filter, sort, limit, update, updates } = command
        const explain = find ? { find, filter, sort, limit } : { update, updates }
        const { executionStats } = yield* Effect.promise(() => db.command({ explain, verbosity: "executionStats" }))
        expect(Math.max(executionStats.totalKeysExamined, executionStats.totalDocsExamined)).toBeLessThan(4)
      }
    })
  )

  it.live(
    "reads ahead through a backlog, and leaves what it has read to other workers",
    onDatabase(function* () {
      const [busy, other] = [yield* worker(), yield* worker()]
      const all = Array.from({ length: 80 }, (_, n) => n)
      yield* Effect.forEach(all, (n) => busy.offer(n))
      const taken = []
      const take = (queue) => queue.take((n) => Effect.sync(() => taken.push(n)))
      const sent = yield* commandsOf(Effect.replicateEffect(take(busy), 40))
      expect(sent.filter(({ commandName }) => commandName === "find").length).toBeLessThan(40)
      expect(yield* other.count).toMatchObject({ waiting: 40, running: 0 })
      for (let turn = 0; turn < 10; turn++) yield* Effect.forEach([other, busy, busy, busy], take)
      expect(taken).toEqual(all)
      expect(yield* soon(busy)).toBe("nothing")
    })
  )

  it.live(
    "gives a large payload whole",
    onDatabase(function* () {
      const queue = yield* worker()
      const payloads = ["a".repeat(9e6), "b", "c".repeat(9e6)]
      for (const payload of payloads) yield* queue.offer(payload)
      const taken = yield* Effect.replicateEffect(next(queue), 3, { concurrency: 3 })
      expect(taken.sort().every((each, at) => each === payloads[at])).toBe(true)
    })
  )
})
