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

/** Runs `walk` on each item in turn. `services` are those that the schema needs; the caller's own come first. */
export const walkEach = <I, A>(
  items: ReadonlyArray<I>,
  walk: (item: I, run: Runner) => A,
  services: Context.Context<never> = Context.empty()
): Effect.Effect<Array<A>> =>
  Effect.withFiber((caller) => {
    const results: Array<A> = []
    const outcomes: Array<Outcome> = []
    let position = 0
    let context: Context.Context<unknown> | undefined

    const start = (effect: Effect.Effect<unknown, SchemaIssue.Issue, unknown>): Outcome => {
      // The repository's layer lists the schema's services in its type, so they are in one of these two.
      context ??= Context.merge(services, caller.context) as Context.Context<unknown>
      const fiber = Effect.runForkWith(context)(effect)
      const exit = fiber.pollUnsafe()
      if (exit === undefined) throw { _tag: "Waiting", fiber } satisfies Waiting
      return exit
    }
    const run: Runner = {
      checks: true,
      closed: false,
      dropped: undefined,
      evaluate: (effect) => {
        if (Exit.isExit(effect)) return settle(effect as Outcome)
        if (position === outcomes.length) outcomes.push(start(effect))
        return settle(outcomes[position++] as Outcome)
      }
    }
    const proceed = (): Effect.Effect<Array<A>> => {
      try {
        while (results.length < items.length) {
          position = 0
          results.push(walk(items[results.length] as I, run))
          if (position > 0) outcomes.length = 0
        }
        return Effect.succeed(results)
      } catch (thrown) {
        if (!isWaiting(thrown)) throw thrown
        return Fiber.await(thrown.fiber).pipe(
          Effect.onInterrupt(() => Fiber.interrupt(thrown.fiber)),
          Effect.flatMap((exit) => {
            outcomes.push(exit)
            return proceed()
          })
        )
      }
    }
    return proceed()
  })

export const walkOnce = <A>(walk: (run: Runner) => A, services?: Context.Context<never>): Effect.Effect<A> =>
  Effect.map(
    walkEach([undefined], (_, run) => walk(run), services),
    (results) => results[0] as A
  )

/** For work on the schema alone, when a model is made: it cannot wait, and has no services. */
export const immediateRunner: Runner = {
  checks: true,
  closed: false,
  dropped: undefined,
  evaluate: (effect) => settle(Effect.runSyncExit(effect as Effect.Effect<unknown, SchemaIssue.Issue>))
}

export const unchecked = (run: Runner): Runner => (run.checks ? { ...run, checks: false } : run)
