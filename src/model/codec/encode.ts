// Encodes a program value into its stored form by following the storage plan.

import { Equal } from "effect"
import { deeper } from "../bson/limits.ts"
import { type Doc, isRecordLike, keyFault, own, put, same } from "../bson/values.ts"
import { isError } from "../builtins.ts"
import {
  type Document,
  elementAt,
  elementOf,
  type Fallback,
  type List,
  type Node,
  storedCoreOf,
  type Union,
  type Variant
} from "../plan/nodes.ts"
import { type Accepted, gather, isRefusal, type Refusal, refuse, threw, type Walked, whenAccepted } from "../refusal.ts"
import { explain, missing, verify } from "./checks.ts"
import { closest, finishDocument, readMember, showTag } from "./decode.ts"
import { noteLeftOut, noteTuple } from "./formNotes.ts"
import type { Runner } from "./syncRunner.ts"
import { referenceFault, writeUntyped } from "./untyped.ts"

/** The stored form of a program value, or a `Refusal` with every issue. Call it inside `withinDepth`. */
export const encode = (node: Node, given: unknown, run: Runner, depth: number): Walked => {
  // `complete` leaves a refusal where a default or a computed field failed.
  if (isRefusal(given)) return given
  const value = given as Accepted
  switch (node.kind) {
    case "scalar":
    case "untyped": {
      if (value === undefined) return missing(node.ast)
      const checked = node.is(value) ? verify(node, value, run) : explain(node.ast, value, run)
      if (isRefusal(checked)) return checked
      if (node.kind === "scalar") return node.form.write(value as never)
      const stored = writeUntyped(value, depth)
      return run.settle && isRefusal(stored) ? run.settle(node as never, value, stored) : stored
    }
    case "document":
      return value === undefined ? missing(node.ast) : writeDocument(node, value, run, deeper(depth))
    case "list":
      return value === undefined ? missing(node.ast) : writeList(node, value, run, deeper(depth))
    case "union":
      return checkedAs(node, value, encodeMember(node, value, run, depth).stored, run)
    case "maybe":
      if (value === undefined && node.absent) return undefined
      return checkedAs(node, value, value === null && node.nullable ? null : encode(node.inner, value, run, depth), run)
    case "fallback":
      return node.omit === "always" ? undefined : writeOrOmit(node, value, run, depth)
    case "converted": {
      const inner = node.encode(value, run)
      if (isRefusal(inner)) return value === undefined ? missing(node.ast) : inner
      const stored = encode(node.inner, inner, run, depth)
      return run.settle && !isRefusal(stored) ? run.settle(node as never, value, stored) : stored
    }
    case "lazy":
      return encode(node.node(), value, run, depth)
  }
}

const checkedAs = (node: Parameters<typeof verify>[0], value: Accepted, stored: Walked, run: Runner): Walked => {
  const checked = isRefusal(stored) ? stored : verify(node, value, run)
  return isRefusal(checked) ? checked : stored
}

const writeOrOmit = (node: Fallback, value: unknown, run: Runner, depth: number): Walked => {
  const stored = encode(node.inner, value, run, depth)
  if (isRefusal(stored)) return stored
  if (typeof node.omit === "function") {
    try {
      return node.omit(value as never) ? undefined : stored
    } catch (thrown) {
      return threw("The predicate of Bson.omitted", thrown)
    }
  }
  if (node.omit !== "equal" && !(node.onNull && stored === null)) return stored
  const usual = encode(node.inner, node.value(run), run, depth)
  if (!isRefusal(usual) && same(stored, usual)) return node.omit === "equal" ? undefined : stored
  return node.onNull && stored === null
    ? refuse("A stored null reads as the field's fallback, so null cannot be stored")
    : stored
}

/** Whether a key that is no field is one that the class sets on each instance. */
const isClassMember = (node: Document, value: Doc, key: string): boolean => {
  try {
    const fields = Object.fromEntries(node.fields.map(({ name }) => [name, own(value, name)]))
    return node.instance !== undefined && Object.hasOwn(node.instance.make(fields), key)
  } catch {
    return false
  }
}

const writeEntry = (
  node: Document,
  key: string,
  value: Doc,
  doc: Doc,
  run: Runner,
  depth: number
): Refusal | undefined => {
  let refusal: Refusal | undefined
  for (const rest of node.rest) {
    const stored = rest.writeKey(key, run)
    if (isRefusal(stored)) {
      refusal ??= stored
      continue
    }
    const entry = (value[key] === undefined ? encode : encodeElement)(rest.node, value[key], run, depth)
    return isRefusal(entry) ? entry : addEntry(node, doc, stored, entry)
  }
  if (refusal || isClassMember(node, value, key)) return refusal
  return refuse(`Unknown key. The fields here are ${node.fields.map(({ name }) => name).join(", ") || "none"}`)
}

