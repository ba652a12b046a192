// A view is the schema of a request or response body. This derives each view from the model's schema.

import { Option, Predicate, Schema, SchemaAST, SchemaGetter } from "effect"
import { builtInName, docAnnotations, filtersOf, revise, schemaOf } from "../../model/codec/checks.ts"
import { planOf } from "../../model/derive/derivePlan.ts"
import { memoize } from "../../model/memoize.ts"
import { fieldMarks } from "../../model/plan/annotations.ts"
import { documentsOf } from "../../model/plan/nodes.ts"
import { holdsSecret, isSecret, isUntyped, structureOf } from "./shapes.ts"
import { AnyAsJson, withAnyAsJson } from "./untyped.ts"

type AST = SchemaAST.AST

/** What a body is for. A `replace` may repeat the fields that the server sets, so that a response can be sent back. */
export type Purpose = "response" | "create" | "replace" | "patch"

interface ViewPosition {
  /** Only the model's own fields have roles; a subdocument's id is ordinary data. */
  readonly top: boolean
  /** In a union a tag is needed, even if it has a default. */
  readonly member: boolean
}

const SUFFIXES: Record<Purpose, string> = { response: "", create: "Create", replace: "Replace", patch: "Patch" }

/**
 * The checks on length and number of properties. Other checks may read fields that a view leaves out, so the view drops
 * them. The repository still runs them all.
 */
const sizeChecks = (ast: AST): SchemaAST.Checks | undefined => {
  const [first, ...others] = filtersOf(ast.checks).filter((check) =>
    /Length|Properties$/.test(builtInName(check) ?? "")
  )
  return first && [first, ...others]
}

const withoutUndefined = (ast: AST): AST => {
  if (ast._tag !== "Union" || ast.encoding) return ast
  const types = ast.types.filter((member) => member._tag !== "Undefined")
  return types.length === 1 && !ast.checks ? (types[0] as AST) : revise(ast, { types })
}

/** Puts the documentation on the encoded side of the schema, which is the side that OpenAPI describes. */
const withDocs = (schema: Schema.Top, notes: Schema.Annotations.Documentation<unknown>): Schema.Top =>
  Schema.annotateEncoded(notes)(Schema.toCodecJson(schema))

/** Makes a field optional, so that `undefined` leaves its key out. The JSON codec would otherwise write null. */
export const omissible = (schema: Schema.Top): Schema.Top =>
  Schema.optionalKey(schemaOf(withoutUndefined(schema.ast))).pipe(
    Schema.decodeTo(Schema.optionalKey(Schema.Unknown), {
      decode: SchemaGetter.passthrough(),
      encode: SchemaGetter.transformOptional(Option.filter(Predicate.isNotUndefined))
    })
  )

