// Draws filters, sorts and patches for a world.
import {
  type Check,
  type Condition,
  type ConditionName,
  type Edit,
  elementOf,
  has,
  isList,
  isOption,
  keysOf,
  leafOf,
  mayBeAbsent,
  mayBeNull,
  required,
  type Slot,
  type Sort,
  slotsAt,
  slotsIn,
  structOf,
  structsOf,
  type World
} from "../cases.ts"
import { reach } from "../reference/reads.ts"
import { allowed, distinctOf } from "../reference/values.ts"
import type { Random } from "./random.ts"
import { collations, drawValue } from "./worlds.ts"

interface Place {
  readonly path: string
  readonly slot: Slot
  /** The path leads through a list, and names no position in it. */
  readonly many: boolean
  readonly isEntry: boolean
}

const placesBelow = (slot: Slot, prefix = "", many = false): Array<Place> => {
  const { shape } = slot
  const at = (key: string | number, child: Slot, isEntry = false): Array<Place> => [
    { path: `${prefix}${key}`, slot: child, many, isEntry },
    ...placesBelow(child, `${prefix}${key}.`, many)
  ]
  if (shape.kind === "array")
    return [...(elementOf(shape.of) ? [] : placesBelow(shape.of, prefix, true)), ...at(0, shape.of), ...at(1, shape.of)]
  if (shape.kind === "tuple") return shape.items.flatMap((item, position) => at(position, item))
  if (shape.kind === "record" || (shape.kind === "map" && shape.layout === "document"))
    return keysOf(shape)
      .slice(0, 2)
      .flatMap((key) => at(key, shape.of, true))
  const fields = structsOf(shape).flatMap((struct) => struct.fields)
  return fields.filter(({ presence }) => presence !== "transient").flatMap((field) => at(field.name, field))
}

/** Prefers short paths, or else one array of subdocuments would take most of the draws. */
const pickPlace = (random: Random, places: ReadonlyArray<Place>): Place =>
  random.oneOf(
    ...places.map((place) => [(place.path === "mark" ? 0.3 : 1) / place.path.split(".").length, () => place] as const)
  )

const patterns = [/^a$/, /a/i, /^.$/, /e.$/, /^[a-z]+$/, /\d/, /^b|d$/m, /^\w+$/, /É/i, /(?:)/]

/** `seen` has values that documents hold at the place, so that equality with a large value can hold too. */
const drawOperand = (random: Random, slot: Slot, seen: ReadonlyArray<unknown>, strayShare = 0.2): any => {
  const strays = leafOf(slot)?.strays ?? []
  if (strays.length > 0 && random.chance(strayShare)) return random.pick(strays)
  if (seen.length > 0 && random.chance(0.6)) return random.pick(seen)
  return drawValue(random, { ...slot, presence: mayBeNull(slot) ? "nullable" : "required" })
}

const elementsIn = (lists: ReadonlyArray<unknown>) => lists.flatMap((list) => (isList(list) ? [...list] : []))

/** No path leads into a `Schema.Option`, so it is only compared and set whole. */
const reachableLeaf = (slot: Slot) => (slot.presence === "optionTagged" ? undefined : leafOf(slot))

const closedSets = ["tag", "literals", "textEnum", "numberEnum"]

const isOrdered = (slot: Slot) => {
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
    [2 * texts, of(element ? ["startsWith"] : ["startsWith", "contains"], () => [fragment()])],
    [1.5 * texts, of(["regex"], () => [random.pick(patterns)])],
    [lists, of(["hasElement"], () => [operand()])],
    [lists, of(["containsAll"], () => random.several(1, 2, operand))],
    [lists, of(["size"], () => [random.int(0, 3)])],
    [3 * lists, () => ({ op: "elemMatch", parts: [drawElementTest(random, one, ones)] })],
    [groups, () => ({ op: "not", parts: [inner()] })],
    [groups, () => ({ op: random.pick(["and", "or"] as const), parts: [inner(), inner()] })]
  )
}

const drawElementTest = (random: Random, element: Slot, seen: ReadonlyArray<unknown>): Condition =>
  placesBelow(element).length > 0 && !elementOf(element)
    ? drawFilter(random, element, seen, 1)
    : drawTest(random, element, seen, 1, true)

const valuesAt = (root: Slot, values: ReadonlyArray<unknown>, path: string) =>
  values.flatMap((value) => reach({ slot: root, value }, path)).map(({ value }) => value)

/** An inline record has no place of its own in what is stored: conditions name its entries. */
const testable = (root: Slot) => placesBelow(root).filter(({ slot }) => slot.presence !== "inline")

