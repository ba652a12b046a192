// Which stored bytes a write must leave as they are.
import { document, get, identical, print, type Raw } from "../bytes.ts"
import { type Edit, type Field, keysOf, type Slot, structOf, structsOf } from "../cases.ts"
import { entriesOf, entryOf, mapChildren, same } from "./values.ts"

/** A part of a document, before or after the write. */
export interface Side {
  readonly raw: Raw | undefined
  readonly value: any
}

/** The edits that reach a part, with their paths from there on. A write of a whole value has none. */
type Reach = ReadonlyArray<{ readonly keys: ReadonlyArray<string>; readonly op: Edit["op"] }>

const isUndeclared = (key: string) => /^x\d+$/.test(key)
const replaces = ({ keys, op }: Reach[number]) =>
  keys.length === 0 && !["push", "pushAll", "addToSet", "pull", "pop", "elements"].includes(op)

const below = (reach: Reach, key: string): Reach =>
  reach.filter((edit) => replaces(edit) || edit.keys[0] === key).map(({ keys, op }) => ({ keys: keys.slice(1), op }))

const child = ({ raw, value }: Side, name: string, stored = name): Side => ({
  raw: get(raw, stored),
  value: entryOf(value, name)
})

/** The entries of an inline record, picked from among the fields of its parent. */
const inlined = ({ raw, value }: Side, { name, shape }: Field): Side => ({
  raw: document(keysOf(shape).flatMap((key) => raw!.entries!.filter(([other]) => other === key))),
  value: value[name]
})

const leafCount = (slot: Slot, value: unknown): number => {
  if (value == null || slot.shape.kind === "leaf") return 1
  let count = 1
  mapChildren(slot, value, (inner, part) => {
    count += leafCount(inner, part)
  })
  return count
}

/** How two subdocuments relate: by their ids if they have any, or else by their fields. */
const likeness = (slot: Slot, a: any, b: any): "itself" | "slightlyChanged" | "another" | "unclear" => {
  const struct = a && b ? structOf(slot.shape, a) : undefined
  if (!struct || struct !== structOf(slot.shape, b)) return "unclear"
  if (struct.fields.some(({ role }) => role === "id")) return a.id === b.id ? "itself" : "another"
  const changed = struct.fields.filter((field) => !same(field, a[field.name], b[field.name]))
  const kept = struct.fields.filter((field) => !changed.includes(field))
  if (kept.length === 0 && changed.length > 1 && changed.every(({ shape }) => shape.kind === "leaf")) return "another"
  const isSlight =
    changed.length === 1 &&
    [a, b].every((value) => leafCount(changed[0]!, value[changed[0]!.name]) === 1) &&
    kept.some(({ shape, presence, role }) => shape.kind === "leaf" && presence === "required" && !role)
  return isSlight ? "slightlyChanged" : "unclear"
}

/** The position that an element had before, where that is beyond doubt. */
const originOf = (of: Slot, before: Array<any>, after: Array<any>, at: number): number | undefined => {
  const only = (test: (other: unknown) => boolean) =>
    before.filter(test).length === 1 && after.filter(test).length === 1 ? before.findIndex(test) : undefined
  const isEqual = (other: unknown) => same(of, other, after[at])
  if (after[at]?.id !== undefined) return only((other) => likeness(of, other, after[at]) === "itself")
  if (before.some(isEqual)) return only(isEqual)
  const isAlone = before.length === after.length && after.every((x, i) => i === at || same(of, x, before[i]))
  return isAlone && likeness(of, before[at], after[at]) === "slightlyChanged" ? at : undefined
}

function* inElements(of: Slot, before: Side, after: Side, reach: Reach, path: string): Generator<string> {
  if (reach.some(({ keys, op }) => keys.length === 0 && op === "elements")) {
    // Each element stays where it is. It may have been set whole, and then it need not keep what it held.
    for (let at = 0; at < after.value.length; at++) {
      const [old, element] = [child(before, `${at}`), child(after, `${at}`)]
      if (likeness(of, old.value, element.value) !== "another")
        yield* damage(of, old, element, [{ keys: [], op: "set" }], `${path}.${at}`)
    }
    return
  }
  const byPosition = reach.length > 0 && reach.every(({ keys }) => keys.length > 0)
  for (let at = 0; at < after.value.length; at++) {
    const element = child(after, `${at}`)
    if (byPosition) {
      const old = child(before, `${at}`)
      // An element that is set whole to a different one may count as patched or as replaced.
      const isReplaced = below(reach, `${at}`).some(replaces) && likeness(of, old.value, element.value) === "another"
      if (!isReplaced) yield* damage(of, old, element, below(reach, `${at}`), `${path}.${at}`)
      continue
    }
    // `pushAll` may slice an element off and add an equal one.
    const origin = reach.some(({ op }) => op === "pushAll") ? undefined : originOf(of, before.value, after.value, at)
    // An element that is pulled or kept is never one that the same edit adds, so its origin holds for those too.
    if (origin !== undefined) yield* damage(of, child(before, `${origin}`), element, below(reach, ""), `${path}.${at}`)
    for (const [key] of element.raw?.entries?.filter(([name]) => isUndeclared(name)) ?? []) {
      const owner = before.raw?.entries?.findIndex(([, raw]) => get(raw, key)) ?? -1
      if (owner >= 0 && likeness(of, before.value[owner], element.value) === "another")
        yield `an undeclared field moved to another element: ${key} from ${path}.${owner} to ${path}.${at}`
    }
  }
}

/** Says each thing that the write should have kept and did not. */
export function* damage(slot: Slot, before: Side, after: Side, reach: Reach, path: string): Generator<string> {
  if (identical(before.raw, after.raw)) return
  const { shape } = slot
  // The root always changes, by the fields that the repository sets.
  if (path !== "" && reach.length === 0 && same(slot, before.value, after.value)) {
    yield `untouched bytes changed: ${path} from ${print(before.raw)} to ${print(after.raw)}`
    return
  }
  if (before.value == null || after.value == null || !before.raw?.entries || !after.raw?.entries) return
  if (shape.kind === "array") yield* inElements(shape.of, before, after, reach, path)
  const into = (inner: Slot, name: string, stored = name) =>
    damage(inner, child(before, name, stored), child(after, name, stored), below(reach, name), `${path}.${name}`)
  if (shape.kind === "tuple") for (const [at, item] of shape.items.entries()) yield* into(item, `${at}`)
  if (shape.kind === "record" || (shape.kind === "map" && shape.layout === "document"))
    for (const [key] of entriesOf(before.value)) yield* into(shape.of, key)
  const struct = structOf(shape, before.value)
  if (structsOf(shape).length === 0 || struct !== structOf(shape, after.value)) return
  for (const field of struct!.fields) {
    const { name, stored, presence } = field
    if (presence !== "inline") yield* into(field, name, stored)
    else yield* damage(field, inlined(before, field), inlined(after, field), below(reach, name), `${path}.${name}`)
  }
  for (const [key, raw] of before.raw.entries)
    if (isUndeclared(key) && !identical(raw, get(after.raw, key)))
      yield `an undeclared field was not kept: ${path}.${key} from ${print(raw)} to ${print(get(after.raw, key))}`
}
