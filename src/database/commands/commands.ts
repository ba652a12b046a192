import { Effect, type Scope } from "effect"
import type {
  AnyBulkWriteOperation,
  ClientSession,
  Collection,
  MongoBulkWriteError,
  WriteError as SingleFailure
} from "mongodb"
import type { DatabaseError, Validation } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import type { Model } from "../../model/definition.ts"
import { causalConcerns } from "../causal.ts"
import { asDriverError } from "../errors/driverErrors.ts"
import { DUPLICATE_KEY } from "../errors/serverCodes.ts"
import { ofSingleWrite, toQueryError, toWriteError, type WriteError } from "../errors/writeErrors.ts"
import { nextTurn } from "../realTimers.ts"
import { type Context, concernsOf, LATEST, send, type Target } from "../target.ts"
import { CurrentTransaction } from "../transaction/openTransaction.ts"
import { type NextBatch, openCursor } from "./cursors.ts"
import { findFirst } from "./findFirst.ts"

// The commands that repositories send. Filters and updates are in stored names; documents come back as bytes.

type Read<A> = Effect.Effect<A, Validation | DatabaseError>
type Write<A> = Effect.Effect<A, WriteError>
type Command<A> = (collection: Collection, context: Context) => Promise<A>

/** Driver options with no `undefined` among them. */
export type Options = Doc

const reading = <A>(target: Target, command: Command<A>): Read<A> =>
  send(target, true, command, (thrown) => toQueryError(thrown, target.layout.collection))

const writing = <A>(target: Target, command: Command<A>): Write<A> =>
  send(target, false, command, (thrown) => toWriteError(thrown, target.layout, target.transactional))

export const findOne = (target: Target, filter: Doc, options: Options): Read<Uint8Array | undefined> =>
  reading(target, (collection, context) => findFirst(target.db, collection, filter, options, context))

/** A read by id has nothing to stop on the server, so interruption leaves its connection open. */
export const findById = (target: Target, filter: Doc): Read<Uint8Array | undefined> =>
  send(
    target,
    false,
    (collection, context) => findFirst(target.db, collection, filter, {}, context),
    (thrown) => toQueryError(thrown, target.layout.collection)
  )

export const find = (
  target: Target,
  filter: Doc,
  options: Options
): Effect.Effect<NextBatch, DatabaseError, Scope.Scope> =>
  openCursor(target, (collection, context) => collection.find(filter, { ...options, ...context, raw: true }))

export const count = (target: Target, filter: Doc, options: Options): Read<number> =>
  reading(target, (collection, context) => collection.countDocuments(filter, { ...options, ...context }).then(Number))

export const distinct = (target: Target, path: string, filter: Doc, options: Options): Read<ReadonlyArray<unknown>> =>
  reading(target, (collection, context) => collection.distinct(path, filter, { ...options, ...context }))

/** Sent outside any transaction, where the server does not allow it. */
export const explain = (
  target: Target,
  filter: Doc,
  options: Options,
  verbosity: "queryPlanner" | "executionStats"
): Read<Doc> =>
  reading(target, (collection, context) =>
    collection.find(filter, { ...options, ...context, ...LATEST }).explain(verbosity)
  ).pipe(Effect.provideService(CurrentTransaction, undefined))

/** Lends a user the driver's collection, with the options of their own client. */
export const lend = <A>(
  target: Target,
  model: Model,
  use: (collection: Collection, options: { readonly session?: ClientSession }) => Promise<A>
): Write<A> =>
  writing(target, (ours, { session }) => {
    if (session === undefined) return use(target.db.collection(model.collection, concernsOf(model)), {})
    const concerns = session.inTransaction() ? ({ readPreference: "primary" } as const) : causalConcerns(ours)
    return use(target.db.collection(model.collection, concerns), { session })
  })

export const insertOne = (target: Target, document: Doc, options?: Options): Write<unknown> =>
  writing(target, (collection, context) =>
    collection.insertOne(document, options ? { ...options, ...context } : context)
  )

const UNCONFIRMED = { name: "MongoWriteConcernError" }

/** A bulk error has the failures of single writes, but also wraps network and write concern errors. */
const singleFailuresIn = (thrown: unknown): { failures: ReadonlyArray<SingleFailure>; unconfirmed: boolean } => {
  const { writeErrors, result } = asDriverError(thrown) as Partial<MongoBulkWriteError>
  return {
    failures: [writeErrors ?? []].flat().filter((failure) => typeof failure.index === "number"),
    unconfirmed: result?.getWriteConcernError() !== undefined
  }
}

/** The documents of an unordered insert that were not stored, by position. */
type Refused = ReadonlyMap<number, WriteError | "duplicate">

const NONE_REFUSED: Refused = new Map()

/** Inserts each document whatever becomes of the others. It fails only if that cannot be said of each. */
export const insertEach = (target: Target, documents: ReadonlyArray<Doc>): Write<Refused> =>
  writing(target, (collection, context) =>
    collection.insertMany(documents, { ...context, ordered: false }).then(
      () => NONE_REFUSED,
      (thrown) => {
        const { failures, unconfirmed } = singleFailuresIn(thrown)
        if (unconfirmed) throw UNCONFIRMED
        if (failures.length === 0) throw thrown
        const refusal = ({ code, errmsg }: SingleFailure): WriteError | "duplicate" =>
          code === DUPLICATE_KEY
            ? "duplicate"
            : ofSingleWrite(toQueryError({ code, message: errmsg }, target.layout.collection))
        return new Map(failures.map((failure) => [Number(failure.index), refusal(failure)]))
      }
    )
  )

