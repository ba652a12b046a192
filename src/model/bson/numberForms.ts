// The BSON representations of numbers, and exact conversions between them.

import { BigDecimal, Option } from "effect"
import { Decimal128, Double } from "mongodb"
import { isRefusal, type Refusal, refuse } from "../refusal.ts"
import { type Form, type FormKind, wrongType } from "./forms.ts"
import { bsonTypeOf } from "./values.ts"

const INT64_MAX = 2n ** 63n - 1n
const INT64_MIN = -(2n ** 63n)
const safe = { min: Number.MIN_SAFE_INTEGER, max: Number.MAX_SAFE_INTEGER }
const numeric = (usual: string): ReadonlyArray<string> => [...new Set([usual, "int", "long", "double", "decimal"])]

/** The value of a stored number of any type, if it is finite. A double counts as its shortest decimal form. */
export const storedDecimal = (stored: unknown): BigDecimal.BigDecimal | undefined => {
  if (typeof stored === "bigint") return BigDecimal.fromBigInt(stored)
  const type = bsonTypeOf(stored)
  const value = type === "Double" || type === "Int32" ? (stored as Double).valueOf() : stored
  if (typeof value !== "number" && type !== "Decimal128" && type !== "Long") return undefined
  const text = String(value)
  return /^-?\d/.test(text) ? Option.getOrUndefined(BigDecimal.fromString(text)) : undefined
}

const MAX_EXPONENT = 7000

/** Whether it is a decimal that no stored form holds, and that arithmetic or a comparison would take long to expand. */
export const isExtreme = (value: unknown): boolean =>
  BigDecimal.isBigDecimal(value) && Math.abs(value.scale) > MAX_EXPONENT

export const outsideDecimal128 = (): Refusal =>
  refuse("The number is outside what a Decimal128 holds: 34 digits, and an exponent within about ±6100")

/** Whether two stored values are one number, of whatever types. */
export const sameNumber = (left: unknown, right: unknown): boolean => {
  const [a, b] = [storedDecimal(left), storedDecimal(right)]
  return a !== undefined && b !== undefined && BigDecimal.equals(a, b)
}

const readDecimal = (stored: unknown): BigDecimal.BigDecimal | Refusal =>
  storedDecimal(stored) ??
  (typeof stored === "number" || bsonTypeOf(stored) === "Decimal128"
    ? refuse("The stored number is not finite")
    : wrongType("number", stored))

/** `value` in units of 10^-scale, if it is a whole number of them. */
const unitsOf = (value: BigDecimal.BigDecimal, scale: number): bigint | undefined => {
  const normal = BigDecimal.normalize(value)
  // An exponent this large fits no stored form, and expanding it would take long.
  return normal.scale > scale || normal.scale < -MAX_EXPONENT ? undefined : BigDecimal.scale(normal, scale).value
}

const readNumber = (stored: unknown): number | Refusal => {
  if (typeof stored === "number") return stored
  if (typeof stored === "bigint") {
    return BigInt(Number(stored)) === stored ? Number(stored) : inexact()
  }
  const type = bsonTypeOf(stored)
  if (type === "Double" || type === "Int32") return (stored as Double).valueOf()
  if (type !== "Decimal128" && type !== "Long") return wrongType("number", stored)
  const value = Number(String(stored))
  const exact = storedDecimal(stored)
  const nearest = storedDecimal(value)
  return exact === undefined || (nearest !== undefined && BigDecimal.equals(exact, nearest)) ? value : inexact()
}

const inexact = (): Refusal =>
  refuse("A JavaScript number cannot hold the stored number exactly. Read it as a BigInt or a BigDecimal")

const readBigInt = (stored: unknown): bigint | Refusal => {
  if (typeof stored === "bigint") return stored
  if (Number.isInteger(stored)) return BigInt(stored as number)
  const value = readDecimal(stored)
  return isRefusal(value) ? value : (unitsOf(value, 0) ?? refuse("The stored number is not whole"))
}

export const writeInt64 = (value: bigint): bigint | Refusal =>
  value >= INT64_MIN && value <= INT64_MAX ? value : refuse("The number is outside the range of an int64")

const numberForm = (
  kind: FormKind,
  name: string,
  usual: string,
  addition: NonNullable<Form["addition"]>,
  write: Form["write"]
): Form => ({
  kind,
  name,
  types: numeric(usual),
  ordered: true,
  addition,
  read: readNumber,
  write
})

export const number: Form = numberForm(
  "number",
  "number",
  "double",
  { types: ["int", "long", "double"], ...safe },
  (value: number) => value
)

