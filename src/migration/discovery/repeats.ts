// Finds the subdocuments that repeat within a collection, and names each once.

import { pascal, reserveName, singular, wordsOf } from "./names.ts"
import { groupBy } from "./patterns.ts"
import { leavesOf, type Property, propertiesOf, type Shape, type Struct, signature, type Tagged } from "./shape.ts"

export type Subdocument = Struct | Tagged

const subdocumentsIn = (shape: Shape): ReadonlyArray<Subdocument> =>
  leavesOf(shape).filter((leaf) => "properties" in leaf)

const contains = (outer: Subdocument, inner: Subdocument, seen = new Set<Subdocument>()): boolean =>
  propertiesOf(outer)
    .flatMap(({ shape }) => subdocumentsIn(shape))
    .some((each) => each === inner || (!seen.has(each) && contains(each, inner, seen.add(each))))

const orNull = (inner: Shape | undefined): Shape | undefined =>
  inner === undefined || inner.kind === "nullable" || inner.kind === "opaque" ? inner : { kind: "nullable", inner }

const PLAIN_NUMBERS: ReadonlySet<string> = new Set(["Bson.Int32", "Bson.Double", "Schema.Number"])

/** A shape that reads the values of both, if they differ only in what one of them happened not to hold. */
const unify = (left: Shape, right: Shape): Shape | undefined => {
  for (const [one, other] of [[left, right] as const, [right, left] as const])
    if (one.kind === "opaque" && one.holds === "nothing") return other
  for (const [one, other] of [[left, right] as const, [right, left] as const]) {
    if (one.kind === "opaque" && one.holds === "null") return orNull(other)
    if (one.kind === "nullable") return orNull(unify(one.inner, other))
  }
  if ((left.kind === "array" || left.kind === "record") && right.kind === left.kind) {
    const inner = unify(left.inner, right.inner)
    return inner && { kind: left.kind, inner }
  }
  if (left.kind === "position" && right.kind === "position" && String(left.lengths) === String(right.lengths))
    return { ...left, doubles: left.doubles && right.doubles }
  if (signature(left) === signature(right)) return left
  const isPlainNumber = (shape: Shape): boolean =>
    shape.kind === "scalar" && PLAIN_NUMBERS.has(shape.code) && shape.ref === undefined
  return left.kind === "scalar" && isPlainNumber(left) && isPlainNumber(right)
    ? { ...left, code: "Schema.Number" }
    : undefined
}

/** Widens `known` to read `other` too, if it can. Both have the same keys. */
const absorb = (known: Struct, other: Struct): boolean => {
  const merged = known.properties.map((ours): Property | undefined => {
    const theirs = other.properties.find(({ name }) => name === ours.name) as Property
    const shape = unify(ours.shape, theirs.shape)
    return shape && { ...ours, shape, optional: ours.optional || theirs.optional }
  })
  if (merged.includes(undefined) || contains(other, known)) return false
  known.properties.splice(0, merged.length, ...(merged as Array<Property>))
  return true
}

/** The root, with one object for all subdocuments that have the same keys and the same types. */
export const mergeRepeats = (root: Subdocument): Subdocument => {
  const known = new Map<string, Array<Subdocument>>()
  const inEach = (properties: ReadonlyArray<Property>): Array<Property> =>
    properties.map((property) => ({ ...property, shape: visit(property.shape) }))
  const inside = (shape: Subdocument): Subdocument =>
    shape.kind === "struct"
      ? { ...shape, properties: inEach(shape.properties) }
      : {
          ...shape,
          properties: inEach(shape.properties),
          cases: shape.cases.map((each) => ({ ...each, properties: inEach(each.properties) }))
        }
  const visit = (shape: Shape): Shape => {
    if ("inner" in shape) return { ...shape, inner: visit(shape.inner) }
    if (shape.kind === "mixed") return { ...shape, members: shape.members.map(visit) }
    if (!("properties" in shape)) return shape
    const own = inside(shape)
    if (own.kind === "struct" && own.properties.length < 2) return own
    const keys = own.properties.map(({ name, stored, takes }) => JSON.stringify([name, stored, !takes]))
    const key = own.kind === "struct" ? keys.sort().join() : signature(own)
    const alike = known.get(key) ?? []
    const twin = alike.find((each) => each.kind === "tagged" || absorb(each, own as Struct))
    if (twin === undefined) known.set(key, [...alike, own])
    return twin ?? own
  }
  return inside(root)
}

/** `billingAddress` and `shippingAddresses` give `Address`; `billing` and `shipping` give `BillingOrShipping`. */
const nameFor = (shape: Subdocument, fields: ReadonlyArray<string>): string => {
  const [literal] = shape.properties.flatMap(({ shape: each }) => (each.kind === "scalar" ? (each.literal ?? []) : []))
  if (literal !== undefined) return literal
  const byUse = [...groupBy(fields, (field) => singular(wordsOf(field)).join(" "))]
  const names = byUse.sort(([, a], [, b]) => b.length - a.length).map(([name]) => name.split(" "))
  const [first = [], second] = names
  const common = first.filter((word) => names.every((name) => name.includes(word)))
  const words = common.length > 0 ? common : second && names.length === 2 ? [...first, "or", ...second] : first
  return pascal(words, "Subdocument")
}

/** A name for each subdocument that is used more than once. One comes before any that contains it. */
export const nameRepeats = (root: Subdocument, taken: Set<string>): ReadonlyMap<Subdocument, string> => {
  const uses = new Map<Subdocument, Array<string>>()
  const visit = (parent: Subdocument): void => {
    // Below the root, each variant spells out what all of them share.
    const properties =
      parent.kind === "tagged" && parent !== root
        ? parent.cases.flatMap((each) => [...parent.properties, ...each.properties])
        : propertiesOf(parent)
    for (const { name, shape } of properties)
      for (const each of subdocumentsIn(shape)) {
        if (uses.get(each)?.push(name)) continue
        visit(each)
        uses.set(each, [name])
      }
  }
  visit(root)
  return new Map(
    [...uses]
      .filter(([, fields]) => fields.length > 1)
      .map(([shape, fields]) => {
        const name = nameFor(shape, fields)
        return [shape, reserveName(taken, taken.has(name) ? `${name}Subdocument` : name)]
      })
  )
}
