// Finds the documents of a round's upserts with one read, and tells in memory which belongs to which.

import { Effect } from "effect"
import type { CollationOptions } from "mongodb"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { type Doc, fingerprint } from "../../../model/bson/values.ts"
import { parse } from "../../../model/codec/documents.ts"
import { numberKey } from "../../../model/codec/sameValue.ts"
import { type TextOrder, textOrderOf } from "../../../query/order/collation.ts"
import { matches, storedAt } from "../../../query/predicate/matches.ts"
import { and, conjunctsOf, listedIn, or, type Predicate } from "../../../query/predicate/predicate.ts"
import type { Call } from "../../engine.ts"
import { fetchAll } from "../../reads/cursor/fetching.ts"
import { type Selection, scopeOfCall, selectionOf } from "../../selection.ts"
import { FROM_PRIMARY } from "../steps/compareAndSwap.ts"

/** A filter that asks for values at some paths, and that can be evaluated in memory. */
export interface Key {
  readonly predicate: Predicate
  /** The parts of the predicate that list values. */
  readonly equalities: ReadonlyArray<Predicate>
  readonly collation: CollationOptions | undefined
  readonly text: TextOrder
}

/** Whether `matches` answers as the server does. */
const isPlainTest = (predicate: Predicate): boolean => {
  switch (predicate.kind) {
    case "and":
    case "or":
      return predicate.parts.every(isPlainTest)
    case "not":
      return isPlainTest(predicate.part)
    case "test":
      if (predicate.operator === "$eq") return listedIn(predicate) !== undefined
      return predicate.operator !== "$nearSphere" && predicate.operator !== "$geoWithin"
    case "some":
    case "raw":
      return false
  }
}

/**
 * ASCII, and the letters of Latin, Greek, Cyrillic and Chinese. The server's ICU is years older than Node's, and they
 * disagree on others: at strength 1, Node takes a curly apostrophe for a straight one.
 */
const SETTLED_TEXT = /^[ -~\u00c0-\u017e\u0391-\u03c9\u0401-\u045f\u4e00-\u9fa5]*$/

const hasSettledText = (predicate: Predicate): boolean => {
  if ("parts" in predicate) return predicate.parts.every(hasSettledText)
  if ("part" in predicate) return hasSettledText(predicate.part)
  return (
    predicate.kind === "test" &&
    [predicate.operand].flat().every((each) => typeof each !== "string" || SETTLED_TEXT.test(each))
  )
}

const listsValues = (part: Predicate): boolean =>
  part.kind === "or" ? part.parts.every((each) => conjunctsOf(each).some(listsValues)) : listedIn(part) !== undefined

export const keyOf = (call: Call, { predicate, options }: Selection): Key | undefined => {
  const collation = options.collation as CollationOptions | undefined
  const text = textOrderOf(collation ?? call.layout.collation)
  const scope = new Set(conjunctsOf(scopeOfCall(call)).map((part) => fingerprint(part)))
  const equalities = conjunctsOf(predicate).filter((part) => listsValues(part) && !scope.has(fingerprint(part)))
  return equalities.length > 0 &&
    text.faithful &&
    isPlainTest(predicate) &&
    (!text.collated || hasSettledText(predicate))
    ? { predicate, equalities, collation, text }
    : undefined
}

/** A document, and its bytes if it was read. */
export interface Candidate {
  readonly stored: Doc
  readonly bytes?: Uint8Array
}

/** Documents that can be searched by key, without testing each key against them all. */
export interface Candidates {
  readonly add: (candidate: Candidate) => void
  readonly matching: (key: Key) => ReadonlyArray<Candidate>
}

const addTo = <A>(groups: Map<string, Array<A>>, name: string, member: A): void => {
  const group = groups.get(name)
  if (group) group.push(member)
  else groups.set(name, [member])
}