const addEntry = (node: Document, doc: Doc, key: string, entry: unknown): Refusal | undefined => {
  const fault =
    node.byStored.has(key) || Object.hasOwn(doc, key)
      ? "Another field or entry is stored under this key"
      : keyFault(key)
  if (fault === undefined && entry !== undefined) put(doc, key, entry)
  return fault === undefined ? undefined : refuse(fault)
}

const writeDocument = (node: Document, value: unknown, run: Runner, depth: number): Walked => {
  if (!isRecordLike(value) && !isError(value)) return refuse("Expected an object")
  const fields = value as Doc
  const doc: Doc = {}
  let refusal: Refusal | undefined
  for (const field of node.fields) {
    const inline = field === node.inline
    const child = encode(field.node, own(fields, field.name), run, inline ? depth - 1 : depth)
    if (isRefusal(child)) refusal = gather(refusal, child, field.name)
    else if (inline) {
      for (const [key, entry] of Object.entries(child ?? {})) {
        const fault = addEntry(node, doc, key, entry)
        if (fault) refusal = gather(refusal, fault, field.name, key)
      }
    } else if (child !== undefined) put(doc, field.stored, child)
    else if (
      run.settle &&
      field.node.kind === "fallback" &&
      field.node.omit !== "always" &&
      storedCoreOf(field.node).kind !== "scalar"
    )
      whenAccepted(encode(field.node.inner, own(fields, field.name), run, depth), (form) =>
        noteLeftOut(doc, field.stored, form)
      )
  }
  for (const key of Object.keys(fields)) {
    const fault = node.byName.has(key) ? undefined : writeEntry(node, key, fields, doc, run, depth)
    if (fault) refusal = gather(refusal, fault, key)
  }
  if (refusal) return refusal
  const checked = node.instance?.checks ? finishDocument(node, fields, run) : verify(node, fields, run)
  return isRefusal(checked) ? checked : (referenceFault(doc) ?? doc)
}

/** Arrays and records have no absent elements: one that its schema would leave out is written all the same. */
export const encodeElement = (node: Node, value: unknown, run: Runner, depth: number): Walked => {
  const stored = encode(node, value, run, depth)
  if (stored !== undefined) return stored
  if (node.kind === "lazy") return encodeElement(node.node(), value, run, depth)
  return node.kind === "fallback"
    ? encodeElement(node.inner, value, run, depth)
    : refuse("An element or an entry cannot be absent. Use null")
}

const writeList = (node: List, value: unknown, run: Runner, depth: number): Walked => {
  if (!Array.isArray(value)) return refuse("Expected an array")
  const stored: Array<unknown> = []
  let refusal: Refusal | undefined
  const length = Math.max(value.length, node.head.length + node.tail.length)
  for (let index = 0; index < length; index++) {
    const element = elementAt(node, index, length)
    const child = !element
      ? refuse("Unexpected element")
      : index < value.length
        ? encodeElement(element, value[index], run, depth)
        : encode(element, undefined, run, depth)
    if (isRefusal(child)) refusal = gather(refusal, child, index)
    else if (child !== undefined) stored.push(child)
  }
  if (run.settle && elementOf(node) === undefined) noteTuple(stored)
  return refusal ?? checkedAs(node, value, stored, run)
}

/** The variant that a program value is tagged as. */
export const variantOf = (variants: ReadonlyArray<Variant>, value: unknown): Variant | undefined =>
  typeof value === "object" && value !== null
    ? variants.find(({ field, tag }) => (value as Doc)[field.name] === tag)
    : undefined

/** Writes a value of a union, and says which member it is. */
export const encodeMember = (
  node: Union,
  value: unknown,
  run: Runner,
  depth: number
): { readonly member?: Node; readonly stored: Walked } => {
  if (node.variants) {
    const variant = variantOf(node.variants, value)
    if (variant) return { member: variant.node, stored: encode(variant.node, value, run, depth) }
    if (!isRecordLike(value)) return { stored: value === undefined ? missing(node.ast) : refuse("Expected an object") }
    const { name } = (node.variants[0] as Variant).field
    const known = node.variants.map(({ tag }) => showTag(tag)).join(", ")
    return { stored: refuse(`Unknown tag ${showTag(value[name])}. The known tags are ${known}`, [name]) }
  }
  const refusals: Array<Refusal> = []
  for (const member of node.members) {
    const stored = encode(member, value, run, depth)
    if (isRefusal(stored)) {
      refusals.push(stored)
      continue
    }
    const back = readMember(node, stored, run)
    if (isRefusal(back.value)) return { stored: back.value }
    if (back.member === member || Equal.equals(back.value, value)) return { member, stored }
    refusals.push(refuse("The value would be read back as another member of the union. Give the members a tag"))
  }
  return { stored: closest(refusals) }
}
