// Work that `connect: "lazy"` puts off until first use: connecting, and each repository's set-up.

import { Effect, Exit, Fiber } from "effect"
import type { MongoClient } from "mongodb"
import type { DatabaseError } from "../Errors.ts"
import { CurrentTransaction } from "./transaction/openTransaction.ts"

/**
 * Remembers the first success of `work`. Concurrent callers share one attempt, so that they wait for one timeout and not
 * for one each. It runs in a fiber of its own, so that interrupting one caller does not fail the others.
 */
export const untilSuccess = <A, E>(work: Effect.Effect<A, E>): (() => Effect.Effect<A, E>) => {
  let success: Effect.Effect<A, E> | undefined
  let running: Fiber.Fiber<A, E> | undefined
  const attempt = Effect.provideService(work, CurrentTransaction, undefined)
  const join = Effect.withFiber((caller): Effect.Effect<A, E> => {
    if (success) return success
    if (running) return Fiber.join(running)
    const fiber = Effect.runForkWith(caller.context)(attempt)
    running = fiber
    fiber.addObserver((exit) => {
      running = undefined
      if (Exit.isSuccess(exit)) success = exit
    })
    return Fiber.join(fiber)
  })
  return () => success ?? join
}

export interface Postponed {
  readonly connect: () => Effect.Effect<unknown, DatabaseError>
  /** The set-ups of the repositories that have not been used yet. */
  readonly setUps: Set<() => Effect.Effect<unknown, DatabaseError>>
}

// Kept by client and not in the `Mongo` service, so that it also holds for a service that a user derives from ours.
const postponed = new WeakMap<MongoClient, Postponed>()

/** `undefined` unless the client is lazy. */
export const postponedFor = (client: MongoClient): Postponed | undefined => postponed.get(client)

export const connectLater = (client: MongoClient, connect: Effect.Effect<unknown, DatabaseError>): void => {
  postponed.set(client, { connect: untilSuccess(connect), setUps: new Set() })
  // Migrations and a user's own commands let the driver connect. If that fails, it keeps its closed topology, and would
  // refuse every later command.
  client.on("topologyClosed", () => Reflect.set(client, "topology", undefined))
}

/**
 * Does before a transaction what has been put off, since an index build inside one could wait for the transaction's own
 * locks. A repository whose set-up is at fault reports that when it is used.
 */
export const beforeTransaction = ({ connect, setUps }: Postponed): Effect.Effect<unknown, DatabaseError> => {
  const settle = (setUp: () => Effect.Effect<unknown, DatabaseError>): Effect.Effect<unknown, DatabaseError> =>
    Effect.catchIf(
      setUp(),
      ({ reason }) => reason._tag !== "Unavailable",
      () => Effect.sync(() => setUps.delete(setUp))
    )
  return setUps.size === 0
    ? connect()
    : Effect.andThen(connect(), Effect.forEach([...setUps], settle, { concurrency: 8, discard: true }))
}
