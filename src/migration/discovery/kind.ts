// Declares that a discovered collection is a time series or capped.

import type { CollectionOptions } from "../../database/commands/catalog.ts"
import { NO_MAX } from "../../model/plan/collectionKind.ts"
import { object } from "./code.ts"
import { fieldName, quote, reserveName } from "./names.ts"
import { opaque, type Property, propertiesOf, type Shape, type Struct, type Tagged } from "./shape.ts"

type Root = Struct | Tagged

const DATE = "Schema.DateTimeUtc"

/** A model needs the meta field in every variant, so it becomes optional in those whose measurements lack it. */
const withMetaInEveryCase = (root: Tagged, meta: Property): Tagged => ({
  ...root,
  cases: root.cases.map((each) =>
    each.properties.some(({ stored }) => stored === meta.stored)
      ? each
      : { ...each, properties: [...each.properties, { ...meta, optional: true }] }
  )
})

/** The shape with the time field and the meta field of a time series in it, also where no document has shown them. */
export const withSeriesFields = (root: Root, { timeseries }: CollectionOptions): Root => {
  if (timeseries === undefined) return root
  if (root.kind === "tagged") {
    const meta = root.cases.flatMap((each) => each.properties).find(({ stored }) => stored === timeseries.metaField)
    if (meta) return withMetaInEveryCase(root, meta)
  }
  const declared = [...propertiesOf(root), ...(root.kind === "tagged" ? [root] : [])]
  const taken = new Set(declared.map(({ name }) => name))
  const unseen = (stored: string | undefined, shape: Shape, optional: boolean): ReadonlyArray<Property> =>
    stored === undefined || declared.some((each) => each.stored === stored)
      ? []
      : [{ name: reserveName(taken, fieldName(stored)), stored, shape, optional }]
  const properties = [
    ...root.properties,
    ...unseen(timeseries.timeField, { kind: "scalar", code: DATE, kinds: ["date"], ids: [] }, false),
    ...unseen(timeseries.metaField, opaque("No measurement has this field", "nothing"), true)
  ]
  return { ...root, properties }
}

const UNDECLARED = "The collection is a time series, and its timeField or metaField is not one that a model can declare"

/** The option of `Model.make` as code, or else a note if there should be one. */
export const declareKind = (
  root: Root,
  { timeseries, expireAfterSeconds, capped, size, max }: CollectionOptions
): { readonly code?: string; readonly note?: string } => {
  if (capped) {
    const limit = max === undefined || [0, NO_MAX].includes(Number(max)) ? undefined : String(max)
    return {
      code: `capped: ${object([
        ["size", String(size)],
        ["max", limit]
      ])}`
    }
  }
  if (timeseries === undefined) return {}
  const { timeField, metaField, granularity, bucketRoundingSeconds } = timeseries
  const [time, meta] = [timeField, metaField].map((key) => propertiesOf(root).find(({ stored }) => stored === key))
  const isTime = time?.shape.kind === "scalar" && time.shape.code === DATE && !time.optional && time.role !== "id"
  const metaName = root.kind === "tagged" && root.stored === metaField ? root.name : meta?.role ? undefined : meta?.name
  if (!isTime || (metaField !== undefined && metaName === undefined)) return { note: UNDECLARED }
  const code = object([
    ["timeField", quote(time.name)],
    ["metaField", metaName && quote(metaName)],
    ["granularity", granularity && quote(granularity)],
    ["expireAfterSeconds", expireAfterSeconds === undefined ? undefined : String(expireAfterSeconds)]
  ])
  return {
    code: `timeseries: ${code}`,
    ...(bucketRoundingSeconds !== undefined && { note: "The buckets have a custom span, which a model cannot declare" })
  }
}
