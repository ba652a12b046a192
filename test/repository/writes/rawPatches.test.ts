import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, SchemaGetter } from "effect"
import { Hooks, Model, Policies, Update, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { holding, modelOf, store } from "../../support/things.ts"

const model = modelOf({ items: Schema.Array(Schema.Struct({ sku: Schema.String, qty: Schema.Int })) })
const itemsWith = (qty) => [
  { sku: "A", qty: 1 },
  { sku: "B", qty }
]

describe("a raw patch under a hook", () => {
  for (const method of ["updateOne", "updateMany"]) {
    it.live(
      `of ${method} changes the element that the filter matched, and is recorded`,
      onDatabase(function* () {
        const entries = []
        const things = yield* repositoryOf(
          model,
          Policies.auditTrail((entry) => Effect.sync(() => entries.push(entry)))
        )
        for (const where of [{ "items.sku": "B" }, { items: Where.elemMatch({ sku: "B", qty: 2 }) }]) {
          yield* store([{ _id: 1, items: itemsWith(2) }])
          yield* things[method](where, Update.raw({ $set: { "items.$.qty": 5 } }))
          expect(yield* storedIn("things")).toEqual([{ _id: 1, items: itemsWith(5) }])
          expect(entries.splice(0)).toMatchObject([{ before: { items: itemsWith(2) }, after: { items: itemsWith(5) } }])
        }
      })
    )
  }

  it.live(
    "notices that a rival changed only the case of a text, with a text id under a collation",
    onDatabase(function* () {
      let rival = Effect.void
      // The only code of a user's that runs between the read and the write of a raw patch is a transformation.
      const Interrupting = Schema.String.pipe(
        Schema.decodeTo(Schema.String, {
          decode: SchemaGetter.transformEffect((name) => Effect.as(rival, name)),
          encode: SchemaGetter.passthrough()
        })
      )
      const named = modelOf(
        { id: Model.id(Schema.String), name: Interrupting, n: Schema.Int },
        { collation: { locale: "en", strength: 2 } }
      )
      const seen = []
      const hooks = Hooks.layer(named, {
        afterUpdate: (after, before) => Effect.sync(() => seen.push([before.name, after.name]))
      })
      const things = yield* holding(named, [{ _id: "a", name: "ada", n: 0 }], hooks)
      const collection = yield* withDriver("things", async (lent) => lent)
      rival = Effect.promise(() => collection.updateOne({ _id: "a" }, { $set: { name: "ADA" } }))
      yield* things.update("a", Update.raw({ $inc: { n: 1 } }))
      expect(seen).toEqual([["ADA", "ADA"]])
      expect(yield* storedIn("things")).toEqual([{ _id: "a", name: "ADA", n: 1 }])
    })
  )
})
