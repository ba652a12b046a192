// Scoped cursors that give batches of raw BSON, inside or outside a transaction.

import { Effect, type Scope } from "effect"
import { constVoid } from "effect/Function"
import type { AbstractCursor, ClientSession, Collection } from "mongodb"
import type { DatabaseError, Validation } from "../../Errors.ts"
import { type CausalClock, CurrentCausalClock, catchUp, causalCollection, needsCatchingUp, record } from "../causal.ts"
import { toDatabaseError } from "../errors/driverErrors.ts"
import { toQueryError } from "../errors/writeErrors.ts"
import type { Context, Target } from "../target.ts"
import {
  CurrentTransaction,
  enqueueCommand,
  killSession,
  type OpenTransaction,
  otherClientError
} from "../transaction/openTransaction.ts"
import { takeBatch } from "./batches.ts"

/** Gives the bytes of the next documents, or an empty array at the end. They may be views of one buffer. */
export type NextBatch = Effect.Effect<ReadonlyArray<Uint8Array>, Validation | DatabaseError>

/** Makes a driver cursor with `raw: true`. */
export type MakeCursor = (collection: Collection, context: Context) => AbstractCursor

const openInTransaction = (
  target: Target,
  query: MakeCursor,
  open: OpenTransaction
): Effect.Effect<NextBatch, never, Scope.Scope> => {
  let cursor: AbstractCursor | undefined
  const translate = (thrown: unknown): Validation | DatabaseError => toQueryError(thrown, target.layout.collection)
  const next = (): Promise<ReadonlyArray<Uint8Array>> => {
    cursor ??= query(target.transactional, { session: open.session, readPreference: "primary" })
    open.cursors.add(cursor)
    return takeBatch(cursor)
  }
  // If the transaction is busy with a command, this does not wait: the transaction closes its remaining cursors when it
  // ends.
  const close = Effect.suspend(() => {
    const opened = cursor
    if (opened === undefined || open.busy) return Effect.void
    const closing = (): Promise<unknown> => opened.close().then(() => open.cursors.delete(opened), constVoid)
    return Effect.ignore(enqueueCommand(open, closing, translate))
  })
  return Effect.as(
    Effect.addFinalizer(() => close),
    enqueueCommand(open, next, translate)
  )
}

const GRACE_MS = 50
const KILL_MS = 1000

/**
 * Aborting closes the connection, which stops the read but loses the id of a cursor that it has just opened. So a read
 * gets a moment to finish; after that, killing its session closes whatever it left.
 */
const stop = async (controller: AbortController, pending: Promise<unknown>): Promise<void> => {
  const timer = setTimeout(() => controller.abort(), GRACE_MS)
  await pending.catch(constVoid)
  clearTimeout(timer)
}

/** The session goes back to the pool only after the kill, which would otherwise hit its next user. */
const killAndEnd = (target: Target, session: ClientSession): Promise<unknown> =>
  Promise.race([
    killSession(target.db.client, session).then(() => session.endSession().catch(constVoid)),
    new Promise((done) => setTimeout(done, KILL_MS).unref())
  ])

const openInOwnSession = (
  target: Target,
  query: MakeCursor,
  clock: CausalClock | undefined
): Effect.Effect<NextBatch, DatabaseError, Scope.Scope> =>
  Effect.gen(function* () {
    const { client } = target.db
    const controller = new AbortController()
    let cursor: AbstractCursor | undefined
    let pending: Promise<unknown> | undefined
    const session = yield* Effect.acquireRelease(
      Effect.try({
        try: () => client.startSession({ causalConsistency: clock !== undefined }),
        catch: (thrown) => toDatabaseError(thrown)
      }),
      (started) =>
        Effect.promise(async () => {
          if (pending) await stop(controller, pending)
          await cursor?.close().catch(constVoid)
          await (controller.signal.aborted ? killAndEnd(target, started) : started.endSession().catch(constVoid))
        })
    )
    const start = (): AbstractCursor => {
      if (clock && needsCatchingUp(target.collection)) catchUp(clock, client, session)
      const collection = clock ? causalCollection(target.collection) : target.collection
      return query(collection, { session, signal: controller.signal })
    }
    return Effect.tryPromise({
      try: () => {
        cursor ??= start()
        const batch = takeBatch(cursor).finally(() => {
          if (clock) record(clock, client, session)
          pending = undefined
        })
        pending = batch
        return batch
      },
      catch: (thrown) => toQueryError(thrown, target.layout.collection)
    })
  })

/** A cursor that is closed on the server when its scope ends, however that happens. */
export const openCursor = (target: Target, query: MakeCursor): Effect.Effect<NextBatch, DatabaseError, Scope.Scope> =>
  Effect.withFiber((fiber) => {
    const open = fiber.getRef(CurrentTransaction)
    if (open === undefined) return openInOwnSession(target, query, fiber.getRef(CurrentCausalClock))
    return open.client === target.db.client ? openInTransaction(target, query, open) : Effect.fail(otherClientError())
  })
