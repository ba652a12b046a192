import { asDoc, own, same } from "../../../model/bson/values.ts"
import { coreOf, documentsOf, type Node, storedCoreOf } from "../../../model/plan/nodes.ts"
import { gather, type Refusal, refuse } from "../../../model/refusal.ts"

/**
 * The immutable fields that differ between two stored forms of a value. A subdocument that was absent can be given its
 * first values. Elements of an array have no identity, so they are not compared.
 */
export const changedImmutables = (node: Node, before: unknown, after: unknown): Refusal | undefined => {
  const old = asDoc(before)
  if (old === undefined) return undefined
  const next = asDoc(after) ?? {}
  const seen = new Set<string>()
  let refusal: Refusal | undefined
  for (const document of documentsOf(coreOf(node).kind === "converted" ? storedCoreOf(node) : node)) {
    for (const { name, stored, marks, node: child } of document.fields) {
      const [from, to] = [own(old, stored), own(next, stored)]
      const inUnion = documentsOf(node).length > 1
      if (seen.has(stored) || (inUnion && from === undefined)) continue
      const changed = marks.immutable
        ? same(from, to)
          ? undefined
          : refuse("The field is immutable")
        : changedImmutables(child, from, to)
      if (changed) {
        seen.add(stored)
        refusal = gather(refusal, changed, name)
      }
    }
    // An entry of a record can be removed, but not changed.
    for (const key of document.rest[0] ? Object.keys(next).filter((each) => !document.byStored.has(each)) : []) {
      const changed = changedImmutables(document.rest[0]?.node as Node, own(old, key), next[key])
      if (changed) refusal = gather(refusal, changed, key)
    }
  }
  return refusal
}
