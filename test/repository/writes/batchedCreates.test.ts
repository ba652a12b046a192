import { describe, expect, it } from "@effect/vitest"
import { Effect, Fiber, Schema } from "effect"
import { Hooks, Repository, Transaction } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { idsOf, modelOf } from "../../support/things.ts"
import { as, tenantNotes } from "../middleware/notes.ts"

const model = modelOf({ name: Schema.String }, { indexes: [{ keys: { name: 1 }, unique: true }] })
const rows = (length, name = (id) => `n${id}`) => Array.from({ length }, (_, id) => ({ id, name: name(id) }))

/** What each effect gives or fails with, and how many documents each insert has. */
const together = Effect.fnUntraced(function* (effects) {
  let results = []
  const all = Effect.all(effects.map(Effect.catch(Effect.succeed)), { concurrency: "unbounded" })
  const commands = yield* commandsOf(Effect.map(all, (each) => (results = each)))
  const inserts = commands.filter(({ commandName }) => commandName === "insert").map(({ command }) => command.documents)
  return { results, inserts, sizes: inserts.map(({ length }) => length) }
})

describe("concurrent calls of create", () => {
  it.live(
    "share an insert, and each has its own value and hooks",
    onDatabase(function* () {
      const seen = []
      const afterCreate = ({ id }) => Effect.sync(() => seen.push(id))
      const things = yield* repositoryOf(model, Hooks.layer(model, { afterCreate }))
      const { results, sizes } = yield* together(rows(20).map((row) => things.create(row)))
      expect([results, sizes, seen]).toEqual([rows(20), [20], idsOf(rows(20))])
    })
  )

  it.live(
    "store the bytes that they were called with",
    onDatabase(function* () {
      const things = yield* repositoryOf(modelOf({ bytes: Schema.Uint8Array }))
      const bytes = Uint8Array.of(1)
      const creating = yield* Effect.forkChild(things.create({ id: 1, bytes }), { startImmediately: true })
      bytes[0] = 9
      expect(yield* Fiber.join(creating)).toEqual(yield* things.findById(1))
    })
  )

  it.live(
    "fail alone for a duplicate, an oversized, an invalid or a rejected document",
    onDatabase(function* () {
      const things = yield* repositoryOf(model)
      yield* withDriver("things", (collection) =>
        collection.client.db(collection.dbName).command({ collMod: "things", validator: { name: { $ne: "bad" } } })
      )
      const names = ["a", "a", "x".repeat(17e6), 5, "bad", "b"]
      const { results } = yield* together(rows(6, (id) => names[id]).map((row) => things.create(row)))
      expect(results.map(({ _tag = "Done" }) => _tag).join()).toBe(
        "Done,Conflict,Validation,Validation,Validation,Done"
      )
      expect(results[1].reason).toEqual({ _tag: "Duplicate", index: "name_1", fields: ["name"] })
      expect((yield* storedIn("things")).map(({ _id }) => _id)).toEqual([0, 5])
    })
  )

  it.live(
    "are bounded in count and in bytes, and a large document goes alone",
    onDatabase(function* () {
      const things = yield* repositoryOf(modelOf({ name: Schema.String }))
      const sizesOf = (all) =>
        Effect.andThen(
          withDriver("things", (collection) => collection.deleteMany({})),
          Effect.map(together(all.map((row) => things.create(row))), ({ sizes }) => sizes)
        )
      expect(Math.max(...(yield* sizesOf(rows(2500))))).toBeLessThanOrEqual(1000)
      expect(Math.max(...(yield* sizesOf(rows(100, () => "x".repeat(50_000)))))).toBeLessThan(50)
      expect((yield* sizesOf(rows(3, (id) => (id === 1 ? "x".repeat(1e6) : "")))).sort()).toEqual([1, 2])
    })
  )

  it.live(
    "do not store a caller that is interrupted before the insert leaves, and do store the others",
    onDatabase(function* () {
      const things = yield* repositoryOf(model)
      const fibers = rows(3).map((row) => Effect.runFork(things.create(row)))
      fibers[1].interruptUnsafe()
      expect((yield* Fiber.awaitAll(fibers)).map(({ _tag }) => _tag)).toEqual(["Success", "Failure", "Success"])
      expect((yield* storedIn("things")).map(({ _id }) => _id)).toEqual([0, 2])
    })
  )

  it.live(
    "never mix tenants, and share nothing in a transaction",
    onDatabase(function* () {
      const notes = yield* tenantNotes()
      const create = (id) => notes.create({ id, text: `t${id}` })
      const { inserts } = yield* together([0, 1, 2, 3].map((id) => as(id % 2 ? "a" : "b")(create(id))))
      expect(inserts.map((documents) => documents.map(({ _id }) => _id)).sort()).toEqual([
        [0, 2],
        [1, 3]
      ])
      expect((yield* as("a")(Transaction.run(together([4, 5].map(create))))).sizes).toEqual([1, 1])
    })
  )
})

it.live(
  "the setting batching: false sends each call by itself",
  onDatabase(function* () {
    const things = yield* repositoryOf(model, Repository.layerSettings({ batching: false }))
    expect((yield* together(rows(3).map((row) => things.create(row)))).sizes).toEqual([1, 1, 1])
    expect(yield* commandsOf(Effect.forEach([0, 1, 2], things.findById, { concurrency: 3 }))).toHaveLength(3)
    expect(yield* commandsOf(things.findByIds([0, 1, 2]))).toHaveLength(1)
    const misconfigured = yield* Effect.flip(repositoryOf(model, Repository.layerSettings({ batching: "no" })))
    expect(misconfigured.reason._tag).toBe("Misconfigured")
  })
)
