// The paths of a world.
import { elementOf, keysOf, type Slot, structsOf } from "../cases.ts"
import type { Random } from "./random.ts"

export interface Place {
  readonly path: string
  readonly slot: Slot
  /** The path leads through a list, and names no position in it. */
  readonly many: boolean
  readonly isEntry: boolean
}

export const placesBelow = (slot: Slot, prefix = "", many = false): Array<Place> => {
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
export const pickPlace = (random: Random, places: ReadonlyArray<Place>): Place =>
  random.oneOf(
    ...places.map((place) => [(place.path === "mark" ? 0.3 : 1) / place.path.split(".").length, () => place] as const)
  )
