import { Clock, Effect } from "effect"

/** Races with other writers happen in real time, so these waits ignore a test clock, which would never end them. */
export const inRealTime = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.provideService(effect, Clock.Clock, Clock.Clock.defaultValue())

/**
 * Milliseconds to wait after `failures` lost races: random × min(5 × 1.5^n, 500). Rivals that take longer over an attempt
 * than they wait would go on meeting, so an attempt that `took` more than 5 ms stretches the waits, up to 2 s.
 */
export const backoff = (failures: number, took = 0): number =>
  Math.random() * Math.min(Math.max(5, took) * Math.min(1.5 ** failures, 100), 2000)
