import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Model } from "effect-mongo-repo"
import { onDatabase, repositoryOf } from "../support/database.ts"

const Note = Schema.Struct({ id: Model.id(Schema.Int), text: Schema.String })

it.live(
  "an option of Mongoose is refused with what to write instead",
  onDatabase(function* () {
    const notes = yield* repositoryOf(Model.make(Note, { collection: "notes" }))
    yield* notes.create({ id: 1, text: "old" })
    const hints = {
      new: "returning",
      upsert: "upsert(where",
      arrayFilters: "Update.elements",
      session: "Transaction.run"
    }
    for (const [option, hint] of Object.entries(hints)) {
      const error = yield* Effect.flip(notes.updateOne({ id: 1 }, { text: "new" }, { [option]: true } as {}))
      expect(error).toMatchObject({ _tag: "Validation", message: expect.stringContaining(hint) })
    }
    expect(yield* notes.findById(1)).toEqual({ id: 1, text: "old" })
  })
)

it("the option timestamps of a model points to the fields", () => {
  const options = { collection: "notes", timestamps: true }
  expect(() => Model.make(Note, options)).toThrow("...Model.timestamps")
})
