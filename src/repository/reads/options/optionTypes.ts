import type { CollationOptions, ReadPreferenceLike } from "mongodb"
import type { PathOf } from "../../../model/types.ts"
import type { Sort } from "../../../query/sort.ts"
import type { OnUnreadable } from "../cursor/rows.ts"

/** The options of every read. */
export interface QueryOptions<S> {
  /** How long the server may work on a command, in milliseconds. Then it fails with `DatabaseError` (`Timeout`). */
  readonly maxTimeMS?: number | undefined
  /**
   * How text is compared and sorted, in place of the model's collation. `{ locale: "en", strength: 2 }` ignores case.
   * `contains`, `startsWith`, `endsWith` and `regex` take no notice of it.
   */
  readonly collation?: CollationOptions | undefined
  /** The index to use: its name, or its keys. */
  readonly hint?: string | { readonly [P in PathOf<S>]?: 1 | -1 | "text" | "2dsphere" | "hashed" } | undefined
  /**
   * Which member of the replica set answers, like "secondaryPreferred". A transaction always reads from the primary.
   */
  readonly readPreference?: ReadPreferenceLike | undefined
}

interface RowOptions<S, Chosen> extends QueryOptions<S> {
  /** The order: 1 is ascending and -1 descending, as in `{ createdAt: -1 }`. */
  readonly sort?: Sort<S> | undefined
  /**
   * A projection, which also narrows the result's type: a list of paths, like `["name", "address.city"]`, or a smaller
   * schema. A list always gives the id too.
   */
  readonly select?: Chosen
  /**
   * This is not an option. To load relations, pass `Spec.make(model, { populate })` as the filter, or use
   * `Populate.many`.
   */
  readonly populate?: "Relations go in Spec.make(model, { populate }), or are loaded by Populate.many"
}

interface ManyOptions<S, Chosen> extends RowOptions<S, Chosen> {
  /** The most documents to give. Unlike in MongoDB, 0 gives none. For `page` it is the page's size, by default 20. */
  readonly limit?: number | undefined
  /**
   * Is called with the error of each stored document that does not fit the model. The read then leaves that document
   * out instead of failing.
   */
  readonly onUnreadable?: OnUnreadable | undefined
}

/** The options of `findOne`. */
export interface FindOneOptions<S, Chosen = undefined> extends RowOptions<S, Chosen> {
  /** How many matches to leave out at the start. */
  readonly skip?: number | undefined
  /** Fails with `Validation` if more than one document matches. */
  readonly single?: boolean | undefined
}

/** The options of `find` and `stream`. */
export interface FindOptions<S, Chosen = undefined> extends ManyOptions<S, Chosen> {
  /** How many matches to leave out at the start. */
  readonly skip?: number | undefined
  /** How many documents to fetch at a time. A stream takes 1,000 unless this is set. */
  readonly batchSize?: number | undefined
}

/** The options of `page`. It takes at most one of `after`, `before` and `offset`. */
export interface PageOptions<S, Chosen = undefined> extends ManyOptions<S, Chosen> {
  /** The `next` of a page, to get the page that follows it. */
  readonly after?: string | undefined
  /** The `previous` of a page, to get the page before it. */
  readonly before?: string | undefined
  /** How many matches to leave out at the start, in place of a cursor. */
  readonly offset?: number | undefined
  /** Also counts all matches, with a second query, and gives the number as the page's `total`. */
  readonly total?: boolean | undefined
}
