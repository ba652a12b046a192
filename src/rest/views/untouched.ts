// A trip through JSON can lose something: a date in untyped data comes back as text. So wherever a client left the JSON
// as it was, the stored value is kept.

import { Option, type SchemaAST } from "effect"
import { type Doc, isPlain, isRecordLike, own, same } from "../../model/bson/values.ts"
import { isMap, isSet } from "../../model/builtins.ts"
import { typesAt, typesOf } from "../input/jsonTypes.ts"
import { jsonLeaves, matchJsonElements } from "./elements.ts"

/** A program value and its JSON. */
export type ValueAndJson = readonly [value: unknown, json: unknown]

interface TypedJson {
  readonly value: unknown
  readonly json: unknown
  readonly types: ReadonlyArray<SchemaAST.AST>
}

const partOf = ({ json, types }: TypedJson, key: string | number, value: unknown): TypedJson => ({
  value,
  json: own(json as Doc, String(key)),
  types: typesAt(types, json as object, key)
})

/** The elements of an array or a set, or the entries of a map, if the JSON lists them one for one. */
const elementsOf = (side: TypedJson): ReadonlyArray<TypedJson> | undefined => {
  const { value, json } = side
  const values = Array.isArray(value) || isSet(value) || isMap(value) ? [...value] : undefined
  return values && Array.isArray(json) && values.length === json.length
    ? values.map((each, at) => partOf(side, at, each))
    : undefined
}

/** An Option is written as `{ _tag, value }`, or by a codec like `OptionFromNullOr` as its bare content. */
const contentOf = (side: TypedJson): TypedJson | undefined => {
  if (!Option.isOption(side.value) || Option.isNone(side.value)) return undefined
  const { value } = side.value
  return isPlain(side.json) && side.json._tag === "Some" ? partOf(side, "value", value) : { ...side, value }
}

/** Whether the schema says nothing about the JSON here. */
const isUntyped = ({ types }: TypedJson): boolean =>
  types.length === 0 || types.some(({ _tag }) => _tag === "Declaration")

/**
 * Equal JSON means an equal value only under the same types. In another slot of a tuple, or another variant, "1" can be
 * text or a bigint.
 */
const meansTheSame = (old: TypedJson, next: TypedJson): boolean =>
  (isUntyped(old) && isUntyped(next)) ||
  (old.types.length === next.types.length && old.types.every((type, at) => type === next.types[at]))

const inElements = (old: ReadonlyArray<TypedJson>, next: ReadonlyArray<TypedJson>, isMap: boolean): Array<unknown> => {
  // The key of a map's entry says which entry it is, as an id would.
  const identity = ({ json }: TypedJson): unknown => (isMap ? { id: [(json as ValueAndJson)[0]] } : json)
  let holders: Map<string, number> | undefined
  // A wrong guess does no harm here: an old value is taken only where its JSON is what the client sent.
  const sharingMost = (json: unknown): number | undefined => {
    holders ??= new Map(old.flatMap((each, index) => jsonLeaves(each.json).map((leaf) => [leaf, index] as const)))
    const votes = new Map<number | undefined, number>()
    for (const leaf of jsonLeaves(json)) votes.set(holders.get(leaf), (votes.get(holders.get(leaf)) ?? 0) + 1)
    votes.delete(undefined)
    return [...votes].sort(([, a], [, b]) => b - a)[0]?.[0]
  }
  const origins = matchJsonElements(old.map(identity), next.map(identity))
  return next.map((element, at) => {
    const origin = old[origins[at]?.resembles ?? origins[at]?.index ?? sharingMost(element.json) ?? -1]
    return origin ? restoreUnchanged(origin, element) : element.value
  })
}

const restoreUnchanged = (old: TypedJson, next: TypedJson): unknown => {
  if (old.json === undefined) return next.value
  if (meansTheSame(old, next) && same(old.json, next.json)) return old.value
  const [oldContent, nextContent] = [contentOf(old), contentOf(next)]
  if (oldContent && nextContent) return Option.some(restoreUnchanged(oldContent, nextContent))
  const [oldElements, nextElements] = [elementsOf(old), elementsOf(next)]
  if (oldElements && nextElements) {
    const elements = inElements(oldElements, nextElements, isMap(next.value))
    if (isMap(next.value)) return new Map(elements as Array<ValueAndJson>)
    return isSet(next.value) ? new Set(elements) : elements
  }
  if (![old.value, old.json, next.value, next.json].every(isRecordLike)) return next.value
  const field = (side: TypedJson, key: string): TypedJson => partOf(side, key, own(side.value as Doc, key))
  return Object.fromEntries(
    Object.keys(next.value as Doc).map((key) => [key, restoreUnchanged(field(old, key), field(next, key))])
  )
}

/** The new value, with the old one wherever the JSON is unchanged. `schema` is that of the JSON. */
export const keepUntouched = (schema: SchemaAST.AST, old: ValueAndJson, next: ValueAndJson): unknown => {
  const sideOf = ([value, json]: ValueAndJson): TypedJson => ({ value, json, types: typesOf(schema, json) })
  return restoreUnchanged(sideOf(old), sideOf(next))
}
