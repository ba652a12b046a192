import { describe, expect, it } from "@effect/vitest"
import { Effect, type Layer, Schema } from "effect"
import { Hooks, Middleware, Model, type Repository, Transaction, Update } from "effect-mongo-repo"
import { Account, AccountModel, account, endOf, tagOf } from "../../support/accounts.ts"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"

type Write = Repository.BulkWrite<typeof AccountModel>

const add = (id: string, amount = 1): Write => ({ update: id, patch: { balance: Update.inc(amount) } })
const ends = (outcomes: ReadonlyArray<Repository.Outcome<unknown>>) =>
  outcomes.map((outcome) => (outcome._tag === "Failed" ? tagOf(outcome.error) : outcome._tag))
const balances = Effect.map(storedIn("accounts"), (all) =>
  Object.fromEntries(all.map(({ _id, balance }) => [_id, balance]))
)
const many = (count: number) => Array.from({ length: count }, (_, at) => `id${at}`)

const opened = <E = never, R = never>(ids: Iterable<string>, layer?: Layer.Layer<never, E, R>) =>
  Effect.gen(function* () {
    yield* (yield* repositoryOf(AccountModel)).createMany([...ids].map((id) => account(id)))
    return yield* repositoryOf(AccountModel, layer)
  })

/** A hook that lets `rival` in, once, between the read of a document and its write. */
const overtaking = (id: string, rival: Effect.Effect<unknown, unknown>) =>
  Effect.map(Effect.cached(Effect.orDie(rival)), (once) =>
    Hooks.layer(AccountModel, { beforeUpdate: (next) => Effect.as(next.id === id ? once : Effect.void, next) })
  )

