import { spawn } from "node:child_process"
import { once } from "node:events"
import { join } from "node:path"
import { createInterface } from "node:readline"
import { expect, it } from "@effect/vitest"
import { Deferred, Effect, Fiber, Layer, Schedule, Schema } from "effect"
import { Migration, Model, Mongo, Transaction, Update } from "effect-mongo-repo"
import { inject, vi } from "vitest"
import { freshDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { relayTo } from "../../support/relay.ts"
import { addNote, LEDGER, LOCK, logging, notes, noting, states, until } from "./support.ts"

const deployer = Effect.fnUntraced(function* (mode = "") {
  const { db } = yield* Mongo.Mongo
  const args = [join(import.meta.dirname, "deployer.ts"), inject("mongoUri"), db.databaseName, mode]
  const child = yield* Effect.acquireRelease(
    Effect.sync(() => spawn(process.execPath, args, { stdio: ["pipe", "pipe", "inherit"] })),
    (child) => Effect.sync(() => child.kill("SIGKILL"))
  )
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]()
  const nextLine = Effect.promise(async () => (await lines.next()).value)
  expect(yield* nextLine).toBe("ready")
  return {
    start: Effect.andThen(
      Effect.sync(() => child.stdin.end()),
      nextLine
    ),
    kill: Effect.promise(() => Promise.all([once(child, "close"), child.kill("SIGKILL")]))
  }
})

const CounterModel = Model.make(Schema.Struct({ id: Model.id(Schema.String), runs: Schema.Int }), {
  collection: "counters"
})
const seedCounters = withDriver("counters", (counters) =>
  counters.insertMany([..."abc"].map((_id) => ({ _id, runs: 0 })))
)
const counts = Effect.map(storedIn("counters"), (counters) => counters.map(({ runs }) => runs))
const counting = (name: string) =>
  Migration.script(
    name,
    withDriver("counters", (counters) => counters.updateOne({ _id: name }, { $inc: { runs: 1 } }))
  )
const sameScripts = [..."abc"].map(counting)

it.live(
  "of five processes that deploy at once, one runs the scripts and the others wait for it",
  logging(function* () {
    yield* seedCounters
    const all = { concurrency: "unbounded" } as const
    const processes = yield* Effect.all(
      Array.from({ length: 5 }, () => deployer()),
      all
    )
    const results = (yield* Effect.forEach(processes, ({ start }) => start, all)).map((line) => JSON.parse(line))
    expect(results.flatMap(({ ran }) => ran)).toEqual(["a", "b", "c"])
    expect(results.map(({ seen }) => seen)).toEqual([3, 3, 3, 3, 3])
    expect(yield* counts).toEqual([1, 1, 1])
  })
)

const expireLock = withDriver(LOCK, (lock) => lock.updateOne({}, { $set: { expiresAt: new Date(0) } }))

const killedIn = Effect.fnUntraced(function* (mode: string) {
  yield* seedCounters
  const { start, kill } = yield* deployer(mode)
  expect(yield* start).toBe("hanging")
  yield* kill
  yield* expireLock
})

it.live(
  "a script cut off by SIGKILL is reported, and runs again only when told to",
  logging(function* () {
    yield* killedIn("hang")
    expect(yield* states(sameScripts)).toEqual(["a applied", "b interrupted", "c pending"])
    expect(yield* Effect.flip(Migration.run(sameScripts))).toMatchObject({
      script: "b",
      reason: { _tag: "Unfinished", state: "interrupted" }
    })
    expect(yield* counts).toEqual([1, 1, 0])
    yield* Migration.resolve(sameScripts, "b", "applied")
    expect(yield* Migration.run(sameScripts)).toEqual(["c"])
    expect(yield* counts).toEqual([1, 1, 1])
  })
)

it.live(
  "the transaction of a script cut off by SIGKILL is ended on the server, and the script runs again",
  logging(function* () {
    yield* killedIn("hang-in-transaction")
    // In a transaction without retries, a document that the dead process still held would be an error.
    const write = Transaction.run(
      Effect.flatMap(repositoryOf(CounterModel), (counters) => counters.update("b", { runs: Update.inc(1) }))
    )
    const run = Migration.run(sameScripts.with(1, Migration.script("b", write)))
    expect(yield* Effect.provide(run, Transaction.layer({ retry: Schedule.recurs(0) }))).toEqual(["b", "c"])
    expect(yield* counts).toEqual([1, 1, 1])
  })
)

/** Starts a run whose one script writes a note, and then waits to be let through. */
const paused = Effect.fnUntraced(function* (options: Migration.LockOptions, transaction = false) {
  const [started, gate] = [yield* Deferred.make<void>(), yield* Deferred.make<void>()]
  const up = Effect.all([addNote("first"), Deferred.succeed(started, undefined), Deferred.await(gate)])
  const fiber = yield* Effect.forkChild(Migration.run([Migration.script("a", up, { transaction })], options))
  yield* Deferred.await(started)
  return { result: Fiber.join(fiber), open: Deferred.succeed(gate, undefined) }
})

