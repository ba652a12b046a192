import { type Doc, put, putRefusal } from "../bson/values.ts"
import type { Document } from "../plan/nodes.ts"
import { gather, type Refusal, threw } from "../refusal.ts"

/** Sets each `Bson.computed` field of `value` from the others, in the order of declaration. */
export const computeFields = (node: Document, value: Doc): Refusal | undefined => {
  let refusal: Refusal | undefined
  for (const { name, marks } of node.fields) {
    try {
      if (marks.computed) put(value, name, marks.computed(value as never))
    } catch (thrown) {
      const failure = threw("The function of the computed field", thrown)
      putRefusal(value, name, failure)
      refusal = gather(refusal, failure, name)
    }
  }
  return refusal
}
