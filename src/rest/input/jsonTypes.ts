// Follows a piece of JSON through the encoded side of a schema. In a union it can have several types at once.

import type { SchemaAST } from "effect"
import { isPlain, own } from "../../model/bson/values.ts"

type AST = SchemaAST.AST

/** Whether a member of a union has a tag that the JSON contradicts. */
export const hasOtherTag = (member: AST, json: unknown): boolean =>
  member._tag === "Objects" &&
  isPlain(json) &&
  member.propertySignatures.some(
    ({ name, type }) => type._tag === "Literal" && (own(json, String(name)) ?? type.literal) !== type.literal
  )

/** The members of a schema that the JSON can be meant as. */
export const typesOf = (ast: AST, json: unknown): ReadonlyArray<AST> => {
  if (ast._tag === "Suspend") return typesOf(ast.thunk(), json)
  if (ast._tag === "Union") return ast.types.flatMap((member) => typesOf(member, json))
  return hasOtherTag(ast, json) ? [] : [ast]
}

export const elementType = ({ elements, rest }: SchemaAST.Arrays, at: number, length: number): AST | undefined =>
  elements[at] ?? rest[Math.max(0, at - length + rest.length)]

/** The types of what an object has under a key, or an array at a position. Inside untyped data there are none. */
export const typesAt = (types: ReadonlyArray<AST>, json: object, key: string | number): ReadonlyArray<AST> => {
  const declared = types.flatMap((ast) => {
    if (Array.isArray(json)) return (ast._tag === "Arrays" && elementType(ast, Number(key), json.length)) || []
    if (ast._tag !== "Objects") return []
    return ast.propertySignatures.find(({ name }) => name === key)?.type ?? ast.indexSignatures.map(({ type }) => type)
  })
  return [...new Set(declared.flatMap((ast) => typesOf(ast, Reflect.get(json, key))))]
}
