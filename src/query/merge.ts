import { asDoc, type Doc, own, put, same } from "../model/values.ts"

/**
 * Three-way merge of stored documents. Subdocuments merge field by field; an array is one value. The stored paths that
 * both sides changed to different values are added to `clashes`.
 */
export const merge = (base: unknown, ours: unknown, theirs: unknown, path: string, clashes: Array<string>): unknown => {
  if (same(ours, base) || same(ours, theirs)) return theirs
  if (same(theirs, base)) return ours
  const [from, left, right] = [asDoc(base) ?? {}, asDoc(ours), asDoc(theirs)]
  if (!left || !right) {
    clashes.push(path)
    return ours
  }
  const merged: Doc = {}
  for (const key of new Set([...Object.keys(right), ...Object.keys(left)])) {
    const value = merge(own(from, key), own(left, key), own(right, key), path === "" ? key : `${path}.${key}`, clashes)
    if (value !== undefined) put(merged, key, value)
  }
  return merged
}
