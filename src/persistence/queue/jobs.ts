// The documents of a queue, and the commands on them. All times are the server's.
//
// A job is pending until it is completed or has failed. `visibleAt` is when a pending job may be claimed: after its delay,
// or, while it is `leased`, when the lease runs out. `token` is new with each claim, and fences the worker's later writes.

import { Effect, Schema } from "effect"
import { type AnyBulkWriteOperation, type Document, ObjectId } from "mongodb"
import type { DatabaseError } from "../../Errors.ts"
import type { Index } from "../../model/indexTypes.ts"
import * as Model from "../../model/Model.ts"
import * as Where from "../../query/Where.ts"
import type { StoreCollection } from "../collection.ts"
import { fromNow, literal } from "../storedText.ts"

export const JobFields: Schema.Top = Schema.Struct({
  id: Model.id(Schema.Struct({ queue: Schema.String, id: Schema.String })),
  state: Schema.String,
  visibleAt: Schema.optionalKey(Schema.Date),
  order: Schema.Unknown,
  finishedAt: Schema.optionalKey(Schema.Date)
})

/** Each has only the jobs that its queries are about, so finished jobs do not slow a take, nor a backlog the clean-up. */
export const JOB_INDEXES: ReadonlyArray<Index> = [
  { name: "pending", keys: { "id.queue": 1, visibleAt: 1, order: 1 }, where: { state: "pending" } },
  { name: "finished", keys: { state: 1, finishedAt: 1 }, where: { finishedAt: Where.exists() } }
]

export interface JobId {
  readonly queue: string
  readonly id: string
}

/** A job that this worker holds, or has held. */
export interface Lease {
  readonly _id: JobId
  readonly token: ObjectId
}

export interface Job extends Lease {
  readonly payload: string
  readonly attempts: number
}

const REMOVE = "$$REMOVE"

export interface Offer {
  readonly _id: JobId
  readonly payload: string
  readonly delay: number
  /** Whether it takes the place of a finished job with its id. */
  readonly reopens: boolean
}

/** An upsert, since the duplicate key of an insert would end the caller's transaction. */
export const offer = (
  { use }: StoreCollection,
  { _id, payload, delay, reopens }: Offer
): Effect.Effect<unknown, DatabaseError> =>
  use((jobs, context) => {
    const token = new ObjectId()
    const job = {
      _id: "$_id",
      payload: literal(payload),
      state: "pending",
      attempts: 0,
      visibleAt: fromNow(delay),
      order: token,
      token
    }
    const stays = reopens ? { $eq: ["$state", "pending"] } : { $gt: ["$state", null] }
    return jobs.updateOne({ _id }, [{ $replaceWith: { $cond: [stays, "$$ROOT", job] } }], { ...context, upsert: true })
  })

export interface Candidate extends Lease {
  readonly attempts: number
  /** The milliseconds until it may be claimed; 0 or less if that is now. */
  readonly dueIn: number
  /** Unset if it is large: that is fetched only by the worker that wins the job. */
  readonly payload?: string
}

const SMALL_PAYLOAD = 4096

/** The pending jobs that come first. One whose worker died in its last attempt is among them, to be marked as failed. */
export const upcoming = (
  { use }: StoreCollection,
  queue: string,
  maxAttempts: number,
  limit: number
): Effect.Effect<ReadonlyArray<Candidate>, DatabaseError> =>
  use((jobs, context) =>
    jobs
      .find<Candidate>(
        { "_id.queue": queue, state: "pending", $nor: [{ attempts: { $gte: maxAttempts }, leased: null }] },
        {
          ...context,
          sort: { visibleAt: 1, order: 1 },
          limit,
          batchSize: limit + 1,
          projection: {
            token: 1,
            attempts: 1,
            dueIn: { $toDouble: { $subtract: ["$visibleAt", "$$NOW"] } },
            payload: { $cond: [{ $lte: [{ $binarySize: "$payload" }, SMALL_PAYLOAD] }, "$payload", REMOVE] }
          }
        }
      )
      .toArray()
  )

/** Those of the jobs that nobody has claimed or renewed since they were read. */
const stillDue = (candidates: ReadonlyArray<Lease>): Document => ({
  _id: { $in: candidates.map(({ _id }) => _id) },
  token: { $in: candidates.map(({ token }) => token) },
  $expr: { $and: [{ $eq: ["$state", "pending"] }, { $lte: ["$visibleAt", "$$NOW"] }] }
})

/** Leases the candidates that no other worker gets first. */
export const claim: (
  collection: StoreCollection,
  candidates: ReadonlyArray<Candidate>,
  token: ObjectId,
  leaseMillis: number
) => Effect.Effect<ReadonlyArray<Job>, DatabaseError> = Effect.fnUntraced(function* (
  { use },
  candidates,
  token,
  leaseMillis
) {
  const $set = { token, leased: true, visibleAt: fromNow(leaseMillis), attempts: { $add: ["$attempts", 1] } }
  const { modifiedCount } = yield* use((jobs, context) => jobs.updateMany(stillDue(candidates), [{ $set }], context))
  if (modifiedCount === 0) return []
  if (modifiedCount === candidates.length && candidates.every(({ payload }) => payload !== undefined))
    return candidates.map(({ _id, payload, attempts }) => ({
      _id,
      token,
      payload: payload as string,
      attempts: attempts + 1
    }))
  const $in = candidates.map(({ _id }) => _id)
  const won = yield* use((jobs, context) => jobs.find<Job>({ _id: { $in }, token }, context).toArray())
  const places = new Map($in.map(({ id }, at) => [id, at]))
  return won.sort((a, b) => (places.get(a._id.id) ?? 0) - (places.get(b._id.id) ?? 0))
})

