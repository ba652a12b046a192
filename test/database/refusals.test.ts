import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Model } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../support/database.ts"

const NoteModel = Model.make(
  Schema.Struct({ id: Model.id(Schema.Int), text: Schema.String, language: Schema.Unknown }),
  { collection: "notes" }
)

it.live(
  "a locale or a language that the server refuses is Validation",
  onDatabase(function* () {
    const notes = yield* repositoryOf(NoteModel)
    yield* withDriver("notes", (collection) => collection.createIndex({ text: "text" }))
    const unknownLocale = notes.find({}, { collation: { locale: "nope" } })
    expect(yield* Effect.flip(unknownLocale)).toMatchObject({ _tag: "Validation", issues: [{ path: ["collation"] }] })
    for (const language of ["nope", 1]) {
      const error = yield* Effect.flip(notes.create({ id: 1, text: "a", language }))
      expect([error._tag, error.message]).toEqual(["Validation", expect.stringContaining("language field")])
    }
  })
)
