// Opens a change stream, and reopens it from the same position after an outage.

import { Effect, Schedule, type Scope } from "effect"
import { constVoid } from "effect/Function"
import type { ChangeStream } from "mongodb"
import { type DatabaseError, databaseError, isValidation, type Validation } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { inRealTime } from "../backoff.ts"
import { CurrentCausalClock, catchUp, record } from "../causal.ts"
import { asDriverError, toDatabaseError } from "../errors/driverErrors.ts"
import { toQueryError } from "../errors/writeErrors.ts"
import { LATEST, type Target } from "../target.ts"

type WatchError = Validation | DatabaseError

/** The image is not stored, or the event does not even point to one. */
const NO_IMAGE: ReadonlyArray<unknown> = [47, 51770]

const toChangeError = (thrown: unknown, collection: string): WatchError =>
  NO_IMAGE.includes(asDriverError(thrown).code)
    ? databaseError(
        "HistoryLost",
        "The server has no pre-image of a change: they were off then, or it has expired. Read the collection again, then watch from now",
        collection
      )
    : toQueryError(thrown, collection)

const isOutage = (error: WatchError): boolean =>
  !isValidation(error) && (error.reason._tag === "Unavailable" || error.reason._tag === "Timeout")

/** Waits from 0.1 s up to 5 s between tries, for two minutes. */
const defaultReconnect = Schedule.min([Schedule.exponential("100 millis"), Schedule.spaced("5 seconds")]).pipe(
  Schedule.upTo({ duration: "2 minutes" })
)

/** How to go on trying while the server cannot be reached. */
type Reconnect = Schedule.Schedule<unknown, WatchError> | undefined

const throughOutages = <A>(effect: Effect.Effect<A, WatchError>, reconnect: Reconnect): Effect.Effect<A, WatchError> =>
  Effect.retry(effect, { schedule: reconnect ?? defaultReconnect, while: isOutage })

/** How a change stream is followed. */
interface Following {
  readonly after: Doc | undefined
  readonly reconnect: Reconnect
  /** Also gives an event of the type "idle" for each empty reply of the server, with the position that it has reached. */
  readonly idle: boolean
}

const read = async (stream: ChangeStream, idle: boolean): Promise<unknown> => {
  if (!idle) return stream.next()
  // No read is under way after an empty reply, so the position is past no event that has yet to be given out.
  while (true) {
    const event = await stream.tryNext()
    if (event || stream.resumeToken) return event ?? { _id: stream.resumeToken, operationType: "idle" }
  }
}

interface ChangeCursor {
  readonly stream: ChangeStream
  /** Settles when the server has opened the cursor, or has refused to. */
  readonly opened: Promise<unknown>
  /** A read outlives a fiber that is interrupted, so it is kept for the next one. */
  pending: Promise<unknown> | undefined
}

/**
 * The driver opens the server's cursor on the first read. The only sign that it is open is the first resume token or
 * the first event.
 */
const start = (
  target: Target,
  stages: ReadonlyArray<Doc>,
  options: Doc,
  position: unknown,
  idle: boolean
): ChangeCursor => {
  const stream = target.collection.watch([...stages], { ...options, ...(position ? { startAfter: position } : {}) })
  const positioned = new Promise((done) => stream.once("resumeTokenChanged", done))
  const pending = read(stream, idle)
  const opened = Promise.race([positioned, pending])
  opened.catch(constVoid)
  return { stream, opened, pending }
}

/**
 * Gives the next event of a change stream, which is open on the server when the effect succeeds. The driver resumes
 * once after a dropped connection; if that fails, `reconnect` says how to go on trying from the same position.
 */
