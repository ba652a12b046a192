// The arithmetic of Decimal128, in memory: exact to 34 significant digits.

import { BigDecimal } from "effect"

type Decimal = BigDecimal.BigDecimal

const toDigits = (number: Decimal, digits: number): Decimal => {
  const excess = (number.value < 0n ? -number.value : number.value).toString().length - digits
  if (excess <= 0) return number
  // A carry makes one digit more.
  return toDigits(BigDecimal.round(number, { scale: number.scale - excess, mode: "half-even" }), digits)
}

export const rounded = (number: Decimal): Decimal => toDigits(number, 34)

const aligned =
  (combine: (left: bigint, right: bigint) => bigint) =>
  (left: Decimal, right: Decimal): Decimal => {
    const scale = Math.max(left.scale, right.scale)
    const units = (number: Decimal): bigint => number.value * 10n ** BigInt(scale - number.scale)
    return rounded(BigDecimal.make(combine(units(left), units(right)), scale))
  }

type Binary = (left: Decimal, right: Decimal) => Decimal

/** The server starts a sum at 0, which writes out the zeros of 1E+20. */
export const sum: Binary = (left, right) =>
  aligned((a, b) => a + b)(BigDecimal.scale(left, Math.max(left.scale, 0)), right)

export const difference: Binary = aligned((left, right) => left - right)

export const remainder: Binary = aligned((left, right) => left % right)

export const product: Binary = (left, right) =>
  rounded(BigDecimal.make(left.value * right.value, left.scale + right.scale))

export const quotient: Binary = (left, right) => {
  if (BigDecimal.isZero(left)) return BigDecimal.make(0n, left.scale - right.scale)
  const shortest = BigDecimal.normalize(BigDecimal.divideUnsafe(left, right))
  // As on the server, 5.00 / 2 is 2.50.
  return rounded(BigDecimal.scale(shortest, Math.max(shortest.scale, left.scale - right.scale)))
}

/** What the server makes of a double: a whole one within int64 exactly, and any other with 15 digits. */
export const fromDouble = (number: number): Decimal | null => {
  if (!Number.isFinite(number)) return null
  return Number.isInteger(number) && number >= -(2 ** 63) && number < 2 ** 63
    ? BigDecimal.fromBigInt(BigInt(number))
    : toDigits(BigDecimal.fromStringUnsafe(number.toPrecision(34)), 15)
}
