// A trip through JSON can lose something: a date in untyped data comes back as text. So wherever a client left the JSON
// as it was, the stored value is kept.

import { Option, type SchemaAST } from "effect"
import { type Doc, isPlain, isRecordLike, own, same } from "../../model/bson/values.ts"
import { isMap, isSet } from "../../model/builtins.ts"
import { typesAt, typesOf } from "../input/jsonTypes.ts"
import { leavesOf, originsOf } from "./elements.ts"

/** A program value and its JSON. */
export type Pair = readonly [value: unknown, json: unknown]

interface Side {
  readonly value: unknown
  readonly json: unknown
  readonly types: ReadonlyArray<SchemaAST.AST>
}

const partOf = ({ json, types }: Side, key: string | number, value: unknown): Side => ({
  value,
  json: own(json as Doc, String(key)),
  types: typesAt(types, json as object, key)
})

/** The elements of an array or a set, or the entries of a map, if the JSON lists them one for one. */
const elementsOf = (side: Side): ReadonlyArray<Side> | undefined => {
  const { value, json } = side
  const values = Array.isArray(value) || isSet(value) || isMap(value) ? [...value] : undefined
  return values && Array.isArray(json) && values.length === json.length
    ? values.map((each, at) => partOf(side, at, each))
    : undefined
}

/** An Option is written as `{ _tag, value }`, or by a codec like `OptionFromNullOr` as its bare content. */
const contentOf = (side: Side): Side | undefined => {
  if (!Option.isOption(side.value) || Option.isNone(side.value)) return undefined
  const { value } = side.value
  return isPlain(side.json) && side.json._tag === "Some" ? partOf(side, "value", value) : { ...side, value }
}

const isUntyped = ({ types }: Side): boolean => types.length === 0 || types.some(({ _tag }) => _tag === "Declaration")

/** Equal JSON is another value in another slot of a tuple, or in another variant: "1" can be text or a bigint. */
const meansTheSame = (old: Side, next: Side): boolean =>
  (isUntyped(old) && isUntyped(next)) ||
  (old.types.length === next.types.length && old.types.every((type, at) => type === next.types[at]))

const inElements = (old: ReadonlyArray<Side>, next: ReadonlyArray<Side>, isMap: boolean): Array<unknown> => {
  // The key of a map's entry says which entry it is, as an id would.
  const identity = ({ json }: Side): unknown => (isMap ? { id: [(json as Pair)[0]] } : json)
  let holders: Map<string, number> | undefined
  // A wrong guess does no harm here: an old value is taken only where its JSON is what the client sent.
  const sharingMost = (json: unknown): number | undefined => {
    holders ??= new Map(old.flatMap((each, index) => leavesOf(each.json).map((leaf) => [leaf, index] as const)))
    const votes = new Map<number | undefined, number>()
    for (const leaf of leavesOf(json)) votes.set(holders.get(leaf), (votes.get(holders.get(leaf)) ?? 0) + 1)
    votes.delete(undefined)
    return [...votes].sort(([, a], [, b]) => b - a)[0]?.[0]
  }
  const origins = originsOf(old.map(identity), next.map(identity))
  return next.map((element, at) => {
    const origin = old[origins[at]?.resembles ?? origins[at]?.index ?? sharingMost(element.json) ?? -1]
    return origin ? kept(origin, element) : element.value
  })
}

const kept = (old: Side, next: Side): unknown => {
  if (old.json === undefined) return next.value
  if (meansTheSame(old, next) && same(old.json, next.json)) return old.value
  const [oldContent, nextContent] = [contentOf(old), contentOf(next)]
  if (oldContent && nextContent) return Option.some(kept(oldContent, nextContent))
  const [oldElements, nextElements] = [elementsOf(old), elementsOf(next)]
  if (oldElements && nextElements) {
    const elements = inElements(oldElements, nextElements, isMap(next.value))
    if (isMap(next.value)) return new Map(elements as Array<Pair>)
    return isSet(next.value) ? new Set(elements) : elements
  }
  if (![old.value, old.json, next.value, next.json].every(isRecordLike)) return next.value
  const field = (side: Side, key: string): Side => partOf(side, key, own(side.value as Doc, key))
  return Object.fromEntries(Object.keys(next.value as Doc).map((key) => [key, kept(field(old, key), field(next, key))]))
}

/** The new value, with the old one wherever the JSON is unchanged. `schema` is that of the JSON. */
export const keepUntouched = (schema: SchemaAST.AST, old: Pair, next: Pair): unknown => {
  const sideOf = ([value, json]: Pair): Side => ({ value, json, types: typesOf(schema, json) })
  return kept(sideOf(old), sideOf(next))
}
