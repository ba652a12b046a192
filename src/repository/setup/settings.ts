import { Context } from "effect"

/** The settings of repositories, which `Repository.layerSettings` changes. */
export interface Settings {
  /**
   * What a repository's layer does about a declared index that is missing: "create" it, which is the default and like
   * Mongoose's `autoIndex`; "verify", which fails with `DatabaseError` (`OutOfStep`); or "ignore" it.
   */
  readonly indexes: "create" | "verify" | "ignore"
  /** The size of a page without a `limit`. The default is 20. */
  readonly pageSize: number
  /** The largest size of a page; a larger `limit` is lowered to it. The default is 1,000. */
  readonly maxPageSize: number
  /**
   * How often an optimistic write, such as `modify`, is tried before it fails with `DatabaseError` (`Contention`). The
   * default is 100.
   */
  readonly attempts: number
  /** Whether concurrent calls of `findById`, and of `create`, are batched into one command. The default is true. */
  readonly batching?: boolean
}

export const CurrentSettings: Context.Reference<Settings> = Context.Reference<Settings>("effect-mongo-repo/Settings", {
  defaultValue: () => ({ indexes: "create", pageSize: 20, maxPageSize: 1000, attempts: 100, batching: true })
})
