import type { Exact } from "./exact.ts"
import { sameNumber } from "./numberForms.ts"
import { asDoc, type Doc, fingerprint, own, same } from "./values.ts"

export interface Manner {
  /** Also store the unchanged values that were read from a default. */
  readonly thorough: boolean
  /** An array element that differs was edited where it is, as by a patch that names its position. */
  readonly inPlace: boolean
}

const editDocument = (stored: Exact, before: Doc, after: Doc, manner: Manner): Exact => {
  const next = new Map(stored)
  for (const key of Object.keys(before)) if (!Object.hasOwn(after, key)) next.delete(key)
  for (const key of Object.keys(after)) {
    const [old, value] = [own(before, key), after[key]]
    const forced = manner.thorough && (asDoc(value) !== undefined || (stored.get(key) ?? null) === null)
    if (forced || !same(old, value)) next.set(key, edit(stored.get(key), old, value, manner))
  }
  return next
}

/** An element is the same one if it has the same `_id`, or else the same content. */
const identity = (element: unknown): string => {
  const id = asDoc(element)?._id
  return id === undefined ? fingerprint(element) : `#${fingerprint(id)}`
}

const editArray = (
  stored: ReadonlyArray<unknown>,
  before: ReadonlyArray<unknown>,
  after: ReadonlyArray<unknown>,
  manner: Manner
): unknown => {
  const places = new Map<string, Array<number>>()
  for (let at = before.length - 1; at >= 0; at--) {
    const key = identity(before[at])
    const known = places.get(key)
    if (known) known.push(at)
    else places.set(key, [at])
  }
  const inPlace = manner.inPlace && before.length === after.length
  return after.map((element, index) => {
    const at = inPlace ? index : places.get(identity(element))?.pop()
    if (at === undefined) return element
    return same(before[at], element) ? stored[at] : edit(stored[at], before[at], element, manner)
  })
}

/**
 * Carries the change from `before` to `after`, which hold only what the model knows, over to what is really stored.
 * Everything else in `stored` stays as it is.
 */
export const edit = (stored: unknown, before: unknown, after: unknown, manner: Manner): unknown => {
  const [old, next] = [asDoc(before), asDoc(after)]
  if (stored instanceof Map && old && next) return editDocument(stored, old, next, manner)
  if (Array.isArray(stored) && Array.isArray(before) && Array.isArray(after) && stored.length === before.length) {
    return editArray(stored, before, after, manner)
  }
  return after
}

/**
 * The stored document after its upgrades, which turned `before` into `after`. What they left alone keeps its bytes,
 * and a number that they made takes its BSON type from `known`, the model's own stored form of the result.
 */
export const carryUpgrade = (stored: unknown, before: unknown, after: unknown, known: unknown): unknown => {
  if (same(before, after)) return stored
  const next = asDoc(after)
  if (next) {
    const [old, typed] = [asDoc(before) ?? {}, asDoc(known) ?? {}]
    const doc = new Map(stored instanceof Map ? [...stored].filter(([key]) => Object.hasOwn(next, key)) : [])
    for (const key of Object.keys(next))
      doc.set(key, carryUpgrade(doc.get(key), own(old, key), next[key], own(typed, key)))
    return doc
  }
  if (!Array.isArray(after)) return sameNumber(after, known) ? known : after
  const at = (list: unknown, index: number): unknown => (Array.isArray(list) ? list[index] : undefined)
  return after.map((element, index) => carryUpgrade(at(stored, index), at(before, index), element, at(known, index)))
}
