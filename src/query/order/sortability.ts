// Whether the server's order of stored values is the order of the program's values.

import type { FormKind } from "../../model/bson/forms.ts"
import { MAX_DEPTH } from "../../model/bson/limits.ts"
import { sortBracket } from "../../model/bson/values.ts"
import { filtersOf } from "../../model/codec/checks.ts"
import { encode } from "../../model/codec/encode.ts"
import { immediateRunner } from "../../model/codec/syncRunner.ts"
import {
  coreOf,
  elementOf,
  type Fallback,
  isWrapper,
  type Node,
  storedCoreOf,
  type Union
} from "../../model/plan/nodes.ts"
import { type Refusal, refuse } from "../../model/refusal.ts"
import { byCodePoint, type TextOrder } from "./collation.ts"
import { compareValues } from "./compare.ts"
import { kindOfSchema, type OrderedKind } from "./samples.ts"
import { monotonyOf, storedScale } from "./transformations.ts"

/** Whether the value that stands for an absent field is the least that the field can have. */
export const sortsFirst = (node: Fallback, text: TextOrder): boolean => {
  const value = node.value(immediateRunner)
  const stored = encode(node.inner, value, immediateRunner, 0)
  if (stored === null || stored === undefined || stored === false || stored === "") return true
  if (Array.isArray(stored)) return stored.length === 0
  const inner = coreOf(node)
  if (inner.kind !== "scalar") return false
  if (inner.literals) return inner.literals.every((literal) => compareValues(value, literal, text) <= 0)
  return filtersOf(inner.checks).some((check) => {
    const limits = (check.annotations?.representation as { payload?: { minimum?: unknown } | null } | undefined)
      ?.payload
    return limits?.minimum !== undefined && String(limits.minimum) === String(value)
  })
}

/** Why a range on the node would be wrong, if it would. */
export const whyUnordered = (of: Node, text: TextOrder = byCodePoint): Refusal | undefined => {
  const node = coreOf(of)
  const stored = storedCoreOf(node)
  const refusal = (remedy = ""): Refusal =>
    refuse(
      `It is stored as ${stored.kind === "scalar" ? stored.form.name : `a ${stored.kind}`}, which has another order than its values, so ranges and sorts on it would be wrong${remedy}`
    )
  switch (node.kind) {
    case "scalar":
      return node.form.ordered ? undefined : refusal()
    case "untyped":
      return undefined
    case "document":
      return refuse("A subdocument has no order. Name one of its fields")
    case "list": {
      const element = elementOf(node)
      return element ? whyUnordered(element, text) : refuse("A tuple has no order. Name a position")
    }
    case "union":
      return node.members.map((member) => whyUnordered(member, text)).find((found) => found !== undefined)
    case "converted":
      if (node.ast._tag === "String" && stored.kind !== "scalar") return refusal()
      return monotonyOf(node, text) === "none"
        ? refusal(". If its transformation does keep the order, say so with Bson.keepsOrder")
        : whyUnordered(node.inner, text)
  }
}

/** The single values that a node can hold: under its wrappers, in its unions and among its elements. */
export const leavesOf = (of: Node, depth = 0): ReadonlyArray<Exclude<ReturnType<typeof coreOf>, Union>> => {
  const node = coreOf(of)
  if (depth > MAX_DEPTH) return []
  if (node.kind === "union") return node.members.flatMap((member) => leavesOf(member, depth + 1))
  const inside = node.kind === "converted" && isWrapper(node) ? node.inner : elementOf(node)
  return inside ? leavesOf(inside, depth + 1) : [node]
}

const domains: Readonly<Record<OrderedKind, string>> = {
  String: "text",
  Number: "number",
  BigInt: "number",
  BigDecimal: "number",
  Date: "instant",
  DateTimeUtc: "instant",
  Duration: "duration"
}

const domainOf = ({ ast }: ReturnType<typeof coreOf>): string | undefined => {
  const kind = kindOfSchema(ast)
  return kind && domains[kind]
}

const isForm = (node: Node, kind: FormKind): boolean => node.kind === "scalar" && node.form.kind === kind

/** Whether one text can be stored as a string here and as an ObjectId there. A sort then compares both as strings. */
export const mixesIdsAndText = (nodes: ReadonlyArray<Node>): boolean => {
  const leaves = nodes.flatMap((node) => leavesOf(node))
  return leaves.some((leaf) => isForm(leaf, "objectId")) && leaves.some((leaf) => isForm(leaf, "string"))
}

/** Whether stored values of two leaves would mingle, or stay apart, where their program values do not. */
const clash = (left: ReturnType<typeof coreOf>, right: ReturnType<typeof coreOf>): boolean => {
  const [ours, theirs] = [storedCoreOf(left), storedCoreOf(right)]
  if (ours.kind !== "scalar" || theirs.kind !== "scalar" || mixesIdsAndText([left, right])) return false
  if (domainOf(left) === domainOf(right) && domainOf(left) !== undefined)
    return storedScale(left) !== storedScale(right)
  return (
    domainOf(left) !== domainOf(right) &&
    sortBracket(ours.form.types[0] as string) === sortBracket(theirs.form.types[0] as string)
  )
}

/** Why a sort on a path would be wrong, if it would. `nodes` are what the path leads to in each variant. */
export const whyUnsortable = (nodes: ReadonlyArray<Node>, text: TextOrder = byCodePoint): Refusal | undefined => {
  if (nodes.some((node) => node.kind === "fallback" && node.omit !== "never" && !sortsFirst(node, text)))
    return refuse(
      "The server sorts a field that is left out before all others, and its value is not the least. Store it with Bson.orElse, or give it a check that makes it the least"
    )
  const unordered = nodes.map((node) => whyUnordered(node, text)).find((found) => found !== undefined)
  const leaves = unordered ? [] : [...new Set(nodes.flatMap((node) => leavesOf(node)))]
  return leaves.some((leaf, at) => leaves.slice(0, at).some((other) => clash(leaf, other)))
    ? refuse(
        "The members of the union store it in different forms, so the server's order would be wrong. Sort one variant at a time, or store them alike"
      )
    : unordered
}

/** Whether different stored values can read as one, so that the server would not go on to the next key of a sort. */
export const hidesTies = (node: Node): boolean =>
  leavesOf(node).some((leaf) => leaf.kind === "converted" && (monotonyOf(leaf) === "weak" || hidesTies(leaf.inner)))
