// Finds the fields that refer to other collections, by looking up their sampled values as ids.

import { Effect } from "effect"
import { ObjectId, UUID } from "mongodb"
import { findExistingIds } from "../../database/commands/sampling.ts"
import type { Target } from "../../database/target.ts"
import type { DatabaseError } from "../../Errors.ts"
import { fingerprint, storedTypeOf } from "../../model/bson/values.ts"
import { parse } from "../../model/codec/documents.ts"
import { singular, wordsOf } from "./names.ts"
import { looksLikeId } from "./records.ts"
import { everyProperty, isUnseen, leavesOf, propertiesOf, type Scalar, type Shape } from "./shape.ts"

interface Candidate {
  readonly scalar: Scalar
  readonly words: ReadonlyArray<string>
  /** An ObjectId or a UUID does not match by chance, as a number or a text may. */
  readonly unique: boolean
}

const candidatesIn = (shape: Shape): ReadonlyArray<Candidate> =>
  everyProperty(shape)
    .filter(([, { role }]) => role === undefined)
    .flatMap(([, property]) =>
      leavesOf(property.shape).flatMap((scalar) =>
        scalar.kind === "scalar" && scalar.ids.length > 0
          ? [{ scalar, words: wordsOf(property.stored), unique: /^Bson\.(ObjectId|Uuid)/.test(scalar.code) }]
          : []
      )
    )

const ID_SUFFIXES: ReadonlySet<string> = new Set(["id", "ids", "ref", "refs", "code"])

/** Whether a field such as `user_id` or `ownerUserIds` is named after the collection. */
const isNamedAfter = ({ words, unique }: Candidate, collection: string): boolean => {
  const suffixed = ID_SUFFIXES.has(words.at(-1) ?? "")
  const name = singular(suffixed ? words.slice(0, -1) : words).join(" ")
  const wanted = singular(wordsOf(collection)).join(" ")
  return wanted !== "" && (name === wanted || ((suffixed || unique) && name.endsWith(` ${wanted}`)))
}

/** The server matches an int with a long of the same value, so both get the same key. */
const keyOf = (id: unknown): string => {
  const type = storedTypeOf(id)
  return type === "int" || type === "long" ? String(id) : fingerprint(id)
}

/** The ObjectId or UUID that a text spells. A model reads that id as this very text. */
const spelledBy = (id: unknown): ReadonlyArray<unknown> => {
  if (typeof id !== "string") return []
  if (/^[0-9a-f]{24}$/.test(id)) return [new ObjectId(id)]
  return /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(id) ? [new UUID(id)] : []
}

/** A collection in which ids are looked up. */
export interface Referent {
  readonly target: Target
  readonly hasTextIds: boolean
}

/** Looks ids up, and gives the test of whether the collection has one of them. */
const lookUp = (
  { target, hasTextIds }: Referent,
  ids: ReadonlyArray<unknown>
): Effect.Effect<(id: unknown) => boolean, DatabaseError> => {
  const formsOf = (id: unknown): ReadonlyArray<unknown> => [
    ...(hasTextIds || typeof id !== "string" ? [id] : []),
    ...spelledBy(id)
  ]
  const distinct = new Map(ids.flatMap(formsOf).map((id) => [keyOf(id), id]))
  return Effect.map(findExistingIds(target, [...distinct.values()]), (stored) => {
    const found = new Set(stored.map((bytes) => keyOf(parse(bytes, false)._id)))
    return (id) => formsOf(id).some((form) => found.has(keyOf(form)))
  })
}

const isText = ({ scalar }: Candidate): boolean => scalar.code === "Schema.String"

const MIN_WORDS = 3

/** Whether so many hits are no chance. Ordinary words need more of them than random text does, and digits need a name. */
const isConvincing = (candidate: Candidate, hits: ReadonlyArray<unknown>, named: boolean): boolean => {
  if (candidate.unique) return true
  const share = hits.length / candidate.scalar.ids.length
  if (named) return share > 0.5
  const texts = hits.map(String).filter((text) => !/^\d+$/.test(text))
  return texts.some(looksLikeId) ? share > 0.5 : texts.length >= MIN_WORDS && share >= 0.9
}

/** Marks the fields whose values are ids in one of the collections. Each collection is asked once, for all fields. */
export const markReferences = Effect.fnUntraced(function* (
  shapes: ReadonlyArray<Shape>,
  referents: ReadonlyArray<Referent>
): Effect.fn.Return<void, DatabaseError> {
  const candidates = shapes.flatMap(candidatesIn)
  const best = new Map<Candidate, number>()
  for (const referent of referents) {
    const { collection } = referent.target.layout
    const asked = candidates.filter((each) => each.unique || isText(each) || isNamedAfter(each, collection))
    const exists = yield* lookUp(
      referent,
      asked.flatMap(({ scalar }) => scalar.ids)
    )
    for (const candidate of asked) {
      const [hits, named] = [candidate.scalar.ids.filter(exists), isNamedAfter(candidate, collection)]
      // The name breaks a tie, and is enough for an ObjectId or a UUID that is found nowhere.
      const score = hits.length + (named ? 0.5 : 0)
      if (score > (best.get(candidate) ?? 0) && isConvincing(candidate, hits, named)) {
        best.set(candidate, score)
        candidate.scalar.ref = collection
      }
    }
  }
})

/** The keys of each subdocument that could be a map: they come and go, and their values are of one type. */
const possibleMapsIn = (root: Shape): ReadonlyArray<ReadonlyArray<string>> =>
  everyProperty(root)
    .flatMap(([, { shape }]) => leavesOf(shape))
    .flatMap((leaf) => {
      const properties = leaf.kind === "struct" ? propertiesOf(leaf) : []
      const values = properties.flatMap(({ shape }) => leavesOf(shape)).filter((value) => !isUnseen(value))
      const types = new Set(values.map((value) => (value.kind === "scalar" ? String(value.kinds) : value.kind)))
      const isMixed = types.size > 1 && [...types].some((type) => !/^(int|long|double|,)+$/.test(type))
      return properties.some(({ optional }) => optional) && !isMixed ? [properties.map(({ stored }) => stored)] : []
    })

/** The keys of the subdocuments whose keys are mostly the ids of one collection, such as the names of users. */
export const idsAmongKeys = Effect.fnUntraced(function* (
  root: Shape,
  referents: ReadonlyArray<Referent>
): Effect.fn.Return<ReadonlySet<string>, DatabaseError> {
  const maps = possibleMapsIn(root)
  const ids = new Set<string>()
  for (const referent of referents.filter(({ hasTextIds }) => hasTextIds)) {
    const exists = yield* lookUp(referent, maps.flat())
    for (const keys of maps) if (keys.filter(exists).length * 2 > keys.length) for (const key of keys) ids.add(key)
  }
  return ids
})
