import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Model, Update } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { holding, idleHook, modelOf, store } from "../../support/things.ts"

const model = modelOf({ name: Schema.String, n: Schema.Int, ...Model.softDelete })
const unreadable = { _id: 1, name: 5, n: 0 }
const increment = { n: Update.inc(1) }

describe("a write to a document that is unreadable already", () => {
  it.live(
    "says that the patch was stored, if it went as one command",
    onDatabase(function* () {
      const things = yield* holding(model, [unreadable])
      for (const call of [
        things.update(1, increment),
        things.updateOne({ id: 1 }, increment),
        things.upsert({ id: 1 }, { create: { id: 1, name: "a", n: 0 }, update: increment }),
        things.update(1, Update.raw({ $inc: { n: 1 } }))
      ]) {
        const error = yield* Effect.flip(call)
        expect(error).toMatchObject({ _tag: "DatabaseError", reason: { _tag: "Unreadable", written: true } })
        expect(error.message).toContain("The write has happened")
      }
      expect(yield* storedIn("things")).toEqual([{ ...unreadable, n: 4 }])
    })
  )

  it.live(
    "does not say so if it read the document first, and stored nothing",
    onDatabase(function* () {
      const things = yield* holding(model, [unreadable], idleHook(model))
      const error = yield* Effect.flip(things.update(1, increment))
      expect(error.reason._tag).toBe("Unreadable")
      expect(error.reason.written).toBeFalsy()
      expect(error.message).not.toContain("The write has happened")
      expect(yield* storedIn("things")).toEqual([unreadable])
    })
  )

  it.live(
    "succeeds if it is a soft delete",
    onDatabase(function* () {
      const things = yield* repositoryOf(model)
      for (const call of [things.delete(1), things.deleteOne({ id: 1 }), things.deleteMany({ id: 1 })]) {
        yield* store([unreadable])
        yield* call
        expect(yield* storedIn("things")).toEqual([{ ...unreadable, deleted_at: expect.any(Date) }])
      }
    })
  )
})
