// An upsert looks for its key as the key's unique index compares it. Otherwise it would miss "Ada" by "ada", and then
// fail to insert.

import type { CollationOptions } from "mongodb"
import { asDoc, type Doc, isPlain } from "../../../model/bson/values.ts"
import type { Index } from "../../../model/indexTypes.ts"
import { isCondition } from "../../../query/operators.ts"
import type { ServerUpdate } from "../../../query/update/command.ts"
import type { Call } from "../../engine.ts"

const strengthOf = (collation: CollationOptions | undefined): number =>
  collation === undefined || collation.locale === "simple" ? Number.POSITIVE_INFINITY : (collation.strength ?? 3)

const isNoText = (value: unknown): boolean => value === null || ["number", "bigint", "boolean"].includes(typeof value)

/** Whether the filter gives a value for each key of the index, and has nothing else that a collation could widen. */
const isKeyOf = (where: Doc, { keys }: Index, tenant: string | undefined): boolean => {
  const isValue = (path: string): boolean => Object.hasOwn(where, path) && !isCondition(where[path])
  return (
    Object.keys(keys).every((path) => path === tenant || isValue(path)) &&
    Object.keys(where).every(
      (path) => Object.hasOwn(keys, path) || isNoText(where[path]) || (path === tenant && isValue(path))
    )
  )
}

/** The collation of the declared unique index whose key the filter names, if it is looser than the model's. */
export const keyCollation = ({ layout, engine }: Call, where: unknown): CollationOptions | undefined =>
  // A partial index says nothing of the documents that it leaves out, and a unique one leaves out the deleted.
  isPlain(where) && !isCondition(where) && engine.deletedView === "live"
    ? layout.indexes?.find(
        (index) =>
          index.unique &&
          index.where === undefined &&
          strengthOf(index.collation) < strengthOf(layout.collation) &&
          isKeyOf(where, index, layout.tenant?.name)
      )?.collation
    : undefined

const holdsText = (value: unknown): boolean =>
  typeof value === "string" || Object.values(Array.isArray(value) ? value : (asDoc(value) ?? {})).some(holdsText)

const NEVER_COMPARING: ReadonlyArray<string> = ["$set", "$unset", "$inc", "$mul", "$pop", "$rename", "$currentDate"]

/** Whether the update might store something else under another collation. */
export const comparesText = ({ update, options }: ServerUpdate): boolean =>
  Array.isArray(update) ||
  options.arrayFilters !== undefined ||
  Object.entries(update as Record<string, Doc>).some(([operator, fields]) =>
    operator === "$push"
      ? Object.values(fields).some((operand) => asDoc(operand)?.$sort !== undefined)
      : !NEVER_COMPARING.includes(operator) && holdsText(fields)
  )
