// The node types of the storage plan, the tree derived from a schema that codecs and queries follow.

import type { Effect, SchemaAST, SchemaIssue } from "effect"
import type { Form } from "../bson/forms.ts"
import type { Runner } from "../codec/syncRunner.ts"
import { memoize } from "../memoize.ts"
import type { Refusal, Walked } from "../refusal.ts"
import { search } from "../search.ts"
import type { FieldMarks, ValueMarks } from "./annotations.ts"

/**
 * The storage plan: for each place in a document, its stored name, its BSON form and its schema.
 * On both sides of the plan, `undefined` stands for an absent key.
 */
export type Node = Scalar | Untyped | Document | List | Union | Maybe | Fallback | Converted | Lazy

interface WithChecks {
  /** The schema of the program value. */
  readonly ast: SchemaAST.AST
  readonly checks: SchemaAST.Checks | undefined
}

export interface Scalar extends WithChecks {
  readonly kind: "scalar"
  readonly form: Form
  /** Whether a program value has the right type, checks aside. */
  readonly is: (value: unknown) => boolean
  /** The only values that it can have, for literals and enums. */
  readonly literals: ReadonlyArray<unknown> | undefined
  readonly uncollated: boolean
}

export interface Untyped extends WithChecks {
  readonly kind: "untyped"
  readonly is: (value: unknown) => boolean
}

export interface Field {
  readonly name: string
  readonly stored: string
  readonly node: Node
  readonly marks: FieldMarks
  /** Whether the program value has this key even when it is `undefined`. */
  readonly required: boolean
  readonly initial: Effect.Effect<unknown, SchemaIssue.Issue> | undefined
}

/** The entries of a record. */
export interface Rest {
  readonly node: Node
  /** Each gives the key on the other side, or a `Refusal`. */
  readonly readKey: (stored: string, run: Runner) => string | Refusal
  readonly writeKey: (key: string, run: Runner) => string | Refusal
}

/** A struct, a class or a record. */
export interface Document extends WithChecks {
  readonly kind: "document"
  readonly fields: ReadonlyArray<Field>
  readonly byName: ReadonlyMap<string, Field>
  /** The stored keys that belong to `fields`; any other goes to `rest` or `inline`, if there is one. */
  readonly byStored: ReadonlyMap<string, Field>
  readonly rest: ReadonlyArray<Rest>
  readonly inline: Field | undefined
  /** For a class: makes an instance from fields that are already checked, and the checks on that instance. */
  readonly instance: (WithChecks & { readonly make: (fields: object) => object }) | undefined
}

/** An array or a tuple: `head` elements, then any number of `element`, then `tail`. */
export interface List extends WithChecks {
  readonly kind: "list"
  readonly head: ReadonlyArray<Node>
  readonly element: Node | undefined
  readonly tail: ReadonlyArray<Node>
  readonly lenient: boolean
  /** Set for the elements of a set, whose order means nothing. */
  readonly unordered: boolean
}

export interface Variant {
  readonly node: Node
  readonly field: Field
  readonly tag: unknown
  /** `undefined` if this variant is stored without its tag. */
  readonly storedTag: unknown
  /** Whether another variant's list of ancestors has this tag in it, which the server takes for a match. */
  readonly inherited?: boolean
}

export interface Union extends WithChecks {
  readonly kind: "union"
  readonly members: ReadonlyArray<Node>
  /** One for each member, if a literal field tells them apart. */
  readonly variants: ReadonlyArray<Variant> | undefined
  readonly exclusive: boolean
}

interface Maybe extends WithChecks {
  readonly kind: "maybe"
  readonly inner: Node
  readonly absent: boolean
  readonly nullable: boolean
}

/** Reads as a default when it is absent, and perhaps when it is null. */
export interface Fallback {
  readonly kind: "fallback"
  readonly inner: Node
  readonly value: (run: Runner) => Walked
  readonly onNull: boolean
  /** When a write leaves it out. */
  readonly omit: "never" | "equal" | "always" | ((value: never) => boolean)
}

