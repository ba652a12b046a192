import { MAX_DEPTH } from "../../bson/limits.ts"
import { memoize } from "../../memoize.ts"
import type { Layout } from "../../plan/layout.ts"
import type { Document, Field, Node, Union, Variant } from "../../plan/nodes.ts"
import { elementOf } from "../../plan/nodes.ts"
import { isRefusal } from "../../refusal.ts"
import type { Runner } from "../syncRunner.ts"
import * as B from "./bytes.ts"
import { finishing, isComparable, listReader, recordReader } from "./containers.ts"
import { byText, checked, general, scalarReader, type ValueReader } from "./leaves.ts"
import { type Member, structReader } from "./structs.ts"

const { ABSENT, NULL, STRING } = B
const MISS: unknown = B.MISS

/** Decodes one document from its bytes. Call it inside `walkEach` or `walkOnce`. */
export type Reader = (bytes: Uint8Array, run: Runner) => unknown

const missing: ValueReader = () => MISS

/** The BSON types that tell the members of an untagged union apart, with the names that each may go by once parsed. */
const distinctive: ReadonlyArray<readonly [number, ReadonlyArray<string>]> = [
  [STRING, ["string"]],
  [B.INT32, ["int", "double"]],
  [B.DOUBLE, ["int", "double"]],
  [B.BOOLEAN, ["bool"]],
  [B.DATE, ["date"]],
  [B.OBJECT_ID, ["objectId"]]
]

/** Adds nothing to the value, and lets through only a document that needs no upgrade. */
const stampMember = ({ name, first, current }: NonNullable<Layout["stamp"]>): Member => ({
  name,
  stored: name,
  required: false,
  step: (bytes, type, at, end) =>
    (type === ABSENT ? first : B.storedValue(bytes, type, at, end)) === current ? undefined : MISS
})

const compile = (root: Node, closed: boolean, stamp: Layout["stamp"]): ValueReader => {
  // A recursive schema has steps for each depth, which bounds the stack whatever the bytes say.
  const known: Array<Map<Node, ValueReader>> = []

  // The whole document is never parsed here, since only the caller knows about its stamp.
  const uncovered = (node: Node, depth: number): ValueReader => (depth === 0 ? missing : general(node))

  const stepOf = (node: Node, depth: number): ValueReader => {
    known[depth] ??= new Map()
    const step = known[depth].get(node) ?? (depth > MAX_DEPTH ? missing : build(node, depth))
    known[depth].set(node, step)
    return step
  }

  const fieldStep = ({ node, marks }: Field, depth: number): ValueReader => {
    const step = stepOf(node, depth)
    return marks.computed
      ? (bytes, type, at, end, run) => (type === ABSENT ? MISS : step(bytes, type, at, end, run))
      : step
  }

  const document = (node: Document, depth: number): ValueReader => {
    const [rest, another] = node.rest
    if (rest && !another && node.byName.size === 0 && depth > 0)
      return finishing(node, recordReader(rest, stepOf(rest.node, depth + 1)))
    if (rest || node.inline || !node.fields.every(({ stored }) => isComparable(stored))) return uncovered(node, depth)
    const members = node.fields.map((field) => ({ ...field, step: fieldStep(field, depth + 1) }))
    return finishing(node, structReader(stamp && depth === 0 ? [...members, stampMember(stamp)] : members, closed))
  }

  const tagged = (node: Union, variants: ReadonlyArray<Variant>, depth: number): ValueReader => {
    const { stored } = (variants[0] as Variant).field
    const other = uncovered(node, depth)
    if (!isComparable(stored) || variants.some(({ field }) => field.stored !== stored)) return other
    const key = B.terminated(stored)
    const pick = byText(
      variants.flatMap((variant) =>
        typeof variant.storedTag === "string" ? [[variant.storedTag, checked(node, stepOf(variant.node, depth))]] : []
      )
    )
    return (bytes, type, at, end, run) => {
      const element = type === B.DOCUMENT ? B.locate(bytes, at, end, key) : -1
      const from = element + 1 + key.length
      const to = element >= 0 && bytes[element] === STRING ? B.endOf(bytes, STRING, from, end - 1) : -1
      return ((to < 0 ? undefined : pick(bytes, from, to)) ?? other)(bytes, type, at, end, run)
    }
  }

  /** Where only one member can read a type, no other is tried. */
  const untagged = (node: Union, depth: number): ValueReader => {
    const other = uncovered(node, depth)
    if (!node.members.every(({ kind }) => kind === "scalar" || kind === "document" || kind === "list")) return other
    const byType = new Map<number, ValueReader>()
    for (const [type, names] of distinctive) {
      const [only, second] = node.members.filter(
        (member) => member.kind === "scalar" && names.some((name) => member.form.types.includes(name))
      )
      if (only && !second) byType.set(type, checked(node, stepOf(only, depth)))
    }
    return (bytes, type, at, end, run) => (byType.get(type) ?? other)(bytes, type, at, end, run)
  }

  const build = (node: Node, depth: number): ValueReader => {
    switch (node.kind) {
      case "scalar":
        return scalarReader(node)
      case "document":
        return document(node, depth)
      case "list": {
        const element = elementOf(node)
        return element
          ? checked(node, listReader(stepOf(element, depth + 1), node.head.length))
          : uncovered(node, depth)
      }
      case "union":
        return node.variants ? tagged(node, node.variants, depth) : untagged(node, depth)
      case "maybe":
      case "fallback": {
        if (node.kind === "fallback" && node.omit === "always") return uncovered(node, depth)
        const blank = general(node)
        const present = node.kind === "maybe" ? checked(node, stepOf(node.inner, depth)) : stepOf(node.inner, depth)
        return (bytes, type, at, end, run) =>
          type === ABSENT || type === NULL ? blank(bytes, type, at, end, run) : present(bytes, type, at, end, run)
      }
      case "converted": {
        if (node.recovers) return uncovered(node, depth)
        const step = stepOf(node.inner, depth)
        return (bytes, type, at, end, run) => {
          const inner = step(bytes, type, at, end, run)
          const value = inner === MISS ? MISS : node.decode(inner, run)
          return isRefusal(value) ? MISS : value
        }
      }
      case "lazy": {
        let step: ValueReader | undefined
        return (bytes, type, at, end, run) => {
          step ??= stepOf(node.node(), depth)
          return step(bytes, type, at, end, run)
        }
      }
      default:
        return uncovered(node, depth)
    }
  }

  return stepOf(root, 0)
}

/** Gives what `decodeDocument` gives for a sound document that is up to date, and `MISS` for any other. */
export const fastReader: (layout: Layout) => Reader = memoize(({ root, closed, stamp }: Layout): Reader => {
  const step = compile(root, closed, stamp)
  return (given, run) => {
    const bytes = B.asBuffer(given)
    return B.isDocument(bytes) ? step(bytes, B.DOCUMENT, 0, bytes.length, closed ? { ...run, closed } : run) : MISS
  }
})
