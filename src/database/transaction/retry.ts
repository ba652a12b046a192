// The life of a transaction: begin, run the body, commit or roll back, and retry after a transient failure.

import { Cause, Duration, Effect, Exit, Pull, Schedule } from "effect"
import type { MongoClient, TransactionOptions } from "mongodb"
import { type DatabaseError, databaseError } from "../../Errors.ts"
import { backoff, inRealTime } from "../backoff.ts"
import { type CausalClock, CurrentCausalClock, catchUp, record } from "../causal.ts"
import { asDriverError, hasLabel, isConnectionFailure, toDatabaseError } from "../errors/driverErrors.ts"
import { MAX_TIME_EXPIRED } from "../errors/serverCodes.ts"
import {
  alreadyFailedError,
  CurrentTransaction,
  killSession,
  type OpenTransaction,
  unfinishedError
} from "./openTransaction.ts"

export interface TransactionSettings {
  readonly client: MongoClient
  readonly options: TransactionOptions
  readonly schedule: Schedule.Schedule<unknown, unknown>
  readonly sharded?: boolean
}

export const defaultRetry: Schedule.Schedule<unknown, unknown> = Schedule.forever.pipe(
  Schedule.modifyDelay(({ attempt }) => Effect.sync(() => Duration.millis(backoff(attempt - 1)))),
  Schedule.upTo({ duration: "120 seconds" })
)

/** Waits for the next try, and says whether there is one. */
type WaitForRetry = Effect.Effect<boolean>

const startRetrySchedule = ({ schedule }: TransactionSettings): Effect.Effect<WaitForRetry> =>
  Effect.map(inRealTime(Schedule.toStepWithSleep(schedule)), (step) =>
    inRealTime(step(undefined)).pipe(
      Effect.as(true),
      Pull.catchDone(() => Effect.succeed(false))
    )
  )

const GRACE_MS = 50

const lostConnection = ({ session }: OpenTransaction): boolean => session.serverSession.isDirty

/**
 * Aborts the transaction. The driver sends no abort while a command is in flight, so a command that is still running
 * after `GRACE_MS` is killed first.
 */
const rollBack = (open: OpenTransaction): Effect.Effect<void> =>
  Effect.promise(async () => {
    open.state = "closing"
    let killing: Promise<unknown> | undefined
    const timer = setInterval(() => {
      killing ??= killSession(open.client, open.session).then((worthRepeating) => {
        if (!worthRepeating) clearInterval(timer)
        killing = undefined
      })
    }, GRACE_MS)
    await open.queue
    clearInterval(timer)
    await killing
    await open.session.abortTransaction().catch(() => undefined)
    // The driver does not say whether the abort arrived. If it did not, the locks would stay for a minute.
    if (lostConnection(open)) await killSession(open.client, open.session)
    open.state = "rolledBack"
  })

type CommitFailure = { readonly error: DatabaseError; readonly transient: boolean } | undefined

const commit = (
  open: OpenTransaction,
  settings: TransactionSettings,
  again?: WaitForRetry
): Effect.Effect<CommitFailure> =>
  Effect.tryPromise({ try: () => open.session.commitTransaction(), catch: (thrown) => ({ thrown }) }).pipe(
    Effect.as<CommitFailure>(undefined),
    Effect.catch(
      Effect.fnUntraced(function* ({ thrown }) {
        const error = toDatabaseError(thrown)
        const lost = hasLabel(thrown, "UnknownTransactionCommitResult") || isConnectionFailure(thrown)
        if (!lost && hasLabel(thrown, "TransientTransactionError")) return { error, transient: true }
        // mongos reports a shard that is out of reach by a code that the driver does not label.
        const unknown = lost || (error.reason._tag === "Unavailable" && error.reason.code !== undefined)
        // Once a commit's reply has been lost, the outcome stays unknown unless the server says that there is no such
        // transaction.
        const inDoubt = unknown || again !== undefined || lostConnection(open) || error.reason._tag === "Unconfirmed"
        if (!inDoubt) return { error, transient: false }
        const wait = again ?? (yield* startRetrySchedule(settings))
        if (unknown && asDriverError(thrown).code !== MAX_TIME_EXPIRED && (yield* wait))
          return yield* commit(open, settings, wait)
        const message =
          "The server did not confirm the commit, so the transaction may or may not be stored. Read before you repeat it"
        return { error: databaseError("CommitUnknown", message), transient: false }
      })
    )
  )

