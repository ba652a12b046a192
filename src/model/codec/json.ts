import { BigDecimal, Option } from "effect"
import { isPlain } from "../bson/values.ts"
import type { Accepted } from "../refusal.ts"

/** Untyped data with each int64 as a number, where one holds it exactly: JSON has only the one kind. */
export const withPlainNumbers = (value: Accepted): Accepted => {
  if (typeof value === "bigint") return BigInt(Number(value)) === value ? Number(value) : value
  if (Array.isArray(value)) return value.map(withPlainNumbers)
  if (!isPlain(value)) return value
  return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, withPlainNumbers(entry as Accepted)]))
}

const isExact = (literal: string): boolean => {
  const parsed = String(Number(literal))
  if (parsed === literal) return true
  const [written, held] = [literal, parsed].map((text) => Option.getOrUndefined(BigDecimal.fromString(text)))
  if (written === undefined || held === undefined) return false
  const [a, b] = [BigDecimal.normalize(written), BigDecimal.normalize(held)]
  return a.value === b.value && a.scale === b.scale
}

/** Whether parsing well-formed JSON text would round one of its numbers. */
export const roundsNumbers = (text: string): boolean =>
  (
    text
      .replace(/\\./g, "")
      .replace(/"[^"]*"/g, "")
      .match(/-?\d[\d.eE+-]*/g) ?? []
  ).some((literal) => !isExact(literal))
