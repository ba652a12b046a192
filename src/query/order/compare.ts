// The order of two values. Each function gives NaN for two that have none, which then passes no range.

import { BigDecimal, DateTime, Duration } from "effect"
import { storedDecimal } from "../../model/bson/numberForms.ts"
import { bsonTypeOf, fingerprint, isNumberType, storedTypeOf } from "../../model/bson/values.ts"
import { isDate } from "../../model/builtins.ts"
import { byCodePoint, type TextOrder } from "./collation.ts"

const comparePrimitives = <A extends number | bigint | boolean>(left: A, right: A): number =>
  left === right ? 0 : left < right ? -1 : left > right ? 1 : Number.NaN

/** The order of two program values. */
export const compareValues = (left: unknown, right: unknown, text: TextOrder = byCodePoint): number => {
  if (typeof left !== typeof right) return Number.NaN
  if (typeof left === "string") return text.compare(left, right as string)
  if (typeof left === "number" || typeof left === "bigint" || typeof left === "boolean")
    return comparePrimitives(left, right as typeof left)
  if (BigDecimal.isBigDecimal(left) && BigDecimal.isBigDecimal(right)) return BigDecimal.Order(left, right)
  if (DateTime.isDateTime(left) && DateTime.isDateTime(right)) return DateTime.Order(left, right)
  if (Duration.isDuration(left) && Duration.isDuration(right)) return Duration.Order(left, right)
  return isDate(left) && isDate(right) ? left.getTime() - right.getTime() : Number.NaN
}

/** To the server, the double 0.1 is the binary fraction that it holds, which is a little more than the decimal 0.1. */
const exactDecimal = (stored: unknown): BigDecimal.BigDecimal | undefined => {
  const double = bsonTypeOf(stored) === "Double" ? Number(stored) : stored
  return typeof double === "number" && Number.isFinite(double)
    ? BigDecimal.fromStringUnsafe(double.toPrecision(34))
    : storedDecimal(stored)
}

/** The order of two stored values, as the server has it. */
export const compareStored = (left: unknown, right: unknown, text: TextOrder = byCodePoint): number => {
  if (typeof left === typeof right && typeof left !== "object") return compareValues(left, right, text)
  const [ours, theirs] = [storedTypeOf(left), storedTypeOf(right)]
  if (isNumberType(ours) && isNumberType(theirs)) {
    const [a, b] = [exactDecimal(left), exactDecimal(right)]
    return a && b ? BigDecimal.Order(a, b) : comparePrimitives(Number(String(left)), Number(String(right)))
  }
  if (ours !== theirs) return Number.NaN
  return ours === "date" ? compareValues(left, right) : byCodePoint.compare(fingerprint(left), fingerprint(right))
}
