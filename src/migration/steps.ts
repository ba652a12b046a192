// The types of a migration plan. Each public step carries a hidden action, which `apply` runs.

import { Schema } from "effect"
import type { CollectionOptions } from "../database/commands/catalog.ts"
import type { Doc } from "../model/bson/values.ts"
import type { Model } from "../model/definition.ts"
import type { StoredIndex } from "../query/indexes/declared.ts"

/** One change to a collection. It is plain JSON, and holds no stored value. */
export interface Step {
  readonly _tag:
    | "CreateCollection"
    | "CreateIndex"
    | "ChangeIndex"
    | "ReplaceIndex"
    | "DropIndex"
    | "SetValidator"
    | "RemoveValidator"
  /** The collection that the step changes. */
  readonly collection: string
  /**
   * The name of the index that the step builds, changes or drops. A `ChangeIndex` without one changes the expiry,
   * granularity or size of a time series or a capped collection.
   */
  readonly index?: string
  /** What it does: `Create the index "email_1" on email (unique)`. */
  readonly summary: string
  /** Why: `The model declares it`. */
  readonly reason: string
}

/** What it takes to bring a database in step with some models. */
export interface Plan {
  /** The name of the database that the plan was made for. */
  readonly database: string
  /** In the order in which `apply` takes them. Empty if there is nothing to do. */
  readonly steps: ReadonlyArray<Step>
  /** Indexes that no model declares, and that stay because `dropExtras` is not set. */
  readonly extras: ReadonlyArray<{
    /** The collection that has the index. */
    readonly collection: string
    /** The name of the index. */
    readonly index: string
  }>
  /** What no step can mend, such as the kind or the collation of an existing collection. `apply` refuses a plan that has any. */
  readonly obstacles: ReadonlyArray<{
    /** The collection that has the obstacle. */
    readonly collection: string
    /** What is in the way. */
    readonly message: string
  }>
}

/** The options of `Migration.plan`. */
export interface PlanOptions {
  /** Also drops the indexes that no model declares. */
  readonly dropExtras?: boolean | undefined
}

/** A unique index cannot be built, because stored documents share a key. The collection's indexes are as they were. */
export class Duplicates extends Schema.TaggedError<Duplicates>("effect-mongo-repo/Duplicates")("Duplicates", {
  /** The name of the collection. */
  collection: Schema.String,
  /** The name of the unique index. */
  index: Schema.String,
  /** The keys of the index, by program name. */
  fields: Schema.Array(Schema.String),
  /** The ids of the documents that share each key: up to 100 keys, and up to 100 ids for each. */
  groups: Schema.Array(Schema.Array(Schema.Unknown))
}) {
  override get message(): string {
    const documents = this.groups.reduce((sum, ids) => sum + ids.length, 0)
    return `In "${this.collection}": The unique index "${this.index}" cannot be built, because at least ${Math.max(documents, 2)} documents share their ${this.fields.join(", ")} with another. Change or delete them, and migrate again`
  }
}

/** What carrying out a step needs, in stored names. */
export type StepAction = { readonly model: Model } & (
  | { readonly kind: "collection"; readonly options: CollectionOptions }
  | { readonly kind: "index"; readonly wanted: StoredIndex; readonly replaced: StoredIndex | undefined }
  | { readonly kind: "drop"; readonly listed: StoredIndex; readonly successor: StoredIndex | undefined }
  | { readonly kind: "settings"; readonly changes: Doc }
  | { readonly kind: "validator"; readonly changes: CollectionOptions }
)

const ActionKey = Symbol.for("effect-mongo-repo/Work")

/** Attaches the action as a non-enumerable property, so that a step prints and compares by its public fields alone. */
export const withAction = (step: Step, action: StepAction): Step =>
  Object.defineProperty({ ...step }, ActionKey, { value: action })

export const actionOf = (step: Step): StepAction | undefined =>
  (step as { readonly [ActionKey]?: StepAction })[ActionKey]
