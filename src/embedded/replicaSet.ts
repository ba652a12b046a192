import { Effect, type Scope } from "effect"
import type { Document } from "mongodb"
import { toDatabaseError } from "../database/errors/driverErrors.ts"
import * as Mongo from "../database/Mongo.ts"
import type { DatabaseError } from "../Errors.ts"
import type { Binary } from "./binary.ts"
import { startMongods } from "./mongod.ts"

const NAME = "embedded"
const TIMEOUT_MS = 60_000

// All waiting is left to the driver and the server: a sleep would never end under a test's TestClock.
const adminCommand = (uri: string, command: Document): Effect.Effect<unknown, DatabaseError> =>
  Mongo.Mongo.use(({ db }) =>
    Effect.tryPromise({ try: () => db.admin().command(command), catch: (thrown) => toDatabaseError(thrown) })
  ).pipe(Effect.provide(Mongo.layer({ uri, serverSelectionTimeoutMS: TIMEOUT_MS })))

/** Starts a replica set and gives its URI, once it has a primary and every member replicates. */
export const startReplicaSet: (
  binary: Binary,
  members: number,
  args: ReadonlyArray<string>
) => Effect.Effect<string, DatabaseError, Scope.Scope> = Effect.fnUntraced(function* (binary, members, args) {
  // This avoids the `replSet` option of mongodb-memory-server-core: with it, a launch that finds its port taken sends
  // `shutdown` to whichever server has the port.
  const hosts = yield* startMongods({ binary, count: members, args: ["--replSet", NAME, ...args] })
  yield* adminCommand(`mongodb://${hosts[0]}/?directConnection=true`, {
    replSetInitiate: {
      _id: NAME,
      members: hosts.map((host, _id) => ({ _id, host })),
      // The defaults suit a network, and would make each election here take over ten seconds.
      settings: { electionTimeoutMillis: 2000, heartbeatIntervalMillis: 500 }
    }
  })
  const uri = `mongodb://${hosts.join(",")}/?replicaSet=${NAME}`
  yield* adminCommand(uri, {
    appendOplogNote: 1,
    data: { started: true },
    writeConcern: { w: members, wtimeout: TIMEOUT_MS }
  })
  return uri
})
