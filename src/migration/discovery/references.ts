// Finds the fields that refer to other collections, by looking up their sampled values as ids.

import { Effect } from "effect"
import { findExistingIds } from "../../database/commands/sampling.ts"
import type { Target } from "../../database/target.ts"
import type { DatabaseError } from "../../Errors.ts"
import { fingerprint, storedTypeOf } from "../../model/bson/values.ts"
import { parse } from "../../model/codec/documents.ts"
import { singular, wordsOf } from "./names.ts"
import { everyProperty, leavesOf, type Scalar, type Shape } from "./shape.ts"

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

/** Marks the fields whose values are ids in one of the collections. Each collection is asked once, for all fields. */
export const markReferences = Effect.fnUntraced(function* (
  shapes: ReadonlyArray<Shape>,
  targets: ReadonlyArray<Target>
): Effect.fn.Return<void, DatabaseError> {
  const candidates = shapes.flatMap(candidatesIn)
  const best = new Map<Candidate, number>()
  for (const target of targets) {
    const { collection } = target.layout
    const asked = candidates.filter((candidate) => candidate.unique || isNamedAfter(candidate, collection))
    const stored = yield* findExistingIds(
      target,
      asked.flatMap(({ scalar }) => scalar.ids)
    )
    const found = new Set(stored.map((bytes) => keyOf(parse(bytes, false)._id)))
    for (const candidate of asked) {
      const { scalar, unique } = candidate
      const hits = scalar.ids.filter((id) => found.has(keyOf(id))).length
      // The name breaks a tie, and is enough for an ObjectId or a UUID that is found nowhere.
      const score = hits + (isNamedAfter(candidate, collection) ? 0.5 : 0)
      if (score > (best.get(candidate) ?? 0) && (unique || hits * 2 > scalar.ids.length)) {
        best.set(candidate, score)
        scalar.ref = collection
      }
    }
  }
})
