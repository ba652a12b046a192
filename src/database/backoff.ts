import { Clock, Duration, Effect } from "effect"
import { sleep } from "./realTimers.ts"

const realClock: Clock.Clock = Object.assign(Object.create(Clock.Clock.defaultValue()), {
  sleep: (duration: Duration.Duration) => sleep(Duration.toMillis(duration))
})

/** Races with other writers happen in real time, so these waits ignore a test clock and fake timers, which would never end them. */
export const inRealTime = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.provideService(effect, Clock.Clock, realClock)

/**
 * Milliseconds to wait after `failures` lost races: random × min(5 × 1.5^n, 500). Rivals that take longer over an attempt
 * than they wait would go on meeting, so an attempt that `took` more than 5 ms stretches the waits, up to 2 s.
 */
export const backoff = (failures: number, took = 0): number =>
  Math.random() * Math.min(Math.max(5, took) * Math.min(1.5 ** failures, 100), 2000)
