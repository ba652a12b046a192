// One number can be stored in several ways that all read the same: as a double or a decimal, or as "9.9" or "9.90".

import { BigDecimal } from "effect"
import type { Form } from "../../model/bson/forms.ts"
import { decimalText, type Notation, sameNumber, storedDecimal, toDecimal128 } from "../../model/bson/numberForms.ts"
import { storedTypeOf } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import type { Converted } from "../../model/plan/nodes.ts"
import { allAccepted, isRefusal } from "../../model/refusal.ts"
import { compareStored, compareValues } from "../order/compare.ts"
import { kindOfSchema } from "../order/samples.ts"
import { wholly } from "../predicate/patterns.ts"
import { or, type Predicate, test } from "../predicate/predicate.ts"

/**
 * The value of the other type that reads as the same number, where the server takes it for another: the decimal 0.1 for
 * the double 0.1, and the reverse.
 */
export const numericTwin = (stored: unknown): unknown => {
  const type = storedTypeOf(stored)
  if ((type !== "double" && type !== "decimal") || Number.isSafeInteger(stored)) return undefined
  const value = storedDecimal(stored)
  const twin = value && (type === "double" ? toDecimal128(value) : Number(String(stored)))
  return twin !== undefined && sameNumber(twin, stored) && compareStored(twin, stored) !== 0 ? twin : undefined
}

const literal = (text: string): string => text.replace(/\D/g, "\\$&")

/** Patterns for a decimal with any sign, leading or trailing zeros. Each has a fixed beginning, which an index can use. */
const decimalPatterns = (value: BigDecimal.BigDecimal, { point, grouping }: Notation): ReadonlyArray<string> => {
  const [whole = "", fraction] = String(decimalText({ point: "." }).write(BigDecimal.abs(value) as never)).split(".")
  const mark = grouping === undefined ? "" : `${literal(grouping)}?`
  const digits =
    Array.from(whole).join(mark) + (fraction ? `${literal(point)}${fraction}0*` : `(?:${literal(point)}0+)?`)
  const signs = BigDecimal.isZero(value) ? ["", "\\+", "-"] : BigDecimal.isNegative(value) ? ["-"] : ["", "\\+"]
  return signs.flatMap((sign) => [`${sign}${digits}`, `${sign}0${mark}(?:0${mark})*${digits}`])
}

const anyPattern = (sources: ReadonlyArray<string>): Predicate | undefined => {
  const patterns = allAccepted(sources.map(wholly))
  return isRefusal(patterns) ? undefined : or(patterns.map((pattern) => test("$regex", pattern)))
}

/** Matches every stored spelling of the number that the form writes as `stored`. */
export const anySpelling = (form: Form, stored: unknown): Predicate => {
  if (form.kind === "decimalText")
    return (
      anyPattern(decimalPatterns(form.read(stored) as BigDecimal.BigDecimal, form.settings as Notation)) ??
      test("$eq", stored)
    )
  const twin =
    form.kind === "number" || form.kind === "double" || form.kind === "decimal" ? numericTwin(stored) : undefined
  return twin === undefined ? test("$eq", stored) : test("$in", [stored, twin])
}

/** The same for a transformation that stores a number as `text`, if it is seen to read the usual spellings alike. */
export const anyNumberText = (node: Converted, text: string, run: Runner): Predicate | undefined => {
  const kind = kindOfSchema(node.ast)
  if ((kind !== "Number" && kind !== "BigInt" && kind !== "BigDecimal") || !/^-?\d+(\.\d+)?$/.test(text))
    return undefined
  const value = node.decode(text, run)
  const readsAlike = (spelling: string): boolean => compareValues(node.decode(spelling, run), value) === 0
  if (!readsAlike(text.replace(/\d/, "0$&"))) return undefined
  if (kind !== "BigInt" && !readsAlike(text.includes(".") ? `${text}0` : `${text}.0`)) return undefined
  // A zero-padded or scaled text reads as another number than it spells, but its spellings are still the same.
  return anyPattern(decimalPatterns(BigDecimal.fromStringUnsafe(text), { point: "." }))
}
