// When the library may answer `Validation` in place of a result. Whatever has no excuse here is ordinary, and must work.
import {
  type Check,
  type Condition,
  conditionsIn,
  type Edit,
  elementOf,
  expressionsIn,
  has,
  isPosition,
  leafOf,
  type Slot,
  slotsAt,
  slotsIn,
  targetOf
} from "../cases.ts"
import { readsNoField } from "../expressions.ts"
import { hasConstantTest, ofExpression } from "./expressions/refusals.ts"
import { allowed, entriesOf, mapChildren, normalised } from "./values.ts"

type Excuses = Generator<string>

const ranges = ["gt", "gte", "lt", "lte", "between"]
const equalities = ["is", "eq", "ne", "in", "notIn", "hasElement", "containsAll"]
const texts = ["startsWith", "endsWith", "contains", "regex"]
const single = (slot: Slot) => elementOf(slot) ?? slot

const someWithin = (slot: Slot, value: any, test: (slot: Slot, value: any) => boolean): boolean => {
  if (value == null) return false
  let found = test(slot, value)
  mapChildren(slot, value, (inner, part) => {
    found ||= someWithin(inner, part, test)
  })
  return found
}

const differInForm = (slots: ReadonlyArray<Slot>) => new Set(slots.map((slot) => leafOf(single(slot)))).size > 1

function* ofOrder(slots: ReadonlyArray<Slot>): Excuses {
  if (slots.some((slot) => has(single(slot), "unordered"))) yield "order of an unordered form"
  if (slots.some((slot) => has(single(slot), "overlapping")) || differInForm(slots)) yield "order across stored forms"
}

const isWrittenOneWay = (slot: Slot) =>
  !/^(undefined|numberFromString|numberOrItsText|decimalText|jsonText|base64|uriComponent|url)$/.test(
    String(leafOf(slot)?.name)
  )

function* ofOperands(
  op: Condition["op"] | Edit["op"],
  slots: ReadonlyArray<Slot>,
  operands: ReadonlyArray<unknown>
): Excuses {
  const some = (test: (slot: Slot, value: any) => boolean) =>
    slots.some((slot) => operands.some((x) => someWithin(targetOf(op, slot, x), x, test)))
  if (some((slot) => has(slot, "nonce"))) yield "a value that is stored differently each time"
  const isRecord = ({ shape }: Slot) => shape.kind === "record" || shape.kind === "map"
  if (some(({ presence }) => presence === "inline")) yield "equality with a subdocument that has an inline record"
  if (some((slot, value) => isRecord(slot) && entriesOf(value).length > 1))
    yield "equality with a record of several entries"
  if (some((slot, value) => isRecord(slot) && entriesOf(value).length > 0 && !isWrittenOneWay((slot.shape as any).of)))
    yield "equality with a record whose entry has several stored forms"
  if (some((slot, value) => has(slot, "scaled") && !allowed(slot, value))) yield "more places than the form holds"
}

/** A condition on such a value is a choice between several stored forms or spellings. */
const hasAlternatives = (slot: Slot) =>
  !isWrittenOneWay(slot) || /^(json|unknown|rounded|bigDecimal|number|finite|double)/.test(leafOf(slot)!.name)

/** `$elemMatch` takes no alternatives or negations on the element itself, and no second `$elemMatch` there. */
function* ofElementTest(test: Condition, element: Slot): Excuses {
  const { op, operands = [] } = test
  const isGroup = ["or", "not", "and"].includes(op)
  const inner = elementOf(element)
  const isSimple = leafOf(element)
    ? !isGroup &&
      !has(element, "overlapping") &&
      !operands.includes(null) &&
      !(/^(ne|notIn)$/.test(op) && /^(json|unknown|rounded)$/.test(leafOf(element)!.name))
    : element.presence === "required" && !(inner && (isGroup || op === "containsAll" || hasAlternatives(inner)))
  if (!isSimple) yield "beyond $elemMatch"
}

function* ofCondition(filter: Condition, root: Slot): Excuses {
  for (const { op, slots, operands = [], parts = [] } of conditionsIn(filter, [root])) {
    if (ranges.includes(op)) yield* ofOrder(slots)
    if (ranges.includes(op) && new Set(operands.map((bound) => typeof bound)).size > 1) yield "bounds of two types"
    if (
      ranges.includes(op) &&
      slots.some((x) => leafOf(single(x))?.name === "prefixed" && operands.some((bound) => !allowed(single(x), bound)))
    )
      yield "a text bound that the field cannot hold"
    if (ranges.includes(op) || equalities.includes(op)) yield* ofOperands(op, slots, operands)
    if (texts.includes(op) && slots.some((x) => leafOf(single(x))?.text !== "written" || has(single(x), "overlapping")))
      yield "text that is not stored as written"
    if (op === "elemMatch") yield* ofElementTest(parts[0]!, elementOf(slots[0]!)!)
  }
}

/** Whether some part of the filter holds for everything or for nothing, whatever is stored. */
export const hasEmptyPart = (filter: Condition, root: Slot): boolean =>
  conditionsIn(filter, [root]).some(({ op, operands = [] }) => isEmpty(op, operands)) ||
  expressionsIn(filter).some((each) => readsNoField(each) || hasConstantTest(each))

