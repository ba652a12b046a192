// One value can be stored in several ways: 6 as an int or a double, a default spelt out or left out. To store the same
// form as an update command would, compare-and-swap replays that command's instructions in memory.

import { BigDecimal } from "effect"
import { Double } from "mongodb"
import { type Exact, isExact } from "../../../model/bson/exact.ts"
import { decimal, storedDecimal } from "../../../model/bson/numberForms.ts"
import { bsonTypeOf, type Doc, fingerprint, storedTypeOf } from "../../../model/bson/values.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import { type Accepted, isRefusal } from "../../../model/refusal.ts"
import type { TextOrder } from "../../order/collation.ts"
import { matches, storedAt } from "../../predicate/matches.ts"
import { always, and, or, type Predicate } from "../../predicate/predicate.ts"
import type { Edit } from "../action.ts"
import { calculate } from "../changes/bounds.ts"
import { inserted, type Push, sliced } from "../changes/placing.ts"
import type { Instruction, UpdateOperator } from "../command.ts"
import { EACH, isComputed } from "../command.ts"
import { oneCommand } from "../oneCommand.ts"

const INT32_LIMIT = 2n ** 31n

/** The server's arithmetic, whose result has the wider of the two types. */
const calculated = (operator: "inc" | "mul", stored: unknown, operand: unknown): unknown => {
  if (stored === undefined) return operand
  const types = [storedTypeOf(stored), storedTypeOf(operand)]
  if (types.includes("decimal")) {
    const [left, right] = [storedDecimal(stored), storedDecimal(operand)] as [
      BigDecimal.BigDecimal,
      BigDecimal.BigDecimal
    ]
    const sum = BigDecimal.scale(BigDecimal.sum(left, right), Math.max(left.scale, right.scale))
    return decimal.write(sum as never)
  }
  const numberOf = (value: unknown): number => (bsonTypeOf(value) === "Long" ? Number(String(value)) : Number(value))
  if (types.includes("double")) return new Double(calculate(operator, numberOf(stored), numberOf(operand)) as number)
  const whole = calculate(operator, BigInt(String(stored)), BigInt(String(operand))) as bigint
  return types.includes("long") || whole < -INT32_LIMIT || whole >= INT32_LIMIT ? whole : Number(whole)
}

/** The elements of a set, with those that were there in their old order, and then the new ones. */
const inServerOrder = (stored: unknown, next: unknown, { operand, unordered }: Instruction): unknown => {
  if (!unordered || !Array.isArray(stored) || !Array.isArray(next)) return next
  const all = [...stored, ...(((operand as Doc).$each as ReadonlyArray<unknown> | undefined) ?? [])]
  const ranks = new Map(all.map((element, at) => [fingerprint(element), at] as const).reverse())
  const ranked = next.map((element) => [ranks.get(fingerprint(element)) ?? all.length, element] as const)
  return ranked.sort(([a], [b]) => a - b).map(([, element]) => element)
}

/** Without a sort, the new elements are stored as the operand has them. */
const pushed = (stored: unknown, next: unknown, { operand }: Instruction): unknown => {
  const { $each, $position, $slice, $sort } = operand as Push
  const old = stored ?? []
  return $sort === undefined && Array.isArray(old) ? sliced(inserted(old, $each, $position), $slice) : next
}

/** From what was stored, and what the edit in memory made of it, to what the server would store. */
const results: Readonly<Record<UpdateOperator, (stored: unknown, next: unknown, instruction: Instruction) => unknown>> =
  {
    $set: (_, __, { operand }) => operand,
    $unset: () => undefined,
    $inc: (stored, _, { operand }) => calculated("inc", stored, operand),
    $mul: (stored, _, { operand }) => calculated("mul", stored, operand),
    $min: (_, next) => next,
    $max: (_, next) => next,
    $push: pushed,
    $addToSet: inServerOrder,
    $pull: inServerOrder,
    $pop: (_, next) => next,
    $compute: (_, __, { operand }) => operand
  }

const withValueAt = (
  parent: unknown,
  [key, ...rest]: ReadonlyArray<string>,
  value: unknown,
  copies: Set<unknown>
): unknown => {
  if (key === undefined) return value
  if (!isExact(parent) && !Array.isArray(parent)) return parent
  const child = withValueAt(storedAt(parent, key), rest, value, copies)
  const copy = copies.has(parent) ? parent : isExact(parent) ? new Map(parent) : [...parent]
  copies.add(copy)
  if (Array.isArray(copy)) copy[Number(key)] = child
  else if (child === undefined) (copy as Map<string, unknown>).delete(key)
  else (copy as Map<string, unknown>).set(key, child)
  return copy
}

/** `next`, which is `stored` after an edit in memory, in the very form that the instructions would give it. */
export const replay = (instructions: ReadonlyArray<Instruction>, stored: Exact, next: Exact): Exact => {
  const copies = new Set<unknown>()
  return instructions.reduce((doc, instruction) => {
    const { operator, path } = instruction
    const current = storedAt(doc, path)
    const result = results[operator](storedAt(stored, path), current, instruction)
    return Object.is(result, current) || isRefusal(result)
      ? doc
      : (withValueAt(doc, path.split("."), result, copies) as Exact)
  }, next)
}

const withoutRaw = (guard: Predicate): Predicate =>
  "parts" in guard
    ? (guard.kind === "and" ? and : or)(guard.parts.map(withoutRaw))
    : guard.kind === "raw"
      ? always
      : guard

/** An instruction on elements of an array, as one for each position that it means. */
const byPosition = (instruction: Instruction, stored: Exact, text: TextOrder): ReadonlyArray<Instruction> => {
  const { path, elements: [test, ...elements] = [] } = instruction
  if (test === undefined) return [instruction]
  const at = path.indexOf(`.${EACH}`)
  const [array, rest] = [path.slice(0, at), path.slice(at + 1 + EACH.length)]
  return (storedAt(stored, array) as ReadonlyArray<Accepted>).flatMap((element, position) =>
    matches(test, element, text)
      ? byPosition({ ...instruction, path: `${array}.${position}${rest}`, elements }, stored, text)
      : []
  )
}

/**
 * The instructions of the patch as one command, if the document would pass its guard. A computed one has its result as
 * its operand, from the `patched` document.
 */
export const instructionsFor = (
  edits: ReadonlyArray<Edit>,
  stored: Exact,
  patched: Doc,
  run: Runner,
  text: TextOrder
): ReadonlyArray<Instruction> => {
  const command = oneCommand(edits, run)
  return command && matches(withoutRaw(command.guard), stored, text)
    ? command.instructions.flatMap((instruction) =>
        isComputed(instruction)
          ? { ...instruction, operand: storedAt(patched, instruction.path) }
          : byPosition(instruction, stored, text)
      )
    : []
}
