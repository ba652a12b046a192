import { Schema } from "effect"
import { withinDepth } from "../../model/bson/limits.ts"
import { asDoc, type Doc, isPlain } from "../../model/bson/values.ts"
import { isPlainError } from "../../model/builtins.ts"
import { decode } from "../../model/codec/decode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { writeUntyped } from "../../model/codec/untyped.ts"
import { coreOf, elementOf, type Node } from "../../model/plan/nodes.ts"
import { gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { type ExpressionScope, expressionOf } from "../expression/expressions.ts"
import { atPath, presentNodes, rowPathAt, valueAt } from "../expression/fieldValues.ts"
import {
  type CompiledStages,
  documentOf,
  eachField,
  expressionsOf,
  extend,
  fieldOf,
  fieldsOf,
  freeKey,
  mapDocuments,
  oneOf,
  optional,
  orElse,
  planFor,
  withFields
} from "./rowPlans.ts"

export const project = (around: ExpressionScope, names: unknown, fields: unknown = {}): CompiledStages | Refusal => {
  if (!Array.isArray(names)) return refuse("Expected a list of the fields to keep")
  const deep = names.find((name) => typeof name === "string" && name.includes("."))
  if (deep) return atPath(refuse('Only whole fields are kept. Name a part: { city: row.field("address.city") }'), deep)
  const values = Array.from(names, (name) => valueAt(around.row, name, around.run))
  const added = eachField(fields, (value) => expressionOf(value, around))
  const refusals = [...values, added].filter(isRefusal)
  if (refusals.length > 0 || isRefusal(added)) return refusals.reduce((all, each) => gather(all, each))
  const kept = values.flatMap((value, at) => (isRefusal(value) ? [] : [[String(names[at]), value] as const]))
  const named = [...new Map([...kept, ...added])]
  if (named.length === 0) return refuse("A row needs at least one field")
  return { stages: [{ $project: { _id: 0, ...expressionsOf(named) } }], row: documentOf(fieldsOf(named)) }
}

export const addFields = (around: ExpressionScope, fields: unknown): CompiledStages | Refusal => {
  const named = eachField(fields, (value) => expressionOf(value, around))
  if (isRefusal(named)) return named
  let row = around.row
  const set: Array<readonly [string, unknown]> = []
  for (const [name, { expression, node }] of named) {
    const key = freeKey(row, name)
    const extended = extend(row, [fieldOf(name, node, key)], around.run)
    if (isRefusal(extended)) return extended
    row = extended
    set.push([key, expression])
  }
  return { stages: set.length === 0 ? [] : [{ $set: Object.fromEntries(set) }], row }
}

const unwoundAs = (node: Node): Node | undefined =>
  node.kind === "converted" && node.transparent ? unwoundAs(coreOf(node.inner)) : elementOf(node)

const replaceAt = (parent: Node, path: ReadonlyArray<string>, change: (node: Node) => Node, run: Runner): Node => {
  const [name, ...rest] = path
  if (name === undefined) return change(parent)
  return mapDocuments(
    parent,
    (document) => {
      const field = document.byName.get(name)
      return field
        ? withFields(document, [fieldOf(name, replaceAt(field.node, rest, change, run), field.stored)])
        : document
    },
    run
  )
}

export const isEmptyList = (stored: unknown): boolean => Array.isArray(stored) && stored.length === 0

/** Puts in the defaults of an array and of its parents, where it would otherwise lack elements or a parent. */
const fillsFor = (path: string, keepEmpty: boolean, { row, run }: ExpressionScope): ReadonlyArray<Doc> | Refusal => {
  const fills: Array<Doc> = []
  const names = path.split(".")
  for (const at of names.keys()) {
    const prefix = names.slice(0, at + 1).join(".")
    const [place, value] = [rowPathAt(row, prefix, run), valueAt(row, prefix, run)]
    if (isRefusal(place) || isRefusal(value)) return value as Refusal
    if (place.defaults.every(isEmptyList)) continue
    // Setting a path makes its parents, so a row that is kept would gain one that it does not have.
    if (keepEmpty && at > 0 && value.node.kind === "maybe")
      return atPath(refuse("It has a default inside a parent that can be absent. Copy it out with addFields"), prefix)
    fills.push({ $set: { [place.stored]: value.expression } })
  }
  return fills
}

export const unwind = (around: ExpressionScope, path: unknown, options: unknown = {}): CompiledStages | Refusal => {
  const { row, run } = around
  const { keepEmpty = false, ...stray } = isPlain(options) ? options : { options }
  if (typeof keepEmpty !== "boolean" || Object.keys(stray).length > 0)
    return refuse("The one option of unwind is keepEmpty, a boolean")
  const place = rowPathAt(row, path, run)
  if (isRefusal(place)) return place
  const fills = fillsFor(path as string, keepEmpty, around)
  if (isRefusal(fills)) return fills
  if (!place.routes.every(({ node }) => presentNodes(node).every(unwoundAs)))
    return atPath(refuse("unwind needs an array or a set"), path)
  const steps = place.routes.flatMap((route) => route.steps)
  if (steps.some(({ node, key, field }) => node.kind === "converted" || (key !== undefined && !field)))
    return atPath(refuse("unwind reaches an array through structs only. Copy it out with addFields"), path)
  const toElement = (list: Node): Node => {
    const element = oneOf(presentNodes(list).flatMap((node) => unwoundAs(node) ?? []))
    if (!keepEmpty) return element
    // The server leaves a null array in place.
    return isRefusal(decode(element, null, run)) ? orElse(optional(element), undefined) : optional(element)
  }
  return {
    stages: [...fills, { $unwind: { path: `$${place.stored}`, preserveNullAndEmptyArrays: keepEmpty } }],
    row: replaceAt(row, (path as string).split("."), toElement, run)
  }
}

/** The first of the keys that is anywhere in a stored value. */
export const keyIn = (value: unknown, keys: ReadonlyArray<string>): string | undefined => {
  for (const [key, inner] of Object.entries(Array.isArray(value) ? value : (asDoc(value) ?? {}))) {
    const found = keys.includes(key) ? key : key === "$literal" ? undefined : keyIn(inner, keys)
    if (found) return found
  }
  return undefined
}

const isStage = (stage: unknown): boolean =>
  isPlain(stage) && Object.keys(stage).length === 1 && Object.keys(stage).every((key) => key.startsWith("$"))

const rowOf = (schema: unknown): Node | Refusal => {
  const expected = refuse(
    "Expected the schema of the rows that come out: a struct, a class, a record or a union of them"
  )
  if (!Schema.isSchema(schema)) return expected
  try {
    const row = planFor(schema)
    return presentNodes(row).every(({ kind }) => kind === "document") ? row : expected
  } catch (thrown) {
    if (!isPlainError(thrown)) throw thrown
    return refuse(thrown.message)
  }
}

export const raw = (given: unknown, schema: unknown, scoped: boolean): CompiledStages | Refusal => {
  const listed: ReadonlyArray<unknown> = Array.isArray(given) ? given : [given]
  // What is looked at is a copy of plain data, which is also what is sent.
  const stages = withinDepth(() => writeUntyped(listed, 0)) as ReadonlyArray<Doc> | Refusal
  if (isRefusal(stages)) return stages
  if (!stages.every(isStage)) return refuse("A raw stage is an object with one key, like { $sample: { size: 3 } }")
  const writes = keyIn(stages, ["$out", "$merge"])
  if (writes) return refuse(`${writes} writes, and middleware and hooks take a pipeline for a read. Use withCollection`)
  const reads = scoped ? keyIn(stages, ["$lookup", "$graphLookup", "$unionWith"]) : undefined
  if (reads)
    return refuse(`The repository is scoped, and a raw ${reads} would read a collection past every scope. Use lookup`)
  return whenAccepted(rowOf(schema), (row) => ({ stages, row }))
}
