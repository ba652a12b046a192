import type { Effect } from "effect"

export type Equal<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false

/** Compiles only if the two types are the same. */
export const same = <A, B>(..._: Equal<A, B> extends true ? [] : [mismatch: { expected: B; actual: A }]): void =>
  undefined

/** Compiles only if the effect can fail with exactly `E`. */
export const failsWith =
  <E>() =>
  <A, Actual, R>(
    _effect: Effect.Effect<A, Actual, R>,
    ..._: Equal<Actual, E> extends true ? [] : [mismatch: Actual]
  ): void =>
    undefined

/** Compiles only if the condition is true. */
export const holds = <_ extends true>(): void => undefined
