import { Context } from "effect"

/** The database that `Mongo.withDatabase` chose for this fiber, if any. */
export const CurrentDatabase: Context.Reference<string | undefined> = Context.Reference<string | undefined>(
  "effect-mongo-repo/CurrentDatabase",
  { defaultValue: () => undefined }
)

const SYSTEM_DATABASES: ReadonlySet<string> = new Set(["admin", "local", "config"])

/** Whether the server accepts `name` for a database, and it is not one of the server's own. */
export const isDatabaseName = (name: unknown): name is string =>
  typeof name === "string" &&
  /^[^/\\. "$*<>:|?\0]+$/.test(name) &&
  name.isWellFormed() &&
  new TextEncoder().encode(name).length < 64 &&
  !SYSTEM_DATABASES.has(name.toLowerCase())
