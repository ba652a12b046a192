// Compares a collection's declared indexes with the server's, and gives the steps that make them agree.

import type { CollationOptions } from "mongodb"
import { layoutFor, type Model } from "../model/definition.ts"
import { programPath } from "../model/plan/paths.ts"
import { isText, type StoredIndex } from "../query/indexes/declared.ts"
import { isIdIndex } from "../query/indexes/rules.ts"
import { sameIndex, sameSettings, withFreeName } from "../query/indexes/sameIndex.ts"
import { type Step, withAction } from "./steps.ts"

/** A declared index, and the model that declares it. */
export interface DeclaredIndex {
  readonly model: Model
  readonly index: StoredIndex
  /** Why it is wanted, if not because the model declares it. */
  readonly reason?: string
}

/** The indexes that the server has, and the collection's default collation. */
interface ExistingIndexes {
  readonly listed: ReadonlyArray<StoredIndex>
  readonly isFinished: (name: string) => boolean
  readonly collation: CollationOptions | undefined
  /** Those that the server depends on. */
  readonly kept: ReadonlyArray<StoredIndex>
}

/** The name of the index that does the work of another while that one is rebuilt. */
export const interimName = ({ name }: StoredIndex): string => `${name}_interim`

/** `collMod` can set an expiry, and cannot take one away. */
export const losesExpiry = (wanted: StoredIndex, listed: StoredIndex): boolean =>
  wanted.expireAfterSeconds === undefined && listed.expireAfterSeconds !== undefined

export const fieldsOf = ({ model, index }: DeclaredIndex): ReadonlyArray<string> =>
  [...index.key.keys()].map((stored) => programPath(layoutFor(model).root, stored))

const expiry = ({ expireAfterSeconds }: StoredIndex): string =>
  expireAfterSeconds === undefined ? "no expiry" : `expiry after ${expireAfterSeconds} s`

const describe = (wanted: DeclaredIndex): string => {
  const { index } = wanted
  const kinds = [...index.key.values()].map((kind) => (kind === 1 ? "" : kind === -1 ? " descending" : ` ${kind}`))
  const traits = [
    index.unique && "unique",
    index.sparse && "sparse",
    index.partialFilterExpression && "partial",
    index.expireAfterSeconds !== undefined && expiry(index),
    index.collation && !isText(index) && `collation ${index.collation.locale}`,
    index.hidden && "hidden"
  ].filter(Boolean)
  const keys = fieldsOf(wanted).map((field, at) => field + kinds[at])
  return `on ${keys.join(", ")}${traits.length > 0 ? ` (${traits.join(", ")})` : ""}`
}

const changes = (wanted: StoredIndex, found: StoredIndex): string =>
  [
    expiry(wanted) !== expiry(found) && `It has ${expiry(found)}, and the model declares ${expiry(wanted)}`,
    Boolean(wanted.hidden) !== Boolean(found.hidden) && `The model declares it ${wanted.hidden ? "hidden" : "visible"}`
  ]
    .filter(Boolean)
    .join(". ")

/** Whether an index that no model declares is an earlier form of `wanted`: it has its name, or one derived from that. */
export const isEarlierForm = (listed: StoredIndex, wanted: StoredIndex): boolean =>
  listed.name === wanted.name ||
  listed.name === interimName(wanted) ||
  (listed.name.replace(/_\d+$/, "") === wanted.name && [...listed.key.keys()].join() === [...wanted.key.keys()].join())

/** The steps for the indexes of one collection, and the names of the extra ones that stay. */
export const indexSteps = (
  model: Model,
  declared: ReadonlyArray<DeclaredIndex>,
  { listed, isFinished, collation, kept }: ExistingIndexes,
  dropExtras: boolean
): { readonly steps: ReadonlyArray<Step>; readonly extras: ReadonlyArray<string> } => {
  const { collection } = model
  const steps: Array<Step> = []
  const taken = [...listed]
  const matches = declared.map(({ index }) => listed.find((other) => sameIndex(index, other, collation)))
  const unclaimed = new Set(
    listed.filter((index) => !isIdIndex(index.key) && !matches.includes(index) && !kept.includes(index))
  )

  for (const [at, wanted] of declared.entries()) {
    const { index } = wanted
    const found = matches[at]
    const add = (_tag: Step["_tag"], name: string, reason: string, replaced?: StoredIndex): void => {
      const summary = `${_tag.replace("Index", "")} the index ${JSON.stringify(name)} ${describe(wanted)}`
      steps.push(
        withAction(
          { _tag, collection, index: name, summary, reason },
          { kind: "index", model: wanted.model, wanted: index, replaced }
        )
      )
    }
    const oldText = !found && isText(index) ? [...unclaimed].find(isText) : undefined
    if (oldText) {
      unclaimed.delete(oldText)
      const { name } = withFreeName(
        index,
        taken.filter((other) => other !== oldText)
      )
      const reason = `The text index ${JSON.stringify(oldText.name)} differs from the model's. A collection has only one, so text search fails while it is rebuilt`
      add("ReplaceIndex", name, reason, oldText)
    } else if (found === undefined) {
      const named = withFreeName(index, taken)
      taken.push(named)
      add("CreateIndex", named.name, wanted.reason ?? "The model declares it")
    } else if (!isFinished(found.name)) add("CreateIndex", found.name, "Its build has begun, and is not finished")
    else if (losesExpiry(index, found)) add("ReplaceIndex", found.name, changes(index, found))
    else if (!sameSettings(index, found)) add("ChangeIndex", found.name, wanted.reason ?? changes(index, found))
  }

  const extras: Array<string> = []
  for (const index of [...unclaimed].sort((a, b) => (a.name < b.name ? -1 : 1))) {
    const successor = declared.find((wanted) => isEarlierForm(index, wanted.index))
    const summary = `Drop the index ${JSON.stringify(index.name)}`
    const reason = successor ? `The model's index ${describe(successor)} takes its place` : "No model declares it"
    if (successor === undefined && !dropExtras) extras.push(index.name)
    else {
      steps.push(
        withAction(
          { _tag: "DropIndex", collection, index: index.name, summary, reason },
          { kind: "drop", model, listed: index, successor: successor?.index }
        )
      )
    }
  }
  return { steps, extras }
}
