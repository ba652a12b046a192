// Binds a model to its driver collection, and sends commands to it, inside the fiber's transaction if there is one.

import { Effect } from "effect"
import type { ClientSession, Collection, Db } from "mongodb"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { parsing } from "../model/codec/documents.ts"
import { layoutFor, type Model } from "../model/definition.ts"
import type { Layout } from "../model/plan/layout.ts"
import { returnController, takeController } from "./abortControllers.ts"
import { CurrentCausalClock, inCausalOrder } from "./causal.ts"
import type { Encryption } from "./encryption.ts"
import { surviveFailover } from "./failover.ts"
import { CurrentTransaction, enqueueCommand, otherClientError } from "./transaction/openTransaction.ts"

/** The collection of a model in one database. */
export interface Target {
  readonly db: Db
  readonly layout: Layout
  /** With the model's concerns and read preference. */
  readonly collection: Collection
  /** The same collection without those settings, for use in a transaction, which has its own. */
  readonly transactional: Collection
  /** Set if the driver encrypts some of its fields. */
  readonly encryption?: Encryption | undefined
}

/** Set on every collection, because the codec depends on them and the caller's client may have other BSON options. */
const bsonOptions = {
  ...parsing,
  raw: false,
  ignoreUndefined: false,
  checkKeys: false,
  serializeFunctions: false,
  enableUtf8Validation: true
} as const

export const concernsOf = ({ options: { readPreference, readConcern, writeConcern } }: Model): object => ({
  ...(readPreference && { readPreference }),
  ...(readConcern && { readConcern: { level: readConcern } }),
  ...(writeConcern && { writeConcern })
})

export const targetOf = (db: Db, model: Model): Target => {
  surviveFailover(db.client)
  return {
    db,
    layout: layoutFor(model),
    collection: db.collection(model.collection, { ...bsonOptions, ...concernsOf(model) }),
    transactional: db.collection(model.collection, { ...bsonOptions, readPreference: "primary" })
  }
}

/** With the write concern `w: 0` the server sends no reply, and a write that took that for a lost race would be repeated. */
export const requireAcknowledged = ({ collection, layout }: Target): Effect.Effect<void, DatabaseError> =>
  collection.writeConcern?.w === 0
    ? Effect.flatMap(CurrentTransaction, (open) =>
        open
          ? Effect.void
          : Effect.fail(
              databaseError(
                "Misconfigured",
                "This operation needs the server's reply, and the write concern w: 0 asks for none. Only creates can be unacknowledged. Give the model a writeConcern of { w: 1 } or more",
                layout.collection
              )
            )
      )
    : Effect.void

/**
 * For reads that the library makes for itself. `majority` and `snapshot` lag behind the writes that follow such a read,
 * `available` can see a document twice on shards, and some commands refuse `snapshot` and `linearizable`.
 */
export const LATEST = { readConcern: { level: "local" } } as const

/** What a command needs in order to join the transaction, or to keep its order and be stopped outside one. */
export interface Context {
  readonly session?: ClientSession
  readonly readPreference?: "primary"
  readonly signal?: AbortSignal
}

/**
 * Sends one command, in the fiber's transaction if there is one. Interrupting the fiber stops a `stoppable` command on
 * the server. A write is not stoppable and runs on, because closing its connection would not stop it.
 */
export const send = <A, E>(
  target: Target,
  stoppable: boolean,
  command: (collection: Collection, context: Context) => Promise<A>,
  translate: (thrown: unknown) => E | Promise<E>
): Effect.Effect<A, E | DatabaseError> =>
  Effect.withFiber((fiber) => {
    const open = fiber.getRef(CurrentTransaction)
    if (open) {
      if (open.client !== target.db.client) return Effect.fail(otherClientError())
      return enqueueCommand(
        open,
        () => command(target.transactional, { session: open.session, readPreference: "primary" }),
        translate
      )
    }
    const clock = fiber.getRef(CurrentCausalClock)
    return Effect.callback<A, E>((resume) => {
      const controller = stoppable ? takeController() : undefined
      const succeed = (reply: A): void => {
        if (controller) returnController(controller)
        resume(Effect.succeed(reply))
      }
      const fail = async (thrown: unknown): Promise<void> => resume(Effect.fail(await translate(thrown)))
      try {
        const context = controller ? { signal: controller.signal } : {}
        const sending = clock
          ? inCausalOrder(clock, target.collection, (collection, session) =>
              command(collection, { ...context, session })
            )
          : command(target.collection, context)
        sending.then(succeed, fail)
      } catch (thrown) {
        fail(thrown)
      }
      return controller && Effect.sync(() => controller.abort())
    })
  })
