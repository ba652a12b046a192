import { Effect } from "effect"
import type { CollationOptions, Document } from "mongodb"
import { DatabaseError, databaseError } from "../Errors.ts"
import { parse } from "../model/documents.ts"
import { parseExact } from "../model/exact.ts"
import type { StoredIndex } from "../query/indexes.ts"
import { asDriverError, toDatabaseError } from "./driverErrors.ts"
import type { Target } from "./target.ts"

// What the server knows about a collection. None of this joins a transaction, where the server refuses it.

const NO_SUCH_COLLECTION = 26
const ALREADY_EXISTS = 48

const attempt = <A>(target: Target, call: () => Promise<A>): Effect.Effect<A, DatabaseError> =>
  Effect.tryPromise({ try: call, catch: (thrown) => toDatabaseError(thrown, target.layout.collection) })

const unless =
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

export const listIndexes = (target: Target): Effect.Effect<ReadonlyArray<StoredIndex>, DatabaseError> =>
  attempt(target, async () =>
    (await target.transactional.listIndexes({ raw: true }).toArray().catch(unless(NO_SUCH_COLLECTION, []))).map(toIndex)
  )

export interface CollectionOptions {
  readonly collation?: CollationOptions
  readonly validator?: Document
}

/** The options of the collection; `undefined` if there is no such collection. */
export const collectionOptions = (target: Target): Effect.Effect<CollectionOptions | undefined, DatabaseError> =>
  attempt(target, async () => {
    const [found] = await target.db
      .listCollections({ name: target.layout.collection }, { nameOnly: false, raw: false })
      .toArray()
    return found && (found.options ?? {})
  })

export const createCollection = (target: Target, options: CollectionOptions): Effect.Effect<unknown, DatabaseError> =>
  attempt(target, () =>
    target.db.createCollection(target.layout.collection, options).catch(unless(ALREADY_EXISTS, undefined))
  )

const obstacles: ReadonlyMap<unknown, string> = new Map([
  [11000, "stored documents share a value that it must keep unique. `mongo-repo migrate` lists them"],
  [85, "the collection has an index on the same keys with other options. Run `mongo-repo migrate`"],
  [86, "the collection has another index of that name. Run `mongo-repo migrate`"],
  [
    67,
    "the server does not accept its keys or options. A partial index takes only equalities, ranges, Where.in and Where.exists()"
  ]
])

/** The driver's own helper drops options that it does not know, and moves integer-like keys. */
export const createIndex = (target: Target, index: StoredIndex): Effect.Effect<unknown, DatabaseError> =>
  Effect.mapError(
    attempt(target, () => target.db.command({ createIndexes: target.layout.collection, indexes: [index] })),
    (error) => {
      const code = "code" in error.reason ? error.reason.code : undefined
      const obstacle = obstacles.get(code)
      if (obstacle === undefined || code === undefined) return error
      const message = `The index "${index.name}" cannot be built: ${obstacle}`
      return new DatabaseError({
        collection: target.layout.collection,
        reason: { _tag: code === 67 ? "Misconfigured" : "OutOfStep", message, code }
      })
    }
  )

export const outOfStep = (target: Target, message: string): DatabaseError =>
  databaseError("OutOfStep", message, target.layout.collection)
