// Gives values that can stand in one place, such as the branches of `cond`, one plan by which all of them read right.

import { sortBracket } from "../../model/bson/values.ts"
import { elementOf, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { allAccepted, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { asKind, commonKind, unitOf } from "./amounts.ts"
import { storedAlike } from "./comparable.ts"
import { type Compiled, hasValue, isMissing, textNode, using, when } from "./compiled.ts"
import { storedName, valueNodes } from "./fieldValues.ts"
import { anyOfOrMissing, instantKind, isInstant, isText, millisOf } from "./operands.ts"

const holdsOnly = ({ node }: Compiled, test: (node: Node) => boolean): boolean =>
  valueNodes(node).length > 0 && valueNodes(node).every(test)

/** A conversion that leaves an absent value absent. */
const keepingGaps = (value: Compiled, convert: (value: Compiled) => Compiled | Refusal): Compiled | Refusal => {
  const converted = convert(value)
  if (isRefusal(converted) || value.given || value.isNormal) return converted
  return {
    node: converted.node,
    expression: using({ branch: value.expression }, ({ branch }) =>
      when(hasValue(branch), (convert({ ...value, expression: branch }) as Compiled).expression, branch)
    ),
    memory: (input) => (value.memory(input) === undefined ? undefined : converted.memory(input))
  }
}

const areSame = (values: ReadonlyArray<Compiled>): boolean =>
  new Set(values.flatMap(({ node }) => valueNodes(node))).size <= 1 &&
  values.every(({ isNormal }) => isNormal === values[0]?.isNormal)

const inOneKind = (values: ReadonlyArray<Compiled>): ReadonlyArray<Compiled> | Refusal => {
  const numbers = new Set(values.filter((value) => holdsOnly(value, (node) => unitOf(node) !== undefined)))
  const instants = new Set(values.filter((value) => holdsOnly(value, isInstant)))
  const kind = areSame([...numbers]) ? undefined : commonKind([...numbers])
  if (isRefusal(kind)) return kind
  const [first] = instants
  const instant = first && !areSame([...instants]) ? instantKind(first) : undefined
  return allAccepted(
    values.map((value) => {
      if (kind && numbers.has(value)) return keepingGaps(value, (number) => asKind(kind, number))
      if (!instant || !instants.has(value)) return value
      const convert = (found: unknown): unknown => (isMissing(found) ? found : instant.make(millisOf(found)))
      return { ...value, node: instant.node, memory: (input) => convert(value.memory(input)) }
    })
  )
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
const coexist = (left: Node, right: Node): boolean => {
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

/** The values, each converted as far as it must be, and the plan of a place that can hold any of them. */
export const unified = (
  given: ReadonlyArray<Compiled>
): { readonly values: ReadonlyArray<Compiled>; readonly node: Node } | Refusal => {
  const values = inOneKind(given)
  if (isRefusal(values)) return values
  const nodes: Array<Node> = []
  for (const value of values) {
    // A plan that normalises text, as `Schema.Trim` does, would change the text of another branch.
    const added = valueNodes(value.node)
      .map((node) => (isText(node) ? textNode : node))
      .filter((node) => !nodes.includes(node))
    const clash = added.find((node) => nodes.some((other) => !coexist(other, node)))
    if (clash)
      return refuse(
        `The branches are of different types but both stored as ${storedName(clash)}, so a read could not tell them apart`
      )
    nodes.push(...added)
  }
  return { values, node: anyOfOrMissing(nodes) }
}
