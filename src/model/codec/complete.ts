import { deeper, MAX_DEPTH } from "../bson/limits.ts"
import { type Doc, isRecordLike, own, put } from "../bson/values.ts"
import { inThisRealm } from "../builtins.ts"
import { coreOf, type Document, elementAt, type Node, type Union } from "../plan/nodes.ts"
import { isRefusal } from "../refusal.ts"
import { computeFields } from "./computed.ts"
import { decode } from "./decode.ts"
import { encode, variantOf } from "./encode.ts"
import { type Runner, unchecked } from "./syncRunner.ts"

/**
 * Completes an input into a program value: computes its computed fields, makes class instances of plain objects and,
 * with `defaults`, fills in constructor defaults. It checks nothing; what it cannot complete it leaves for `encode`.
 */
export const complete = (node: Node, value: unknown, run: Runner, defaults: boolean, depth = 0): unknown => {
  if (typeof value !== "object" || value === null || isRefusal(value)) return value
  switch (node.kind) {
    case "scalar":
    case "untyped":
      return inThisRealm(value)
    case "document":
      return isRecordLike(value) ? completeDocument(node, value, run, defaults, deeper(depth, MAX_DEPTH)) : value
    case "list": {
      if (!Array.isArray(value)) return value
      const inside = deeper(depth, MAX_DEPTH)
      return value.map((item, index) => {
        const element = elementAt(node, index, value.length)
        return element ? complete(element, item, run, defaults, inside) : item
      })
    }
    case "union": {
      const member = memberFor(node, value, defaults)
      return member ? complete(member, value, run, defaults, depth) : inThisRealm(value)
    }
    case "converted": {
      if (node.shape) return complete(node.shape(), value, run, defaults, depth)
      const inner = node.encode(inThisRealm(value), unchecked(run))
      const whole = isRefusal(inner)
        ? inner
        : node.decode(complete(node.inner, inner, run, defaults, depth), unchecked(run))
      return isRefusal(whole) ? value : whole
    }
    case "lazy":
      return complete(node.node(), value, run, defaults, depth)
    case "maybe":
    case "fallback":
      return complete(node.inner, value, run, defaults, depth)
  }
}

/** The fields of a document, completed, before its class is made. */
const completeFields = (node: Document, value: Doc, run: Runner, defaults: boolean, depth: number): Doc => {
  const fields: Doc = {}
  let computes = false
  for (const field of node.fields) {
    let given = own(value, field.name)
    if (given === undefined && defaults && field.initial) given = run.evaluate(field.initial)
    if (given !== undefined || (field.required && Object.hasOwn(value, field.name)))
      put(fields, field.name, complete(field.node, given, run, defaults, depth))
    computes ||= field.marks.computed !== undefined
  }
  for (const key of Object.keys(value)) {
    if (node.byName.has(key)) continue
    const [rest] = node.rest
    put(fields, key, rest ? complete(rest.node, value[key], run, defaults, depth) : value[key])
  }
  if (!computes) return fields
  const seen = asReadBack(node, fields, run)
  computeFields(node, seen)
  for (const { name, marks } of node.fields) if (marks.computed) put(fields, name, seen[name])
  return fields
}

/** A computed field is a function of what is stored: "us" that is stored as "US" counts as "US". */
const asReadBack = (node: Document, fields: Doc, run: Runner): Doc => {
  const seen = { ...fields }
  for (const field of node.fields) {
    if (field.marks.computed || field.node.kind === "scalar") continue
    const stored = encode(field.node, own(fields, field.name), unchecked(run), 0)
    const value = isRefusal(stored) ? stored : decode(field.node, stored, unchecked(run))
    if (value !== undefined && !isRefusal(value)) put(seen, field.name, value)
  }
  return seen
}

const completeDocument = (node: Document, value: Doc, run: Runner, defaults: boolean, depth: number): unknown => {
  const fields = completeFields(node, value, run, defaults, depth)
  try {
    return node.instance ? node.instance.make(fields) : fields
  } catch {
    return fields
  }
}

const covers = (node: Document, value: Doc, defaults: boolean): boolean =>
  (node.rest.length > 0 || Object.keys(value).every((key) => node.byName.has(key))) &&
  node.fields.every(
    (field) =>
      !field.required || field.marks.computed || (defaults && field.initial) || own(value, field.name) !== undefined
  )

/** The member of a union that an incomplete value is meant as: by its tag, or else by its keys. */
export const memberFor = (node: Union, value: object, defaults: boolean): Node | undefined => {
  const [first] = node.variants ?? []
  if (node.variants && first && (value as Doc)[first.field.name] !== undefined)
    return variantOf(node.variants, value)?.node
  const fitting = node.members.filter((member) => {
    const found = coreOf(member)
    if (found.kind === "document") return isRecordLike(value) && covers(found, value, defaults)
    return found.kind === "list" ? Array.isArray(value) : found.kind === "converted" && !isRecordLike(value)
  })
  // A tag that is left out is never guessed between two variants.
  return node.variants && fitting.length > 1 ? undefined : fitting[0]
}