export const double: Form = numberForm(
  "double",
  "double",
  "double",
  { types: ["double"], ...safe },
  (value: number) => new Double(value)
)

export const int32: Form = numberForm(
  "int32",
  "int",
  "int",
  { types: ["int"], min: -(2 ** 31), max: 2 ** 31 - 1 },
  (value: number) => ((value | 0) === value ? value | 0 : refuse("Expected a whole number in the range of an int32"))
)

export const int64: Form = numberForm("int64", "long", "long", { types: ["int", "long"], ...safe }, (value: number) =>
  Number.isInteger(value) ? writeInt64(BigInt(value)) : refuse("Expected a whole number")
)

export const bigInt: Form = {
  kind: "bigInt",
  name: "long",
  types: numeric("long"),
  ordered: true,
  addition: { types: ["int", "long"], min: INT64_MIN, max: INT64_MAX },
  read: readBigInt,
  write: writeInt64
}

export const toDecimal128 = ({ value, scale }: BigDecimal.BigDecimal): Decimal128 | undefined => {
  try {
    return Decimal128.fromString(`${value}E${-scale}`)
  } catch {
    return undefined
  }
}

export const decimal: Form = {
  kind: "decimal",
  name: "decimal",
  types: numeric("decimal"),
  ordered: true,
  addition: { types: ["decimal", "int", "long"], min: undefined, max: undefined },
  read: readDecimal,
  write: (value: BigDecimal.BigDecimal) =>
    toDecimal128(value) ?? toDecimal128(BigDecimal.normalize(value)) ?? outsideDecimal128()
}

const checkPlaces = (places: number): void => {
  if (!Number.isInteger(places) || places < 0 || places > 34)
    throw new Error("Decimal places are a whole number from 0 to 34")
}

const tooPrecise = (places: number): Refusal =>
  refuse(`Expected at most ${places} decimal places. Round the number first`)

export const scaled = (places: number): Form => {
  checkPlaces(places)
  return {
    kind: "scaled",
    settings: places,
    name: `long (scaled by 10^${places})`,
    types: numeric("long"),
    ordered: true,
    addition: {
      types: ["int", "long"],
      min: BigDecimal.make(INT64_MIN, places),
      max: BigDecimal.make(INT64_MAX, places)
    },
    read: (stored) => {
      const units = readBigInt(stored)
      return isRefusal(units) ? units : BigDecimal.make(units, places)
    },
    write: (value: BigDecimal.BigDecimal) => {
      const units = unitsOf(value, places)
      return units === undefined ? tooPrecise(places) : writeInt64(units)
    }
  }
}

/** How a decimal is written as text: "-1.459,00" is `{ point: ",", grouping: ".", places: 2 }`. */
export interface Notation {
  /** The decimal separator. */
  readonly point: "." | ","
  /** The thousands separator, if there is one. It must differ from `point`. */
  readonly grouping?: "." | "," | " " | "'" | undefined
  /** How many decimal places are written. Without it, a number gets as many as it needs. */
  readonly places?: number | undefined
}

export const decimalText = ({ point, grouping, places }: Notation): Form => {
  if (places !== undefined) checkPlaces(places)
  if (point === grouping) throw new Error("The decimal point and the grouping mark must differ")
  const grouped = grouping === undefined ? "" : `|\\d{1,3}(?:[${grouping}]\\d{3})+`
  const pattern = new RegExp(`^([+-]?(?:\\d+${grouped}))(?:[${point}](\\d+))?$`)
  const example = `-1${grouping ?? ""}459${point}50`
  return {
    kind: "decimalText",
    settings: { point, grouping, places },
    name: `string (like "${example}")`,
    types: ["string"],
    ordered: false,
    read: (stored) => {
      if (typeof stored !== "string") return wrongType("string", stored)
      const [, whole, fraction = ""] = pattern.exec(stored) ?? []
      if (whole === undefined) return refuse(`Expected a decimal written like "${example}"`)
      return BigDecimal.make(BigInt(whole.replace(/[^\d-]/g, "") + fraction), fraction.length)
    },
    write: (value: BigDecimal.BigDecimal) => {
      const scale = places ?? Math.min(Math.max(BigDecimal.normalize(value).scale, 0), MAX_EXPONENT)
      const units = unitsOf(value, scale)
      if (units === undefined) return tooPrecise(scale)
      const digits = (units < 0n ? -units : units).toString().padStart(scale + 1, "0")
      const whole = digits.slice(0, digits.length - scale).replace(/\B(?=(\d{3})+$)/g, grouping ?? "")
      return `${units < 0n ? "-" : ""}${whole}${scale > 0 ? point + digits.slice(-scale) : ""}`
    }
  }
}
