import { Effect, Predicate } from "effect"
import type * as MemoryServer from "mongodb-memory-server-core"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { firstLine } from "./command.ts"

export type Peer = Pick<typeof MemoryServer, "DryMongoBinary" | "MongoBinary" | "MongoInstance">

/** Loads the optional peer on first use, so that its absence is a typed failure and not a crash at import. */
export const loadPeer: Effect.Effect<Peer, DatabaseError> = Effect.tryPromise({
  try: () => import("mongodb-memory-server-core"),
  catch: (thrown) => {
    const absent = Predicate.hasProperty(thrown, "code") && thrown.code === "ERR_MODULE_NOT_FOUND"
    return databaseError(
      "Misconfigured",
      `The embedded server needs the package mongodb-memory-server-core, which ${
        absent ? "is not installed" : `does not load (${firstLine(thrown)})`
      }. Run: npm install --save-dev mongodb-memory-server-core@12`
    )
  }
})
