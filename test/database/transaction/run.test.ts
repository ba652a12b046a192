import { describe, expect, it } from "@effect/vitest"
import { Cause, Deferred, Effect, Exit, Fiber, Layer, Logger, Schedule, Schema, Stream } from "effect"
import { Hooks, Model, type Repository, Transaction, Update, Where } from "effect-mongo-repo"
import { Account, AccountModel, account, endOf, tagOf } from "../../support/accounts.ts"
import { commandsOf, freshDatabase, onDatabase, repositoryOf, storedIn } from "../../support/database.ts"

const SoftModel = Model.make(Schema.Struct({ ...Account.fields, ...Model.softDelete }), { collection: "accounts" })
type Soft = Repository.Repository<typeof SoftModel>
type Use = (accounts: Soft) => Effect.Effect<unknown, unknown>

const ada = { ...account("ada", 5), version: 0, deletedAt: null }
const raise = { balance: Update.inc(1) }

const writes: Record<string, Use> = {
  create: (accounts) => accounts.create(account("new")),
  createMany: (accounts) => accounts.createMany([account("new"), account("newer")]),
  update: (accounts) => accounts.update("ada", raise),
  updateOne: (accounts) => accounts.updateOne({ balance: 5 }, raise),
  updateMany: (accounts) => accounts.updateMany(Where.all, raise),
  upsert: (accounts) => accounts.upsert({ id: "new" }, { create: account("new"), update: raise }),
  save: (accounts) => accounts.save({ ...ada, balance: 6 }),
  saveMany: (accounts) => accounts.saveMany([{ ...ada, balance: 6 }]),
  modify: (accounts) => accounts.modify("ada", (value) => ({ ...value, balance: 6 })),
  bulk: (accounts) => accounts.bulk([{ create: account("new") }, { delete: "ada" }]),
  delete: (accounts) => accounts.delete("ada"),
  deleteOne: (accounts) => accounts.deleteOne({ balance: 5 }),
  deleteMany: (accounts) => accounts.deleteMany(Where.all),
  restore: (accounts) => accounts.restore("gone"),
  purge: (accounts) => accounts.purge("ada"),
  withCollection: (accounts) => accounts.withCollection((collection, options) => collection.deleteMany({}, options))
}

const reads: Record<string, Use> = {
  findById: (accounts) => Effect.map(accounts.findById("new"), ({ id }) => id === "new"),
  findOne: (accounts) => Effect.map(accounts.findOne({ balance: 7 }), ({ id }) => id === "new"),
  find: (accounts) => Effect.map(accounts.find(), (all) => all.length === 1),
  stream: (accounts) => Effect.map(Stream.runCount(accounts.stream()), (count) => count === 1),
  page: (accounts) =>
    Effect.map(accounts.page({}, { total: true }), ({ items, total }) => items.length === 1 && total === 1),
  count: (accounts) => Effect.map(accounts.count(), (count) => count === 1),
  exists: (accounts) => accounts.exists({ balance: 7 }),
  distinct: (accounts) => Effect.map(accounts.distinct("balance"), ([balance]) => balance === 7)
}

const ids = Effect.map(storedIn("accounts"), (all) => all.map(({ _id }) => _id))

