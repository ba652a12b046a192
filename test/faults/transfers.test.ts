import { spawn } from "node:child_process"
import { createInterface } from "node:readline"
import { fileURLToPath } from "node:url"
import { expect, it } from "@effect/vitest"
import { Effect, Fiber, Random } from "effect"
import { Mongo } from "effect-mongo-repo"
import type { Document, MongoClient } from "mongodb"
import { replicaSet } from "../support/server.ts"
import { Accounts, bankAt, Ledger, type Receipt, recordVisits, type Transfer, Visits } from "./bank.ts"
import { isFull, report, seed, tally } from "./form.ts"
import { ask, membersOf, primaryOf, stepDown } from "./members.ts"

const TRANSFERS = isFull ? 5000 : 200
const ACCOUNTS = 20
const OPENING = 200
const AFTER_COMMIT = "participantReturnNetworkErrorForCommitAfterExecutingCommitLogic"

const order = Effect.fnUntraced(function* (number: number) {
  const from = yield* Random.nextIntBetween(0, ACCOUNTS - 1)
  const to = (from + (yield* Random.nextIntBetween(1, ACCOUNTS - 1))) % ACCOUNTS
  return { number, from, to, amount: yield* Random.nextIntBetween(1, 100) } satisfies Transfer
})

const startTeller = (uri: string, orders: ReadonlyArray<Transfer>, receipts: Array<Receipt>) =>
  Effect.acquireRelease(
    Effect.sync(() => {
      const script = fileURLToPath(new URL("teller.ts", import.meta.url))
      const child = spawn(process.execPath, [script, uri], { stdio: ["pipe", "pipe", "inherit"] })
      createInterface({ input: child.stdout }).on("line", (line) => receipts.push(JSON.parse(line)))
      child.stdin.end(orders.map((each) => `${JSON.stringify(each)}\n`).join(""))
      return { child, ended: new Promise<number | null>((resolve) => child.once("close", resolve)) }
    }),
    ({ child }) => Effect.sync(() => child.kill("SIGKILL"))
  )

/** Lets a fail point strike `times` times on the primary, and says how often it did. */
const strike = Effect.fnUntraced(function* (
  members: ReadonlyArray<MongoClient>,
  name: string,
  times: number,
  data: Document,
  pause: Effect.Effect<unknown>
) {
  const primary = yield* primaryOf(members)
  const before = yield* ask(primary, { configureFailPoint: name, mode: { times }, data })
  yield* pause
  return (yield* ask(primary, { configureFailPoint: name, mode: "off" })).count - before.count
})

const dropping = (...failCommands: ReadonlyArray<string>) => ({
  failCommands,
  closeConnection: true,
  appName: "teller"
})

