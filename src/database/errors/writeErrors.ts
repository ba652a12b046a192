// Turns the driver's errors into `Validation` or `Conflict` where the caller's input is the cause.

import type { Collection } from "mongodb"
import { Conflict, DatabaseError, invalid, isDatabaseError, Validation } from "../../Errors.ts"
import { MAX_DEPTH, tooLarge } from "../../model/bson/limits.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { programPath } from "../../model/plan/paths.ts"
import { asDriverError, type DriverError, toDatabaseError } from "./driverErrors.ts"
import { DUPLICATE_KEY } from "./serverCodes.ts"

export type WriteError = Conflict | Validation | DatabaseError

const TOO_LARGE_CODES: ReadonlySet<unknown> = new Set([10334, 17419, 17420])

const isTooLarge = ({ name, code, message = "" }: DriverError): boolean =>
  name === "RangeError" ||
  TOO_LARGE_CODES.has(code) ||
  ((code === 2 || name === "MongoInvalidArgumentError") && /too large|larger than|exceeds/i.test(message))

const validationMessages: ReadonlyMap<unknown, string> = new Map([
  [15, `The document would be nested more than ${MAX_DEPTH} levels deep`],
  [66, "The write would change the id"],
  [121, "The collection's validator refused the document. If the model has changed, run a migration"],
  [171, "An index covers two fields that would both be arrays"],
  [16755, "A geospatial index cannot take the value. Give it valid GeoJSON"],
  [16766, "A hashed index cannot take an array"],
  [17261, "The text index needs text in the document's language field"],
  [17262, "The text index does not know the language that the document's language field names"],
  [51091, "The server cannot use the regular expression"],
  [5930501, "In a time series, an indexed field outside the metaField cannot hold an array"]
])

/** A failure of any command, as `Validation` where the input is at fault. */
export const toQueryError = (thrown: unknown, collection: string): Validation | DatabaseError => {
  const error = asDriverError(thrown)
  // These two share the code 2 with much else. They come first, since their messages quote values that could say "too large".
  if (error.code === 2 && /Field 'locale' is invalid/.test(error.message ?? ""))
    return invalid(["collation"], "The server has no such locale")
  if (error.code === 2 && /hint provided does not correspond/.test(error.message ?? ""))
    return invalid(["hint"], "The collection has no such index")
  if (isTooLarge(error)) return new Validation({ issues: tooLarge().issues })
  const refusal = validationMessages.get(error.code)
  return refusal ? invalid([], refusal) : toDatabaseError(thrown, collection)
}

/**
 * The index's name is only in the error's message. A bulk write's error also lacks the key pattern, so there the fields
 * are looked up by that name.
 */
const toDuplicateError = async (error: DriverError, layout: Layout, collection: Collection): Promise<Conflict> => {
  const [beforeValues = "", values] = (error.message ?? "").split(" dup key: ")
  const named = / index: (.*?)(?: collation: \{.*\})?$/s.exec(beforeValues)?.[1]
  // A clustered collection keeps its ids unique without an index, so the message names none.
  const index = values === undefined ? "" : (named ?? "_id_")
  const key =
    error.keyPattern ??
    (index === "_id_" ? { _id: 1 } : undefined) ??
    (await collection.indexes().catch(() => [])).find(({ name }) => name === index)?.key ??
    {}
  const fields = Object.keys(key).map((stored) => programPath(layout.root, stored))
  return new Conflict({ collection: layout.collection, reason: { _tag: "Duplicate", index, fields } })
}

export const toWriteError = (
  thrown: unknown,
  layout: Layout,
  collection: Collection
): WriteError | Promise<WriteError> =>
  asDriverError(thrown).code === DUPLICATE_KEY
    ? toDuplicateError(asDriverError(thrown), layout, collection)
    : toQueryError(thrown, layout.collection)

/**
 * The codes with which the server refuses one write before it changes anything: for its content, a unique index, a
 * validator, a role or the rules of sharding.
 */
const REFUSALS: ReadonlySet<unknown> = new Set([
  ...[2, 9, 13, 14, 20, 28, 40, 52, 53, 54, 55, 56, 57, 61, 72, 11000, 31025],
  ...TOO_LARGE_CODES,
  ...validationMessages.keys()
])

/**
 * Whether the error proves that its write did not happen, which alone allows a repeat. mongos reports a shard's lost reply
 * as the error of a single write.
 */
export const provesUnwritten = (error: WriteError): boolean => {
  if (!isDatabaseError(error)) return true
  const { reason } = error
  return (
    reason._tag === "Unauthorized" || reason._tag === "Unsupported" || ("code" in reason && REFUSALS.has(reason.code))
  )
}

/** The error of one write of a batch, saying so if the write may have happened all the same. */
export const ofSingleWrite = (error: WriteError): WriteError =>
  isDatabaseError(error) && error.reason._tag === "CommandFailed" && !provesUnwritten(error)
    ? new DatabaseError({
        ...(error.collection === undefined ? {} : { collection: error.collection }),
        reason: { ...error.reason, message: `${error.reason.message}. The write may have happened` }
      })
    : error
