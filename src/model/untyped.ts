import { Binary, type BSONRegExp, type Long } from "mongodb"
import { date, writeText } from "./forms.ts"
import { deeper } from "./limits.ts"
import { writeInt64 } from "./numberForms.ts"
import { gather, Refusal, refuse } from "./refusal.ts"
import { asDoc, bsonTypeOf, bytesOf, type Doc, isPlain, keyFault, put } from "./values.ts"

/** The driver would read `{ $ref: "a.b", $id }` back with "a" moved to `$db`. */
export const referenceFault = (doc: Doc): Refusal | undefined =>
  typeof doc.$ref === "string" && doc.$id != null && doc.$ref.split(".").length === 2
    ? refuse("The driver cannot read back a $ref with one dot beside an $id", ["$ref"])
    : undefined

const writeEntries = (value: Doc, depth: number): Doc | Refusal => {
  const stored: Doc = {}
  let refusal = referenceFault(value)
  for (const key of Object.keys(value)) {
    const fault = keyFault(key)
    const entry = fault === undefined ? writeUntyped(value[key], depth) : refuse(fault)
    if (entry instanceof Refusal) refusal = gather(refusal, entry, key)
    else put(stored, key, entry)
  }
  return refusal ?? stored
}

/** Copies a value that no schema describes, and refuses what BSON would change or drop. */
export const writeUntyped = (value: unknown, depth: number): unknown => {
  if (typeof value === "string") return writeText(value)
  if (typeof value === "bigint") return writeInt64(value)
  if (typeof value === "number" || typeof value === "boolean" || value === null) return value
  if (value === undefined) return refuse("BSON has no undefined. Use null, or leave the key out")
  if (Array.isArray(value)) {
    const inside = deeper(depth)
    let refusal: Refusal | undefined
    const stored = Array.from(value, (element, index) => {
      const written = writeUntyped(element, inside)
      if (written instanceof Refusal) refusal = gather(refusal, written, index)
      return written
    })
    return refusal ?? stored
  }
  if (isPlain(value)) {
    return Object.getOwnPropertySymbols(value).length > 0
      ? refuse("BSON has no symbol keys")
      : writeEntries(value, deeper(depth))
  }
  if (value instanceof Date) return date.write(value as never)
  if (value instanceof Uint8Array) return new Binary(value)
  if (value instanceof RegExp) {
    return /^[im]*$/.test(value.flags) && !value.source.includes("\0") && value.source.isWellFormed()
      ? value
      : refuse("The driver keeps only the flags i and m of a RegExp, and no NUL character. Use a BSONRegExp")
  }
  return bsonTypeOf(value) === undefined
    ? refuse(
        "Untyped data holds only plain objects, arrays, primitives, dates, bytes and BSON values. Give this value a schema"
      )
    : value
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
export const readUntyped = (stored: unknown): unknown => {
  if (typeof stored !== "object" || stored === null) return stored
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
      const binary = stored as Binary
      const copy = new Binary(bytesOf(binary), binary.sub_type)
      if (binary.sub_type === 4 && binary.position === 16) return copy.toUUID()
      return binary.sub_type === 0 ? bytesOf(binary) : copy
    }
    default:
      return stored
  }
}
