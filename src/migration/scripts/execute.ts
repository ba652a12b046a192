// Runs one script up or down under the lock: claims its entry, runs it, and records how it ended.

import { Cause, Effect, Exit, Option } from "effect"
import { Mongo } from "../../database/Mongo.ts"
import * as Transaction from "../../database/Transaction.ts"
import type { Target } from "../../database/target.ts"
import { CurrentTransaction } from "../../database/transaction/openTransaction.ts"
import { type DatabaseError, isDatabaseError } from "../../Errors.ts"
import * as Ledger from "./ledger.ts"
import type { Script } from "./script.ts"
import { lockLost, ScriptError } from "./scriptError.ts"
import type { LockedLedger } from "./takeOver.ts"

export interface Execution<R> {
  readonly script: Script<R>
  readonly direction: Ledger.Direction
  readonly body: Script<R>["up"]
  readonly order: number
}

/** Gives a script the database of the run, and transactions: the caller's own, if it has provided them. */
const withServices = <R>(db: Target["db"], body: Script<R>["up"]): Effect.Effect<unknown, unknown, R> =>
  Effect.flatMap(Effect.serviceOption(Transaction.Transaction), (given) =>
    Option.isSome(given)
      ? Effect.provideService(body, Transaction.Transaction, given.value)
      : Effect.provide(body, Transaction.layer({ writeConcern: { w: "majority" } }))
  ).pipe(Effect.provideService(Mongo, { client: db.client, db }))

const isCommitUnknown = (error: unknown): error is DatabaseError =>
  isDatabaseError(error) && error.reason._tag === "CommitUnknown"

export const execute = <R>(
  { ledger, lock, entries }: LockedLedger,
  { script, direction, body, order }: Execution<R>
): Effect.Effect<void, ScriptError | DatabaseError, R> => {
  const { name, transaction = false } = script
  const { token } = lock
  const read = entries.find(({ _id }) => _id === name)
  const key: Ledger.EntryKey = { _id: name, token, state: "running", adopted: read?.adopted === true }
  const lost = lockLost(name)
  const fenced = (write: Effect.Effect<boolean, DatabaseError>): Effect.Effect<void, ScriptError | DatabaseError> =>
    Effect.flatMap(write, (written) => (written ? Effect.void : Effect.fail(lost)))
  const withdraw = lock.bounded(Ledger.withdraw(ledger, key, direction))
  const finish = direction === "up" ? Ledger.markApplied(ledger, key) : Ledger.markPending(ledger, key)

  // The lock is renewed after the claim. So either the next holder sees the claim, or the script does not start.
  const begin = fenced(lock.bounded(Ledger.claim(ledger, read, { name, token, order, direction, transaction }))).pipe(
    Effect.andThen(fenced(lock.bounded(lock.renew))),
    Effect.tapError(() => Effect.ignore(withdraw))
  )

  const inTransaction = Transaction.run(
    Effect.gen(function* () {
      const open = yield* CurrentTransaction
      yield* Transaction.outside(fenced(Ledger.noteSession(ledger, key, open?.session.id)))
      yield* body
      yield* fenced(finish)
    })
  )

  /** Withdrawing the claim decides a commit that is in doubt: of the two writes to the entry, only one can be made. */
  const settleCommit = Effect.fnUntraced(function* (error: DatabaseError) {
    const withdrawn = yield* Effect.mapError(withdraw, () => error)
    if (withdrawn)
      return yield* new ScriptError({ script: name, reason: { _tag: "Failed", cause: error, rolledBack: true } })
    // While the lock is ours, nothing but the commit can have changed the entry.
    yield* fenced(Effect.mapError(lock.bounded(lock.renew), () => error))
  })

  const afterFailure = Effect.fnUntraced(function* (cause: Cause.Cause<unknown>) {
    const error = Cause.squash(cause)
    if (transaction && isCommitUnknown(error)) return yield* settleCommit(error)
    const cutOff = error === lost || Cause.hasInterruptsOnly(cause)
    // If this write fails too, the entry stays running, and the next holder of the lock settles it.
    yield* Effect.ignore(
      transaction ? withdraw : lock.bounded(Ledger.markUnfinished(ledger, key, cutOff ? "interrupted" : "failed"))
    )
    if (cutOff) return yield* error === lost ? lost : Effect.interrupt
    return yield* new ScriptError({ script: name, reason: { _tag: "Failed", cause: error, rolledBack: transaction } })
  })

  return Effect.uninterruptibleMask(
    Effect.fnUntraced(function* (restore) {
      yield* begin
      const work = withServices<R>(ledger.db, transaction ? inTransaction : body)
      const exit = yield* Effect.exit(restore(Effect.raceFirst(work, Effect.andThen(lock.lost, Effect.fail(lost)))))
      if (Exit.isFailure(exit)) return yield* afterFailure(exit.cause)
      if (!transaction) yield* fenced(lock.bounded(finish))
    })
  ).pipe(Effect.withSpan("Migration.script", { attributes: { "script.name": name, "script.direction": direction } }))
}
