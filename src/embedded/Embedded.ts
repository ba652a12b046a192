import { Effect, Layer, type Scope } from "effect"
import * as Mongo from "../database/Mongo.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { findBinary } from "./binary.ts"
import { startReplicaSet } from "./replicaSet.ts"

/** The options of the embedded server. */
export interface Options {
  /** How many members the replica set has: 1 unless set, 7 at most. With 3 it outlives the loss of its primary. */
  readonly members?: number | undefined
  /** More arguments for each `mongod`, like `["--setParameter", "enableTestCommands=1"]`. */
  readonly args?: ReadonlyArray<string> | undefined
}

const MAX_VOTING_MEMBERS = 7
// These would open the server to the network, or put its process, data or start-up log out of reach.
const reserved = /^--(bind_ip|bind_ip_all|port|dbpath|replSet|fork|logpath|syslog)(?==|$)/

/**
 * Starts a real replica set on loopback, with its data in a temporary folder. The processes and the folder are removed
 * when the scope closes or the program ends, however it ends. Use it to share one server between tests.
 *
 * Fails with `DatabaseError`: `Misconfigured` for a bad option, or if mongodb-memory-server-core or a `mongod` binary
 * is not to be had; `Unavailable` if the server does not start.
 *
 * @example
 * const { uri } = yield* Embedded.start()
 * const first = Mongo.layer({ uri, database: "first" })
 */
export const start: (options?: Options) => Effect.Effect<
  {
    /** The connection string of the server. */
    readonly uri: string
  },
  DatabaseError,
  Scope.Scope
> = Effect.fnUntraced(function* ({ members = 1, args = [] }: Options = {}) {
  if (!Number.isInteger(members) || members < 1 || members > MAX_VOTING_MEMBERS) {
    return yield* databaseError("Misconfigured", `members is a whole number from 1 to ${MAX_VOTING_MEMBERS}`)
  }
  const taken = args.flatMap((arg) => reserved.exec(arg)?.[0] ?? [])
  if (taken.length > 0) {
    return yield* databaseError("Misconfigured", `The embedded server cannot take ${taken.join(", ")} in args`)
  }
  return { uri: yield* startReplicaSet(yield* findBinary, members, args) }
})

/**
 * Starts a temporary server and provides `Mongo` on it, in place of `Mongo.layer`. It fails as `start` does. `database`
 * and the driver's options are those of `Mongo.layer`.
 *
 * @example
 * Orders.layer.pipe(Layer.provide(Embedded.layer({ database: "shop" })))
 */
export const layer = (options: Options & Omit<Mongo.Options, "uri"> = {}): Layer.Layer<Mongo.Mongo, DatabaseError> => {
  const { members, args, ...client } = options
  return Layer.unwrap(Effect.map(start({ members, args }), ({ uri }) => Mongo.layer({ ...client, uri })))
}
