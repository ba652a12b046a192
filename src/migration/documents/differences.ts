import { asDoc, type Doc, own, storedTypeOf } from "../../model/bson/values.ts"
import { decode, readMember, storedVariant } from "../../model/codec/decode.ts"
import { stepsTaken, upgrade } from "../../model/codec/documents.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { type Document, elementAt, type Node, storedCoreOf, type Union } from "../../model/plan/nodes.ts"
import { joinPath } from "../../model/plan/paths.ts"
import { isRefusal } from "../../model/refusal.ts"
import type { Finding } from "../reports.ts"

// Compares one stored document with a model's storage plan, and lists the differences for `drift` and `check`.

export interface Difference extends Pick<Finding, "kind" | "path" | "message"> {
  /**
   * For an undeclared field, its path in stored names. It is used to see whether another model of the collection
   * declares the field.
   */
  readonly stored?: string
  readonly at?: RefusedValue
}

/** A stored value, and the node that refuses it. */
export interface RefusedValue {
  readonly node: Node
  readonly value: unknown
  readonly inArray: boolean
}

interface FieldPosition {
  readonly path: string
  readonly stored: string
  /** Set for an element, which has the path of its array. */
  readonly inArray?: boolean
}

interface Walk {
  readonly run: Runner
  /** Passes over whatever a read accepts. */
  readonly faultsOnly?: boolean
  readonly found: Array<Difference>
}

const BREAKS_RULE = "The model refuses the value. `mongo-repo check` says why"

const childPosition = ({ path, stored }: FieldPosition, name: string, key: string): FieldPosition => ({
  path: joinPath(path, name || '""'),
  stored: `${stored}.${key}`
})

/** The BSON types that a node can read; with `usual`, only the usual type of each member. Untyped data gives "any". */
const typesOf = (node: Node, usual: boolean): ReadonlyArray<string> => {
  const found = storedCoreOf(node)
  if (found.kind === "union") return found.members.flatMap((member) => typesOf(member, usual))
  if (found.kind === "scalar")
    return usual ? [found.form.kind === "number" ? "number" : (found.form.types[0] as string)] : found.form.types
  return [found.kind === "document" ? "object" : found.kind === "list" ? "array" : "any"]
}

const acceptsType = (node: Node, stored: unknown): boolean =>
  typesOf(node, false).some((type) => type === "any" || type === storedTypeOf(stored))

const mismatch = (node: Node, value: unknown, { path, inArray = false }: FieldPosition): Difference => {
  const at = { node, value, inArray }
  if (value === undefined) return { kind: "Missing", path, message: "The model needs this field", at }
  if (acceptsType(node, value)) return { kind: "Invalid", path, message: BREAKS_RULE, at }
  const expected = [...new Set(typesOf(node, true))].join(" or ")
  return { kind: "WrongType", path, message: `Expected ${expected}, found ${storedTypeOf(value)}`, at }
}

const inDocument = (node: Document, doc: Doc, position: FieldPosition, walk: Walk): void => {
  for (const field of node.byStored.values()) {
    const value = own(doc, field.stored)
    if (value !== undefined || !field.marks.computed)
      visit(field.node, value, childPosition(position, field.name, field.stored), walk)
  }
  const others = Object.keys(doc).filter((key) => !node.byStored.has(key))
  if (node.inline) {
    const entries = Object.fromEntries(others.map((key) => [key, doc[key]]))
    visit(node.inline.node, entries, { stored: position.stored, path: joinPath(position.path, node.inline.name) }, walk)
    return
  }
  for (const key of others) {
    // Queryable Encryption keeps this field, and its queries fail without it.
    if (key === "__safeContent__" && position.path === "") continue
    const rest = node.rest.find(({ readKey }) => typeof readKey(key, walk.run) === "string")
    // The keys of a record are users' data, so the reported path has `*` in their place.
    const inside = childPosition(position, node.rest.length > 0 ? "*" : key, key)
    if (rest) visit(rest.node, doc[key], inside, walk)
    else if (!walk.faultsOnly || walk.run.closed)
      walk.found.push({ kind: "Undeclared", ...inside, message: "The model does not declare this stored field" })
  }
}

