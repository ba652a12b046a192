import { expect, it } from "@effect/vitest"
import { Cause, Effect, Exit, Fiber, Random, Schedule, Stream } from "effect"
import { Mongo, Transaction, Update, Where } from "effect-mongo-repo"
import { AccountModel, account, failPoint, openOnServer, ownServer } from "../support/accounts.ts"
import { onDatabase, repositoryOf } from "../support/database.ts"
import { isFull, report, seed, tally } from "./form.ts"

const INTERRUPTIONS = isFull ? 1000 : 120
const AT_ONCE = 4
const server = ownServer()

it.live(
  `after ${INTERRUPTIONS} interruptions at random moments nothing is open on the server or checked out of the pool`,
  onDatabase(function* () {
    const { client } = yield* Mongo.Mongo
    const accounts = yield* repositoryOf(AccountModel)
    const ids = Array.from({ length: 40 }, (_, at) => `id${at}`)
    yield* accounts.createMany(ids.map((id) => account(id, 100_000)))
    let checkedOut = 0
    client.on("connectionCheckedOut", () => checkedOut++)
    client.on("connectionCheckedIn", () => checkedOut--)

    const add = (amount: number) => ({ balance: Update.inc(amount) })
    const move = (from: string, to: string) => [accounts.update(from, add(-1)), accounts.update(to, add(1))]
    const streaming = Stream.runDrain(accounts.stream(Where.all, { batchSize: 5 }))
    const kinds: Record<
      string,
      (from: string, to: string) => Effect.Effect<unknown, unknown, Transaction.Transaction>
    > = {
      stream: () => streaming,
      find: () => accounts.find(Where.all, { batchSize: 5 }),
      reads: (id) => Effect.all([accounts.findById(id), accounts.count(), accounts.distinct("email"), accounts.page()]),
      modify: (id) => accounts.modify(id, (value) => ({ ...value, email: `${id}-${value.version}` })),
      transaction: (from, to) => Transaction.run(Effect.all(move(from, to))),
      "transaction with streams": (from, to) =>
        Transaction.run(Effect.all([streaming, ...move(from, to), streaming], { concurrency: "unbounded" })),
      "transaction with bulk": (from, to) =>
        Transaction.run(
          accounts.bulk([
            { update: from, patch: add(-1) },
            { update: to, patch: add(1) }
          ])
        )
    }

    const plan = Effect.all({
      kind: Random.nextIntBetween(0, Object.keys(kinds).length - 1),
      pair: Random.shuffle(ids),
      millis: Random.nextBetween(0, 40)
    })
    const plans = yield* Effect.replicateEffect(plan, INTERRUPTIONS).pipe(Random.withSeed(seed))
    const interrupt = Effect.fnUntraced(function* ({ kind, pair, millis }: (typeof plans)[number]) {
      const [name, work] = Object.entries(kinds)[kind] as [string, (typeof kinds)[string]]
      // The work never ends by itself, so each interruption lands in it.
      const fiber = yield* Effect.forkChild(Effect.forever(work(pair[0] as string, pair[1] as string)))
      yield* Effect.sleep(millis)
      yield* Fiber.interrupt(fiber)
      const exit = yield* Fiber.await(fiber)
      return Exit.isFailure(exit) && !Cause.hasInterruptsOnly(exit.cause) ? Cause.pretty(exit.cause) : name
    })
    // Some commands are slow, so that they must be stopped on the server and not just waited for.
    const slow = {
      failCommands: ["find", "getMore", "findAndModify", "update", "aggregate"],
      blockConnection: true,
      blockTimeMS: 150
    }
    const interrupted = yield* Effect.scoped(
      Effect.andThen(
        failPoint("failCommand", { activationProbability: 0.05 }, slow),
        Effect.forEach(plans, interrupt, { concurrency: AT_ONCE })
      )
    )

    // A write outside a transaction runs on, and so may a blocked read. What is leaked stays for a minute or more.
    const left = yield* Effect.map(openOnServer, (open) => ({ ...open, connections: checkedOut })).pipe(
      Effect.repeat({
        schedule: Schedule.spaced("50 millis"),
        times: 100,
        until: (open) => Object.values(open).every((count) => count === 0)
      })
    )
    const total = (yield* accounts.find()).reduce((sum, { balance }) => sum + balance, 0)
    report(`${INTERRUPTIONS} interruptions`, { interrupted: tally(interrupted), "left open": left })
    expect(Object.keys(tally(interrupted))).toEqual(Object.keys(kinds).sort())
    expect(left).toEqual({ transactions: 0, cursors: 0, connections: 0 })
    expect(total).toBe(ids.length * 100_000)
  }, server),
  600_000
)
