// How long to wait before a retry, after losing a race with another writer.

import { Clock, Duration, Effect } from "effect"
import { sleep } from "./realTimers.ts"

const realClock: Clock.Clock = Object.assign(Object.create(Clock.Clock.defaultValue()), {
  sleep: (duration: Duration.Duration) => sleep(Duration.toMillis(duration))
})

/**
 * Runs an effect on the real clock. Races with other writers happen in real time, and a wait on a test clock or on fake
 * timers would never end.
 */
export const inRealTime = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.provideService(effect, Clock.Clock, realClock)

/**
 * Milliseconds to wait after `failures` lost races: random × min(5 × 1.5^n, 500). Writers whose attempts last longer
 * than their waits would keep colliding, so if an attempt `took` more than 5 ms the waits grow in proportion, up to 2
 * s.
 */
export const backoff = (failures: number, took = 0): number =>
  Math.random() * Math.min(Math.max(5, took) * Math.min(1.5 ** failures, 100), 2000)
