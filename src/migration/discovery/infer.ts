// Infers one `Shape` that fits all the sampled documents of a collection.

import { asDoc, type Doc, keyFault, own, same } from "../../model/bson/values.ts"
import { coordinatesShape, isGeoJson } from "./geoJson.ts"
import { fieldName, fieldNames, quote, reserveName } from "./names.ts"
import { columnsOf, type Group, groupBy, groupsBy, rolesIn, tagsAmong, variantsIn } from "./patterns.ts"
import { entryKeysIn, looksLikeRecord } from "./records.ts"
import { familyOf, type LegacyLayout, scalarShape } from "./scalars.ts"
import {
  type Columns,
  isUnseen,
  leavesOf,
  opaque,
  type Property,
  type Role,
  type Shape,
  type Struct,
  signature,
  type Tagged
} from "./shape.ts"

/** What the documents themselves cannot tell. */
export interface Hints {
  readonly layout: LegacyLayout | undefined
  /** Keys that are the ids of documents. */
  readonly knownIds: ReadonlySet<string>
}

interface SamplePosition extends Hints {
  readonly depth: number
}

/**
 * Data nested deeper than this is probably a recursive tree, and a schema that spells out each level would be of no
 * use.
 */
const MAX_DEPTH = 12

const below = (position: SamplePosition): SamplePosition => ({ ...position, depth: position.depth + 1 })

/** The shape of the elements of arrays, or of the entries of records. */
const innerShape = (values: ReadonlyArray<unknown>, position: SamplePosition): Shape => {
  if (values.includes(undefined)) return opaque("Holds the deprecated BSON undefined", "holes")
  return values.length > 0 ? inferShape(values, below(position)) : opaque("Always empty", "nothing")
}

const objectShape = (documents: ReadonlyArray<Doc>, position: SamplePosition): Shape => {
  const columns = columnsOf(documents)
  return looksLikeRecord(documents, columns, position.knownIds)
    ? { kind: "record", inner: innerShape(documents.flatMap(Object.values), position) }
    : documentShape(documents, columns, new Map(), position)
}

const inferShape = (values: ReadonlyArray<unknown>, position: SamplePosition): Shape => {
  if (position.depth > MAX_DEPTH) return opaque(`Nested more than ${MAX_DEPTH} levels deep`)
  const families = groupBy(values, familyOf)
  const nullable = families.delete("null")
  if (families.size === 0) return opaque("Always null", "null")
  const members = [...families]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([family, found]): Shape => {
      if (family === "array") return { kind: "array", inner: innerShape(found.flat(), position) }
      return family === "object"
        ? objectShape(found.map(asDoc) as Array<Doc>, position)
        : scalarShape(family, found, position.layout)
    })
    .flatMap((member) => (member.kind === "mixed" ? member.members : [member]))
  const unknown = members.find(({ kind }) => kind === "opaque")
  if (unknown) return unknown
  const inner: Shape = members.length === 1 ? (members[0] as Shape) : { kind: "mixed", members }
  return nullable ? { kind: "nullable", inner } : inner
}

const idShape = (values: ReadonlyArray<unknown>, position: SamplePosition): Shape => {
  if (values.length === 0) return { kind: "scalar", code: "Bson.ObjectId", kinds: ["objectId"], ids: [] }
  return values.includes(null) ? opaque("One document has null as its id") : inferShape(values, position)
}

/** Whether one declaration of a key can serve every variant without hiding a difference between them. */
const isShared = (key: string, groups: ReadonlyArray<Group>, position: SamplePosition): boolean => {
  if (!groups.every(({ columns }) => columns.has(key))) return false
  const values = groups.map(({ columns }) => columns.get(key) ?? [])
  if (new Set(groups.map(({ documents }, at) => values[at]?.length === documents.length)).size > 1) return false
  const families = new Set(values.flat().map(familyOf))
  if (families.size === 1 && !families.has("object") && !families.has("array")) return true
  const seen = values.map((found) => inferShape(found, position)).filter((shape) => !leavesOf(shape).every(isUnseen))
  return new Set(seen.map(signature)).size <= 1
}

const rank: Readonly<Record<Role, number>> = { id: 0, createdAt: 3, updatedAt: 4, version: 5 }

