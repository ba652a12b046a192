// How the stored forms of two plans relate.

import { sameForm } from "../../model/bson/forms.ts"
import { sortBracket } from "../../model/bson/values.ts"
import { builtInName } from "../../model/codec/checks.ts"
import { children, elementOf, isWrapper, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { kindOfSchema } from "../order/samples.ts"
import { storedScale } from "../order/transformations.ts"
import { unitOf } from "./amounts.ts"
import { valueNodes } from "./fieldValues.ts"

/** Whether each node reads a stored value of the other as the other does, checks aside. */
export const storedAlike = (left: Node, right: Node, depth = 0): boolean => {
  if (left === right) return true
  if (left.kind !== right.kind || depth > 20) return false
  if (left.kind === "scalar") return right.kind === "scalar" && sameForm(left.form, right.form)
  if (left.kind === "converted" && right.kind === "converted") {
    const [ours = [], theirs = []] = [left.transformations, right.transformations]
    const convertAlike = ours.length === theirs.length && ours.every((each, at) => each === theirs[at])
    const isOneType = left.ast === right.ast || (builtInName(left.ast) ?? left) === builtInName(right.ast)
    if (convertAlike && (ours.length > 0 || isOneType) && storedAlike(left.inner, right.inner, depth + 1)) return true
    if (builtInName(left.ast) !== builtInName(right.ast) || kindOfSchema(left.ast) !== kindOfSchema(right.ast))
      return false
    if (!isWrapper(left) || !isWrapper(right))
      return storedScale(left) === storedScale(right) && storedScale(left) !== "declared"
  }
  if (left.kind === "document" && right.kind === "document") {
    const names = ({ fields }: typeof left): string => JSON.stringify(fields.map(({ name, stored }) => [name, stored]))
    const classOf = ({ instance }: typeof left): unknown => instance && Object.getPrototypeOf(instance.make({}))
    if (names(left) !== names(right) || classOf(left) !== classOf(right)) return false
  }
  // Two defaults may differ.
  if (left.kind === "fallback") return right.kind === "fallback" && left.value === right.value
  const [ours, theirs] = [children(left), children(right)]
  return ours.length === theirs.length && ours.every((child, at) => storedAlike(child, theirs[at] as Node, depth + 1))
}

const bracketsOf = (node: Node): ReadonlyArray<string> | undefined => {
  const stored = storedCoreOf(node)
  if (stored.kind === "union") {
    const all = stored.members.map(bracketsOf)
    return all.every((each) => each !== undefined) ? all.flat() : undefined
  }
  return stored.kind === "untyped"
    ? undefined
    : stored.kind === "scalar"
      ? stored.form.types.map(sortBracket)
      : [stored.kind]
}

/** Whether a read would take no stored value of one node for a different value of the other. */
export const coexist = (left: Node, right: Node): boolean => {
  if (storedAlike(left, right)) return true
  const [ours, theirs] = [bracketsOf(left), bracketsOf(right)]
  if (ours && theirs && !ours.some((bracket) => theirs.includes(bracket))) return true
  const [unit, other] = [unitOf(left), unitOf(right)]
  if (unit !== undefined) return typeof unit === typeof other && String(unit) === String(other)
  const [element, otherElement] = [elementOf(left), elementOf(right)]
  if (element === undefined || otherElement === undefined) return false
  const fills = element.kind === "fallback" || otherElement.kind === "fallback"
  const others = valueNodes(otherElement)
  return (
    others.length === 0 ||
    (!fills && valueNodes(element).every((each) => others.every((otherwise) => coexist(each, otherwise))))
  )
}
