import { Cause, Context, Effect, Exit, Layer, type Schedule } from "effect"
import type { ReadConcernLevel, WriteConcernSettings } from "mongodb"
import { type DatabaseError, databaseError, type RepositoryError } from "../Errors.ts"
import { toDatabaseError } from "./errors/driverErrors.ts"
import { beforeTransaction, postponedFor } from "./lazy.ts"
import { Mongo } from "./Mongo.ts"
import { measured } from "./telemetry.ts"
import {
  alreadyFailedError,
  CurrentTransaction,
  endedError,
  type OpenTransaction,
  otherClientError
} from "./transaction/openTransaction.ts"
import { defaultRetry, type TransactionSettings, transact } from "./transaction/retry.ts"

/** What `Transaction.run` needs. `Transaction.layer` provides it. */
export class Transaction extends Context.Service<
  Transaction,
  { readonly run: <A, E, R>(body: Effect.Effect<A, E, R>) => Effect.Effect<A, E | DatabaseError, R> }
>()("effect-mongo-repo/Transaction") {}

/** The options of `Transaction.layer`. Concerns that are left out are the client's. */
export interface Options {
  /** "local", "majority" or "snapshot". Behind mongos the default is "snapshot", the only one that holds across shards. */
  readonly readConcern?: ReadConcernLevel | undefined
  readonly writeConcern?: WriteConcernSettings | undefined
  readonly maxCommitTimeMS?: number | undefined
  /**
   * When to run the body again after a transient error, and to repeat a commit whose reply was lost. It runs in real time.
   * By default it waits random × min(5 ms × 1.5^n, 500 ms), for 120 s at most.
   */
  readonly retry?: Schedule.Schedule<unknown, unknown> | undefined
}

/**
 * Runs a nested `Transaction.run` inside the open transaction. If the body fails, the whole transaction can no longer
 * commit.
 */
const join = <A, E, R>(open: OpenTransaction, body: Effect.Effect<A, E, R>): Effect.Effect<A, E | DatabaseError, R> =>
  Effect.uninterruptibleMask((restore): Effect.Effect<A, E | DatabaseError, R> => {
    if (open.doom) return Effect.fail(alreadyFailedError(open.doom.cause))
    if (open.state !== "open") return Effect.fail(endedError())
    open.innerRuns++
    return Effect.onExit(restore(body), (exit) =>
      Effect.sync(() => {
        open.innerRuns--
        if (Exit.isFailure(exit)) open.doom ??= { cause: Cause.squash(exit.cause), transient: false }
      })
    )
  })

/** The nearest level that a transaction takes, for each that it does not. */
const STAND_INS: ReadonlyMap<unknown, ReadConcernLevel> = new Map([
  ["linearizable", "majority"],
  ["available", "local"]
])

const make = (
  { client, db }: Mongo["Service"],
  { retry = defaultRetry, readConcern, writeConcern, maxCommitTimeMS }: Options
): Transaction["Service"] => {
  const settingsFor = (sharded: boolean): TransactionSettings => {
    const inherited = client.readConcern?.level as ReadConcernLevel | undefined
    const level = readConcern ?? (sharded ? "snapshot" : (STAND_INS.get(inherited) ?? inherited))
    return {
      client,
      sharded,
      schedule: retry,
      options: {
        readPreference: "primary",
        ...(level && { readConcern: { level } }),
        ...(writeConcern && { writeConcern }),
        ...(maxCommitTimeMS === undefined ? {} : { maxCommitTimeMS })
      }
    }
  }
  let known: TransactionSettings | undefined
  // The server is asked first whether it supports transactions, because a standalone server's own error has no code and
  // gives the wrong advice.
  const askServer = Effect.flatMap(
    Effect.tryPromise({
      try: () => db.command({ hello: 1 }, { raw: false }),
      catch: (thrown) => toDatabaseError(thrown)
    }),
    (hello) => {
      const sharded = hello.msg === "isdbgrid"
      if (sharded || hello.setName !== undefined) known = settingsFor(sharded)
      const advice =
        "Transactions need a replica set, and this server is standalone. Start mongod with --replSet and run rs.initiate() once, or use Embedded.layer()"
      return known ? Effect.succeed(known) : Effect.fail(databaseError("Unsupported", advice))
    }
  )
  const measure = measured("transaction", undefined, true)
  const postponed = postponedFor(client)
  const fault =
    (writeConcern ?? client.writeConcern)?.w === 0
      ? "the write concern w: 0"
      : STAND_INS.has(readConcern) && `the read concern ${readConcern}`
  return {
    run: <A, E, R>(body: Effect.Effect<A, E, R>) =>
      Effect.withFiber((fiber) => {
        const open = fiber.getRef(CurrentTransaction)
        if (open) return open.client === client ? join(open, body) : Effect.fail(otherClientError())
        if (fault)
          return Effect.fail(
            databaseError("Misconfigured", `A transaction cannot have ${fault}. Set another in Transaction.layer`)
          )
        const start = (): Effect.Effect<A, E | DatabaseError, R> =>
          known ? transact(known, body) : Effect.flatMap(askServer, (settings) => transact(settings, body))
        return measure(db.databaseName, () =>
          postponed ? Effect.flatMap(beforeTransaction(postponed), start) : start()
        )
      })
  }
}

