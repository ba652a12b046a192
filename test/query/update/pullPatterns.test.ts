import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Model, Update, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn } from "../../support/database.ts"

const id = Model.id(Schema.Int)
const modelOf = (fields) => Model.make(Schema.Struct({ id, ...fields }), { collection: "things" })

it.live(
  "a pattern pulls the same elements on the server and in a checked write",
  onDatabase(function* () {
    const tags = Schema.Array(Schema.String)
    const things = yield* repositoryOf(modelOf({ plain: tags, guarded: tags.check(Schema.isMinLength(1)) }))
    const all = ["é-1", "É-2", "e-3", "a\nb"]
    for (const [at, [pattern, left]] of [
      [/\u00e9-/i, all.slice(2)],
      [/a.b/s, all.slice(0, 3)]
    ].entries()) {
      yield* things.create({ id: at, plain: all, guarded: all })
      for (const path of ["plain", "guarded"]) yield* things.update(at, { [path]: Update.pull(Where.regex(pattern)) })
      expect((yield* storedIn("things"))[at]).toMatchObject({ plain: left, guarded: left })
    }
    expect((yield* Effect.flip(things.find({ plain: Where.regex(/a/y) }))).message).toContain("flags y and v")
  })
)
