// A model with a shard key, and every way to write one of its documents.
import { expect } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Bson, Update, Where } from "effect-mongo-repo"
import { commandsOf, storedIn } from "../support/database.ts"
import { modelOf, store } from "../support/things.ts"

export const fields = {
  at: Schema.Struct({ region: Schema.optionalKey(Schema.String).pipe(Bson.storedAs("r")) }),
  n: Schema.Int,
  text: Schema.optionalKey(Schema.String)
}
export const shardKey = { "at.region": 1, id: 1 }
export const model = modelOf(fields, { shardKey })
export const documents = [
  { _id: 1, at: { r: "eu" }, n: 0 },
  { _id: 2, at: {}, n: 0 }
]
export const once = { n: Update.inc(1) }
export const namesOf = (effect) => Effect.map(commandsOf(effect), (all) => all.map(({ commandName }) => commandName))

/** Each adds 1 to `n` of the document, or deletes it. */
const writesTo = (things, value) => ({
  update: things.update(value.id, once),
  "update, returning nothing": things.update(value.id, once, { returning: "nothing" }),
  "a raw patch": things.update(value.id, Update.raw({ $inc: { n: 1 } })),
  updateOne: things.updateOne({ id: Where.between(value.id, value.id) }, once),
  "updateOne, returning nothing": things.updateOne({ id: Where.between(value.id, value.id) }, once, {
    returning: "nothing"
  }),
  "updateOne, under a collation": things.updateOne({ id: value.id }, once, {
    collation: { locale: "en", strength: 1 }
  }),
  updateMany: things.updateMany({ id: value.id }, once),
  upsert: things.upsert({ id: value.id }, { create: value, update: once }),
  save: things.save({ ...value, n: 1 }),
  "save of a large value": things.save({ ...value, n: 1, text: "x".repeat(40_000) }),
  modify: things.modify(value.id, (found) => ({ ...found, n: found.n + 1 })),
  bulk: things.bulk([{ update: value.id, patch: once }]),
  "bulk upsert": things.bulk([{ upsert: { id: value.id }, create: value, update: once }]),
  delete: things.delete(value.id),
  "delete, returning before": things.delete(value.id, { returning: "before" }),
  deleteOne: things.deleteOne({ id: Where.between(value.id, value.id) }),
  "bulk delete": things.bulk([{ delete: value.id }])
})

export const expectEachWrite = Effect.fnUntraced(function* (things, around = (effect) => effect, leftOut = []) {
  for (const [at, document] of documents.entries()) {
    yield* store(documents)
    for (const [name, write] of Object.entries(writesTo(things, yield* things.findById(document._id)))) {
      if (leftOut.includes(name)) continue
      yield* store(documents)
      yield* around(write)
      const expected = /delete/.test(name) ? [0] : [0, 0].with(at, 1)
      expect(
        (yield* storedIn("things")).map(({ n }) => n),
        name
      ).toEqual(expected)
    }
  }
})
