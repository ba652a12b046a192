import { Effect } from "effect"
import type { CollationOptions, Document } from "mongodb"
import { DatabaseError, databaseError } from "../../Errors.ts"
import { parseExact } from "../../model/bson/exact.ts"
import { parse, parsing } from "../../model/codec/documents.ts"
import type { StoredIndex } from "../../query/indexes/declared.ts"
import { isIdIndex } from "../../query/indexes/rules.ts"
import { asDriverError, toDatabaseError } from "../errors/driverErrors.ts"
import {
  ALREADY_EXISTS,
  ATLAS_ERROR,
  CANNOT_CREATE_INDEX,
  DUPLICATE_KEY,
  FORBIDDEN,
  INVALID_OPTIONS,
  NO_SUCH_COLLECTION,
  NO_SUCH_INDEX,
  NOT_IN_STABLE_API,
  NOT_ON_A_VIEW
} from "../errors/serverCodes.ts"
import type { Target } from "../target.ts"

// Reads and changes a collection's options and indexes. These commands never join a transaction, because the server
// refuses them there.

const BAD_OPTION = [2, 9, 14, 40414, 40415, 51024]

const tryCommand = <A>(target: Target, call: () => Promise<A>): Effect.Effect<A, DatabaseError> =>
  Effect.tryPromise({ try: call, catch: (thrown) => toDatabaseError(thrown, target.layout.collection) })

const recoverFromCode =
  <A>(code: number, instead: A) =>
  (thrown: unknown): A => {
    if (asDriverError(thrown).code !== code) throw thrown
    return instead
  }

/** The order of an index's keys matters, so they are read from the bytes. */
const toIndex = (bytes: Uint8Array): StoredIndex => {
  const index = parse(bytes)
  const order = parseExact(bytes).get("key") as ReadonlyMap<string, unknown>
  return {
    ...index,
    name: String(index.name),
    key: new Map([...order.keys()].map((path) => [path, (index.key as Document)[path]]))
  }
}

/** Set on every command, because the caller's client may have other BSON options or another read preference. */
const replyOptions = { ...parsing, raw: false, readPreference: "primary" } as const

const command = (target: Target, body: Document): Promise<Document> => target.db.command(body, replyOptions)

/** The indexes of the collection, also those that are still being built. */
export const listIndexes = (target: Target): Effect.Effect<ReadonlyArray<StoredIndex>, DatabaseError> =>
  tryCommand(target, async () =>
    (
      await target.transactional.listIndexes({ raw: true }).toArray().catch(recoverFromCode(NO_SUCH_COLLECTION, []))
    ).map(toIndex)
  )

/** A test of whether the index of some name is there and fully built. */
export const finishedIndexes = (target: Target): Effect.Effect<(name: string) => boolean, DatabaseError> =>
  tryCommand(target, () => command(target, { listIndexes: target.layout.collection, includeBuildUUIDs: true })).pipe(
    // An unfinished one is listed as `{ spec, buildUUID }`.
    Effect.map(
      ({ cursor }) =>
        (name: string) =>
          cursor.firstBatch.some((index: Document) => index.name === name)
    ),
    // The Stable API refuses the option; there, an index counts as built once it is listed.
    Effect.catchIf(
      (error) => error.reason._tag === "CommandFailed" || codeOf(error) === NOT_IN_STABLE_API,
      (error) => Effect.succeed(() => codeOf(error) !== NO_SUCH_COLLECTION)
    )
  )

export const codeOf = ({ reason }: DatabaseError): number | undefined => ("code" in reason ? reason.code : undefined)

/** Whether the user lacks a privilege. Atlas's shared tiers say so with a code of their own. */
export const isForbidden = (error: DatabaseError): boolean => [FORBIDDEN, ATLAS_ERROR].includes(codeOf(error) ?? 0)

