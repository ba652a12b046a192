// What a patch means.
import { BigDecimal } from "effect"
import {
  type Edit,
  type EditName,
  elementOf,
  has,
  isOption,
  mayBeAbsent,
  mayBeNull,
  type Slot,
  slotsAt,
  structOf,
  type World
} from "../cases.ts"
import { evaluate } from "./expressions/evaluate.ts"
import { type Found, reach } from "./paths.ts"
import { holds } from "./reads.ts"
import { allowed, type Collator, compare, distinctOf, entryOf, normalised, recomputed, same, typeOf } from "./values.ts"

/**
 * "invalid": every route must refuse the patch. "open": plain JavaScript has no one answer, as for `inc` on null or a
 * path below an absent parent, so the routes need only agree.
 */
export interface Outcome {
  readonly verdict: "valid" | "invalid" | "open"
  /** The patched document, where one can be made, even if the schema refuses it. */
  readonly value?: any
}

type Result = { readonly value: any } | "invalid" | "open"

type Meaning = (slot: Slot, value: any, edit: Required<Edit>, collator: Collator) => Result

const set: Meaning = (slot, _, { operands }) => ({ value: normalised(slot, operands[0]) })

/** By now the operand is the result of the expression. */
const compute: Meaning = (slot, _, { operands: [result] }) => {
  if (result == null) {
    // Under Unknown, null is a value like any other.
    if ((mayBeNull(slot) || has(slot, "untyped")) && !(mayBeAbsent(slot) && result === undefined))
      return { value: null }
    return mayBeAbsent(slot) ? { value: undefined } : "invalid"
  }
  const [of, results] = Array.isArray(result) && elementOf(slot) ? [elementOf(slot)!, result] : [slot, [result]]
  // As with a plain value, what a write makes of one that its form would change is left open.
  const isChanged = (x: unknown) => (has(of, "lossy") && !allowed(of, x)) || !same(of, x, normalised(of, x))
  return results.some(isChanged) ? "open" : { value: result }
}

const arithmetic =
  (onNumbers: (a: any, b: any) => unknown, onDecimals: (a: any, b: any) => unknown): Meaning =>
  (_, value, { operands: [operand] }) => {
    const type = typeOf(operand)
    const current = value === undefined ? { decimal: BigDecimal.fromBigInt(0n), bigint: 0n, number: 0 }[type] : value
    if (typeOf(current) !== type) return "open"
    return { value: (type === "decimal" ? onDecimals : onNumbers)(current, operand) }
  }

const extreme =
  (direction: 1 | -1): Meaning =>
  (slot, value, { operands: [operand] }, collator) => {
    if (value === undefined) return { value: operand }
    const order = compare(slot, operand, value, collator)
    return order === undefined ? "open" : { value: order * direction > 0 ? operand : value }
  }

const append =
  (onlyNew: boolean): Meaning =>
  (slot, value, { operands }, collator) => {
    if (value === null) return "open"
    const of = elementOf(slot)!
    const isSet = slot.shape.kind === "set"
    const elements = [...(value ?? [])]
    for (const element of operands.map((operand) => normalised(of, operand))) {
      const known = elements.some((other) => same(of, other, element, collator))
      if (known && isSet && !onlyNew) return "open"
      if (!known || !onlyNew) elements.push(element)
    }
    return { value: isSet ? new Set(elements) : elements }
  }

const pushAll: Meaning = (slot, value, { operands, options: { position, sort = [], slice } }, collator) => {
  if (value === null) return "open"
  const of = elementOf(slot)!
  const elements = [...(value ?? [])]
  elements.splice(position ?? elements.length, 0, ...operands.map((operand) => recomputed(of, normalised(of, operand))))
  const rank = (x: unknown) => (x == null ? 0 : Number.isNaN(x) ? 1 : 2)
  for (const [path, direction] of sort.toReversed()) {
    const key = (element: unknown) => (path === "" ? element : reach({ slot: of, value: element }, path)[0]?.value)
    const keySlot = path === "" ? of : slotsAt(of, path)[0]!
    elements.sort(
      (a, b) =>
        direction *
        (rank(key(a)) - rank(key(b)) || (rank(key(a)) === 2 ? compare(keySlot, key(a), key(b), collator)! : 0))
    )
  }
  return { value: slice === undefined ? elements : slice < 0 ? elements.slice(slice) : elements.slice(0, slice) }
}

