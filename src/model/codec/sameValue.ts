// When two values of a model are the same one. Diffs, merges, immutability, sets, `distinct` and the identity of array
// elements all go by this: `same` for two stored forms, and `valueKey` for program values.

import { BigDecimal, DateTime, Duration, Option, Redacted, Schema } from "effect"
import { MAX_DEPTH } from "../bson/limits.ts"
import { storedDecimal } from "../bson/numberForms.ts"
import { type Doc, decimalKey, fingerprint, own } from "../bson/values.ts"
import { isBytes, isDate, isFloat32Array, isInt8Array, isMap, isPlain, isSet } from "../builtins.ts"
import { memoize } from "../memoize.ts"
import {
  type Converted,
  type Document,
  elementAt,
  isWrapper,
  type Node,
  someNode,
  storedCoreOf,
  type Union,
  type Untyped
} from "../plan/nodes.ts"
import { type Accepted, isRefusal, type Walked } from "../refusal.ts"
import { encode, encodeMember, variantOf } from "./encode.ts"
import { type Runner, unchecked } from "./syncRunner.ts"
import { writeUntyped } from "./untyped.ts"

/** Says how a text, or a value in untyped data, enters a key. */
interface Folding {
  /** Gives one text for all that count as equal, as under a collation. */
  readonly text: (text: string) => string
  /** Whether the text of a transformation is folded too. */
  readonly folds: (node: Converted) => boolean
}

const exact: Folding = { text: (text) => text, folds: () => false }

const joined = (open: string, keys: ReadonlyArray<string | undefined>): string | undefined =>
  keys.includes(undefined) ? undefined : `${open}(${keys.join()})`

/** The key of a value that no plan describes; `undefined` for an instance that may keep its state out of sight. */
export const structuralKey = (value: unknown, depth = 0): string | undefined => {
  if (typeof value === "function" || typeof value === "symbol" || depth > MAX_DEPTH) return undefined
  if (typeof value !== "object" || value === null || isDate(value) || isBytes(value)) return fingerprint(value)
  const inside = (part: unknown): string | undefined => structuralKey(part, depth + 1)
  if (BigDecimal.isBigDecimal(value)) return `decimal(${decimalKey(`${value.value}E${-value.scale}`)})`
  if (DateTime.isDateTime(value))
    return `time(${DateTime.isZoned(value) ? DateTime.formatIsoZoned(value) : value.epochMilliseconds})`
  if (Duration.isDuration(value))
    return `duration(${Option.getOrElse(Duration.toNanos(value), () => Duration.toMillis(value))})`
  if (Option.isOption(value)) return joined("option", Option.toArray(value).map(inside))
  if (Redacted.isRedacted(value)) return joined("redacted", [inside(Redacted.value(value))])
  if (isFloat32Array(value) || isInt8Array(value)) return `${isInt8Array(value) ? "int8" : "float32"}(${value.join()})`
  if (Array.isArray(value)) return joined("array", value.map(inside))
  if (isSet(value) || isMap(value)) return joined("set", Array.from<unknown, string | undefined>(value, inside).sort())
  if (!isPlain(value) && !Schema.isSchema(value.constructor)) return undefined
  return joined("object", Object.entries(value).map(inside).sort())
}

/** For `fingerprint`: makes a stored number count by its value alone, as it does on the server. */
export const numberKey = (stored: unknown): string | undefined => {
  const number = storedDecimal(stored)
  return number && structuralKey(number)
}

/** Untyped data has no schema to say which type of number it holds. */
const untypedKey = (value: unknown, { text }: Folding): string =>
  fingerprint(value, (leaf) => (typeof leaf === "string" ? JSON.stringify(text(leaf)) : numberKey(leaf)))

