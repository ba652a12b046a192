import { Effect, Layer, type Scope } from "effect"
import * as Mongo from "../database/Mongo.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { findBinary } from "./binary.ts"
import { startReplicaSet } from "./replicaSet.ts"

/** The shape of the server. */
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
 * Starts a real replica set on loopback, with its data in a temporary folder. Processes and folder go when the scope
 * closes or the program ends, however it ends. Use it to share one server between tests.
 *
 * Fails with `DatabaseError`: `Misconfigured` for a bad option, or when mongodb-memory-server-core or a `mongod` binary
 * cannot be had; `Unavailable` when the server does not start.
 *
 * @example Effect.flatMap(Embedded.start(), ({ uri }) => Effect.provide(program, Mongo.layer({ uri, database: "a" })))
 */
export const start: (options?: Options) => Effect.Effect<{ readonly uri: string }, DatabaseError, Scope.Scope> =
  Effect.fnUntraced(function* ({ members = 1, args = [] }: Options = {}) {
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
 * Provides `Mongo` from a server of its own (see `start`, also for how it fails). `database` and driver options are
 * those of `Mongo.layer`.
 *
 * @example Accounts.layer.pipe(Layer.provide(Embedded.layer({ database: "bank" })))
 */
export const layer = (options: Options & Omit<Mongo.Options, "uri"> = {}): Layer.Layer<Mongo.Mongo, DatabaseError> => {
  const { members, args, ...client } = options
  return Layer.unwrap(Effect.map(start({ members, args }), ({ uri }) => Mongo.layer({ ...client, uri })))
}
