// Whether two fields can share a stored key: a value must read the same, whichever of the two it came from.

import { Equal } from "effect"
import { type Form, type FormKind, sameForm } from "../../../model/bson/forms.ts"
import { builtInName } from "../../../model/codec/checks.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import { type Converted, children, coreOf, type Document, type Node, storedCoreOf } from "../../../model/plan/nodes.ts"
import { storedScale } from "../../order/transformations.ts"

/** Forms that hold the same type of program value. */
const FAMILIES: ReadonlyArray<ReadonlyArray<FormKind>> = [
  ["number", "double", "int32", "int64"],
  ["string", "objectId", "uuid"],
  ["decimal", "scaled", "decimalText"]
]

const formsAgree = (left: Form, right: Form): boolean => {
  const shared = FAMILIES.findIndex((kinds) => kinds.includes(left.kind) && kinds.includes(right.kind))
  if (sameForm(left, right) || shared === 0) return true
  // Values of different types, stored as different types, are told apart as they are.
  return shared === -1 && !left.types.some((type) => right.types.includes(type))
}

const sameTransformation = (left: Converted, right: Converted): boolean =>
  (left.ast === right.ast ||
    (left.ast.encoding !== undefined && left.ast.encoding === right.ast.encoding) ||
    (builtInName(left.ast) !== undefined && builtInName(left.ast) === builtInName(right.ast))) &&
  storedScale(left) === storedScale(right)

const sameKeys = (left: Document, right: Document): boolean =>
  left.instance?.ast === right.instance?.ast &&
  left.inline?.name === right.inline?.name &&
  left.fields.length === right.fields.length &&
  left.fields.every(({ name, stored }) => right.byName.get(name)?.stored === stored) &&
  left.rest.length === right.rest.length

const astOf = (node: Node): unknown => coreOf(node).ast

export const readsAlike = (left: Node, right: Node, run: Runner): boolean => {
  const alike = (ours: Node, theirs: Node | undefined): boolean => theirs !== undefined && readsAlike(ours, theirs, run)
  const pairwise = (ours: ReadonlyArray<Node>, theirs: ReadonlyArray<Node>): boolean =>
    ours.length === theirs.length && ours.every((node, at) => alike(node, theirs[at]))
  if (left === right) return true
  // A recursive schema has no end to compare up to.
  if (left.kind === "lazy" || right.kind === "lazy") return astOf(left) === astOf(right)
  if (left.kind === "maybe") return alike(left.inner, right)
  if (right.kind === "maybe") return alike(left, right.inner)
  if (left.kind === "fallback" || right.kind === "fallback")
    return (
      left.kind === "fallback" &&
      right.kind === "fallback" &&
      left.onNull === right.onNull &&
      Equal.equals(left.value(run), right.value(run)) &&
      alike(left.inner, right.inner)
    )
  if (left.kind === "union" && right.kind === "union" && pairwise(left.members, right.members)) return true
  if (left.kind === "union") return left.members.every((member) => alike(member, right))
  if (right.kind === "union") return right.members.every((member) => alike(left, member))
  if (left.kind === "scalar" && right.kind === "scalar") return formsAgree(left.form, right.form)
  if (left.kind === "converted" || right.kind === "converted")
    return (
      left.kind === "converted" &&
      right.kind === "converted" &&
      sameTransformation(left, right) &&
      alike(left.inner, right.inner)
    )
  if (left.kind === "document" && right.kind === "document")
    return (
      sameKeys(left, right) &&
      left.fields.every(({ name, node }) => alike(node, right.byName.get(name)?.node)) &&
      left.rest.every(({ node }, at) => alike(node, right.rest[at]?.node))
    )
  if (left.kind === right.kind) return pairwise(children(left), children(right))
  return ![left, right].some((node) => storedCoreOf(node).kind === "untyped")
}
