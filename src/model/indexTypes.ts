import type { CollationOptions } from "mongodb"
import type { PathOf } from "./types.ts"

/** The declaration of an index, for the option `indexes` of `Model.make`. */
export interface Index<S = never> {
  /**
   * The indexed paths in order, by the model's names, like `{ status: 1, createdAt: -1 }`. One that ends in `$**` is a
   * wildcard.
   */
  readonly keys: {
    readonly [P in [S] extends [never] ? string : PathOf<S> | "$**" | `${PathOf<S>}.$**`]?:
      | 1
      | -1
      | "text"
      | "2dsphere"
      | "hashed"
  }
  /** The name of the index. By default it is made from the stored paths, like `email_1`. */
  readonly name?: string | undefined
  /**
   * Makes a write that repeats a key fail with `Conflict` (`Duplicate`). Soft-deleted documents do not count, and each
   * tenant has its own keys.
   */
  readonly unique?: boolean | undefined
  /** Leaves out the documents that have none of its keys. A stored null counts as a key. */
  readonly sparse?: boolean | undefined
  /** Makes it a partial index of the documents that match this filter, like `partialFilterExpression`. */
  readonly where?: object | undefined
  /** Makes it a TTL index: the server deletes a document this long after the date in the index's one key. */
  readonly expireAfterSeconds?: number | undefined
  /** How the index compares text. Only a query with the same collation can use it for text. */
  readonly collation?: CollationOptions | undefined
  /** Hides the index from queries, while the server keeps it up to date. */
  readonly hidden?: boolean | undefined
  /** For a text index: the weight of each of its paths, 1 unless set. */
  readonly weights?: { readonly [P in [S] extends [never] ? string : PathOf<S>]?: number } | undefined
  /** For a text index: the language of its words, English unless set. */
  readonly language?: string | undefined
  /** For a text index: a top-level field that names the language of each document. Without it, no field does. */
  readonly languageField?: ([S] extends [never] ? string : PathOf<S>) | undefined
}

/** The program path that a key of an index names; empty for a wildcard over the whole document. */
export const indexedPath = (key: string): string => key.replace(/(^|\.)\$\*\*$/, "")
