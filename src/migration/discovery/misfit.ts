// Compares a stored value with an inferred shape, to find the documents that inference has yet to learn from.

import { asDoc, type Doc, keyFault, own, storedTypeOf } from "../../model/bson/values.ts"
import { memoize } from "../../model/memoize.ts"
import { isPosition } from "./geoJson.ts"
import { isCount } from "./patterns.ts"
import { familyOf, kindOf } from "./scalars.ts"
import type { Case, Property, Shape, Struct, Tagged } from "./shape.ts"

/** The properties of a struct or of one variant. */
export interface Fields {
  readonly byStored: ReadonlyMap<string, Property>
  readonly entries: Property | undefined
}

const fieldsFrom = (properties: ReadonlyArray<Property>): Fields => ({
  byStored: new Map(properties.filter(({ takes }) => !takes).map((property) => [property.stored, property])),
  entries: properties.find(({ takes }) => takes)
})

const structFields = memoize(({ properties }: Struct) => fieldsFrom(properties))

const tagKey = (tag: unknown): string =>
  [tag ?? []].flat().every((part) => typeof part === "string") ? String(JSON.stringify(tag)) : ""

const variantFields = memoize(
  ({ properties, cases }: Tagged) =>
    new Map(cases.map((each: Case) => [tagKey(each.storedTag), fieldsFrom([...properties, ...each.properties])]))
)

/** The fields that a document should have; `undefined` for one whose tag is new. */
export const fieldsFor = (shape: Struct | Tagged, document: Doc): Fields | undefined =>
  shape.kind === "struct" ? structFields(shape) : variantFields(shape).get(tagKey(own(document, shape.stored)))

/** The part of a shape that is meant for a value of this type. */
export const memberFor = (shape: Shape | undefined, value: unknown): Shape | undefined => {
  if (shape?.kind === "nullable") return memberFor(shape.inner, value)
  if (shape?.kind !== "mixed") return shape
  const family = familyOf(value)
  return shape.members.find((member) =>
    member.kind === "scalar"
      ? member.kinds.includes(kindOf(value))
      : family === (member.kind === "array" ? "array" : "object")
  )
}

const inProperty = ({ shape, optional, role, tags }: Property, value: unknown): string | undefined => {
  // A measurement of a time series can lack an id, and no schema would mend that.
  if (value === undefined) return optional || role === "version" || role === "id" ? undefined : "missing"
  if (role === "version") return isCount(value) ? undefined : "no count"
  return misfit(shape, value) ?? (tags && typeof value === "string" && !tags.has(value) ? `tag ${value}` : undefined)
}

const inDocument = (shape: Struct | Tagged, document: Doc): string | undefined => {
  const tag = shape.kind === "tagged" ? shape.stored : undefined
  const fields = fieldsFor(shape, document)
  if (fields === undefined) return `tag ${tagKey(own(document, tag as string))}`
  const { byStored, entries } = fields
  for (const [key, property] of byStored) {
    const found = inProperty(property, own(document, key))
    if (found) return `${key}.${found}`
  }
  for (const key of Object.keys(document)) {
    if (byStored.has(key) || key === tag) continue
    const isPassedOver = document[key] === undefined || keyFault(key) !== undefined
    if (entries && (isPassedOver || entries.takes?.(key))) {
      const found = misfit(entries.shape, { entry: document[key] })
      if (found) return found
    } else if (!isPassedOver) return `${key}.undeclared`
  }
  return undefined
}

const inEach = (shape: Shape, values: ReadonlyArray<unknown>): string | undefined => {
  for (const value of values) {
    const found = misfit(shape, value)
    if (found) return `*.${found}`
  }
  return undefined
}

/**
 * Says where a value has something that the shape has not seen: a type, a key, a tag or an absence. The text only tells
 * one such finding from another. A value without any is read by the schema that is generated from the shape.
 */
export const misfit = (whole: Shape, value: unknown): string | undefined => {
  if (value === null && whole.kind === "nullable") return undefined
  const shape = memberFor(whole, value)
  switch (shape?.kind) {
    case "scalar":
      return shape.kinds.includes(kindOf(value)) && (shape.literal ?? value) === value ? undefined : kindOf(value)
    case "opaque": {
      const { holds } = shape
      const fits = holds === "holes" || (holds === "null" ? value === null : holds === "values" && value !== undefined)
      return fits ? undefined : kindOf(value)
    }
    case "position":
      return isPosition(value) &&
        shape.lengths.includes(value.length) &&
        (!shape.doubles || value.every((part) => storedTypeOf(part) === "double"))
        ? undefined
        : "position"
    case "array":
      return Array.isArray(value) ? inEach(shape.inner, value) : kindOf(value)
    case "record":
    case "struct":
    case "tagged": {
      const document = asDoc(value)
      if (document === undefined) return kindOf(value)
      return "inner" in shape ? inEach(shape.inner, Object.values(document)) : inDocument(shape, document)
    }
    default:
      return kindOf(value)
  }
}
