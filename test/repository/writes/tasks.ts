// A model for the tests of write options, and the routes that a write to it can take.
import { Effect, Layer, Schema } from "effect"
import { Bson, Hooks, Model, Policies } from "effect-mongo-repo"
import { repositoryOf } from "../../support/database.ts"

export const fields = {
  id: Model.id(Schema.Int),
  name: Schema.String.pipe(Bson.storedAs("n")),
  hits: Schema.Int.check(Schema.isLessThan(1000)),
  tags: Schema.Array(Schema.String),
  secret: Model.hidden(Schema.String),
  ...Model.timestamps,
  ...Model.version
}

export const modelOf = (options = {}, more = {}) =>
  Model.make(Schema.Struct({ ...fields, ...more }), { collection: "tasks", ...options })

/** A check across fields makes every patch a checked write. */
export const checkedModelOf = (options = {}, more = {}) =>
  Model.make(Schema.Struct({ ...fields, ...more }).check(Schema.makeFilter(({ hits, id }) => hits !== -id)), {
    collection: "tasks",
    ...options
  })

export const task = (id, name = `task ${id}`) => ({ id, name, hits: 0, tags: [], secret: "s" })

export const caseless = { locale: "en", strength: 2 }

const watching = (model) =>
  Hooks.layer(model, { beforeUpdate: Effect.succeed, afterUpdate: () => Effect.void, afterDelete: () => Effect.void })

const on = (model, layer = (_) => Layer.empty) => repositoryOf(model, layer(model))

/** Each builds a repository, given the options of its model. */
export const routes = {
  "one command": (options?) => on(modelOf(options)),
  "checked write": (options?) => on(checkedModelOf(options)),
  hooks: (options?) => on(modelOf(options), watching),
  "soft delete": (options?) => on(modelOf(options, Model.softDelete)),
  "soft delete with hooks": (options?) => on(modelOf(options, Model.softDelete), watching),
  transaction: (options?) => on(modelOf(options), () => Policies.transactionalWrites),
  "checked transaction": (options?) => on(checkedModelOf(options), () => Policies.transactionalWrites)
}

export const names = (commands) => commands.map(({ commandName }) => commandName).filter((name) => name !== "hello")

export const refusedAt = (effect) =>
  Effect.map(Effect.flip(effect), (error: any) =>
    error._tag === "Validation" ? error.issues.map(({ path }) => path.join(".")) : error
  )
