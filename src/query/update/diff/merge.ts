import { asDoc, type Doc, own, put, same } from "../../../model/bson/values.ts"
import { coreOf, type Document, type Node } from "../../../model/plan/nodes.ts"

/** What a node can be, under its wrappers and through its unions. */
const shapesOf = (node: Node): ReadonlyArray<Node> => {
  const found = coreOf(node)
  if (found.kind === "union") return found.members.flatMap(shapesOf)
  return found.kind === "converted" && found.transparent ? shapesOf(found.inner) : [found]
}

const inDocument = ({ byStored, inline, rest }: Document, key: string): ReadonlyArray<Node> => {
  const field = byStored.get(key)
  if (field) return shapesOf(field.node)
  return inline ? below(shapesOf(inline.node), key) : rest.flatMap(({ node }) => shapesOf(node))
}

const below = (shapes: ReadonlyArray<Node>, key: string): ReadonlyArray<Node> =>
  shapes.flatMap((shape) => (shape.kind === "document" ? inDocument(shape, key) : []))

/** Two edits of one stored document, and what both started from. */
interface Sides {
  readonly base: unknown
  readonly ours: unknown
  readonly theirs: unknown
}

/**
 * Three-way merge of stored documents. Subdocuments merge field by field. An array is one value, and so is a value that
 * a transformation stores as a document. `clashes` are the stored paths that both sides changed to different values.
 */
export const merge = (root: Node, sides: Sides): { readonly stored: Doc; readonly clashes: ReadonlyArray<string> } => {
  const clashes: Array<string> = []
  const mergeAt = (
    shapes: ReadonlyArray<Node>,
    path: ReadonlyArray<string>,
    { base, ours, theirs }: Sides
  ): unknown => {
    if (same(ours, base) || same(ours, theirs)) return theirs
    if (same(theirs, base)) return ours
    const [from, left, right] = [asDoc(base) ?? {}, asDoc(ours), asDoc(theirs)]
    const isOneValue =
      path.length > 0 &&
      shapes.some(({ kind }) => kind === "converted" || kind === "scalar") &&
      !shapes.some(({ kind }) => kind === "document")
    if (!left || !right || isOneValue) {
      clashes.push(path.join("."))
      return ours
    }
    const merged: Doc = {}
    for (const key of new Set([...Object.keys(right), ...Object.keys(left)])) {
      const parts = { base: own(from, key), ours: own(left, key), theirs: own(right, key) }
      const value = mergeAt(below(shapes, key), [...path, key], parts)
      if (value !== undefined) put(merged, key, value)
    }
    return merged
  }
  return { stored: mergeAt(shapesOf(root), [], sides) as Doc, clashes }
}
