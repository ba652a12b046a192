import { coreOf, type List, type Node } from "../../model/plan/nodes.ts"
import { absent, always, and, not, or, type Predicate, some, test, under } from "./predicate.ts"

// MongoDB implicitly matches a condition against the elements of an array. These helpers control where it does.

export const notArray: Predicate = not(test("$type", "array"))

/** The nodes that say what can be stored at a place. */
const storedAs = (node: Node): ReadonlyArray<Node> => {
  const found = coreOf(node)
  if (found.kind === "converted") return storedAs(found.inner)
  return found.kind === "union" ? found.members.flatMap(storedAs) : [found]
}

const elementsOf = (node: Node): ReadonlyArray<Node> =>
  storedAs(node).flatMap((found) =>
    found.kind === "list" ? [...found.head, ...(found.element ? [found.element] : []), ...found.tail] : []
  )

/** Whether the node can be stored as an array with a null in it. */
export const mayHoldNull = (node: Node): boolean =>
  elementsOf(node).some(
    (element) => (element.kind !== "scalar" || element.ast._tag === "Null") && element.kind !== "document"
  )

export const mayBeDocument = (node: Node): boolean => storedAs(node).some(({ kind }) => kind === "document")

export const mayBeArray = (node: Node): boolean => storedAs(node).some(({ kind }) => kind === "list")

/** Whether the list can have arrays in it: the server takes `[[]]` to equal `[]`. */
export const mayNest = (node: List): boolean => elementsOf(node).some(mayBeArray)

const rewrite = (predicate: Predicate, f: (leaf: Predicate) => Predicate): Predicate => {
  if (predicate.kind === "not") return not(rewrite(predicate.part, f))
  if (!("parts" in predicate)) return f(predicate)
  return (predicate.kind === "and" ? and : or)(predicate.parts.map((part) => rewrite(part, f)))
}

const spellOutNull = (leaf: Predicate): Predicate => {
  if (leaf.kind !== "test") return leaf
  const values =
    leaf.operator === "$in" ? (leaf.operand as ReadonlyArray<unknown>) : leaf.operator === "$eq" ? [leaf.operand] : []
  if (!values.includes(null)) return leaf
  const others = values.filter((value) => value !== null).map((value) => test("$eq", value))
  return under(leaf.path, or([test("$type", "null"), absent, ...others]))
}

/** For a path with a position in it. The server also tries "0" as a key of each element, where it equals null. */
export const withNullSpeltOut = (predicate: Predicate): Predicate => rewrite(predicate, spellOutNull)

/** The predicate on one position. */
export const atPosition = (index: number, predicate: Predicate): Predicate =>
  under(String(index), withNullSpeltOut(predicate))

const isOwnSize = (part: Predicate): boolean => part.kind === "test" && part.path === "" && part.operator === "$size"
const isPositional = (part: Predicate): boolean =>
  "parts" in part
    ? part.parts.some(isPositional)
    : part.kind === "not"
      ? isPositional(part.part)
      : part.kind !== "raw" && part.path !== ""

/**
 * Matches if some element passes. `$elemMatch` cannot test an element's size beside its positions, so the size becomes
 * two tests.
 */
export const anyElement = (predicate: Predicate): Predicate =>
  some(
    isPositional(predicate)
      ? rewrite(predicate, (leaf) => {
          const size = isOwnSize(leaf) && leaf.kind === "test" ? (leaf.operand as number) : 0
          return size > 0 ? and([test("$exists", true, String(size - 1)), under(String(size), absent)]) : leaf
        })
      : predicate
  )

export const isDocumentTest = (part: Predicate): boolean =>
  part.kind === "test" && part.path === "" && part.operator === "$type" && part.operand === "object"

/** For an element that can only be a document. `$elemMatch` cannot test its type beside its fields. */
export const takenForDocument = (predicate: Predicate): Predicate =>
  rewrite(predicate, (leaf) => (isDocumentTest(leaf) ? always : leaf))
