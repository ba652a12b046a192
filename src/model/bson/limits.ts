// MongoDB's limits on the depth and size of a document.

import { BSON } from "mongodb"
import { isDate } from "../builtins.ts"
import { type Refusal, refuse } from "../refusal.ts"
import { bsonTypeOf, type Doc, isPlain } from "./values.ts"

export const MAX_DEPTH = 100
export const MAX_BYTES: number = 16 * 1024 * 1024

export const tooLarge = (): Refusal =>
  refuse("The document is larger than MongoDB's limit of 16 MiB. Move the large parts to documents of their own")

/** Thrown to stop at once: collecting it as an issue would follow every branch of a cyclic value to the depth limit. */
const TOO_DEEP = Symbol.for("effect-mongo-repo/TooDeep")

/** The depth of what a container at `depth` holds. */
export const deeper = (depth: number, limit: number = MAX_DEPTH): number => {
  if (depth >= limit) throw TOO_DEEP
  return depth + 1
}

export const withinDepth = <A>(walk: () => A): A | Refusal => {
  try {
    return walk()
  } catch (thrown) {
    if (thrown !== TOO_DEEP) throw thrown
    return refuse(`The value is nested more than ${MAX_DEPTH} levels deep, or is cyclic (it contains itself)`)
  }
}

/** An upper bound on the size in BSON, much quicker to compute than the exact size. */
export const sizeBound = (stored: unknown): number => {
  if (typeof stored === "string") return 3 * stored.length + 5
  if (typeof stored !== "object" || stored === null || isDate(stored)) return 8
  let size = 5
  if (Array.isArray(stored)) for (const element of stored) size += 12 + sizeBound(element)
  else if (isPlain(stored)) for (const key in stored) size += 3 * key.length + 2 + sizeBound(stored[key])
  else size = bsonTypeOf(stored) === "ObjectId" ? 12 : BSON.calculateObjectSize({ stored })
  return size
}

export const exceeds = (stored: Doc, bytes: number = MAX_BYTES): boolean =>
  sizeBound(stored) > bytes && BSON.calculateObjectSize(stored) > bytes
