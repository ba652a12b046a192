import { describe, expect, it } from "@effect/vitest"
import { Effect, Fiber, Layer, Schedule, Stream } from "effect"
import { Mongo, Transaction, Update, Where } from "effect-mongo-repo"
import {
  AccountModel,
  account,
  admin,
  endOf,
  failPoint,
  openOnServer,
  ownServer,
  tagOf
} from "../../support/accounts.ts"
import { commandsOf, onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { relayTo } from "../../support/relay.ts"
import { standalone } from "../../support/server.ts"

const server = ownServer()
const raise = { balance: Update.inc(1) }
const AFTER_COMMIT = "participantReturnNetworkErrorForCommitAfterExecutingCommitLogic"

const failing = (command: string, times: number, how: object) =>
  failPoint("failCommand", { times }, { failCommands: [command], ...how })

const retrying = (times: number) => Effect.provide(Transaction.layer({ retry: Schedule.recurs(times) }))

/** A transaction that adds 1 to a balance, with counts of what it did. */
const counted = Effect.gen(function* () {
  const accounts = yield* repositoryOf(AccountModel)
  yield* accounts.create(account("ada"))
  const counts = { runs: 0, afterCommit: 0 }
  const around = <E, R>(write: Effect.Effect<unknown, E, R>) =>
    Transaction.run(
      Effect.gen(function* () {
        counts.runs++
        yield* Transaction.afterCommit(Effect.sync(() => counts.afterCommit++))
        yield* write
      })
    )
  const tally = Effect.map(accounts.findById("ada"), ({ balance }) => ({ ...counts, balance }))
  return { accounts, around, run: around(accounts.update("ada", raise)), tally }
})

const test = (name: string, body: Parameters<typeof onDatabase>[0]) => it.live(name, onDatabase(body, server))

describe("a transient error", () => {
  test("reruns the body, and afterCommit runs once", function* () {
    const { run, tally } = yield* counted
    yield* failing("findAndModify", 2, { errorCode: 112 })
    yield* run
    expect(yield* tally).toEqual({ runs: 3, afterCommit: 1, balance: 1 })
  })

  test("is given up with the body's own error when the layer's schedule ends", function* () {
    const { accounts, around, tally } = yield* counted
    yield* failing("findAndModify", 9, { errorCode: 112 })
    const run = around(Effect.mapError(accounts.update("ada", raise), (error) => `mine: ${tagOf(error)}`))
    expect(yield* Effect.flip(retrying(2)(run))).toBe("mine: DatabaseError/Contention")
    expect(yield* tally).toEqual({ runs: 3, afterCommit: 0, balance: 0 })
  })

  test("is seen through every kind of command", function* () {
    const { accounts, around, tally } = yield* counted
    const uses: Record<string, Effect.Effect<unknown, unknown>> = {
      insert: accounts.createMany([account("b"), account("c"), account("d")]),
      update: accounts.bulk([{ update: "ada", patch: raise }]),
      find: accounts.find(),
      getMore: Stream.runDrain(accounts.stream({}, { batchSize: 1 })),
      aggregate: accounts.count(),
      delete: accounts.deleteMany({ id: "b" })
    }
    for (const [command, use] of Object.entries(uses))
      yield* Effect.scoped(Effect.andThen(failing(command, 1, { closeConnection: true }), around(use)))
    expect(yield* tally).toEqual({ runs: 12, afterCommit: 6, balance: 1 })
    expect(yield* openOnServer).toEqual({ transactions: 0, cursors: 0 })
  })

  test("of the commit reruns the body", function* () {
    const { run, tally } = yield* counted
    yield* failing("commitTransaction", 1, { errorCode: 251 })
    yield* run
    expect(yield* tally).toEqual({ runs: 2, afterCommit: 1, balance: 1 })
  })
})

describe("an unknown commit result", () => {
  const faults: Record<string, ReturnType<typeof failPoint>> = {
    "dropped connections": failing("commitTransaction", 3, { closeConnection: true }),
    "errors after the commit was carried out": failPoint(AFTER_COMMIT, { times: 3 }),
    "write concern timeouts": failing("commitTransaction", 3, {
      writeConcernError: { code: 64, errmsg: "timed out", errInfo: { wtimeout: true } }
    })
  }
  for (const [name, fault] of Object.entries(faults)) {
    test(`repeats only the commit: ${name}`, function* () {
      const { run, tally } = yield* counted
      yield* fault
      const sent = (yield* commandsOf(run)).map(({ commandName }) => commandName)
      expect(sent.filter((command) => /Transaction$/.test(command))).toEqual(Array(4).fill("commitTransaction"))
      expect(yield* tally).toEqual({ runs: 1, afterCommit: 1, balance: 1 })
    })
  }

  test("that stays unknown is CommitUnknown, and a unit of work does not send its writes again", function* () {
    const { accounts, run, tally } = yield* counted
    yield* failPoint(AFTER_COMMIT, "alwaysOn")
    expect(yield* endOf(retrying(1)(run))).toBe("DatabaseError/CommitUnknown")
    const unit = yield* retrying(1)(Transaction.unitOfWork())
    yield* unit.add(accounts.update("ada", raise))
    expect(yield* endOf(unit.commit)).toBe("DatabaseError/CommitUnknown")
    expect(yield* unit.commit).toEqual([])
    expect(yield* tally).toEqual({ runs: 1, afterCommit: 0, balance: 2 })
  })

  test("is not repeated after maxCommitTimeMS has run out", function* () {
    const { run } = yield* counted
    yield* failing("commitTransaction", 1, { writeConcernError: { code: 50, errmsg: "out of time" } })
    expect(yield* endOf(run)).toBe("DatabaseError/CommitUnknown")
  })
})

describe("a server that is out of reach", () => {
  const throughRelay = Effect.gen(function* () {
    const relay = yield* relayTo(server.uri)
    const database = (yield* Mongo.Mongo).db.databaseName
    const mongo = Mongo.layer({ uri: relay.uri, database, serverSelectionTimeoutMS: 1000 })
    const services = yield* Layer.build(mongo)
    /** Gives up at once, or mends the relay and tries again. */
    const using = (mends: boolean) => {
      const retry = Schedule.recurs(mends ? 20 : 0).pipe(Schedule.tap(() => relay.mend))
      return Effect.provide(Layer.provide(Transaction.layer({ retry }), Layer.succeedContext(services)))
    }
    return { relay, using, ...(yield* Effect.provideContext(counted, services)) }
  })

  test("after the commit arrived is CommitUnknown, never a plain failure", function* () {
    const { relay, using, run } = yield* throughRelay
    yield* relay.cutAtReplyTo("commitTransaction")
    expect(yield* endOf(using(false)(run))).toBe("DatabaseError/CommitUnknown")
    expect(yield* storedIn("accounts")).toMatchObject([{ balance: 1 }])
    yield* relay.mend
  })

  test("for a while after the commit arrived is asked again, and the body does not rerun", function* () {
    const { relay, using, run, tally } = yield* throughRelay
    yield* relay.cutAtReplyTo("commitTransaction")
    yield* using(true)(run)
    expect(yield* tally).toEqual({ runs: 1, afterCommit: 1, balance: 1 })
  })

  test("when the body starts makes it rerun", function* () {
    const { accounts, relay, using, around, tally } = yield* throughRelay
    // The failed read lets the driver know, so that the write finds no server to be sent to.
    const outage = yield* Effect.cached(Effect.andThen(relay.cut, Effect.ignore(Transaction.outside(accounts.count()))))
    yield* using(true)(around(Effect.andThen(outage, accounts.update("ada", raise))))
    expect(yield* tally).toMatchObject({ afterCommit: 1, balance: 1 })
  })
})

describe("nothing stays open on the server", () => {
  const nothing = { transactions: 0, cursors: 0 }

  test("after an interruption while the first command is in flight", function* () {
    const { run, tally } = yield* counted
    const { count } = yield* failing("findAndModify", 1, { blockConnection: true, blockTimeMS: 600_000 })
    const fiber = yield* Effect.forkChild(run)
    yield* admin({ waitForFailPoint: "failCommand", timesEntered: count + 1, maxTimeMS: 60_000 })
    yield* Fiber.interrupt(fiber)
    expect(yield* openOnServer).toEqual(nothing)
    expect(yield* tally).toEqual({ runs: 1, afterCommit: 0, balance: 0 })
  })

  test("after a rollback whose abort was lost", function* () {
    const { accounts, around } = yield* counted
    yield* failing("abortTransaction", 9, { closeConnection: true })
    expect(yield* Effect.flip(around(Effect.andThen(accounts.update("ada", raise), Effect.fail("mine"))))).toBe("mine")
    expect(yield* openOnServer).toEqual(nothing)
  })

  test("after a transaction failed in the middle of a stream", function* () {
    const { accounts, around } = yield* counted
    yield* accounts.createMany([account("b"), account("c"), account("d")])
    const copying = Stream.runForEach(accounts.stream(Where.all, { batchSize: 1 }), ({ id }) =>
      accounts.create(account(id))
    )
    expect(yield* endOf(around(copying))).toBe("Conflict/Duplicate")
    expect(yield* openOnServer).toEqual(nothing)
  })
})

describe("a bulk write that breaks off", () => {
  test("says where, and what earlier rounds stored", function* () {
    const { accounts } = yield* counted
    yield* accounts.create(account("bob"))
    const writes = [{ delete: "bob" }, { update: "ada", patch: raise }, { update: "ada", patch: raise }]
    yield* failPoint("failCommand", { skip: 1 }, { failCommands: ["find"], errorCode: 13 })
    expect(yield* Effect.flip(accounts.bulk(writes))).toMatchObject({
      reason: { _tag: "Unauthorized" },
      batch: { index: 2, stored: ["bob", "ada"] }
    })
  })

  test("does not happen for one lost reply, and no write is applied twice", function* () {
    const { accounts, tally } = yield* counted
    yield* failPoint("onPrimaryTransactionalWrite", { times: 1 }, { closeConnection: true })
    expect(yield* accounts.bulk([{ update: "ada", patch: raise }])).toMatchObject([{ value: { balance: 1 } }])
    yield* failPoint("onPrimaryTransactionalWrite", { times: 1 }, { closeConnection: true })
    yield* accounts.modify("ada", (value) => ({ ...value, balance: value.balance + 1 }))
    expect(yield* tally).toMatchObject({ balance: 2 })
  })
})

it.live("on a standalone server the error says that a replica set is needed, and how to get one", () =>
  Effect.gen(function* () {
    const layer = Layer.provide(Transaction.layer(), Mongo.layer(yield* standalone))
    const error = yield* Effect.flip(Effect.provide(Transaction.run(Effect.void), layer))
    expect(tagOf(error)).toBe("DatabaseError/Unsupported")
    expect(error.message).toMatch(/need a replica set.*--replSet.*Embedded\.layer/)
  }).pipe(Effect.scoped)
)
