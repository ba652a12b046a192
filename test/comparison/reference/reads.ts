// What filters, sorts and `distinct` mean.
import {
  type Condition,
  type ConditionName,
  elementOf,
  isList,
  mayBeNull,
  type Options,
  type Slot,
  type Sort,
  slotsAt,
  TENANT
} from "../cases.ts"
import { evaluate } from "./expressions/evaluate.ts"
import { elementsOf, type Found, reach, spread } from "./paths.ts"
import { type Collator, compare, distinctOf, normalised, same, sortOrder } from "./values.ts"

type Meaning = (found: ReadonlyArray<Found>, condition: Required<Condition>, collator: Collator) => boolean

/** Where both a list and its elements can be null, that operand means the list. */
const equals = (found: Found, operand: unknown, collator: Collator): boolean =>
  (isList(operand) || (operand === null && mayBeNull(found.slot)) ? [found] : spread(found)).some(({ slot, value }) =>
    value === null ? operand === null : same(slot, value, normalised(slot, operand), collator)
  )

const oneOf: Meaning = (found, { operands }, collator) =>
  found.some((each) => operands.some((operand) => equals(each, operand, collator)))

const noneOf: Meaning = (...input) => !oneOf(...input)

const every: Meaning = (found, { parts }, collator) => parts.every((part) => holds(found, part, collator))

/** Each test gets the order of the value and the operand at the same position. */
const range =
  (...tests: Array<(order: number) => boolean>): Meaning =>
  (found, { operands }, collator) =>
    found
      .flatMap(spread)
      .some(({ slot, value }) =>
        tests.every((test, at) => test(compare(slot, value, operands[at], collator) ?? Number.NaN))
      )

const text =
  (test: (value: string, operand: any, slot: Slot) => boolean): Meaning =>
  (found, { operands }) =>
    found.flatMap(spread).some(({ slot, value }) => typeof value === "string" && test(value, operands[0], slot))

/** A part of a text is normalised as the whole is, but a space at its end may be one in the middle of the whole. */
const uncut = (slot: Slot, part: string): string =>
  normalised(slot, part).length < part.length ? part : normalised(slot, part)

/** One case for each letter. The drawn texts have no letter with more than two. */
const folded = (text: string): string => [...text].map((letter) => letter.toLowerCase()).join("")

const search =
  (test: (value: string, part: string) => boolean): Meaning =>
  (found, condition, collator) => {
    const fold = condition.operands[1]?.ignoreCase ? folded : String
    return text((value, part, slot) => test(fold(value), fold(uncut(slot, part))))(found, condition, collator)
  }

const hasAll: Meaning = (found, { operands }, collator) =>
  found.some((list) => operands.every((operand) => elementsOf(list).some((each) => equals(each, operand, collator))))

const meanings: Record<ConditionName, Meaning> = {
  at: (found, condition, collator) =>
    every(
      found.flatMap((each) => reach(each, condition.path)),
      condition,
      collator
    ),
  all: () => true,
  fields: every,
  and: every,
  or: (found, { parts }, collator) => parts.some((part) => holds(found, part, collator)),
  not: (...input) => !every(...input),
  elemMatch: (found, condition, collator) => found.flatMap(elementsOf).some((x) => every([x], condition, collator)),
  expr: (found, { expression }, collator) => evaluate(expression, found, collator) === true,
  is: oneOf,
  eq: oneOf,
  in: oneOf,
  ne: noneOf,
  notIn: noneOf,
  exists: (found, { operands }) => found.length > 0 === operands[0],
  gt: range((order) => order > 0),
  gte: range((order) => order >= 0),
  lt: range((order) => order < 0),
  lte: range((order) => order <= 0),
  between: range(
    (order) => order >= 0,
    (order) => order <= 0
  ),
  startsWith: search((value, start) => value.startsWith(start)),
  endsWith: search((value, end) => value.endsWith(end)),
  contains: search((value, part) => value.includes(part)),
  regex: text((value, { source, flags }: RegExp) => new RegExp(source, `${flags}u`).test(value)),
  hasElement: hasAll,
  containsAll: hasAll,
  size: (found, { operands }) => found.some(({ value }) => isList(value) && [...value].length === operands[0])
}

export const holds = (found: ReadonlyArray<Found>, condition: Condition, collator: Collator): boolean =>
  meanings[condition.op](found, condition as Required<Condition>, collator)

export const inScope = ({ tenancy, softDelete }: Options, value: any): boolean =>
  (!tenancy || value.tenant === TENANT) && (softDelete !== "live" || value.deletedAt === null)

/** Negative if document `a` must come before `b`, and 0 if they tie. */
export const orderOf = (root: Slot, sort: Sort, collator: Collator) => (a: unknown, b: unknown) => {
  for (const [path, direction] of sort) {
    const [x, y] = [a, b].map((value) => reach({ slot: root, value }, path)[0])
    const order = sortOrder(x?.slot ?? slotsAt(root, path)[0]!, x?.value, y?.value, collator)
    if (order !== 0) return order * direction
  }
  return 0
}

export const distinct = (root: Slot, values: ReadonlyArray<unknown>, path: string, collator: Collator): Array<Found> =>
  distinctOf(
    values
      .flatMap((value) => reach({ slot: root, value }, path))
      .flatMap((found) => (elementOf(found.slot) ? elementsOf(found) : [found])),
    (a, b) => same(a.slot, a.value, b.value, collator)
  )
