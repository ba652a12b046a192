// When an expression may be refused.
import { elementOf, has, leafOf, type Slot, slotsIn } from "../../cases.ts"
import {
  comparisons,
  type Expression,
  elementsOf,
  isConverted,
  isDateTime,
  kindOf,
  kindOfSlot,
  nodesIn,
  slotsOf
} from "../../expressions.ts"
import { allowed } from "../values.ts"

type Excuses = Generator<string>

const formsOf = (slots: ReadonlyArray<Slot>) => new Set(slots.map((slot) => leafOf(slot)?.name ?? slot.shape))
const isLiteral = ({ op }: Expression) => op === "constant" || op === "list"

const hasSpellings = (slot: Slot) =>
  /^(base64|uriComponent|url|numberFromString|decimalText|jsonText|rounded)$/.test(leafOf(slot)?.name ?? "")

const canHold = (slot: Slot, value: unknown) =>
  /uuid$/i.test(leafOf(slot)!.name) ? leafOf(slot)!.values.includes(value) : allowed(slot, value)

/** A constant in place of a test makes a filter empty in effect. */
export const hasConstantTest = (expression: Expression): boolean =>
  nodesIn(expression).some(({ op, operands }) =>
    (op === "cond"
      ? operands.slice(0, 1)
      : op === "filter"
        ? operands.slice(1)
        : op === "and" || op === "or"
          ? operands
          : []
    ).some(isLiteral)
  )

function* ofComparison(sides: ReadonlyArray<Expression>, isOrder: boolean): Excuses {
  if (sides.some(({ value }) => value === null)) return
  const slots = sides
    .filter((side) => !isLiteral(side))
    .flatMap((side) => (kindOf(side) === "list" ? elementsOf(side) : slotsOf(side)))
  if (!slots.some(isConverted)) return
  if (formsOf(slots).size > 1 || slots.some((slot) => has(slot, "overlapping")))
    yield "expression: a comparison across stored forms"
  if (slots.some(hasSpellings)) yield "expression: a comparison of values that have several stored spellings"
  const given = sides.flatMap((side) => (side.op === "constant" ? [side] : isLiteral(side) ? side.operands : []))
  if (given.some((each) => each.slots!.some(isDateTime) || !slots.some((slot) => canHold(slot, each.value))))
    yield "expression: a constant that the stored form cannot hold"
  if (slots.some((slot) => has(slot, "nonce"))) yield "a value that is stored differently each time"
  if (isOrder && slots.some((slot) => has(slot, "unordered"))) yield "order of an unordered form"
}

function* ofNode(node: Expression): Excuses {
  const { op, operands } = node
  const [first] = operands as [Expression]
  const isNotFinite = ({ value }: Expression) => typeof value === "number" && !Number.isFinite(value)
  const isExact = (slot: Slot) => ["bigint", "decimal"].includes(kindOfSlot(slot))
  if (
    /^(add|subtract|multiply|divide|mod|cond|ifNull)$/.test(op) &&
    operands.some(isNotFinite) &&
    operands.flatMap(slotsOf).some(isExact)
  )
    yield "expression: a constant that is not finite, beside an exact number"
  if (op === "field") {
    const forms = formsOf(node.slots!)
    if (forms.size > 1 && node.slots!.some((slot) => isConverted(slot) || has(slot, "scaled")))
      yield "expression: a field that the variants store in different forms"
    if (node.slots!.some(({ presence }) => presence === "inline")) yield "expression: an inline record as a whole"
  } else if (op === "includes" || comparisons.includes(op as never)) {
    yield* ofComparison(operands, /^[gl]t/.test(op))
  } else if (op === "minOf" || op === "maxOf") {
    yield* ofComparison([first], true)
  } else if (op === "cond" || op === "ifNull") {
    const branches = operands.slice(-2).flatMap(slotsOf)
    const isSimple = (slot: Slot) => !isConverted(slot) && kindOfSlot(slot) !== "other"
    const elements = branches.flatMap((slot) => elementOf(slot) ?? [])
    const isOwnType = ({ shape }: Slot) => shape.kind === "set" || (shape.kind === "array" && shape.chunk)
    const differ = new Set(elements.map(kindOfSlot)).size > 1 || elements.some((x) => has(x, "scaled") || isDateTime(x))
    if ((formsOf(elements).size > 1 && differ) || (formsOf(branches).size > 1 && branches.some(isOwnType)))
      yield "expression: branches that a read could not tell apart"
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
