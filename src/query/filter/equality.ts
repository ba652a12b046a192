import { withinDepth } from "../../model/bson/limits.ts"
import { asDoc, bsonTypeOf, type Doc, isPathKey, own, same } from "../../model/bson/values.ts"
import { isPlain } from "../../model/builtins.ts"
import { decode, readMember } from "../../model/codec/decode.ts"
import { encode, encodeMember } from "../../model/codec/encode.ts"
import { memberOf, structuralKey, valueKey } from "../../model/codec/sameValue.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { memoize } from "../../model/memoize.ts"
import {
  type Converted,
  coreOf,
  type Document,
  elementAt,
  isWrapper,
  type List,
  type Node,
  type Rest,
  type Scalar,
  someNode,
  storedCoreOf,
  type Union
} from "../../model/plan/nodes.ts"
import { type Accepted, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { compareValues } from "../order/compare.ts"
import { followsCollation, monotonyOf } from "../order/transformations.ts"
import { anyElement, atPosition, mayBeArray, mayNest, notArray } from "../predicate/arrays.ts"
import { ignoringCollation } from "../predicate/ignoringCollation.ts"
import { matches } from "../predicate/matches.ts"
import { absent, always, and, isNever, never, or, type Predicate, test, under } from "../predicate/predicate.ts"
import { isNull, onlyWhole, withDefaults } from "./defaults.ts"
import { type FilterContext, joinAccepted, unsound } from "./meaning.ts"
import { isMember } from "./members.ts"
import { storedRange } from "./ranges.ts"
import { anyNumberText, anySpelling } from "./spellings.ts"

// Builds the predicate that matches every stored value that decodes to a given value.

type Built = Predicate | Refusal

/** Whether equal values can be stored in more than one way, so that the server cannot compare them whole. */
const varies: (root: Node) => boolean = memoize((root: Node) =>
  someNode(
    root,
    (node) => node.kind === "document" || node.kind === "fallback" || (node.kind === "list" && node.unordered)
  )
)

/** An array with more elements than this is compared whole where it can be, in the spelling that a write stores. */
const MAX_SPELT_OUT = 1000

const isWholeEquality = (part: Predicate): boolean =>
  part.kind === "test" && part.path === "" && part.operator === "$eq"

const sameList = (node: List, value: ReadonlyArray<unknown>, stored: unknown, context: FilterContext): Built => {
  const comparable = !varies(node) && !mayNest(node)
  if (comparable && (context.asWritten || value.length > MAX_SPELT_OUT)) return test("$eq", stored)
  const elements = value.map((element, index) => sameAs(elementAt(node, index, value.length) as Node, element, context))
  return joinAccepted(elements, (parts) =>
    comparable && parts.every(isWholeEquality)
      ? test("$eq", stored)
      : and([
          test("$size", value.length),
          ...parts.map((part, index) => (node.unordered ? anyElement(part) : atPosition(index, part)))
        ])
  )
}

const keysOutOfOrder = (): Refusal =>
  unsound(
    refuse(
      "The server compares records by the order of their keys, so it would miss equal ones. Filter on single entries"
    )
  )

/** No filter can say that a document has no other keys, so a record is compared whole. */
const sameRecord = ({ fields, rest }: Document, value: Doc, stored: Doc, context: FilterContext): Built => {
  const [key, second] = Object.keys(stored)
  if (fields.length > 0 || second !== undefined) return keysOutOfOrder()
  if (key === undefined) return test("$eq", stored)
  if (rest.some(({ node }) => varies(node))) return keysOutOfOrder()
  const entry =
    rest.length === 1
      ? sameAs(
          (rest[0] as Rest).node,
          Object.values(value).find((each) => each !== undefined),
          context
        )
      : always
  if (isRefusal(entry) || isNever(entry)) return entry
  const isWhole = entry.kind === "test" && entry.path === "" && (entry.operator === "$eq" || entry.operator === "$in")
  if (!isWhole && !context.asWritten && hasPattern(entry)) return keysOutOfOrder()
  const forms = isWhole && entry.operator === "$in" ? (entry.operand as ReadonlyArray<unknown>) : [stored[key]]
  return or(forms.map((form) => test("$eq", { [key]: form })))
}

const hasPattern = (part: Predicate): boolean =>
  "parts" in part ? part.parts.some(hasPattern) : part.kind === "test" && part.operator === "$regex"

/** Field by field, since a stored subdocument may have its keys in any order, and keys that the model does not know. */
const sameDocument = (node: Document, value: Doc, stored: Doc, context: FilterContext): Built => {
  if (node.rest.length > 0 || node.inline) return sameRecord(node, value, stored, context)
  const fields = node.fields
    .filter((field) => field.node.kind !== "fallback" || field.node.omit !== "always")
    .map((field) =>
      isPathKey(field.stored)
        ? whenAccepted(sameAs(field.node, own(value, field.name), context), (part) => under(field.stored, part))
        : unsound(refuse(`The stored key ${JSON.stringify(field.stored)} cannot be part of a path`))
    )
  return whenAccepted(joinAccepted(fields, and), (all) =>
    matches(all, undefined) ? and([test("$type", "object"), all]) : all
  )
}

const MAX_ORDERS = 720

/** Untyped data with the keys of its documents in each order; `undefined` if there are too many. */
const inEveryOrder = (stored: unknown): ReadonlyArray<unknown> | undefined => {
  const entries = Array.isArray(stored) || isPlain(stored) ? Object.entries(stored) : undefined
  if (entries === undefined) return [stored]
  let orders: ReadonlyArray<ReadonlyArray<readonly [string, unknown]>> = [[]]
  for (const [key, entry] of entries) {
    const forms = inEveryOrder(entry)
    if (forms === undefined) return undefined
    orders = orders.flatMap((order) => {
      const places = Array.isArray(stored) ? [order.length] : Array.from({ length: order.length + 1 }, (_, at) => at)
      return places.flatMap((at) => forms.map((form) => order.toSpliced(at, 0, [key, form])))
    })
    if (orders.length > MAX_ORDERS) return undefined
  }
  return orders.map((order) => (Array.isArray(stored) ? order.map(([, entry]) => entry) : new Map(order)))
}

const hasSeveralKeys = (stored: unknown): boolean =>
  Array.isArray(stored)
    ? stored.some(hasSeveralKeys)
    : isPlain(stored) && (Object.keys(stored).length > 1 || hasSeveralKeys(Object.values(stored)))

const sameUntyped = (stored: unknown, { asWritten }: FilterContext): Built => {
  if (stored === null) return isNull
  const orders = asWritten || !hasSeveralKeys(stored) ? [stored] : inEveryOrder(stored)
  return orders ? or(orders.map((order) => test("$eq", order))) : keysOutOfOrder()
}

/** Arithmetic on doubles, such as n / 100 * 100, comes back this close. */
const NOISE = 1e-9

/** Whether a value survives a round trip: `back` is the same value, or its normalised text. */
const survives = (value: unknown, inner: unknown, back: Accepted): boolean => {
  if (typeof value === "string" && back === inner && typeof back === "string") return true
  if (
    typeof value === "number" &&
    typeof back === "number" &&
    Math.abs(value - back) <= NOISE * Math.max(1, Math.min(Math.abs(value), 1000))
  )
    return true
  const [ours, theirs] = [structuralKey(value), structuralKey(back)]
  return ours === undefined || theirs === undefined || ours === theirs
}

const sameEncoded = (node: Converted, given: unknown, inner: unknown, context: FilterContext): Built => {
  const { run, text, asWritten } = context
  if (asWritten || node.shape === undefined || isWrapper(node)) return sameAs(node.inner, inner, context)
  context.encodedText ||= typeof inner === "string"
  // What cannot be read back is in no readable document, and the filter may be meant to find the others.
  const back = node.decode(inner, run)
  if (!isRefusal(back) && !context.roundsOperands && !survives(given, inner, back)) return never
  const value = isRefusal(back) ? given : back
  const stored = coreOf(node.inner)
  if (stored.kind === "scalar" && stored.literals?.includes(inner)) {
    const alike = stored.literals.filter(
      (literal) => literal === inner || compareValues(node.decode(literal, run), value) === 0
    )
    return joinAccepted(
      alike.map((literal) => sameAs(node.inner, literal, context)),
      or
    )
  }
  if (monotonyOf(node) === "weak" && typeof inner !== "string" && inner !== undefined && inner !== null)
    return storedRange(
      node,
      [
        { bound: value, side: "from", inclusive: true },
        { bound: value, side: "to", inclusive: true }
      ],
      context
    )
  const spelt =
    context.spellings && typeof inner === "string" && stored.kind === "scalar"
      ? anyNumberText(node, inner, run)
      : undefined
  const equal = spelt ?? sameAs(node.inner, inner, context)
  const isEncodedText = text.collated && typeof inner === "string" && !followsCollation(node, text)
  return isEncodedText ? whenAccepted(equal, ignoringCollation) : equal
}

/** Encryption with a nonce stores one value in a new way each time. */
const isRandom = (node: Converted, value: unknown, run: Runner): boolean => {
  const [first, second] = [encode(node, value, run, 0), encode(node, value, run, 0)]
  return !isRefusal(first) && !isRefusal(second) && !same(first, second)
}

const sameConverted = (node: Converted, value: unknown, context: FilterContext): Built => {
  const { run } = context
  if (node.shape && !node.transparent && isRandom(node, value, run))
    return unsound(
      refuse("The same value is stored differently each time, so no filter can find it. Filter on a computed digest")
    )
  const equal = whenAccepted(node.encode(value, run), (inner) => sameEncoded(node, value, inner, context))
  return whenAccepted(equal, (part) => withDefaults(node, part, context))
}

/** The value may be stored by any member that takes it, as text is by both of `Union([Bson.ObjectId, Schema.String])`. */
const sameMember = (node: Union, value: unknown, context: FilterContext): Built => {
  const { run } = context
  const { member: usual, stored } = encodeMember(node, value, run, 0)
  if (usual === undefined) return stored as Refusal
  if (node.variants || context.asWritten) {
    const single = !Array.isArray(stored) && mayBeArray(node)
    return whenAccepted(sameAs(usual, value, context), (part) => (single ? and([part, notArray]) : part))
  }
  const checked = { ...run, checks: true }
  const stores = (member: Node): boolean => {
    const written = encode(member, value, run, 0)
    if (isRefusal(written)) return false
    const back = readMember(node, written, checked).value
    if (isRefusal(back)) return member === usual
    return storedCoreOf(member).kind === "scalar" && typeof value !== "string"
      ? valueKey(node, back, run) === valueKey(node, value, run) && typeof back === typeof value
      : typeof value === "string"
        ? back === value || (coreOf(member).kind === "converted" && back === written)
        : member === memberOf(node, value, run)
  }
  const storing = node.members.filter(stores)
  // An id in upper case is written as the lower-case one.
  const forms = (storing.length === 0 && typeof value === "string" && bsonTypeOf(stored) ? [usual] : storing).map(
    (member) =>
      whenAccepted(sameAs(member, value, context), (part) => and([part, isMember(node, member, checked) ?? always]))
  )
  return joinAccepted(forms, or)
}

const sameScalar = (
  { form, uncollated }: Scalar,
  stored: unknown,
  { spellings, asWritten, text }: FilterContext
): Predicate => {
  if (asWritten) return test("$eq", stored)
  return uncollated && text.collated
    ? ignoringCollation(test("$eq", stored))
    : spellings
      ? anySpelling(form, stored)
      : test("$eq", stored)
}

const readsAbsent = (node: Node, run: Runner): boolean => !isRefusal(decode(node, undefined, run))

/** The value is known to be writable. */
const sameAs = (node: Node, value: unknown, context: FilterContext): Built => {
  const { run } = context
  switch (node.kind) {
    case "lazy":
      return sameAs(node.node(), value, context)
    case "maybe":
      if (value === undefined && node.absent) return absent
      if (value === null && node.nullable)
        return onlyWhole(node, node.absent || readsAbsent(node.inner, run) ? isNull : test("$eq", null))
      return whenAccepted(sameAs(node.inner, value, context), (part) =>
        value === null && node.absent ? onlyWhole(node, isNull) : part
      )
    case "fallback":
      return whenAccepted(sameAs(node.inner, value, context), (part) => withDefaults(node, part, context))
    case "converted":
      return sameConverted(node, value, context)
    case "union":
      return sameMember(node, value, context)
    case "scalar":
      return whenAccepted(encode(node, value, run, 0), (stored) => sameScalar(node, stored, context))
    case "untyped":
      return whenAccepted(encode(node, value, run, 0), (stored) => sameUntyped(stored, context))
    case "document":
      return whenAccepted(encode(node, value, run, 0), (stored) =>
        sameDocument(node, value as Doc, stored as Doc, context)
      )
    case "list":
      return whenAccepted(encode(node, value, run, 0), (stored) =>
        sameList(node, value as ReadonlyArray<unknown>, stored, context)
      )
  }
}

/** Matches stored values that decode to `value`, which must have its defaults filled in: see `complete`. */
export const readsAs = (node: Node, value: unknown, context: FilterContext): Built =>
  node.kind === "scalar"
    ? sameAs(node, value, context)
    : whenAccepted(encode(node, value, context.run, 0), () => sameAs(node, value, context))

/** The value as a write and then a read would leave it, such as text in its normal form. */
export const readBack = <A>(node: Node, value: A, run: Runner): A | Accepted => {
  const back =
    node.kind === "scalar"
      ? undefined
      : whenAccepted(encode(node, value, run, 0), (stored) => decode(node, stored, run))
  return back === undefined || isRefusal(back) ? value : back
}

/** Whether an id of this node can be stored in another form than the one that a write gives it. */
export const hasOtherForms = (node: Node): boolean =>
  node.kind === "scalar"
    ? node.form.kind === "decimalText"
    : storedCoreOf(node).kind !== "document" && storedCoreOf(node).kind !== "untyped"

/**
 * Matches every stored form of `id`, which a write stores as `stored`. A subdocument is compared whole, as its index
 * has it.
 */
export const anyStoredForm = (node: Node, id: unknown, stored: unknown, context: FilterContext): Predicate => {
  const written = test("$eq", stored)
  const found =
    hasOtherForms(node) && asDoc(stored) === undefined ? withinDepth(() => readsAs(node, id, context)) : written
  if (isRefusal(found)) return written
  // An ObjectId in upper case is written as the lower-case one, also where a string could be meant.
  const isSpeltOtherwise = bsonTypeOf(stored) === "ObjectId" || bsonTypeOf(stored) === "Binary"
  return coreOf(node).kind === "union" && isSpeltOtherwise && !matches(found, stored) ? or([found, written]) : found
}