const inUnion = (node: Union, stored: unknown, position: FieldPosition, walk: Walk): void => {
  const doc = asDoc(stored)
  const candidates = node.members.filter((member) => acceptsType(member, stored))
  const member = node.variants
    ? doc && storedVariant(node.variants, doc, walk.run)?.node
    : (readMember(node, stored, walk.run).member ?? (candidates.length === 1 ? candidates[0] : undefined))
  const tag = node.variants?.[0]?.field
  if (member) visit(member, stored, position, walk)
  else if (doc && tag) {
    const atTag = childPosition(position, tag.name, tag.stored)
    // The union's own refusal names the tag that was found, and all that it knows.
    if (walk.faultsOnly) walk.found.push(mismatch(node, stored, atTag))
    else visit(tag.node, own(doc, tag.stored), atTag, walk)
  } else walk.found.push(mismatch(node, stored, position))
}

const descend = (node: Node, stored: unknown, position: FieldPosition, walk: Walk): void => {
  const doc = asDoc(stored)
  if (node.kind === "document" && doc) inDocument(node, doc, position, walk)
  else if (node.kind === "union") inUnion(node, stored, position, walk)
  else if (node.kind === "list" && Array.isArray(stored)) {
    for (const [index, value] of stored.entries()) {
      const element = elementAt(node, index, stored.length)
      if (element) visit(element, value, { ...position, inArray: true }, walk)
    }
  } else if (node.kind === "lazy") descend(node.node(), stored, position, walk)
  else if (node.kind === "maybe" && !(stored === null && node.nullable)) visit(node.inner, stored, position, walk)
  else if (node.kind === "converted") visit(node.inner, stored, position, walk)
  else if (node.kind === "fallback" && node.omit !== "always" && !(stored === null && node.onNull))
    visit(node.inner, stored, position, walk)
}

const isFault = ({ kind }: Difference): boolean => kind !== "Undeclared"

/**
 * Looks inside the value first, and reports the value itself only if nothing deeper explains why it cannot be decoded.
 */
const visit = (node: Node, stored: unknown, position: FieldPosition, walk: Walk): void => {
  const isRead = (): boolean => !isRefusal(decode(node, stored, walk.run))
  if (walk.faultsOnly && isRead()) return
  const before = walk.found.length
  if (stored !== undefined) descend(node, stored, position, walk)
  const deeper = walk.found.slice(before)
  if (walk.faultsOnly ? deeper.length === 0 : !deeper.some(isFault) && !isRead())
    walk.found.push(mismatch(node, stored, position))
}

/** Only the differences that keep a document from being read; `undefined` if it cannot be upgraded. */
export const faults = (layout: Layout, stored: Doc, run: Runner): ReadonlyArray<Difference> | undefined => {
  const doc = upgrade(layout, stored)
  if (isRefusal(doc)) return undefined
  const found: Array<Difference> = []
  visit(layout.root, doc, { path: "", stored: "" }, { run, faultsOnly: true, found })
  return found
}

/** How a stored document differs from a model. An outdated one is compared as its upgrades leave it. */
export const differences = (layout: Layout, stored: Doc, run: Runner): ReadonlyArray<Difference> => {
  const path = layout.stamp?.name ?? ""
  const taken = stepsTaken(layout, stored)
  if (isRefusal(taken))
    return [{ kind: "Invalid", path, message: "The stamp is malformed, or a newer release wrote the document" }]
  const found: Array<Difference> = []
  // No backfill rewrites an append-only collection or a time series, so there an old stamp is as it should be.
  if (taken < layout.upgrades.length && !layout.appendOnly && !layout.timeseries)
    found.push({ kind: "Outdated", path, message: `It has had ${taken} of ${layout.upgrades.length} upgrades` })
  const doc = upgrade(layout, stored)
  if (isRefusal(doc)) found.push({ kind: "Invalid", path: "", message: "An upgrade step fails on the document" })
  else visit(layout.root, doc, { path: "", stored: "" }, { run, found })
  return found
}