const isEmpty = (op: string, operands: ReadonlyArray<any>) =>
  ((op === "in" || op === "notIn") && operands.length === 0) ||
  (texts.includes(op) && (operands[0] === "" || operands[0].source === "(?:)"))

/** Whether the filter is nothing but a condition that every value passes, which a write of many must refuse. */
export const isEmptyInEffect = ({ op, parts, operands = [], expression }: Condition): boolean =>
  expression
    ? readsNoField(expression)
    : op === "at"
      ? isEmptyInEffect(parts![0]!)
      : op !== "in" && isEmpty(op, operands)

/** Whether an equality has an operand that its field would round. An upsert looks for it as `create` would store it. */
export const hasRoundedOperand = (filter: Condition, root: Slot): boolean =>
  conditionsIn(filter, [root]).some(
    ({ op, slots, operands = [] }) =>
      equalities.includes(op) &&
      slots.some((slot) =>
        operands.some((operand) =>
          someWithin(targetOf(op, slot, operand), operand, (at, x) => has(at, "lossy") && !allowed(at, x))
        )
      )
  )

function* ofWideFilter(filter: Condition, root: Slot): Excuses {
  // An operand that the field cannot hold equals nothing, and a field with a default always exists.
  const isConstant =
    hasRoundedOperand(filter, root) ||
    conditionsIn(filter, [root]).some(
      ({ op, slots }) => op === "exists" && slots.some((slot) => slot.fallback !== undefined)
    )
  if (isConstant || hasEmptyPart(filter, root)) yield "empty in effect"
}

function* ofEdit({ op, path, operands = [], parts = [], edits = [], options }: Edit, root: Slot): Excuses {
  const slots = path === "" ? [root] : slotsAt(root, path)
  for (const edit of edits) yield* ofEdit(edit, single(slots[0]!))
  for (const [key] of options?.sort ?? [])
    if (
      (key === "" ? slots.map(single) : slotsAt(single(slots[0]!), key)).some(
        (slot) => has(slot, "untyped") || /Or|^bytes|^vector|^url/.test(leafOf(slot)!.name)
      )
    )
      yield "a sort of elements by bytes, vectors or URLs, or by values of several types"
  if (edits.some((edit) => edit.path === "id")) yield "the id of an element"
  if (slots.some(({ role }) => role === "immutable")) yield "an immutable field"
  if (slots.some(({ role }) => role === "computed")) yield "a computed field"
  const adds = op === "push" || op === "pushAll" || op === "addToSet"
  const targets = adds ? slots.map(single) : slots
  if (targets.some((slot) => operands.some((operand) => !allowed(slot, normalised(slot, operand))))) {
    // A step need not pass the checks of the field, only fit its form.
    if ((op !== "inc" && op !== "mul") || slots.some((slot) => leafOf(slot)?.name !== "bounded"))
      yield "an operand that the field does not allow"
  }
  if (
    slots.some(
      (slot) =>
        slotsIn(slot).some(({ shape }) => shape.kind === "variants") &&
        slotsIn(slot).some(({ presence }) => presence === "inline")
    )
  )
    yield "a variant whose inline record would gather the old one's undeclared fields"
  if (op === "min" || op === "max") yield* ofOrder(slots)
  if (op === "addToSet") yield* ofOperands(op, slots, operands)
  if (op === "push" && slots[0]!.shape.kind === "set") yield "push on a set"
  if (isPosition(path.split(".").at(-1)!) && slotsIn(slots[0]!).some(({ role }) => role === "id"))
    yield "the id of an element"
  for (const part of parts.filter(({ op }) => op !== "all")) {
    const element = single(slots[0]!)
    yield* ofCondition(part, element)
    yield* ofElementTest(part, element)
    yield* ofWideFilter(part, element)
  }
}

const isLeast = ({ fallback }: Slot) => fallback === null || fallback === false || fallback === ""

function* ofCheck(check: Check, root: Slot): Excuses {
  const { op, filter, sort = [], edits = [] } = check
  if (filter) yield* ofCondition(filter, root)
  if (filter && ["deleteMany", "updateMany", "upsert"].includes(op)) yield* ofWideFilter(filter, root)
  for (const [at, [path]] of sort.entries()) {
    const isLast = sort.slice(at + 1).every(([next]) => next === "id")
    if (!isLast && slotsAt(root, path).some((slot) => leafOf(single(slot))?.name === "rounded"))
      yield "a further key after a rounded field"
    const keys = path.split(".")
    const along = keys.flatMap((_, at) => slotsAt(root, keys.slice(0, at + 1).join(".")))
    yield* ofOrder(slotsAt(root, path))
    if (along.some((slot) => slot.presence === "omitted" && !isLeast(slot))) yield "sort on an omitted field"
    if (op === "cursor" && keys.some(isPosition)) yield "cursor by an array"
  }
  for (const edit of edits) yield* ofEdit(edit, root)
  for (const expression of expressionsIn(check)) yield* ofExpression(expression)
}

export const excuseFor = (check: Check, root: Slot): string | undefined => ofCheck(check, root).next().value
