// The window stage: fields that each row gets from the rows around it.

import type { Doc } from "../../model/bson/values.ts"
import { isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { numberNode, subjectOf } from "../expression/expressions.ts"
import { isTerm, TermKey } from "../expression/terms.ts"
import { type AccumulatorScope, accumulate, orNoRow } from "./accumulators.ts"
import { keyOf } from "./grouping.ts"
import { setFields } from "./reshaping.ts"
import {
  allParts,
  type CompiledStages,
  type Computed,
  eachField,
  neverAbsent,
  type Scratch,
  scratchFor,
  setting,
  stageOptions
} from "./rowPlans.ts"
import { boxed, type Order, orderOf, type SortingScope } from "./sorting.ts"

/** The first and the last row of a frame, counted from the current one. An end of the partition is infinite. */
type Frame = readonly [from: number, to: number]

const isOffset = (value: unknown): value is number => Number.isInteger(value) && Math.abs(value as number) < 2 ** 31

const frameOf = (given: unknown, sorted: boolean): Frame | Refusal => {
  if (given === undefined) return [-Infinity, sorted ? 0 : Infinity]
  if (!sorted) return refuse("A frame counts rows in an order. Give the window a sort")
  return whenAccepted(stageOptions("a frame", given, ["from", "to"]), ({ from = "first", to = 0 }) => {
    const expected = (end: string): Refusal =>
      refuse(`Expected "${end}", or a whole number of rows from the current one`)
    const ends = allParts({
      from: from === "first" ? -Infinity : isOffset(from) ? from : expected("first"),
      to: to === "last" ? Infinity : isOffset(to) ? to : expected("last")
    })
    if (isRefusal(ends)) return ends
    return ends.from > ends.to
      ? refuse("The frame ends before it begins. Give a to that is not below from")
      : ([ends.from, ends.to] as const)
  })
}

// Adding 0 turns -0, which would be sent as a double, into 0.
const over = (accumulator: unknown, frame: Frame): Doc => ({
  ...(accumulator as Doc),
  window: { documents: frame.map((end) => (Number.isFinite(end) ? end + 0 : "unbounded")) }
})

const RUNNING: Frame = [-Infinity, 0]

interface WindowScope extends AccumulatorScope {
  readonly order: Order | undefined
  readonly frame: Frame
  /** Take the outputs of the pass over the sorted rows, and of a second pass, which sees those of the first. */
  readonly first: Scratch
  readonly second: Scratch
  /** The output of the first pass that numbers the rows. */
  readonly position: string
}

/**
 * The server's own ranks take one sort key. Here the first pass fetches the keys of the row before, and the second
 * counts the rows at which they change, or finds the last of those.
 */
const rank = (dense: boolean, { keys }: Order, { first, second, position }: WindowScope): string => {
  const own = keys.map((key) => `$${key}`)
  const before = first.add({ $shift: { output: Object.fromEntries(own.entries()), by: -1 } })
  const changed = { $ne: [Object.fromEntries(own.entries()), `$${before}`] }
  return second.add(
    over(dense ? { $sum: { $cond: [changed, 1, 0] } } : { $max: { $cond: [changed, `$${position}`, 0] } }, RUNNING)
  )
}

const shift = ([of, by]: ReadonlyArray<unknown>, around: WindowScope): Computed | Refusal => {
  if (!isOffset(by)) return refuse("Expected a whole number of rows to shift by: -1 is the row before")
  return whenAccepted(subjectOf(of, around), (subject) => {
    const { expression, node } = neverAbsent(subject, around.run)
    const key = around.first.add({ $shift: { output: expression, by: by + 0, default: null } })
    return { expression: `$${key}`, node: orNoRow(node, around.run) }
  })
}

const BY_POSITION: ReadonlyArray<string> = ["rank", "denseRank", "rowNumber", "shift"]

/** The value of a field, as an expression on the outputs of the passes. */
const windowField = (term: unknown, around: WindowScope): Computed | Refusal => {
  if (!isTerm(term) || term[TermKey] !== "accumulator" || !BY_POSITION.includes(term.operator))
    return whenAccepted(accumulate(term, around), ({ expression, node, finish }) => {
      const result = `$${around.first.add(over(expression, around.frame))}`
      return { expression: finish ? finish(result) : result, node }
    })
  const { operator, operands } = term
  if (around.order === undefined) return refuse(`${operator} needs the rows in an order. Give the window a sort`)
  if (operator === "shift") return shift(operands, around)
  const key = operator === "rowNumber" ? around.position : rank(operator === "denseRank", around.order, around)
  return { expression: `$${key}`, node: numberNode("number") }
}

export const window = (around: SortingScope, given: unknown, fields: unknown): CompiledStages | Refusal => {
  const options = stageOptions("window", given, ["partitionBy", "sort", "frame"])
  if (isRefusal(options)) return options
  const { row } = around
  const [scratch, first, second] = [scratchFor(row, "_window"), scratchFor(row, "_pass"), scratchFor(row, "_rank")]
  const parts = allParts({
    partitionBy: options.partitionBy == null ? undefined : keyOf(options.partitionBy, around),
    sort: options.sort === undefined ? undefined : orderOf(around, options.sort, scratch),
    frame: frameOf(options.frame, options.sort !== undefined)
  })
  if (isRefusal(parts)) return parts
  const { sort: order, frame } = parts
  const [from, to] = frame
  // The server fails on a partition key that is an array.
  const partition = parts.partitionBy && { partitionBy: `$${scratch.add(boxed(parts.partitionBy.expression))}` }
  const position = order ? first.add(over({ $sum: 1 }, RUNNING)) : ""
  const shape = { mayBeEmpty: from > 0 || to < 0, sliding: Number.isFinite(from) && Number.isFinite(to) }
  const scope = { ...around, ...shape, scratch, order, frame, first, second, position }
  const added = whenAccepted(
    eachField(fields, (term) => windowField(term, scope)),
    (named) => setFields(around, named)
  )
  if (isRefusal(added) || added.stages.length === 0) return added
  const pass = ({ fields: output }: Scratch, sortBy: object | undefined): ReadonlyArray<Doc> =>
    Object.keys(output).length === 0 ? [] : [{ $setWindowFields: { ...partition, ...(sortBy && { sortBy }), output } }]
  return {
    stages: [
      ...setting(scratch.fields),
      ...pass(first, order?.sortBy),
      ...pass(second, { [position]: 1 }),
      ...added.stages,
      { $unset: [scratch, first, second].flatMap((each) => Object.keys(each.fields)) }
    ],
    row: added.row
  }
}
