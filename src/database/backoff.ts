import { Clock, Effect } from "effect"

/** Races with other writers happen in real time, so these waits ignore a test clock, which would never end them. */
export const inRealTime = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.provideService(effect, Clock.Clock, Clock.Clock.defaultValue())

/** Milliseconds to wait after `failures` lost races: random × min(5 × 1.5^n, 500). */
export const backoff = (failures: number): number => Math.random() * Math.min(5 * 1.5 ** failures, 500)
