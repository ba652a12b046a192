// Private servers, for tests that would disturb the shared one or need another kind. Each lasts as long as its scope.
import { Effect, type Scope } from "effect"
import { type DatabaseError, Mongo } from "effect-mongo-repo"
import { Embedded } from "effect-mongo-repo/embedded"
import { findBinary } from "../../src/embedded/binary.ts"
import { startMongods } from "../../src/embedded/mongod.ts"

type Server = Effect.Effect<{ readonly uri: string }, DatabaseError, Scope.Scope>

const failPoints = ["--setParameter", "enableTestCommands=1"]

const single = (auth: boolean) =>
  Effect.flatMap(findBinary, (binary) => startMongods({ binary, count: 1, args: failPoints, auth }))

/** A replica set that accepts fail points. */
export const replicaSet = ({ members, args = [] }: Embedded.Options = {}): Server =>
  Embedded.start({ members, args: [...failPoints, ...args] })

/** A `mongod` that belongs to no replica set, and so has no transactions or change streams. */
export const standalone: Server = Effect.map(single(false), ([host]) => ({ uri: `mongodb://${host}/` }))

/** A standalone `mongod --auth` with one root user. The URI holds the credentials. */
export const withAuth = (user: string, password: string): Server =>
  Effect.gen(function* () {
    const [host] = yield* single(true)
    yield* Mongo.Mongo.use(({ db }) =>
      Effect.promise(() => db.admin().command({ createUser: user, pwd: password, roles: ["root"] }))
    ).pipe(Effect.provide(Mongo.layer({ uri: `mongodb://${host}/` })))
    return { uri: `mongodb://${encodeURIComponent(user)}:${encodeURIComponent(password)}@${host}/?authSource=admin` }
  })
