import { expect, layer } from "@effect/vitest"
import { Effect, Fiber, Layer, Schema } from "effect"
import { Mongo } from "effect-mongo-repo"
import { TestDatabase } from "effect-mongo-repo/testing"
import { vi } from "vitest"
import { commandsOf, repositoryOf, storedIn } from "../support/database.ts"
import { replicaSet } from "../support/server.ts"
import { modelOf } from "../support/things.ts"

const model = modelOf({ n: Schema.Int })
const ids = (length) => Array.from({ length }, (_, id) => id)
const nextTurn = Effect.promise(() => new Promise((resolve) => setImmediate(resolve)))
const atOnce = (effects) => Effect.all(effects, { concurrency: "unbounded" })

const failing = (mode, data) =>
  Mongo.Mongo.use(({ db }) =>
    Effect.promise(() => db.admin().command({ configureFailPoint: "failCommand", mode, data }))
  )

/** Starts a read that the server holds for a second, and waits until it has left. */
const slowRead = Effect.fnUntraced(function* (things, id) {
  const { client } = yield* Mongo.Mongo
  const { count } = yield* failing({ times: 1 }, { failCommands: ["find"], blockConnection: true, blockTimeMS: 1000 })
  const fiber = yield* Effect.forkChild(things.findById(id))
  const entered = { waitForFailPoint: "failCommand", timesEntered: count + 1, maxTimeMS: 10_000 }
  yield* Effect.promise(() => client.db("admin").command(entered))
  return fiber
})

const server = Layer.unwrap(Effect.map(replicaSet(), ({ uri }) => TestDatabase.layerServer({ uri })))

layer(server, { excludeTestServices: true, timeout: "2 minutes" })("calls that share a command", (it) => {
  const test = (name, body) =>
    it.effect(name, () => Effect.provide(Effect.gen(body), TestDatabase.layer({ monitorCommands: true })))

  test("gather from separate turns, see the caller's own write, and are not held up by a slow one", function* () {
    const things = yield* repositoryOf(model)
    yield* things.createMany(ids(30).map((id) => ({ id, n: 0 })))
    const slow = yield* slowRead(things, 0)
    yield* things.update(0, { n: 1 })
    const callers = ids(30).map((id) => Effect.andThen(nextTurn, things.findById(id)))
    const commands = yield* commandsOf(Effect.map(atOnce(callers), ([first]) => expect(first.n).toBe(1)))
    expect(commands.map(({ command }) => command.filter._id.$in.length)).toEqual([30])
    expect(slow.pollUnsafe()).toBeUndefined()
    yield* Fiber.join(slow)
  })

  test("do not hang when the end of the turn never comes", function* () {
    const things = yield* repositoryOf(model)
    yield* things.create({ id: 0, n: 0 })
    vi.useFakeTimers({ toFake: ["setImmediate", "clearImmediate"] })
    // This copy of the module has only the fake timers.
    vi.resetModules()
    const found = yield* Effect.promise(async () => {
      const { batching } = await import("../../src/database/batching.ts")
      const soon = (n) => Effect.promise(() => new Promise((resolve) => setTimeout(resolve, 5, n)))
      const [submit, target] = [batching({ alone: (_, n) => soon(n), together: () => Effect.void }), {}]
      const first = Effect.runPromise(submit(target, "", 1, 0))
      await undefined
      return Promise.all([first, Effect.runPromise(submit(target, "", 2, 0))])
    }).pipe(Effect.ensuring(Effect.sync(() => vi.useRealTimers())))
    expect(found).toEqual([1, 2])
  })

  test("are each stored once when the connection drops, and each told when that is not confirmed", function* () {
    const things = yield* repositoryOf(model)
    const createAll = (from) =>
      atOnce(
        ids(10).map((n) =>
          Effect.match(things.create({ id: from + n, n }), {
            onSuccess: () => "Done",
            onFailure: ({ reason }) => reason._tag
          })
        )
      )
    yield* failing({ times: 1 }, { failCommands: ["insert"], closeConnection: true })
    expect(new Set(yield* createAll(0))).toEqual(new Set(["Done"]))
    const retryable = { writeConcernError: { code: 91, errmsg: "shutting down" }, errorLabels: ["RetryableWriteError"] }
    yield* failing({ times: 1 }, { failCommands: ["insert"], ...retryable })
    expect(new Set(yield* createAll(10))).toEqual(new Set(["Done"]))
    yield* failing({ times: 1 }, { failCommands: ["insert"], writeConcernError: { code: 64, errmsg: "timed out" } })
    expect(new Set(yield* createAll(20))).toEqual(new Set(["Unconfirmed"]))
    expect((yield* storedIn("things")).map(({ _id }) => _id)).toEqual(ids(30))
  })
})