it.live(
  "the lease is renewed while a script runs",
  logging(function* () {
    const first = yield* paused({ lease: "3 seconds" })
    const expiry = Effect.map(storedIn(LOCK), ([lock]) => lock?.expiresAt.getTime())
    const firstExpiry = yield* expiry
    yield* until(Effect.map(expiry, (now) => now > firstExpiry))
    yield* first.open
    expect(yield* first.result).toEqual(["a"])
  })
)

it.live(
  "a process whose clock is a day ahead still waits for the lock",
  logging(function* (logged) {
    const first = yield* paused({})
    yield* Effect.addFinalizer(() => Effect.sync(() => vi.useRealTimers()))
    vi.setSystemTime(Date.now() + 86_400_000)
    const second = yield* Effect.forkChild(Migration.run([noting("a")]))
    yield* until(Effect.sync(() => logged.some((line) => line.includes("Waiting for another process"))))
    yield* first.open
    expect([yield* first.result, yield* Fiber.join(second), yield* notes]).toEqual([["a"], [], ["first"]])
  })
)

it.live(
  "a holder that has lost the lock cannot record its script",
  logging(function* () {
    const first = yield* paused({})
    yield* expireLock
    yield* Migration.resolve([], "a", "pending")
    yield* Migration.run([noting("a")])
    const ledger = yield* storedIn(LEDGER)
    yield* first.open
    expect(yield* Effect.flip(first.result)).toMatchObject({ script: "a", reason: { _tag: "LockLost" } })
    expect(yield* storedIn(LEDGER)).toEqual(ledger)
  })
)

it.live(
  "a holder that has lost the lock cannot commit its transaction",
  logging(function* () {
    const first = yield* paused({}, true)
    yield* expireLock
    expect(yield* states([noting("a")])).toEqual(["a pending"])
    expect(yield* Migration.run([noting("a")])).toEqual(["a"])
    yield* first.open
    expect(yield* Effect.flip(first.result)).toMatchObject({ script: "a", reason: { _tag: "LockLost" } })
    expect([yield* notes, yield* states([])]).toEqual([["a"], ["a applied"]])
  })
)

const steal = withDriver(LOCK, (lock) => lock.updateOne({}, { $set: { token: "another" } }))

it.live(
  "a script is stopped when its lock is taken, and the new holder's lock stays",
  logging(function* () {
    const first = yield* paused({ lease: "1 second" })
    yield* steal
    expect(yield* Effect.flip(first.result)).toMatchObject({ reason: { _tag: "LockLost" } })
    expect(yield* states([])).toEqual(["a interrupted"])
    expect(yield* storedIn(LOCK)).toMatchObject([{ token: "another" }])
  })
)

it.live(
  "the next script does not start once the lock is taken",
  logging(function* () {
    const scripts = [Migration.script("a", steal), noting("b")]
    expect(yield* Effect.flip(Migration.run(scripts))).toMatchObject({ script: "b", reason: { _tag: "LockLost" } })
    expect([yield* states(scripts), yield* notes]).toEqual([["a applied", "b pending"], []])
  })
)

const throughRelay = Effect.gen(function* () {
  const relay = yield* relayTo(inject("shardUri"))
  const database = `${(yield* Mongo.Mongo).db.databaseName}_r`
  const direct = yield* Layer.build(freshDatabase({ uri: inject("shardUri"), database }))
  const relayed = yield* Layer.build(Mongo.layer({ uri: relay.uri, database, serverSelectionTimeoutMS: 200 }))
  return { relay, direct: Effect.provide(direct), relayed: Effect.provide(relayed) }
})

it.live(
  "a script is stopped when the server has been out of reach for a lease",
  logging(function* () {
    const { relay, direct, relayed } = yield* throughRelay
    const scripts = [Migration.script("a", Effect.andThen(relay.cut, Effect.never))]
    const run = relayed(Migration.run(scripts, { lease: 500 }))
    expect(yield* Effect.flip(run)).toMatchObject({ reason: { _tag: "LockLost" } })
    expect(yield* Effect.flip(direct(Migration.run(scripts)))).toMatchObject({ reason: { _tag: "Unfinished" } })
  })
)

it.live(
  "a commit whose reply is lost is not called a failure, and its script does not run again",
  logging(function* () {
    const { relay, direct, relayed } = yield* throughRelay
    const scripts = [noting("a", { transaction: true })]
    yield* relay.cutAtReplyTo("commitTransaction")
    const run = Migration.run(scripts).pipe(Effect.provide(Transaction.layer({ retry: Schedule.recurs(0) })), relayed)
    expect(yield* Effect.flip(run)).toMatchObject({ _tag: "DatabaseError", reason: { _tag: "CommitUnknown" } })
    expect(yield* direct(Effect.all([Migration.run(scripts), notes]))).toEqual([[], ["a"]])
  })
)
