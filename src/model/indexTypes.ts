import type { CollationOptions } from "mongodb"
import type { PathOf } from "./types.ts"

/** An index, by program paths. A path that ends in `$**` is a wildcard. */
export interface Index<S = never> {
  readonly keys: {
    readonly [P in [S] extends [never] ? string : PathOf<S> | "$**" | `${PathOf<S>}.$**`]?:
      | 1
      | -1
      | "text"
      | "2dsphere"
      | "hashed"
  }
  readonly name?: string | undefined
  /** On a model with soft delete, only live documents count; on one with a tenant, only those of one tenant. */
  readonly unique?: boolean | undefined
  /** Leaves out the documents that have none of its keys. A stored null counts as a key. */
  readonly sparse?: boolean | undefined
  /** Makes it a partial index: a filter, as `find` takes. */
  readonly where?: object | undefined
  /** Has the server delete a document this long after the date in the index's one key. */
  readonly expireAfterSeconds?: number | undefined
  readonly collation?: CollationOptions | undefined
  readonly hidden?: boolean | undefined
  /** For a text index: the weight of each of its paths, and the language of its words. */
  readonly weights?: { readonly [P in [S] extends [never] ? string : PathOf<S>]?: number } | undefined
  readonly language?: string | undefined
  /** For a text index: a top-level field that names the language of each document. Without it, no field does. */
  readonly languageField?: ([S] extends [never] ? string : PathOf<S>) | undefined
}

/** The program path that a key of an index names; empty for a wildcard over the whole document. */
export const indexedPath = (key: string): string => key.replace(/(^|\.)\$\*\*$/, "")
