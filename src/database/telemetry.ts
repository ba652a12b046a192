import { Cause, Effect, Exit, type Fiber, Metric, Option, Predicate, Tracer } from "effect"
import { isDatabaseError } from "../Errors.ts"
import { isPlain } from "../model/bson/values.ts"

// Names, attributes and buckets are those of OpenTelemetry's conventions for database clients.
const duration = Metric.histogram("db.client.operation.duration", {
  description: "Duration of database client operations, in seconds",
  boundaries: [0.001, 0.005, 0.01, 0.05, 0.1, 0.5, 1, 5, 10]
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

/** Whether a tracer has been provided. Effect's default one keeps no span. */
export const isTraced = (fiber: Fiber.Fiber<unknown, unknown>): boolean =>
  fiber.getRef(Tracer.Tracer) !== Tracer.nativeTracer

/** Runs operations of one kind, each in a span, and records how long they take and how they fail. */
export const measured = (
  operation: string,
  collection: string | undefined
): (<A, E, R>(database: string, body: (span: Tracer.Span) => Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>) => {
  const name = collection === undefined ? operation : `${operation} ${collection}`
  const attributes = {
    "db.system.name": "mongodb",
    "db.operation.name": operation,
    ...(collection === undefined ? {} : { "db.collection.name": collection })
  }
  const timer = Metric.withAttributes(duration, attributes)
  const record = (span: Tracer.Span, exit: Exit.Exit<unknown, unknown>, seconds: number): Effect.Effect<void> => {
    if (Exit.isSuccess(exit) || Cause.hasInterruptsOnly(exit.cause)) return Metric.update(timer, seconds)
    const error = Option.getOrUndefined(Cause.findErrorOption(exit.cause))
    const failed = { ...attributes, "error.type": errorType(error) }
    span.attribute("error.type", failed["error.type"])
    if (isDatabaseError(error) && "code" in error.reason)
      span.attribute("db.response.status_code", String(error.reason.code))
    return Effect.andThen(
      Metric.update(Metric.withAttributes(duration, failed), seconds),
      Metric.update(Metric.withAttributes(errors, failed), 1)
    )
  }
  return (database, body) =>
    Effect.useSpan(name, { kind: "client", attributes: { ...attributes, "db.namespace": database } }, (span) => {
      const start = performance.now()
      return Effect.onExit(Effect.withParentSpan(body(span), span, { captureStackTrace: false }), (exit) =>
        record(span, exit, (performance.now() - start) / 1000)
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
