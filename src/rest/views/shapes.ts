import { Schema, SchemaAST } from "effect"
import { builtInName, isContainer, revise, schemaOf } from "../../model/codec/checks.ts"
import { defaulting, isTransparent, renaming, split } from "../../model/derive/transformations.ts"
import { memoize } from "../../model/memoize.ts"
import { fieldMarks, isBlank } from "../../model/plan/annotations.ts"
import { search } from "../../model/search.ts"

// Finds the structure of a schema, and where its secrets (hidden and `Redacted` fields) are. It reads the schema's AST
// and not the storage plan, because clients see program values and not stored forms.

type AST = SchemaAST.AST

/** How a program value is put together. A `whole` is never taken apart: it is shown or withheld as one. */
export type Structure =
  | { readonly kind: "struct"; readonly ast: SchemaAST.Objects; readonly owner: AST }
  | { readonly kind: "array"; readonly ast: SchemaAST.Arrays }
  | { readonly kind: "union"; readonly ast: SchemaAST.Union }
  | { readonly kind: "lazy"; readonly ast: SchemaAST.Suspend }
  | { readonly kind: "container"; readonly content: AST; readonly around: (content: AST) => AST }
  | { readonly kind: "whole" }

const whole: Structure = { kind: "whole" }

const childrenOf = (ast: AST): ReadonlyArray<AST> => {
  switch (ast._tag) {
    case "Objects":
      return [...ast.propertySignatures, ...ast.indexSignatures].map(({ type }) => type)
    case "Arrays":
      return [...ast.elements, ...ast.rest]
    case "Union":
      return ast.types
    case "Declaration":
      return ast.typeParameters
    case "Suspend":
      return [ast.thunk()]
    default:
      return []
  }
}

const isMarkedSecret = (ast: AST): boolean => fieldMarks(ast).hidden === true || builtInName(ast) === "Redacted"

/** Whether anything at or below the schema, on either side of a transformation, is hidden or `Redacted`. */
export const holdsSecret: (ast: AST) => boolean = memoize((start: AST) =>
  search(start, (ast) => [...childrenOf(ast), ...(ast.encoding ?? []).map(({ to }) => to)], isMarkedSecret)
)

export const isUntyped = (ast: AST): boolean => (ast._tag === "Unknown" || ast._tag === "Any") && !ast.encoding

/** Whether the encoded side of a schema has untyped data at any depth. */
export const holdsUntyped: (ast: AST) => boolean = memoize((start: AST) =>
  search(start, (ast) => (ast.encoding ? ast.encoding.slice(-1).map(({ to }) => to) : childrenOf(ast)), isUntyped)
)

const isClass = (ast: AST): ast is SchemaAST.Declaration =>
  ast._tag === "Declaration" && ast.annotations?.["~constructor"] !== undefined && ast.encoding?.length === 1

const optionStructure = (from: AST): Structure => {
  const [only, second] = from._tag === "Union" && !from.encoding ? from.types.filter((each) => !isBlank(each)) : [from]
  const wrap = SchemaAST.isOptional(from) ? Schema.OptionFromOptionalKey : Schema.OptionFromNullOr
  return only && !second
    ? { kind: "container", content: only, around: (content) => wrap(schemaOf(content)).ast }
    : whole
}

const transformedStructure = (ast: AST, encoding: SchemaAST.Encoding): Structure => {
  const link = split(ast, encoding)
  // Renamed keys are stored names, which a client never sees.
  if (renaming(link)) return structureOf(link.self)
  if (!holdsSecret(ast)) return whole
  if (defaulting(link)) return structureOf(link.self)
  return builtInName(link.self) === "Option" && isTransparent(link) ? optionStructure(link.from) : whole
}

const containerStructure = (ast: SchemaAST.Declaration): Structure => {
  const keys = ast.typeParameters.slice(0, -1)
  const content = ast.typeParameters.at(-1)
  return content && isContainer(ast) && !keys.some(holdsSecret)
    ? {
        kind: "container",
        content,
        around: (inner) => revise(ast, { typeParameters: [...keys, inner], checks: undefined, context: undefined })
      }
    : whole
}

export const structureOf: (ast: AST) => Structure = memoize((ast) => {
  const fields = isClass(ast) ? ast.typeParameters[0] : undefined
  if (fields?._tag === "Objects") return { kind: "struct", ast: fields, owner: ast }
  if (ast.encoding) return transformedStructure(ast, ast.encoding)
  switch (ast._tag) {
    case "Objects":
      return { kind: "struct", ast, owner: ast }
    case "Arrays":
      return { kind: "array", ast }
    case "Union":
      return { kind: "union", ast }
    case "Suspend":
      return { kind: "lazy", ast }
    case "Declaration":
      return containerStructure(ast)
    default:
      return whole
  }
})

const partsBesideFields = (ast: AST): ReadonlyArray<AST> => {
  const structure = structureOf(ast)
  if (structure.kind === "whole") return []
  if (structure.kind === "container") return [structure.content]
  return structure.kind === "struct" ? structure.ast.indexSignatures.map(({ type }) => type) : childrenOf(structure.ast)
}

/**
 * Whether a field with this schema is withheld from clients. Only a struct can leave out one of its parts. So an array
 * of secrets is secret as a whole, and so is a transformation with a secret inside, which may have moved it anywhere.
 */
export const isSecret: (ast: AST) => boolean = memoize((start: AST) =>
  search(
    start,
    partsBesideFields,
    (ast) => isMarkedSecret(ast) || (structureOf(ast).kind === "whole" && holdsSecret(ast))
  )
)

/** The schemas that one key leads to. */
const schemasAtKey = (ast: AST, key: string): ReadonlyArray<AST> => {
  const structure = structureOf(ast)
  if (structure.kind === "struct") {
    const field = structure.ast.propertySignatures.find(({ name }) => name === key)
    return field ? [field.type] : partsBesideFields(ast)
  }
  const keyed = structure.kind === "array" ? /^\d+$/.test(key) : builtInName(ast) === "ReadonlyMap"
  return partsBesideFields(ast).flatMap((part) => (keyed ? [part] : schemasAtKey(part, key)))
}

/**
 * Follows a path through a schema. `open` is the number of keys before the first secret one. `secret` says whether the
 * path meets a secret or ends at something that holds one.
 */
export const secretsOnPath = (root: AST, path: ReadonlyArray<string | number>): { open: number; secret: boolean } => {
  let found: ReadonlyArray<AST> = [root]
  for (const [open, key] of path.entries()) {
    found = found.flatMap((ast) => schemasAtKey(ast, String(key)))
    if (found.some(isSecret)) return { open, secret: true }
  }
  return { open: path.length, secret: found.some(holdsSecret) }
}
