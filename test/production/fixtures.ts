import { Effect } from "effect"
import { Mongo } from "effect-mongo-repo"
import { everyOperation } from "../repository/middleware/notes.ts"
import { store } from "../support/things.ts"

export const storedNote = { _id: 1, org: "a", t: "s3cret", hits: 0, meta: { by: "x" }, __v: 0 }
export const note = { id: 1, org: "a", text: "s3cret", hits: 0, meta: { by: "x" }, version: 0, deletedAt: null }
export const freshNote = { id: 2, org: "a", text: "fresh" }

/** The message of each operation that fails, by its name. Each starts from the one stored note. */
export const failuresOfEveryOperation = Effect.fnUntraced(function* (
  notes,
  around = (call) => call,
  where = undefined
) {
  const failures = {}
  for (const [name, call] of Object.entries(everyOperation(notes, note, freshNote, where))) {
    yield* store([{ ...storedNote }], "notes")
    yield* Effect.catch(around(call, name), (error) =>
      Effect.sync(() => Object.assign(failures, { [name]: error.message }))
    )
  }
  return failures
})

/** Sets the fail point `failCommand` until the scope closes. */
export const failing = (mode, data) => {
  const configure = (settings) =>
    Mongo.Mongo.use(({ db }) =>
      Effect.promise(() => db.admin().command({ configureFailPoint: "failCommand", ...settings }))
    )
  return Effect.acquireRelease(configure({ mode, data }), () => configure({ mode: "off" }))
}
