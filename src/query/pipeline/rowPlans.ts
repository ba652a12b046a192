import { Schema } from "effect"
import { type Doc, isPathKey, isPlain, keyFault } from "../../model/bson/values.ts"
import { decode } from "../../model/codec/decode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { planOf } from "../../model/derive/derivePlan.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { coreOf, type Document, documentsOf, type Field, type Node } from "../../model/plan/nodes.ts"
import { resolve } from "../../model/plan/paths.ts"
import { type Accepted, gather, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"

// The rows of a pipeline have a storage plan like any document, so filters, sorts and the reader work on them.

/** What a stage sends, and the plan of the rows after it. */
export interface CompiledStages {
  readonly stages: ReadonlyArray<Doc>
  readonly row: Node
}

/** A server expression, and the plan of what it gives. */
export interface Computed {
  readonly expression: unknown
  readonly node: Node
}

const unchecked = { ast: Schema.Unknown.ast, checks: undefined } as const

export const planFor = (schema: Schema.Top): Node => planOf(schema.ast)

export const pathsOf = (row: Node): Pick<Layout, "resolve"> => ({ resolve: (path) => resolve(row, path) })

export const optional = (inner: Node): Node => ({ ...unchecked, kind: "maybe", inner, absent: true, nullable: false })

export const nullable = (inner: Node): Node => ({ ...unchecked, kind: "maybe", inner, absent: false, nullable: true })

/** Reads both null and an absent key as `value`. */
export const orElse = (inner: Node, value: Accepted): Node => ({
  kind: "fallback",
  inner,
  value: () => value,
  onNull: true,
  omit: "never"
})

export const listOf = (element: Node): Node => ({
  ...unchecked,
  kind: "list",
  head: [],
  element,
  tail: [],
  lenient: false,
  unordered: false
})

export const oneOf = (nodes: ReadonlyArray<Node>): Node => {
  const members = [...new Set(nodes)]
  return members.length === 1
    ? (members[0] as Node)
    : { ...unchecked, kind: "union", members, variants: undefined, exclusive: false }
}

/** `$group` has no absent values: it gives null for them. */
export const neverAbsent = ({ expression, node }: Computed, run: Runner): Computed => {
  const gap = decode(node, undefined, run)
  if (isRefusal(gap) || (node.kind === "fallback" && gap !== undefined)) return { expression, node }
  return { expression: { $ifNull: [expression, null] }, node: gap === undefined ? nullable(node) : orElse(node, gap) }
}

export const fieldOf = (name: string, node: Node, stored: string = name): Field => ({
  name,
  stored,
  node,
  marks: {},
  required: false,
  initial: undefined
})

const blank: Document = {
  ...unchecked,
  kind: "document",
  fields: [],
  byName: new Map(),
  byStored: new Map(),
  rest: [],
  inline: undefined,
  instance: undefined
}

/** The document with these fields added or replaced. It is no longer a value of its class, nor bound by its checks. */
export const withFields = (document: Document, added: ReadonlyArray<Field>): Document => {
  const fields = [...document.fields.filter(({ name }) => !added.some((field) => field.name === name)), ...added]
  return {
    ...document,
    ...unchecked,
    instance: undefined,
    fields,
    byName: new Map(fields.map((field) => [field.name, field])),
    // The key of a replaced field stays known, or a record would read it as an entry.
    byStored: new Map([...document.byStored, ...added.map((field) => [field.stored, field] as const)])
  }
}

export const documentOf = (fields: ReadonlyArray<Field>): Document => withFields(blank, fields)

/** Changes each document that a node can be. A default cannot be changed to match, so only a blank one is kept. */
export const mapDocuments = (node: Node, change: (document: Document) => Node, run: Runner): Node => {
  const inside = (inner: Node): Node => mapDocuments(inner, change, run)
  switch (node.kind) {
    case "document":
      return change(node)
    case "lazy":
      return inside(node.node())
    case "maybe":
      return { ...node, checks: undefined, inner: inside(node.inner) }
    case "fallback":
      return node.value(run) == null ? { ...node, inner: inside(node.inner) } : inside(node.inner)
    case "union": {
      const members = node.members.map(inside)
      const variants = node.variants?.map((variant, at) => ({ ...variant, node: members[at] as Node }))
      return { ...node, checks: undefined, members, variants }
    }
    default:
      return node
  }
}

/** A key under which a row can hold the field `name` without hiding anything else. */
export const freeKey = (row: Node, name: string): string => {
  const documents = documentsOf(row)
  let key = documents.some(({ rest, inline }) => rest.length > 0 || inline) ? `_pipeline_${name}` : name
  while (documents.some(({ byStored }) => (byStored.get(key)?.name ?? name) !== name)) key += "_"
  return key
}

/** Why a row cannot have a field of this name, if it cannot. */
export const nameFault = (name: unknown): Refusal | undefined =>
  typeof name === "string" && isPathKey(name) && keyFault(name) === undefined
    ? undefined
    : refuse("The name of a field is text that is not empty, has no dot and does not begin with $")

/** The fields that tell the variants of a row apart. */
export const tagFields = (row: Node): ReadonlyArray<Field> => {
  const top = coreOf(row)
  return top.kind === "union"
    ? [...(top.variants ?? []).map(({ field }) => field), ...top.members.flatMap(tagFields)]
    : []
}

/** The row with more fields. */
export const extend = (row: Node, fields: ReadonlyArray<Field>, run: Runner): Node | Refusal => {
  const tag = tagFields(row).find(({ name }) => fields.some((field) => field.name === name))
  if (tag)
    return refuse("This field tells the variants of the row apart, so it cannot be replaced. Use project", [tag.name])
  return mapDocuments(row, (document) => withFields(document, fields), run)
}

export type Named<A = Computed> = ReadonlyArray<readonly [name: string, value: A]>

/** Compiles each entry of an object of new fields. */
export const eachField = <A = Computed>(
  fields: unknown,
  compile: (value: unknown) => A | Refusal
): Named<A> | Refusal => {
  if (!isPlain(fields)) return refuse("Expected an object of fields")
  const named: Array<readonly [string, A]> = []
  let refusal: Refusal | undefined
  for (const name of Object.keys(fields)) {
    const value = nameFault(name) ?? compile(fields[name])
    if (isRefusal(value)) refusal = gather(refusal, value, name)
    else named.push([name, value])
  }
  return refusal ?? named
}

export const expressionsOf = (named: Named): Doc =>
  Object.fromEntries(named.map(([name, { expression }]) => [name, expression]))

export const fieldsOf = (named: Named): ReadonlyArray<Field> => named.map(([name, { node }]) => fieldOf(name, node))

/** Fields that a stage needs for a while, under keys that hide nothing. */
export interface Scratch {
  readonly fields: Doc
  /** Gives the key that will hold the value. */
  readonly add: (value: unknown) => string
}

export const scratchFor = (row: Node, prefix: string): Scratch => {
  const fields: Doc = {}
  const add = (value: unknown): string => {
    const key = freeKey(row, `${prefix}_${Object.keys(fields).length}`)
    fields[key] = value
    return key
  }
  return { fields, add }
}

/** A `$set` stage, unless it would be empty. */
export const setting = (fields: Doc): ReadonlyArray<Doc> => (Object.keys(fields).length === 0 ? [] : [{ $set: fields }])

/** The parts, or the issues of each that is a refusal, under its name. */
export const allParts = <Parts extends Doc>(
  parts: Parts
): { readonly [Name in keyof Parts]: Exclude<Parts[Name], Refusal> } | Refusal =>
  Object.entries(parts).reduce<Refusal | undefined>(
    (all, [name, part]) => (isRefusal(part) ? gather(all, part, name) : all),
    undefined
  ) ?? (parts as never)

/** The options of a stage, if it knows them all. */
export const stageOptions = (stage: string, given: unknown, known: ReadonlyArray<string>): Doc | Refusal =>
  isPlain(given) && Object.keys(given).every((key) => known.includes(key))
    ? given
    : refuse(`The options of ${stage} are ${known.join(", ")}`)

export const wholeNumber = (given: unknown, least: number): number | Refusal =>
  Number.isSafeInteger(given) && (given as number) >= least
    ? (given as number)
    : refuse(`Expected a whole number, ${least} or more`)
