// What a path reaches in a value.
import { elementOf, isList, isPosition, type Slot, structOf } from "../cases.ts"
import { entryOf } from "./values.ts"

export interface Found {
  readonly slot: Slot
  readonly value: any
}

export const elementsOf = ({ slot, value }: Found): Array<Found> =>
  elementOf(slot) && isList(value) ? [...value].map((element) => ({ slot: elementOf(slot)!, value: element })) : []

/** A list stands for its elements, and any other value for itself. */
export const spread = (found: Found): Array<Found> =>
  elementOf(found.slot) && found.value ? elementsOf(found) : [found]

const step = (from: Found, key: string): Array<Found> => {
  const { shape } = from.slot
  if (from.value === null) return []
  if (elementOf(from.slot) && !isPosition(key)) return elementsOf(from).flatMap((element) => step(element, key))
  const slot =
    "of" in shape
      ? shape.of
      : shape.kind === "tuple"
        ? shape.items[Number(key)]
        : structOf(shape, from.value)?.fields.find(({ name }) => name === key)
  const value = entryOf(from.value, key)
  return slot && value !== undefined ? [{ slot, value }] : []
}

/** The values at a path: none if it is absent, and several if it leads through a list. */
export const reach = (from: Found, path: string): Array<Found> =>
  path.split(".").reduce((found, key) => found.flatMap((each) => step(each, key)), [from])
