// The operations that a model's kind of collection rules out. They are refused before anything is sent, so that an open
// transaction stays usable.

import { NO_CAPPED_TRANSACTION, NO_SERIES_CHANGES, NO_SERIES_TRANSACTION } from "../database/errors/kindErrors.ts"
import type { Layout } from "../model/plan/layout.ts"
import type { Operation } from "./middleware/operation.ts"

/** The writes that need no reply, and that an append-only model takes. */
export const APPEND_ONLY_WRITES: ReadonlyArray<Operation["name"]> = ["create", "createMany", "withCollection"]

const SERIES_WRITES: ReadonlyArray<Operation["name"]> = [
  ...APPEND_ONLY_WRITES,
  "updateMany",
  "delete",
  "deleteOne",
  "deleteMany",
  "bulk"
]

export const NO_SINGLE_UPDATE =
  "A time series cannot change a single measurement. Create a new one, or change the metaField with updateMany"

export const NO_SERIES_SEARCH = "A time series has no text search. Use Where.contains"

/** Why the collection does not take the operation, if it does not. */
export const whyUnsupported = (
  { appendOnly, timeseries, capped }: Layout,
  { name, kind }: Operation,
  inTransaction: boolean
): string | undefined => {
  if (kind === "read") return timeseries && name === "watch" ? NO_SERIES_CHANGES : undefined
  if (appendOnly && !APPEND_ONLY_WRITES.includes(name))
    return "The model is append-only: it takes create and createMany, and no other write"
  if (timeseries && !SERIES_WRITES.includes(name)) return NO_SINGLE_UPDATE
  // `withCollection` may only read.
  if (!inTransaction || name === "withCollection") return undefined
  return timeseries ? NO_SERIES_TRANSACTION : capped ? NO_CAPPED_TRANSACTION : undefined
}
