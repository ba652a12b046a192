// Chooses the schema for sampled values that are neither arrays nor documents.

import type { Binary, Long } from "mongodb"
import { type UuidLayout, uuid } from "../../model/bson/forms.ts"
import { storedDecimal } from "../../model/bson/numberForms.ts"
import { fingerprint, isNumberType, storedTypeOf } from "../../model/bson/values.ts"
import { vectorTypeOf } from "../../model/bson/vectors.ts"
import { opaque, type Shape } from "./shape.ts"

export type LegacyLayout = Exclude<UuidLayout, "standard">

export const legacyLayouts: ReadonlyArray<LegacyLayout> = ["csharpLegacy", "javaLegacy", "pythonLegacy"]

/** A value's family: a group of BSON types, such as all numbers, that one schema can read. */
export const familyOf = (value: unknown): string => {
  const type = storedTypeOf(value)
  if (isNumberType(type)) return "number"
  if (type === "date" && Number.isNaN((value as Date).getTime())) return "date beyond the range of a JavaScript Date"
  if (type !== "binData") return type
  const { sub_type: subtype, position: length } = value as Binary
  if (length === 16 && (subtype === 3 || subtype === 4)) return subtype === 4 ? "uuid" : "legacy UUID"
  const vector = vectorTypeOf(value as Binary)
  if (vector) return `${vector} vector`
  return subtype === 0 ? "binary" : `binary of subtype ${subtype}`
}

/** As `familyOf`, but it tells apart the numbers that can call for different schemas. */
export const kindOf = (value: unknown): string => {
  if (typeof value === "string") return "string"
  const type = storedTypeOf(value)
  if (type === "long") return Number.isSafeInteger((value as Long).toNumber()) ? type : "huge"
  if (type === "double") return Number.isFinite(Number(value)) ? type : "double that is not finite"
  if (type === "decimal") return storedDecimal(value) === undefined ? "decimal that is not finite" : type
  return type === "int" ? type : familyOf(value)
}

const KEPT_IDS = 20
export const LONGEST_ID = 200

const idsAmong = (values: ReadonlyArray<unknown>): ReadonlyArray<unknown> => {
  const ids = new Map<string, unknown>()
  for (const value of values) {
    if (ids.size === KEPT_IDS) break
    if (typeof value !== "string" || (value !== "" && value.length <= LONGEST_ID)) ids.set(fingerprint(value), value)
  }
  return [...ids.values()]
}

const numberShape = (values: ReadonlyArray<unknown>): Shape => {
  const kinds = [...new Set(values.map(kindOf))]
  const scalar = (code: string, ids: ReadonlyArray<unknown> = []): Shape => ({ kind: "scalar", code, kinds, ids })
  const types = new Set(values.map(storedTypeOf))
  if (types.has("decimal")) {
    return kinds.some((kind) => kind.endsWith("not finite"))
      ? opaque("Holds decimals, and numbers that are not finite")
      : scalar("Schema.BigDecimal")
  }
  const huge = kinds.includes("huge")
  if (!types.has("double"))
    return scalar(huge ? "Schema.BigInt" : types.has("long") ? "Bson.Int64" : "Bson.Int32", idsAmong(values))
  if (huge) return { kind: "mixed", members: [scalar("Schema.BigInt"), scalar("Bson.Double")] }
  return scalar(types.size === 1 ? "Bson.Double" : "Schema.Number")
}

/**
 * The bytes cannot prove which byte order a legacy UUID has, but its version and variant bits can rule some out. The
 * note lists those that remain.
 */
const unknownLayoutShape = (values: ReadonlyArray<unknown>): Shape => {
  const fitting = legacyLayouts.filter((layout) =>
    values.every((value) => /^.{14}[1-8].{4}[89ab]/.test(String(uuid(layout).read(value))))
  )
  const hint = fitting.length > 0 ? `; the version bits fit ${fitting.join(" and ")}` : ""
  return opaque(`A legacy UUID of unknown byte order. Use Bson.Uuid with the layout of the driver that wrote it${hint}`)
}

/** The schema for values of one family other than null, arrays and objects. */
export const scalarShape = (
  family: string,
  values: ReadonlyArray<unknown>,
  layout: LegacyLayout | undefined
): Shape => {
  const scalar = (code: string, ids: ReadonlyArray<unknown> = []): Shape => ({
    kind: "scalar",
    code,
    kinds: [family],
    ids: idsAmong(ids)
  })
  if (family.endsWith(" vector")) return scalar(`Bson.Vector("${vectorTypeOf(values[0] as Binary)}")`)
  switch (family) {
    case "string":
      return scalar("Schema.String", values)
    case "bool":
      return scalar("Schema.Boolean")
    case "date":
      return scalar("Schema.DateTimeUtc")
    case "binary":
      return scalar("Schema.Uint8Array")
    case "objectId":
      return scalar("Bson.ObjectId", values)
    case "uuid":
      return scalar("Bson.Uuid()", values)
    case "legacy UUID":
      return layout ? scalar(`Bson.Uuid("${layout}")`, values) : unknownLayoutShape(values)
    case "number":
      return numberShape(values)
    default:
      return opaque(`Holds a BSON ${family}, which has no schema of its own`)
  }
}
