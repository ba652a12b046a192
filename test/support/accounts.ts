import { Effect, Exit, Schema, Scope } from "effect"
import { Model, Mongo } from "effect-mongo-repo"
import type { Document } from "mongodb"
import { afterAll, beforeAll } from "vitest"
import { replicaSet } from "./server.ts"

export const Account = Schema.Struct({
  id: Model.id(Schema.String),
  email: Schema.String,
  balance: Schema.Int.check(Schema.isGreaterThanOrEqualTo(0)),
  ...Model.version
})

export const AccountModel = Model.make(Account, {
  collection: "accounts",
  indexes: [{ keys: { email: 1 }, unique: true }]
})

export const account = (id: string, balance = 0, email = `${id}@example.com`) => ({ id, email, balance })

/** An error's tag, with its reason if it has one: `Conflict/Duplicate`. */
export const tagOf = (error: unknown): string => {
  const { _tag, reason } = error as { _tag?: string; reason?: { _tag: string } }
  return reason ? `${_tag}/${reason._tag}` : (_tag ?? String(error))
}

/** The tag of what an effect fails with, or `Done`. */
export const endOf = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.match(effect, { onSuccess: () => "Done", onFailure: tagOf })

export const admin = (command: Document) =>
  Mongo.Mongo.use(({ db }) => Effect.promise(() => db.admin().command(command)))

/** Turns a fail point on until the scope closes. */
export const failPoint = (name: string, mode: unknown, data: Document = {}) =>
  Effect.acquireRelease(admin({ configureFailPoint: name, mode, data }), () =>
    admin({ configureFailPoint: name, mode: "off" })
  )

/** Options for `onDatabase` that lead to a server which only this test file uses. */
export const ownServer = (): { readonly uri: string } => {
  const [scope, server] = [Scope.makeUnsafe(), { uri: "" }]
  beforeAll(async () => {
    server.uri = (await Effect.runPromise(Scope.provide(replicaSet(), scope))).uri
  })
  afterAll(() => Effect.runPromise(Scope.close(scope, Exit.void)))
  return server
}

/** What the whole server holds open. */
export const openOnServer = Effect.map(admin({ serverStatus: 1 }), ({ transactions, metrics }) => ({
  transactions: Number(transactions.currentOpen),
  cursors: Number(metrics.cursor.open.total)
}))
