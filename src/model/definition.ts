// The `Model` type and its options, and the validation of those options.

import { Predicate, Schema } from "effect"
import type { CollationOptions, ReadConcernLevel, ReadPreferenceLike, WriteConcernSettings } from "mongodb"
import { formatIssues } from "../Errors.ts"
import { isPlain } from "./bson/values.ts"
import { isPlainError } from "./builtins.ts"
import { planOf } from "./derive/derivePlan.ts"
import { type Index, indexedPath } from "./indexTypes.ts"
import { type Layout, layoutOf } from "./plan/layout.ts"
import { singleRoute } from "./plan/paths.ts"
import { isRefusal } from "./refusal.ts"
import type { FieldsOf, PathOf } from "./types.ts"

/** A step of `upgrades`: from a stored document to a stored document. An int64 is a `bigint` here. */
// biome-ignore lint/suspicious/noExplicitAny: a step reads fields that no schema describes any more
export type Upgrade = (stored: Record<string, any>) => Record<string, unknown>

/** The options of `Model.make`. */
export interface Options<S = never> {
  /** The name of the collection. It is used as it is, and not made plural as in Mongoose. */
  readonly collection: string
  /** The indexes of the collection. By default, the repository's layer creates those that are missing. */
  readonly indexes?: ReadonlyArray<Index<S>> | undefined
  /** The key that the collection is sharded by, like `{ region: 1, id: 1 }`. Writes carry it wherever it is known. */
  readonly shardKey?: { readonly [P in [S] extends [never] ? string : PathOf<S>]?: 1 | "hashed" } | undefined
  /**
   * Makes the collection a time series, which stores measurements compactly by their time and their source. It takes
   * creates, deletes and `updateMany` of the meta field. Other writes, and any in a transaction, are `Unsupported`.
   *
   * @example
   * const Reading = Schema.Struct({ id: Model.id(Bson.ObjectId), at: Schema.Date, sensor: Schema.String })
   * Model.make(Reading, { collection: "readings", timeseries: { timeField: "at", metaField: "sensor" } })
   */
  readonly timeseries?:
    | {
        /** The top-level field that holds the time of a measurement. It is required, and stored as a date. */
        readonly timeField: [S] extends [never] ? string : keyof FieldsOf<S> & string
        /** The top-level field that says where a measurement comes from. No other field can be updated. */
        readonly metaField?: ([S] extends [never] ? string : keyof FieldsOf<S> & string) | undefined
        /** The usual time between two measurements of one source. A new collection has "seconds" unless it is set. */
        readonly granularity?: "seconds" | "minutes" | "hours" | undefined
        /** Has the server delete measurements that are older than this. */
        readonly expireAfterSeconds?: number | undefined
      }
    | undefined
  /**
   * Makes the collection a capped one, which deletes its oldest documents to stay within `size` bytes and, if that is
   * set, `max` documents. A write in a transaction is `Unsupported`.
   */
  readonly capped?:
    | {
        /** The most bytes that it holds. */
        readonly size: number
        /** The most documents that it holds. */
        readonly max?: number | undefined
      }
    | undefined
  /** The default collation, set when the collection is created. */
  readonly collation?: CollationOptions | undefined
  /** Has the server hold other programs to the model too, with a `$jsonSchema` that a migration installs. */
  readonly validator?: boolean | undefined
  /** Steps that bring an older document up to date, oldest first. Only ever add to the end. */
  readonly upgrades?: ReadonlyArray<Upgrade> | undefined
  /** Where a document counts its upgrades: `_schema`, from 0, unless set. */
  readonly stamp?:
    | {
        /** The name of the stored field. */
        readonly name?: string | undefined
        /** The number that a document has before its first upgrade. */
        readonly first?: number | undefined
      }
    | undefined
  /** What a read does with stored fields that the schema lacks: "keep" (the default) or "refuse". */
  readonly undeclared?: "keep" | "refuse" | undefined
  /** Refuses every write but a create, as an event store does. */
  readonly appendOnly?: boolean | undefined
  /** Which member of the replica set answers reads outside a transaction. It is the client's unless set. */
  readonly readPreference?: ReadPreferenceLike | undefined
  /** The read concern outside a transaction. It is the client's unless set. */
  readonly readConcern?: ReadConcernLevel | undefined
  /** The write concern outside a transaction. It is the client's unless set. */
  readonly writeConcern?: WriteConcernSettings | undefined
}

export const LayoutKey: unique symbol = Symbol.for("effect-mongo-repo/Layout")

/** A schema, and the collection that stores its values. Made by `Model.make`. */
export interface Model<out S extends Schema.Top = Schema.Top> {
  /** The schema that the model was made from. */
  readonly schema: S
  /** The name of the collection. */
  readonly collection: string
  /** The options that `Model.make` was given. */
  readonly options: Options
  readonly [LayoutKey]: unknown
}

export const isModel = (value: unknown): value is Model => Predicate.hasProperty(value, LayoutKey)

/** The layout is kept out of the public type, so that it can change. */
export const layoutFor = (model: Model): Layout => model[LayoutKey] as Layout

const MODEL_OPTIONS =
  "collection indexes shardKey timeseries capped collation validator upgrades stamp undeclared appendOnly readPreference readConcern writeConcern"
const INDEX_OPTIONS = "keys name unique sparse where expireAfterSeconds collation hidden weights language languageField"

/** Refuses unknown keys: a misspelt `unique` would otherwise silently give a non-unique index. */
const checkKeys = (options: object, known: string, of: string): void => {
  const names = known.split(" ")
  const stray = Object.keys(options).find((key) => !names.includes(key))
  if (stray !== undefined) throw new Error(`"${stray}" is no option of ${of}. The options are ${names.join(", ")}`)
}

const checkOptions = (options: Options): void => {
  if ("timestamps" in options)
    throw new Error('"timestamps" is no option of a model. Put ...Model.timestamps among the fields of its schema')
  checkKeys(options, MODEL_OPTIONS, "a model")
  checkKeys(options.stamp ?? {}, "name first", "a stamp")
  if (isPlain(options.timeseries))
    checkKeys(options.timeseries, "timeField metaField granularity expireAfterSeconds", "a time series")
  if (isPlain(options.capped)) checkKeys(options.capped, "size max", "a capped collection")
  if (![undefined, "keep", "refuse"].includes(options.undeclared)) throw new Error('"undeclared" is "keep" or "refuse"')
  for (const index of options.indexes ?? []) checkKeys(index, INDEX_OPTIONS, "an index")
}

const checkIndexes = (layout: Layout, indexes: ReadonlyArray<Index>): void => {
  for (const { keys } of indexes) {
    if (Object.keys(keys ?? {}).length === 0) throw new Error("An index has no keys")
    for (const path of Object.keys(keys).map(indexedPath)) {
      const route = path === "" ? undefined : singleRoute(layout.resolve(path))
      if (isRefusal(route)) throw new Error(`The index on "${path}" cannot be made. ${formatIssues(route.issues)}`)
    }
  }
}

export const define = <S extends Schema.Top>(schema: S, options: Options): Model<S> => {
  if (!Schema.isSchema(schema) || !isPlain(options))
    throw new Error('Model.make takes a schema and its options, like { collection: "accounts" }')
  try {
    checkOptions(options)
    const layout = layoutOf(planOf(schema.ast), options)
    checkIndexes(layout, options.indexes ?? [])
    return { schema, collection: options.collection, options, [LayoutKey]: layout }
  } catch (thrown) {
    if (!isPlainError(thrown)) throw thrown
    throw new Error(`The model for "${options.collection}" cannot work. ${thrown.message}`)
  }
}