/** Whether the client talks to a sharded cluster. */
export const isBehindMongos = (target: Target): Effect.Effect<boolean, DatabaseError> =>
  tryCommand(target, async () => (await command(target, { hello: 1 })).msg === "isdbgrid")

export interface CollectionOptions {
  readonly collation?: CollationOptions
  readonly validator?: Document
  readonly validationLevel?: string
  readonly validationAction?: string
  readonly timeseries?: {
    readonly timeField: string
    readonly metaField?: string
    readonly granularity?: "seconds" | "minutes" | "hours"
    /** In place of a granularity, where another program has chosen the span of the buckets. */
    readonly bucketRoundingSeconds?: number
  }
  readonly expireAfterSeconds?: number
  readonly capped?: boolean
  readonly size?: number
  readonly max?: number
}

export interface ListedOptions extends CollectionOptions {
  readonly isView: boolean
  readonly isTimeSeries: boolean
  /** The user may not read the options. Only the collation is known, and any other may be set. */
  readonly concealed?: true
}

const listCollection = (target: Target, how: Document): Effect.Effect<Document | undefined, DatabaseError> =>
  tryCommand(target, async () => {
    const filter = { name: target.layout.collection }
    return (await command(target, { listCollections: 1, filter, ...how })).cursor.firstBatch[0]
  })

const typeOf = ({ type }: Document): Pick<ListedOptions, "isView" | "isTimeSeries"> => ({
  isView: type === "view",
  isTimeSeries: type === "timeseries"
})

/** A view has its plan in the first stage, and mongos has one for each shard. */
const plannedCollation = (explained: Document): CollationOptions | undefined => {
  const planner = (explained.stages?.[0]?.$cursor ?? explained).queryPlanner
  const [shard] = Object.values<Document>(explained.shards ?? {})
  return shard ? plannedCollation(shard) : (planner?.winningPlan?.shards?.[0] ?? planner)?.collation
}

const explainedCollation = (target: Target): Effect.Effect<CollationOptions | undefined, DatabaseError> =>
  tryCommand(target, async () =>
    plannedCollation(await command(target, { explain: { find: target.layout.collection }, verbosity: "queryPlanner" }))
  )

/** The index on the id, which a time series lacks, always has the default collation. So does a query that names none. */
const inferCollation = (target: Target, found: Document): Effect.Effect<CollationOptions | undefined, DatabaseError> =>
  (typeOf(found).isTimeSeries
    ? explainedCollation(target)
    : Effect.map(listIndexes(target), (indexes) => indexes.find(({ key }) => isIdIndex(key))?.collation)
  ).pipe(
    Effect.catchIf(
      (error) => isForbidden(error) || codeOf(error) === NOT_ON_A_VIEW,
      () => explainedCollation(target)
    ),
    Effect.map((collation) => (collation?.locale === "simple" ? undefined : collation))
  )

/** What a role on this collection alone can find out. It may list the collection's name, and not its options. */
const concealedOptions: (target: Target) => Effect.Effect<ListedOptions | undefined, DatabaseError> = Effect.fnUntraced(
  function* (target) {
    const found = yield* listCollection(target, { nameOnly: true, authorizedCollections: true })
    if (found === undefined) return undefined
    const collation = yield* inferCollation(target, found)
    return { ...typeOf(found), concealed: true as const, ...(collation && { collation }) }
  }
)

/** The options of the collection; `undefined` if there is no such collection. */
export const collectionOptions = (target: Target): Effect.Effect<ListedOptions | undefined, DatabaseError> =>
  listCollection(target, {}).pipe(
    Effect.map((found): ListedOptions | undefined => found && { ...found.options, ...typeOf(found) }),
    Effect.catchIf(isForbidden, () => concealedOptions(target))
  )

const expiryFault = (error: DatabaseError, { expireAfterSeconds }: Document): DatabaseError =>
  typeof expireAfterSeconds === "number" && codeOf(error) === INVALID_OPTIONS
    ? databaseError(
        "Misconfigured",
        "The server does not accept expireAfterSeconds. It must be less than the time since 1970",
        error.collection
      )
    : error