/** Derives the schemas of bodies: the program's names and values, without secrets. Each leaf keeps its own JSON form. */
export const viewsOf = (root: AST): ((purpose: Purpose) => Schema.Codec<unknown, unknown>) => {
  const memory = new Map<string, (ast: AST) => AST>()
  const view = (ast: AST, purpose: Purpose, position: ViewPosition = { top: false, member: false }): AST => {
    const key = `${purpose} ${position.top} ${position.member}`
    const derive = memory.get(key) ?? memoize((each) => build(each, purpose, position))
    memory.set(key, derive)
    return derive(ast)
  }

  const field = (type: AST, purpose: Purpose, { top, member }: ViewPosition): Schema.Top | undefined => {
    if (isSecret(type)) return undefined
    const { role, computed, immutable } = fieldMarks(type)
    const optional = SchemaAST.isOptional(type)
    const hasDefault = type.context?.constructorDefault !== undefined
    const isTag = member && type._tag === "Literal"
    const shown = schemaOf(view(type, purpose))
    if (purpose === "response") return optional ? omissible(shown) : shown
    const chosenId = role === "id" && purpose === "create" && !hasDefault
    if (computed || (top && role && !chosenId))
      return purpose === "replace" ? omissible(withDocs(shown, { readOnly: true })) : undefined
    if (purpose !== "patch") {
      const described =
        immutable && purpose === "replace" ? withDocs(shown, { description: "It cannot be changed" }) : shown
      return optional || (hasDefault && !isTag) ? omissible(described) : described
    }
    if (immutable) return undefined
    return omissible(optional ? Schema.NullOr(schemaOf(withoutUndefined(shown.ast))) : shown)
  }

  const struct = (ast: SchemaAST.Objects, owner: AST, purpose: Purpose, position: ViewPosition): AST => {
    const propertySignatures = ast.propertySignatures.flatMap(({ name, type }) => {
      const schema = field(type, purpose, position)
      return schema ? [new SchemaAST.PropertySignature(name, schema.ast)] : []
    })
    const indexSignatures = ast.indexSignatures.map(({ parameter, type }) => {
      const entry = view(type, purpose)
      return { parameter, type: purpose === "patch" ? Schema.NullOr(schemaOf(entry)).ast : entry }
    })
    // A struct without fields would take any value.
    const fields =
      propertySignatures.length + indexSignatures.length === 0
        ? Schema.Record(Schema.String, Schema.Never).ast
        : revise(Schema.Struct({}).ast, {
            propertySignatures,
            indexSignatures: indexSignatures as unknown as ReadonlyArray<SchemaAST.IndexSignature>,
            checks: purpose === "patch" || ast.propertySignatures.length > 0 ? undefined : sizeChecks(ast)
          })
    const named = schemaOf(fields).annotate(docAnnotations(owner, SUFFIXES[purpose]))
    const instance =
      purpose === "response" && owner !== ast && !holdsSecret(owner) && documentsOf(planOf(owner))[0]?.instance
    return instance
      ? named.pipe(
          Schema.decodeTo(Schema.Unknown, {
            decode: SchemaGetter.transform((value) => instance.make(value as object)),
            encode: SchemaGetter.passthrough()
          })
        ).ast
      : named.ast
  }

  const build = (ast: AST, purpose: Purpose, position: ViewPosition): AST => {
    const structure = structureOf(ast)
    // A merge patch replaces an array as a whole.
    const entire = purpose === "patch" ? "replace" : purpose
    const bare = { annotations: docAnnotations(ast, SUFFIXES[purpose]), context: undefined }
    switch (structure.kind) {
      case "struct":
        return struct(structure.ast, structure.owner, purpose, position)
      case "array": {
        const element = (each: AST): AST =>
          SchemaAST.isOptional(each) ? Schema.optionalKey(schemaOf(view(each, entire))).ast : view(each, entire)
        const { elements, rest } = structure.ast
        const checks = holdsSecret(ast) ? sizeChecks(structure.ast) : structure.ast.checks
        const kept = rest.some((each) => structureOf(each).kind !== "whole") ? sizeChecks(structure.ast) : checks
        return revise(structure.ast, {
          ...bare,
          elements: elements.map(element),
          rest: rest.map(element),
          checks: kept
        })
      }
      case "union": {
        const member =
          structure.ast.types.filter((each) => structureOf(each).kind !== "whole").length > 1 || position.member
        const types = structure.ast.types.map((each) => view(each, purpose, { ...position, member }))
        return types.every((each, at) => each === structure.ast.types[at])
          ? structure.ast
          : revise(Schema.Union(types.map(schemaOf)).ast, bare)
      }
      case "lazy":
        return Schema.suspend(() => schemaOf(view(structure.ast.thunk(), purpose, position))).ast
      case "container":
        return structure.around(view(structure.content, entire))
      case "whole":
        if (purpose !== "response") return ast
        return isUntyped(ast) ? AnyAsJson.ast : withAnyAsJson(ast)
    }
  }

  return (purpose) => Schema.toCodecJson(schemaOf(view(root, purpose, { top: true, member: false })))
}
