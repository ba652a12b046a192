// Equality, order and validity of the values that a read gives. Nothing in this folder knows the library.
import { isDeepStrictEqual } from "node:util"
import { BigDecimal } from "effect"
import { has, leafOf, mayBeAbsent, mayBeNull, type Options, type Slot, structOf } from "../cases.ts"

export type Collator = Intl.Collator | undefined

const sensitivities = { 1: "base", 2: "accent", 3: "variant" } as const

export const collatorOf = ({ collation }: Pick<Options, "collation">): Collator =>
  collation && new Intl.Collator(collation.locale, { sensitivity: sensitivities[collation.strength] })

export const typeOf = (value: unknown): string => {
  if (BigDecimal.isBigDecimal(value)) return "decimal"
  if (ArrayBuffer.isView(value)) return "bytes"
  return value instanceof Date ? "date" : typeof value
}

const sign = (a: any, b: any): number => (a < b ? -1 : a > b ? 1 : 0)

/** The order of two single values, or undefined if they have none: other types, null, NaN. */
export const compare = (slot: Slot, a: any, b: any, collator: Collator): number | undefined => {
  if (a == null || b == null || Number.isNaN(a) || Number.isNaN(b)) return undefined
  const [type, other] = [a, b].map((x) => (typeof x === "bigint" && has(slot, "untyped") ? "number" : typeOf(x)))
  if (type !== other) return undefined
  if (type === "object") return isDeepStrictEqual(a, b) ? 0 : undefined
  if (type === "decimal") return BigDecimal.Order(a, b)
  if (type === "string" && collator && leafOf(slot)?.text === "written") return collator.compare(a, b)
  if (type === "bytes") return Buffer.compare(Buffer.copyBytesFrom(a), Buffer.copyBytesFrom(b))
  // UTF-8 has the order of code points, which JavaScript's `<` has not.
  return type === "string" ? Buffer.compare(Buffer.from(a), Buffer.from(b)) : sign(a, b)
}

/** The order of a sort: null and absent, NaN, numbers, text. */
export const sortOrder = (slot: Slot, a: unknown, b: unknown, collator: Collator): number => {
  const rank = (x: unknown) => (x == null ? 0 : Number.isNaN(x) ? 1 : typeof x === "string" ? 3 : 2)
  return compare(slot, a, b, collator) ?? rank(a) - rank(b)
}

export const entriesOf = (value: any): Array<[string, any]> =>
  value instanceof Map ? [...value] : Object.entries(value)
export const entryOf = (value: any, key: string): any => (value instanceof Map ? value.get(key) : value[key])

export const same = (slot: Slot, a: any, b: any, collator?: Collator): boolean => {
  if (a == null || b == null) return a === b
  const { shape } = slot
  switch (shape.kind) {
    case "leaf":
      return Object.is(a, b) || compare(slot, a, b, collator) === 0
    case "struct":
    case "variants":
      return structOf(shape, a)!.fields.every((field) => same(field, a[field.name], b[field.name], collator))
    case "array":
      return a.length === b.length && a.every((x: unknown, at: number) => same(shape.of, x, b[at], collator))
    case "tuple":
      return shape.items.every((item, at) => same(item, a[at], b[at], collator))
    case "set": {
      const within = (xs: Set<unknown>, ys: Set<unknown>) =>
        [...xs].every((x) => [...ys].some((y) => same(shape.of, x, y, collator)))
      return a.size === b.size && within(a, b) && within(b, a)
    }
    case "record":
    case "map":
      return (
        entriesOf(a).length === entriesOf(b).length &&
        entriesOf(a).every(([key, x]) => same(shape.of, x, entryOf(b, key), collator))
      )
  }
}

export const distinctOf = <A>(items: ReadonlyArray<A>, equal: (a: A, b: A) => boolean): Array<A> =>
  items.filter((item, at) => items.findIndex((other) => equal(item, other)) === at)

/** The value with `change` applied to each of its children. */
export const mapChildren = (slot: Slot, value: any, change: (slot: Slot, child: any) => any): any => {
  const { shape } = slot
  switch (shape.kind) {
    case "leaf":
      return value
    case "struct":
    case "variants":
      return Object.fromEntries(
        structOf(shape, value)!
          .fields.filter(({ name }) => value[name] !== undefined)
          .map((field) => [field.name, change(field, value[field.name])])
      )
    case "array":
      return value.map((x: unknown) => change(shape.of, x))
    case "tuple":
      return shape.items.map((item, at) => change(item, value[at]))
    case "set":
      return new Set([...value].map((x) => change(shape.of, x)))
    case "record":
      return Object.fromEntries(entriesOf(value).map(([key, x]) => [key, change(shape.of, x)]))
    case "map":
      return new Map(entriesOf(value).map(([key, x]) => [key, change(shape.of, x)]))
  }
}

/** With each computed field, at any depth, made anew from the others. */
export const recomputed = (slot: Slot, value: any): any => {
  if (value == null) return value
  const result = mapChildren(slot, value, recomputed)
  for (const { name, compute } of structOf(slot.shape, value)?.fields ?? []) if (compute) result[name] = compute(result)
  return result
}

/** Trimmed, or in the case that the schema gives it. */
export const normalised = (slot: Slot, value: any): any =>
  value == null ? value : (leafOf(slot)?.normalise?.(value) ?? mapChildren(slot, value, normalised))

/** Whether the schema allows the value. */
export const allowed = (slot: Slot, value: any): boolean => {
  if (value === undefined) return mayBeAbsent(slot)
  if (value === null) return mayBeNull(slot) || has(slot, "untyped")
  const { shape } = slot
  switch (shape.kind) {
    case "leaf":
      return shape.leaf.allows?.(value) ?? true
    case "struct":
    case "variants":
      return structOf(shape, value)!.fields.every((field) => allowed(field, value[field.name]))
    case "array":
      if (shape.rule === "atMostThree" && value.length > 3) return false
      if (shape.rule === "unique" && distinctOf(value, (a, b) => same(shape.of, a, b)).length < value.length)
        return false
      return value.every((x: unknown) => allowed(shape.of, x))
    case "tuple":
      return shape.items.every((item, at) => allowed(item, value[at]))
    case "set":
      return [...value].every((x) => allowed(shape.of, x))
    case "record":
    case "map":
      return entriesOf(value).every(([, x]) => allowed(shape.of, x))
  }
}
