// Comparisons, `and`, `or`, `not`, `cond` and `ifNull`.

import { allAccepted, isRefusal, type Refusal, whenAccepted } from "../../../model/refusal.ts"
import { unified } from "../branches.ts"
import { type Comparable, comparable, pairOf } from "../comparable.ts"
import {
  asTest,
  type Compiled,
  type Context,
  type Definition,
  hasValue,
  isMissing,
  isSameText,
  using,
  when
} from "../compiled.ts"
import { valueNodes } from "../fieldValues.ts"
import { asCondition, subject } from "../operands.ts"

type Pair = readonly [Compiled, Compiled]

const isAlwaysMissing = ({ node }: Compiled): boolean => valueNodes(node).length === 0

const converted = ({ convert }: Comparable, pair: Pair): Pair | Refusal =>
  allAccepted(pair.map(convert)) as Pair | Refusal

/** Whether the two are the same value. A conversion makes null of an absent one, so missing ones compare as they were. */
export const equality = (pair: Pair, context: Context): Compiled | Refusal => {
  const [left, right] = pair
  if (pair.some(isAlwaysMissing))
    return asTest({ $eq: [left.expression, right.expression] }, (input) => left.memory(input) === right.memory(input))
  const form = comparable(pair, context)
  const both = whenAccepted(form, (found) => converted(found, pair))
  if (isRefusal(form) || isRefusal(both)) return both as Refusal
  if (form.holdsText) context.findings.equatesText = true
  const same = (a: unknown, b: unknown): unknown =>
    context.exactText && form.holdsText ? using({ a, b }, (named) => isSameText(named.a, named.b)) : { $eq: [a, b] }
  const inForm = (operand: Compiled, expression: string): unknown =>
    (form.convert({ ...operand, expression }) as Compiled).expression
  const expression = pair.some(({ given }) => given)
    ? same(both[0].expression, both[1].expression)
    : using({ left: left.expression, right: right.expression }, (named) =>
        using({ value: inForm(left, named.left) }, ({ value }) =>
          when(hasValue(value), same(value, inForm(right, named.right)), {
            $and: [{ $lte: [named.left, null] }, { $eq: [named.left, named.right] }]
          })
        )
      )
  return asTest(expression, (input) => {
    const [a, b] = both.map(({ memory }) => memory(input))
    if (!isMissing(a) && !isMissing(b)) return Object.is(a, b) || form.compare(a, b) === 0
    const gap = left.memory(input)
    return isMissing(gap) && gap === right.memory(input)
  })
}

const negated = ({ expression, memory }: Compiled): Compiled =>
  asTest({ $not: [expression] }, (input) => memory(input) !== true)

export const eq: Definition = ([left, right], context) =>
  whenAccepted(pairOf(left, right, context), (pair) => equality(pair, context))

export const ne: Definition = (operands, context) => whenAccepted(eq(operands, context), negated)

export const order =
  (operator: "$gt" | "$gte" | "$lt" | "$lte", holds: (order: number) => boolean): Definition =>
  ([left, right], context) => {
    const pair = pairOf(left, right, context)
    if (isRefusal(pair)) return pair
    if (pair.some(isAlwaysMissing)) return asTest(false, () => false)
    const form = comparable(pair, context)
    if (isRefusal(form)) return form
    return whenAccepted(form.unordered ?? converted(form, pair), ([a, b]) =>
      asTest(
        using({ left: a.expression, right: b.expression }, (named) => ({
          $and: [form.isOrdered(named.left), form.isOrdered(named.right), { [operator]: [named.left, named.right] }]
        })),
        (input) => {
          const values = [a.memory(input), b.memory(input)] as const
          return !values.some(isMissing) && holds(form.compare(...values))
        }
      )
    )
  }

export const junction =
  (operator: "$and" | "$or"): Definition =>
  (operands, context) => {
    if (operands.length === 0) context.findings.vacuous = true
    return whenAccepted(
      allAccepted(operands.map((operand) => asCondition(context.operand(operand, context), context))),
      (tests) =>
        asTest({ [operator]: tests.map(({ expression }) => expression) }, (input) =>
          tests[operator === "$and" ? "every" : "some"](({ memory }) => memory(input) === true)
        )
    )
  }

export const not: Definition = ([of], context) => whenAccepted(asCondition(subject(of, context), context), negated)

export const cond: Definition = ([given, then, otherwise], context) => {
  const test = asCondition(context.operand(given, context), context)
  if (isRefusal(test)) return test
  return whenAccepted(whenAccepted(pairOf(then, otherwise, context), unified), ({ values, node }) => {
    const [first, second] = values as Pair
    return {
      expression: when(test.expression, first.expression, second.expression),
      node,
      memory: (input) => (test.memory(input) === true ? first : second).memory(input)
    }
  })
}

export const ifNull: Definition = ([of, otherwise], context) =>
  whenAccepted(whenAccepted(pairOf(of, otherwise, context, subject), unified), ({ values, node }) => {
    const [first, second] = values as Pair
    return {
      expression: { $ifNull: [first.expression, second.expression] },
      node,
      memory: (input) => first.memory(input) ?? second.memory(input)
    }
  })
