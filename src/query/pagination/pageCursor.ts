import { BSON } from "mongodb"
import { storedTypeOf } from "../../model/bson/values.ts"
import { parse } from "../../model/codec/documents.ts"
import { type Refusal, refuse } from "../../model/refusal.ts"
import type { SortKey } from "../sort.ts"

// Format 1 of a page cursor, in base64url: the byte 1, a checksum of 8 bytes, and the BSON of { k: [sort values] }.
// The checksum is 64-bit FNV-1a, big-endian, over the UTF-8 of `orderOf` and then that BSON. It catches edits and
// mix-ups. It is no signature: a forged cursor only moves the start of a page, inside the same filter and scope.
const FORMAT = 1
const HEAD = 9

/** What a cursor belongs to. */
export const orderOf = (collection: string, keys: ReadonlyArray<SortKey>, collation: object | undefined): string =>
  JSON.stringify([
    collection,
    keys.map(({ stored, direction }) => [stored, direction]),
    Object.entries(collation ?? {}).sort()
  ])

const checksum = (order: string, body: Uint8Array): bigint => {
  let hash = 0xcbf29ce484222325n
  for (const part of [Buffer.from(order), body])
    for (const byte of part) hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n)
  return hash
}

export const toCursor = (order: string, values: ReadonlyArray<unknown>): string => {
  const body = BSON.serialize({ k: values })
  const head = Buffer.alloc(HEAD, FORMAT)
  head.writeBigUInt64BE(checksum(order, body), 1)
  return Buffer.concat([head, body]).toString("base64url")
}

const valuesIn = (order: string, cursor: string): unknown => {
  const bytes = Buffer.from(cursor, "base64url")
  const intact = bytes.length > HEAD && bytes[0] === FORMAT && bytes.toString("base64url") === cursor
  try {
    return intact && bytes.readBigUInt64BE(1) === checksum(order, bytes.subarray(HEAD))
      ? parse(bytes.subarray(HEAD)).k
      : undefined
  } catch {
    return undefined
  }
}

export const fromCursor = (
  order: string,
  keys: ReadonlyArray<SortKey>,
  cursor: unknown
): ReadonlyArray<unknown> | Refusal => {
  if (typeof cursor !== "string")
    return refuse("Expected the next or the previous of a page. For the first page, leave it out")
  const values = valuesIn(order, cursor)
  const usable = (value: unknown, at: number): boolean =>
    value === null ? keys[at]?.stored !== "_id" : !Array.isArray(value) && storedTypeOf(value) !== "regex"
  return Array.isArray(values) && values.length === keys.length && values.every(usable)
    ? values
    : refuse("The cursor was changed, or was made for another sort or collection. Start again from the first page")
}