/** Gives the document after the update, unless `returnDocument` says otherwise. */
export const findOneAndUpdate = (
  target: Target,
  filter: Doc,
  update: Doc | ReadonlyArray<Doc>,
  options: Options
): Write<Doc | null> =>
  writing(target, (collection, context) =>
    collection.findOneAndUpdate(filter, update as Doc, { returnDocument: "after", ...options, ...context })
  )

/**
 * The same, as bytes. With `raw` alone the driver would also leave the parts of an error unparsed, which it does not when
 * it is told where the documents are, as for a cursor.
 */
export const findOneAndUpdateBytes = (
  target: Target,
  filter: Doc,
  update: Doc | ReadonlyArray<Doc>,
  options: Options
): Write<Uint8Array | null> =>
  findOneAndUpdate(target, filter, update, {
    ...options,
    raw: true,
    documentsReturnedIn: "value"
  }) as Write<Uint8Array | null>

export const findOneAndDelete = (target: Target, filter: Doc, options: Options): Write<Doc | null> =>
  writing(target, (collection, context) => collection.findOneAndDelete(filter, { ...options, ...context }))

export interface Counts {
  readonly matched: number
  readonly modified: number
}

export const update = (
  target: Target,
  which: "updateOne" | "updateMany",
  filter: Doc,
  change: Doc | ReadonlyArray<Doc>,
  options: Options = {}
): Write<Counts> =>
  writing(target, async (collection, context) => {
    const result = await collection[which](filter, change as Doc, { ...options, ...context })
    return { matched: Number(result.matchedCount), modified: Number(result.modifiedCount) }
  })

export const remove = (
  target: Target,
  which: "deleteOne" | "deleteMany",
  filter: Doc,
  options: Options = {}
): Write<number> =>
  writing(target, async (collection, context) =>
    Number((await collection[which](filter, { ...options, ...context })).deletedCount)
  )

/** A failure of a batch: of single writes, by position, or of the whole command after `done` inserts. */
export class BatchFailure {
  readonly _tag = "BatchFailure"
  readonly errors: ReadonlyMap<number, WriteError>
  readonly whole: { readonly error: WriteError; readonly done: number } | undefined
  /** Makes it readable as the cause of a doomed transaction. */
  readonly first: WriteError
  constructor(errors: BatchFailure["errors"], whole: BatchFailure["whole"]) {
    this.errors = errors
    this.whole = whole
    this.first = whole?.error ?? ([...errors.values()][0] as WriteError)
  }
}

const toBatchFailure = async (thrown: unknown, target: Target, before = 0): Promise<BatchFailure> => {
  const { result } = asDriverError(thrown) as Partial<MongoBulkWriteError>
  const { failures, unconfirmed } = singleFailuresIn(thrown)
  if (failures.length === 0 || unconfirmed) {
    const error = await toWriteError(unconfirmed ? UNCONFIRMED : thrown, target.layout, target.transactional)
    return new BatchFailure(new Map(), { error, done: before + (result?.insertedCount ?? 0) })
  }
  const errors = new Map<number, WriteError>()
  const byIndexName = new Map<string, WriteError>()
  for (const { index, code, errmsg = "" } of failures) {
    const kind = code === DUPLICATE_KEY ? errmsg.split(" dup key: ")[0] : undefined
    const error =
      byIndexName.get(kind ?? "") ??
      (await toWriteError({ code, message: errmsg }, target.layout, target.transactional))
    if (kind) byIndexName.set(kind, error)
    errors.set(before + Number(index), ofSingleWrite(error))
  }
  return new BatchFailure(errors, undefined)
}

export const bulkWrite = (
  target: Target,
  writes: ReadonlyArray<AnyBulkWriteOperation>,
  options: Options
): Effect.Effect<unknown, BatchFailure | DatabaseError> =>
  send(
    target,
    false,
    (collection, context) => collection.bulkWrite(writes, { ...options, ...context }),
    (thrown) => toBatchFailure(thrown, target)
  )

const isConnected = ({ db }: Target): boolean => Reflect.get(db.client, "topology") !== undefined

const LEAST_CHUNK = 1500
const MOST_CHUNKS = 8

/** Inserts in order. A long list goes in chunks, each of which is serialised while the server stores the one before. */
export const insertMany = (
  target: Target,
  documents: ReadonlyArray<Doc>
): Effect.Effect<unknown, BatchFailure | DatabaseError> =>
  Effect.suspend(() => {
    const size = Math.max(LEAST_CHUNK, Math.ceil(documents.length / MOST_CHUNKS))
    let done = 0
    const insert: Command<void> = async (collection, context) => {
      const options = { ...context, ordered: true }
      // A bulk that is built by hand needs a client that has connected.
      if (documents.length > size && !isConnected(target)) await collection.findOne({ _id: { $in: [] } }, context)
      let sending: Promise<unknown> = collection.insertMany(documents.slice(0, size), options)
      for (; done + size < documents.length; done += size) {
        // The driver needs a turn of the event loop to put its command on the wire.
        await Promise.race([sending, nextTurn()])
        const next = collection.initializeOrderedBulkOp(options)
        for (const document of documents.slice(done + size, done + 2 * size)) next.insert(document)
        await sending
        sending = next.execute(options)
      }
      await sending
    }
    return send(target, false, insert, (thrown) => toBatchFailure(thrown, target, done))
  })