interface Outcome<A, E> {
  readonly exit: Exit.Exit<A, E | DatabaseError>
  readonly transient: boolean
}

const commitOrRollBack = Effect.fnUntraced(function* <A, E>(
  open: OpenTransaction,
  settings: TransactionSettings,
  exit: Exit.Exit<A, E>
): Effect.fn.Return<Outcome<A, E>> {
  open.state = "closing"
  // A nested `Transaction.run` that is still going has done only part of its work, which must not be committed.
  const cutShort = open.innerRuns > 0
  if (Exit.isSuccess(exit) && !cutShort && open.busy) yield* Effect.promise(() => open.queue)
  if (Exit.isFailure(exit) || open.doom || cutShort) {
    // Read before the rollback: the error of a command that the rollback kills is no reason to run the body again.
    const { doom } = open
    yield* rollBack(open)
    const failure = Exit.isFailure(exit) ? exit : Exit.fail(doom ? alreadyFailedError(doom.cause) : unfinishedError())
    return { exit: failure, transient: doom?.transient === true }
  }
  const failure = yield* commit(open, settings)
  open.state =
    failure === undefined ? "committed" : failure.error.reason._tag === "CommitUnknown" ? "unknown" : "rolledBack"
  return failure ? { exit: Exit.fail(failure.error), transient: failure.transient } : { exit, transient: false }
})

const begin = (
  { client, options, sharded = false }: TransactionSettings,
  clock: CausalClock | undefined
): Effect.Effect<OpenTransaction, DatabaseError> =>
  Effect.try({
    try: (): OpenTransaction => {
      const session = client.startSession()
      if (clock) catchUp(clock, client, session)
      session.startTransaction(options)
      return {
        client,
        session,
        sharded,
        afterCommit: [],
        queue: Promise.resolve(),
        busy: false,
        cursors: new Set(),
        innerRuns: 0,
        state: "open",
        doom: undefined
      }
    },
    catch: (thrown) => toDatabaseError(thrown)
  })

const release = ({ cursors, session }: OpenTransaction): Effect.Effect<void> =>
  Effect.promise(async () => {
    for (const cursor of cursors) await cursor.close().catch(() => undefined)
    await session.endSession().catch(() => undefined)
  })

/**
 * Runs the body in a transaction, and again after each transient failure. The driver's `withTransaction` cannot do
 * this, because it does not recognise an error that we have wrapped.
 */
export const transact = <A, E, R>(
  settings: TransactionSettings,
  body: Effect.Effect<A, E, R>
): Effect.Effect<A, E | DatabaseError, R> =>
  Effect.uninterruptibleMask(
    Effect.fnUntraced(function* (restore) {
      let again: WaitForRetry | undefined
      const clock = yield* CurrentCausalClock
      while (true) {
        const open = yield* begin(settings, clock)
        const ending = yield* Effect.exit(restore(Effect.provideService(body, CurrentTransaction, open)))
        const { exit, transient } = yield* commitOrRollBack(open, settings, ending)
        if (clock) record(clock, open.client, open.session)
        yield* release(open)
        if (open.state === "committed") for (const effect of open.afterCommit) yield* effect
        if (!transient || (Exit.isFailure(exit) && Cause.hasInterruptsOnly(exit.cause))) return yield* exit
        again ??= yield* startRetrySchedule(settings)
        if (!(yield* restore(again))) return yield* exit
      }
    })
  )
