// The root command of the CLI, and the flags and database connection that its subcommands share.

import { Config, Effect, Option, Redacted } from "effect"
import { Command, Flag } from "effect/cli"
import { listCollections } from "../database/commands/sampling.ts"
import * as Mongo from "../database/Mongo.ts"
import { quote } from "../migration/discovery/names.ts"
import { fail } from "./failure.ts"

export const booleanFlag = (name: string, description: string): Flag.Flag<boolean> =>
  Flag.Boolean(name).pipe(Flag.withDescription(description), Flag.withDefault(false))

export const sampleSizeFlag = (usual: string): Flag.Flag<number> =>
  Flag.Int("sample-size").pipe(
    Flag.withMetavar("N"),
    Flag.withDescription(`How many random documents of each collection to read (default: ${usual})`),
    Flag.filter(
      (size) => size > 0,
      () => "a whole number above 0"
    )
  )

export const modelsFlag: Flag.Flag<string> = Flag.Path("models").pipe(
  Flag.withMetavar("FILE"),
  Flag.withDescription("A TypeScript or JavaScript module that exports models, or a folder of them")
)

/** The command with the flags that all of its subcommands take. */
export const root = Command.make("mongo-repo").pipe(
  Command.withSharedFlags({
    uri: Flag.Redacted("uri").pipe(
      Flag.withMetavar("URI"),
      Flag.withDescription("The connection string (default: MONGODB_URI)"),
      Flag.withFallbackConfig(Config.Redacted("MONGODB_URI")),
      Flag.optional
    ),
    db: Flag.String("db").pipe(
      Flag.withMetavar("NAME"),
      Flag.withDescription("The database (default: the one in the URI)"),
      Flag.optional
    ),
    json: booleanFlag("json", "Print the result as JSON")
  }),
  Command.withDescription("Keeps a MongoDB database in step with its effect-mongo-repo models")
)

/** Runs `work` on the database that the flags name. */
export const withConnection = Effect.fnUntraced(function* <A, E, R>(work: Effect.Effect<A, E, R>) {
  const { uri, db } = yield* root
  if (Option.isNone(uri) || Redacted.value(uri.value) === "")
    return yield* fail("No server is named. Pass --uri, or set MONGODB_URI")
  // The driver would fall back on a database called "test".
  if (Option.isNone(db) && /^mongodb(\+srv)?:\/\/[^/?]*\/?(\?.*)?$/.test(Redacted.value(uri.value)))
    return yield* fail("No database is named. Pass --db, or put it in the URI: mongodb://host:27017/database")
  return yield* Effect.provide(work, Mongo.layer({ uri: uri.value, database: Option.getOrUndefined(db) }))
})

/** MongoDB reads a database that does not exist as an empty one, so a misspelt name would pass any check. */
export const existingCollections = Effect.gen(function* () {
  const { db } = yield* Mongo.Mongo
  const listed = yield* listCollections(db)
  if (listed.length > 0) return listed.map(({ name }) => name)
  return yield* fail(
    `The database ${quote(db.databaseName)} does not exist, or has no collection that this user can see`
  )
})
