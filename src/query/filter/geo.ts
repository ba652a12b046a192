import { asDoc, type Doc } from "../../model/bson/values.ts"
import { type Refusal, refuse } from "../../model/refusal.ts"
import { type Predicate, test } from "../predicate/predicate.ts"

const EARTH_RADIUS_METERS = 6_378_100

export const isPosition = (value: unknown): value is readonly [longitude: number, latitude: number] =>
  Array.isArray(value) &&
  value.length === 2 &&
  Array.from(value).every((part, at) => typeof part === "number" && Math.abs(part) <= (at === 0 ? 180 : 90))

const badPosition = (): Refusal => refuse("A position is [longitude, latitude], within ±180 and ±90")

const isDistance = (meters: unknown): meters is number | undefined =>
  meters === undefined || (typeof meters === "number" && meters >= 0 && Number.isFinite(meters))

/** Only a plain `find` can order by distance; elsewhere the same documents are those inside a circle. */
export const nearTest = (center: unknown, meters: unknown, ordering: boolean): Predicate | Refusal => {
  if (!isPosition(center)) return badPosition()
  if (!isDistance(meters)) return refuse("A distance is a number of meters, 0 or more")
  if (!ordering)
    return test("$geoWithin", {
      $centerSphere: [center, meters === undefined ? Math.PI : meters / EARTH_RADIUS_METERS]
    })
  return test("$nearSphere", {
    $geometry: { type: "Point", coordinates: center },
    ...(meters === undefined ? {} : { $maxDistance: meters })
  })
}

export const withinTest = (corners: unknown): Predicate | Refusal => {
  if (!Array.isArray(corners) || !Array.from(corners).every(isPosition)) return badPosition()
  const ring = String(corners[0]) === String(corners.at(-1)) ? corners : [...corners, corners[0]]
  return new Set(corners.map(String)).size < 3
    ? refuse("A polygon has at least three different corners")
    : test("$geoWithin", { $geometry: { type: "Polygon", coordinates: [ring] } })
}

interface Nearest {
  readonly path: string
  readonly operand: Doc
  readonly others: ReadonlyArray<Doc>
}

/** The condition that orders a query by distance, and the rest of the query. */
const nearest = (query: Doc): Nearest | undefined => {
  const flatten = (filter: Doc): ReadonlyArray<readonly [string, unknown]> =>
    Object.entries(filter).flatMap(([key, value]) =>
      key === "$and" && Array.isArray(value) && value.every(asDoc) ? value.flatMap(flatten) : [[key, value] as const]
    )
  const parts = flatten(query)
  const found = parts.find(([, condition]) => asDoc(asDoc(condition)?.$nearSphere)?.$geometry !== undefined)
  return (
    found && {
      path: found[0],
      operand: (found[1] as Doc).$nearSphere as Doc,
      others: parts.filter((part) => part !== found).map(([key, value]) => ({ [key]: value }))
    }
  )
}

export const isNear = (query: Doc): boolean => nearest(query) !== undefined

/** The stages that open a pipeline with a query that `isNear`. The server insists on a field for the distance. */
export const geoNear = (query: Doc, distanceField: string): ReadonlyArray<Doc> => {
  const { path, operand, others } = nearest(query) as Nearest
  const stage = {
    key: path,
    near: operand.$geometry,
    spherical: true,
    distanceField,
    ...(operand.$minDistance === undefined ? {} : { minDistance: operand.$minDistance }),
    ...(operand.$maxDistance === undefined ? {} : { maxDistance: operand.$maxDistance }),
    ...(others.length === 0 ? {} : { query: { $and: others } })
  }
  return [{ $geoNear: stage }, { $unset: distanceField }]
}
