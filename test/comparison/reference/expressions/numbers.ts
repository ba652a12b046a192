// Arithmetic: JavaScript's on numbers, and otherwise exact to 34 digits.
import { BigDecimal } from "effect"

type Decimal = BigDecimal.BigDecimal

const DIGITS = 34
const magnitude = (n: bigint) => (n < 0n ? -n : n)
const tenTo = (power: number) => 10n ** BigInt(power)

/** To so many significant digits. A half goes to the even one. */
export const significant = (decimal: Decimal, digits = DIGITS): Decimal => {
  const excess = `${magnitude(decimal.value)}`.length - digits
  if (excess <= 0) return decimal
  const unit = tenTo(excess)
  const [kept, twiceRest] = [magnitude(decimal.value) / unit, 2n * (magnitude(decimal.value) % unit)]
  const rounded = twiceRest > unit || (twiceRest === unit && kept % 2n === 1n) ? kept + 1n : kept
  return BigDecimal.make(decimal.value < 0n ? -rounded : rounded, decimal.scale - excess)
}

const parsed = (exponential: string): Decimal => {
  const [whole, fraction = "", exponent] = /^(-?\d)(?:\.(\d+))?e(.+)$/.exec(exponential)!.slice(1)
  return BigDecimal.make(BigInt(whole + fraction), fraction.length - Number(exponent))
}

/** What a number of any type counts as where it meets an exact one. */
export const toDecimal = (x: number | bigint | Decimal, isConstant: boolean): Decimal | null => {
  if (typeof x !== "number") return typeof x === "bigint" ? BigDecimal.make(x, 0) : x
  if (!Number.isFinite(x)) return null
  if (Number.isInteger(x) && x >= -(2 ** 63) && x < 2 ** 63) return BigDecimal.make(BigInt(x), 0)
  return isConstant ? parsed(x.toExponential()) : significant(parsed(x.toExponential(100)), 15)
}

/** Both as whole numbers of one unit, and the scale of that unit. */
const aligned = (a: Decimal, b: Decimal) => {
  const scale = Math.max(a.scale, b.scale)
  return [a.value * tenTo(scale - a.scale), b.value * tenTo(scale - b.scale), scale] as const
}

export const orderOfDecimals = (a: Decimal, b: Decimal): number => {
  const [x, y] = aligned(a, b)
  return x < y ? -1 : x > y ? 1 : 0
}

export const toBigInt = (decimal: Decimal): bigint => {
  const [value, one] = aligned(decimal, BigDecimal.make(1n, 0))
  return value / one
}

const inUnits = (combine: (x: bigint, y: bigint) => bigint) => (a: Decimal, b: Decimal) => {
  const [x, y, scale] = aligned(a, b)
  return BigDecimal.make(combine(x, y), scale)
}

/** With digits to spare, and a last one that says whether anything was left, so that it rounds as the true one does. */
const quotient = (a: Decimal, b: Decimal): Decimal => {
  const spare = DIGITS + `${b.value}`.length + 2
  const [x, y] = [magnitude(a.value) * tenTo(spare), magnitude(b.value)]
  const digits = (x / y) * 10n + (x % y === 0n ? 0n : 1n)
  return BigDecimal.make(a.value < 0n === b.value < 0n ? digits : -digits, a.scale - b.scale + spare + 1)
}

type Binary<A> = (a: A, b: A) => A | null

export const binary: Record<string, readonly [Binary<number>, Binary<Decimal>]> = {
  add: [(a, b) => a + b, inUnits((x, y) => x + y)],
  subtract: [(a, b) => a - b, inUnits((x, y) => x - y)],
  multiply: [(a, b) => a * b, (a, b) => BigDecimal.make(a.value * b.value, a.scale + b.scale)],
  divide: [(a, b) => (b === 0 ? null : a / b), (a, b) => (b.value === 0n ? null : quotient(a, b))],
  mod: [(a, b) => (b === 0 ? null : a % b), (a, b) => (b.value === 0n ? null : inUnits((x, y) => x % y)(a, b))]
}

/** To a multiple of a unit. `step` says what to add to the multiple that is nearer to zero. */
const toPlaces =
  (step: (rest: bigint, unit: bigint) => bigint) =>
  (a: Decimal, places = 0): Decimal => {
    const [value, unit] = aligned(a, BigDecimal.make(1n, places))
    return BigDecimal.make(value / unit + step(value % unit, unit), places)
  }

const roundNumber = (x: number, places = 0): number => {
  const shifted = places < 0 ? x / 10 ** -places : x * 10 ** places
  if (!Number.isSafeInteger(Math.trunc(shifted))) return x
  return places < 0 ? Math.round(shifted) * 10 ** -places : Math.round(shifted) / 10 ** places
}

type Unary<A> = (a: A, places?: number) => A

export const unary: Record<string, readonly [Unary<number>, Unary<Decimal>]> = {
  abs: [Math.abs, (a) => BigDecimal.make(magnitude(a.value), a.scale)],
  floor: [Math.floor, toPlaces((rest) => (rest < 0n ? -1n : 0n))],
  ceil: [Math.ceil, toPlaces((rest) => (rest > 0n ? 1n : 0n))],
  round: [roundNumber, toPlaces((rest, unit) => (2n * rest) / unit)]
}
