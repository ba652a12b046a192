import { same } from "../bson/values.ts"
import { showTag } from "../codec/decode.ts"
import { encode } from "../codec/encode.ts"
import { immediateRunner } from "../codec/syncRunner.ts"
import { coreOf, type Document, type Field, type Node, type Variant } from "../plan/nodes.ts"
import { isRefusal } from "../refusal.ts"

const tagOf = (field: Field | undefined): unknown => {
  const node = field?.required ? coreOf(field.node) : undefined
  return node?.ast._tag === "Literal" ? node.ast.literal : undefined
}

/** The members of a union by their tags, if each is a document and one literal field tells them apart. */
export const variantsOf = (members: ReadonlyArray<Node>): ReadonlyArray<Variant> | undefined => {
  const documents = members.map(coreOf)
  if (!documents.every((node): node is Document => node.kind === "document")) return undefined
  const name = documents[0]?.fields
    .map((field) => field.name)
    .find((candidate) => {
      const tags = new Set(documents.map(({ byName }) => tagOf(byName.get(candidate))))
      return tags.size === documents.length && !tags.has(undefined)
    })
  if (name === undefined) return undefined
  const variants = documents.map((document, at) => {
    const field = document.byName.get(name) as Field
    const tag = tagOf(field)
    const storedTag = encode(field.node, tag, immediateRunner, 0)
    return { node: members[at] as Node, field, tag, storedTag: isRefusal(storedTag) ? tag : storedTag }
  })
  for (const [at, { field, tag, storedTag }] of variants.entries()) {
    const twin = variants
      .slice(0, at)
      .find((other) => other.field.stored === field.stored && same(other.storedTag, storedTag))
    if (twin)
      throw new Error(
        `The variants ${showTag(twin.tag)} and ${showTag(tag)} are both stored with the tag ${showTag(storedTag)}`
      )
  }
  const ancestors = variants.flatMap(({ storedTag }) => (Array.isArray(storedTag) ? storedTag : []))
  return variants.map((variant) => ({ ...variant, inherited: ancestors.includes(variant.storedTag) }))
}
