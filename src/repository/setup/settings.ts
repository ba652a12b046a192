import { Context } from "effect"

/** How repositories behave. */
export interface Settings {
  /** What a repository's layer does about declared indexes that are missing: "create" (the default), "verify" or "ignore". */
  readonly indexes: "create" | "verify" | "ignore"
  /** The size of a page without a `limit`: 20. */
  readonly pageSize: number
  /** A larger `limit` of a page is lowered to this: 1,000. */
  readonly maxPageSize: number
  /** How often a write that must read first tries before it fails with `Contention`: 100. */
  readonly attempts: number
  /** Whether concurrent calls of `findById`, and of `create`, share a command: true. */
  readonly batching?: boolean
}

export const CurrentSettings: Context.Reference<Settings> = Context.Reference<Settings>("effect-mongo-repo/Settings", {
  defaultValue: () => ({ indexes: "create", pageSize: 20, maxPageSize: 1000, attempts: 100, batching: true })
})
