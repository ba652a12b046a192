// The lock that lets one process at a time run scripts: a lease on the server's clock, renewed while it is held.

import { Context, Deferred, Duration, Effect, Option, Scope } from "effect"
import { inRealTime } from "../../database/backoff.ts"
import { sleep } from "../../database/realTimers.ts"
import { STORE_PREFIX } from "../../database/storeCollections.ts"
import type { Target } from "../../database/target.ts"
import { type DatabaseError, databaseError, invalid, type Validation } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { deleteRecord, readRecords, recordsIn, updateRecord, upsertRecord } from "./records.ts"
import type { LockOptions } from "./script.ts"

export interface Lock {
  /** The fencing token: new for each holder, and written into each ledger entry that the holder takes. */
  readonly token: string
  /** Renews the lease, and says whether this process has held the lock all along. */
  readonly renew: Effect.Effect<boolean, DatabaseError>
  /** Ends once another process has the lock, or may have. */
  readonly lost: Effect.Effect<void>
  /** Limits a write that cannot be interrupted. Once the lease is over, the next holder tidies up in any case. */
  readonly bounded: <A>(write: Effect.Effect<A, DatabaseError>) => Effect.Effect<A, DatabaseError>
}

const ID = "scripts"
const DEFAULT_LEASE_MS = 30_000
const MIN_LEASE_MS = 100
const MAX_LEASE_MS = 86_400_000
const MIN_WRITE_LIMIT_MS = 10_000
const POLL_MS = 250

/** The databases whose lock this fiber holds. Waiting for one of those would never end. */
const Held = Context.Reference<ReadonlyArray<string>>("effect-mongo-repo/HeldScriptLocks", { defaultValue: () => [] })

const lockIn = (db: Target["db"]): Target => recordsIn(db, `${STORE_PREFIX}migration_lock`)

const isLive: Doc = { $gt: ["$expiresAt", "$$NOW"] }
const expiryAfter = (lease: number): Doc => ({ $add: ["$$NOW", lease] })

/** The lease in milliseconds. */
export const leaseOf = ({ lease = DEFAULT_LEASE_MS }: LockOptions): Effect.Effect<number, Validation> => {
  const millis = Option.match(Duration.fromInput(lease), { onNone: () => 0, onSome: Duration.toMillis })
  return millis >= MIN_LEASE_MS && millis <= MAX_LEASE_MS
    ? Effect.succeed(Math.round(millis))
    : Effect.fail(invalid(["lease"], "Expected a duration from 100 milliseconds to a day"))
}

/** The token of the process that holds the lock, if any does. */
export const currentToken = (db: Target["db"]): Effect.Effect<unknown, DatabaseError> =>
  Effect.map(readRecords(lockIn(db), { _id: ID, $expr: isLive }), ([lock]) => lock?.token)

/** An upsert cannot have `$expr` in its filter, so the update itself leaves a live lock as it is. */
const takeIfFree = (target: Target, token: string, lease: number): Effect.Effect<unknown, DatabaseError> =>
  upsertRecord(target, { _id: ID }, [
    { $replaceWith: { $cond: [isLive, "$$ROOT", { _id: ID, token, expiresAt: expiryAfter(lease) }] } }
  ])

const limited = <A>(millis: number, write: Effect.Effect<A, DatabaseError>): Effect.Effect<A, DatabaseError> =>
  inRealTime(
    Effect.timeoutOrElse(write, {
      duration: millis,
      orElse: () =>
        Effect.fail(databaseError("Timeout", "The server did not answer within the lease of the scripts' lock"))
    })
  )

/** Renews three times a lease. It ends when the lock is another's, or no renewal was confirmed for a whole lease. */
const keepAlive = Effect.fnUntraced(function* (renew: Lock["renew"], lease: number) {
  let confirmedAt = performance.now()
  while (true) {
    yield* sleep(lease / 3)
    const sentAt = performance.now()
    // A process that was paused past its lease still asks, since no other may have wanted the lock.
    const held = yield* Effect.option(limited(Math.max(confirmedAt + lease - sentAt, lease / 3), renew))
    if (Option.isNone(held) ? performance.now() - confirmedAt >= lease : !held.value) return
    if (Option.isSome(held)) confirmedAt = sentAt
  }
})

const acquire = Effect.fnUntraced(function* (
  db: Target["db"],
  lease: number
): Effect.fn.Return<Lock, DatabaseError, Scope.Scope> {
  const target = lockIn(db)
  const token = crypto.randomUUID()
  const mine = { _id: ID, token }
  const renew = updateRecord(target, mine, [{ $set: { expiresAt: expiryAfter(lease) } }])
  const bounded: Lock["bounded"] = (write) => limited(Math.max(lease, MIN_WRITE_LIMIT_MS), write)
  // A lock that cannot be released expires.
  yield* Effect.addFinalizer(() => Effect.ignore(bounded(deleteRecord(target, mine))))
  // An interruption waits for the write, or the lock could be taken after its release.
  const attempt = Effect.andThen(Effect.uninterruptible(bounded(takeIfFree(target, token, lease))), renew)
  if (!(yield* attempt)) {
    yield* Effect.logInfo("Waiting for another process, which holds the lock of the migration scripts")
    do yield* sleep(POLL_MS * (0.5 + Math.random()))
    while (!(yield* attempt))
  }
  const lost = yield* Deferred.make<void>()
  yield* Effect.forkScoped(Effect.andThen(keepAlive(renew, lease), Deferred.succeed(lost, undefined)))
  return { token, renew, lost: Deferred.await(lost), bounded }
})

/** Waits for the lock of a database, and holds it while `work` runs. */
export const withLock = <A, E, R>(
  db: Target["db"],
  lease: number,
  work: (lock: Lock) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | DatabaseError, R> =>
  Effect.gen(function* () {
    const held = yield* Held
    if (held.includes(db.databaseName))
      return yield* databaseError("Misconfigured", "A script cannot run, undo or resolve scripts of its own database")
    return yield* Effect.scopedWith((scope) =>
      Effect.flatMap(Scope.provide(acquire(db, lease), scope), (lock) =>
        Effect.provideService(work(lock), Held, [...held, db.databaseName])
      )
    )
  })
