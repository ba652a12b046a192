// Derives the schema of what `create` takes from the schema of a model.

import { Option, Predicate, Schema, SchemaAST, SchemaGetter } from "effect"
import { isRecordLike, own } from "../bson/values.ts"
import { docAnnotations, filtersOf, isContainer, revise, schemaOf } from "../codec/checks.ts"
import { complete } from "../codec/complete.ts"
import { immediateRunner, type Runner } from "../codec/syncRunner.ts"
import { memoize } from "../memoize.ts"
import { fieldMarks, isBlank } from "../plan/annotations.ts"
import { isRefusal } from "../refusal.ts"
import { planOf } from "./derivePlan.ts"

type AST = SchemaAST.AST

interface Position {
  /** Only the model's own fields are set by the repository. */
  readonly top: boolean
  /** In a union a tag is needed, even if it has a default: Schema would take the first member that fits. */
  readonly member: boolean
}

const INSIDE: Position = { top: false, member: false }

const planFor = memoize(planOf)

/** The value that `create` would make of an input. It throws where that cannot be known yet. */
const completed = (ast: AST, input: unknown, tenant: string | undefined): unknown => {
  const unknowable = (): never => {
    throw new Error("Only create knows this value")
  }
  const evaluate: Runner["evaluate"] = (effect) => {
    const result = immediateRunner.evaluate(effect)
    return isRefusal(result) ? unknowable() : result
  }
  const value = complete(planFor(ast), input, { ...immediateRunner, evaluate }, true)
  return tenant !== undefined && isRecordLike(value) && own(value, tenant) === undefined
    ? Object.defineProperty(value, tenant, { get: unknowable })
    : value
}

/**
 * Checks that were written for whole values of `ast`, as checks of its inputs. One that needs the tenant, or a default
 * that waits or uses a service, passes here and is left to `create`.
 */
const onInputs = (
  checks: ReadonlyArray<SchemaAST.Check<unknown>> | undefined,
  ast: AST,
  tenant?: string
): SchemaAST.Checks | undefined => {
  const [first, ...others] = filtersOf(checks).map((check): SchemaAST.Filter<unknown> => {
    const run: typeof check.run = (input, _, options) => {
      try {
        return check.run(completed(ast, input, tenant), ast, options)
      } catch {
        return undefined
      }
    }
    return Object.assign(Object.create(Object.getPrototypeOf(check)), check, { run })
  })
  return first && [first, ...others]
}

/** A field that can be left out or `undefined`. Encoding drops an `undefined`, which JSON would turn into null. */
const omissible = (ast: AST): AST => {
  const field = Schema.optional(schemaOf(ast))
  return field.pipe(
    Schema.decodeTo(Schema.toType(field), {
      decode: SchemaGetter.passthrough(),
      encode: SchemaGetter.transformOptional(Option.filter(Predicate.isNotUndefined))
    })
  ).ast
}

const fieldsOfClass = (ast: AST): SchemaAST.Objects | undefined => {
  const fields = ast._tag === "Declaration" && ast.annotations?.["~constructor"] ? ast.typeParameters[0] : undefined
  return fields?._tag === "Objects" ? fields : undefined
}

const areSame = (a: ReadonlyArray<unknown>, b: ReadonlyArray<unknown>): boolean =>
  a.length === b.length && a.every((each, at) => each === b[at])

/** The schema of the inputs of a model. Each part whose input is simply its value stays as it is. */
export const inputSchemaOf = memoize((root: AST, tenant: string | undefined): Schema.Top => {
  const inside: (ast: AST) => AST = memoize((ast: AST) => derive(ast, INSIDE))

  const field = (
    property: SchemaAST.PropertySignature,
    { top, member }: Position
  ): ReadonlyArray<SchemaAST.PropertySignature> => {
    const { name, type } = property
    const { role, computed } = fieldMarks(type)
    if (computed || (top && role !== undefined && role !== "id")) return []
    const hasDefault = type.context?.constructorDefault !== undefined && !(member && type._tag === "Literal")
    const input = hasDefault || SchemaAST.isOptional(type) ? omissible(inside(type)) : inside(type)
    return [input === type ? property : new SchemaAST.PropertySignature(name, input)]
  }

  /** `parts` has new children, so it takes over from `ast`, without a transformation that expects the old ones. */
  const replacing = (ast: AST, parts: AST, { top }: Position): AST => {
    const checks = [...(fieldsOfClass(ast)?.checks ?? []), ...(ast.checks ?? [])]
    const derived = revise(parts, {
      annotations: undefined,
      checks: onInputs(checks, ast, top ? tenant : undefined),
      encoding: undefined,
      context: ast.context
    })
    return schemaOf(derived).annotate(docAnnotations(ast, "Input")).ast
  }

  const struct = (ast: AST, fields: SchemaAST.Objects, position: Position): AST => {
    const propertySignatures = fields.propertySignatures.flatMap((property) => field(property, position))
    const indexSignatures = fields.indexSignatures.map((entry) =>
      inside(entry.type) === entry.type ? entry : new SchemaAST.IndexSignature(entry.parameter, inside(entry.type))
    )
    return ast === fields &&
      areSame(propertySignatures, fields.propertySignatures) &&
      areSame(indexSignatures, fields.indexSignatures)
      ? ast
      : replacing(ast, revise(fields, { propertySignatures, indexSignatures }), position)
  }

  const derive = (ast: AST, position: Position): AST => {
    switch (ast._tag) {
      case "Declaration": {
        const fields = fieldsOfClass(ast)
        if (fields) return struct(ast, fields, position)
        const typeParameters = isContainer(ast) && !ast.encoding ? ast.typeParameters.map(inside) : ast.typeParameters
        return areSame(typeParameters, ast.typeParameters)
          ? ast
          : revise(ast, { typeParameters, checks: onInputs(ast.checks, ast) })
      }
      case "Objects":
        return struct(ast, ast, position)
      case "Arrays": {
        const [elements, rest] = [ast.elements.map(inside), ast.rest.map(inside)]
        return areSame(elements, ast.elements) && areSame(rest, ast.rest)
          ? ast
          : replacing(ast, revise(ast, { elements, rest }), position)
      }
      case "Union": {
        const member = position.member || ast.types.filter((each) => !isBlank(each)).length > 1
        const types = ast.types.map((each) => derive(each, { ...position, member }))
        return areSame(types, ast.types) ? ast : replacing(ast, revise(ast, { types }), position)
      }
      case "Suspend": {
        const later = Schema.suspend(() => schemaOf(position.member ? asMember(ast.thunk()) : inside(ast.thunk())))
        return revise(later.ast, { context: ast.context })
      }
      default:
        return ast
    }
  }

  const asMember: (ast: AST) => AST = memoize((ast: AST) => derive(ast, { top: false, member: true }))

  return schemaOf(derive(root, { top: true, member: false }))
})
