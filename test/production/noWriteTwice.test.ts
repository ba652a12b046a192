import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Hooks, Migration, Transaction, Update, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, storedIn } from "../support/database.ts"
import { behindMongos, Mongos } from "../support/mongos.ts"
import { holding, idleHook, modelOf, store } from "../support/things.ts"

const model = modelOf({ n: Schema.Int })
const three = [1, 2, 3].map((_id) => ({ _id, n: 0 }))
const counts = Effect.map(storedIn("things"), (documents) => documents.map(({ n }) => n))
const ten = { n: Update.inc(10) }

describe("when mongos loses a shard's reply", () => {
  it.live(
    "bulk and a checked updateMany repeat nothing, and say which inputs may have been written",
    behindMongos({}, function* () {
      const { loseReplyTo } = yield* Mongos
      const [things, hooked] = [yield* repositoryOf(model), yield* repositoryOf(model, idleHook(model))]
      const updates = three.map(({ _id }) => ({ update: _id, patch: ten }))
      const calls = [things.bulk(updates), things.bulk(updates, { ordered: false }), hooked.updateMany(Where.all, ten)]
      // The last code is one that the library does not know.
      for (const code of [6, 50, 133, 999_999])
        for (const call of calls) {
          yield* store(three)
          yield* loseReplyTo("update", code)
          const error = yield* Effect.flip(call)
          expect(error.batch, `code ${code}`).toEqual({ index: 0, stored: [], uncertain: [1, 2, 3] })
          expect(error.message).toMatch(/3 more may have been written/)
          expect(yield* counts).toEqual([10, 10, 10])
        }
    })
  )

  it.live(
    "creates that may be stored are not reported as failed, skipped or stored",
    behindMongos({}, function* () {
      const { loseReplyTo } = yield* Mongos
      const things = yield* repositoryOf(model)
      const inputs = (from) => [from, from + 1].map((id) => ({ id, n: 0 }))
      const calls = [
        things.createMany(inputs(0)),
        things.bulk(inputs(2).map((create) => ({ create }))),
        things.saveMany(inputs(4), { insert: true, ordered: false })
      ]
      for (const [at, call] of calls.entries()) {
        yield* loseReplyTo("insert")
        const { reason, batch } = yield* Effect.flip(call)
        expect([reason._tag, batch]).toEqual(["Unavailable", { index: 0, stored: [], uncertain: [2 * at, 2 * at + 1] }])
      }
      yield* loseReplyTo("insert")
      const shared = yield* Effect.forEach(inputs(6), (input) => Effect.flip(things.create(input)), { concurrency: 2 })
      expect(shared.map(({ reason }) => reason._tag)).toEqual(["Unavailable", "Unavailable"])
      expect(yield* things.count()).toBe(8)
    })
  )

  it.live(
    "the writes of the same round that were confirmed are reported, and get their hooks",
    behindMongos({}, function* () {
      const created = []
      const afterCreate = ({ id }) => Effect.sync(() => created.push(id))
      const things = yield* holding(model, three, Hooks.layer(model, { afterCreate }))
      yield* (yield* Mongos).loseReplyTo("update")
      const { batch } = yield* Effect.flip(things.bulk([{ create: { id: 4, n: 0 } }, { update: 1, patch: ten }]))
      expect([batch, created]).toEqual([{ index: 1, stored: [4], uncertain: [1] }, [4]])
    })
  )

  it.live(
    "a backfill stops, and does not count the documents as failed",
    behindMongos({}, function* () {
      const upgraded = modelOf({ n: Schema.Int }, { upgrades: [(old) => ({ ...old, n: old.n + 1 })] })
      yield* store(three)
      yield* (yield* Mongos).loseReplyTo("update", 999_999)
      expect((yield* Effect.flip(Migration.backfill([upgraded]))).message).toMatch(/may have happened/)
      yield* Migration.backfill([upgraded])
      expect(yield* counts).toEqual([1, 1, 1])
    })
  )
})

describe("with the write concern w: 0", () => {
  const unacknowledged = { writeConcern: { w: 0 } }
  for (const [whose, ofModel, ofClient] of [
    ["the model's", unacknowledged, {}],
    ["the client's", {}, unacknowledged]
  ])
    it.live(
      `as ${whose}, creates are sent, and each write that needs a reply is refused before it is`,
      onDatabase(function* () {
        const things = yield* repositoryOf(modelOf({ n: Schema.Int }, ofModel))
        const value = { id: 1, n: 0 }
        yield* things.create(value)
        yield* things.createMany([{ id: 2, n: 0 }])
        yield* things.bulk([{ create: { id: 3, n: 0 } }])
        yield* Effect.forEach([4, 5], (id) => things.create({ id, n: 0 }), { concurrency: 2 })
        yield* Effect.repeat(things.count(), { until: (count) => count === 5 })
        const refused = [
          things.update(1, ten),
          things.updateOne({ id: 1 }, ten),
          things.updateMany(Where.all, ten),
          things.upsert({ id: 1 }, { create: value, update: ten }),
          things.save(value),
          things.saveMany([value]),
          things.modify(1, (same) => same),
          things.bulk([{ create: { id: 6, n: 0 } }, { update: 1, patch: ten }]),
          things.delete(1),
          things.deleteOne({ id: 1 }),
          things.deleteMany(Where.all)
        ]
        for (const call of refused) {
          const refusal = Effect.map(Effect.flip(call), ({ message }) => expect(message).toMatch(/w: 0/))
          expect(yield* commandsOf(refusal)).toEqual([])
        }
        const acknowledged = Transaction.layer({ writeConcern: { w: 1 } })
        expect((yield* Effect.provide(Transaction.run(things.update(1, ten)), acknowledged)).n).toBe(10)
      }, ofClient)
    )
})