/**
 * Creates the collection unless it exists, and says whether it is then known to have these options. From 7.0 on the
 * server accepts a repeat with the same options; before that it refuses any.
 */
export const createCollection = (target: Target, options: CollectionOptions): Effect.Effect<boolean, DatabaseError> =>
  tryCommand(target, () =>
    target.db
      .createCollection(target.layout.collection, options)
      .then(() => true, recoverFromCode(ALREADY_EXISTS, false))
  ).pipe(
    Effect.mapError((error) => expiryFault(error, options)),
    Effect.mapError((error) =>
      options.collation && BAD_OPTION.includes(codeOf(error) ?? 0)
        ? databaseError(
            "Misconfigured",
            `The server does not accept the default collation${options.validator ? ", or the validator" : ""}. Check its locale and options`,
            error.collection
          )
        : error
    )
  )

const NOT_ACCEPTED =
  "the server does not accept its keys or options, or the collection has 64 indexes. Check its collation and language"

const ON_SHARDS = ". If the collection is sharded, a unique index must begin with the shard key"

// mongos lists the reply of each shard under `raw`, and gives the code of the first that failed as its own.
const indexBuildFailures: ReadonlyMap<unknown, string> = new Map([
  [DUPLICATE_KEY, "stored documents share a value that it must keep unique. `mongo-repo migrate` lists them"],
  [85, "the collection has an index on the same keys with other options. Run `mongo-repo migrate`"],
  [86, "the collection has another index of that name. Run `mongo-repo migrate`"],
  [171, "a stored document has arrays under two of its keys"],
  // From 9.0 on it is 510.
  ...[16755, 510].map((code): [number, string] => [code, "a stored value is not valid GeoJSON"]),
  [16766, "a stored value is an array, which cannot be hashed"],
  [17261, "the language field of a stored document is not text"],
  [17262, "the language field of a stored document names a language that the server does not know"],
  ...[...BAD_OPTION, CANNOT_CREATE_INDEX, 197].map((code): [number, string] => [code, NOT_ACCEPTED])
])

/**
 * Builds an index with the raw command, because the driver's `createIndex` drops options that it does not know and
 * reorders integer-like keys.
 */
export const createIndex = (target: Target, index: StoredIndex): Effect.Effect<unknown, DatabaseError> =>
  Effect.mapError(
    tryCommand(target, () => command(target, { createIndexes: target.layout.collection, indexes: [index] })),
    (error) => {
      const code = codeOf(error)
      const obstacle = indexBuildFailures.get(code)
      if (obstacle === undefined || code === undefined || error.reason._tag === "Unsupported") return error
      const sharded = index.unique && code === CANNOT_CREATE_INDEX ? ON_SHARDS : ""
      const message = `The index "${index.name}" cannot be built: ${obstacle}${sharded}`
      return new DatabaseError({
        collection: target.layout.collection,
        reason: { _tag: obstacle === NOT_ACCEPTED ? "Misconfigured" : "OutOfStep", message, code }
      })
    }
  )

/** Succeeds if the index is gone already. */
export const dropIndex = (target: Target, name: string): Effect.Effect<unknown, DatabaseError> =>
  tryCommand(target, () =>
    command(target, { dropIndexes: target.layout.collection, index: name }).catch(
      recoverFromCode(NO_SUCH_INDEX, undefined)
    )
  )

/** Sends `collMod`, which changes a validator, the settings of a kind of collection, or those of an index. */
export const modify = (target: Target, changes: Document): Effect.Effect<unknown, DatabaseError> =>
  Effect.mapError(
    tryCommand(target, () => command(target, { collMod: target.layout.collection, ...changes })),
    (error) => expiryFault(error, changes)
  )

export const outOfStep = (target: Target, message: string): DatabaseError =>
  databaseError("OutOfStep", message, target.layout.collection)
