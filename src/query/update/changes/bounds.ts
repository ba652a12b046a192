import { BigDecimal } from "effect"
import { builtInName, type CheckedRange, filtersOf, rangeOf } from "../../../model/codec/checks.ts"
import { memoize } from "../../../model/memoize.ts"
import type { Scalar } from "../../../model/plan/nodes.ts"
import { isRefusal, refuse, type Walked } from "../../../model/refusal.ts"
import { limitTest } from "../../filter/ranges.ts"
import { compareValues } from "../../order/compare.ts"
import { and, type Predicate, raw, test } from "../../predicate/predicate.ts"

export const calculate = (operator: "inc" | "mul", left: unknown, right: unknown): Walked => {
  if (BigDecimal.isBigDecimal(left) && BigDecimal.isBigDecimal(right)) {
    return operator === "inc" ? BigDecimal.sum(left, right) : BigDecimal.multiply(left, right)
  }
  if (typeof left !== typeof right || (typeof left !== "number" && typeof left !== "bigint"))
    return refuse("The field does not hold a number of this type")
  // Both are numbers or both are bigints.
  return operator === "inc" ? (left as number) + (right as number) : (left as number) * (right as number)
}

export interface NumberLimit {
  readonly value: unknown
  readonly lower: boolean
  readonly exclusive: boolean
}

export const limitsIn = ({
  minimum,
  maximum,
  exclusiveMinimum,
  exclusiveMaximum
}: CheckedRange): ReadonlyArray<NumberLimit> =>
  [
    { value: minimum, lower: true, exclusive: exclusiveMinimum === true },
    { value: maximum, lower: false, exclusive: exclusiveMaximum === true }
  ].filter(({ value }) => value !== undefined)

interface Rules {
  readonly limits: ReadonlyArray<NumberLimit>
  readonly whole: boolean
  readonly finite: boolean
}

/** The checks of a number as limits, unless one of them says something else. */
const findRules = (node: Scalar): Rules | undefined => {
  const limits: Array<NumberLimit> = []
  let [whole, finite] = [false, false]
  for (const check of filtersOf(node.checks)) {
    const name = builtInName(check)
    const range = rangeOf(check)
    if (range) limits.push(...limitsIn(range))
    else if (name === "isInt") whole = true
    else if (name === "isFinite") finite = true
    else return undefined
  }
  return { limits, whole, finite }
}

export const rulesOf: (node: Scalar) => Rules | undefined = memoize(findRules)

/** The limit on the number before the change, such that the number after it is within `limit`. */
const before = (limit: NumberLimit, operator: "inc" | "mul", operand: unknown, whole: boolean): NumberLimit => {
  if (typeof operand !== "number") {
    const minusOne = typeof operand === "bigint" ? -1n : BigDecimal.fromBigInt(-1n)
    return { ...limit, value: calculate("inc", limit.value, calculate("mul", operand, minusOne)) }
  }
  const edge = limit.value as number
  const value = operator === "inc" ? edge - operand : edge / operand
  const lands = calculate(operator, value, operand) === edge
  if (!Number.isFinite(value) || (lands && (!limit.exclusive || (whole && Number.isInteger(value)))))
    return { ...limit, value }
  // Rounding may cross the limit, so the guard is slightly stricter. Compare-and-swap handles the values in between.
  const slack =
    4 * Number.EPSILON * Math.max(Math.abs(value), operator === "inc" ? Math.abs(edge) + Math.abs(operand) : 0, 1e-300)
  return { ...limit, value: limit.lower ? value + slack : value - slack, exclusive: true }
}

const tightest = (limits: ReadonlyArray<NumberLimit>, lower: boolean): ReadonlyArray<NumberLimit> =>
  limits
    .filter((limit) => limit.lower === lower)
    .sort((a, b) => (lower ? -1 : 1) * compareValues(a.value, b.value) || Number(b.exclusive) - Number(a.exclusive))
    .slice(0, 1)

/** Decimal128 rounds a sum beyond 34 digits; it was exact if taking either part away gives the other. */
const addsExactly = (path: string, amount: unknown): Predicate => {
  const field = `$${path}`
  const leaves = (taken: unknown, rest: unknown): object => ({
    $eq: [{ $subtract: [{ $add: [field, amount] }, taken] }, rest]
  })
  return raw({
    $expr: { $cond: [{ $isNumber: field }, { $and: [leaves(field, amount), leaves(amount, field)] }, false] }
  })
}

/**
 * The stored operand of `$inc` or `$mul`, and a guard on the stored number under which the server's result is one that
 * the model accepts. `path` is unset where an expression cannot name the field.
 */
export const withinBounds = (
  node: Scalar,
  operator: "inc" | "mul",
  operand: unknown,
  path: string | undefined
): { readonly operand: unknown; readonly guard: Predicate } | undefined => {
  const { form } = node
  const rules = rulesOf(node)
  if (!form.addition || !rules || node.literals || !node.is(operand)) return undefined
  if (operator === "mul" && !(typeof operand === "number" && operand > 0)) return undefined
  const stored = form.write(operand as never)
  if (isRefusal(stored) || (rules.whole && !Number.isSafeInteger(operand))) return undefined
  const held = limitsIn({ minimum: form.addition.min, maximum: form.addition.max })
  if (held.length === 0 && path === undefined) return undefined
  const limits = [...held, ...[...held, ...rules.limits].map((limit) => before(limit, operator, operand, rules.whole))]
  const tests: Array<Predicate> = [test("$type", form.addition.types)]
  for (const { value, lower, exclusive } of [...tightest(limits, true), ...tightest(limits, false)]) {
    const bound = typeof value === "number" ? value : form.write(value as never)
    if (isRefusal(bound)) return undefined
    tests.push(limitTest({ bound, side: lower ? "from" : "to", inclusive: !exclusive }))
  }
  return {
    operand: stored,
    guard: and(held.length === 0 && path !== undefined ? [...tests, addsExactly(path, stored)] : tests)
  }
}
