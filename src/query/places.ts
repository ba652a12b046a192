import { type Refusal, refuse } from "../model/refusal.ts"
import { type Predicate, test } from "./predicate.ts"
import type { Position } from "./Where.ts"

const EARTH_RADIUS_METERS = 6_378_100

export const isPosition = (value: unknown): value is Position =>
  Array.isArray(value) &&
  value.length === 2 &&
  value.every((part, at) => typeof part === "number" && Math.abs(part) <= (at === 0 ? 180 : 90))

export const badPosition = (): Refusal => refuse("A position is [longitude, latitude], within ±180 and ±90")

export const isDistance = (meters: unknown): meters is number | undefined =>
  meters === undefined || (typeof meters === "number" && meters >= 0 && Number.isFinite(meters))

/** Only a plain `find` can order by distance; elsewhere the same documents are those inside a circle. */
export const near = (center: unknown, meters: unknown, ordering: boolean): Predicate | Refusal => {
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

export const within = (corners: unknown): Predicate | Refusal => {
  if (!Array.isArray(corners) || !corners.every(isPosition)) return badPosition()
  const ring = String(corners[0]) === String(corners.at(-1)) ? corners : [...corners, corners[0]]
  return ring.length < 4
    ? refuse("A polygon has at least three corners")
    : test("$geoWithin", { $geometry: { type: "Polygon", coordinates: [ring] } })
}