describe("joining", () => {
  it.live(
    "each kind of write is taken back by a failure, and stored by a success",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(SoftModel)
      for (const [name, write] of Object.entries(writes)) {
        yield* accounts.withCollection((collection) => collection.deleteMany({}))
        yield* accounts.createMany([account("ada", 5), account("gone")])
        yield* accounts.delete("gone")
        const before = yield* storedIn("accounts")
        const failing = Transaction.run(Effect.andThen(write(accounts), Effect.fail("mine")))
        expect(yield* Effect.flip(failing), name).toBe("mine")
        expect(yield* storedIn("accounts"), name).toEqual(before)
        yield* Transaction.run(write(accounts))
        expect(yield* storedIn("accounts"), name).not.toEqual(before)
      }
    })
  )

  it.live(
    "each kind of read sees the transaction's own writes, which nobody else does",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(SoftModel)
      yield* Transaction.run(
        Effect.gen(function* () {
          yield* accounts.create(account("new", 7))
          for (const [name, read] of Object.entries(reads)) {
            expect(yield* read(accounts), name).toBe(true)
            const unseen = Effect.orElseSucceed(Transaction.outside(read(accounts)), () => false)
            expect(yield* unseen, name).toBe(false)
          }
        })
      )
    })
  )

  it.live(
    "concurrent writes, reads and streams all go through and commit",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      yield* accounts.createMany(Array.from({ length: 10 }, (_, at) => account(`old${at}`)))
      const work: Array<Effect.Effect<unknown, unknown>> = ["a", "b", "c", "d"].flatMap((id) => [
        accounts.create(account(id)),
        Stream.runDrain(accounts.stream({}, { batchSize: 2 })),
        accounts.modify("old0", (value) => ({ ...value, balance: value.balance + 1 }))
      ])
      yield* Transaction.run(Effect.all(work, { concurrency: "unbounded" }))
      expect(yield* accounts.count()).toBe(14)
      expect((yield* accounts.findById("old0")).balance).toBe(4)
    })
  )

  it.live(
    "a hook's writes are taken back with the write that caused them",
    onDatabase(function* () {
      const plain = yield* repositoryOf(AccountModel)
      const hooks = Hooks.layer(AccountModel, { afterCreate: ({ id }) => plain.create(account(`${id}-twin`)) })
      const accounts = yield* repositoryOf(AccountModel, hooks)
      yield* Effect.flip(Transaction.run(Effect.andThen(accounts.create(account("a")), Effect.fail("mine"))))
      yield* Transaction.run(accounts.create(account("b")))
      expect(yield* ids).toEqual(["b", "b-twin"])
    })
  )

  it.live(
    "isActive tells where the fiber is, and a write outside stays after a rollback",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      const body = Effect.gen(function* () {
        yield* accounts.create(account("in"))
        yield* Transaction.outside(accounts.create(account("out")))
        yield* Transaction.outside(Transaction.run(accounts.create(account("own"))))
        return yield* Effect.fail([yield* Transaction.isActive, yield* Transaction.outside(Transaction.isActive)])
      })
      expect(yield* Effect.flip(Transaction.run(body))).toEqual([true, false])
      expect(yield* Transaction.isActive).toBe(false)
      expect(yield* ids).toEqual(["out", "own"])
    })
  )

  it.live(
    "a repository on another client is refused until the caller steps outside",
    onDatabase(function* () {
      const other = yield* Effect.provideContext(repositoryOf(AccountModel), yield* Layer.build(freshDatabase()))
      const uses: Array<Effect.Effect<unknown, unknown>> = [other.create(account("a")), other.find(), other.count()]
      for (const use of uses) {
        expect(yield* endOf(Transaction.run(use))).toBe("DatabaseError/Unsupported")
        expect(yield* endOf(Transaction.run(Transaction.outside(use)))).toBe("Done")
      }
    })
  )

  it.live(
    "the layer's concerns go with the transaction, and the model's stay out of it",
    onDatabase(function* () {
      const concerns = {
        readConcern: "majority",
        writeConcern: { w: 1 },
        readPreference: "secondaryPreferred"
      } as const
      const accounts = yield* repositoryOf(Model.make(Account, { collection: "accounts", ...concerns }))
      const layer = Transaction.layer({
        readConcern: "snapshot",
        writeConcern: { w: "majority" },
        maxCommitTimeMS: 9000
      })
      const body = Effect.andThen(accounts.create(account("a")), accounts.find())
      const sent = yield* commandsOf(Effect.provide(Transaction.run(body), layer))
      const [insert, find, commit] = sent.map(({ command }) => command).filter((command) => "txnNumber" in command)
      expect([insert?.readConcern.level, insert?.writeConcern, find?.readConcern]).toEqual([
        "snapshot",
        undefined,
        undefined
      ])
      expect(commit).toMatchObject({ writeConcern: { w: "majority" }, maxTimeMS: 9000 })
      const unacknowledged = Transaction.layer({ writeConcern: { w: 0 } })
      expect(yield* endOf(Effect.provide(Transaction.run(body), unacknowledged))).toBe("DatabaseError/Misconfigured")
    })
  )
})