const finishedAs = (state: string, error?: string): Document => ({
  state,
  finishedAt: "$$NOW",
  leased: REMOVE,
  visibleAt: REMOVE,
  error: error === undefined ? REMOVE : literal(error)
})

export const failAbandoned = (
  { use }: StoreCollection,
  candidates: ReadonlyArray<Lease>
): Effect.Effect<unknown, DatabaseError> =>
  use((jobs, context) =>
    jobs.updateMany(
      stillDue(candidates),
      [{ $set: finishedAs("failed", "The lease ran out in the last attempt") }],
      context
    )
  )

/** What a worker can do with a job that it holds, as the fields to set. */
export const changes = {
  complete: finishedAs("completed"),
  fail: (error: string): Document => finishedAs("failed", error),
  retry: (error: string, delay: number): Document => ({
    leased: REMOVE,
    visibleAt: fromNow(delay),
    error: literal(error),
    token: new ObjectId()
  }),
  release: (): Document => ({
    leased: REMOVE,
    visibleAt: "$$NOW",
    attempts: { $subtract: ["$attempts", 1] },
    token: new ObjectId()
  }),
  renew: (leaseMillis: number): Document => ({ visibleAt: fromNow(leaseMillis) })
}

export interface Change extends Lease {
  readonly fields: Document
}

/**
 * One write for the jobs that share a lease and a change. None touches a job whose lease has gone to another worker, and
 * each is safe to repeat.
 */
export const fencedWrites = (all: ReadonlyArray<Change>): Array<AnyBulkWriteOperation> => {
  const groups = new Map<Document, Map<ObjectId, Array<JobId>>>()
  for (const { _id, token, fields } of all) {
    const byToken = groups.get(fields) ?? new Map<ObjectId, Array<JobId>>()
    if (!byToken.get(token)?.push(_id)) byToken.set(token, [_id])
    groups.set(fields, byToken)
  }
  return [...groups].flatMap(([$set, byToken]) =>
    Array.from(byToken, ([token, $in]) => ({
      updateMany: { filter: { _id: { $in }, token, leased: true } as Document, update: [{ $set }] }
    }))
  )
}

export const removeFinished = (
  { use }: StoreCollection,
  state: string,
  olderThan: number
): Effect.Effect<unknown, DatabaseError> =>
  use(async (jobs, context) => {
    // An index serves a comparison with a date, so the server's time is fetched first.
    const finished = { state, finishedAt: { $exists: true } }
    const clock = await jobs.findOne(finished, { ...context, projection: { now: "$$NOW" } })
    const limit = clock && new Date(Math.max(clock.now.getTime() - olderThan, 0))
    return limit && jobs.deleteMany({ state, finishedAt: { $exists: true, $lte: limit } }, context)
  })

/** How many jobs of a queue are in each state. */
export interface JobCounts {
  /** These include the delayed ones, those between attempts, and those whose lease has run out. */
  readonly waiting: number
  readonly running: number
  readonly failed: number
}

const failedIn = (queue: string): Document => ({ state: "failed", finishedAt: { $exists: true }, "_id.queue": queue })

export const count = ({ use }: StoreCollection, queue: string): Effect.Effect<JobCounts, DatabaseError> =>
  use(async (jobs, context) => {
    const isRunning = { $and: ["$leased", { $gt: ["$visibleAt", "$$NOW"] }] }
    const stages = [
      { $match: { "_id.queue": queue, state: "pending" } },
      { $group: { _id: isRunning, jobs: { $sum: 1 } } }
    ]
    const groups = await jobs.aggregate(stages, context).toArray()
    const counted = (running: boolean): number => Number(groups.find(({ _id }) => _id === running)?.jobs ?? 0)
    return {
      waiting: counted(false),
      running: counted(true),
      failed: Number(await jobs.countDocuments(failedIn(queue), context))
    }
  })

export const retryFailed = ({ use }: StoreCollection, queue: string): Effect.Effect<number, DatabaseError> =>
  use(async (jobs, context) => {
    const $set = { state: "pending", attempts: 0, visibleAt: "$$NOW", finishedAt: REMOVE, token: new ObjectId() }
    return Number((await jobs.updateMany(failedIn(queue), [{ $set }], context)).modifiedCount)
  })

/** The stages of a change stream that tells of each job that has come to wait. */
export const NEWLY_WAITING: ReadonlyArray<Document> = [
  {
    $match: {
      $or: [
        { "fullDocument.state": "pending", "fullDocument.leased": null },
        { "updateDescription.updatedFields.state": "pending" },
        { "updateDescription.removedFields": "leased", "updateDescription.updatedFields.state": null }
      ]
    }
  },
  { $project: { documentKey: 1 } }
]