/** Gives one name to the values that are equal. Under a collation, a text is named after the first equal one that it met. */
const makeNamer = ({ collated, compare }: TextOrder): ((value: unknown) => string) => {
  const sorted: Array<string> = []
  const firstEqual = (text: string): string => {
    let [low, high] = [0, sorted.length]
    while (low < high) {
      const middle = (low + high) >> 1
      const order = compare(text, sorted[middle] as string)
      if (order === 0) return sorted[middle] as string
      if (order < 0) high = middle
      else low = middle + 1
    }
    sorted.splice(low, 0, text)
    return text
  }
  return (value) => fingerprint(collated && typeof value === "string" ? firstEqual(value) : (value ?? null), numberKey)
}

/** The candidates by their value at one path. */
interface PathIndex {
  readonly nameOf: (value: unknown) => string
  readonly byValue: Map<string, Array<Candidate>>
  /** How many of the candidates it has taken in. */
  size: number
}

export const makeCandidates = (): Candidates => {
  const all: Array<Candidate> = []
  const indexes = new Map<string, PathIndex>()
  const indexFor = ({ collation, text }: Key, path: string): PathIndex => {
    const name = fingerprint([path, collation])
    const index = indexes.get(name) ?? {
      nameOf: makeNamer(text),
      byValue: new Map<string, Array<Candidate>>(),
      size: 0
    }
    indexes.set(name, index)
    for (; index.size < all.length; index.size++) {
      const candidate = all[index.size] as Candidate
      addTo(index.byValue, index.nameOf(storedAt(candidate.stored, path)), candidate)
    }
    return index
  }
  const narrowest = (key: Key): ReadonlyArray<Candidate> =>
    key.equalities.reduce<ReadonlyArray<Candidate>>((fewest, part) => {
      const values = listedIn(part)
      if (part.kind !== "test" || values === undefined) return fewest
      const { byValue, nameOf } = indexFor(key, part.path)
      const found = values.flatMap((value) => byValue.get(nameOf(value)) ?? [])
      return found.length < fewest.length ? found : fewest
    }, all)
  return {
    add: (candidate) => void all.push(candidate),
    matching: (key) => narrowest(key).filter(({ stored }) => matches(key.predicate, stored, key.text))
  }
}

/** For each key, its first match or `undefined` if it has none. A key of which the read cannot tell is left out. */
export type Matches = ReadonlyMap<Key, Candidate | undefined>

const fetchAlike = Effect.fnUntraced(function* (call: Call, keys: ReadonlyArray<Key>) {
  const { collation } = keys[0] as Key
  // A filter need not be unique, and must not bring the whole collection.
  const limit = 2 * keys.length + 1
  const { query, options } = selectionOf(and([or(keys.map(({ equalities }) => and(equalities))), scopeOfCall(call)]), {
    ...FROM_PRIMARY,
    ...(collation && { collation }),
    limit,
    batchSize: limit
  })
  const found = (yield* fetchAll(call.target, query, options)).map((bytes) => ({ bytes, stored: parse(bytes, false) }))
  const candidates = makeCandidates()
  for (const candidate of found) candidates.add(candidate)
  const asked = new Set(keys.flatMap((key) => candidates.matching({ ...key, predicate: and(key.equalities) })))
  // A document that no key accounts for, say with an array in place of a value, may be the match of any.
  const complete = found.length < limit && asked.size === found.length
  return keys.flatMap((key) => {
    const [first] = candidates.matching(key)
    return first || complete ? [[key, first] as const] : []
  })
})

/** One read for each collation among the keys. */
export const fetchByKeys = (call: Call, keys: ReadonlyArray<Key>): Effect.Effect<Matches, WriteError> => {
  const groups = new Map<string, Array<Key>>()
  for (const key of keys) addTo(groups, fingerprint(key.collation), key)
  return Effect.map(
    // A collation that the server refuses then fails only the upserts that have it, one by one.
    Effect.forEach(groups.values(), (group) =>
      Effect.catchTag(fetchAlike(call, group), "Validation", () => Effect.succeed([]))
    ),
    (entries) => new Map(entries.flat())
  )
}
