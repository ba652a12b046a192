// Helpers for inspecting and comparing stored BSON values, with no schema involved.

import type { Binary, Code, DBRef, ObjectId } from "mongodb"
import { isBytes, isDate, isMap, isPlain, isRegExp } from "../builtins.ts"
import type { Checked, Refusal } from "../refusal.ts"

/** A stored document as plain data: int64 is `bigint`, and other BSON types are the driver's classes. */
export type Doc = Record<string, unknown>

/** BSON classes are told apart by this, since another copy of `bson` would fail `instanceof`. */
export const bsonTypeOf = (value: unknown): string | undefined =>
  typeof value === "object" && value !== null && !isPlain(value)
    ? (value as { _bsontype?: string })._bsontype
    : undefined

export { isPlain }

/** A plain object or an instance of a user's class: something whose own keys are its content. */
export const isRecordLike = (value: unknown): value is Doc =>
  isPlain(value) ||
  (Object.prototype.toString.call(value) === "[object Object]" &&
    bsonTypeOf(value) === undefined &&
    !(Symbol.iterator in (value as object)))

/** The stored value as a document, if it is one. The driver turns `{ $ref, $id }` into a class; this turns it back. */
export const asDoc = (value: unknown): Doc | undefined => {
  if (isPlain(value)) return value
  if (bsonTypeOf(value) !== "DBRef") return undefined
  const { collection, oid, db, fields } = value as DBRef
  return { $ref: collection, $id: oid, ...(db === undefined ? {} : { $db: db }), ...fields }
}

/** Reads a key that may be named like a member of `Object.prototype`. */
export const own = (from: Doc, key: string): unknown => (Object.hasOwn(from, key) ? from[key] : undefined)

/** Sets a key that may be `__proto__`. */
export const put = <A>(into: Doc, key: string, value: Checked<A>): void => {
  if (key === "__proto__") {
    Object.defineProperty(into, key, { value, enumerable: true, writable: true, configurable: true })
  } else into[key] = value
}

/** Whether a stored key can be part of a dotted path. */
export const isPathKey = (key: string): boolean => key !== "" && !key.includes(".") && !key.startsWith("$")

/** Why BSON cannot hold this key, if it cannot. */
export const keyFault = (key: string): string | undefined => {
  if (key.includes("\0")) return "A key cannot hold a NUL character"
  if (key === "_bsontype") return "The driver reserves the key _bsontype"
  return key.isWellFormed() ? undefined : "The key has half of a surrogate pair, which UTF-8 cannot hold"
}

const classNames: Readonly<Record<string, string>> = {
  ObjectId: "objectId",
  Binary: "binData",
  Decimal128: "decimal",
  Double: "double",
  Int32: "int",
  Long: "long",
  Timestamp: "timestamp",
  BSONRegExp: "regex",
  BSONSymbol: "symbol",
  Code: "javascript",
  MinKey: "minKey",
  MaxKey: "maxKey"
}

/** The server's name for the type of a stored value, or "missing". A whole double that was parsed counts as an int. */
export const storedTypeOf = (value: unknown): string => {
  if (value === undefined) return "missing"
  if (value === null) return "null"
  if (typeof value === "string") return "string"
  if (typeof value === "boolean") return "bool"
  if (typeof value === "bigint") return "long"
  if (typeof value === "number") return Object.is(value | 0, value) ? "int" : "double"
  if (Array.isArray(value)) return "array"
  if (isDate(value)) return "date"
  if (isRegExp(value)) return "regex"
  if (isBytes(value)) return "binData"
  return classNames[bsonTypeOf(value) ?? ""] ?? "object"
}

export const isNumberType = (type: string): boolean =>
  type === "int" || type === "long" || type === "double" || type === "decimal"

/** The server compares and sorts all types of number together, and each other type by itself. */
export const sortBracket = (type: string): string => (isNumberType(type) ? "number" : type)

export const bytesOf = (binary: Binary): Uint8Array => new Uint8Array(binary.buffer.subarray(0, binary.position))

export const toHex = (bytes: Uint8Array): string =>
  Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("hex")

/** The digits and the exponent of a decimal, without the zeros that do not change its value. */
export const decimalKey = (text: string): string => {
  const [, sign, whole, fraction = "", exponent = "0"] = /^(-?)(\d+)(?:\.(\d+))?(?:E([+-]?\d+))?$/.exec(text) ?? []
  if (whole === undefined) return text
  const digits = (whole + fraction).replace(/^0+/, "")
  let end = digits.length
  while (digits[end - 1] === "0") end--
  return end === 0 ? "0" : `${sign}${digits.slice(0, end)}e${Number(exponent) - fraction.length + digits.length - end}`
}

/**
 * Text that is the same for two stored values exactly when they are the same value: keys in any order, 9.90 as 9.9, and
 * -0 as 0. `leafKey` can give the text for a value that holds no others.
 */
export const fingerprint = (value: unknown, leafKey?: (leaf: unknown) => string | undefined): string => {
  if (Array.isArray(value)) return `[${value.map((element) => fingerprint(element, leafKey)).join()}]`
  const doc = isMap(value) ? Object.fromEntries(value) : asDoc(value)
  if (doc) {
    const keys = Object.keys(doc).sort()
    return `{${keys.map((key) => `${JSON.stringify(key)}:${fingerprint(doc[key], leafKey)}`).join()}}`
  }
  const given = leafKey?.(value)
  if (given !== undefined) return given
  if (typeof value === "string") return JSON.stringify(value)
  if (typeof value !== "object" || value === null) return typeof value === "bigint" ? `${value}n` : String(value)
  if (isDate(value)) return `date(${value.getTime()})`
  if (isBytes(value)) return `binary(0,${toHex(value)})`
  const type = bsonTypeOf(value)
  if (type === "ObjectId") return `id(${(value as ObjectId).toHexString()})`
  if (type === "Binary") return `binary(${(value as Binary).sub_type},${toHex(bytesOf(value as Binary))})`
  if (type === "Double" || type === "Int32") return fingerprint(value.valueOf())
  if (type === "Decimal128") return `decimal(${decimalKey(String(value))})`
  if (type === "Long") return `${String(value)}n`
  if (type === "Code") return `code(${fingerprint([(value as Code).code, (value as Code).scope])})`
  return `${type}(${isRegExp(value) ? String(value) : JSON.stringify(value)})`
}

/** Whether two stored values are the same value: whether they have one fingerprint, found out without making it. */
export const same = <A, B>(left: Checked<A>, right: Checked<B>): boolean => {
  if (left === right || Object.is(left, right)) return true
  if (typeof left !== "object" && typeof right !== "object") return false
  if (Array.isArray(left) && Array.isArray(right))
    return left.length === right.length && left.every((element, at) => same(element, right[at]))
  if (!isPlain(left) || !isPlain(right)) return fingerprint(left) === fingerprint(right)
  const keys = Object.keys(left)
  return (
    keys.every((key) => Object.hasOwn(right, key) && same(left[key], right[key])) &&
    keys.length === Object.keys(right).length
  )
}

/** Leaves a refusal in a value that is being completed, so that encoding reports it among the other issues. */
export const putRefusal = (into: Doc, key: string, refusal: Refusal): void => put<unknown>(into, key, refusal)
