// Timers that work even when a test has faked the global ones. Waiting for the driver or for another writer takes real
// time.

import { Effect } from "effect"

type Timers = Pick<typeof globalThis, "setTimeout" | "clearTimeout" | "setImmediate" | "clearImmediate">

const current = (): Timers => {
  const { setTimeout, clearTimeout, setImmediate, clearImmediate } = globalThis
  return { setTimeout, clearTimeout, setImmediate, clearImmediate }
}

const atLoad = current()

/**
 * The global timers may have been fake when this module was loaded, or may be fake now. So a timer is started on both
 * sets, and the first to fire cancels the other.
 */
const startOnBothTimers = (start: (timers: Timers, fire: () => void) => () => void, done: () => void): (() => void) => {
  const now = current()
  const unchanged = now.setTimeout === atLoad.setTimeout && now.setImmediate === atLoad.setImmediate
  const cancel = (): void => {
    for (const stop of stops) stop()
  }
  const stops = (unchanged ? [now] : [atLoad, now]).map((timers) =>
    start(timers, () => {
      cancel()
      done()
    })
  )
  return cancel
}

/** Calls `done` on the next turn of the event loop, unless the result is called first. Like the driver, it needs Node. */
export const onNextTurn = (done: () => void): (() => void) =>
  startOnBothTimers(({ setImmediate, clearImmediate }, fire) => {
    const handle = setImmediate(fire)
    return () => clearImmediate(handle)
  }, done)

export const nextTurn = (): Promise<void> => new Promise((resolve) => onNextTurn(resolve))

/** A timer fires at once if it is set for longer than this. */
const MAX_TIMER_MS = 2 ** 31 - 1

export const sleep = (millis: number): Effect.Effect<void> =>
  Effect.callback((resume) =>
    Effect.sync(
      startOnBothTimers(
        ({ setTimeout, clearTimeout }, fire) => {
          const handle = setTimeout(fire, Math.min(millis, MAX_TIMER_MS))
          return () => clearTimeout(handle)
        },
        () => resume(millis > MAX_TIMER_MS ? sleep(millis - MAX_TIMER_MS) : Effect.void)
      )
    )
  )