const changeElements: Meaning = (slot, value, { parts, edits }, collator) => {
  if (value == null) return value === null ? "open" : { value }
  const of = elementOf(slot)!
  const elements: Array<unknown> = []
  for (let element of value) {
    for (const edit of holds([{ slot: of, value: element }], parts[0]!, collator) ? edits : []) {
      const outcome = edited(of, element, edit.path === "" ? [] : edit.path.split("."), edit, collator)
      if (typeof outcome === "string") return outcome
      element = outcome.value
    }
    elements.push(element)
  }
  return { value: value instanceof Set ? new Set(distinctOf(elements, (a, b) => same(of, a, b))) : elements }
}

const meanings: Record<EditName, Meaning> = {
  is: set,
  set,
  compute,
  unset: (slot) => ({ value: isOption(slot) ? null : undefined }),
  inc: arithmetic((a, b) => a + b, BigDecimal.sum),
  mul: arithmetic((a, b) => a * b, BigDecimal.multiply),
  min: extreme(-1),
  max: extreme(1),
  push: append(false),
  pushAll,
  addToSet: append(true),
  elements: changeElements,
  pop: (_, value, { options }) =>
    value === null ? "open" : { value: options.end === "first" ? value?.slice(1) : value?.slice(0, -1) },
  pull: (slot, value, { parts }, collator) => {
    if (value == null) return value === null ? "open" : { value }
    const kept = [...value].filter(
      (element) => !parts.some((part) => holds([{ slot: elementOf(slot)!, value: element }], part, collator))
    )
    return { value: value instanceof Set ? new Set(kept) : kept }
  }
}

const withChild = (parent: any, key: string, child: unknown): unknown => {
  if (Array.isArray(parent)) return parent.with(Number(key), child)
  const entries = new Map(parent instanceof Map ? parent : Object.entries(parent))
  if (child === undefined) entries.delete(key)
  else entries.set(key, child)
  return parent instanceof Map ? entries : Object.fromEntries(entries)
}

const edited = (slot: Slot, value: any, keys: ReadonlyArray<string>, edit: Edit, collator: Collator): Result => {
  const [key, ...rest] = keys
  if (key === undefined) return meanings[edit.op](slot, value, edit as Required<Edit>, collator)
  if (value == null || (Array.isArray(value) && Number(key) >= value.length)) return "open"
  const { shape } = slot
  const child =
    "of" in shape
      ? shape.of
      : shape.kind === "tuple"
        ? shape.items[Number(key)]
        : structOf(shape, value)!.fields.find(({ name }) => name === key)
  if (!child) return edit.op === "unset" || edit.op === "pull" ? "open" : "invalid"
  if (child.role === "computed") return "invalid"
  // A missing result removes an entry.
  const isCleared = edit.op === "compute" && rest.length === 0 && edit.operands![0] == null
  if (isCleared && (shape.kind === "record" || shape.kind === "map")) return { value: withChild(value, key, undefined) }
  const outcome = edited(child, entryOf(value, key), rest, edit, collator)
  return typeof outcome === "object" ? { value: withChild(value, key, outcome.value) } : outcome
}

/** Every expression reads the document as it was before the patch. */
const evaluated = (edit: Edit, row: Found, collator: Collator): Edit => ({
  ...edit,
  ...(edit.expression && { operands: [evaluate(edit.expression, [row], collator)] }),
  ...(edit.edits && { edits: edit.edits.map((inner) => evaluated(inner, row, collator)) })
})

export const patched = (world: World, before: any, edits: ReadonlyArray<Edit>, collator: Collator): Outcome => {
  let value: any = before
  for (const edit of edits.map((each) => evaluated(each, { slot: world.root, value: before }, collator))) {
    const outcome = edited(world.root, value, edit.path.split("."), edit, collator)
    if (typeof outcome === "string") return { verdict: outcome }
    value = outcome.value
  }
  value = recomputed(world.root, value)
  const isValid =
    allowed(world.root, value) &&
    !(world.options.rootCheck && value.mark < 0) &&
    structOf(world.root.shape, value)!.fields.every(
      (field) => field.role !== "immutable" || same(field, before[field.name], value[field.name])
    )
  return { verdict: isValid ? "valid" : "invalid", value }
}
