// When an expression may be refused.
import { has, leafOf, type Slot, slotsIn } from "../../cases.ts"
import {
  comparisons,
  type Expression,
  elementsOf,
  isConverted,
  kindOf,
  kindOfSlot,
  nodesIn,
  slotsOf
} from "../../expressions.ts"

type Excuses = Generator<string>

const formsOf = (slots: ReadonlyArray<Slot>) => new Set(slots.map((slot) => leafOf(slot)?.name ?? slot.shape))
const isLiteral = ({ op }: Expression) => op === "constant" || op === "list"

function* ofComparison(sides: ReadonlyArray<Expression>, isOrder: boolean): Excuses {
  if (sides.some(({ value }) => value === null)) return
  const slots = sides
    .filter((side) => !isLiteral(side))
    .flatMap((side) => (kindOf(side) === "list" ? elementsOf(side) : slotsOf(side)))
  if (!slots.some(isConverted)) return
  if (formsOf(slots).size > 1 || slots.some((slot) => has(slot, "overlapping")))
    yield "expression: a comparison across stored forms"
  if (slots.some((slot) => has(slot, "nonce"))) yield "a value that is stored differently each time"
  if (isOrder && slots.some((slot) => has(slot, "unordered"))) yield "order of an unordered form"
}

function* ofNode(node: Expression): Excuses {
  const { op, operands } = node
  const [first] = operands as [Expression]
  if (op === "field") {
    if (node.slots!.some(({ presence }) => presence === "inline")) yield "expression: an inline record as a whole"
  } else if (op === "includes" || comparisons.includes(op as never)) {
    yield* ofComparison(operands, /^[gl]t/.test(op))
  } else if (op === "minOf" || op === "maxOf") {
    yield* ofComparison([first], true)
  } else if (op === "cond" || op === "ifNull") {
    const branches = operands.slice(-2).flatMap(slotsOf)
    const isSimple = (slot: Slot) => !isConverted(slot) && kindOfSlot(slot) !== "other"
    if (formsOf(branches).size > 1 && !branches.flatMap(slotsIn).every(isSimple))
      yield "expression: branches that a read could not tell apart"
  } else if (!["map", "filter", "object", "list", "size"].includes(op)) {
    const used = op === "sumOf" ? elementsOf(first) : operands.flatMap(slotsOf)
    if (used.some(isConverted)) yield "expression: computing with another stored form"
  }
}

export function* ofExpression(expression: Expression): Excuses {
  for (const node of nodesIn(expression)) yield* ofNode(node)
}