describe("outcomes", () => {
  const failures: Record<string, Write> = {
    "Conflict/Duplicate": { create: account("x", 0, "a@example.com") },
    NotFound: add("nobody"),
    Validation: add("c", -1),
    "Conflict/StaleVersion": { save: { ...account("c", 1), version: 4 } }
  }
  for (const [tag, failing] of Object.entries(failures)) {
    it.live(
      `${tag} stops an ordered bulk at its position, and an unordered one goes on`,
      onDatabase(function* () {
        const accounts = yield* opened("abc")
        const writes = [add("a"), failing, { create: account("new") }, { delete: "b" }]
        expect(ends(yield* accounts.bulk(writes))).toEqual(["Done", tag, "Skipped", "Skipped"])
        expect(yield* balances).toEqual({ a: 1, b: 0, c: 0 })
        expect(ends(yield* accounts.bulk(writes, { ordered: false }))).toEqual(["Done", tag, "Done", "Done"])
        expect(yield* balances).toEqual({ a: 2, c: 0, new: 0 })
      })
    )
  }

  it.live(
    "failures of several kinds of write keep their positions, and name the duplicate's fields",
    onDatabase(function* () {
      const accounts = yield* opened("abc")
      const writes: Array<Write> = [
        { delete: "c" },
        { update: "b", patch: { email: "a@example.com" } },
        { create: account("d") },
        add("a"),
        { create: account("e", 0, "d@example.com") }
      ]
      const duplicate = { error: { reason: { fields: ["email"] } } }
      expect(yield* accounts.bulk(writes, { ordered: false })).toMatchObject([
        { _tag: "Done", value: undefined },
        duplicate,
        { value: { id: "d", version: 0 } },
        { value: { id: "a", balance: 1, version: 1 } },
        duplicate
      ])
    })
  )

  it.live(
    "an input that is no write fails in its place; bad options and a non-array fail the call",
    onDatabase(function* () {
      const accounts = yield* opened("a")
      const junk = [
        null,
        undefined,
        "a",
        {},
        { update: "a" },
        { create: null },
        { save: 1 },
        { delete: "a", create: account("b") },
        { update: "a", patch: { $set: { balance: 1 } } },
        { save: { ...account("b"), version: 0 }, insert: 1 }
      ]
      expect(ends(yield* accounts.bulk([...junk, add("a")] as never, { ordered: false }))).toEqual([
        ...junk.map(() => "Validation"),
        "Done"
      ])
      const operators = [
        { delete: { $ne: null } },
        { delete: undefined },
        { update: { $ne: null }, patch: { balance: 9 } }
      ]
      expect(ends(yield* accounts.bulk(operators as never, { ordered: false }))).toEqual(Array(3).fill("NotFound"))
      const calls = [
        accounts.bulk({} as never),
        accounts.bulk([], { ordered: 0 as never }),
        accounts.saveMany([], { upsert: true } as never)
      ]
      expect(yield* Effect.forEach(calls, endOf)).toEqual(Array(3).fill("Validation"))
      expect([yield* accounts.bulk([]), yield* balances]).toEqual([[], { a: 1 }])
    })
  )

  it.live(
    "a failing after hook does not hide the writes that went with its own",
    onDatabase(function* () {
      const afterUpdate = ({ id }: { id: string }) => (id === "a" ? Middleware.reject("No") : Effect.void)
      const accounts = yield* opened("abc", Hooks.layer(AccountModel, { afterUpdate }))
      const outcomes = yield* accounts.bulk([add("a"), { update: "b", patch: {} }, add("c"), add("c")])
      expect(ends(outcomes)).toEqual(["DatabaseError/Rejected", "Skipped", "Done", "Skipped"])
      expect(yield* balances).toEqual({ a: 1, b: 0, c: 1 })
    })
  )

  it.live(
    "saveMany inserts what is absent only if asked, and writes nothing for what is unchanged",
    onDatabase(function* () {
      const accounts = yield* opened("ab")
      const values = [account("a"), account("b", 2), account("c", 3)].map((value) => ({ ...value, version: 0 }))
      expect(ends(yield* accounts.saveMany(values))).toEqual(["Done", "Done", "NotFound"])
      expect(ends(yield* accounts.saveMany(values, { insert: true, ordered: false }))).toEqual([
        "Done",
        "Conflict/StaleVersion",
        "Done"
      ])
      expect((yield* accounts.find({}, { sort: { id: 1 } })).map(({ version }) => version)).toEqual([0, 1, 0])
    })
  )

  it.live(
    "soft delete and a middleware's scope hold for every kind of input",
    onDatabase(function* () {
      const model = Model.make(Schema.Struct({ ...Account.fields, ...Model.softDelete }), { collection: "accounts" })
      const all = yield* repositoryOf(model)
      const [, , rich] = yield* all.createMany([account("a"), account("gone"), account("rich", 9)])
      const poor = yield* repositoryOf(
        model,
        Middleware.layer((operation, next) => next(Middleware.narrow(operation, { balance: 0 })))
      )
      const save = { ...(rich as NonNullable<typeof rich>), balance: 1 }
      const writes = [
        { delete: "gone" },
        add("gone"),
        { delete: "gone" },
        add("rich"),
        { delete: "rich" },
        { save },
        { save, insert: true }
      ]
      expect(ends(yield* poor.bulk(writes as never, { ordered: false }))).toEqual([
        "Done",
        ...Array(5).fill("NotFound"),
        "Conflict/Duplicate"
      ])
      expect([yield* balances, yield* all.count()]).toEqual([{ a: 0, gone: 0, rich: 9 }, 2])
    })
  )

  it.live(
    "an id is found under the model's collation, as by the single methods",
    onDatabase(function* () {
      const collation = { locale: "en", strength: 2 } as const
      const accounts = yield* repositoryOf(Model.make(Account, { collection: "accounts", collation }))
      yield* accounts.create(account("ada"))
      expect(ends(yield* accounts.bulk([add("ADA"), add("ada"), add("bob")]))).toEqual(["Done", "Done", "NotFound"])
      expect(yield* balances).toEqual({ ada: 2 })
    })
  )
})

