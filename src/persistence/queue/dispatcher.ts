// Claims jobs of one queue for the takers that wait in this process: in batches, and never more than there are takers.

import { Effect, Latch } from "effect"
import { ObjectId } from "mongodb"
import type { DatabaseError } from "../../Errors.ts"
import type { StoreCollection } from "../collection.ts"
import * as jobs from "./jobs.ts"
import { type Leases, throughOutages } from "./leases.ts"
import type { ReadAhead } from "./readAhead.ts"

export type Taker = (outcome: Effect.Effect<jobs.Job, DatabaseError>, job?: jobs.Job) => void

/** The takers of one queue that allow the same number of attempts. */
export interface Lane {
  readonly queue: string
  readonly maxAttempts: number
  readonly takers: Set<Taker>
  /** Opened when a job may have come. */
  readonly news: Latch.Latch
}

export const makeLane = (queue: string, maxAttempts: number): Lane => ({
  queue,
  maxAttempts,
  takers: new Set(),
  news: Latch.makeUnsafe(false)
})

export interface Dispatching {
  readonly collection: StoreCollection
  readonly readAhead: ReadAhead
  readonly leases: Leases
  readonly leaseMillis: number
  /** Says that the lane is idle, and gives the longest time that it should sleep. */
  readonly onIdle: Effect.Effect<number>
}

/** So many ids of the greatest length fit in one command. */
const LARGEST_CLAIM = 200

/** Gives the jobs to the takers. Those whose taker has left meanwhile go back. */
const handOut = ({ takers }: Lane, { leases }: Dispatching, won: ReadonlyArray<jobs.Job>): Effect.Effect<void> => {
  const spare: Array<jobs.Job> = []
  for (const job of won) {
    const [taker] = takers
    if (taker === undefined) spare.push(job)
    else {
      takers.delete(taker)
      leases.hold(job)
      taker(Effect.succeed(job), job)
    }
  }
  return giveBack(leases, spare)
}

const giveBack = (leases: Leases, all: ReadonlyArray<jobs.Lease>): Effect.Effect<void> => {
  const release = jobs.changes.release()
  return Effect.forEach(all, (lease) => leases.end(lease, release), { concurrency: "unbounded", discard: true })
}

/** One round of claims. Gives the milliseconds until another is worth trying. */
const claimDue = Effect.fnUntraced(function* (lane: Lane, how: Dispatching) {
  const { collection, leases, leaseMillis } = how
  const { first, goOn } = yield* how.readAhead(lane.queue, lane.maxAttempts, Math.min(lane.takers.size, LARGEST_CLAIM))
  const due = first.filter(({ dueIn }) => dueIn <= 0)
  if (due.length === 0) return first[0]?.dueIn ?? Number.POSITIVE_INFINITY
  const abandoned = due.filter(({ attempts }) => attempts >= lane.maxAttempts)
  if (abandoned.length > 0) yield* jobs.failAbandoned(collection, abandoned)
  const wanted = due.filter(({ attempts }) => attempts < lane.maxAttempts).slice(0, lane.takers.size)
  if (wanted.length === 0) return 0
  const token = new ObjectId()
  yield* jobs.claim(collection, wanted, token, leaseMillis).pipe(
    // A claim that was not confirmed may have happened, and may yet be rolled back, so its jobs are not run.
    Effect.tapError(() =>
      giveBack(
        leases,
        wanted.map(({ _id }) => ({ _id, token }))
      )
    ),
    Effect.flatMap((won) => {
      if (won.length === first.length) goOn()
      return handOut(lane, how, won)
    }),
    Effect.uninterruptible
  )
  return 0
})

/** Serves the lane until no taker is left. A failure that is no passing outage goes to each taker. */
export const dispatch: (lane: Lane, how: Dispatching) => Effect.Effect<void> = Effect.fnUntraced(function* (lane, how) {
  while (lane.takers.size > 0) {
    lane.news.closeUnsafe()
    const round = Effect.suspend(() => (lane.takers.size > 0 ? claimDue(lane, how) : Effect.succeed(0)))
    const wait = yield* Effect.catch(throughOutages(round), (error) =>
      Effect.sync(() => {
        const failed = [...lane.takers]
        lane.takers.clear()
        for (const taker of failed) taker(Effect.fail(error))
        return 0
      })
    )
    if (wait > 0) yield* Effect.timeoutOption(lane.news.await, Math.min(wait, yield* how.onIdle))
  }
})