/** Provides what `run` needs, on the client of `Mongo`. */
export const layer = (options: Options = {}): Layer.Layer<Transaction, never, Mongo> =>
  Layer.fresh(
    Layer.effect(
      Transaction,
      Mongo.useSync((mongo) => make(mongo, options))
    )
  )

/**
 * Runs an effect in a transaction, which every repository operation inside it joins. Success commits; failure, a defect
 * or interruption rolls back and keeps the body's own error. After a transient error the body runs again, so keep other
 * side effects in `afterCommit`. An inner `run` joins the outer one, and its failure dooms both.
 *
 * @example const transfer = Effect.fn("transfer")(function* (from, to, amount) { … }, Transaction.run)
 */
export const run = <A, E, R>(body: Effect.Effect<A, E, R>): Effect.Effect<A, E | DatabaseError, R | Transaction> =>
  Transaction.use((transaction) => transaction.run(body))

/** Whether the current fiber is inside a transaction that is still open. */
export const isActive: Effect.Effect<boolean> = Effect.withFiber((fiber) =>
  Effect.succeed(fiber.getRef(CurrentTransaction)?.state === "open")
)

/** Runs an effect outside the current transaction: its writes stay, whatever happens to that. */
export const outside = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.provideService(effect, CurrentTransaction, undefined)

/**
 * Runs an effect once after the commit, outside the transaction, and never after a rollback; with no transaction open,
 * at once. `run` waits for it. Its failure is logged, since it cannot undo the commit.
 */
export const afterCommit = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<void, never, R> =>
  Effect.flatMap(Effect.context<R>(), (context) => {
    const open = Context.get(context, CurrentTransaction)
    const later = outside(effect).pipe(
      Effect.asVoid,
      Effect.catchCause((cause) =>
        Cause.hasInterruptsOnly(cause) ? Effect.void : Effect.logError("An afterCommit effect failed", cause)
      ),
      Effect.provideContext(context)
    )
    if (open === undefined || open.state === "committed") return later
    open.afterCommit.push(later)
    return Effect.void
  })

/** Writes that wait to be committed together. */
export interface UnitOfWork<in out E> {
  /** Queues a write. Nothing is sent yet. */
  readonly add: <A, R>(write: Effect.Effect<A, E, R>) => Effect.Effect<void, never, R>
  /**
   * Runs the queued writes in order in one transaction, and gives their results. After a rollback they stay queued;
   * after `CommitUnknown` they do not, since they may be stored.
   */
  readonly commit: Effect.Effect<ReadonlyArray<unknown>, E | DatabaseError>
  /** Forgets the queued writes. */
  readonly discard: Effect.Effect<void>
}

interface QueuedWrite<E> {
  readonly write: Effect.Effect<unknown, E>
  /**
   * The transaction attempt that queued the write. If it rolls back the write is dropped, because the retried body
   * queues it again.
   */
  readonly addedIn: OpenTransaction | undefined
  sentIn?: OpenTransaction | undefined
}

const isPending = ({ addedIn, sentIn }: QueuedWrite<unknown>): boolean =>
  addedIn?.state !== "rolledBack" && sentIn?.state !== "committed" && sentIn?.state !== "unknown"

/** Starts a unit of work over any number of repositories. `E` is what its writes may fail with. */
export const unitOfWork = <E = RepositoryError>(): Effect.Effect<UnitOfWork<E>, never, Transaction> =>
  Transaction.useSync((transaction) => {
    let queued: Array<QueuedWrite<E>> = []
    const send = Effect.flatMap(CurrentTransaction, (open) => {
      queued = queued.filter(isPending)
      const waiting = queued.filter(({ sentIn }) => sentIn === undefined || sentIn.state === "rolledBack")
      for (const entry of waiting) entry.sentIn = open
      return Effect.forEach(waiting, ({ write }) => write)
    })
    return {
      add: <A, R>(write: Effect.Effect<A, E, R>) =>
        Effect.map(Effect.context<R>(), (context) => {
          const current = Context.get(context, CurrentTransaction)
          queued.push({
            // The write keeps the services it was queued with, such as its tenant, but joins the transaction of the commit.
            write: Effect.flatMap(CurrentTransaction, (open) =>
              Effect.provideContext(write, Context.add(context, CurrentTransaction, open))
            ),
            addedIn: current
          })
        }),
      commit: transaction.run(send),
      discard: Effect.sync(() => {
        queued = []
      })
    }
  })
