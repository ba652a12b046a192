import { BigDecimal } from "effect"
import { storedDecimal } from "../../model/numberForms.ts"
import { asDoc, fingerprint, own, same, storedTypeOf } from "../../model/values.ts"
import { fromPattern } from "./patterns.ts"
import type { Predicate, Test } from "./predicate.ts"

export const valueAt = (value: unknown, path: string): unknown =>
  path === ""
    ? value
    : path
        .split(".")
        .reduce<unknown>(
          (parent, key) => (Array.isArray(parent) ? parent[Number(key)] : own(asDoc(parent) ?? {}, key)),
          value
        )

/** The order of two stored values of one kind; NaN if they have none. */
const compare = (left: unknown, right: unknown): number => {
  if (typeof left === "number" && typeof right === "number") return left === right ? 0 : left - right
  const [a, b] = [storedDecimal(left), storedDecimal(right)]
  if (a && b) return BigDecimal.Order(a, b)
  if (storedTypeOf(left) !== storedTypeOf(right)) return Number.NaN
  if (left instanceof Date && right instanceof Date) return left.getTime() - right.getTime()
  const bytes = (value: unknown): Buffer => Buffer.from(typeof value === "string" ? value : fingerprint(value))
  return Buffer.compare(bytes(left), bytes(right))
}

const equal = (value: unknown, operand: unknown): boolean =>
  operand === null
    ? value === null || value === undefined
    : same(value, operand) || (value !== undefined && compare(value, operand) === 0)

const passes = ({ operator, operand }: Test, value: unknown): boolean => {
  switch (operator) {
    case "$eq":
      return equal(value, operand)
    case "$in":
      return (operand as ReadonlyArray<unknown>).some((each) => equal(value, each))
    case "$gt":
      return compare(value, operand) > 0
    case "$gte":
      return compare(value, operand) >= 0
    case "$lt":
      return compare(value, operand) < 0
    case "$lte":
      return compare(value, operand) <= 0
    case "$exists":
      return value !== undefined
    case "$type":
      return [operand].flat().includes(storedTypeOf(value))
    case "$size":
      return Array.isArray(value) && value.length === operand
    case "$regex":
      return typeof value === "string" && fromPattern(operand).test(value)
    default:
      return false
  }
}

/**
 * Whether a stored value that is at hand passes a predicate: a default that stands for an absent field, or an element
 * under `Update.pull`. It knows no collations, and no raw or geospatial test passes.
 */
export const matches = (predicate: Predicate, value: unknown): boolean => {
  switch (predicate.kind) {
    case "and":
      return predicate.parts.every((part) => matches(part, value))
    case "or":
      return predicate.parts.some((part) => matches(part, value))
    case "not":
      return !matches(predicate.part, value)
    case "raw":
      return false
    case "test":
      return passes(predicate, valueAt(value, predicate.path))
    case "some": {
      const elements = valueAt(value, predicate.path)
      return Array.isArray(elements) && elements.some((element) => matches(predicate.part, element))
    }
  }
}
