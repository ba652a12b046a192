// Low-level BSON scanning for the fast path, which decodes common documents straight from their bytes.

import { isUtf8 } from "node:buffer"
import { BSON } from "mongodb"
import { MAX_DEPTH } from "../../bson/limits.ts"
import { parsing } from "../documents.ts"
import { text } from "./strings.ts"

/** What the fast path returns for anything that it does not handle. The caller then falls back to the general codec. */
export const MISS: unique symbol = Symbol("miss")

/** Quicker than comparing with `MISS` where values of every type pass. A symbol of the user's takes the general path. */
export const isMiss = (value: unknown): boolean => typeof value === "symbol"

// BSON's element types. No element has the type 0, so it stands for an absent key.
export const ABSENT = 0
export const DOUBLE = 1
export const STRING = 2
export const DOCUMENT = 3
export const ARRAY = 4
export const BINARY = 5
export const OBJECT_ID = 7
export const BOOLEAN = 8
export const DATE = 9
export const NULL = 10
const REGEX = 11
const CODE = 13
const SYMBOL = 14
export const INT32 = 16
const TIMESTAMP = 17
const INT64 = 18
export const DECIMAL = 19
const MAX_KEY = 127
const MIN_KEY = 255

/** The `bson` package rewrites a document with `$ref` and `$id`, so a key with this first byte is left to it. */
export const DOLLAR: number = "$".charCodeAt(0)

/** Callers have checked that `at` is in bounds. */
export const byte = (bytes: Uint8Array, at: number): number => bytes[at] as number

export const int32 = (bytes: Buffer, at: number): number =>
  byte(bytes, at) | (byte(bytes, at + 1) << 8) | (byte(bytes, at + 2) << 16) | (byte(bytes, at + 3) << 24)

export const asBuffer = (bytes: Uint8Array): Buffer =>
  Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)

export const isDocument = (bytes: Buffer): boolean =>
  bytes.length >= 5 && int32(bytes, 0) === bytes.length && bytes[bytes.length - 1] === 0

// In what follows, `last` is the position of the zero that closes the enclosing document.

/** The position after the key that begins at `at`. Beyond `last` if the key has no end of its own. */
export const afterKey = (bytes: Buffer, at: number, last: number): number => {
  let next = at
  while (next < last && bytes[next] !== 0) next++
  return next + 1
}

/** Whether the bytes from `at` begin with `expected`, and it ends by `limit`. */
export const startsWith = (bytes: Buffer, at: number, limit: number, expected: Uint8Array): boolean => {
  const length = expected.length
  if (at + length > limit) return false
  for (let index = 0; index < length; index++) if (bytes[at + index] !== expected[index]) return false
  return true
}

/** A key, or the content of a string, as BSON holds it. */
export const terminated = (text: string): Uint8Array => Buffer.from(`${text}\0`)

const sized = (bytes: Buffer, at: number, last: number, least: number, header: number): number => {
  if (at + 4 > last) return -1
  const size = int32(bytes, at)
  return size >= least && size <= last - at - header ? at + header + size : -1
}

const closed = (bytes: Buffer, end: number): number => (end > 0 && bytes[end - 1] === 0 ? end : -1)

const within = (end: number, last: number): number => (end <= last ? end : -1)

/** The position after the value that begins at `at`; -1 if it does not fit, or has an unknown or a deprecated type. */
export const endOf = (bytes: Buffer, type: number, at: number, last: number): number => {
  switch (type) {
    case STRING:
    case CODE:
    case SYMBOL:
      return closed(bytes, sized(bytes, at, last, 1, 4))
    case INT32:
      return within(at + 4, last)
    case DOUBLE:
    case DATE:
    case INT64:
    case TIMESTAMP:
      return within(at + 8, last)
    case DOCUMENT:
    case ARRAY:
      return closed(bytes, sized(bytes, at, last, 5, 0))
    case OBJECT_ID:
      return within(at + 12, last)
    case BOOLEAN:
      return at < last && byte(bytes, at) < 2 ? at + 1 : -1
    case NULL:
    case MIN_KEY:
    case MAX_KEY:
      return within(at, last)
    case DECIMAL:
      return within(at + 16, last)
    case BINARY:
      return sized(bytes, at, last, 0, 5)
    case REGEX:
      return within(afterKey(bytes, afterKey(bytes, at, last), last), last)
    default:
      return -1
  }
}

/** Where the first element with `key` begins in the document from `start` to `end`; -1 if there is none. */
export const locate = (bytes: Buffer, start: number, end: number, key: Uint8Array): number => {
  const last = end - 1
  let at = start + 4
  while (at >= 0 && at < last) {
    if (startsWith(bytes, at + 1, last, key)) return at
    at = endOf(bytes, byte(bytes, at), afterKey(bytes, at + 1, last), last)
  }
  return -1
}

// Below this length, a loop here is quicker than a call into the runtime.
const MAX_SCANNED = 128

const isText = (bytes: Buffer, from: number, to: number): boolean => {
  if (to - from <= MAX_SCANNED) {
    let bits = 0
    for (let at = from; at < to; at++) bits |= byte(bytes, at)
    if (bits < 0x80) return true
  }
  return isUtf8(bytes.subarray(from, to))
}

/** Has the `bson` package parse one value, as the only one of a document. */
const parsed = (bytes: Buffer, type: number, at: number, end: number): unknown => {
  const document = Buffer.allocUnsafe(end - at + 8)
  document.writeInt32LE(document.length)
  document[4] = type
  document.writeUInt16LE("v".charCodeAt(0), 5)
  bytes.copy(document, 7, at, end)
  document[document.length - 1] = 0
  try {
    return BSON.deserialize(document, parsing).v
  } catch {
    return MISS
  }
}

/** The value as the general path would have parsed it, or `MISS`. */
export const storedValue = (bytes: Buffer, type: number, at: number, end: number): unknown => {
  switch (type) {
    case ABSENT:
      return undefined
    case NULL:
      return null
    case STRING:
      return text(bytes, at + 4, end - 1) ?? MISS
    case INT32:
      return int32(bytes, at)
    case DOUBLE:
      return bytes.readDoubleLE(at)
    case INT64:
      return bytes.readBigInt64LE(at)
    case BOOLEAN:
      return bytes[at] === 1
    default:
      return parsed(bytes, type, at, end)
  }
}

/** Whether the general path would parse a value that nothing reads. It builds no value for the usual types. */
export const isSound = (bytes: Buffer, type: number, start: number, end: number, depth: number): boolean => {
  switch (type) {
    case STRING:
    case CODE:
    case SYMBOL:
      return isText(bytes, start + 4, end - 1)
    case BINARY:
      return bytes[start + 4] === 0 || parsed(bytes, type, start, end) !== MISS
    case REGEX:
      return parsed(bytes, type, start, end) !== MISS
    case DOCUMENT:
    case ARRAY: {
      const last = end - 1
      for (let at = start + 4; at < last; ) {
        const inner = byte(bytes, at)
        const from = afterKey(bytes, at + 1, last)
        at = endOf(bytes, inner, from, last)
        if (at < 0 || depth > MAX_DEPTH || !isSound(bytes, inner, from, at, depth + 1)) return false
      }
      return true
    }
    default:
      return true
  }
}
