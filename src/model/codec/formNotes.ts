// A diff sees stored forms alone. A write that is made for one leaves beside them what only the plan can tell.

import { type Doc, own } from "../bson/values.ts"
import type { Accepted } from "../refusal.ts"

const leftOut = new WeakMap<Doc, Doc>()
const tuples = new WeakSet<ReadonlyArray<unknown>>()

export const noteLeftOut = (doc: Doc, key: string, form: Accepted): void => {
  leftOut.set(doc, { ...leftOut.get(doc), [key]: form })
}

/**
 * The form of a subdocument or an array that `Bson.omitted` left out of `doc`. Another program may have stored it all the
 * same, with fields that the model does not know.
 */
export const leftOutOf = (doc: Doc, key: string): unknown => own(leftOut.get(doc) ?? {}, key)

export const noteTuple = (form: ReadonlyArray<unknown>): void => {
  tuples.add(form)
}

/** Whether each position of the array is a place of its own, as a field is. */
export const isTuple = (form: ReadonlyArray<unknown>): boolean => tuples.has(form)
