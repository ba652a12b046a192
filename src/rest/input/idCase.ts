// ObjectIds and UUIDs are hexadecimal, and other systems print them in upper case. A program holds them in lower case.

import { Exit, SchemaAST, SchemaParser } from "effect"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import { schemaOf } from "../../model/codec/checks.ts"
import { ownMarks } from "../../model/plan/annotations.ts"
import { elementType, hasOtherTag } from "./jsonTypes.ts"

type AST = SchemaAST.AST

const ID = /^([0-9a-f]{24}|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})$/i

/** The schema that the input itself meets, before any transformation. */
const inputSide = (ast: AST): AST => {
  const link = ast.encoding?.at(-1)
  return link ? inputSide(link.to) : ast
}

const isId = (ast: AST): boolean => {
  const kind = ownMarks(ast).form?.kind
  return ast._tag === "String" && (kind === "objectId" || kind === "uuid")
}

const accepts = (ast: AST, value: unknown): boolean =>
  Exit.isSuccess(SchemaParser.decodeUnknownExit(schemaOf(ast))(value, { onExcessProperty: "error" }))

/** `value` with each ObjectId and UUID that the schema has a place for in lower case. If there is none, `value` itself. */
export const withLowerCaseIds = (root: AST, input: unknown): unknown => {
  // Each member of a union visits the same parts, which in a recursive schema would multiply with the depth.
  const visited = new Map<AST, Map<unknown, unknown>>()

  const inUnion = (ast: SchemaAST.Union, value: unknown): unknown => {
    const known = visited.get(ast) ?? new Map<unknown, unknown>()
    visited.set(ast, known)
    if (!known.has(value)) {
      const changed = ast.types
        .filter((member) => !hasOtherTag(inputSide(member), value))
        .map((member) => visit(member, value))
        .filter((each) => each !== value)
      // A value that some member accepts unchanged, as a plain string would, keeps its case.
      const stays = changed.length === 0 || accepts(ast, value)
      known.set(value, stays ? value : (changed.find((each) => accepts(ast, each)) ?? changed[0]))
    }
    return known.get(value)
  }

  const inObject = ({ propertySignatures, indexSignatures }: SchemaAST.Objects, value: Doc): Doc => {
    const fields = new Map(propertySignatures.map(({ name, type }) => [name, type]))
    const [record, ...otherRecords] = indexSignatures
    const entries = Object.entries(value).map(([key, entry]) => {
      const field = fields.get(key)
      if (field || !record || otherRecords.length > 0) return [key, field ? visit(field, entry) : entry] as const
      // Two spellings of one key stay two, so that the schema refuses one and neither value is dropped.
      const lower = visit(record.parameter, key) as string
      return [Object.hasOwn(value, lower) ? key : lower, visit(record.type, entry)] as const
    })
    return entries.every(([key, entry]) => Object.hasOwn(value, key) && value[key] === entry)
      ? value
      : Object.fromEntries(entries)
  }

  const inArray = (ast: SchemaAST.Arrays, value: ReadonlyArray<unknown>): unknown => {
    const next = value.map((each, at) => {
      const type = elementType(ast, at, value.length)
      return type ? visit(type, each) : each
    })
    return next.every((each, at) => each === value[at]) ? value : next
  }

  const visit = (schema: AST, value: unknown): unknown => {
    if (typeof value === "string" ? !ID.test(value) : typeof value !== "object" || value === null) return value
    const ast = inputSide(schema)
    if (SchemaAST.isSuspend(ast)) return visit(ast.thunk(), value)
    if (SchemaAST.isUnion(ast)) return inUnion(ast, value)
    if (SchemaAST.isObjects(ast)) return isPlain(value) ? inObject(ast, value) : value
    if (SchemaAST.isArrays(ast)) return Array.isArray(value) ? inArray(ast, value) : value
    return typeof value === "string" && isId(ast) ? value.toLowerCase() : value
  }

  return visit(root, input)
}
