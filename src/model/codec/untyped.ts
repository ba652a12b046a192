import { Binary, BSON, type BSONRegExp, type Long } from "mongodb"
import { binary, date, writeText } from "../bson/forms.ts"
import { deeper, MAX_BYTES } from "../bson/limits.ts"
import { writeInt64 } from "../bson/numberForms.ts"
import { asDoc, bsonTypeOf, bytesOf, type Doc, isPlain, keyFault, put } from "../bson/values.ts"
import { isBytes, isDate, isRegExp } from "../builtins.ts"
import { type Accepted, gather, isRefusal, type Refusal, refuse, type Walked } from "../refusal.ts"

/** The driver would read `{ $ref: "a.b", $id }` back with "a" moved to `$db`. */
export const referenceFault = (doc: Doc): Refusal | undefined =>
  typeof doc.$ref === "string" && doc.$id != null && doc.$ref.split(".").length === 2
    ? refuse("The driver cannot read back a $ref with one dot beside an $id", ["$ref"])
    : undefined

const writeEntries = (value: Doc, depth: number, tolerant: boolean): Doc | Refusal => {
  const stored: Doc = {}
  let refusal = referenceFault(value)
  for (const key of Object.keys(value)) {
    const fault = keyFault(key)
    const entry = fault === undefined ? writeUntyped(value[key], depth, tolerant) : refuse(fault)
    if (isRefusal(entry)) refusal = gather(refusal, entry, key)
    else put(stored, key, entry)
  }
  return refusal ?? stored
}

/** The driver throws on a value of another major version of `bson`, also inside a `Code` or a `DBRef`. */
const serializationFault = (value: unknown): Refusal | undefined => {
  try {
    if (BSON.calculateObjectSize({ value }) <= MAX_BYTES) BSON.serialize({ value })
    return undefined
  } catch {
    return refuse(
      'The driver cannot store this BSON value. It may be from another version of bson: import its class from "mongodb"'
    )
  }
}

/** Copies a value that no schema describes, and refuses what BSON would change or drop. `tolerant` is for a copy that is not sent. */
export const writeUntyped = (value: unknown, depth: number, tolerant = false): Walked => {
  if (tolerant && (value === undefined || isDate(value))) return value
  if (typeof value === "string") return writeText(value)
  if (typeof value === "bigint") return writeInt64(value)
  if (typeof value === "number" || typeof value === "boolean" || value === null) return value
  if (value === undefined) return refuse("BSON has no undefined. Use null, or leave the key out")
  if (Array.isArray(value)) {
    const inside = deeper(depth)
    let refusal: Refusal | undefined
    const stored = Array.from(value, (element, index) => {
      const written = writeUntyped(element, inside, tolerant)
      if (isRefusal(written)) refusal = gather(refusal, written, index)
      return written
    })
    return refusal ?? stored
  }
  if (isPlain(value)) {
    return Object.getOwnPropertySymbols(value).length > 0
      ? refuse("BSON has no symbol keys")
      : writeEntries(value, deeper(depth), tolerant)
  }
  if (isDate(value)) return date.write(value as never)
  if (isBytes(value)) return binary.write(value as never)
  if (isRegExp(value)) {
    return /^[im]*$/.test(value.flags) && !value.source.includes("\0") && value.source.isWellFormed()
      ? value
      : refuse("The driver keeps only the flags i and m of a RegExp, and no NUL character. Use a BSONRegExp")
  }
  return bsonTypeOf(value) === undefined
    ? refuse(
        "Untyped data holds only plain objects, arrays, primitives, dates, bytes and BSON values. Give this value a schema"
      )
    : (serializationFault(value) ?? value)
}

const asRegExp = (stored: BSONRegExp): RegExp | BSONRegExp => {
  try {
    const pattern = /^[im]*$/.test(stored.options) ? new RegExp(stored.pattern, stored.options) : undefined
    return pattern?.source === stored.pattern ? pattern : stored
  } catch {
    return stored
  }
}

/** A stored value as the program sees it when no schema describes it. It shares no bytes with the driver's buffers. */
export const readUntyped = (stored: unknown): Accepted => {
  if (typeof stored !== "object" || stored === null) return stored as Accepted
  if (Array.isArray(stored)) return stored.map(readUntyped)
  const doc = asDoc(stored)
  if (doc) {
    const value: Doc = {}
    for (const key of Object.keys(doc)) put(value, key, readUntyped(doc[key]))
    return value
  }
  switch (bsonTypeOf(stored)) {
    case "Int32":
    case "Double":
      return stored.valueOf()
    case "Long":
      return (stored as Long).toBigInt()
    case "BSONRegExp":
      return asRegExp(stored as BSONRegExp)
    case "Binary": {
      const found = stored as Binary
      const copy = new Binary(bytesOf(found), found.sub_type)
      if (found.sub_type === 4 && found.position === 16) return copy.toUUID()
      return found.sub_type === 0 ? bytesOf(found) : copy
    }
    default:
      return stored
  }
}
