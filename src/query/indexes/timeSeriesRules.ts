// The indexes that a time series cannot have. It stores measurements in buckets, and indexes the buckets.

import type { Doc } from "../../model/bson/values.ts"
import { isInMeta, type TimeSeries } from "../../model/plan/collectionKind.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { programPath } from "../../model/plan/paths.ts"
import { testedPaths } from "../predicate/testedPaths.ts"
import { holdsArray } from "./rules.ts"

/** An index in stored names. */
interface Index {
  readonly key: ReadonlyMap<string, unknown>
  readonly unique?: boolean
  readonly sparse?: boolean
  readonly expireAfterSeconds?: number
  readonly partialFilterExpression?: Doc
}

const measurementFault = (layout: Layout, index: Index, path: string, kind: unknown): string | undefined => {
  if (index.sparse || kind === "hashed" || path.endsWith("$**"))
    return "In a time series, only the metaField can have a sparse, hashed or wildcard index"
  // The server would build it, and then refuse each measurement that has an array there.
  return kind !== "2dsphere" && holdsArray(layout, programPath(layout.root, path))
    ? "In a time series, an index can cover an array only in the metaField"
    : undefined
}

/** Why the time series cannot have the index, if it cannot. */
export const timeSeriesFault = (layout: Layout, { time, meta }: TimeSeries, index: Index): string | undefined => {
  if (index.unique) return "A time series has no unique index"
  if ([...index.key.values()].includes("text")) return "A time series has no text index"
  const inMeta = (path: string): boolean => isInMeta(meta?.stored, path)
  if (index.expireAfterSeconds !== undefined) {
    const tested = testedPaths(index.partialFilterExpression ?? {})
    if (!index.key.has(time.stored) || tested.length === 0 || !tested.every(inMeta))
      return "A TTL index of a time series is on its timeField, with a where on its metaField. To expire all measurements, set expireAfterSeconds in the option timeseries"
  }
  return [...index.key]
    .map(([path, kind]) => (inMeta(path) ? undefined : measurementFault(layout, index, path, kind)))
    .find((fault) => fault !== undefined)
}
