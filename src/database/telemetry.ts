import { Cause, Effect, Exit, type Fiber, Metric, Option, Predicate, Tracer } from "effect"
import { isDatabaseError } from "../Errors.ts"
import { isPlain } from "../model/bson/values.ts"

// Names, attributes and buckets are those of OpenTelemetry's conventions for database clients.
const durationOf = (attributes: Record<string, string>): Metric.Histogram<number> =>
  Metric.histogram("db.client.operation.duration", {
    description: "Duration of database client operations, in seconds",
    boundaries: [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10],
    attributes
  })

const errors = Metric.counter("db.client.operation.errors", {
  description: "Database client operations that failed",
  incremental: true
})

const errorType = (error: unknown): string =>
  isDatabaseError(error)
    ? error.reason._tag
    : Predicate.hasProperty(error, "_tag") && typeof error._tag === "string"
      ? error._tag
      : "_OTHER"

type Measure = <A, E, R>(
  database: string,
  body: (span: Tracer.Span | undefined, fiber: Fiber.Fiber<unknown, unknown>) => Effect.Effect<A, E, R>
) => Effect.Effect<A, E, R>

/**
 * Runs operations of one kind, each in a span, and records how long they take and how they fail. Effect's default tracer
 * keeps no span, so with it one is made only where a user's code runs inside and can see it.
 */
export const measured = (operation: string, collection: string | undefined, runsUsersCode: boolean): Measure => {
  const name = collection === undefined ? operation : `${operation} ${collection}`
  const attributes = {
    "db.system.name": "mongodb",
    "db.operation.name": operation,
    ...(collection === undefined ? {} : { "db.collection.name": collection })
  }
  const timer = durationOf(attributes)
  const recordFailure = (
    span: Tracer.Span | undefined,
    cause: Cause.Cause<unknown>,
    seconds: number
  ): Effect.Effect<void> => {
    const error = Option.getOrUndefined(Cause.findErrorOption(cause))
    const failed = { ...attributes, "error.type": errorType(error) }
    span?.attribute("error.type", failed["error.type"])
    if (isDatabaseError(error) && "code" in error.reason)
      span?.attribute("db.response.status_code", String(error.reason.code))
    return Effect.andThen(
      Metric.update(durationOf(failed), seconds),
      Metric.update(Metric.withAttributes(errors, failed), 1)
    )
  }
  return (database, body) =>
    Effect.withFiber((fiber) => {
      const start = performance.now()
      const timed = (running: ReturnType<typeof body>, span?: Tracer.Span): ReturnType<typeof body> =>
        Effect.onExitPrimitive(running, (exit) => {
          const seconds = (performance.now() - start) / 1000
          if (Exit.isFailure(exit) && !Cause.hasInterruptsOnly(exit.cause))
            return recordFailure(span, exit.cause, seconds)
          timer.updateUnsafe(seconds, fiber.context)
          return undefined
        })
      if (!runsUsersCode && fiber.getRef(Tracer.Tracer) === Tracer.nativeTracer) return timed(body(undefined, fiber))
      return Effect.useSpan(name, { kind: "client", attributes: { ...attributes, "db.namespace": database } }, (span) =>
        timed(Effect.withParentSpan(body(span, fiber), span, { captureStackTrace: false }), span)
      )
    })
}

const MAX_PARTS = 20

/** A filter as JSON with `?` in place of each value, so that a span can show it without users' data. */
export const shapeOf = (filter: unknown): string => {
  if (!isPlain(filter)) return '"?"'
  const parts = Object.keys(filter).map((key) => {
    const value = filter[key]
    const branches = (key === "$and" || key === "$or" || key === "$nor") && Array.isArray(value)
    // Under any other operator, or under a path with no operator, the keys are data too.
    const nested =
      key === "$elemMatch" ||
      key === "$not" ||
      (!key.startsWith("$") && isPlain(value) && Object.keys(value).every((each) => each.startsWith("$")))
    return `${JSON.stringify(key)}:${branches ? `[${value.slice(0, MAX_PARTS).map(shapeOf).join()}]` : nested ? shapeOf(value) : '"?"'}`
  })
  return `{${parts.join()}}`
}
