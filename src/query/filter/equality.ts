import { complete } from "../../model/complete.ts"
import {
  type Converted,
  type Document,
  elementAt,
  type Fallback,
  type List,
  type Node,
  someNode
} from "../../model/plan.ts"
import { read } from "../../model/read.ts"
import { gather, Refusal, refuse } from "../../model/refusal.ts"
import type { Run } from "../../model/run.ts"
import { type Doc, isPathKey, own, same } from "../../model/values.ts"
import { write, writeMember } from "../../model/write.ts"
import { anyElement, atPosition, mayBeArray, mayHoldNull, mayNest, notArray } from "./arrays.ts"
import { matches } from "./matches.ts"
import { absent, always, and, not, or, type Predicate, test, under } from "./predicate.ts"

export type Compiled = Predicate | Refusal

/** A member of a union has such values, but the server cannot test them: leaving the member out would miss documents. */
export class Unsound extends Refusal {}

export const mapCompiled = (compiled: Compiled, f: (predicate: Predicate) => Predicate): Compiled =>
  compiled instanceof Refusal ? compiled : f(compiled)

export const joinCompiled = (
  parts: ReadonlyArray<Compiled>,
  join: (parts: ReadonlyArray<Predicate>) => Predicate
): Compiled => {
  let refusal: Refusal | undefined
  for (const part of parts) if (part instanceof Refusal) refusal = gather(refusal, part)
  return refusal ?? join(parts as ReadonlyArray<Predicate>)
}

const isNull = test("$type", "null")

/** A test for null also passes an array that has a null in it. */
const onlyWhole = (node: Node, gap: Predicate): Predicate => (mayHoldNull(node) ? and([gap, notArray]) : gap)

/** Makes a predicate agree with reads: an absent or null stored value passes if the value that it reads as does. */
export const withGaps = (node: Fallback | Converted, predicate: Predicate, run: Run): Predicate => {
  const gained: Array<Predicate> = []
  const lost: Array<Predicate> = []
  for (const [stored, gap] of [
    [undefined, absent],
    [null, isNull]
  ] as const) {
    const value = read(node, stored, run)
    const usual = value instanceof Refusal ? value : write(node.kind === "fallback" ? node.inner : node, value, run, 0)
    if (usual instanceof Refusal) continue
    const should = matches(predicate, usual)
    if (should !== matches(predicate, stored)) (should ? gained : lost).push(gap)
  }
  const either = (gaps: ReadonlyArray<Predicate>): Predicate =>
    onlyWhole(node, gaps.length === 2 ? test("$eq", null) : or(gaps))
  return or([and([predicate, not(either(lost))]), either(gained)])
}

/** Whether equal values can be stored in more than one way, so that the server cannot compare them whole. */
const varies = (root: Node): boolean =>
  someNode(
    root,
    (node) => node.kind === "document" || node.kind === "fallback" || (node.kind === "list" && node.unordered)
  )

const sameList = (node: List, value: ReadonlyArray<unknown>, run: Run): Compiled => {
  const elements = value.map((element, index) =>
    mapCompiled(sameAs(elementAt(node, index, value.length) as Node, element, run), (part) =>
      node.unordered ? anyElement(part) : atPosition(index, part)
    )
  )
  return joinCompiled([test("$size", value.length), ...elements], and)
}

/** Field by field, since a stored subdocument may have its keys in any order, and keys that the model does not know. */
const sameDocument = (node: Document, value: Doc, stored: Doc, run: Run): Compiled => {
  if (node.rest.length > 0 || node.inline) {
    return Object.keys(stored).length <= 1 && node.fields.length === 0 && !node.rest.some((rest) => varies(rest.node))
      ? test("$eq", stored)
      : refuse(
          "The server compares records by the order of their keys, so it would miss equal ones. Filter on single entries"
        )
  }
  const fields = node.fields
    .filter((field) => field.node.kind !== "fallback" || field.node.omit !== "always")
    .map((field) =>
      isPathKey(field.stored)
        ? mapCompiled(sameAs(field.node, own(value, field.name), run), (part) => under(field.stored, part))
        : refuse(`The stored key ${JSON.stringify(field.stored)} cannot be part of a path`)
    )
  const all = joinCompiled(fields, and)
  return all instanceof Refusal || (all !== always && !matches(all, undefined))
    ? all
    : and([test("$type", "object"), all])
}

const readsAbsent = (node: Node, run: Run): boolean => !(read(node, undefined, run) instanceof Refusal)

/** Whether a transformation stores one value in a new way each time, as encryption with a nonce does. */
const isRandom = (node: Converted, value: unknown, run: Run): boolean =>
  node.shape !== undefined && !node.transparent && !same(write(node, value, run, 0), write(node, value, run, 0))

/** The value is known to be writable. */
const sameAs = (node: Node, value: unknown, run: Run): Compiled => {
  switch (node.kind) {
    case "lazy":
      return sameAs(node.node(), value, run)
    case "maybe":
      if (value === undefined && node.absent) return absent
      if (value === null && node.nullable)
        return onlyWhole(node, node.absent || readsAbsent(node.inner, run) ? isNull : test("$eq", null))
      return mapCompiled(sameAs(node.inner, value, run), (part) => (value === null && node.absent ? isNull : part))
    case "fallback":
      return mapCompiled(sameAs(node.inner, value, run), (part) => withGaps(node, part, run))
    case "converted": {
      if (isRandom(node, value, run))
        return refuse(
          "The same value is stored differently each time, so no filter can find it. Filter on a computed digest"
        )
      const inner = node.encode(value, run)
      return inner instanceof Refusal
        ? inner
        : mapCompiled(sameAs(node.inner, inner, run), (part) => withGaps(node, part, run))
    }
    case "union": {
      const { member, stored } = writeMember(node, value, run, 0)
      if (member === undefined) return stored as Refusal
      const single = !Array.isArray(stored) && mayBeArray(node)
      return mapCompiled(sameAs(member, value, run), (part) => (single ? and([part, notArray]) : part))
    }
    default: {
      const stored = write(node, value, run, 0)
      if (stored instanceof Refusal) return stored
      if (node.kind === "document") return sameDocument(node, value as Doc, stored as Doc, run)
      if (node.kind === "list" && (varies(node) || mayNest(node)))
        return sameList(node, value as ReadonlyArray<unknown>, run)
      return stored === null && node.kind === "untyped" ? isNull : test("$eq", stored)
    }
  }
}

/** That the stored value reads as the program value. */
export const equality = (node: Node, given: unknown, run: Run): Compiled => {
  const value = complete(node, given, run, false)
  const stored = write(node, value, run, 0)
  if (stored instanceof Refusal) return stored
  return node.kind === "scalar" ? test("$eq", stored) : sameAs(node, value, run)
}
