// `PersistedQueueStore`, and the operator's view of it.

import { Cause, type Context, Duration, Effect, Exit, type Scope } from "effect"
import * as PersistedQueue from "effect/persistence/PersistedQueue"
import type { Document } from "mongodb"
import { inRealTime } from "../../database/backoff.ts"
import { isBehindMongos } from "../../database/commands/catalog.ts"
import { openChanges } from "../../database/commands/changeStreams.ts"
import type { Mongo } from "../../database/Mongo.ts"
import { outside } from "../../database/Transaction.ts"
import type { DatabaseError } from "../../Errors.ts"
import { misconfigured, openCollection, type StoreCollection, type StoreOptions } from "../collection.ts"
import { keyOf, storedJson, storedKey } from "../storedText.ts"
import { type Dispatching, dispatch, type Lane, makeLane, type Taker } from "./dispatcher.ts"
import type { JobCounts } from "./jobs.ts"
import * as jobs from "./jobs.ts"
import { makeLeases } from "./leases.ts"
import { makeReadAhead } from "./readAhead.ts"

/** The options of `Stores.layerQueue`. */
export interface QueueOptions extends StoreOptions {
  /**
   * How long a dead worker keeps its jobs from the others: 30 seconds unless set. A live one renews its leases three
   * times in that span.
   */
  readonly lease?: Duration.Input | undefined
  /**
   * How often an idle worker looks for jobs where it has no change stream, as on a standalone server or behind mongos: 500 ms unless
   * set.
   */
  readonly pollInterval?: Duration.Input | undefined
}

type Store = PersistedQueue.PersistedQueueStore["Service"]
type TakeOptions = Parameters<Store["take"]>[0]

/** What an operator can do with a queue, by its name. */
export interface Operations {
  /** Counts the waiting, running and failed jobs of the queue with this name. */
  readonly count: (queue: string) => Effect.Effect<JobCounts, PersistedQueue.PersistedQueueError>
  /** Makes the failed jobs wait again, with no attempt counted, and says how many there were. */
  readonly retryFailed: (queue: string) => Effect.Effect<number, PersistedQueue.PersistedQueueError>
}

const asOwnError = Effect.mapError(
  (cause: DatabaseError) => new PersistedQueue.PersistedQueueError({ message: cause.message, cause })
)

const millisOf = (name: string, input: Duration.Input): Effect.Effect<number, DatabaseError> =>
  Effect.filterOrFail(
    Effect.orElseSucceed(
      Effect.try(() => Duration.toMillis(Duration.fromInputUnsafe(input))),
      () => 0
    ),
    (millis) => millis >= 1 && Number.isFinite(millis),
    () => misconfigured(`The option ${name} is a finite duration of a millisecond or more`)
  )

const MAX_ERROR_LENGTH = 2000

/** What becomes of a job when its handler has ended so. */
const outcomeOf = (
  exit: Exit.Exit<unknown, unknown>,
  { attempts }: jobs.Job,
  { maxAttempts, retryDelay }: TakeOptions
): Effect.Effect<Document> => {
  if (Exit.isSuccess(exit)) return Effect.succeed(jobs.changes.complete)
  if (Cause.hasInterruptsOnly(exit.cause)) return Effect.sync(jobs.changes.release)
  if (PersistedQueue.isDeadLetterCause(exit.cause))
    return Effect.succeed(jobs.changes.fail("The queue's schema refuses the payload"))
  const error = Cause.pretty(exit.cause).slice(0, MAX_ERROR_LENGTH).toWellFormed()
  return attempts >= maxAttempts
    ? Effect.succeed(jobs.changes.fail(error))
    : Effect.map(retryDelay(attempts), (delay) => jobs.changes.retry(error, Math.max(Duration.toMillis(delay), 0)))
}

/** Text that is no JSON is given as it is, for the queue's schema to refuse. */
const elementOf = (payload: string): unknown => {
  try {
    return JSON.parse(payload)
  } catch {
    return payload
  }
}

/** With a change stream, a worker still looks this often, in case it has missed something. */
const WATCHED_POLL = 30_000
const REOPEN_AFTER = "5 seconds"

/** Tells `wake` of each queue that gets a job, from any process, and of all whenever the stream opens or closes. */
const watch = (
  collection: StoreCollection,
  state: { isLive: boolean },
  wake: (queue?: string) => void
): Effect.Effect<void> => {
  const setLive = (isLive: boolean): void => {
    state.isLive = isLive
    wake()
  }
  const following = Effect.gen(function* () {
    // mongos holds an event back until every shard has reported a later time, which an idle one does every ten seconds.
    if (yield* isBehindMongos(yield* collection.target)) return
    const next = yield* openChanges(
      yield* collection.target,
      jobs.NEWLY_WAITING,
      { readConcern: { level: "majority" } },
      {
        after: undefined,
        reconnect: undefined,
        idle: false
      }
    )
    setLive(true)
    while (true) wake(((yield* next) as { documentKey?: { _id: jobs.JobId } }).documentKey?._id.queue)
  })
  return Effect.catch(Effect.scoped(following), (error) => {
    setLive(false)
    const isLasting = "reason" in error && ["Unsupported", "Unauthorized"].includes(error.reason._tag)
    return isLasting
      ? Effect.void
      : Effect.delay(
          Effect.suspend(() => watch(collection, state, wake)),
          REOPEN_AFTER
        )
  })
}

