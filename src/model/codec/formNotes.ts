// Side tables that encoding fills for the diff, which sees only stored forms and cannot consult the storage plan.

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

/** Whether the array was encoded from a tuple, whose positions are compared one by one like fields. */
export const isTuple = (form: ReadonlyArray<unknown>): boolean => tuples.has(form)
