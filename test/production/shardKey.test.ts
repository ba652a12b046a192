import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Hooks, Migration, Model, Transaction, Update, Where } from "effect-mongo-repo"
import { commandsOf, repositoryOf, storedIn } from "../support/database.ts"
import { behindMongos, Mongos } from "../support/mongos.ts"
import { holding, modelOf, outcomeOf, store } from "../support/things.ts"
import { documents, expectEachWrite, fields, model, namesOf, once, shardKey } from "./shardedWrites.ts"

const sharded = (body) => behindMongos({ things: ["at.r", "_id"] }, body)

describe("on a sharded collection", () => {
  it.live(
    "each write happens once, also where a part of the key is absent",
    sharded(function* () {
      yield* expectEachWrite(yield* repositoryOf(model))
    })
  )

  it.live(
    "no write is refused inside a transaction, where that would end it",
    sharded(function* () {
      const seen = { afterUpdate: () => Effect.void, afterDelete: () => Effect.void }
      yield* expectEachWrite(yield* repositoryOf(model), Transaction.run)
      yield* expectEachWrite(yield* repositoryOf(model, Hooks.layer(model, seen)), Transaction.run)
      expect((yield* Mongos).refused).toEqual([])
    })
  )

  it.live(
    "a write is one command if its filter has the key, and finds the document first once mongos has refused one",
    sharded(function* () {
      const things = yield* holding(model, documents)
      expect(yield* namesOf(things.updateOne({ "at.region": "eu", id: 1 }, once))).toEqual(["findAndModify"])
      expect(yield* namesOf(things.update(1, once))).toEqual(["findAndModify", "find", "findAndModify"])
      expect(yield* namesOf(things.update(1, once))).toEqual(["find", "findAndModify"])
      yield* Effect.replicateEffect(things.update(1, once), 20, { concurrency: "unbounded" })
      expect((yield* things.findById(1)).n).toBe(23)
      expect(yield* Effect.flip(things.update(9, once))).toMatchObject({ _tag: "NotFound", id: 9 })
    })
  )

  it.live(
    "a change to the key goes alone, with the old key in its filter",
    sharded(function* () {
      const things = yield* repositoryOf(model)
      const patch = { "at.region": "us" }
      for (const move of [
        Effect.forEach([1, 2], (id) => things.update(id, patch)),
        Effect.forEach([1, 2], (id) => things.save({ id, at: { region: "us" }, n: 0 })),
        things.updateMany(Where.all, { at: { region: "us" } }),
        things.bulk([1, 2].map((update) => ({ update, patch }))),
        Transaction.run(things.updateMany(Where.all, patch))
      ]) {
        yield* store(documents)
        yield* move
        expect((yield* storedIn("things")).map(({ at }) => at.r)).toEqual(["us", "us"])
      }
      expect((yield* Mongos).refused).toEqual([])
    })
  )

  it.live(
    "a backfill carries the key",
    sharded(function* () {
      yield* store(documents)
      const upgraded = modelOf(fields, { shardKey, upgrades: [(old) => ({ ...old, n: 1 })] })
      const [{ command }] = (yield* commandsOf(Migration.backfill([upgraded]))).filter(({ command }) => command.updates)
      expect(command.updates.map(({ q }) => q["at.r"])).toEqual([{ $eq: "eu" }, { $eq: null }])
    })
  )

  it.live(
    "a model that does not declare the key still writes by the id, or is told what it lacks",
    sharded(function* () {
      const things = yield* repositoryOf(modelOf(fields))
      yield* expectEachWrite(things, undefined, ["a raw patch"])
      yield* store(documents)
      expect((yield* Effect.flip(Transaction.run(things.update(1, once)))).message).toMatch(/shardKey/)
      expect(yield* outcomeOf(things.update(1, Update.raw({ $inc: { n: 1 } })))).toBe("DatabaseError")
    })
  )
})

it("a shard key that no server would take is refused when the model is made", () => {
  const schema = { ...fields, list: Schema.Array(Schema.Int), ...Model.version }
  for (const [key, why] of [
    [{}, /is like/],
    [{ n: -1 }, /is like/],
    [{ n: "hashed", id: "hashed" }, /is like/],
    [{ nope: 1 }, /Unknown path/],
    [{ list: 1 }, /array/],
    [{ version: 1 }, /by themselves/]
  ])
    expect(() => modelOf(schema, { shardKey: key })).toThrow(why)
})