export const makeQueue: (
  options: QueueOptions
) => Effect.Effect<{ readonly store: Store; readonly operations: Operations }, DatabaseError, Mongo | Scope.Scope> =
  Effect.fnUntraced(function* ({
    name = "queue",
    writeConcern = { w: "majority" as const },
    lease = "30 seconds",
    pollInterval = 500
  }) {
    const [leaseMillis, pollMillis] = [yield* millisOf("lease", lease), yield* millisOf("pollInterval", pollInterval)]
    const collection = yield* openCollection(jobs.JobFields, jobs.JOB_INDEXES, { name, writeConcern })
    const leases = yield* makeLeases(collection, leaseMillis)
    const [scope, services] = [yield* Effect.scope, yield* Effect.context<never>()]
    // What serves all takers must not run in the context of the one that happened to come first.
    const inBackground = (work: Effect.Effect<void>): Effect.Effect<unknown> =>
      Effect.forkIn(
        Effect.updateContext(inRealTime(outside(work)), (_: Context.Context<never>) => services),
        scope
      )

    const lanes = new Map<string, Lane>()
    const wake = (queue?: string): void => {
      for (const lane of lanes.values()) if (queue === undefined || lane.queue === queue) lane.news.openUnsafe()
    }
    const stream = { isLive: false }
    const startWatching = yield* Effect.cached(inBackground(watch(collection, stream, wake)))
    const how: Dispatching = {
      collection,
      readAhead: makeReadAhead(collection),
      leases,
      leaseMillis,
      onIdle: Effect.map(startWatching, () => (stream.isLive ? Math.max(WATCHED_POLL, pollMillis) : pollMillis))
    }

    /** Adds a taker to its lane, which gets a dispatcher if it has none. */
    const enter = (queue: string, maxAttempts: number, taker: Taker): Effect.Effect<Lane> => {
      const key = `${maxAttempts} ${queue}`
      const known = lanes.get(key)
      const lane = known ?? makeLane(queue, maxAttempts)
      lane.takers.add(taker)
      if (known) return Effect.succeed(known)
      lanes.set(key, lane)
      const serve: Effect.Effect<void> = Effect.flatMap(dispatch(lane, how), () =>
        lane.takers.size > 0 ? serve : Effect.succeed(void lanes.delete(key))
      )
      return Effect.as(inBackground(serve), lane)
    }

    const take = Effect.fnUntraced(function* (options: TakeOptions) {
      const queue = yield* storedKey(options.name)
      const slot: { job?: jobs.Job | undefined; outcome?: Effect.Effect<jobs.Job, DatabaseError>; resume?: Taker } = {}
      const taker: Taker = (outcome, job) => {
        Object.assign(slot, { outcome, job })
        slot.resume?.(outcome)
      }
      // The finalizer is there before a job can be, so that no interruption can come between them.
      const lane = yield* Effect.acquireRelease(enter(queue, options.maxAttempts, taker), ({ takers }, exit) => {
        const { job } = slot
        takers.delete(taker)
        return job ? Effect.flatMap(outcomeOf(exit, job, options), (fields) => leases.end(job, fields)) : Effect.void
      })
      const { _id, attempts, payload } = yield* Effect.callback<jobs.Job, DatabaseError>((resume) => {
        if (slot.outcome) resume(slot.outcome)
        else slot.resume = resume
        return Effect.sync(() => void lane.takers.delete(taker))
      })
      return { id: keyOf(_id.id), attempts, element: elementOf(payload) }
    }, asOwnError)

    const offer = Effect.fnUntraced(function* ({
      name,
      id,
      element,
      delay,
      deduplicate
    }: Parameters<Store["offer"]>[0]) {
      const _id = { queue: yield* storedKey(name), id: yield* storedKey(id) }
      const payload = yield* storedJson(element)
      yield* jobs.offer(collection, {
        _id,
        payload,
        delay: delay ? Duration.toMillis(delay) : 0,
        reopens: deduplicate === "untilExecuted"
      })
      if (!stream.isLive) wake(_id.queue)
    }, asOwnError)

    const cleanup = Effect.fnUntraced(function* ({ timeToLive, failedTimeToLive }: Parameters<Store["cleanup"]>[0]) {
      yield* jobs.removeFinished(collection, "completed", Duration.toMillis(timeToLive))
      if (failedTimeToLive) yield* jobs.removeFinished(collection, "failed", Duration.toMillis(failedTimeToLive))
    }, asOwnError)

    const operations: Operations = {
      count: (queue) => asOwnError(Effect.flatMap(storedKey(queue), (stored) => jobs.count(collection, stored))),
      retryFailed: (queue) =>
        asOwnError(Effect.flatMap(storedKey(queue), (stored) => jobs.retryFailed(collection, stored)))
    }
    return { store: { offer, take, cleanup }, operations }
  })