export const openChanges: (
  target: Target,
  stages: ReadonlyArray<Doc>,
  options: Doc,
  following: Following
) => Effect.Effect<Effect.Effect<unknown, WatchError>, WatchError, Scope.Scope> = Effect.fnUntraced(function* (
  target,
  stages,
  options,
  { after, reconnect, idle }
) {
  let cursor: ChangeCursor | undefined
  let position: unknown = after
  let live = false
  let released = false
  const { client } = target.db
  const clock = yield* CurrentCausalClock
  const session = clock && client.startSession({ causalConsistency: true })
  if (clock && session) catchUp(clock, client, session)
  const attempt = <A>(use: (current: ChangeCursor) => Promise<A>): Effect.Effect<A, WatchError> =>
    Effect.tryPromise({
      try: () => {
        // A read that is still under way when the scope closes must not open another cursor.
        if (released) throw new Error("The watch is closed")
        cursor ??= start(target, stages, session ? { ...options, session } : options, position, idle)
        return use(cursor)
      },
      catch: (thrown) => {
        // The driver has closed it. Its position is after the last event that it gave out.
        position = cursor?.stream.resumeToken ?? position
        cursor = undefined
        live = false
        return toChangeError(thrown, target.layout.collection)
      }
    })
  yield* Effect.addFinalizer(() =>
    Effect.promise(async () => {
      released = true
      // A cursor that is still being opened has no id to close it by, and is not waited for.
      const closing = cursor?.opened.then(() => cursor?.stream.close()).catch(constVoid)
      if (session) Promise.resolve(closing).then(() => session.endSession().catch(constVoid))
      if (live) await Promise.race([closing, new Promise((done) => setTimeout(done, 1000).unref())])
    })
  )
  const open = Effect.map(
    attempt(({ opened }) => opened),
    () => {
      live = true
    }
  )
  yield* open
  const take = attempt((current) => {
    current.pending ??= read(current.stream, idle)
    return current.pending
  }).pipe(
    Effect.map((event) => {
      if (cursor) cursor.pending = undefined
      if (clock && session) record(clock, client, session)
      return event
    })
  )
  const retrying = throughOutages(open, reconnect)
  // The retry schedule starts afresh for each outage. The pause avoids a tight loop against a server that accepts
  // connections and then drops them.
  const recover = inRealTime(Effect.andThen(Effect.sleep("50 millis"), retrying))
  const next: Effect.Effect<unknown, WatchError> = Effect.catch(take, (error) =>
    isOutage(error) ? Effect.flatMap(recover, () => next) : Effect.fail(error)
  )
  return next
})

/** Asks the server whether a document, which need not be stored any more, passes a query. */
export const passes = (
  { db, layout }: Target,
  document: Doc,
  query: Doc,
  reconnect: Reconnect
): Effect.Effect<boolean, WatchError> => {
  const { collation } = layout
  const stages = [{ $documents: [{ $literal: document }] }, { $match: query }, { $count: "passed" }]
  const asking = Effect.tryPromise({
    try: () => db.aggregate(stages, { ignoreUndefined: false, ...LATEST, ...(collation && { collation }) }).toArray(),
    catch: (thrown) => toQueryError(thrown, layout.collection)
  })
  return Effect.map(inRealTime(throughOutages(asking, reconnect)), (rows) => rows.length > 0)
}

/** The document with this id as it is now, on whichever shard, if it passes the query. */
export const latest = (
  { collection, layout }: Target,
  id: unknown,
  query: Doc,
  reconnect: Reconnect
): Effect.Effect<Doc | null, WatchError> => {
  const asking = Effect.tryPromise({
    try: () =>
      collection.findOne({ $and: [{ _id: { $eq: id } }, query] } as Doc, {
        readPreference: "primary",
        readConcern: { level: "majority" }
      }),
    catch: (thrown) => toQueryError(thrown, layout.collection)
  })
  return inRealTime(throughOutages(asking, reconnect))
}

/** Has the server keep each document as it was before and after every write. The collection must exist. */
export const keepImages = ({ db, layout }: Target): Effect.Effect<unknown, DatabaseError> =>
  Effect.tryPromise({
    try: () => db.command({ collMod: layout.collection, changeStreamPreAndPostImages: { enabled: true } }),
    catch: (thrown) => toDatabaseError(thrown, layout.collection)
  })