/** A transformation between the program value and a value of `inner`. */
export interface Converted extends WithChecks {
  readonly kind: "converted"
  readonly inner: Node
  readonly decode: (inner: unknown, run: Runner) => Walked
  readonly encode: (value: unknown, run: Runner) => Walked
  /** Whether it only wraps the inner value (an Option, a Map), so that paths and order carry over. */
  readonly transparent: boolean
  /** The schema's own transformations, which tell two conversions between the same types apart. */
  readonly transformations?: ReadonlyArray<unknown> | undefined
  /** Set where it only supplies a default, and so leaves a value that is there as it is. */
  readonly onlyDefaults?: boolean
  /** What its author vouches for, by `Bson.keepsOrder` or `Bson.keepsText`. */
  readonly keeps?: ValueMarks["keeps"]
  /** Whether `decode` takes the `Refusal` of its inner value too, as `Schema.catchDecoding` does. */
  readonly recovers: boolean
  /** The plan of the program value itself, for filling in its defaults; unset where `encode` takes an incomplete value. */
  readonly shape: (() => Node) | undefined
}

/** A recursive reference. */
interface Lazy {
  readonly kind: "lazy"
  readonly node: () => Node
}

/** The node under the wrappers that leave a present value as it is. */
export const coreOf = (node: Node): Exclude<Node, Lazy | Maybe | Fallback> =>
  node.kind === "lazy"
    ? coreOf(node.node())
    : node.kind === "maybe" || node.kind === "fallback"
      ? coreOf(node.inner)
      : node

/** As `coreOf`, and through transformations too: the node that says what is stored. */
export const storedCoreOf = (node: Node): Exclude<Node, Lazy | Maybe | Fallback | Converted> => {
  const found = coreOf(node)
  return found.kind === "converted" ? storedCoreOf(found.inner) : found
}

/** Whether the node only wraps its inner value, as an `Option` or a `Set` does, rather than converting a scalar. */
export const isWrapper = ({ transparent, recovers, ast }: Converted): boolean =>
  transparent &&
  ast._tag !== "String" &&
  (recovers ||
    !(
      ast._tag === "Number" ||
      ast._tag === "BigInt" ||
      (ast._tag === "Declaration" && ast.typeParameters.length === 0)
    ))

/** The node for position `index` of a list of `length` elements. */
export const elementAt = (list: List, index: number, length: number): Node | undefined =>
  list.head[index] ?? (list.tail.length > 0 ? list.tail[index - length + list.tail.length] : undefined) ?? list.element

/** The node of every element, if the list has one for all positions: an array or a set, but not a tuple. */
export const elementOf = (node: Node): Node | undefined =>
  node.kind === "list" && node.tail.length === 0 && node.head.every((head) => head === node.element)
    ? node.element
    : undefined

export const children = (node: Node): ReadonlyArray<Node> => {
  switch (node.kind) {
    case "scalar":
    case "untyped":
      return []
    case "document":
      return [...node.fields, ...node.rest].map((child) => child.node)
    case "list":
      return [...node.head, ...(node.element ? [node.element] : []), ...node.tail]
    case "union":
      return node.members
    case "lazy":
      return [node.node()]
    case "maybe":
    case "fallback":
    case "converted":
      return [node.inner]
  }
}

/** Whether `test` holds for the node or for any below it. */
export const someNode = (root: Node, test: (node: Node) => boolean): boolean => search(root, children, test)

/** Whether a value of the node can hold stored fields that the model does not know. */
export const mayHideFields: (root: Node) => boolean = memoize((root: Node) =>
  someNode(
    root,
    (node) =>
      node.kind === "document" && node.inline === undefined && (node.fields.length > 0 || node.rest.length === 0)
  )
)

/** The documents that a node can be: itself, or the members of its union. */
export const documentsOf = (node: Node): ReadonlyArray<Document> => {
  const found = coreOf(node)
  return found.kind === "document" ? [found] : found.kind === "union" ? found.members.flatMap(documentsOf) : []
}
