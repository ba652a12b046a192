// `Update.inc`, `mul`, `min` and `max`.

import { BigDecimal } from "effect"
import { isExtreme, outsideDecimal128 } from "../../../model/bson/numberForms.ts"
import { inThisRealm } from "../../../model/builtins.ts"
import { encode } from "../../../model/codec/encode.ts"
import { type Runner, unchecked } from "../../../model/codec/syncRunner.ts"
import { memoize } from "../../../model/memoize.ts"
import { coreOf, type Node, type Scalar } from "../../../model/plan/nodes.ts"
import type { Route } from "../../../model/plan/paths.ts"
import { type Accepted, isRefusal, refuse } from "../../../model/refusal.ts"
import { readBack } from "../../filter/equality.ts"
import { compareValues } from "../../order/compare.ts"
import { kindOfSchema, kindOfValue } from "../../order/samples.ts"
import { programTextOrder } from "../../order/transformations.ts"
import { absent, and, never, or, type Predicate, test, under } from "../../predicate/predicate.ts"
import { type ChangeDefinition, type ElementRoute, unwrappedRoute } from "../action.ts"
import type { Command } from "../command.ts"
import { startsBlank } from "../guards.ts"
import { calculate, withinBounds } from "./bounds.ts"

/** Whether the operand is of the kind of value that the node holds. */
const isKindOf = (node: Node, operand: unknown, run: Runner): boolean => {
  const found = coreOf(node)
  if (found.kind === "union") return found.members.some((member) => isKindOf(member, operand, run))
  const kind = kindOfValue(operand)
  const isNumeric = kind === "Number" || kind === "BigInt" || kind === "BigDecimal"
  return (isNumeric && kindOfSchema(found.ast) === kind) || !isRefusal(encode(node, operand, unchecked(run), 0))
}

const zeroLike = (operand: unknown): unknown =>
  typeof operand === "number" ? 0 : typeof operand === "bigint" ? 0n : BigDecimal.fromBigInt(0n)

const lastOn = memoize(
  (_: Route): { operator?: string; operand?: unknown; fromAbsent?: boolean; command?: Command | undefined } => ({})
)

/** A counter moves by the same amount again and again, so the last command of each route is kept. */
const calculating = (
  route: ElementRoute,
  operator: "inc" | "mul",
  operand: unknown,
  run: Runner
): Command | undefined => {
  const { node, stored: path, steps, depth } = route
  // On an absent field, `$inc` stores its operand.
  const fromAbsent =
    operator === "inc" &&
    startsBlank(route, run, (value) => compareValues(value, zeroLike(operand)) === 0) &&
    !isRefusal(encode(node, operand, run, 0))
  const last = lastOn(route)
  if (last.operator === operator && Object.is(last.operand, operand) && last.fromAbsent === fromAbsent)
    return last.command
  const inArray = depth !== undefined || steps.some(({ key }) => typeof key === "number")
  const found = node.kind === "scalar" ? withinBounds(node, operator, operand, inArray ? undefined : path) : undefined
  const command: Command | undefined = found && {
    instructions: [{ operator: `$${operator}`, path, operand: found.operand }],
    guard: under(path, fromAbsent ? or([found.guard, absent]) : found.guard)
  }
  Object.assign(last, { operator, operand, fromAbsent, command })
  return command
}

export const arithmetic =
  (operator: "inc" | "mul"): ChangeDefinition =>
  (outer, [operand], run) => {
    const route = unwrappedRoute(outer)
    if (isExtreme(operand)) return outsideDecimal128()
    const isNumber = Number.isFinite(operand) || typeof operand === "bigint" || BigDecimal.isBigDecimal(operand)
    if (!isNumber || !isKindOf(route.node, operand, run))
      return refuse(`Update.${operator} needs a numeric field and a finite number of the field's type`)
    return {
      route,
      memory: (current) => calculate(operator, current === undefined ? zeroLike(operand) : current, operand),
      server: (checked) => calculating(route, operator, operand, checked)
    }
  }

/** The stored values that the server compares with an operand as the program does. NaN is its least number, and none here. */
const comparable = ({ form }: Scalar): Predicate =>
  form.addition
    ? and([test("$type", form.addition.types), test("$gte", Number.NEGATIVE_INFINITY)])
    : test("$type", form.types)

export const extreme =
  (operator: "min" | "max"): ChangeDefinition =>
  (outer, [given], run, collation) => {
    const route = unwrappedRoute(outer)
    const { node, stored: path } = route
    const operand = inThisRealm(given)
    if (isExtreme(operand)) return outsideDecimal128()
    if (kindOfValue(operand) === undefined || compareValues(operand, operand) !== 0 || !isKindOf(node, operand, run))
      return refuse(`Update.${operator} needs a field with an order and a value of the field's type`)
    const text = programTextOrder(node, collation)
    const value = typeof operand === "string" ? readBack(node, operand, unchecked(run)) : (operand as Accepted)
    return {
      route,
      memory: (current) => {
        if (current === undefined || current === null) return value
        const order = compareValues(value, current, text)
        if (Number.isNaN(order)) return refuse("The field does not hold a value of this type")
        return (operator === "min" ? order < 0 : order > 0) ? value : current
      },
      server: (checked) => {
        const stored =
          node.kind === "scalar" && node.form.ordered && text.faithful ? encode(node, value, checked, 0) : undefined
        if (node.kind !== "scalar" || stored === undefined || isRefusal(stored)) return undefined
        return {
          instructions: [{ operator: `$${operator}`, path, operand: stored }],
          guard: under(path, or([comparable(node), startsBlank(route, checked, () => false) ? absent : never]))
        }
      }
    }
  }
