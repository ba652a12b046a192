// Draws patches for a world.

import {
  type Check,
  type Edit,
  elementOf,
  has,
  isOption,
  leafOf,
  mayBeAbsent,
  required,
  type Slot,
  slotsAt,
  structOf,
  type World
} from "../cases.ts"
import { allowed, distinctOf } from "../reference/values.ts"
import { drawExpressionFor } from "./expressions.ts"
import { drawElementTest, drawOperand, elementsIn, isOrdered, reachableLeaf, valuesAt } from "./filters.ts"
import { type Place, pickPlace, placesBelow } from "./places.ts"
import type { Random } from "./random.ts"
import { drawValue } from "./worlds.ts"

/** The value with a small change, as a person makes who edits it: a field set, elements moved, added or removed. */
const drawRevision = (random: Random, slot: Slot, value: any): any => {
  const { shape } = slot
  if (value == null || slot.presence === "transient") return drawValue(random, slot)
  if (shape.kind === "array" && value.length > 0) {
    const at = random.int(0, value.length - 1)
    return random.oneOf<unknown>(
      [2, () => random.shuffled(value)],
      [3, () => value.with(at, drawRevision(random, shape.of, value[at]))],
      [1, () => value.toSpliced(at, 1)],
      [2, () => value.toSpliced(at, 0, drawValue(random, shape.of))]
    )
  }
  const fields = structOf(shape, value)?.fields.filter(({ role }) => !role) ?? []
  if (fields.length === 0) return drawValue(random, slot)
  const field = random.pick(fields)
  return { ...value, [field.name]: drawRevision(random, field, value[field.name]) }
}

const drawPlacing = (random: Random, element: Slot): Edit["options"] => {
  const keys = [{ path: "", slot: element, many: false }, ...placesBelow(element)].filter(
    ({ many, slot }) => !many && reachableLeaf(slot) && !has(slot, "unsortable")
  )
  return {
    ...(random.chance(0.4) && { position: random.int(-2, 2) }),
    ...(random.chance(0.5) && { slice: random.int(-3, 3) }),
    ...(keys.length > 0 && random.chance(0.6) && { sort: [[random.pick(keys).path, random.pick([1, -1] as const)]] })
  }
}

const drawOnElements = (random: Random, row: Slot, path: string, element: Slot, seen: ReadonlyArray<unknown>): Edit => {
  const test = random.chance(0.3) ? { op: "all" as const } : drawElementTest(random, element, seen)
  const fields = elementOf(element) ? [] : patchable(element)
  const places =
    fields.length > 0 && random.chance(0.85) ? fields : [{ path: "", slot: element, many: false, isEntry: false }]
  const edits = random.several(1, 2, () => drawEdit(random, row, element, seen[0], pickPlace(random, places)))
  return { op: "elements", path, parts: [test], edits: distinctOf(edits, overlap) }
}

const patchable = (root: Slot) =>
  placesBelow(root).filter(({ many, slot }) => !many && slot.role !== "id" && slot.role !== "tag")

/** `root` is where the path starts: `row`, or an element. */
const drawEdit = (random: Random, row: Slot, root: Slot, document: unknown, { path, slot, isEntry }: Place): Edit => {
  const documents = document === undefined ? [] : [document]
  const seen = path === "" ? documents : valuesAt(root, documents, path)
  const element = elementOf(slot)
  const leaf = leafOf(slot)
  // What a write makes of a value that the stored form cannot hold, or of one not yet trimmed, is left open.
  const isWritable = (into: Slot, value: unknown) =>
    (path === "" ? [] : slotsAt(root, path)).every((other) => !has(other, "lossy") || allowed(other, value)) &&
    (!has(into, "lossy") || allowed(into, value))
  const operand = (into: Slot, from: ReadonlyArray<unknown>) => {
    const takesStrays = !["trim", "unknown", "json"].includes(leafOf(into)?.name ?? "")
    const value = drawOperand(random, into, random.chance(0.4) ? from : [], takesStrays ? 0.12 : 0)
    return isWritable(into, value) ? value : drawValue(random, required(into.shape))
  }
  const of = (ops: ReadonlyArray<Edit["op"]>, operands: () => Array<unknown>) => (): Edit => ({
    op: random.pick(ops),
    path,
    operands: operands()
  })
  const lists = element ? 1 : 0
  const sequences = slot.shape.kind === "array" ? 1 : 0
  const orders = isOrdered(slot) && !has(slot, "unsortable") ? 1 : 0
  const expression = slot.presence === "inline" ? undefined : drawExpressionFor(random, row, slot)
  return random.oneOf<Edit>(
    [expression ? 3.5 : 0, () => ({ op: "compute", path, expression })],
    [3, of(["is", "is", "set"], () => [operand(slot, seen)])],
    [leaf ? 0 : 5, of(["is"], () => [drawRevision(random, slot, seen[0]) ?? operand(slot, [])])],
    [path !== "" && (mayBeAbsent(slot) || isOption(slot) || isEntry) ? 1.5 : 0, of(["unset"], () => [])],
    [reachableLeaf(slot)?.steps ? 4 : 0, of(["inc", "inc", "mul"], () => [random.pick(leaf!.steps!)])],
    [2 * orders, of(["min", "max"], () => [drawValue(random, required(slot.shape))])],
    [4 * lists, of(["push", "addToSet"], () => random.several(1, 2, () => operand(element!, elementsIn(seen))))],
    [sequences, () => ({ op: "pop", path, options: { end: random.pick(["first", "last"] as const) } })],
    [
      3 * sequences,
      () => ({
        op: "pushAll",
        path,
        operands: random.several(0, 2, () => operand(element!, elementsIn(seen))),
        options: drawPlacing(random, element!)
      })
    ],
    [6 * lists, () => drawOnElements(random, row, path, element!, elementsIn(seen))],
    [
      lists,
      () => ({ op: "pull", path, parts: [{ op: "is", operands: [drawOperand(random, element!, elementsIn(seen))] }] })
    ],
    [
      2 * lists,
      () => ({
        op: "pull",
        path,
        parts: random.several(1, 2, () => drawElementTest(random, element!, elementsIn(seen)))
      })
    ]
  )
}

const overlap = (a: Edit, b: Edit) => `${a.path}.`.startsWith(`${b.path}.`) || `${b.path}.`.startsWith(`${a.path}.`)

export const drawPatch = (random: Random, { root, documents }: World): Check => {
  const { value } = random.pick(documents)
  const all = patchable(root)
  const present = all.filter(({ path }) => {
    const parent = path.split(".").slice(0, -1).join(".")
    return parent === "" || valuesAt(root, [value], parent).some((x) => x !== null && x.length !== 0)
  })
  const edits = random.several(1, random.pick([1, 2, 3]), () =>
    drawEdit(random, root, root, value, pickPlace(random, random.chance(0.9) ? present : all))
  )
  return { op: "patch", id: value.id, edits: distinctOf(edits, overlap) }
}
