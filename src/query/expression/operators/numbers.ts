// Arithmetic and rounding.

import { BigDecimal } from "effect"
import { Decimal128, Double } from "mongodb"
import { allAccepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../../model/refusal.ts"
import { asKind, commonKind, type NumberKind, numberNode, toBigDecimal } from "../amounts.ts"
import { type Compiled, type Context, type Definition, strict, using, when } from "../compiled.ts"
import * as decimals from "../decimals.ts"
import { subject } from "../operands.ts"

type Decimal = BigDecimal.BigDecimal

/** One operation on JavaScript's numbers, and on the exact kinds. */
export interface Arithmetic {
  readonly number: (left: number, right: number) => number
  readonly exact: (left: Decimal, right: Decimal) => Decimal
}

const operations = {
  add: { number: (left, right) => left + right, exact: decimals.sum },
  subtract: { number: (left, right) => left - right, exact: decimals.difference },
  multiply: { number: (left, right) => left * right, exact: decimals.product },
  divide: { number: (left, right) => left / right, exact: decimals.quotient },
  mod: { number: (left, right) => left % right, exact: decimals.remainder }
} satisfies Record<string, Arithmetic>

const ofKind = (kind: NumberKind, exact: Decimal): unknown =>
  kind === "bigint" ? BigDecimal.scale(exact, 0).value : exact

export const calculate = (
  operator: keyof typeof operations,
  kind: NumberKind,
  left: unknown,
  right: unknown
): unknown =>
  kind === "number"
    ? operations[operator].number(left as number, right as number)
    : ofKind(kind, operations[operator].exact(toBigDecimal(left), toBigDecimal(right)))

const isZero = (value: unknown): boolean =>
  BigDecimal.isBigDecimal(value) ? BigDecimal.isZero(value) : value === 0 || value === 0n

/**
 * The server would merge a sum into a sum, or a product into a product, and so round in another order.
 * A conversion to the type that it has keeps them apart.
 */
const apart = (operand: Compiled): Compiled =>
  operand.isNormal && !operand.given
    ? {
        ...operand,
        expression: { [commonKind([operand]) === "number" ? "$toDouble" : "$toDecimal"]: operand.expression }
      }
    : operand

export const arithmetic =
  (operator: keyof typeof operations): Definition =>
  (given, context) => {
    if (given.length !== 2) return refuse(`${operator} takes two operands`)
    const operands = allAccepted(given.map((operand) => context.operand(operand, context)))
    const common = whenAccepted(operands, commonKind)
    if (isRefusal(operands) || isRefusal(common)) return common as Refusal
    const kind = operator === "divide" && common === "bigint" ? "decimal" : common
    const divides = operator === "divide" || operator === "mod"
    const nonZero = (number: unknown): unknown =>
      using({ divisor: number }, ({ divisor }) => when({ $ne: [divisor, 0] }, divisor))
    return whenAccepted(allAccepted(operands.map((operand) => asKind(kind, apart(operand)))), (numbers) =>
      strict<[unknown, unknown]>(numbers, {
        node: numberNode(kind),
        passesNull: true,
        server: (left, right) => ({ [`$${operator}`]: [left, divides ? nonZero(right) : right] }),
        memory: (left, right) => (divides && isZero(right) ? null : calculate(operator, kind, left, right))
      })
    )
  }

interface Unary {
  readonly server: (number: unknown, kind: NumberKind) => unknown
  readonly number: (value: number) => number
  readonly exact: (value: Decimal) => Decimal
}

const unary = (of: unknown, context: Context, { server, number, exact }: Unary): Compiled | Refusal =>
  whenAccepted(subject(of, context), (operand) =>
    whenAccepted(commonKind([operand]), (kind) =>
      whenAccepted(asKind(kind, operand), (amount) =>
        strict<[unknown]>([amount], {
          node: numberNode(kind),
          server: (value) => server(value, kind),
          memory: (value) => (kind === "number" ? number(value as number) : ofKind(kind, exact(toBigDecimal(value))))
        })
      )
    )
  )

export const abs: Definition = ([of], context) =>
  unary(of, context, { server: (number) => ({ $abs: number }), number: Math.abs, exact: BigDecimal.abs })

const powerOfTen = (exponent: number): Decimal128 => Decimal128.fromString(`1E${exponent}`)

/** A decimal of this size has no fraction, and the server makes NaN of it when asked to take one off. */
const hasRoomForFraction = (number: unknown): unknown => ({ $lt: [{ $abs: number }, powerOfTen(33)] })

const NO_ROOM = BigDecimal.make(1n, -33)

/** With exactly so many places, if the server would have room for them. */
const toPlaces = (value: Decimal, scale: number, mode: BigDecimal.RoundingMode): Decimal =>
  BigDecimal.isLessThan(BigDecimal.abs(BigDecimal.make(value.value, value.scale - scale)), NO_ROOM)
    ? BigDecimal.scale(BigDecimal.round(value, { scale, mode }), scale)
    : value

export const toWhole =
  (operator: "floor" | "ceil"): Definition =>
  ([of], context) =>
    unary(of, context, {
      server: (number) => when(hasRoomForFraction(number), { [`$${operator}`]: number }, number),
      number: Math[operator],
      exact: (value) => toPlaces(value, 0, operator)
    })

/** The server's own `$round` takes a half to the even neighbour. */
const halfUp = (number: unknown, half: unknown): unknown =>
  using({ whole: { $floor: number } }, ({ whole }) =>
    when({ $gte: [{ $subtract: [number, whole] }, half] }, { $add: [whole, 1] }, whole)
  )

const roundDouble = (number: unknown, places: number): unknown => {
  const factor = new Double(10 ** Math.abs(places))
  const [there, back] = places < 0 ? ["$divide", "$multiply"] : ["$multiply", "$divide"]
  return using({ shifted: { [there as string]: [number, factor] } }, ({ shifted }) =>
    when({ $lt: [{ $abs: shifted }, 2 ** 53] }, { [back as string]: [halfUp(shifted, 0.5), factor] }, number)
  )
}

const roundNumber = (value: number, places: number): number => {
  const factor = 10 ** Math.abs(places)
  const shifted = places < 0 ? value / factor : value * factor
  if (!(Math.abs(shifted) < 2 ** 53)) return value
  return places < 0 ? Math.round(shifted) * factor : Math.round(shifted) / factor
}

const roundDecimal = (number: unknown, places: number): unknown =>
  using({ shifted: { $multiply: [{ $abs: number }, powerOfTen(places)] } }, ({ shifted }) =>
    when(
      hasRoomForFraction(shifted),
      { $multiply: [halfUp(shifted, Decimal128.fromString("0.5")), powerOfTen(-places), { $cmp: [number, 0] }] },
      number
    )
  )

const MAX_PLACES = 20

export const round: Definition = ([of, given = 0], context) => {
  if (!Number.isInteger(given) || Math.abs(given as number) > MAX_PLACES)
    return refuse(`The places of round are a whole number from -${MAX_PLACES} to ${MAX_PLACES}`)
  const places = given as number
  return unary(of, context, {
    server: (number, kind) => (kind === "number" ? roundDouble : roundDecimal)(number, places),
    number: (value) => roundNumber(value, places),
    exact: (value) => toPlaces(value, places, "half-from-zero")
  })
}