/** Text that is the same for two values of a node exactly when they are the same value. The value must be writable. */
export const valueKey = (node: Node, value: unknown, run: Runner, folding: Folding = exact): string => {
  if (value === undefined && node.kind !== "converted") return ""
  const inside = (child: Node | undefined, part: unknown): string => (child ? valueKey(child, part, run, folding) : "")
  switch (node.kind) {
    case "scalar":
      return node.form.kind === "string" && typeof value === "string"
        ? JSON.stringify(node.uncollated ? value : folding.text(value))
        : node.form.kind === "objectId" || node.form.kind === "uuid"
          ? JSON.stringify(folding.text(String(value).toLowerCase()))
          : (structuralKey(value) ?? "")
    case "untyped":
      return untypedKey(writeUntyped(value, 0), folding)
    case "document": {
      const fields = node.fields.map((field) => inside(field.node, own(value as Doc, field.name)))
      const entries = Object.entries(node.rest.length > 0 ? (value as Doc) : {})
        .filter(([key, entry]) => !node.byName.has(key) && entry !== undefined)
        .map(([key, entry]) => `${JSON.stringify(key)}:${inside(restFor(node, key, run), entry)}`)
      return `{${[...fields, ...entries.sort()].join()}}`
    }
    case "list": {
      const all = value as ReadonlyArray<unknown>
      const keys = all.map((element, index) => inside(elementAt(node, index, all.length), element))
      return `[${node.unordered ? [...new Set(keys)].sort() : keys}]`
    }
    case "union": {
      const member = node.variants ? variantOf(node.variants, value)?.node : memberOf(node, value, run)
      // One text or number can be a value of two members.
      return `${typeof value === "object" && member && storedCoreOf(member).kind !== "scalar" ? node.members.indexOf(member) : ""}${inside(member, value)}`
    }
    case "maybe":
      return value === null && node.nullable ? "null" : inside(node.inner, value)
    case "fallback":
      return node.omit === "always" ? "" : inside(node.inner, value)
    case "lazy":
      return inside(node.node(), value)
    case "converted": {
      if (typeof value === "string" && folding.folds(node)) return JSON.stringify(folding.text(value))
      const key = isWrapper(node) || node.shape === undefined ? undefined : structuralKey(value)
      if (key !== undefined) return key
      const inner = node.encode(value, unchecked(run))
      if (isRefusal(inner)) return ""
      return valueKey(node.inner, inner, run, typeof inner === "string" && !folding.folds(node) ? exact : folding)
    }
  }
}

const restFor = ({ rest }: Document, key: string, run: Runner): Node | undefined =>
  (rest.length === 1 ? rest[0] : rest.find(({ writeKey }) => !isRefusal(writeKey(key, run))))?.node

/** The member of an untagged union that a value belongs to. */
export const memberOf = (node: Union, value: unknown, run: Runner): Node | undefined =>
  encodeMember(node, value, { ...run, checks: true }, 0).member ?? encodeMember(node, value, unchecked(run), 0).member

/** Whether equal values of the node can be stored differently: a set in another order, or a text with a new nonce. */
const isUnstable = (node: Node): node is Converted => {
  if (node.kind !== "converted") return false
  const stored = storedCoreOf(node)
  return node.shape === undefined ? stored.kind === "list" && stored.unordered : !node.transparent
}

const hasUnstable = memoize((root: Node) => someNode(root, isUnstable))

/**
 * A runner under which equal values get equal stored forms, so that `same` can compare those. `readStored` reads the
 * document that they are compared with: a value then keeps the form that it has there. That leaves the elements of a
 * set in their stored order, and lets untyped data stay that could not be written, such as a BSON `undefined`.
 */
export const withStableForms = (root: Node, run: Runner, readStored?: (run: Runner) => unknown): Runner => {
  const forms = new Map<Node, Map<string, Walked>>()
  const remember = (node: Node, key: string, stored: Walked): Walked => {
    const known = forms.get(node) ?? new Map<string, Walked>()
    if (!known.has(key)) forms.set(node, known.set(key, stored))
    return known.get(key)
  }
  const onDecoded = (node: Converted | Untyped, value: Accepted, inner: unknown): void => {
    if (node.kind === "untyped") remember(node, fingerprint(value), value)
    const stored = isUnstable(node) ? encode(node.inner, inner, unchecked(stable), 0) : undefined
    if (stored !== undefined && !isRefusal(stored)) remember(node, valueKey(node, value, run), stored)
  }
  let unread = readStored
  const readOnce = (): void => {
    const reading = unread
    unread = undefined
    reading?.({ ...run, onDecoded })
  }
  const settle = (node: Converted | Untyped, value: unknown, stored: Walked): Walked => {
    if (node.kind === "converted") return isUnstable(node) ? remember(node, valueKey(node, value, run), stored) : stored
    readOnce()
    return forms.get(node)?.get(fingerprint(value)) ?? stored
  }
  const stable: Runner = { ...run, settle }
  if (hasUnstable(root)) readOnce()
  return stable
}
