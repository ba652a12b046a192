// Takes the lock, and settles what a holder that died has left in the ledger.

import { Effect } from "effect"
import type { Target } from "../../database/target.ts"
import { killSession } from "../../database/transaction/openTransaction.ts"
import { type DatabaseError, databaseError } from "../../Errors.ts"
import { type Entry, ledgerIn, markUnfinished, readEntries, withdraw } from "./ledger.ts"
import { type Lock, withLock } from "./lock.ts"

/** The ledger in the hands of the lock's holder. None of its `entries` is running. */
export interface LockedLedger {
  readonly ledger: Target
  readonly lock: Lock
  readonly entries: ReadonlyArray<Entry>
}

/** Fails unless a renewal of the lock, or a write under it, was made. */
export const orLost = (write: Effect.Effect<boolean, DatabaseError>): Effect.Effect<void, DatabaseError> =>
  Effect.flatMap(write, (written) =>
    written
      ? Effect.void
      : Effect.fail(databaseError("Contention", "Another process took over the lock of the scripts. Try again"))
  )

const settle = Effect.fnUntraced(function* (ledger: Target, entry: Entry) {
  const { attempt } = entry
  if (!attempt?.transaction) return yield* markUnfinished(ledger, entry, "interrupted")
  // The server would keep the transaction of a dead process, and the documents that it wrote, for a minute.
  if (attempt.session) yield* Effect.promise(() => killSession(ledger.db.client, { id: attempt.session }))
  return yield* withdraw(ledger, entry, attempt.direction)
})

const settledEntries = Effect.fnUntraced(function* (ledger: Target, lock: Lock) {
  while (true) {
    const entries = yield* readEntries(ledger)
    const abandoned = entries.filter(({ state }) => state === "running")
    // If the lock is still ours after the read, then what was read is the work of earlier holders.
    yield* orLost(lock.renew)
    if (abandoned.length === 0) return entries
    for (const entry of abandoned) yield* settle(ledger, entry)
  }
})

export const withLedger = <A, E, R>(
  db: Target["db"],
  lease: number,
  work: (locked: LockedLedger) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | DatabaseError, R> =>
  withLock(db, lease, (lock) => {
    const ledger = ledgerIn(db)
    return Effect.flatMap(settledEntries(ledger, lock), (entries) => work({ ledger, lock, entries }))
  })
