import { Effect, Layer, Option, Schedule, Schema } from "effect"
import { PersistedQueue } from "effect/persistence"
import { Stores } from "effect-mongo-repo/persistence"

/** Text that means something to the server, to a path or to UTF-8. */
export const AWKWARD = [
  "",
  "$set",
  "$$NOW",
  "a.b",
  "a\0b",
  "__proto__",
  "%0025",
  "%",
  "\ud800",
  "\ud801",
  "😀",
  ".*",
  "É"
]

export const queueOf = (options = {}) => PersistedQueue.make({ name: "jobs", schema: Schema.Json, ...options })

export const onStore = (store) => Effect.provide(Layer.provideMerge(PersistedQueue.layer, store), { local: true })

/** A worker with a store of its own, as another process has. It lasts as long as the scope. */
export const worker = (storeOptions = {}, queueOptions = {}) =>
  Effect.flatMap(
    Layer.build(Layer.fresh(Layer.provideMerge(PersistedQueue.layer, Stores.layerQueue(storeOptions)))),
    (context) =>
      Effect.provide(
        Effect.map(
          Effect.all([queueOf(queueOptions), Stores.Jobs, PersistedQueue.PersistedQueueStore]),
          ([queue, jobs, store]) => ({
            ...queue,
            count: jobs.count("jobs"),
            retryFailed: jobs.retryFailed("jobs"),
            store
          })
        ),
        context
      )
  )

export const next = (queue) => queue.take(Effect.succeed)

/** The next job, or "nothing" if none comes soon. */
export const soon = (queue) =>
  Effect.map(
    Effect.timeoutOption(next(queue), 150),
    Option.getOrElse(() => "nothing")
  )

export const failNext = (queue) => Effect.flip(queue.take((value, { attempts }) => Effect.fail([value, attempts])))

export const until = (effect, test) =>
  Effect.timeout(Effect.repeat(effect, { until: test, schedule: Schedule.spaced(10) }), "60 seconds")
