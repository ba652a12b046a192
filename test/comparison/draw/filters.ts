// Draws paths, operands and filters for a world.
import {
  type Condition,
  type ConditionName,
  elementOf,
  has,
  isList,
  isOption,
  leafOf,
  mayBeNull,
  type Slot
} from "../cases.ts"
import { reach } from "../reference/paths.ts"
import { distinctOf } from "../reference/values.ts"
import { drawExpressionTest } from "./expressions.ts"
import { pickPlace, placesBelow } from "./places.ts"
import type { Random } from "./random.ts"
import { drawValue } from "./worlds.ts"

const patterns = [/^a$/, /a/i, /^.$/, /e.$/, /^[a-z]+$/, /\d/, /^b|d$/m, /^\w+$/, /É/i, /(?:)/]

/** `seen` has values that documents hold at the place, so that equality with a large value can hold too. */
export const drawOperand = (random: Random, slot: Slot, seen: ReadonlyArray<unknown>, strayShare = 0.2): any => {
  const strays = leafOf(slot)?.strays ?? []
  if (strays.length > 0 && random.chance(strayShare)) return random.pick(strays)
  if (seen.length > 0 && random.chance(0.6)) return random.pick(seen)
  return drawValue(random, { ...slot, presence: mayBeNull(slot) ? "nullable" : "required" })
}

export const elementsIn = (lists: ReadonlyArray<unknown>) => lists.flatMap((list) => (isList(list) ? [...list] : []))

/** No path leads into a `Schema.Option`, so it is only compared and set whole. */
export const reachableLeaf = (slot: Slot) => (slot.presence === "optionTagged" ? undefined : leafOf(slot))

const closedSets = ["tag", "literals", "textEnum", "numberEnum"]

export const isOrdered = (slot: Slot) => {
  const leaf = reachableLeaf(slot)
  return leaf !== undefined && !["boolean", "jsonText", ...closedSets].includes(leaf.name)
}

const drawTest = (
  random: Random,
  slot: Slot,
  seen: ReadonlyArray<unknown>,
  depth: number,
  inList = false
): Condition => {
  const element = elementOf(slot)
  const [one, ones] = element ? [element, elementsIn(seen)] : [slot, seen]
  const operand = () => drawOperand(random, one, ones)
  // In an array of arrays, a list is the whole value and not an element.
  const equal = element && elementOf(element) ? () => drawOperand(random, slot, seen) : operand
  const bound = (): unknown => {
    const value = operand()
    return value === null || Number.isNaN(value) || (has(one, "untyped") && typeof value === "object") ? bound() : value
  }
  const fragment = () => {
    const characters = [...`${bound()}`]
    return characters.slice(random.chance(0.7) ? 0 : 1, random.int(1, 5)).join("")
  }
  const ending = () => [...`${bound()}`].slice(-random.int(1, 4), random.chance(0.8) ? undefined : -1).join("")
  const search = (part: string) =>
    has(one, "cased") || random.chance(0.6)
      ? [part]
      : [random.pick([part, part.toUpperCase(), part.toLowerCase()]), { ignoreCase: true }]
  const of = (ops: ReadonlyArray<ConditionName>, operands: () => Array<unknown>) => (): Condition => ({
    op: random.pick(ops),
    operands: operands()
  })
  const inner = () => drawTest(random, slot, seen, depth - 1, inList)
  const ranges = isOrdered(one) ? (has(one, "unordered") ? 0.2 : 1) : 0
  const texts = reachableLeaf(one)?.text && !closedSets.includes(leafOf(one)!.name) ? 1 : 0
  const lists = element ? 1 : 0
  const groups = depth > 0 ? 1 : 0
  return random.oneOf<Condition>(
    [4, of(["is", "is", "eq", "ne"], () => [equal()])],
    [2, of(["in", "notIn"], () => random.several(random.chance(0.1) ? 0 : 1, 3, equal))],
    [2 * lists, of(["is", "ne", "in"], () => [drawOperand(random, slot, seen)])],
    [isOption(slot) || inList ? 0 : 1, of(["exists"], () => [random.chance(0.5)])],
    [4 * ranges, of(["gt", "gte", "lt", "lte"], () => [bound()])],
    [ranges, of(["between"], () => [bound(), bound()])],
    [2 * texts, of(element ? ["startsWith"] : ["startsWith", "contains"], () => search(fragment()))],
    [texts, of(["endsWith"], () => search(ending()))],
    [1.5 * texts, of(["regex"], () => [random.pick(patterns)])],
    [lists, of(["hasElement"], () => [operand()])],
    [lists, of(["containsAll"], () => random.several(1, 2, operand))],
    [lists, of(["size"], () => [random.int(0, 3)])],
    [3 * lists, () => ({ op: "elemMatch", parts: [drawElementTest(random, one, ones)] })],
    [groups, () => ({ op: "not", parts: [inner()] })],
    [groups, () => ({ op: random.pick(["and", "or"] as const), parts: [inner(), inner()] })]
  )
}

export const drawElementTest = (random: Random, element: Slot, seen: ReadonlyArray<unknown>): Condition =>
  placesBelow(element).length > 0 && !elementOf(element)
    ? drawFilter(random, element, seen, 1)
    : drawTest(random, element, seen, 1, true)

export const valuesAt = (root: Slot, values: ReadonlyArray<unknown>, path: string) =>
  values.flatMap((value) => reach({ slot: root, value }, path)).map(({ value }) => value)

/** An inline record has no place of its own in what is stored: conditions name its entries. */
const testable = (root: Slot) => placesBelow(root).filter(({ slot }) => slot.presence !== "inline")

/** Only a filter on documents can have expressions, whose weight is then given. */
export const drawFilter = (
  random: Random,
  root: Slot,
  values: ReadonlyArray<unknown>,
  depth: number,
  expressions = 0
): Condition => {
  const field = (): Condition => {
    const { path, slot } = pickPlace(random, testable(root))
    return { op: "at", path, parts: [drawTest(random, slot, valuesAt(root, values, path), 1)] }
  }
  const inner = () => drawFilter(random, root, values, depth - 1, expressions)
  const groups = depth > 0 ? 1 : 0
  return random.oneOf<Condition>(
    [8, field],
    [expressions, () => ({ op: "expr", expression: drawExpressionTest(random, root) })],
    [1, () => ({ op: "fields", parts: distinctOf([field(), field()], (a, b) => a.path === b.path) })],
    [groups, () => ({ op: "not", parts: [inner()] })],
    [1.5 * groups, () => ({ op: random.pick(["and", "or"] as const), parts: [inner(), inner()] })]
  )
}
