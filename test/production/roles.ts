// A replica set with authentication, and one user whose privileges a test can change.
import { randomBytes } from "node:crypto"
import { writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Context, Effect, Layer } from "effect"
import { Mongo, Transaction } from "effect-mongo-repo"
import { MongoClient } from "mongodb"
import { findBinary } from "../../src/embedded/binary.ts"
import { startMongods } from "../../src/embedded/mongod.ts"
import { makeWorkspace } from "../../src/embedded/workspace.ts"

const clientOf = (uri: string) =>
  Effect.acquireRelease(
    Effect.promise(() => MongoClient.connect(uri, { heartbeatFrequencyMS: 500 })),
    (client) => Effect.promise(() => client.close())
  )

class Clients extends Context.Service<Clients, { root: MongoClient; app: MongoClient }>()("test/Clients") {}

export const securedServer = Layer.effect(
  Clients,
  Effect.gen(function* () {
    const keyFile = join((yield* makeWorkspace(tmpdir())).path, "key")
    writeFileSync(keyFile, randomBytes(24).toString("hex"), { mode: 0o600 })
    const args = ["--replSet", "secured", "--keyFile", keyFile]
    const [host] = yield* startMongods({ binary: yield* findBinary, count: 1, args, auth: true })
    const first = (yield* clientOf(`mongodb://${host}/?directConnection=true`)).db("admin")
    yield* Effect.promise(async () => {
      await first.command({ replSetInitiate: { _id: "secured", members: [{ _id: 0, host }] } })
      while (!(await first.command({ hello: 1 })).isWritablePrimary) await new Promise((wake) => setTimeout(wake, 20))
      await first.command({ createUser: "root", pwd: "root", roles: ["root"] })
    })
    const root = yield* clientOf(`mongodb://root:root@${host}/`)
    yield* Effect.promise(async () => {
      await root.db("admin").command({ createRole: "app", privileges: [], roles: [] })
      await root.db("admin").command({ createUser: "app", pwd: "app", roles: ["app"] })
    })
    return { root, app: yield* clientOf(`mongodb://app:app@${host}/`) }
  })
)

const through = (who: "root" | "app", database: string) =>
  Effect.provide(
    Layer.unwrap(
      Clients.useSync((clients) =>
        Layer.fresh(Layer.provideMerge(Transaction.layer(), Mongo.layerFromDb(clients[who].db(database))))
      )
    )
  )

const withRole = (roleIn: (db: string) => object) => (effect) =>
  Effect.gen(function* () {
    const { databaseName } = (yield* Mongo.Mongo).db
    const admin = (yield* Clients).root.db("admin")
    yield* Effect.promise(() =>
      admin.command({ updateRole: "app", privileges: [], roles: [], ...roleIn(databaseName) })
    )
    return yield* through("app", databaseName)(effect)
  })

/** Runs an effect as a user with these actions on the collection "things", and nothing else. */
export const withActions = (...actions: ReadonlyArray<string>) =>
  withRole((db) => ({ privileges: actions.length > 0 ? [{ resource: { db, collection: "things" }, actions }] : [] }))

/** Runs an effect as a user with these actions on these collections, and nothing else. */
export const withActionsOn = (collections: ReadonlyArray<string>, actions: ReadonlyArray<string>) =>
  withRole((db) => ({ privileges: collections.map((collection) => ({ resource: { db, collection }, actions })) }))

/** Runs an effect as a user with a built-in role on the database. */
export const withBuiltIn = (role: string) => withRole((db) => ({ roles: [{ role, db }] }))

let databases = 0

/** The body of a test, run as root on a fresh database. */
export const asRoot = (body) => () => through("root", `roles${databases++}`)(Effect.scoped(Effect.gen(body)))
