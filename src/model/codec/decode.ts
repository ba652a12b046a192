// Decodes a stored value into a program value by following the storage plan.

import { wrongType } from "../bson/forms.ts"
import { asDoc, type Doc, own, put, storedTypeOf } from "../bson/values.ts"
import { memoize } from "../memoize.ts"
import {
  type Document,
  elementAt,
  type List,
  type Node,
  someNode,
  storedCoreOf,
  type Union,
  type Variant
} from "../plan/nodes.ts"
import { type Checked, gather, isRefusal, type Refusal, refuse, type Walked } from "../refusal.ts"
import { explain, missing, verify } from "./checks.ts"
import { computeFields } from "./computed.ts"
import { withPlainNumbers } from "./json.ts"
import type { Runner } from "./syncRunner.ts"
import { readUntyped } from "./untyped.ts"

/** The program value that a stored value reads as, or a `Refusal` with every issue. */
export const decode = <A>(node: Node, stored: Checked<A>, run: Runner): Walked => {
  switch (node.kind) {
    case "scalar": {
      if (stored === undefined) return missing(node.ast)
      const value = node.form.read(stored)
      if (isRefusal(value)) return value
      return node.is(value) ? verify(node, value, run) : explain(node.ast, value, run)
    }
    case "untyped": {
      if (stored === undefined) return missing(node.ast)
      const value = readUntyped(stored)
      run.onDecoded?.(node as never, value, stored)
      if (node.is(value)) return verify(node, value, run)
      const json = withPlainNumbers(value)
      return node.is(json) ? verify(node, json, run) : explain(node.ast, json, run)
    }
    case "document":
      return stored === undefined ? missing(node.ast) : readDocument(node, stored, run)
    case "list":
      return stored === undefined ? missing(node.ast) : readList(node, stored, run)
    case "union": {
      const value = node.variants ? readVariant(node, node.variants, stored, run) : readMember(node, stored, run).value
      return isRefusal(value) ? value : verify(node, value, run)
    }
    case "maybe": {
      if (stored === undefined && node.absent) return undefined
      const value = stored === null && node.nullable ? null : decode(node.inner, stored, run)
      return isRefusal(value) ? value : verify(node, value, run)
    }
    case "fallback":
      return stored === undefined || node.omit === "always" || (stored === null && node.onNull)
        ? node.value(run)
        : decode(node.inner, stored, run)
    case "converted": {
      const inner = decode(node.inner, stored, run)
      if (!isRefusal(inner)) {
        const value = node.decode(inner, run)
        if (!isRefusal(value)) run.onDecoded?.(node as never, value, inner)
        return value
      }
      const recovered = node.recovers ? node.decode(inner, run) : inner
      return isRefusal(recovered) ? inner : recovered
    }
    case "lazy":
      return decode(node.node(), stored, run)
  }
}

const otherKeys = (node: Document, doc: Doc): ReadonlyArray<string> =>
  Object.keys(doc).filter((key) => !node.byStored.has(key))

const readOthers = (node: Document, doc: Doc, value: Doc, run: Runner): Refusal | undefined => {
  let refusal: Refusal | undefined
  for (const stored of otherKeys(node, doc)) {
    let known = false
    for (const rest of node.rest) {
      const key = rest.readKey(stored, run)
      if (typeof key !== "string" || node.byName.has(key)) continue
      const entry = Object.hasOwn(value, key)
        ? refuse("Two stored keys read as this one")
        : decode(rest.node, doc[stored], run)
      if (isRefusal(entry)) refusal = gather(refusal, entry, key)
      else if (entry !== undefined) put(value, key, entry)
      known = true
      break
    }
    if (!known && run.closed) refusal = gather(refusal, refuse("The model does not declare this stored field"), stored)
  }
  return refusal
}

const readDocument = (node: Document, stored: unknown, run: Runner): Walked => {
  const doc = asDoc(stored)
  if (doc === undefined) return wrongType("object", stored)
  const value: Doc = {}
  let refusal: Refusal | undefined
  let uncomputed = false
  for (const field of node.fields) {
    const found =
      field === node.inline
        ? Object.fromEntries(otherKeys(node, doc).map((key) => [key, doc[key]]))
        : own(doc, field.stored)
    if (found === undefined && field.marks.computed) {
      uncomputed = true
      continue
    }
    const child = decode(field.node, found, run)
    if (isRefusal(child)) refusal = gather(refusal, child, field.name)
    else if (child !== undefined || field.required) put(value, field.name, child)
  }
  if (node.rest.length > 0 || (run.closed && node.inline === undefined)) {
    const others = readOthers(node, doc, value, run)
    if (others) refusal = gather(refusal, others)
  }
  refusal ??= uncomputed ? computeFields(node, value) : undefined
  return refusal ?? finishDocument(node, value, run)
}

/** Runs the checks on a document whose fields are right, and makes the instance of its class. */
export const finishDocument = (node: Document, fields: Doc, run: Runner): Walked => {
  const checked = verify(node, fields, run)
  if (isRefusal(checked) || node.instance === undefined) return checked
  try {
    return verify(node.instance, node.instance.make(fields), run)
  } catch {
    return refuse("The constructor of the class threw an exception")
  }
}

