import { Effect, Logger, Schema } from "effect"
import { Migration, Model, Repository } from "effect-mongo-repo"
import { onDatabase, storedIn } from "../../support/database.ts"

export const LEDGER = "effect_stores.migrations"
export const LOCK = "effect_stores.migration_lock"

const NoteModel = Model.make(Schema.Struct({ id: Model.id(Schema.String), text: Schema.String }), {
  collection: "notes",
  indexes: [{ keys: { text: 1 }, unique: true }]
})

export class Notes extends Repository.Service<Notes>()("scripts/Notes", NoteModel) {}

export const addNote = (id: string) =>
  Effect.provide(
    Notes.use((notes) => notes.create({ id, text: id })),
    Notes.layer
  )

export const removeNote = (id: string) =>
  Effect.provide(
    Notes.use((notes) => notes.delete(id)),
    Notes.layer
  )

/** A script that adds a note of its own name, and so fails if it runs twice. */
export const noting = (name: string, options = {}) =>
  Migration.script(name, addNote(name), { down: removeNote(name), ...options })

export const notes = Effect.map(storedIn("notes"), (stored) => stored.map(({ _id }) => _id))

export const states = (scripts: ReadonlyArray<Migration.Script<unknown>>) =>
  Effect.map(Migration.status(scripts), (statuses) => statuses.map(({ name, state }) => `${name} ${state}`))

/** The body of a test, run on a fresh database. It is given what has been logged, in place of the terminal. */
export const logging = (body: (logged: ReadonlyArray<string>) => Generator<any, unknown, any>) => () => {
  const logged: Array<string> = []
  const logger = Logger.make(({ logLevel, message }) => void logged.push(`${logLevel}: ${message}`))
  return Effect.provide(onDatabase(() => body(logged))(), Logger.layer([logger]))
}

/** Waits until an effect gives true. */
export const until = <E, R>(test: Effect.Effect<boolean, E, R>) =>
  Effect.repeat(Effect.delay(test, 10), { until: (passed) => passed })
