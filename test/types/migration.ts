import { Context, Effect, Schema, SchemaGetter } from "effect"
import { type DatabaseError, Migration, Model, Mongo, Transaction, type Validation } from "effect-mongo-repo"

class Known extends Context.Service<Known, boolean>()("types/Known") {}

const id = Model.id(Schema.Int)
const decode = SchemaGetter.checkEffect<string, Known>(() => Known)
const name = Schema.String.pipe(Schema.decode({ decode, encode: SchemaGetter.passthrough() }))
const plain = Model.make(Schema.Struct({ id, title: Schema.String }), { collection: "plain" })
const needy = Model.make(Schema.Struct({ id, name }), { collection: "needy" })

type Work<R> = Effect.Effect<unknown, Validation | DatabaseError, Mongo.Mongo | R>

export const planning: Effect.Effect<Migration.Plan, DatabaseError, Mongo.Mongo> = Migration.plan([plain, needy])
export const onlyMongo: Work<never> = Migration.check([plain])
export const withService: Work<Known> = Migration.backfill([plain, needy])
// @ts-expect-error reading documents needs the services of their schemas
export const withoutService: Work<never> = Migration.drift([plain, needy])

// @ts-expect-error a schema is not a model
Migration.plan([plain.schema])
// @ts-expect-error a sample is a number or "all"
Migration.drift([plain], { sampleSize: "some" })
// @ts-expect-error an index names program paths
Model.make(plain.schema, { collection: "plain", indexes: [{ keys: { titel: 1 } }] })
// @ts-expect-error so does its language field
Model.make(plain.schema, { collection: "plain", indexes: [{ keys: { title: "text" }, languageField: "lang" }] })

class Other extends Context.Service<Other, number>()("types/Other") {}

const scripts = [
  Migration.script("given", Transaction.run(Mongo.Mongo)),
  Migration.script("up", Known, { transaction: true }),
  Migration.script("down", Effect.fail("no"), { down: Other })
]

type Run<R> = Effect.Effect<unknown, Migration.ScriptError | Validation | DatabaseError, Mongo.Mongo | R>

export const running: Run<Known | Other> = Migration.run(scripts)
export const selfContained: Run<never> = Migration.run([Migration.script("given", Transaction.run(Mongo.Mongo))])
export const nothingToRun: Run<never> = Migration.run([])
export const listing: Work<never> = Migration.status(scripts)
// @ts-expect-error a run needs the services of every script
export const runningWithout: Run<Known> = Migration.run(scripts)
// @ts-expect-error so does an undo
export const undoingWithout: Run<Other> = Migration.undo(scripts)
// @ts-expect-error a script is an Effect
Migration.script("async", async () => {})
