// Jobs a second through a queue with 32 takers and majority writes. With BENCH_POSTGRES_URL, Effect's SQL store runs too.
import { deepStrictEqual } from "node:assert"
import { PgClient } from "@effect/sql-pg"
import { Effect, Layer, ManagedRuntime, Redacted, Schema } from "effect"
import { PersistedQueue } from "effect/persistence"
import { SqlClient } from "effect/sql"
import { type Db, ObjectId } from "mongodb"
import { Mongo } from "../dist/node/index.js"
import { Stores } from "../dist/node/persistence.js"
import { type Effort, type Entrant, race, ratioOf, type Timing, verdict } from "./measure.ts"
import type { Task } from "./tasks.ts"

const TAKERS = 32
const JOBS = 2000

const numbersTo = (length: number): Array<number> => Array.from({ length }, (_, n) => n)

interface Queue extends Entrant {
  readonly close: () => Promise<unknown>
}

/** Throws unless each job was handled once. */
const checked = (handled: ReadonlyArray<number>, count: number): ReadonlyArray<number> => {
  deepStrictEqual([handled.length, new Set(handled).size], [count, count])
  return handled
}

const onStore = async <R>(
  name: string,
  store: Layer.Layer<PersistedQueue.PersistedQueueStore | R, unknown>,
  count: number,
  clear: Effect.Effect<unknown, unknown, R>
): Promise<Queue> => {
  const runtime = ManagedRuntime.make(Layer.provideMerge(PersistedQueue.layer, store))
  const queue = await runtime.runPromise(PersistedQueue.make({ name: "bench", schema: Schema.Int }))
  const each = <A, E>(work: (n: number) => Effect.Effect<A, E>) =>
    runtime.runPromise(Effect.forEach(numbersTo(count), work, { concurrency: TAKERS }))
  return {
    name,
    prepare: async () => {
      await runtime.runPromise(clear)
      await each((n) => queue.offer(n))
      return async () => checked(await each(() => queue.take(Effect.succeed)), count)
    },
    close: () => runtime.dispose()
  }
}

const ours = (db: Db, name: string, count: number, collection: string): Promise<Queue> =>
  onStore(name, Layer.provide(Stores.layerQueue({ name: collection }), Mongo.layerFromDb(db)), count, Effect.void)

const onPostgres = (url: string, count: number): Promise<Queue> =>
  onStore(
    "SQL store",
    Layer.provideMerge(
      PersistedQueue.layerStoreSql({ tableName: "bench_queue" }),
      PgClient.layer({ url: Redacted.make(url), maxConnections: TAKERS })
    ),
    count,
    SqlClient.SqlClient.use((sql) => sql`TRUNCATE bench_queue`)
  )

/** The usual queue on the bare driver: one command claims a job, and another finishes it. */
const oneByOne = async (db: Db, count: number): Promise<Queue> => {
  const jobs = db.collection("one_by_one", { writeConcern: { w: "majority" } })
  await jobs.createIndex({ visibleAt: 1 }, { partialFilterExpression: { state: "pending" } })
  const taker = async (handled: Array<number>): Promise<void> => {
    while (true) {
      const token = new ObjectId()
      const job = await jobs.findOneAndUpdate(
        { state: "pending", visibleAt: { $lte: new Date() } },
        { $set: { token, visibleAt: new Date(Date.now() + 30_000) }, $inc: { attempts: 1 } },
        { sort: { visibleAt: 1 } }
      )
      if (job === null) return
      handled.push(JSON.parse(job.payload))
      await jobs.updateOne({ _id: job._id, token }, { $set: { state: "completed" } })
    }
  }
  return {
    name: "one by one",
    prepare: async () => {
      await jobs.insertMany(numbersTo(count).map((n) => ({ state: "pending", visibleAt: new Date(), payload: `${n}` })))
      return async () => {
        const handled: Array<number> = []
        await Promise.all(numbersTo(TAKERS).map(() => taker(handled)))
        return checked(handled, count)
      }
    },
    close: () => jobs.drop()
  }
}

/** Prints each queue's rate, and gives a function for how many times as fast one was as another. */
const run = async (title: string, queues: ReadonlyArray<Queue>, count: number, effort: Effort) => {
  const timings = await race(queues, effort)
  await Promise.all(queues.map(({ close }) => close()))
  console.log(`\n${title} (${count.toLocaleString("en")} jobs a round, ${timings[0]?.samples.length} rounds)`)
  for (const { name, median } of timings)
    console.log(
      `  ${name.padEnd(22)}${Math.round((1000 * count) / median)
        .toLocaleString("en")
        .padStart(7)} jobs a second`
    )
  return (one: number, other: number, least: number): void => {
    const [ours, theirs] = [timings[one], timings[other]] as [Timing, Timing]
    const speed = ratioOf(theirs, ours)
    console.log(
      `  ${ours.name}: ${speed.toFixed(2)}× the rate of ${theirs.name}  at least ${least}×: ${verdict(least, speed)}`
    )
  }
}

/** Adds many jobs in the stored form, with these fields. */
const fill = async (db: Db, name: string, count: number, fields: object): Promise<void> => {
  const jobs = db.collection<{ _id: object }>(`effect_stores.${name}`)
  for (let from = 0; from < count; from += 10_000)
    await jobs.insertMany(
      numbersTo(Math.min(10_000, count - from)).map((n) => {
        const token = new ObjectId()
        const _id = { queue: "bench", id: crypto.randomUUID() }
        return { _id, payload: `${JOBS + from + n}`, attempts: 0, order: token, token, ...fields }
      })
    )
}

export const queue: ReadonlyArray<Task> = [
  {
    name: "queue rate",
    run: async ({ db, effort, size }) => {
      const [count, url] = [size(JOBS), process.env.BENCH_POSTGRES_URL]
      const queues = [await ours(db, "ours", count, "queue"), await oneByOne(db, count)]
      if (url) queues.push(await onPostgres(url, count))
      const compare = await run("queue", queues, count, effort)
      compare(0, 1, 3)
      if (url) compare(0, 2, 1)
      await db.dropCollection("effect_stores.queue")
    }
  },
  {
    name: "queue among a million",
    run: async ({ db, effort, size }) => {
      const [count, many] = [size(JOBS), size(1_000_000)]
      const kinds = { empty: "an empty store", backlog: "behind a backlog", finished: "among finished jobs" }
      const queues = await Promise.all(Object.entries(kinds).map(([name, label]) => ours(db, label, count, name)))
      await fill(db, "backlog", many, { state: "pending", visibleAt: new Date(0) })
      await fill(db, "finished", many, { state: "completed", finishedAt: new Date() })
      const compare = await run(`queue among ${many.toLocaleString("en")}`, queues, count, effort)
      for (const at of [1, 2]) compare(at, 0, 0.8)
      for (const name of Object.keys(kinds)) await db.dropCollection(`effect_stores.${name}`)
    }
  }
]
