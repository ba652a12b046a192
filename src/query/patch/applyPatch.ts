import { BigDecimal } from "effect"
import { complete } from "../../model/complete.ts"
import { gather, Refusal, refuse } from "../../model/refusal.ts"
import { issuePath, type Step } from "../../model/routes.ts"
import { type Run, unchecked } from "../../model/run.ts"
import { type Doc, fingerprint, isRecordLike, own, put } from "../../model/values.ts"
import { variantOf, writeElement, writeMember } from "../../model/write.ts"
import { matches } from "../filter/matches.ts"
import { compareValues } from "../filter/order.ts"
import type { Action, Edit } from "./patch.ts"

export const calculate = (operator: "inc" | "mul", left: unknown, right: unknown): unknown => {
  if (BigDecimal.isBigDecimal(left) && BigDecimal.isBigDecimal(right)) {
    return operator === "inc" ? BigDecimal.sum(left, right) : BigDecimal.multiply(left, right)
  }
  if (typeof left !== typeof right || (typeof left !== "number" && typeof left !== "bigint"))
    return refuse("The field does not hold a number of this type")
  // Both are numbers or both are bigints.
  return operator === "inc" ? (left as number) + (right as number) : (left as number) * (right as number)
}

const zeroLike = (operand: unknown): unknown =>
  typeof operand === "number" ? 0 : typeof operand === "bigint" ? 0n : BigDecimal.fromBigInt(0n)

const act = (action: Action, current: unknown, run: Run): unknown => {
  switch (action.operator) {
    case "set":
      return action.value
    case "inc":
    case "mul":
      return calculate(action.operator, current === undefined ? zeroLike(action.value) : current, action.value)
    case "min":
    case "max": {
      if (current === undefined || current === null) return action.value
      const order = compareValues(action.value, current)
      if (Number.isNaN(order)) return refuse("The field does not hold a value of this type")
      return (action.operator === "min" ? order < 0 : order > 0) ? action.value : current
    }
    default: {
      if (action.operator === "pull" && (current === undefined || current === null)) return current
      const elements = current ?? []
      if (!Array.isArray(elements)) return refuse("The field does not hold an array")
      const storedOf = (element: unknown): unknown => writeElement(action.element, element, run, 0)
      if (action.operator === "pull") return elements.filter((element) => !matches(action.predicate, storedOf(element)))
      const { node } = action.route
      if (action.operator === "push" && !(node.kind === "list" && node.unordered))
        return [...elements, ...action.values]
      const known = new Set(elements.map((element) => fingerprint(storedOf(element))))
      return [
        ...elements,
        ...action.values.filter((_, at) => known.size < known.add(fingerprint(action.stored[at])).size)
      ]
    }
  }
}

const elsewhere = refuse("The stored value is of another variant, which has no such field")

const isMember = ({ node, variant, member }: Step, value: unknown, run: Run): boolean =>
  node.kind === "union" &&
  (node.variants ? variantOf(node.variants, value) === variant : writeMember(node, value, run, 0).member === member)

/** The value with the end of the action's route changed. */
const alter = (action: Action, at: number, value: unknown, run: Run): unknown => {
  const step = action.route.steps[at]
  if (step === undefined) return act(action, value, run)
  const { node, key } = step
  const inside = (child: unknown): unknown => alter(action, at + 1, child, run)
  if (node.kind === "union") return isMember(step, value, run) ? inside(value) : elsewhere
  if (node.kind === "converted") {
    const inner = node.encode(value, run)
    const changed = inner instanceof Refusal ? inner : inside(inner)
    return changed instanceof Refusal ? changed : node.decode(complete(node.inner, changed, run, false), run)
  }
  if (node.kind === "maybe" || node.kind === "fallback") return inside(value)
  if (node.kind === "list" || Array.isArray(value)) {
    if (!Array.isArray(value) || !(Number(key) < value.length)) return refuse("The array has no such position")
    const element = inside(value[Number(key)])
    return element instanceof Refusal ? element : value.with(Number(key), element)
  }
  const blank = value === undefined || value === null
  if (!blank && !isRecordLike(value)) return refuse("The stored value is not a document, so it has no such path")
  const child = inside(blank ? undefined : own(value as Doc, String(key)))
  if (child instanceof Refusal) return child
  if (blank && child === undefined) return value
  const fields: Doc = { ...(value as Doc) }
  if (child === undefined) delete fields[String(key)]
  else put(fields, String(key), child)
  return fields
}

/** The program value after a patch. The result still has to be checked. */
export const applyPatch = (edits: ReadonlyArray<Edit>, before: unknown, checked: Run): unknown => {
  const run = unchecked(checked)
  let value = before
  let refusal: Refusal | undefined
  for (const { path, actions } of edits) {
    const next = actions.reduce<unknown>(
      (found, action) => (found === elsewhere ? alter(action, 0, value, run) : found),
      elsewhere
    )
    if (next instanceof Refusal) refusal = gather(refusal, next, ...issuePath(path))
    else value = next
  }
  return refusal ?? value
}

/** Whether the patch names a position in an array. */
export const isPositional = (edits: ReadonlyArray<Edit>): boolean =>
  edits.some(({ actions }) => actions.some(({ route }) => route.steps.some(({ key }) => typeof key === "number")))
