// The leases that a process holds: it renews them while their handlers run, and ends each when its handler does.

import { Effect, Schedule, type Scope } from "effect"
import type { Document } from "mongodb"
import { inRealTime } from "../../database/backoff.ts"
import { answer, batching } from "../../database/batching.ts"
import { outside } from "../../database/Transaction.ts"
import type { Target } from "../../database/target.ts"
import type { DatabaseError } from "../../Errors.ts"
import { type StoreCollection, sendTo } from "../collection.ts"
import { type Change, changes, fencedWrites, type Lease } from "./jobs.ts"

const PASSING: ReadonlyArray<DatabaseError["reason"]["_tag"]> = ["Unavailable", "Timeout", "Unconfirmed", "Contention"]

/** Long enough for a replica set to elect a primary. */
const patience = Schedule.min([Schedule.exponential("50 millis"), Schedule.spaced("1 second")]).pipe(
  Schedule.upTo({ duration: "20 seconds" })
)

/** For an effect that is safe to repeat. */
export const throughOutages = <A>(effect: Effect.Effect<A, DatabaseError>): Effect.Effect<A, DatabaseError> =>
  inRealTime(Effect.retry(effect, { schedule: patience, while: ({ reason }) => PASSING.includes(reason._tag) }))

/** Gives how many of the leases were still held. */
const writeOnce = (target: Target, all: ReadonlyArray<Change>): Effect.Effect<number, DatabaseError> =>
  sendTo(target, async (jobs, context) =>
    Number((await jobs.bulkWrite(fencedWrites(all), { ...context, ordered: false })).matchedCount)
  )

const write = (target: Target, all: ReadonlyArray<Change>): Effect.Effect<number, DatabaseError> =>
  throughOutages(writeOnce(target, all))

const submit = batching<Change, boolean, DatabaseError>({
  alone: (target, change) => Effect.map(write(target, [change]), (held) => held === 1),
  together: (target, requests) =>
    Effect.map(
      write(
        target,
        requests.map(({ input }) => input)
      ),
      (held) => {
        for (const [at, request] of requests.entries()) answer(request, Effect.succeed(at < held))
      }
    )
})

export interface Leases {
  readonly hold: (lease: Lease) => void
  /** Stops renewing the lease, and makes the change if the lease is still this worker's. */
  readonly end: (lease: Lease, fields: Document) => Effect.Effect<void>
}

const LOST = "A job's lease may have gone to another worker before its handler ended, and the job may then run again"

export const makeLeases: (
  collection: StoreCollection,
  leaseMillis: number
) => Effect.Effect<Leases, never, Scope.Scope> = Effect.fnUntraced(function* ({ target }, leaseMillis) {
  const held = new Set<Lease>()
  // A handler can outlive the layer. The client is then likely to be closed, which is no outage to wait out.
  let isClosed = false
  yield* Effect.addFinalizer(() =>
    Effect.sync(() => {
      isClosed = true
    })
  )
  const renewal = changes.renew(leaseMillis)
  const renew = Effect.suspend(() => {
    const all = Array.from(held, ({ _id, token }) => ({ _id, token, fields: renewal }))
    return all.length === 0 ? Effect.void : Effect.flatMap(target, (found) => write(found, all))
  })
  yield* Effect.sleep(leaseMillis / 3).pipe(
    Effect.andThen(
      Effect.catch(renew, (error) => Effect.logWarning("The leases of running jobs were not renewed", error))
    ),
    Effect.forever,
    inRealTime,
    outside,
    Effect.forkScoped
  )
  return {
    hold: (lease) => held.add(lease),
    end: (lease, fields) =>
      Effect.suspend(() => {
        held.delete(lease)
        const { _id, token } = lease
        const bytes = 3 * (_id.queue.length + _id.id.length + (fields.error?.$literal?.length ?? 0))
        const change = { _id, token, fields }
        return Effect.flatMap(target, (found) =>
          isClosed ? Effect.map(writeOnce(found, [change]), (count) => count === 1) : submit(found, "", change, bytes)
        )
      }).pipe(
        outside,
        Effect.matchEffect({
          onSuccess: (wasHeld) => (wasHeld ? Effect.void : Effect.logWarning(LOST)),
          onFailure: (error) => Effect.logWarning("The end of a job was not stored, so it will run again", error)
        })
      )
  }
})