const readList = (node: List, stored: unknown, run: Runner): Walked => {
  if (!Array.isArray(stored)) return wrongType("array", stored)
  const value: Array<unknown> = []
  let refusal: Refusal | undefined
  const length = Math.max(stored.length, node.head.length + node.tail.length)
  for (let index = 0; index < length; index++) {
    const element = elementAt(node, index, length)
    const child = element ? decode(element, stored[index], run) : refuse("Unexpected element")
    if (!isRefusal(child)) {
      if (index < stored.length || child !== undefined) value.push(child)
    } else if (node.lenient && run.dropped) run.dropped.count++
    else refusal = gather(refusal, child, index)
  }
  return refusal ?? verify(node, value, run)
}

export const showTag = (tag: unknown): string =>
  tag === undefined
    ? "none"
    : typeof tag === "bigint"
      ? String(tag)
      : [tag].flat().every((part) => typeof part === "string" || typeof part === "number" || typeof part === "boolean")
        ? JSON.stringify(tag).slice(0, 80)
        : storedTypeOf(tag)

/** The variant that a stored document is tagged as. */
export const storedVariant = (variants: ReadonlyArray<Variant>, doc: Doc, run: Runner): Variant | undefined =>
  variants.find(({ field, storedTag }) => storedTag !== undefined && own(doc, field.stored) === storedTag) ??
  variants.find(({ field }) => !isRefusal(decode(field.node, own(doc, field.stored), run)))

const readVariant = (node: Union, variants: ReadonlyArray<Variant>, stored: unknown, run: Runner): Walked => {
  const doc = asDoc(stored)
  if (doc === undefined) return stored === undefined ? missing(node.ast) : wrongType("object", stored)
  const variant = storedVariant(variants, doc, run)
  if (variant) return decode(variant.node, doc, run)
  const { field } = variants[0] as Variant
  const known = variants.map(({ storedTag }) => showTag(storedTag)).join(", ")
  return refuse(`Unknown tag ${showTag(own(doc, field.stored))}. The known tags are ${known}`, [field.name])
}

/** Of the refusals of every member, the one that got furthest. */
export const closest = (refusals: ReadonlyArray<Refusal>): Refusal => {
  const inside = refusals.filter(({ issues }) => issues.some(({ path }) => path.length > 0))
  const messages = new Set(refusals.flatMap(({ issues }) => issues.map(({ message }) => message)))
  return (
    inside.sort((a, b) => a.issues.length - b.issues.length)[0] ??
    refuse([...messages].join("; or: ") || "No value is allowed here")
  )
}

/** A member stored as the very type that was found comes before one that can also read it. */
const fits = (member: Node, stored: unknown): boolean => {
  const node = storedCoreOf(member)
  if (node.kind !== "scalar") return true
  const found = storedTypeOf(stored)
  return node.form.types[0] === found || (found === "int" && node.form.types[0] === "double")
}

/** How many keys of a stored document the node declares, at any depth of subdocuments. */
const declaredIn = (node: Node, stored: unknown): number => {
  const [found, doc] = [storedCoreOf(node), asDoc(stored)]
  if (found.kind !== "document" || doc === undefined) return 0
  return Object.keys(doc).reduce((count, key) => {
    const field = found.byStored.get(key)
    return field ? count + 1 + declaredIn(field.node, doc[key]) : count
  }, 0)
}

/** Reads a value of an untagged union by the member that loses least of it. */
export const readMember = (
  node: Union,
  stored: unknown,
  run: Runner
): { readonly member?: Node; readonly value: Walked } => {
  const members = [
    ...node.members.filter((member) => fits(member, stored)),
    ...node.members.filter((member) => !fits(member, stored))
  ]
  const ambiguous =
    typeof stored === "object" && members.filter((member) => storedCoreOf(member).kind !== "scalar").length > 1
  let refusals: Array<Refusal> = []
  for (const attempt of ambiguous && !run.closed ? [{ ...run, closed: true }, run] : [run]) {
    refusals = []
    if (ambiguous && !attempt.closed) members.sort((a, b) => declaredIn(b, stored) - declaredIn(a, stored))
    for (const [at, member] of members.entries()) {
      const value = decode(member, stored, attempt)
      if (isRefusal(value)) refusals.push(value)
      else if (node.exclusive && members.slice(at + 1).some((other) => !isRefusal(decode(other, stored, attempt)))) {
        return { value: refuse("Expected exactly one member of the union to match") }
      } else return { member, value }
    }
  }
  return { value: closest(refusals) }
}

const transforms = memoize((node: Node) => someNode(node, ({ kind }) => kind === "converted" || kind === "fallback"))

/** Why a value that was just written would be unreadable: a transformation need not undo itself. */
export const refusedOnRead = (node: Node, stored: unknown, run: Runner): Refusal | undefined => {
  if (node.kind === "scalar" || stored === undefined) return undefined
  const value = transforms(node) ? decode(node, stored, run) : undefined
  return isRefusal(value) ? value : undefined
}
