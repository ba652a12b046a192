// How the server stores a computed value in a field as a write would, and holds the field's rules while it does.

import { BigDecimal } from "effect"
import { Decimal128, Double } from "mongodb"
import type { FormKind } from "../../../model/bson/forms.ts"
import { decimal } from "../../../model/bson/numberForms.ts"
import { filtersOf } from "../../../model/codec/checks.ts"
import { coreOf, type Scalar } from "../../../model/plan/nodes.ts"
import { isRefusal, whenAccepted } from "../../../model/refusal.ts"
import { asKind, commonKind, isFiniteNumber, isOrderedNumber, toBigDecimal, unitOf } from "../../expression/amounts.ts"
import { type Compiled, isSameText, using, when } from "../../expression/compiled.ts"
import { valueNodes } from "../../expression/fieldValues.ts"
import { isInstant, isText } from "../../expression/operands.ts"
import { lengthOf } from "../../expression/operators/text.ts"
import { storedAlike } from "../../expression/storedForms.ts"
import { kindOfSchema } from "../../order/samples.ts"
import { lengthLimits } from "../guards.ts"
import { limitsIn, type NumberLimit, rulesOf } from "./bounds.ts"

/** Two server expressions on a value that is there. */
interface Storing {
  readonly stored: unknown
  /** That the field can hold it. */
  readonly fits: unknown
}

const within = (
  value: unknown,
  limits: ReadonlyArray<NumberLimit>,
  write: (limit: unknown) => unknown
): Array<unknown> =>
  limits.map(({ value: limit, lower, exclusive }) => ({
    [`${lower ? "$gt" : "$lt"}${exclusive ? "" : "e"}`]: [value, write(limit)]
  }))

const isWhole = (number: unknown): unknown => ({ $eq: [{ $trunc: number }, number] })

const isBetween = (number: unknown, min: number, max: number): unknown => ({
  $and: [{ $gte: [number, min] }, { $lte: [number, max] }]
})

const isInt32 = (number: unknown): unknown => ({ $and: [isWhole(number), isBetween(number, -(2 ** 31), 2 ** 31 - 1)] })

/** From a double, or a decimal in stored units, to what the form writes. */
const conversions: Partial<Record<FormKind, (number: unknown) => unknown>> = {
  number: (number) => when(isInt32(number), { $toInt: number }, number),
  double: (number) => when({ $eq: [number, 0] }, new Double(0), number),
  int32: (number) => ({ $toInt: number }),
  int64: (number) => ({ $toLong: number }),
  bigInt: (number) => ({ $toLong: number }),
  scaled: (number) => ({ $toLong: number }),
  decimal: (number) => when({ $eq: [number, 0] }, { $abs: number }, number)
}

const storingNumber = (target: Scalar, value: Compiled): Storing | undefined => {
  const { kind, addition } = target.form
  const [amount, rules, convert, unit] = [
    whenAccepted(commonKind([value]), (own) => asKind(own, value)),
    rulesOf(target),
    conversions[kind],
    unitOf(target)
  ]
  if (isRefusal(amount) || !rules || !convert || !addition) return undefined
  const isInteger = kind !== "number" && kind !== "double" && kind !== "decimal"
  const write = (limit: unknown): unknown =>
    typeof limit === "number" ? limit : decimal.write(toBigDecimal(limit) as never)
  const held = isInteger || rules.whole ? limitsIn({ minimum: addition.min, maximum: addition.max }) : []
  const limits = [...held, ...rules.limits]
  if (limits.some((limit) => isRefusal(write(limit.value)))) return undefined
  const scale = BigDecimal.isBigDecimal(unit) ? unit.scale : 0
  const units = (number: unknown): unknown =>
    scale === 0 ? number : { $multiply: [number, Decimal128.fromString(`1E${scale}`)] }
  return {
    stored: using({ number: units(amount.expression) }, ({ number }) => convert(number)),
    fits: using({ number: amount.expression }, ({ number }) => ({
      $and: [
        ...(limits.length > 0 ? [isOrderedNumber(number), ...within(number, limits, write)] : []),
        ...(rules.finite || kind === "decimal" ? [isFiniteNumber(number)] : []),
        ...(isInteger || rules.whole ? [isWhole(units(number))] : []),
        ...(target.literals ? [{ $in: [number, target.literals.map(write)] }] : [])
      ]
    }))
  }
}

const storingText = (target: Scalar, { expression }: Compiled): Storing | undefined => {
  const limits = filtersOf(target.checks).map(lengthLimits)
  if (!limits.every((each) => each !== undefined) || target.ast._tag === "TemplateLiteral") return undefined
  const lengths = limits.map(({ min, max }) =>
    using({ length: lengthOf(expression) }, ({ length }) => isBetween(length, min, max))
  )
  const listed = target.literals?.map((literal) => isSameText(expression, { $literal: literal }))
  return { stored: expression, fits: { $and: [...lengths, ...(listed ? [{ $or: listed }] : [])] } }
}

/** Unset if the server cannot hold the field's rules. The expression of `value` is a variable. */
export const storing = (target: Scalar, value: Compiled): Storing | undefined => {
  const nodes = valueNodes(value.node)
  const { expression } = value
  if (nodes.length === 0) return { stored: null, fits: false }
  if (nodes.some((node) => kindOfSchema(coreOf(node).ast) !== kindOfSchema(target.ast))) return undefined
  if (unitOf(target) !== undefined) return storingNumber(target, value)
  if (isText(target)) return nodes.every(isText) ? storingText(target, value) : undefined
  const rules = rulesOf(target)
  const fitting = nodes.every((node) => (isInstant(target) ? isInstant(node) : storedAlike(target, node)))
  if (!rules || !fitting || target.form.kind === "decimalText") return undefined
  const listed = target.literals && {
    $in: [expression, { $literal: target.literals.map((each) => target.form.write(each as never)) }]
  }
  const limits = within(expression, rules.limits, (limit) => target.form.write(limit as never))
  return { stored: expression, fits: { $and: [...limits, ...(listed ? [listed] : [])] } }
}
