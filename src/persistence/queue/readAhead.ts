// Finds the jobs to claim next. A busy worker that meets no rival reads the jobs of several claims at once. It holds no
// lease on them, so any worker can still take them, and a claim checks that each is as it was read.

import { Effect } from "effect"
import type { DatabaseError } from "../../Errors.ts"
import type { StoreCollection } from "../collection.ts"
import { type Candidate, upcoming } from "./jobs.ts"

/** A job whose transaction commits late belongs before those that were read ahead, and waits at most this much longer. */
const FRESH_MILLIS = 250
const MOST_CLAIMS = 8
const MOST_JOBS = 500

interface Reading {
  /** The due jobs that no claim has had yet. */
  readonly rest: ReadonlyArray<Candidate>
  /** How many claims it was read for. */
  readonly claims: number
  readonly expires: number
}

export interface Upcoming {
  readonly first: ReadonlyArray<Candidate>
  /** Call it if this worker has won all of `first`. Otherwise the next jobs are read anew, and no more than are wanted. */
  readonly goOn: () => void
}

export type ReadAhead = (queue: string, maxAttempts: number, wanted: number) => Effect.Effect<Upcoming, DatabaseError>

export const makeReadAhead = (collection: StoreCollection): ReadAhead => {
  const readings = new Map<string, Reading>()
  return Effect.fnUntraced(function* (queue, maxAttempts, wanted) {
    const [key, now] = [`${maxAttempts} ${queue}`, performance.now()]
    for (const [each, { expires }] of readings) if (expires <= now) readings.delete(each)
    const last = readings.get(key)
    readings.delete(key)
    const split = ({ rest, claims, expires }: Reading): Upcoming => ({
      first: rest.slice(0, wanted),
      goOn: () => readings.set(key, { rest: rest.slice(wanted).filter(({ dueIn }) => dueIn <= 0), claims, expires })
    })
    if (last && last.rest.length >= wanted) return split(last)
    const claims = last ? Math.min(2 * last.claims, MOST_CLAIMS) : 1
    const rest = yield* upcoming(collection, queue, maxAttempts, Math.min(claims * wanted, MOST_JOBS))
    return split({ rest, claims, expires: now + FRESH_MILLIS })
  })
}
