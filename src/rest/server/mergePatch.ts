import { SchemaAST } from "effect"
import { type Doc, isPlain, own, put, same } from "../../model/bson/values.ts"
import { documentsOf, type Node } from "../../model/plan/nodes.ts"

type AST = SchemaAST.AST

const objectsOf = (ast: AST): ReadonlyArray<SchemaAST.Objects> =>
  ast._tag === "Objects"
    ? [ast]
    : (ast._tag === "Union" ? ast.types : ast._tag === "Suspend" ? [ast.thunk()] : []).flatMap(objectsOf)

/**
 * Applies a JSON Merge Patch (RFC 7396) to JSON whose schema is one of `types`. Null removes a key that can be absent.
 * For any other key it is kept as a value, which the schema then takes or refuses.
 */
export const merge = (types: ReadonlyArray<AST>, target: unknown, patch: unknown): unknown => {
  if (!isPlain(patch)) return patch
  const objects = types.flatMap(objectsOf)
  const result: Doc = isPlain(target) ? { ...target } : {}
  for (const [key, value] of Object.entries(patch)) {
    const declared = objects.map(({ propertySignatures }) => propertySignatures.find(({ name }) => name === key)?.type)
    const fields = declared.filter((type) => type !== undefined)
    const entries = objects.flatMap(({ indexSignatures }) => indexSignatures.map(({ type }) => type))
    // A key that only some variants have is removed on the way to another variant.
    const removable =
      fields.length === 0
        ? objects.length === 0 || entries.length > 0
        : declared.some((type) => type === undefined || SchemaAST.isOptional(type))
    if (value === null && removable) delete result[key]
    else put(result, key, merge(fields.length > 0 ? fields : entries, own(result, key), value))
  }
  return result
}

/** The JSON without the computed fields that only some variants have. No client could remove one to change the variant. */
export const withoutComputed = (nodes: ReadonlyArray<Node>, json: unknown): unknown => {
  const documents = nodes.flatMap(documentsOf)
  if (!isPlain(json) || documents.length === 0) return json
  const entries = Object.entries(json).flatMap(([key, value]) => {
    const fields = documents.flatMap(({ byName }) => byName.get(key) ?? [])
    const inner = fields.length > 0 ? fields : documents.flatMap(({ rest }) => rest)
    const isLeftBehind =
      fields.length > 0 && fields.length < documents.length && fields.every(({ marks }) => marks.computed)
    return isLeftBehind
      ? []
      : [
          [
            key,
            withoutComputed(
              inner.map(({ node }) => node),
              value
            )
          ] as const
        ]
  })
  return Object.fromEntries(entries)
}

/** The merge patch that leads from one JSON value to another, as far as one can. */
export const difference = (from: unknown, to: unknown): unknown => {
  if (!isPlain(from) || !isPlain(to)) return to
  const changed = Object.keys({ ...from, ...to }).filter((key) => !same(own(from, key), own(to, key)))
  return Object.fromEntries(changed.map((key) => [key, difference(own(from, key), own(to, key) ?? null)]))
}
