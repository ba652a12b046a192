import { asDoc, type Doc, isPlain } from "../../model/bson/values.ts"
import { decode } from "../../model/codec/decode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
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
  type Named,
  oneOf,
  optional,
  orElse,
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

export const addFields = (around: ExpressionScope, fields: unknown): CompiledStages | Refusal =>
  whenAccepted(
    eachField(fields, (value) => expressionOf(value, around)),
    (named) => setFields(around, named)
  )

export const setFields = (around: ExpressionScope, named: Named): CompiledStages | Refusal => {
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

/** The node of a value that is there. Unlike `presentNodes`, it keeps the tags of a union. */
const whenPresent = (node: Node): Node => {
  const core = coreOf(node)
  if (core.kind === "union") return core.variants ? core : oneOf(core.members.map(whenPresent))
  return core.kind === "converted" ? whenPresent(core.inner) : core
}

export const replaceRoot = ({ row, run }: ExpressionScope, path: unknown): CompiledStages | Refusal =>
  whenAccepted(valueAt(row, path, run), ({ expression, node }) =>
    presentNodes(node).every(({ kind }) => kind === "document")
      ? {
          // The server fails on a new root that is no document.
          stages: [{ $match: { $expr: { $eq: [{ $type: expression }, "object"] } } }, { $replaceWith: expression }],
          row: whenPresent(node)
        }
      : atPath(refuse("replaceRoot needs a subdocument: a struct, a class or a record. Unwind an array first"), path)
  )

/** The first of the keys that is anywhere in a stored value. */
export const keyIn = (value: unknown, keys: ReadonlyArray<string>): string | undefined => {
  for (const [key, inner] of Object.entries(Array.isArray(value) ? value : (asDoc(value) ?? {}))) {
    const found = keys.includes(key) ? key : key === "$literal" ? undefined : keyIn(inner, keys)
    if (found) return found
  }
  return undefined
}