describe("failing", () => {
  it.live(
    "a failure, a defect and an interruption each keep their own cause and free the locks",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      yield* accounts.create(account("ada"))
      const once = Transaction.layer({ retry: Schedule.recurs(0) })
      const ending = (end: Effect.Effect<never, string>) =>
        Effect.gen(function* () {
          const written = yield* Deferred.make<void>()
          const body = accounts
            .update("ada", { balance: 100 })
            .pipe(Effect.andThen(Deferred.succeed(written, undefined)), Effect.andThen(end))
          const fiber = yield* Effect.forkChild(Transaction.run(body))
          yield* Deferred.await(written)
          if (end === Effect.never) yield* Fiber.interrupt(fiber)
          const exit = yield* Fiber.await(fiber)
          yield* Effect.provide(Transaction.run(accounts.update("ada", raise)), once)
          return Exit.isFailure(exit) && (Cause.hasInterruptsOnly(exit.cause) ? "interrupt" : Cause.squash(exit.cause))
        })
      expect(yield* Effect.forEach([Effect.fail("mine"), Effect.die("bug"), Effect.never], ending)).toEqual([
        "mine",
        "bug",
        "interrupt"
      ])
      expect((yield* accounts.findById("ada")).balance).toBe(3)
    })
  )

  it.live(
    "after a caught duplicate key the body fails at once with that cause, and neither reruns nor commits",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      yield* accounts.create(account("ada"))
      const duplicates = [
        accounts.create(account("ada")),
        accounts.createMany([account("ada")]),
        accounts.bulk([{ create: account("ada") }])
      ]
      for (const duplicate of duplicates as Array<Effect.Effect<unknown, unknown>>) {
        for (const rest of [Effect.void, Effect.asVoid(accounts.count())]) {
          let runs = 0
          const body = Effect.gen(function* () {
            runs++
            yield* accounts.create(account("bob"))
            yield* Effect.ignore(duplicate)
            yield* rest
          })
          const error = yield* Effect.flip(Transaction.run(body))
          expect([runs, tagOf(error)]).toEqual([1, "DatabaseError/TransactionEnded"])
          expect(error).toMatchObject({ reason: { cause: { reason: { _tag: "Duplicate" } } } })
        }
      }
      expect(yield* ids).toEqual(["ada"])
    })
  )

  it.live(
    "NotFound, Validation and StaleVersion can be caught, and the transaction commits",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      const body = Effect.all([
        endOf(accounts.create(account("ada"))),
        endOf(accounts.findById("nobody")),
        endOf(accounts.update("ada", { balance: Update.inc(-1) })),
        endOf(accounts.update("ada", raise, { version: 9 }))
      ])
      expect(yield* Transaction.run(body)).toEqual(["Done", "NotFound", "Validation", "Conflict/StaleVersion"])
      expect(yield* ids).toEqual(["ada"])
    })
  )

  it.live(
    "an inner run joins the outer one, and its failure dooms both even if it is caught",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      const inner = Transaction.run(accounts.create(account("inner")))
      yield* Effect.flip(Transaction.run(Effect.andThen(inner, Effect.fail("outer"))))
      const failing = Transaction.run(Effect.andThen(inner, Effect.fail("inner")))
      const body = Effect.andThen(accounts.create(account("outer")), Effect.ignore(failing))
      expect(yield* Effect.flip(Transaction.run(body))).toMatchObject({
        reason: { _tag: "TransactionEnded", cause: "inner" }
      })
      expect(yield* ids).toEqual([])
    })
  )

  it.live(
    "half of a forked inner run is not committed",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      const halfway = yield* Deferred.make<void>()
      const inner = accounts
        .create(account("half"))
        .pipe(Effect.andThen(Deferred.succeed(halfway, undefined)), Effect.andThen(Effect.never))
      const body = Effect.andThen(Effect.forkChild(Transaction.run(inner)), Deferred.await(halfway))
      expect(yield* endOf(Transaction.run(body))).toBe("DatabaseError/TransactionEnded")
      expect(yield* ids).toEqual([])
    })
  )

  it.live(
    "a forked fiber that writes or reads after the commit gets a typed error",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(SoftModel)
      const over = yield* Deferred.make<void>()
      const late = Effect.forEach(Object.values({ ...writes, ...reads }), (use) => endOf(use(accounts)))
      const fiber = yield* Transaction.run(Effect.forkChild(Effect.andThen(Deferred.await(over), late)))
      yield* Deferred.succeed(over, undefined)
      expect(new Set(yield* Fiber.join(fiber))).toEqual(new Set(["DatabaseError/TransactionEnded"]))
      expect(yield* ids).toEqual([])
    })
  )

  it.live(
    "a write conflict reruns the body, also if the body mapped the error to its own",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      yield* accounts.create(account("ada"))
      const ways: Array<Effect.Effect<unknown, unknown>> = [
        accounts.update("ada", raise),
        accounts.modify("ada", (value) => ({ ...value, balance: value.balance + 1 })),
        accounts.bulk([{ update: "ada", patch: raise }])
      ]
      for (const write of ways) {
        let runs = 0
        const body = Effect.gen(function* () {
          yield* accounts.findById("ada")
          if (++runs === 1) yield* Transaction.outside(accounts.update("ada", raise))
          yield* Effect.mapError(write, () => "mine")
        })
        yield* Transaction.run(body)
        expect(runs).toBe(2)
      }
      expect((yield* accounts.findById("ada")).balance).toBe(6)
    })
  )
})

