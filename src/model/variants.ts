import { core, type Document, type Field, type Node, type Variant } from "./plan.ts"
import { showTag } from "./read.ts"
import { isRefusal } from "./refusal.ts"
import { immediate } from "./run.ts"
import { same } from "./values.ts"
import { write } from "./write.ts"

const tagOf = (field: Field | undefined): unknown => {
  const node = field?.required ? core(field.node) : undefined
  return node?.ast._tag === "Literal" ? node.ast.literal : undefined
}

/** The members of a union by their tags, if each is a document and one literal field tells them apart. */
export const variantsOf = (members: ReadonlyArray<Node>): ReadonlyArray<Variant> | undefined => {
  const documents = members.map(core)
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
    const storedTag = write(field.node, tag, immediate, 0)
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
