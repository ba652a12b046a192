import { Schema, SchemaAST, SchemaParser } from "effect"
import type { Doc } from "../../model/bson/values.ts"
import { explain, schemaOf } from "../../model/codec/checks.ts"
import { complete } from "../../model/codec/complete.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { planOf } from "../../model/derive/derivePlan.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { coreOf, type Document, documentsOf, elementOf, type Field, type Node } from "../../model/plan/nodes.ts"
import { issuePath, joinPath } from "../../model/plan/paths.ts"
import { type Accepted, gather, isRefusal, type Refusal, refuse, type Walked } from "../../model/refusal.ts"
import { trim } from "./trim.ts"

/** What to ask the server for, and how to read it. */
export interface Projection {
  /** The model's layout, with only what was selected. */
  readonly layout: Layout
  /** Stored paths; unset if the whole document is needed. */
  readonly paths: ReadonlyArray<string> | undefined
  /** From the selected fields to the row. */
  readonly finish: ((fields: unknown, run: Runner) => Walked) | undefined
}

type Segments = ReadonlyArray<ReadonlyArray<string>>

const isNullable = (node: Node): boolean => {
  if (node.kind === "lazy") return isNullable(node.node())
  if (node.kind === "maybe" && node.nullable) return true
  return (node.kind === "maybe" || node.kind === "fallback") && isNullable(node.inner)
}

/** The fields of a variant that hold one literal. Its tag is among them. */
const literalsOf = (variant: Node): Segments =>
  documentsOf(variant).flatMap(({ fields }) =>
    fields.filter(({ node }) => coreOf(node).ast._tag === "Literal").map(({ name }) => [name])
  )

/** A smaller plan; the stored paths that it reads are added to `into`. Checks on a part cannot run on less than all of it. */
const prune = (node: Node, wanted: Segments, at: string, into: Array<string>): Node => {
  const whole = (): Node => {
    into.push(at)
    return node
  }
  if (wanted.some((path) => path.length === 0)) return whole()
  // Asked for a path inside a null, the server leaves the null out. Where absence means something else, ask for all.
  const part = (inner: Node, keepingNulls: boolean): Node => {
    if (keepingNulls) into.push(at)
    return prune(inner, wanted, at, into)
  }
  switch (node.kind) {
    case "lazy":
      return prune(node.node(), wanted, at, into)
    case "maybe": {
      const pruned: Node = { ...node, checks: undefined, inner: part(node.inner, node.absent && isNullable(node)) }
      return node.absent ? pruned : { kind: "fallback", inner: pruned, value: () => null, onNull: false, omit: "never" }
    }
    case "fallback":
      return { ...node, inner: part(node.inner, !node.onNull && isNullable(node.inner)) }
    case "document":
      return node.rest.length > 0 && at !== "" ? whole() : pruneDocument(node, wanted, at, into)
    case "list": {
      // The server takes no positions.
      const element = elementOf(node)
      if (element === undefined || wanted.some(([key]) => /^\d+$/.test(key ?? ""))) return whole()
      return { ...node, checks: undefined, head: [], element: part(element, isNullable(element)) }
    }
    case "union": {
      if (!node.variants) return whole()
      const variants = node.variants.map((variant) => ({
        ...variant,
        node: prune(variant.node, [...wanted, ...literalsOf(variant.node)], at, into)
      }))
      return { ...node, checks: undefined, variants, members: variants.map((variant) => variant.node) }
    }
    default:
      return whole()
  }
}

