// The kind of collection that a model declares, a time series or a capped one, checked and with its fields resolved.

import { isPathKey, isPlain } from "../bson/values.ts"
import type { Document, Field, Node } from "./nodes.ts"
import type { ShardKey } from "./shardKey.ts"

/** From the finest to the coarsest. */
export const GRANULARITIES = ["seconds", "minutes", "hours"] as const

export interface TimeSeries {
  readonly time: Field
  readonly meta: Field | undefined
  readonly granularity: (typeof GRANULARITIES)[number] | undefined
  readonly expireAfterSeconds: number | undefined
}

export interface Capped {
  readonly size: number
  readonly max: number | undefined
}

/** The server lists this as the `max` of a capped collection whose limit has been taken away. */
export const NO_MAX: number = 2 ** 31 - 1

/** Whether a stored path is the meta field, which is stored as `meta`, or lies inside it. */
export const isInMeta = (meta: string | undefined, path: string): boolean =>
  meta !== undefined && (path === meta || path.startsWith(`${meta}.`))

/** At most one of the two is set. */
export interface CollectionKind {
  readonly timeseries: TimeSeries | undefined
  readonly capped: Capped | undefined
}

/** The parts of a layout that a kind must agree with. */
interface Rest {
  readonly documents: ReadonlyArray<Document>
  readonly deleted: Field | undefined
  readonly shardKey: ShardKey | undefined
}

export interface KindOptions {
  readonly timeseries?: unknown
  readonly capped?: unknown
  readonly validator?: boolean | undefined
}

const wholeNumber = (name: string, value: unknown, min: number, max: number): number => {
  if (typeof value === "number" && Number.isInteger(value) && value >= min && value <= max) return value
  throw new Error(`"${name}" is a whole number from ${min} to ${max.toLocaleString("en")}`)
}

/** The top-level field that an option names, as each variant declares it. */
const fieldsNamed = ({ documents }: Rest, option: string, name: unknown): readonly [Field, ...ReadonlyArray<Field>] => {
  const found = documents.flatMap(({ fields }) => fields.filter((field) => field.name === name && !field.marks.inline))
  const [first, ...others] = found
  if (first === undefined) throw new Error(`"${option}" names a top-level field of the schema, by its program name`)
  if (found.length < documents.length || others.some(({ stored }) => stored !== first.stored))
    throw new Error(`Every variant needs the ${option} "${first.name}", stored under one name`)
  if (first.marks.role === "id") throw new Error(`The id cannot be the ${option}`)
  if (!isPathKey(first.stored)) throw new Error(`The stored name of "${first.name}" cannot have a dot or begin with $`)
  return [first, ...others]
}

const isAlwaysDate = (node: Node): boolean => {
  if (node.kind === "converted") return isAlwaysDate(node.inner)
  if (node.kind === "fallback") return node.omit === "never" && isAlwaysDate(node.inner)
  if (node.kind === "lazy") return isAlwaysDate(node.node())
  return node.kind === "scalar" && node.form.types[0] === "date"
}

const checkShardKey = ({ shardKey }: Rest, { time, meta }: Pick<TimeSeries, "time" | "meta">): void => {
  const parts = [...(shardKey ?? [])]
  const fits = ([path, kind]: (typeof parts)[number], at: number): boolean =>
    isInMeta(meta?.stored, path) || (path === time.stored && kind === 1 && at === parts.length - 1)
  if (!parts.every(fits))
    throw new Error("The shard key of a time series has paths in the metaField, and may end with the timeField as 1")
}

const timeSeriesOf = (layout: Rest, { timeseries: given, validator }: KindOptions): TimeSeries => {
  if (!isPlain(given)) throw new Error('"timeseries" is like { timeField: "at", metaField: "sensor" }')
  const times = fieldsNamed(layout, "timeField", given.timeField)
  const [time] = times
  if (!times.every(({ node }) => isAlwaysDate(node)))
    throw new Error(`The timeField "${time.name}" must be stored as a date, and cannot be optional or null`)
  const [meta] = given.metaField === undefined ? [] : fieldsNamed(layout, "metaField", given.metaField)
  if (meta?.name === time.name) throw new Error("The metaField cannot be the timeField")
  if (meta && meta.marks.role !== undefined && meta.marks.role !== "tenant")
    throw new Error(`The metaField cannot be "${meta.name}", which the repository sets`)
  const granularity = GRANULARITIES.find((each) => each === given.granularity)
  if (granularity !== given.granularity) throw new Error('"granularity" is "seconds", "minutes" or "hours"')
  if (validator) throw new Error("MongoDB gives a time series no validator. Leave that option out")
  if (layout.deleted)
    throw new Error(`A time series cannot have soft delete, because no write can change "${layout.deleted.name}" in it`)
  checkShardKey(layout, { time, meta })
  const expiry = given.expireAfterSeconds
  const expireAfterSeconds = expiry === undefined ? expiry : wholeNumber("expireAfterSeconds", expiry, 0, 2 ** 31 - 1)
  return { time, meta, granularity, expireAfterSeconds }
}

const cappedOf = ({ shardKey }: Rest, given: unknown): Capped => {
  if (!isPlain(given)) throw new Error('"capped" is like { size: 1_000_000, max: 5000 }, with the size in bytes')
  if (shardKey) throw new Error("A capped collection cannot be sharded. Leave out the shardKey")
  return {
    size: wholeNumber("size", given.size, 1, 2 ** 50),
    max: given.max === undefined ? undefined : wholeNumber("max", given.max, 1, NO_MAX - 1)
  }
}

/** Throws an `Error` that says why if the server would make no such collection, or the model could not work on it. */
export const kindOf = (layout: Rest, options: KindOptions): CollectionKind => {
  if (options.timeseries !== undefined && options.capped !== undefined)
    throw new Error("A collection is a time series or capped, and cannot be both")
  return {
    timeseries: options.timeseries === undefined ? undefined : timeSeriesOf(layout, options),
    capped: options.capped === undefined ? undefined : cappedOf(layout, options.capped)
  }
}
