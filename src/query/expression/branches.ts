// Gives values that can stand in one place, such as the branches of `cond`, one plan by which all of them read right.

import { coreOf, elementOf, type Node } from "../../model/plan/nodes.ts"
import { allAccepted, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { kindOfSchema } from "../order/samples.ts"
import { listOf, nullable } from "../pipeline/rowPlans.ts"
import { asKind, commonKind, unitOf } from "./amounts.ts"
import { type Compiled, hasValue, isMissing, textNode, using, when } from "./compiled.ts"
import { holdsOption, storedName, valueNodes } from "./fieldValues.ts"
import { anyOfOrMissing, instantKind, isInstant, isText, millisOf } from "./operands.ts"
import { coexist } from "./storedForms.ts"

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
  values.every(
    ({ node, isNormal }) =>
      isNormal === values[0]?.isNormal &&
      new Set(valueNodes(node)).size === new Set(values.flatMap((value) => valueNodes(value.node))).size
  )

const typeOf = (node: Node): string | undefined => kindOfSchema(coreOf(node).ast)

const isAmount = (node: Node): boolean => ["Number", "BigInt", "BigDecimal"].includes(typeOf(node) ?? "")

const inOneKind = (values: ReadonlyArray<Compiled>): ReadonlyArray<Compiled> | Refusal => {
  const numbers = new Set(values.filter((value) => holdsOnly(value, (node) => unitOf(node) !== undefined)))
  // Numbers of two types must become one, and so the server must be able to calculate with each.
  const amounts = values.filter((value) => holdsOnly(value, isAmount))
  const types = new Set(amounts.flatMap(({ node }) => valueNodes(node).map(typeOf)))
  const common = types.size > 1 && !areSame(amounts) ? commonKind(amounts) : undefined
  if (isRefusal(common)) return common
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

const textsNode = listOf(nullable(textNode))

/** A plan that normalises text, as `Schema.Trim` does, or drops elements, would do so to another branch too. */
const withoutEffects = (node: Node, isAlone: boolean): Node => {
  if (isText(node)) return textNode
  const element = elementOf(node)
  if (isAlone || node.kind !== "list" || element === undefined) return node
  const isPlain = element.kind !== "fallback" && !holdsOption(element) && valueNodes(element).every(isText)
  return isPlain ? textsNode : node.lenient ? { ...node, lenient: false } : node
}

/** The values, each converted as far as it must be, and the plan of a place that can hold any of them. */
export const unified = (
  given: ReadonlyArray<Compiled>
): { readonly values: ReadonlyArray<Compiled>; readonly node: Node } | Refusal => {
  const values = inOneKind(given)
  if (isRefusal(values)) return values
  const isAlone = new Set(values.flatMap(({ node }) => valueNodes(node))).size === 1
  const nodes: Array<Node> = []
  for (const value of values) {
    const added = valueNodes(value.node)
      .map((node) => withoutEffects(node, isAlone))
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