for (const ordered of [true, false]) {
  describe(ordered ? "ordered" : "unordered", () => {
    it.live(
      "writes to one document keep their order, and each create's hook runs once",
      onDatabase(function* () {
        const hooked: Array<string> = []
        const beforeCreate = (value: typeof Account.Type) =>
          Effect.as(
            Effect.sync(() => hooked.push(value.id)),
            value
          )
        const accounts = yield* opened("ab", Hooks.layer(AccountModel, { beforeCreate }))
        const doubling: Write = { update: "b", patch: Update.raw({ $mul: { balance: 2 } }) }
        const writes = [
          { delete: "a" },
          { create: account("a", 5) },
          add("a"),
          { create: account("c") },
          add("c"),
          add("b", 3),
          doubling,
          add("b"),
          { delete: "c" }
        ]
        expect(ends(yield* accounts.bulk(writes, { ordered }))).toEqual(writes.map(() => "Done"))
        expect([yield* balances, hooked.sort()]).toEqual([{ a: 6, b: 7 }, ["a", "c"]])
      })
    )

    it.live(
      "a write that loses its race is done again on what the rival left, and the rest follow",
      onDatabase(function* () {
        const plain = yield* opened("abc")
        const accounts = yield* repositoryOf(AccountModel, yield* overtaking("b", plain.update("b", { balance: 10 })))
        const outcomes = yield* accounts.bulk([add("a"), add("b"), add("c"), { create: account("d") }], { ordered })
        expect(outcomes).toMatchObject([1, 11, 1, 0].map((balance) => ({ value: { balance } })))
        expect(yield* balances).toEqual({ a: 1, b: 11, c: 1, d: 0 })
      })
    )

    it.live(
      "a write whose document is deleted meanwhile is NotFound, and does not bring it back",
      onDatabase(function* () {
        const plain = yield* opened("abc")
        const accounts = yield* repositoryOf(AccountModel, yield* overtaking("b", plain.delete("b")))
        expect(
          ends(
            yield* accounts.bulk(
              [..."abc"].map((id) => add(id)),
              { ordered }
            )
          )
        ).toEqual(["Done", "NotFound", ordered ? "Skipped" : "Done"])
        expect(yield* balances).toEqual({ a: 1, c: ordered ? 0 : 1 })
      })
    )

    it.live(
      "concurrent bulks lose no update, inside one transaction too",
      onDatabase(function* () {
        const accounts = yield* opened("abc")
        const racing = Effect.replicateEffect(
          accounts.bulk(
            [..."abc"].map((id) => add(id)),
            { ordered }
          ),
          4,
          { concurrency: "unbounded" }
        )
        for (const race of [racing, Transaction.run(racing)])
          expect(ends((yield* race).flat())).toEqual(Array(12).fill("Done"))
        expect(yield* balances).toEqual({ a: 8, b: 8, c: 8 })
      })
    )

    it.live(
      "in a transaction a refusal is an outcome, and a failure on the server fails the call with its position",
      onDatabase(function* () {
        const accounts = yield* opened("ab")
        expect(ends(yield* Transaction.run(accounts.bulk([add("a"), add("b", -1)], { ordered })))).toEqual([
          "Done",
          "Validation"
        ])
        const clashes: Array<Write> = [
          { create: account("x", 0, "a@example.com") },
          { update: "b", patch: Update.raw({ $set: { email: "a@example.com" } }) }
        ]
        for (const clash of clashes) {
          const error = yield* Effect.flip(Transaction.run(accounts.bulk([add("a"), clash], { ordered })))
          expect(error).toMatchObject({ reason: { _tag: "Duplicate" }, batch: { index: 1, stored: [] } })
        }
        expect(yield* balances).toEqual({ a: 1, b: 0 })
      })
    )
  })
}

describe("round trips", () => {
  const namesOf = <E, R>(effect: Effect.Effect<unknown, E, R>) =>
    Effect.map(commandsOf(effect), (sent) => sent.map(({ commandName }) => commandName))

  it.live(
    "each thousand values take one read and one write",
    onDatabase(function* () {
      const accounts = yield* opened([])
      const values = (balance: number) => many(1500).map((id) => ({ ...account(id, balance), version: 0 }))
      expect(yield* namesOf(accounts.saveMany(values(0), { insert: true }))).toEqual([
        "find",
        "insert",
        "find",
        "insert"
      ])
      expect(yield* namesOf(accounts.saveMany(values(1)))).toEqual(["find", "update", "find", "update"])
      expect(yield* accounts.count({ balance: 1, version: 1 })).toBe(1500)
    })
  )

  it.live(
    "an unordered mix takes one command for each kind, and one more round for each repeat of a document",
    onDatabase(function* () {
      const accounts = yield* opened(many(60))
      const mix = many(60).flatMap(
        (id, at): Array<Write> => [
          { create: account(`new-${id}`) },
          add(`new-${id}`),
          add(`no-${id}`),
          at % 2 ? add(id) : { delete: id }
        ]
      )
      expect(yield* namesOf(accounts.bulk(mix, { ordered: false }))).toEqual([
        "find",
        "insert",
        "update",
        "delete",
        "find",
        "update"
      ])
      expect(yield* accounts.count({ balance: 1 })).toBe(90)
    })
  )

  it.live(
    "an ordered bulk that is cut into many rounds does not read all its documents in each",
    onDatabase(function* () {
      const accounts = yield* opened(many(100))
      const sent = yield* commandsOf(accounts.bulk(many(100).flatMap((id) => [add(id), add(id)])))
      const asked = sent.flatMap(({ command }) => (command.find ? (command.filter._id.$in ?? [1]) : []))
      expect(asked.length).toBeLessThan(200 * 20)
      expect(yield* withDriver("accounts", (raw) => raw.countDocuments({ balance: 2 }))).toBe(100)
    })
  )
})