const pruneDocument = (node: Document, wanted: Segments, at: string, into: Array<string>): Node => {
  const fields = node.fields.flatMap((field): ReadonlyArray<Field> => {
    const below = wanted.filter(([key]) => key === field.name).map((path) => path.slice(1))
    if (below.length === 0 && !wanted.some((path) => path.join(".") === field.name)) return []
    if (field === node.inline) {
      into.push(at)
      return [field]
    }
    const { computed: _, ...marks } = field.marks
    return [
      { ...field, marks, node: prune(field.node, below.length > 0 ? below : [[]], joinPath(at, field.stored), into) }
    ]
  })
  const entries = node.rest.length > 0 && wanted.some(([key]) => !node.byName.has(key ?? ""))
  if (entries) into.push(at)
  const byName = entries ? node.byName : new Map(fields.map((field) => [field.name, field]))
  const rest = entries ? node.rest : []
  const pruned: Document = { ...node, checks: undefined, instance: undefined, fields, byName, rest }
  if (!fields.some(({ name }) => node.byName.get(name)?.marks.computed)) return pruned
  // A computed field that is not stored yet is made from the other fields.
  into.push(at)
  return {
    kind: "converted",
    ast: node.ast,
    checks: undefined,
    inner: node,
    decode: (value, run) => trim(pruned, value, run) as Accepted,
    encode: (value) => value as Accepted,
    transparent: false,
    recovers: false,
    shape: undefined
  }
}

/** The server refuses a path beside one that holds it. */
export const outermost = (paths: ReadonlyArray<string>): ReadonlyArray<string> =>
  [...new Set(paths)].filter((path) => !paths.some((other) => path.startsWith(`${other}.`)))

/** The paths of a view: down to the fields of its structs, as far as the model has structs there too. */
const viewPaths = (layout: Layout, node: Node, at: string): ReadonlyArray<string> => {
  const found = node.kind === "lazy" ? node : coreOf(node)
  if (found.kind === "list" && found.element) return viewPaths(layout, found.element, at)
  const fields = found.kind === "lazy" ? [] : documentsOf(found).flatMap((document) => document.fields)
  return fields.length === 0 ? [at] : fields.flatMap((field) => viewPaths(layout, field.node, joinPath(at, field.name)))
}

const selecting = (
  layout: Layout,
  paths: ReadonlyArray<unknown>,
  finish: Projection["finish"]
): Projection | Refusal => {
  let refusal: Refusal | undefined
  for (const path of paths) {
    const routes = typeof path === "string" ? layout.resolve(path) : refuse("Expected a path")
    if (isRefusal(routes)) refusal = gather(refusal, routes, "select", ...issuePath(String(path)))
  }
  if (refusal) return refusal
  const stored: Array<string> = []
  const root = prune(
    layout.root,
    paths.map((path) => String(path).split(".")),
    "",
    stored
  )
  return { layout: { ...layout, root, closed: false }, paths: stored.includes("") ? undefined : stored, finish }
}

/** Only these paths, without the id. */
export const compilePaths = (layout: Layout, paths: ReadonlyArray<string>): Projection | Refusal =>
  selecting(layout, paths, undefined)

export const compileSelect = (layout: Layout, select: unknown): Projection | Refusal => {
  if (select === undefined) return { layout, paths: undefined, finish: undefined }
  if (Array.isArray(select)) return selecting(layout, [layout.id.name, ...select], undefined)
  if (!Schema.isSchema(select)) return refuse("Expected a list of paths, or a schema", ["select"])
  const type = SchemaAST.toType(select.ast)
  const view = planOf(type)
  const is = SchemaParser.is(schemaOf(type))
  return selecting(layout, viewPaths(layout, view, ""), (found, run) => {
    const fields = trim(view, found, run)
    const row = complete(view, fields, run, false)
    return is(row) ? (row as Accepted) : explain(SchemaAST.toEncoded(type), fields, run)
  })
}

/** The key under which the server sends an outdated document whole, since its upgrades may read any field. */
export const WHOLE = "_whole_document"

export const projectionSpec = (
  { layout: { stamp, upgrades }, paths }: Projection,
  also: ReadonlyArray<string> = []
): Doc | undefined =>
  paths && {
    ...Object.fromEntries(
      outermost(["_id", ...paths, ...also, ...(stamp ? [stamp.name] : [])]).map((path) => [path, 1])
    ),
    ...(stamp && upgrades.length > 0
      ? { [WHOLE]: { $cond: [{ $eq: [`$${stamp.name}`, stamp.current] }, "$$REMOVE", "$$ROOT"] } }
      : {})
  }