describe("afterCommit", () => {
  it.live(
    "runs in order after the commit and outside the transaction; never after a rollback; with none open, at once",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      const seen: Array<unknown> = []
      const note = (name: string) =>
        Transaction.afterCommit(
          Effect.map(Effect.all([Transaction.isActive, accounts.count()]), (state) => seen.push([name, ...state]))
        )
      yield* note("at once")
      yield* Effect.flip(Transaction.run(Effect.andThen(note("never"), Effect.fail("mine"))))
      yield* Transaction.run(Effect.all([note("first"), Transaction.run(note("inner")), accounts.create(account("a"))]))
      expect(seen).toEqual([
        ["at once", false, 0],
        ["first", false, 1],
        ["inner", false, 1]
      ])
    })
  )

  it.live(
    "its failure is logged, and neither fails the run nor stops the next one",
    onDatabase(function* () {
      const seen: Array<unknown> = []
      const logger = Logger.layer([Logger.make(({ message }) => seen.push(message))])
      const body = Effect.all([
        Transaction.afterCommit(Effect.fail("mine")),
        Transaction.afterCommit(Effect.log("next"))
      ])
      yield* Effect.provide(Transaction.run(body), logger)
      expect(seen).toEqual([["An afterCommit effect failed"], ["next"]])
    })
  )
})

describe("a unit of work", () => {
  const NoteModel = Model.make(Schema.Struct({ id: Model.id(Schema.String) }), { collection: "notes" })

  it.live(
    "sends nothing until it commits, over several repositories and once; discarded writes never go",
    onDatabase(function* () {
      const [accounts, notes] = [yield* repositoryOf(AccountModel), yield* repositoryOf(NoteModel)]
      const unit = yield* Transaction.unitOfWork()
      yield* unit.add(accounts.create(account("discarded")))
      yield* unit.discard
      expect(
        yield* commandsOf(Effect.all([unit.add(accounts.create(account("a"))), unit.add(notes.create({ id: "n" }))]))
      ).toEqual([])
      expect(yield* unit.commit).toMatchObject([{ id: "a" }, { id: "n" }])
      expect(yield* unit.commit).toEqual([])
      expect([yield* ids, yield* notes.count()]).toEqual([["a"], 1])
    })
  )

  it.live(
    "stores nothing if one write fails, and keeps them all queued",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      const unit = yield* Transaction.unitOfWork()
      yield* unit.add(accounts.create(account("a")))
      yield* unit.add(accounts.update("b", raise))
      expect([yield* endOf(unit.commit), yield* ids]).toEqual(["NotFound", []])
      yield* accounts.create(account("b"))
      expect(yield* unit.commit).toMatchObject([{ id: "a" }, { balance: 1 }])
    })
  )

  it.live(
    "inside a body that reruns, each write is stored once, be it added before the body or in it",
    onDatabase(function* () {
      const accounts = yield* repositoryOf(AccountModel)
      yield* accounts.createMany([account("ada"), account("rival")])
      const unit = yield* Transaction.unitOfWork()
      yield* unit.add(accounts.update("ada", { balance: Update.inc(1) }))
      let runs = 0
      const body = Effect.gen(function* () {
        yield* unit.add(accounts.update("ada", { balance: Update.inc(10) }))
        yield* unit.commit
        if (++runs === 1) yield* Transaction.outside(accounts.update("rival", raise))
        yield* accounts.update("rival", raise)
      })
      yield* Transaction.run(body)
      expect([runs, (yield* accounts.findById("ada")).balance]).toEqual([2, 11])
    })
  )
})