const drawFilter = (random: Random, root: Slot, values: ReadonlyArray<unknown>, depth: number): Condition => {
  const field = (): Condition => {
    const { path, slot } = pickPlace(random, testable(root))
    return { op: "at", path, parts: [drawTest(random, slot, valuesAt(root, values, path), 1)] }
  }
  const inner = () => drawFilter(random, root, values, depth - 1)
  const groups = depth > 0 ? 1 : 0
  return random.oneOf<Condition>(
    [8, field],
    [1, () => ({ op: "fields", parts: distinctOf([field(), field()], (a, b) => a.path === b.path) })],
    [groups, () => ({ op: "not", parts: [inner()] })],
    [1.5 * groups, () => ({ op: random.pick(["and", "or"] as const), parts: [inner(), inner()] })]
  )
}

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

const drawEdit = (random: Random, root: Slot, document: unknown, { path, slot, isEntry }: Place): Edit => {
  const seen = valuesAt(root, [document], path)
  const element = elementOf(slot)
  const leaf = leafOf(slot)
  // What a write makes of a value that the stored form cannot hold, or of one not yet trimmed, is left open.
  const isWritable = (into: Slot, value: unknown) =>
    slotsAt(root, path).every((other) => !has(other, "lossy") || allowed(other, value)) &&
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
  const orders = isOrdered(slot) && !has(slot, "unsortable") ? 1 : 0
  return random.oneOf<Edit>(
    [3, of(["is", "is", "set"], () => [operand(slot, seen)])],
    [leaf ? 0 : 5, of(["is"], () => [drawRevision(random, slot, seen[0]) ?? operand(slot, [])])],
    [mayBeAbsent(slot) || isOption(slot) || isEntry ? 1.5 : 0, of(["unset"], () => [])],
    [reachableLeaf(slot)?.steps ? 4 : 0, of(["inc", "inc", "mul"], () => [random.pick(leaf!.steps!)])],
    [2 * orders, of(["min", "max"], () => [drawValue(random, required(slot.shape))])],
    [4 * lists, of(["push", "addToSet"], () => random.several(1, 2, () => operand(element!, elementsIn(seen))))],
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

const drawPatch = (random: Random, { root, documents }: World): Check => {
  const { value } = random.pick(documents)
  const all = placesBelow(root).filter(({ many, slot }) => !many && slot.role !== "id" && slot.role !== "tag")
  const present = all.filter(({ path }) => {
    const parent = path.split(".").slice(0, -1).join(".")
    return parent === "" || valuesAt(root, [value], parent).some((x) => x !== null && x.length !== 0)
  })
  const edits = random.several(1, random.pick([1, 2, 3]), () =>
    drawEdit(random, root, value, pickPlace(random, random.chance(0.9) ? present : all))
  )
  return { op: "patch", id: value.id, edits: distinctOf(edits, overlap) }
}

export const drawChecks = (random: Random, world: World): Array<Check> => {
  const { root, documents } = world
  const values = documents.map(({ value }) => value)
  const places = placesBelow(root)
  const filter = () => drawFilter(random, root, values, 2)
  const someFilter = (): Condition => (random.chance(0.25) ? filter() : { op: "all" })
  const sortable = places.filter(({ many, slot }) => !many && reachableLeaf(slot) && !has(slot, "unsortable"))
  // A documented limit: the double 0.1 and the decimal 0.1 do not tie on the server, so no key follows such a field.
  const hasTwins = ({ slot }: (typeof sortable)[number]) =>
    /^(number|finite|double|bigDecimal)/.test(leafOf(slot)!.name)
  const sort = (): Sort => {
    const keys = distinctOf(
      random.several(1, 2, () => pickPlace(random, sortable)),
      (a, b) => a.path === b.path
    )
    return (hasTwins(keys[0]!) ? keys.slice(0, 1) : keys).map(
      ({ path }) => [path, random.pick([1, -1] as const)] as const
    )
  }
  const countable = places.filter(({ slot }) => ["leaf", "struct"].includes((elementOf(slot) ?? slot).shape.kind))
  const times = (count: number, draw: () => Check) => Array.from({ length: count }, draw)
  const collated = (check: Check): Check =>
    random.chance(0.15) ? { ...check, collation: random.pick(collations) } : check
  const reads = (count: number, draw: () => Check) => times(count, draw).map(collated)
  return [
    { op: "read" },
    { op: "findById", id: random.pick(values).id },
    ...times(Number(slotsIn(root).some(({ presence }) => presence === "transient")), () => ({ op: "isolation" })),
    ...reads(24, () => ({ op: "find", filter: filter() })),
    ...reads(4, () => ({ op: "count", filter: filter() })),
    ...reads(4, () => ({ op: "sort", filter: someFilter(), sort: sort() })),
    ...reads(2, () => ({ op: "cursor", filter: someFilter(), sort: sort(), limit: random.int(1, 3) })),
    collated({ op: "offset", filter: someFilter(), sort: sort(), limit: random.int(2, 3) }),
    ...reads(4, () => ({ op: "distinct", filter: someFilter(), path: pickPlace(random, countable).path })),
    { op: "updateMany", filter: filter() },
    { op: "deleteMany", filter: filter() },
    { op: "upsert", filter: filter() },
    ...times(6, () => drawPatch(random, world))
  ]
}
