// A model's storage plan together with its special fields: id, version, timestamps and so on.

import type { CollationOptions } from "mongodb"
import { type Doc, isPathKey } from "../bson/values.ts"
import { isError } from "../builtins.ts"
import type { Index } from "../indexTypes.ts"
import type { Role } from "./annotations.ts"
import { type CollectionKind, type KindOptions, kindOf } from "./collectionKind.ts"
import {
  coreOf,
  type Document,
  documentsOf,
  type Field,
  type Node,
  someNode,
  storedCoreOf,
  type Variant
} from "./nodes.ts"
import { resolver } from "./paths.ts"
import { type ShardKey, shardKeyOf } from "./shardKey.ts"

/** What a repository needs to know about the documents of a model, worked out once. */
export interface Layout extends CollectionKind {
  readonly collection: string
  readonly root: Node
  readonly documents: ReadonlyArray<Document>
  readonly resolve: ReturnType<typeof resolver>
  readonly id: Field
  readonly version: Field | undefined
  readonly createdAt: Field | undefined
  readonly updatedAt: Field | undefined
  readonly deleted: Field | undefined
  readonly tenant: Field | undefined
  readonly upgrades: ReadonlyArray<(stored: Doc) => Doc>
  /** Unset if a field of the model is stored under the stamp's name. */
  readonly stamp: { readonly name: string; readonly first: number; readonly current: number } | undefined
  readonly collation: CollationOptions | undefined
  readonly indexes: ReadonlyArray<Index> | undefined
  readonly shardKey: ShardKey | undefined
  readonly closed: boolean
  readonly appendOnly: boolean
  /** Set when the layout is narrowed to one variant of a union. */
  readonly variant: Variant | undefined
  /** Set where `root` describes the rows of a pipeline, and not stored documents. */
  readonly row?: "raw" | "computed"
}

interface LayoutOptions extends KindOptions {
  readonly collection: string
  readonly upgrades?: Layout["upgrades"] | undefined
  readonly stamp?: { readonly name?: string | undefined; readonly first?: number | undefined } | undefined
  readonly collation?: CollationOptions | undefined
  readonly indexes?: Layout["indexes"]
  readonly shardKey?: unknown
  readonly undeclared?: "keep" | "refuse" | undefined
  readonly appendOnly?: boolean | undefined
}

/** The field with one of the roles, which every variant must declare alike. */
const fieldWith = (documents: ReadonlyArray<Document>, ...roles: ReadonlyArray<Role>): Field | undefined => {
  const found = documents.map(({ fields }) =>
    fields.filter(({ marks }) => marks.role !== undefined && roles.includes(marks.role))
  )
  const [first] = found.flat()
  if (first === undefined) return undefined
  for (const [field, second] of found) {
    if (second) throw new Error(`Both "${field?.name}" and "${second.name}" are marked as the ${roles[0]}`)
    if (field?.name !== first.name || field.stored !== first.stored) {
      throw new Error(
        `Every variant needs the field "${first.name}", marked as the ${roles[0]} and stored under one name`
      )
    }
  }
  if (!isPathKey(first.stored)) throw new Error(`The stored name of "${first.name}" cannot have a dot or begin with $`)
  return first
}

const stampOf = (documents: ReadonlyArray<Document>, { upgrades = [], stamp }: LayoutOptions): Layout["stamp"] => {
  const { name = "_schema", first = 0 } = stamp ?? {}
  if (!isPathKey(name) || !Number.isSafeInteger(first))
    throw new Error("A stamp has a name without a dot or a leading $, and a whole first value")
  if (!documents.some(({ byStored }) => byStored.has(name))) return { name, first, current: first + upgrades.length }
  if (upgrades.length > 0 || stamp) throw new Error(`A field is stored as "${name}", which is the name of the stamp`)
  return undefined
}

/**
 * Forces the lazy parts of the plan (recursive references, the tags of unions), so that their errors show now. A schema
 * that is declared later in the source stays lazy.
 */
const planAhead = (root: Node): void => {
  try {
    someNode(root, (node) => {
      if (node.kind === "union") void node.variants
      return false
    })
  } catch (thrown) {
    if (!isError(thrown) || (thrown.name !== "ReferenceError" && thrown.name !== "TypeError")) throw thrown
  }
}

/** Throws an `Error` that says why if the plan cannot be a collection. */
export const layoutOf = (root: Node, options: LayoutOptions): Layout => {
  const { collection } = options
  if (typeof collection !== "string" || !/^(?!system\.)[^$\0.]([^$\0]*[^$\0.])?$/.test(collection)) {
    throw new Error(
      'A collection\'s name is not empty, has no $ or NUL, no dot at an end, and does not begin with "system."'
    )
  }
  const top = coreOf(root)
  if (root.kind === "maybe" || (top.kind !== "document" && !(top.kind === "union" && top.variants))) {
    throw new Error(
      "Its schema must be a Schema.Struct, a Schema.Class, or a union of them that one literal field tells apart"
    )
  }
  planAhead(root)
  const documents = documentsOf(root)
  const id = fieldWith(documents, "id")
  if (id === undefined) throw new Error("It has no id. Mark a field, like this: id: Model.id(Bson.ObjectId)")
  if (
    !id.required ||
    id.node.kind === "maybe" ||
    id.node.kind === "fallback" ||
    storedCoreOf(id.node).kind === "list"
  ) {
    throw new Error(
      `The id "${id.name}" cannot be optional, null or an array. To generate it, give it a constructor default`
    )
  }
  const layout = {
    collection,
    root,
    documents,
    resolve: resolver(root),
    id,
    version: fieldWith(documents, "version"),
    createdAt: fieldWith(documents, "createdAt"),
    updatedAt: fieldWith(documents, "updatedAt"),
    deleted: fieldWith(documents, "deletedAt", "deletedFlag"),
    tenant: fieldWith(documents, "tenant"),
    upgrades: options.upgrades ?? [],
    stamp: stampOf(documents, options),
    collation: options.collation,
    indexes: options.indexes,
    shardKey: shardKeyOf(resolver(root), options.shardKey),
    closed: options.undeclared === "refuse",
    appendOnly: options.appendOnly === true,
    variant: undefined
  }
  return { ...layout, ...kindOf(layout, options) }
}

/** The layout of one variant of a union, if it has one with that tag. */
export const narrowLayout = (layout: Layout, tag: unknown): Layout | undefined => {
  const top = coreOf(layout.root)
  const variant = top.kind === "union" ? top.variants?.find((candidate) => candidate.tag === tag) : undefined
  return (
    variant && {
      ...layout,
      root: variant.node,
      documents: documentsOf(variant.node),
      resolve: resolver(variant.node),
      variant
    }
  )
}

/** The fields that the repository sets, and a caller cannot. */
export const managedFields = ({ version, createdAt, updatedAt, deleted }: Layout): ReadonlyArray<Field> =>
  [version, createdAt, updatedAt, deleted].filter((field) => field !== undefined)
