import type { CollationOptions, ReadPreferenceLike } from "mongodb"
import type { PathOf } from "../../../model/types.ts"
import type { Sort } from "../../../query/sort.ts"
import type { OnUnreadable } from "../cursor/rows.ts"

/** The options of every read. */
export interface QueryOptions<S> {
  /** How long the server may work on it; then it fails with `Timeout`. */
  readonly maxTimeMS?: number | undefined
  readonly collation?: CollationOptions | undefined
  /** The index to use: its name, or its keys. */
  readonly hint?: string | { readonly [P in PathOf<S>]?: 1 | -1 | "text" | "2dsphere" | "hashed" } | undefined
  /** Ignored inside a transaction, which reads from the primary. */
  readonly readPreference?: ReadPreferenceLike | undefined
}

interface RowOptions<S, Chosen> extends QueryOptions<S> {
  readonly sort?: Sort<S> | undefined
  /** A list of paths, or a smaller schema. */
  readonly select?: Chosen
  readonly populate?: "Relations go in Spec.make(model, { populate }), or are loaded by Populate.many"
}

interface ManyOptions<S, Chosen> extends RowOptions<S, Chosen> {
  readonly limit?: number | undefined
  /** Leaves out the documents that the model refuses, and reports each here, instead of failing. */
  readonly onUnreadable?: OnUnreadable | undefined
}

/** The options of `findOne`. */
export interface FindOneOptions<S, Chosen = undefined> extends RowOptions<S, Chosen> {
  readonly skip?: number | undefined
  /** Fails with `Validation` if more than one document matches. */
  readonly single?: boolean | undefined
}

/** The options of `find` and `stream`. */
export interface FindOptions<S, Chosen = undefined> extends ManyOptions<S, Chosen> {
  readonly skip?: number | undefined
  /** How many documents to fetch at a time. A stream takes 1,000 unless this is set. */
  readonly batchSize?: number | undefined
}

/** The options of `page`. It takes at most one of `after`, `before` and `offset`. */
export interface PageOptions<S, Chosen = undefined> extends ManyOptions<S, Chosen> {
  readonly after?: string | undefined
  readonly before?: string | undefined
  readonly offset?: number | undefined
  /** Also counts the documents that match. */
  readonly total?: boolean | undefined
}