/**
 * Fields that every document has keep their stored order. Optional ones are sorted by name, because their order depends
 * on the sample.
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

const tagShape = (tag: string): Shape => ({
  kind: "scalar",
  code: `Schema.tag(${quote(tag)})`,
  kinds: ["string"],
  literal: tag,
  ids: []
})

/** Some documents at one place: all of them, or those of one variant. */
interface Rows {
  readonly documents: ReadonlyArray<Doc>
  readonly columns: Columns
  /** Their type, if they are GeoJSON. */
  readonly geoType?: string | undefined
}

const valueShape = (stored: string, { documents, columns, geoType }: Rows, position: SamplePosition): Shape => {
  const values = columns.get(stored) ?? []
  if (geoType !== undefined && stored === "type") return tagShape(geoType)
  const coordinates = geoType !== undefined && stored === "coordinates" ? coordinatesShape(geoType, values) : undefined
  const shape = coordinates ?? inferShape(values, below(position))
  // A copy of the document's own id is no reference.
  const isOwnId = (document: Doc): boolean => same(own(document, stored), document._id)
  return shape.kind === "scalar" && position.depth === 0 && documents.every(isOwnId) ? { ...shape, ids: [] } : shape
}

const propertyOf = (
  stored: string,
  name: string,
  role: Role | undefined,
  rows: Rows,
  position: SamplePosition
): Property => {
  const values = rows.columns.get(stored) ?? []
  if (role === "id") return { name, stored, role, shape: idShape(values, below(position)), optional: false }
  const shape = valueShape(stored, rows, position)
  return {
    name,
    stored,
    shape,
    role,
    note: position.depth === 0 ? noteOn(name, stored) : undefined,
    tags: tagsAmong(stored, values),
    optional: role === undefined && (values.length < rows.documents.length || isUnseen(shape))
  }
}

const documentShape = (
  documents: ReadonlyArray<Doc>,
  columns: Columns,
  roles: ReadonlyMap<string, Role>,
  position: SamplePosition
): Struct | Tagged => {
  const geoTypes = isGeoJson(documents) ? groupsBy(documents, "type") : undefined
  const variants = geoTypes
    ? geoTypes.length > 1
      ? { key: "type", groups: geoTypes }
      : undefined
    : variantsIn(documents, columns)
  const takes = entryKeysIn(columns, documents.length)
  const isField = (key: string): boolean =>
    roles.has(key) || key === variants?.key || (keyFault(key) === undefined && !takes?.(key))
  // A key that the driver cannot write stays undeclared, and so is kept as it is.
  const keys = [...new Set([...columns.keys(), ...roles.keys()])].filter(isField)
  const names = fieldNames(keys, (key) =>
    key === variants?.key && key.startsWith("_") ? "_tag" : (roles.get(key) ?? fieldName(key))
  )
  const properties = (chosen: ReadonlyArray<string>, rows: Rows): Array<Property> =>
    inOrder(chosen.map((stored) => propertyOf(stored, names.get(stored) as string, roles.get(stored), rows, position)))
  const entries = (): ReadonlyArray<Property> => {
    if (takes === undefined) return []
    const values = documents.flatMap((document) =>
      Object.entries(document).flatMap(([key, value]) => (names.has(key) && value !== undefined ? [] : [value]))
    )
    const name = reserveName(new Set([...names.values(), ...keys]), "entries")
    return [
      { name, stored: name, shape: { kind: "record", inner: innerShape(values, position) }, optional: false, takes }
    ]
  }
  if (variants === undefined) {
    const geoType = geoTypes?.[0]?.tag
    return { kind: "struct", properties: [...properties(keys, { documents, columns, geoType }), ...entries()] }
  }
  const { key: stored, groups } = variants
  const shared = keys.filter(
    (key) =>
      key !== stored &&
      (roles.has(key) || (!(geoTypes && key === "coordinates") && isShared(key, groups, below(position))))
  )
  const isOwn = (key: string): boolean => names.has(key) && key !== stored && !shared.includes(key)
  return {
    kind: "tagged",
    name: names.get(stored) as string,
    stored,
    properties: [...properties(shared, { documents, columns }), ...entries()],
    cases: groups.map(({ tag, storedTag, ...group }) => ({
      tag,
      storedTag,
      properties: properties([...group.columns.keys()].filter(isOwn), { ...group, geoType: geoTypes && tag })
    }))
  }
}

/** The shape that fits every one of a collection's documents. */
export const infer = (documents: ReadonlyArray<Doc>, hints: Hints): Struct | Tagged => {
  const columns = columnsOf(documents)
  return documentShape(documents, columns, rolesIn(columns, documents.length), { ...hints, depth: 0 })
}
