import type { Exact } from "../../../model/bson/exact.ts"
import { isExact } from "../../../model/bson/exact.ts"
import { sameNumber } from "../../../model/bson/numberForms.ts"
import { asDoc, type Doc, fingerprint, own, same } from "../../../model/bson/values.ts"
import { isTuple, leftOutOf } from "../../../model/codec/formNotes.ts"
import { numberKey } from "../../../model/codec/sameValue.ts"
import { joinPath } from "../../../model/plan/paths.ts"
import type { Origins } from "../action.ts"
import { originsOf } from "./elementIdentity.ts"

interface EditOptions {
  /** Also store the unchanged values that were read from a default. */
  readonly thorough?: boolean
  /** Write each changed array anew, without what its elements held beside their values. */
  readonly wholeArrays?: boolean
  /** What a patch knows of the arrays that it changed. For the others, elements are matched by their values. */
  readonly origins?: ReadonlyMap<string, Origins>
}

const editDocument = (stored: Exact, before: Doc, after: Doc, manner: EditOptions, path: string): Exact => {
  const next = new Map(stored)
  for (const key of Object.keys(before).filter((each) => !Object.hasOwn(after, each))) {
    const usual = manner.thorough ? undefined : leftOutOf(after, key)
    const kept =
      usual === undefined ? undefined : carryChange(stored.get(key), before[key], usual, manner, joinPath(path, key))
    // A value that has come to equal its default is left out, unless something more is stored in it.
    if (fingerprint(kept, numberKey) === fingerprint(usual, numberKey)) next.delete(key)
    else next.set(key, kept)
  }
  for (const key of Object.keys(after)) {
    const [old, value] = [Object.hasOwn(before, key) ? before[key] : leftOutOf(before, key), after[key]]
    const forced = manner.thorough && (asDoc(value) !== undefined || (stored.get(key) ?? null) === null)
    if (forced || !same(old, value))
      next.set(key, carryChange(stored.get(key), old, value, manner, joinPath(path, key)))
  }
  return next
}

const editArray = (
  stored: ReadonlyArray<unknown>,
  before: ReadonlyArray<unknown>,
  after: ReadonlyArray<unknown>,
  manner: EditOptions,
  path: string
): unknown => {
  const traced = isTuple(after) && before.length === after.length ? [...after.keys()] : manner.origins?.get(path)
  const origins = traced?.length === after.length ? traced : originsOf(before, after)
  return after.map((element, index) => {
    const at = origins[index]
    if (at === undefined) return element
    return same(before[at], element)
      ? stored[at]
      : carryChange(stored[at], before[at], element, manner, joinPath(path, String(index)))
  })
}

/**
 * Carries the change from `before` to `after`, which hold only what the model knows, over to what is really stored.
 * Everything else in `stored` stays as it is.
 */
export const carryChange = (
  stored: unknown,
  before: unknown,
  after: unknown,
  manner: EditOptions,
  path = ""
): unknown => {
  const [old, next] = [asDoc(before), asDoc(after)]
  if (isExact(stored) && old && next) return editDocument(stored, old, next, manner, path)
  if (Array.isArray(stored) && Array.isArray(before) && Array.isArray(after) && stored.length === before.length)
    return manner.wholeArrays ? after : editArray(stored, before, after, manner, path)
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
    const doc = new Map(isExact(stored) ? [...stored].filter(([key]) => Object.hasOwn(next, key)) : [])
    for (const key of Object.keys(next))
      doc.set(key, carryUpgrade(doc.get(key), own(old, key), next[key], own(typed, key)))
    return doc
  }
  if (!Array.isArray(after)) return sameNumber(after, known) ? known : after
  const at = (list: unknown, index: number): unknown => (Array.isArray(list) ? list[index] : undefined)
  const origins = Array.isArray(before) ? originsOf(before, after) : []
  return after.map((element, index) => {
    const from = origins[index] ?? index
    return carryUpgrade(at(stored, from), at(before, from), element, at(known, index))
  })
}
