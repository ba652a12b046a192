import { Cause, Effect, Exit, Pull, Schedule } from "effect"
import type { MongoClient, TransactionOptions } from "mongodb"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { inRealTime } from "./backoff.ts"
import { asDriverError, hasLabel, toDatabaseError } from "./driverErrors.ts"
import { CurrentTransaction, doomed, killSession, type OpenTransaction } from "./openTransaction.ts"

export interface Policy {
  readonly client: MongoClient
  readonly options: TransactionOptions
  readonly schedule: Schedule.Schedule<unknown, unknown>
}

/** Waits for the next try, and says whether there is one. */
type Patience = Effect.Effect<boolean>

const patience = ({ schedule }: Policy): Effect.Effect<Patience> =>
  Effect.map(inRealTime(Schedule.toStepWithSleep(schedule)), (step) =>
    inRealTime(step(undefined)).pipe(
      Effect.as(true),
      Pull.catchDone(() => Effect.succeed(false))
    )
  )

const GRACE_MS = 50

/** An abort sends nothing while a command is in flight, so a slow one is stopped first. */
const rollBack = (open: OpenTransaction): Effect.Effect<void> =>
  Effect.promise(async () => {
    open.state = "closing"
    let killing: Promise<unknown> | undefined
    const timer = setInterval(() => {
      killing ??= killSession(open.client, open.session).then(() => {
        killing = undefined
      })
    }, GRACE_MS)
    await open.queue
    clearInterval(timer)
    await killing
    await open.session.abortTransaction().catch(() => undefined)
  })

type Commit = { readonly error: DatabaseError; readonly transient: boolean } | undefined

const commit = (open: OpenTransaction, policy: Policy, again?: Patience): Effect.Effect<Commit> =>
  Effect.tryPromise({ try: () => open.session.commitTransaction(), catch: (thrown) => ({ thrown }) }).pipe(
    Effect.as<Commit>(undefined),
    Effect.catch(
      Effect.fnUntraced(function* ({ thrown }) {
        const error = toDatabaseError(thrown)
        const unknown = hasLabel(thrown, "UnknownTransactionCommitResult")
        if (!unknown && hasLabel(thrown, "TransientTransactionError")) return { error, transient: true }
        // After one lost reply, only the server's word that there is no such transaction settles it.
        if (!unknown && again === undefined && error.reason._tag !== "Unconfirmed") return { error, transient: false }
        const wait = again ?? (yield* patience(policy))
        if (unknown && asDriverError(thrown).code !== 50 && (yield* wait)) return yield* commit(open, policy, wait)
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

const settle = Effect.fnUntraced(function* <A, E>(
  open: OpenTransaction,
  policy: Policy,
  exit: Exit.Exit<A, E>
): Effect.fn.Return<Outcome<A, E>> {
  open.state = "closing"
  if (Exit.isSuccess(exit) && open.busy) yield* Effect.promise(() => open.queue)
  if (Exit.isFailure(exit) || open.doom) {
    // What stopping a command does to it is no reason to run the body again.
    const { doom } = open
    yield* rollBack(open)
    return { exit: Exit.isFailure(exit) ? exit : Exit.fail(doomed(doom?.cause)), transient: doom?.transient === true }
  }
  const failure = yield* commit(open, policy)
  if (failure) return { exit: Exit.fail(failure.error), transient: failure.transient }
  open.state = "committed"
  return { exit, transient: false }
})

/** Runs the body in a transaction, again after each transient failure. The driver's own loop cannot see a wrapped error. */
export const transact = <A, E, R>(
  policy: Policy,
  body: Effect.Effect<A, E, R>
): Effect.Effect<A, E | DatabaseError, R> =>
  Effect.uninterruptibleMask(
    Effect.fnUntraced(function* (restore) {
      let again: Patience | undefined
      while (true) {
        const session = yield* Effect.try({
          try: () => {
            const started = policy.client.startSession()
            started.startTransaction(policy.options)
            return started
          },
          catch: (thrown) => toDatabaseError(thrown)
        })
        const open: OpenTransaction = {
          client: policy.client,
          session,
          afterCommit: [],
          queue: Promise.resolve(),
          busy: false,
          state: "open",
          doom: undefined
        }
        const { exit, transient } = yield* settle(
          open,
          policy,
          yield* Effect.exit(restore(Effect.provideService(body, CurrentTransaction, open)))
        )
        yield* Effect.promise(() => session.endSession().catch(() => undefined))
        if (open.state === "committed") for (const effect of open.afterCommit) yield* effect
        if (!transient || (Exit.isFailure(exit) && Cause.hasInterruptsOnly(exit.cause))) return yield* exit
        again ??= yield* patience(policy)
        if (!(yield* restore(again))) return yield* exit
      }
    })
  )
