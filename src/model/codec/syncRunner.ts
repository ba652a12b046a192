// Lets synchronous code that traverses the storage plan (a "walk") run the effects in a schema.

import { Context, Effect, Exit, Fiber, Predicate, type SchemaIssue } from "effect"
import { type Accepted, fromCause, type Refusal, type Walked } from "../refusal.ts"

/**
 * Walks over the plan are plain synchronous functions, and a `Runner` lets them use the effects in a schema (defaults,
 * transformations). An asynchronous effect stops the walk, which is then repeated with the results so far.
 */
export interface Runner {
  /** Off for the operand of a filter, which need not pass the field's checks. */
  readonly checks: boolean
  /** Whether a stored field that the model does not declare makes a document unreadable. */
  readonly closed: boolean
  /** Set to let `Bson.lenient` arrays leave out unreadable elements; it counts them. */
  readonly dropped: { count: number } | undefined
  readonly evaluate: <A>(effect: Effect.Effect<A, SchemaIssue.Issue, unknown>) => A | Refusal
  // The nodes of these two are `Converted` or `Untyped`, which cannot be named here without a cycle.
  /** Gives the stored form to use in place of the one just made, or of its refusal. See `withStableForms`. */
  readonly settle?: (node: never, value: unknown, stored: Walked) => Walked
  /** Told of each value that a transformation has decoded, and of untyped data. */
  readonly onDecoded?: (node: never, value: Accepted, inner: unknown) => void
}

type Outcome = Exit.Exit<unknown, SchemaIssue.Issue>

/** Thrown through a walk to stop it. Code that catches exceptions in a walk passes it on. */
interface Waiting {
  readonly _tag: "Waiting"
  readonly fiber: Fiber.Fiber<unknown, SchemaIssue.Issue>
}

const isWaiting = (thrown: unknown): thrown is Waiting => Predicate.isTagged(thrown, "Waiting")

const settle = <A>(exit: Outcome): A | Refusal => (exit._tag === "Success" ? (exit.value as A) : fromCause(exit.cause))

const thunks = new WeakMap<object, () => unknown>()

/** `Effect.sync` of a function that cannot throw, which a walk calls without the cost of a fiber. */
export const plainSync = <A>(thunk: () => A): Effect.Effect<A> => {
  const effect = Effect.sync(thunk)
  thunks.set(effect, thunk)
  return effect
}

/** The effects that a walk has run so far, in order. */
interface Progress {
  readonly run: Runner
  readonly outcomes: Array<Outcome>
  position: number
}

const progressFor = (caller: Fiber.Fiber<unknown, unknown>, services: Context.Context<never>): Progress => {
  let context: Context.Context<unknown> | undefined
  const start = (effect: Effect.Effect<unknown, SchemaIssue.Issue, unknown>): Outcome => {
    const thunk = thunks.get(effect)
    if (thunk) return Exit.succeed(thunk())
    // The repository's layer lists the schema's services in its type, so they are in one of these two.
    context ??= Context.merge(services, caller.context) as Context.Context<unknown>
    const fiber = Effect.runForkWith(context)(effect)
    const exit = fiber.pollUnsafe()
    if (exit === undefined) throw { _tag: "Waiting", fiber } satisfies Waiting
    return exit
  }
  const progress: Progress = {
    outcomes: [],
    position: 0,
    run: {
      checks: true,
      closed: false,
      dropped: undefined,
      evaluate: (effect) => {
        if (Exit.isExit(effect)) return settle(effect as Outcome)
        if (progress.position === progress.outcomes.length) progress.outcomes.push(start(effect))
        return settle(progress.outcomes[progress.position++] as Outcome)
      }
    }
  }
  return progress
}

/** Calls `attempt`, and again after each effect that stops it. */
const untilDone = <A, B, E, R>(
  progress: Progress,
  attempt: (run: Runner) => A,
  next: (result: A) => Effect.Effect<B, E, R>
): Effect.Effect<B, E, R> => {
  let result: A
  try {
    progress.position = 0
    result = attempt(progress.run)
  } catch (thrown) {
    if (!isWaiting(thrown)) throw thrown
    return Fiber.await(thrown.fiber).pipe(
      Effect.onInterrupt(() => Fiber.interrupt(thrown.fiber)),
      Effect.flatMap((exit) => {
        progress.outcomes.push(exit)
        return untilDone(progress, attempt, next)
      })
    )
  }
  return next(result)
}

/** Runs `walk`, and goes on with its result. `services` are those that the schema needs; the caller's own come first. */
export const walkThen = <A, B, E, R>(
  walk: (run: Runner) => A,
  services: Context.Context<never>,
  next: (result: A) => Effect.Effect<B, E, R>
): Effect.Effect<B, E, R> => Effect.withFiber((caller) => untilDone(progressFor(caller, services), walk, next))

export const walkOnce = <A>(
  walk: (run: Runner) => A,
  services: Context.Context<never> = Context.empty()
): Effect.Effect<A> => walkThen(walk, services, Effect.succeed)

/** Runs `walk` on each item in turn. An effect that must wait repeats only the walk of its own item. */
export const walkEach = <I, A>(
  items: ReadonlyArray<I>,
  walk: (item: I, run: Runner) => A,
  services: Context.Context<never> = Context.empty()
): Effect.Effect<Array<A>> =>
  Effect.withFiber((caller) => {
    const progress = progressFor(caller, services)
    const results: Array<A> = []
    const remaining = (run: Runner): Array<A> => {
      while (results.length < items.length) {
        results.push(walk(items[results.length] as I, run))
        if (progress.position > 0) progress.position = progress.outcomes.length = 0
      }
      return results
    }
    return untilDone(progress, remaining, Effect.succeed)
  })

/** For work on the schema alone, when a model is made: it cannot wait, and has no services. */
export const immediateRunner: Runner = {
  checks: true,
  closed: false,
  dropped: undefined,
  evaluate: (effect) => settle(Effect.runSyncExit(effect as Effect.Effect<unknown, SchemaIssue.Issue>))
}

export const unchecked = (run: Runner): Runner => (run.checks ? { ...run, checks: false } : run)
