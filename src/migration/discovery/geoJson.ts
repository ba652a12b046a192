// Recognises GeoJSON, whose `type` is a tag and whose positions are tuples.

import { type Doc, own, storedTypeOf } from "../../model/bson/values.ts"
import type { Shape } from "./shape.ts"

/** How many arrays lie around a position in the coordinates of each geometry. */
const nesting: ReadonlyMap<unknown, number> = new Map([
  ["Point", 0],
  ["MultiPoint", 1],
  ["LineString", 1],
  ["MultiLineString", 2],
  ["Polygon", 2],
  ["MultiPolygon", 3]
])

const contents: ReadonlyMap<unknown, string> = new Map([
  ["GeometryCollection", "geometries"],
  ["Feature", "geometry"],
  ["FeatureCollection", "features"]
])

const contentOf = (document: Doc): string | undefined =>
  nesting.has(own(document, "type")) ? "coordinates" : contents.get(own(document, "type"))

/** Whether each document has a type of GeoJSON. Mongoose also stores a default type with no coordinates. */
export const isGeoJson = (documents: ReadonlyArray<Doc>): boolean =>
  documents.every((document) => contentOf(document) !== undefined) &&
  documents.some((document) => own(document, contentOf(document) as string) !== undefined)

/** Longitude and latitude, and perhaps an altitude. */
export const isPosition = (value: unknown): value is ReadonlyArray<unknown> =>
  Array.isArray(value) &&
  (value.length === 2 || value.length === 3) &&
  value.every((part) => storedTypeOf(part) === "double" || storedTypeOf(part) === "int")

const nestedShape = (values: ReadonlyArray<unknown>, depth: number): Shape | undefined => {
  if (depth > 0) {
    const inner = values.every(Array.isArray) ? nestedShape(values.flat(), depth - 1) : undefined
    return inner && { kind: "array", inner }
  }
  if (values.length === 0 || !values.every(isPosition)) return undefined
  return {
    kind: "position",
    lengths: [...new Set(values.map(({ length }) => length))].sort(),
    doubles: values.every((position) => position.every((part) => storedTypeOf(part) === "double"))
  }
}

/** The shape of the coordinates of one type of geometry, if all are well formed. */
export const coordinatesShape = (type: string, values: ReadonlyArray<unknown>): Shape | undefined => {
  const [depth, present] = [nesting.get(type), values.filter((value) => value !== null)]
  const inner = depth === undefined ? undefined : nestedShape(present, depth)
  return inner && present.length < values.length ? { kind: "nullable", inner } : inner
}
