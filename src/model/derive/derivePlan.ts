import { Schema, SchemaAST } from "effect"
import { keyFault } from "../bson/values.ts"
import { copyOf } from "../builtins.ts"
import { builtInName, revise, schemaOf, typeGuard } from "../codec/checks.ts"
import type { Runner } from "../codec/syncRunner.ts"
import { fieldMarks, isBlank, ownMarks } from "../plan/annotations.ts"
import { type Document, type Field, type Node, storedCoreOf, type Union } from "../plan/nodes.ts"
import type { Walked } from "../refusal.ts"
import { container, pairs } from "./containers.ts"
import { fallbackOf } from "./defaults.ts"
import { keyCodec } from "./recordKeys.ts"
import { scalar } from "./scalars.ts"
import { conversion, defaulting, defaultsType, isTransparent, renaming, type Split, split } from "./transformations.ts"
import { variantsOf } from "./variants.ts"

const once = <A>(make: () => A): (() => A) => {
  let made: { readonly value: A } | undefined
  return () => {
    made ??= { value: make() }
    return made.value
  }
}

const untyped = (ast: SchemaAST.AST): Node => ({
  kind: "untyped",
  ast,
  checks: ast.checks,
  is: ast._tag === "Unknown" || ast._tag === "Any" ? () => true : typeGuard(ast)
})

const maybe = (
  ast: SchemaAST.AST,
  inner: Node,
  absent: boolean,
  nullable: boolean,
  checks?: SchemaAST.Checks
): Node => ({
  kind: "maybe",
  ast,
  checks,
  inner,
  absent,
  nullable
})

const withFields = (
  base: Omit<Document, "fields" | "byName" | "byStored" | "inline">,
  fields: ReadonlyArray<Field>
): Document => {
  const byStored = new Map<string, Field>()
  for (const field of fields.filter(({ marks }) => !marks.inline)) {
    const taken = byStored.get(field.stored)
    if (taken)
      throw new Error(
        `The fields "${taken.name}" and "${field.name}" are both stored as "${field.stored}". Rename one with Bson.storedAs`
      )
    const fault = keyFault(field.stored)
    if (fault) throw new Error(`The field "${field.name}" cannot be stored under its name. ${fault}`)
    byStored.set(field.stored, field)
  }
  const [inline, second] = fields.filter(({ marks }) => marks.inline)
  if (inline && (second || base.rest.length > 0))
    throw new Error(`Only one field can take a document's other keys, and "${inline.name}" is not alone`)
  const entries = inline && storedCoreOf(inline.node)
  if (entries && (entries.kind !== "document" || entries.fields.length > 0)) {
    throw new Error(
      `Bson.inline takes a record, or a map or pairs stored as a document, and "${inline.name}" is neither`
    )
  }
  return { ...base, fields, byName: new Map(fields.map((field) => [field.name, field])), byStored, inline }
}

/** The link by which a class is made from its struct, if the declaration is a class. */
const classLink = (ast: SchemaAST.AST): SchemaAST.Link | undefined =>
  ast._tag === "Declaration" &&
  ast.annotations?.["~constructor"] !== undefined &&
  ast.typeParameters[0]?._tag === "Objects"
    ? (ast.annotations.toCodec as (parameters: ReadonlyArray<Schema.Top>) => SchemaAST.Link)(
        ast.typeParameters.map(schemaOf)
      )
    : undefined

const flatten = (members: ReadonlyArray<SchemaAST.AST>): ReadonlyArray<SchemaAST.AST> =>
  members.flatMap((member) =>
    member._tag === "Union" && !member.encoding && !member.checks && !scalar(member) && !ownMarks(member).fallback
      ? flatten(member.types)
      : [member]
  )

