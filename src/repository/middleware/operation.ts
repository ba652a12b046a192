// The types that middleware and hooks are written against.

import type { Effect } from "effect"
import type { DatabaseError, RepositoryError } from "../../Errors.ts"
import type { Model } from "../../model/definition.ts"

/** The methods that read. */
export type ReadName =
  | "findById"
  | "findOne"
  | "find"
  | "stream"
  | "page"
  | "count"
  | "exists"
  | "distinct"
  | "explain"
  | "aggregate"
  | "lookup"
  | "watch"

/** The methods that write. */
export type WriteName =
  | "create"
  | "createMany"
  | "update"
  | "updateOne"
  | "updateMany"
  | "upsert"
  | "save"
  | "saveMany"
  | "modify"
  | "bulk"
  | "delete"
  | "deleteOne"
  | "deleteMany"
  | "restore"
  | "purge"
  | "withCollection"

/** How the server carries out a query. */
export interface Explanation {
  /** The names of the indexes that it uses. */
  readonly indexes: ReadonlyArray<string>
  readonly scansCollection: boolean
  readonly sortsInMemory: boolean
  readonly keysExamined: number
  readonly documentsExamined: number
  /** The server's whole answer. It quotes the filter's values. */
  readonly raw: Readonly<Record<string, unknown>>
}

/**
 * Effects that run for each document. `A` is the model's value, and `Data` a value or a spread of one. A failure that
 * the calling method does not list, such as a `NotFound` in `beforeCreate`, reaches its caller as `Rejected`.
 */
export interface HookSet<in A, out Data, out R = never> {
  /** Gives the value to store, which is validated afterwards. */
  readonly beforeCreate?: (value: A) => Effect.Effect<Data, RepositoryError, R>
  readonly afterCreate?: (value: A) => Effect.Effect<unknown, RepositoryError, R>
  /** Gives the value to store. The write happens only if the document is still `previous`; if not, the hook runs again. */
  readonly beforeUpdate?: (next: A, previous: A) => Effect.Effect<Data, RepositoryError, R>
  readonly afterUpdate?: (next: A, previous: A) => Effect.Effect<unknown, RepositoryError, R>
  readonly beforeDelete?: (value: A) => Effect.Effect<unknown, RepositoryError, R>
  readonly afterDelete?: (value: A) => Effect.Effect<unknown, RepositoryError, R>
  /** Observes or refuses each value that a read finds. It gets a copy, so it cannot change what the caller gets. */
  readonly afterFind?: (value: A) => Effect.Effect<unknown, RepositoryError, R>
}

export type Fields = Readonly<Record<string, unknown>>

/** One call of a repository method, as middleware sees it. Its parts are the caller's, and are not checked yet. */
export interface Operation {
  /** The method. A pipeline's lookup, graphLookup or union on this repository is "lookup". More names may come. */
  readonly name: ReadName | WriteName
  readonly kind: "read" | "write"
  readonly collection: string
  readonly model: Model
  /**
   * Uses the model's field names; `{ id }` for a call by id. A changed filter is combined with the old one, so it can
   * only narrow.
   */
  readonly filter: object
  /** The inputs of creates and upserts, and the values of saves, in order. Middleware can change them, but not their number. */
  readonly values: ReadonlyArray<Fields>
  /** The patches of updates and upserts, likewise. */
  readonly patches: ReadonlyArray<object>
  /** Middleware can add to these. */
  readonly hooks: ReadonlyArray<HookSet<Fields, object>>
  /** If set, the server is first asked how it would run the operation's query, and this can refuse the answer. */
  readonly checkPlan?:
    | ((plan: Pick<Explanation, "indexes" | "scansCollection" | "sortsInMemory">) => Effect.Effect<void, DatabaseError>)
    | undefined
}

/**
 * Wraps every operation, and calls `next` to go on. It can fail with `DatabaseError`, which every method lists, and with
 * `Failure` if it is declared on the repository.
 */
export type Middleware<R = never, Failure = never> = <A, E>(
  operation: Operation,
  next: (operation: Operation) => Effect.Effect<A, E>
) => Effect.Effect<A, E | DatabaseError | Failure, R>
