// The values that a group, a bucket or a window computes from several rows.

import { Option } from "effect"
import { decode } from "../../model/codec/decode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { type Node, someNode, storedCoreOf } from "../../model/plan/nodes.ts"
import { type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { amountOf, numberNode, subjectOf } from "../expression/expressions.ts"
import { presentNodes } from "../expression/fieldValues.ts"
import { isTerm, TermKey } from "../expression/terms.ts"
import { whyUnsortable } from "../order/sortability.ts"
import { allParts, type Computed, listOf, neverAbsent, nullable, oneOf, type Scratch, wholeNumber } from "./rowPlans.ts"
import { orderOf, type SortingScope } from "./sorting.ts"

/** `expression` is a server accumulator, and `node` the plan of the finished value. */
export interface Accumulated extends Computed {
  /** Makes the value from what the server's accumulator gave, where that is not the value yet. */
  readonly finish?: (result: string) => unknown
}

export interface AccumulatorScope extends SortingScope {
  /** Takes the fields that the rows need before they are accumulated. */
  readonly scratch: Scratch
  /** Set in a window whose frame can hold no row. */
  readonly mayBeEmpty?: boolean
  /** Set in a window whose frame has a fixed length. */
  readonly sliding?: boolean
}

/** Why the server might take equal values for different ones. */
export const whyIncomparable = (root: Node): Refusal | undefined =>
  someNode(
    root,
    (node) =>
      node.kind === "document" ||
      (node.kind === "list" && (node.unordered || someNode(node, ({ kind }) => kind === "fallback")))
  )
    ? refuse("Equal subdocuments or sets can be stored differently, and would not share a group. Name their parts")
    : undefined

/** The plan of a value that is null where there is no row to take it from. An `Option` is `None` there. */
export const orNoRow = (node: Node, run: Runner): Node =>
  Option.isOption(decode(node, null, run)) ? node : nullable(node)

const extreme = (operator: string, { expression, node }: Computed): Computed | Refusal => {
  const nodes = presentNodes(node)
  if (nodes.some((each) => storedCoreOf(each).kind === "list"))
    return refuse(`An array has no order for ${operator}. Unwind it first`)
  return whyUnsortable([node]) ?? { expression: { [`$${operator}`]: expression }, node: nullable(oneOf(nodes)) }
}

/** As in `distinct`, null is a value, and an absent one is left out unless it reads as something. */
const distinct = (subject: Computed, counted: boolean, run: Runner): Accumulated | Refusal => {
  const { expression, node } = decode(subject.node, undefined, run) === undefined ? subject : neverAbsent(subject, run)
  return (
    whyIncomparable(subject.node) ?? {
      // A window would keep an absent value in its set. The path to the inside of the objects passes over it.
      expression: { $addToSet: { value: expression } },
      finish: (set) => (counted ? { $size: `${set}.value` } : `${set}.value`),
      node: counted ? numberNode("number") : listOf(node)
    }
  )
}

const stdDev = (subject: Computed, { sliding }: AccumulatorScope): Accumulated | Refusal =>
  whenAccepted(amountOf(subject), ({ kind, expression }) => {
    const value = kind === "number" ? expression : { $convert: { input: expression, to: "double", onError: null } }
    const node = nullable(numberNode("number"))
    // The server takes a row out of a frame by subtraction, which leaves the rounding error of a large value behind.
    return sliding
      ? {
          expression: { $push: { $ifNull: [value, null] } },
          finish: (values: string) => ({ $stdDevPop: values }),
          node
        }
      : { expression: { $stdDevPop: value }, node }
  })

const MAX_TOP = 2 ** 31 - 1

const top = ([count, order, of]: ReadonlyArray<unknown>, around: AccumulatorScope): Accumulated | Refusal =>
  whenAccepted(
    allParts({ n: wholeNumber(count, 1), sort: orderOf(around, order, around.scratch), of: subjectOf(of, around) }),
    ({ n, sort, of: subject }) => {
      const { expression, node } = neverAbsent(subject, around.run)
      return {
        expression: { $topN: { n: Math.min(n, MAX_TOP), sortBy: sort.sortBy, output: expression } },
        node: listOf(node)
      }
    }
  )

export const accumulate = (term: unknown, around: AccumulatorScope): Accumulated | Refusal => {
  const expected = refuse(
    "Expected an accumulator: sum, avg, min, max, count, first, last, push, countDistinct, addToSet, top or stdDev"
  )
  if (!isTerm(term) || term[TermKey] !== "accumulator") return expected
  const { operator, operands } = term
  const { run } = around
  const ofSubject = (compile: (subject: Computed) => Accumulated | Refusal): Accumulated | Refusal =>
    whenAccepted(subjectOf(operands[0], around), compile)
  switch (operator) {
    case "count":
      return { expression: { $sum: 1 }, node: numberNode("number") }
    case "top":
      return top(operands, around)
    case "min":
    case "max":
      return ofSubject((subject) => extreme(operator, subject))
    case "countDistinct":
    case "addToSet":
      return ofSubject((subject) => distinct(subject, operator === "countDistinct", run))
    case "stdDev":
      return ofSubject((subject) => stdDev(subject, around))
    case "sum":
    case "avg":
      return ofSubject((subject) =>
        whenAccepted(amountOf(subject), ({ kind, expression }) => ({
          expression: { [`$${operator}`]: expression },
          node: operator === "sum" ? numberNode(kind) : nullable(numberNode(kind === "bigint" ? "decimal" : kind))
        }))
      )
    case "first":
    case "last":
    case "push":
      return ofSubject((subject) => {
        const { expression, node } = neverAbsent(subject, run)
        return {
          expression: { [`$${operator}`]: expression },
          node: operator === "push" ? listOf(node) : around.mayBeEmpty ? orNoRow(node, run) : node
        }
      })
    default:
      return expected
  }
}
