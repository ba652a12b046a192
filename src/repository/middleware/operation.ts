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

/** A summary of the server's query plan, as `explain` gives it. */
export interface Explanation {
  /** The names of the indexes that it uses. */
  readonly indexes: ReadonlyArray<string>
  /** Whether it scans the collection (`COLLSCAN`), because no index serves the filter. */
  readonly scansCollection: boolean
  /** Whether it sorts in memory, because no index serves the sort. */
  readonly sortsInMemory: boolean
  /** How many index entries it read. */
  readonly keysExamined: number
  /** How many documents it read. */
  readonly documentsExamined: number
  /** The server's whole answer. It quotes the filter's values. */
  readonly raw: Readonly<Record<string, unknown>>
}

/**
 * Effects that run for each document. `A` is the model's value, and `Data` a value or a spread of one. A failure that
 * the calling method does not list, such as a `NotFound` in `beforeCreate`, reaches its caller as `Rejected`.
 */
export interface HookSet<in A, out Data, out R = never> {
  /** Runs before a document is inserted, and gives the value to store, which is validated afterwards. */
  readonly beforeCreate?: (value: A) => Effect.Effect<Data, RepositoryError, R>
  /** Runs after a document is inserted. Outside a transaction, the document stays even if the hook fails. */
  readonly afterCreate?: (value: A) => Effect.Effect<unknown, RepositoryError, R>
  /**
   * Runs before a document is changed, and gives the value to store. If another write changes the document first, the
   * hook runs again, so keep side effects out of it.
   */
  readonly beforeUpdate?: (next: A, previous: A) => Effect.Effect<Data, RepositoryError, R>
  /** Runs after a document is changed. Outside a transaction, the change stays even if the hook fails. */
  readonly afterUpdate?: (next: A, previous: A) => Effect.Effect<unknown, RepositoryError, R>
  /** Runs before a document is deleted, soft-deleted or purged. If it fails, the document stays. */
  readonly beforeDelete?: (value: A) => Effect.Effect<unknown, RepositoryError, R>
  /**
   * Runs after a document is deleted, soft-deleted or purged. Outside a transaction, its failure does not undo that.
   */
  readonly afterDelete?: (value: A) => Effect.Effect<unknown, RepositoryError, R>
  /** Observes or refuses each value that a read finds. It gets a copy, so it cannot change what the caller gets. */
  readonly afterFind?: (value: A) => Effect.Effect<unknown, RepositoryError, R>
}

export type Fields = Readonly<Record<string, unknown>>

/** One call of a repository method, as middleware sees it. Its parts are the caller's, and are not checked yet. */
export interface Operation {
  /** The method. A pipeline's lookup, graphLookup or union on this repository is "lookup". More names may come. */
  readonly name: ReadName | WriteName
  /** Whether the method reads or writes. `withCollection` counts as a write. */
  readonly kind: "read" | "write"
  /** The name of the collection. */
  readonly collection: string
  /** The model of the repository. */
  readonly model: Model
  /**
   * The filter, by the model's field names. It is `{ id }` for a call by id. A changed filter is combined with the old
   * one, so middleware can only narrow it.
   */
  readonly filter: object
  /** The inputs of creates and upserts, and the values of saves, in order. Middleware can change them, but not their number. */
  readonly values: ReadonlyArray<Fields>
  /** The patches of updates and upserts, in order. Middleware can change them, but not their number. */
  readonly patches: ReadonlyArray<object>
  /** The hooks that will run for each document. Middleware can add to them. */
  readonly hooks: ReadonlyArray<HookSet<Fields, object>>
  /** If this is set, the server is first asked for the plan of the operation's query. Fail here to refuse that plan. */
  readonly checkPlan?:
    | ((plan: Pick<Explanation, "indexes" | "scansCollection" | "sortsInMemory">) => Effect.Effect<void, DatabaseError>)
    | undefined
}

/**
 * A function that wraps every call of a repository, and calls `next` to go on. It can fail with `DatabaseError`, which
 * every method lists, and with `Failure` if it is declared with `Middleware.Service`.
 */
export type Middleware<R = never, Failure = never> = <A, E>(
  operation: Operation,
  next: (operation: Operation) => Effect.Effect<A, E>
) => Effect.Effect<A, E | DatabaseError | Failure, R>
