import { spawn } from "node:child_process"
import { createInterface } from "node:readline"
import { fileURLToPath } from "node:url"
import { expect, it } from "@effect/vitest"
import { Effect, Fiber } from "effect"
import { Mongo, Transaction } from "effect-mongo-repo"
import { Stores } from "effect-mongo-repo/persistence"
import { replicaSet } from "../support/server.ts"
import { isFull, report, tally } from "./form.ts"
import { membersOf, patiently, stepDown } from "./members.ts"
import { LEASE, numbers, outboxAt, Sales } from "./outbox.ts"

const JOBS = isFull ? 10_000 : 300

const startWorker = (uri: string, mode: string, lines: Array<string>) =>
  Effect.acquireRelease(
    Effect.sync(() => {
      const script = fileURLToPath(new URL("jobWorker.ts", import.meta.url))
      const child = spawn(process.execPath, [script, uri, mode], { stdio: ["ignore", "pipe", "inherit"] })
      createInterface({ input: child.stdout }).on("line", (line) => lines.push(line))
      return child
    }),
    (child) => Effect.sync(() => child.kill("SIGKILL"))
  )

const until = (test: () => boolean) => Effect.repeat(Effect.sleep("10 millis"), { until: test })

/** From the server's own record: for each job that was claimed while it was leased, how long ago that lease had run out. */
const takeovers = async (db, startAtOperationTime, jobs: number) => {
  const stream = db.collection("effect_stores.queue").watch([], { startAtOperationTime })
  const states = new Map()
  const margins: Array<number> = []
  for (let completed = 0; completed < jobs; ) {
    const { documentKey, fullDocument, updateDescription } = await stream.next()
    const before = states.get(documentKey._id.id)
    const after = fullDocument ?? { ...before, ...updateDescription.updatedFields }
    for (const field of updateDescription?.removedFields ?? []) delete after[field]
    if (before?.leased && after.leased && !before.token.equals(after.token))
      margins.push(after.visibleAt - LEASE - before.visibleAt)
    if (after.state === "completed") completed++
    states.set(documentKey._id.id, after)
  }
  await stream.close()
  return margins
}

it.live(
  "three workers handle each committed job and no other, under one lease at a time, while one dies and the primary steps down",
  () =>
    Effect.gen(function* () {
      const { uri } = yield* replicaSet({ members: 3, args: ["--wiredTigerCacheSizeGB", "0.25"] })
      const members = yield* membersOf(uri)
      yield* Effect.gen(function* () {
        const [{ db }, sales, queue] = yield* Effect.all([Mongo.Mongo, Sales, numbers])
        yield* Effect.promise(() => db.createCollection("sales"))
        const { operationTime } = yield* Effect.promise(() => db.command({ ping: 1 }))
        const lines: Array<string> = []
        const [victim] = yield* Effect.forEach(["stuck", "sound", "sound"], (mode) => startWorker(uri, mode, lines))
        yield* until(() => lines.length === 3)
        lines.length = 0

        const ends: Array<string> = []
        const sell = (id: number) =>
          Transaction.run(
            Effect.all([sales.create({ id }), queue.offer(id), id % 10 === 3 ? Effect.fail("RolledBack") : Effect.void])
          ).pipe(
            Effect.match({ onSuccess: () => "Done", onFailure: (error) => error.reason?._tag ?? error }),
            Effect.map((end) => ends.push(end))
          )
        const ids = Array.from({ length: JOBS }, (_, id) => id)
        const selling = yield* Effect.forkChild(Effect.forEach(ids, sell, { concurrency: 16 }))
        yield* until(() => ends.length > 0.3 * JOBS)
        victim.kill("SIGKILL")
        yield* stepDown(members)
        const steppedDownAt = ends.length
        yield* Fiber.join(selling)
        const counts = yield* Effect.repeat(
          Effect.delay(patiently(Stores.Jobs.use((jobs) => jobs.count("numbers"))), 100),
          { until: ({ waiting, running }) => waiting + running === 0 }
        )

        const committed = (yield* sales.find({}, { sort: { id: 1 } })).map(({ id }) => id)
        const margins = yield* Effect.promise(() => takeovers(db, operationTime, committed.length))
        // A worker's warnings come the same way.
        const handled = lines.filter((line) => /^\d+$/.test(line)).map(Number)
        report(`${JOBS} jobs`, {
          transactions: tally(ends),
          "committed, and handlers ended": [committed.length, handled.length],
          "leases taken over": margins.length,
          "primary stepped down after": steppedDownAt
        })
        expect(committed.length).toBeGreaterThan(0.8 * JOBS)
        expect(committed.filter((id) => id % 10 === 3)).toEqual([])
        expect([...new Set(handled)].sort((a, b) => a - b)).toEqual(committed)
        expect([counts.failed, steppedDownAt < JOBS, margins.length > 0]).toEqual([0, true, true])
        expect(margins.filter((margin) => margin < 0)).toEqual([])
      }).pipe(Effect.provide(outboxAt(uri)))
    }).pipe(Effect.scoped),
  isFull ? 900_000 : 240_000
)
