import { Cause, Deferred, Effect, Exit, Fiber, type Scope, Stream } from "effect"
import type { DatabaseError } from "../../../Errors.ts"
import type { Call } from "../../engine.ts"

/** Gives the next rows; none at the end. */
export type Pull<A, E> = Effect.Effect<ReadonlyArray<A>, E>

/**
 * A stream whose operation stays open, inside its span and its middleware, until the stream ends or the scope closes.
 * The source is open by the time the effect succeeds.
 */
export const scopedStream = <A, E, R>(
  perform: (handle: (call: Call) => Effect.Effect<void, E, R>) => Effect.Effect<void, E | DatabaseError, R>,
  open: (call: Call) => Effect.Effect<Pull<A, E>, E, R | Scope.Scope>
): Effect.Effect<Stream.Stream<A, E | DatabaseError>, E | DatabaseError, R | Scope.Scope> =>
  Effect.gen(function* () {
    const opened = yield* Deferred.make<Pull<A, E>>()
    const consumed = yield* Deferred.make<void, E>()
    const serve = Effect.fnUntraced(function* (call: Call) {
      const pull = yield* open(call)
      // The consumer pulls, but with the services that middleware provided.
      yield* Deferred.succeed(opened, Effect.setContext(pull, yield* Effect.context()))
      yield* Deferred.await(consumed)
    }, Effect.scoped)
    const operation = yield* Effect.acquireRelease(Effect.forkDetach(perform(serve)), (fiber) =>
      Deferred.isDoneUnsafe(opened)
        ? Effect.andThen(Deferred.succeed(consumed, undefined), Fiber.await(fiber))
        : Fiber.interrupt(fiber)
    )
    // The stream ends with the middleware's result: it may map an error, or end the operation early.
    const outcome: Pull<A, E | DatabaseError> = Effect.as(Fiber.join(operation), [])
    const finish = (exit: Exit.Exit<unknown, E>): Pull<A, E | DatabaseError> =>
      Effect.andThen(Deferred.done(consumed, Exit.asVoid(exit)), outcome)
    const pull = yield* Effect.raceFirst(Deferred.await(opened), Effect.as(outcome, Effect.succeed([])))
    const next = Effect.suspend(() =>
      operation.pollUnsafe()
        ? outcome
        : Effect.raceFirst(
            Effect.flatMap(Effect.exit(pull), (exit) =>
              Exit.isSuccess(exit) && exit.value.length > 0 ? exit : finish(exit)
            ),
            outcome
          )
    )
    return Stream.fromPull(
      Effect.succeed(
        Effect.flatMap(next, (rows) => (rows.length > 0 ? Effect.succeed(rows as [A, ...Array<A>]) : Cause.done()))
      )
    )
  })