/** Derives the storage plan of a schema. Throws an `Error` that says why if the schema cannot be stored. */
export const planOf = (root: SchemaAST.AST): Node => {
  const known = new Map<SchemaAST.AST, Node>()

  const build = (ast: SchemaAST.AST): Node => {
    let node = known.get(ast)
    if (node === undefined) {
      const { fallback } = ownMarks(ast)
      node = fallback ? fallbackOf(ast, shape(ast), fallback) : shape(ast)
      known.set(ast, node)
    }
    return node
  }

  const shape = (ast: SchemaAST.AST): Node =>
    ast.encoding ? linked(split(ast, ast.encoding)) : optional(ast, body(ast))

  const optional = (ast: SchemaAST.AST, node: Node): Node =>
    SchemaAST.isOptional(ast) && !(node.kind === "maybe" && node.absent) ? maybe(ast, node, true, false) : node

  const linked = (link: Split): Node => {
    const { ast, self, from, transformation } = link
    if (!self.encoding && classLink(self)?.transformation === transformation) return shape(self)
    const transparent = isTransparent(link)
    const { decode, encode } = conversion(link, transparent && self._tag === "Declaration")
    const omit = defaulting(link)
    if (omit) {
      const value = (run: Runner): Walked => copyOf(decode(undefined, run))
      // Schema reads a stored value even where it never writes one.
      return { kind: "fallback", inner: shape(self), value, onNull: false, omit: omit === "never" ? omit : () => true }
    }
    const names = renaming(link)
    const renamed = names && shape(revise(self, { context: undefined }))
    if (renamed?.kind === "document") {
      const rename = (field: Field): Field =>
        field.stored === field.name ? { ...field, stored: names?.get(field.name) ?? field.name } : field
      return optional(ast, withFields(renamed, renamed.fields.map(rename)))
    }
    const type = SchemaAST.toType(ast)
    return {
      kind: "converted",
      ast: type,
      checks: ast.checks,
      inner: build(from),
      decode,
      encode,
      transparent,
      transformations: ast.encoding?.map((each) => each.transformation),
      onlyDefaults: defaultsType(link),
      keeps: ownMarks(ast).keeps,
      recovers: transformation._tag === "Middleware",
      shape: once(() => (type._tag === "Declaration" && type.typeParameters.length === 0 ? untyped(type) : build(type)))
    }
  }

  const body = (ast: SchemaAST.AST): Node => {
    const leaf = scalar(ast)
    if (leaf) return leaf
    switch (ast._tag) {
      case "Objects":
        return document(ast, undefined)
      case "Arrays":
        return list(ast)
      case "Union":
        return union(ast)
      case "Suspend":
        return { kind: "lazy", node: once(() => build(ast.thunk())) }
      case "Declaration":
        return declaration(ast)
      case "Undefined":
      case "Void":
        return maybe(ast, untyped(Schema.Never.ast), true, false)
      default:
        return untyped(ast)
    }
  }

  const field = ({ name, type }: SchemaAST.PropertySignature): Field => {
    if (typeof name === "symbol")
      throw new Error(`The field ${String(name)} is named by a symbol, which BSON cannot store`)
    const marks = fieldMarks(type)
    return {
      name: String(name),
      stored: marks.role === "id" ? "_id" : (marks.storedAs ?? String(name)),
      node: build(type),
      marks,
      required: !SchemaAST.isOptional(type),
      initial: type.context?.constructorDefault
    }
  }

  const document = (ast: SchemaAST.Objects, instance: Document["instance"]): Document => {
    const rest = ast.indexSignatures.map(({ parameter, type }) => ({ node: build(type), ...keyCodec(parameter) }))
    return withFields({ kind: "document", ast, checks: ast.checks, rest, instance }, ast.propertySignatures.map(field))
  }

  const list = (ast: SchemaAST.Arrays): Node => {
    const marks = ownMarks(ast)
    if (marks.pairs) return pairs(ast, marks.pairs, build)
    const [element, ...tail] = ast.rest.map(build)
    const head = ast.elements.map(build)
    return {
      kind: "list",
      ast,
      checks: ast.checks,
      head,
      element,
      tail,
      lenient: marks.lenient === true,
      unordered: false
    }
  }

  const union = (ast: SchemaAST.Union): Node => {
    const all = flatten(ast.types)
    const blanks = all.filter(isBlank).map((member) => member._tag)
    const members = all.filter((member) => !isBlank(member)).map(build)
    const variants = once(() => variantsOf(members))
    const choice: Union = {
      kind: "union",
      ast,
      checks: blanks.length === 0 ? ast.checks : undefined,
      members,
      exclusive: ast.options?.mode === "oneOf",
      // A member may be a recursive reference that is not ready yet.
      get variants() {
        return variants()
      }
    }
    const inner = members.length === 1 && choice.checks === undefined ? (members[0] as Node) : choice
    return blanks.length === 0
      ? inner
      : maybe(
          ast,
          inner,
          blanks.some((tag) => tag !== "Null"),
          blanks.includes("Null"),
          ast.checks
        )
  }

  const declaration = (ast: SchemaAST.Declaration): Node => {
    const link = classLink(ast)
    if (
      link?.to._tag === "Objects" &&
      link.transformation._tag !== "Middleware" &&
      link.transformation.decode._tag === "Transform"
    ) {
      return document(link.to, { ast, checks: ast.checks, make: link.transformation.decode.transform })
    }
    if (ast.typeParameters.length > 0) return container(ast, build) ?? untyped(ast)
    const hasJsonForm =
      (ast.annotations?.toCodecJson ?? ast.annotations?.toCodec) !== undefined && !/Json$/.test(builtInName(ast) ?? "")
    const json = hasJsonForm ? Schema.toCodecJson(schemaOf(revise(ast, { context: undefined }))).ast : ast
    return json.encoding ? build(json) : untyped(ast)
  }

  return build(root)
}
