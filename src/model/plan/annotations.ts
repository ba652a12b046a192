// The schema annotations ("marks") that `Model` and `Bson` put on fields, and how to read them back.

import { type Effect, Schema, type SchemaAST } from "effect"
import type { Form } from "../bson/forms.ts"

/** What the repository sets by itself. */
export type Role = "id" | "createdAt" | "updatedAt" | "version" | "deletedAt" | "deletedFlag" | "tenant"

/** How a map or a list of pairs is stored. */
export type PairLayout = "document" | "documents" | "arrays"

/** Marks that describe a field. They count wherever they sit in the field's wrappers and transformations. */
export interface FieldMarks {
  readonly storedAs?: string
  readonly role?: Role
  readonly immutable?: true
  readonly hidden?: true
  readonly inline?: true
  readonly computed?: (parent: never) => unknown
  /** The collection that the id refers to. */
  readonly ref?: string
}

/** Marks that describe the values of the very schema that they sit on. */
export interface ValueMarks {
  readonly form?: Form
  readonly fallback?: {
    readonly value: unknown
    readonly onNull: boolean
    readonly omit: "never" | "equal" | "always" | ((value: never) => boolean)
  }
  readonly pairs?: PairLayout
  readonly lenient?: true
  /** Set on the keys of a map, which no collation makes equal, as none does those of a document. */
  readonly uncollated?: true
  /** The transformation changes only the notation, so paths reach through it. */
  readonly transparent?: true
  /** What the transformation is declared to keep. One that keeps text keeps order too. */
  readonly keeps?: "order" | "text"
}

type Marks = FieldMarks & ValueMarks

const PREFIX = "effect-mongo-repo/"

/** The type of a schema that a marker such as `Model.id` has wrapped. It encodes and decodes as `S` does. */
export interface Marked<
  S extends Schema.Top,
  Mark extends string,
  Default extends Schema.ConstructorDefault = S["~type.constructor.default"]
> extends Schema.BottomLazy<
    S["ast"],
    Marked<S, Mark, Default>,
    S["~type.parameters"],
    S["~type.mutability"],
    S["~type.optionality"],
    Default,
    S["~encoded.mutability"],
    S["~encoded.optionality"]
  > {
  readonly Type: S["Type"]
  readonly Encoded: S["Encoded"]
  readonly DecodingServices: S["DecodingServices"]
  readonly EncodingServices: S["EncodingServices"]
  readonly "~type.make.in": S["~type.make.in"]
  readonly "~type.make": S["~type.make"]
  readonly Iso: S["Iso"]
  readonly "~mark": Mark
  readonly schema: S
}

/** Marks are key annotations, which survive checks, brands and defaults and stay out of JSON Schema. */
export const annotate = <S extends Schema.Top>(schema: S, marks: Marks): S["Rebuild"] =>
  schema.annotateKey(Object.fromEntries(Object.entries(marks).map(([name, value]) => [PREFIX + name, value])))

export const mark = <S extends Schema.Top, Mark extends string = "stored">(schema: S, marks: Marks): Marked<S, Mark> =>
  markWithDefault(schema, undefined, marks)

/** The cast here adds a mark to the schema's type. The caller's signature says which mark. */
export const markWithDefault = <S extends Schema.Top, Mark extends string, Default extends Schema.ConstructorDefault>(
  schema: S,
  initial: Effect.Effect<unknown> | undefined,
  marks: Marks
): Marked<S, Mark, Default> => {
  const marked: Schema.Unknown = Schema.make(annotate(schema, marks).ast as SchemaAST.Unknown)
  const { ast } = initial ? Schema.withConstructorDefault<typeof marked>(initial)(marked) : marked
  return Schema.make<Marked<S, Mark, Default>>(ast, { schema })
}

export const ownMarks = (ast: SchemaAST.AST): Marks =>
  Object.fromEntries(
    Object.entries(ast.context?.annotations ?? {})
      .filter(([key]) => key.startsWith(PREFIX))
      .map(([key, value]) => [key.slice(PREFIX.length), value])
  )

export const isBlank = (ast: SchemaAST.AST): boolean =>
  ast.encoding === undefined && (ast._tag === "Null" || ast._tag === "Undefined" || ast._tag === "Void")

/** The marks of a field. Where two disagree, the outer one wins. */
export const fieldMarks = (ast: SchemaAST.AST): FieldMarks => {
  const present = ast._tag === "Union" ? ast.types.filter((member) => !isBlank(member)) : []
  const inner = [...(ast.encoding ?? []).map((link) => link.to), ...(present.length === 1 ? present : [])]
  return Object.assign({}, ...inner.reverse().map(fieldMarks), ownMarks(ast))
}