it.live(
  "transfers from two processes, and creates that share inserts, lose nothing while connections and commit replies drop, and the primary steps down and dies",
  () =>
    Effect.gen(function* () {
      const { uri } = yield* replicaSet({ members: 3, args: ["--wiredTigerCacheSizeGB", "0.25"] })
      let members = yield* membersOf(uri)
      const orders = yield* Effect.forEach(
        Array.from({ length: TRANSFERS }, (_, number) => number),
        order
      ).pipe(Random.withSeed(seed))
      yield* Effect.gen(function* () {
        yield* (yield* Accounts).createMany(Array.from({ length: ACCOUNTS }, (_, id) => ({ id, balance: OPENING })))
        yield* Mongo.Mongo.use(({ db }) => Effect.promise(() => db.createCollection("ledger")))
      }).pipe(Effect.provide(bankAt(uri, "auditor")))

      const began = Date.now()
      const receipts: Array<Receipt> = []
      const tellers = yield* Effect.forEach([0, 1], (half) =>
        startTeller(
          uri,
          orders.filter(({ number }) => number % 2 === half),
          receipts
        )
      )
      let isOver = false
      const visiting = yield* Effect.forkScoped(
        Effect.provide(
          recordVisits(() => isOver),
          bankAt(uri, "visitor")
        )
      )
      // Faults follow the work and not the clock, so that they land in the middle of it on any machine.
      const until = (share: number) =>
        Effect.repeat(Effect.sleep("10 millis"), {
          until: () => receipts.length >= share * TRANSFERS || tellers.some(({ child }) => child.exitCode)
        })
      const struck = { connections: 0, commitRequests: 0, commitReplies: 0 }
      const times = isFull ? 20 : 3
      const failPoints = Effect.fnUntraced(function* (from: number) {
        struck.connections += yield* strike(
          members,
          "failCommand",
          times,
          dropping("find", "insert", "update", "findAndModify"),
          until(from + 0.07)
        )
        struck.commitRequests += yield* strike(
          members,
          "failCommand",
          times,
          dropping("commitTransaction"),
          until(from + 0.14)
        )
        struck.commitReplies += yield* strike(members, AFTER_COMMIT, times, {}, until(from + 0.21))
      })

      yield* until(0.02)
      yield* failPoints(0.02)
      yield* stepDown(members)
      const steppedDownAt = receipts.length
      yield* until(0.3)
      yield* failPoints(0.3)
      const victim = yield* primaryOf(members)
      process.kill(Number((yield* ask(victim, { serverStatus: 1 })).pid), "SIGKILL")
      const killedAt = receipts.length
      members = members.filter((member) => member !== victim)
      yield* until(0.6)
      yield* failPoints(0.6)
      expect(yield* Effect.forEach(tellers, ({ ended }) => Effect.promise(() => ended))).toEqual([0, 0])
      isOver = true
      const visitEnds = yield* Fiber.join(visiting)
      const seconds = Math.round((Date.now() - began) / 1000)

      yield* primaryOf(members)
      const [accounts, ledger, visits] = yield* Effect.all([
        Accounts.use((all) => all.find({}, { sort: { id: 1 } })),
        Ledger.use((all) => all.find()),
        Visits.use((all) => all.find())
      ]).pipe(Effect.provide(bankAt(uri, "auditor")))
      const total = accounts.reduce((sum, { balance }) => sum + balance, 0)
      const lowest = Math.min(...accounts.map(({ balance }) => balance))
      report(`${TRANSFERS} transfers`, {
        outcomes: tally(receipts.map(({ end }) => end)),
        "ledger entries": ledger.length,
        "bodies run": receipts.reduce((sum, { runs }) => sum + runs, 0),
        "dropped by fail points": struck,
        "primary stepped down, and killed, after": [steppedDownAt, killedAt],
        "total, and lowest balance": [total, lowest],
        "creates, and of those stored": [tally(visitEnds), visits.length],
        seconds
      })

      expect(Math.min(...Object.values(struck))).toBeGreaterThan(0)
      expect(killedAt).toBeLessThan(TRANSFERS)
      expect(receipts.map(({ number }) => number).sort((a, b) => a - b)).toEqual(orders.map(({ number }) => number))
      expect(receipts.filter(({ end }) => end === "Done").length).toBeGreaterThan(TRANSFERS / 2)
      expect(total).toBe(ACCOUNTS * OPENING)
      expect(lowest).toBeGreaterThanOrEqual(0)
      const entries = tally(ledger.map(({ number }) => String(number)))
      const allowed = (end: string) => (end === "Done" ? [1] : end === "CommitUnknown" ? [0, 1] : [0])
      expect(receipts.filter(({ number, end }) => !allowed(end).includes(entries[number] ?? 0))).toEqual([])
      expect(receipts.filter(({ end, afterCommit }) => afterCommit !== (end === "Done" ? 1 : 0))).toEqual([])
      const stored = tally(visits.map(({ number }) => String(number)))
      expect(visitEnds.filter((end) => end === "Done").length).toBeGreaterThan(100)
      const mayBe = (end: string) =>
        end === "Done" ? [1] : end === "Unavailable" || end === "Unconfirmed" ? [0, 1] : []
      expect([...visitEnds.entries()].filter(([number, end]) => !mayBe(end).includes(stored[number] ?? 0))).toEqual([])
      const booked = (id: number) =>
        ledger.reduce((sum, { from, to, amount }) => sum + (to === id ? amount : from === id ? -amount : 0), OPENING)
      expect(accounts.map(({ balance }) => balance)).toEqual(accounts.map(({ id }) => booked(id)))
    }).pipe(Effect.scoped),
  isFull ? 900_000 : 240_000
)
