// Infers one `Shape` that fits all the sampled documents of a collection.

import type { Exact } from "../../model/bson/exact.ts"
import { keyFault } from "../../model/bson/values.ts"
import { fieldName, fieldNames } from "./names.ts"
import { type Columns, columnsOf, type Group, groupBy, looksLikeRecord, rolesIn, variantsIn } from "./patterns.ts"
import { familyOf, type LegacyLayout, scalarShape } from "./scalars.ts"
import { leavesOf, opaque, type Property, type Role, type Shape, type Struct, type Tagged } from "./shape.ts"

interface SamplePosition {
  readonly depth: number
  readonly layout: LegacyLayout | undefined
}

/**
 * Data nested deeper than this is probably a recursive tree, and a schema that spells out each level would be of no
 * use.
 */
const MAX_DEPTH = 12

const below = (position: SamplePosition): SamplePosition => ({ ...position, depth: position.depth + 1 })

const arrayShape = (arrays: ReadonlyArray<unknown>, position: SamplePosition): Shape => {
  const elements = arrays.flat()
  if (elements.includes(undefined)) return opaque("Holds the deprecated BSON undefined")
  return {
    kind: "array",
    inner: elements.length > 0 ? inferShape(elements, below(position)) : opaque("Always empty in the sample", true)
  }
}

const objectShape = (documents: ReadonlyArray<Exact>, position: SamplePosition): Shape => {
  const columns = columnsOf(documents)
  if (columns.size === 0) return { kind: "record", inner: opaque("Always empty in the sample", true) }
  return looksLikeRecord(documents, columns)
    ? { kind: "record", inner: inferShape([...columns.values()].flat(), below(position)) }
    : documentShape(documents, columns, new Map(), position)
}

const inferShape = (values: ReadonlyArray<unknown>, position: SamplePosition): Shape => {
  if (position.depth > MAX_DEPTH) return opaque(`Nested more than ${MAX_DEPTH} levels deep`)
  const families = groupBy(values, familyOf)
  const nullable = families.delete("null")
  if (families.size === 0) return opaque("Always null in the sample", true)
  const members = [...families]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([family, found]) => {
      if (family === "array") return arrayShape(found, position)
      return family === "object"
        ? objectShape(found as Array<Exact>, position)
        : scalarShape(family, found, position.layout)
    })
    .flatMap((member) => (member.kind === "mixed" ? member.members : [member]))
  const unknown = members.find(({ kind }) => kind === "opaque")
  if (unknown) return unknown
  const inner: Shape = members.length === 1 ? (members[0] as Shape) : { kind: "mixed", members }
  return nullable ? { kind: "nullable", inner } : inner
}

const idShape = (values: ReadonlyArray<unknown>, position: SamplePosition): Shape => {
  if (values.length === 0) return { kind: "scalar", code: "Bson.ObjectId", ids: [] }
  return values.includes(null) ? opaque("One document has null as its id") : inferShape(values, position)
}

const signature = (shape: Shape): string => JSON.stringify(shape, (key, value) => (key === "ids" ? undefined : value))

/** Whether one declaration of a key can serve every variant without hiding a difference between them. */
const isShared = (key: string, groups: ReadonlyArray<Group>, position: SamplePosition): boolean => {
  if (!groups.every(({ columns }) => columns.has(key))) return false
  const values = groups.map(({ columns }) => columns.get(key) ?? [])
  if (new Set(groups.map(({ documents }, at) => values[at]?.length === documents.length)).size > 1) return false
  const families = new Set(values.flat().map(familyOf))
  if (families.size === 1 && !families.has("object") && !families.has("array")) return true
  const seen = values
    .map((found) => inferShape(found, position))
    .filter((shape) => !leavesOf(shape).every((leaf) => leaf.kind === "opaque" && leaf.unseen))
  return new Set(seen.map(signature)).size <= 1
}

const rank: Readonly<Record<Role, number>> = { id: 0, createdAt: 3, updatedAt: 4, version: 5 }

/**
 * Fields that every document has keep their stored order. Optional ones are sorted by name, because their order depends
 * on the random sample.
 */
const inOrder = (properties: ReadonlyArray<Property>): Array<Property> => {
  const rankOf = ({ role, optional }: Property): number => (role ? rank[role] : optional ? 2 : 1)
  return properties.toSorted((a, b) => rankOf(a) - rankOf(b) || (rankOf(a) === 2 ? (a.name < b.name ? -1 : 1) : 0))
}

const noteOn = (name: string, stored: string): string | undefined => {
  if (stored === "_schema")
    return "If this is the stamp that counts upgrades, remove the field and give the model those upgrades"
  return name === "deletedAt" ? "If this marks deleted documents, Model.softDelete hides them" : undefined
}

const documentShape = (
  documents: ReadonlyArray<Exact>,
  columns: Columns,
  roles: ReadonlyMap<string, Role>,
  position: SamplePosition
): Struct | Tagged => {
  const variants = variantsIn(documents, columns)
  // A key that the driver cannot write stays undeclared, and so is kept as it is.
  const keys = [...new Set([...columns.keys(), ...roles.keys()])].filter((key) => keyFault(key) === undefined)
  const names = fieldNames(keys, (key) =>
    key === variants?.key && key.startsWith("_") ? "_tag" : (roles.get(key) ?? fieldName(key))
  )
  const properties = (chosen: ReadonlyArray<string>, from: Columns, count: number): Array<Property> =>
    inOrder(
      chosen.map((stored) => {
        const [values, role, name] = [from.get(stored) ?? [], roles.get(stored), names.get(stored) as string]
        const shape = (role === "id" ? idShape : inferShape)(values, below(position))
        const note = position.depth === 0 ? noteOn(name, stored) : undefined
        return { name, stored, shape, role, note, optional: role === undefined && values.length < count }
      })
    )
  if (variants === undefined) return { kind: "struct", properties: properties(keys, columns, documents.length) }
  const { key: stored, groups } = variants
  const shared = keys.filter((key) => key !== stored && (roles.has(key) || isShared(key, groups, below(position))))
  const isOwn = (key: string): boolean => names.has(key) && key !== stored && !shared.includes(key)
  return {
    kind: "tagged",
    name: names.get(stored) as string,
    stored,
    properties: properties(shared, columns, documents.length),
    cases: groups.map(({ tag, storedTag, ...group }) => ({
      tag,
      storedTag,
      properties: properties([...group.columns.keys()].filter(isOwn), group.columns, group.documents.length)
    }))
  }
}

/** The shape that fits every one of a collection's documents. */
export const infer = (documents: ReadonlyArray<Exact>, layout: LegacyLayout | undefined): Struct | Tagged => {
  const columns = columnsOf(documents)
  return documentShape(documents, columns, rolesIn(columns, documents.length), { depth: 0, layout })
}
