// Compares the kind of collection that a model declares with the collection that the server has.

import type { CollectionOptions, ListedOptions } from "../../database/commands/catalog.ts"
import type { Doc } from "../../model/bson/values.ts"
import { type Capped, GRANULARITIES, NO_MAX, type TimeSeries } from "../../model/plan/collectionKind.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { programPath } from "../../model/plan/paths.ts"

/** What `createCollection` takes for the model's kind; `undefined` if it declares none. */
export const kindOptions = ({ timeseries, capped }: Layout): CollectionOptions | undefined => {
  if (capped) return { capped: true, size: capped.size, ...(capped.max !== undefined && { max: capped.max }) }
  if (timeseries === undefined) return undefined
  const { time, meta, granularity, expireAfterSeconds } = timeseries
  return {
    timeseries: {
      timeField: time.stored,
      ...(meta && { metaField: meta.stored }),
      ...(granularity && { granularity })
    },
    ...(expireAfterSeconds !== undefined && { expireAfterSeconds })
  }
}

const spellFields = (time: string, meta: string | undefined): string =>
  `the timeField "${time}" and ${meta === undefined ? "no metaField" : `the metaField "${meta}"`}`

const listedKind = ({ isView, isTimeSeries, capped, concealed }: ListedOptions): string =>
  isView
    ? "a view"
    : isTimeSeries
      ? "a time series"
      : capped
        ? "capped"
        : concealed
          ? "no time series"
          : "an ordinary one"

const COPY = "Copy the documents to a new collection, or declare what this one is"

/** The seconds to which each granularity rounds the start of a bucket. No change can make them fewer. */
const ROUNDING = { seconds: 60, minutes: 3600, hours: 86_400 } as const

const isFiner = ({ granularity }: TimeSeries, listed: NonNullable<ListedOptions["timeseries"]>): boolean =>
  granularity !== undefined &&
  ROUNDING[granularity] < Number(listed.bucketRoundingSeconds ?? ROUNDING[listed.granularity ?? GRANULARITIES[0]])

/** Why the collection can never be of the model's kind, if that is so. A model that declares no kind accepts any. */
export const wrongKind = ({ timeseries, capped, root }: Layout, listed: ListedOptions): string | undefined => {
  const mayBeCapped = listed.capped || (listed.concealed && !listed.isView && !listed.isTimeSeries)
  if ((timeseries && !listed.isTimeSeries) || (capped && !mayBeCapped))
    return `The model declares a ${capped ? "capped collection" : "time series"}, and the collection is ${listedKind(listed)}. ${COPY}`
  if (timeseries === undefined || listed.timeseries === undefined) return undefined
  const { timeField, metaField } = listed.timeseries
  if (timeField === timeseries.time.stored && metaField === timeseries.meta?.stored) return undefined
  const found = spellFields(programPath(root, timeField), metaField && programPath(root, metaField))
  return `The time series has ${found}, which cannot be changed. ${COPY}`
}

/** A setting in which the collection differs from the model. */
export interface SettingChange {
  readonly summary: string
  readonly reason: string
  /** Set if the change deletes documents, and says which. */
  readonly loss?: string | undefined
  /** The fields of `collMod`; unset if the server cannot make the change. */
  readonly changes: Doc | undefined
}

const seriesChanges = (wanted: TimeSeries, { timeseries, expireAfterSeconds }: ListedOptions): Array<SettingChange> => {
  const found: Array<SettingChange> = []
  const { granularity, expireAfterSeconds: expiry } = wanted
  if (timeseries && granularity !== undefined && granularity !== timeseries.granularity) {
    const has = timeseries.granularity ? `the granularity ${timeseries.granularity}` : "buckets of a custom span"
    const reason = `The time series has ${has}, and the model declares ${granularity}`
    found.push({
      summary: `Change the granularity to ${granularity}`,
      ...(isFiner(wanted, timeseries)
        ? { reason: `${reason}. A granularity can only be made coarser`, changes: undefined }
        : { reason, changes: { timeseries: { granularity } } })
    })
  }
  const current = expireAfterSeconds === undefined ? undefined : Number(expireAfterSeconds)
  if (expiry !== current) {
    const shorter = (expiry ?? Number.POSITIVE_INFINITY) < (current ?? Number.POSITIVE_INFINITY)
    found.push({
      summary: expiry === undefined ? "Stop the expiry of measurements" : `Expire measurements after ${expiry} s`,
      reason: `The time series keeps measurements ${current === undefined ? "for good" : `for ${current} s`}`,
      loss: shorter ? "The server will delete the older ones" : undefined,
      changes: { expireAfterSeconds: expiry ?? "off" }
    })
  }
  return found
}

export const spellLimits = ({ size, max }: Capped): string =>
  `${size} bytes${max === undefined ? "" : ` and ${max} documents`}`

const cappedChanges = (wanted: Capped, listed: ListedOptions): Array<SettingChange> => {
  const [size, max] = [Number(listed.size), Number(listed.max ?? 0) || NO_MAX]
  const wantedMax = wanted.max ?? NO_MAX
  // MongoDB 6.0 rounds a size up to a multiple of 256.
  const sameSize = size === wanted.size || size === Math.ceil(wanted.size / 256) * 256
  if (sameSize && max === wantedMax) return []
  const smaller = (!sameSize && wanted.size < size) || wantedMax < max
  const has = spellLimits({ size, max: max === NO_MAX ? undefined : max })
  return [
    {
      summary: `Cap the collection at ${spellLimits(wanted)}`,
      reason: `It is capped at ${has}`,
      loss: smaller ? "The next insert will delete the oldest documents that do not fit" : undefined,
      changes: { cappedSize: wanted.size, cappedMax: wanted.max ?? 0 }
    }
  ]
}

/** For a collection of the model's kind. Each change is a command of its own, since MongoDB 8.3 takes no two together. */
export const settingChanges = ({ timeseries, capped }: Layout, listed: ListedOptions): ReadonlyArray<SettingChange> => {
  if (listed.concealed) return []
  return timeseries ? seriesChanges(timeseries, listed) : capped ? cappedChanges(capped, listed) : []
}
