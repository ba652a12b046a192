// The server form of a range: each bound is carried through the transformations, down to the stored form.

import { BigDecimal, DateTime } from "effect"
import { storedDecimal } from "../../model/bson/numberForms.ts"
import { isDate } from "../../model/builtins.ts"
import { encode } from "../../model/codec/encode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { type Converted, coreOf, type Node, type Scalar } from "../../model/plan/nodes.ts"
import { isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { compareStored, compareValues } from "../order/compare.ts"
import { kindOfSchema } from "../order/samples.ts"
import { isWhole, keepsText, monotonyOf } from "../order/transformations.ts"
import { matches } from "../predicate/matches.ts"
import { and, not, or, type Predicate, test } from "../predicate/predicate.ts"
import { withDefaults } from "./defaults.ts"
import { type FilterContext, joinAccepted, unsound } from "./meaning.ts"
import { numericTwin } from "./spellings.ts"

/** One end of a range. */
export interface Limit {
  readonly bound: unknown
  readonly side: "from" | "to"
  readonly inclusive: boolean
}

/** Whether a value is on the right side of a limit, given its order against the bound. */
export const isWithin = (order: number, { side, inclusive }: Limit): boolean =>
  order === 0 ? inclusive : side === "from" ? order > 0 : order < 0

export const limitTest = ({ bound, side, inclusive }: Limit): Predicate =>
  test(side === "from" ? (inclusive ? "$gte" : "$gt") : inclusive ? "$lte" : "$lt", bound)

/** Values that can be counted, so that each has a next one. */
interface Scale {
  readonly rankOf: (value: unknown) => bigint
  readonly valueAt: (rank: bigint) => unknown
  readonly last: bigint
}

const bits = new DataView(new ArrayBuffer(8))

const doubles: Scale = {
  rankOf: (value) => {
    bits.setFloat64(0, Math.abs(value as number))
    return (value as number) < 0 ? -bits.getBigInt64(0) : bits.getBigInt64(0)
  },
  valueAt: (rank) => {
    bits.setBigInt64(0, rank < 0n ? -rank : rank)
    return rank < 0n ? -bits.getFloat64(0) : bits.getFloat64(0)
  },
  last: 0x7fef_ffff_ffff_ffffn
}

const MAX_MILLIS = 8_640_000_000_000_000n

const scaleOf = (inner: unknown, whole: boolean): Scale | undefined => {
  if (typeof inner === "bigint")
    return { rankOf: (value) => value as bigint, valueAt: (rank) => rank, last: 2n ** 63n - 1n }
  if (isDate(inner))
    return {
      rankOf: (value) => BigInt((value as Date).getTime()),
      valueAt: (rank) => new Date(Number(rank)),
      last: MAX_MILLIS
    }
  if (DateTime.isDateTime(inner))
    return {
      rankOf: (value) => BigInt((value as DateTime.Utc).epochMilliseconds),
      valueAt: (rank) => DateTime.makeUnsafe(Number(rank)),
      last: MAX_MILLIS
    }
  if (!Number.isFinite(inner)) return undefined
  return whole
    ? { rankOf: (value) => BigInt(Math.floor(value as number)), valueAt: Number, last: BigInt(Number.MAX_SAFE_INTEGER) }
    : doubles
}

/** The least rank at which `holds`, which holds from some rank on. It uses exponential search from `start`. */
const firstRank = (holds: (rank: bigint) => boolean, start: bigint, last: bigint): bigint => {
  const rising = !holds(start)
  let [near, far] = [start, start]
  for (let step = 1n; ; step *= 2n) {
    near = far
    far = rising ? start + step : start - step
    if (far > last || far < -last) far = rising ? last + 1n : -last - 1n
    if (far > last || far < -last || holds(far) === rising) break
  }
  let [low, high] = rising ? [near, far] : [far, near]
  while (high - low > 1n) {
    const middle = (low + high) >> 1n
    if (holds(middle)) high = middle
    else low = middle
  }
  return high
}

/** The limit on the inner value that lets through just what reads as within `limit`. Encoding may round the bound. */
const innerLimit = (node: Converted, limit: Limit, run: Runner): Limit | Refusal => {
  const { bound, side, inclusive } = limit
  if (keepsText(node) && typeof bound === "string") return limit
  const inner = node.encode(bound, run)
  if (isRefusal(inner)) return inner
  if (inner === Number.POSITIVE_INFINITY || inner === Number.NEGATIVE_INFINITY) return { ...limit, bound: inner }
  const scale = scaleOf(inner, isWhole(node.inner))
  if (scale === undefined) {
    return inner !== null &&
      inner !== undefined &&
      compareValues(node.decode(inner, run), bound) === 0 &&
      monotonyOf(node) === "strict"
      ? { ...limit, bound: inner }
      : unsound(
          refuse(
            "The bound would not be read back as it is, so the server cannot compare with it. Use a value that the field can hold"
          )
        )
  }
  const start = scale.rankOf(inner)
  if (start > scale.last || start < -scale.last) return { ...limit, bound: inner }
  const isAbove = (rank: bigint): boolean => {
    const order = compareValues(node.decode(scale.valueAt(rank), run), bound)
    return Number.isNaN(order) ? rank > start : isWithin(order, limit) === (side === "from")
  }
  const first = firstRank(isAbove, start, scale.last)
  // Of the two ways to say where the range ends, this takes the one with the bound that a person would write.
  const before =
    first > scale.last ||
    first === start + 1n ||
    (first !== start && inclusive === (side === "to") && first > -scale.last)
  return { bound: scale.valueAt(before ? first - 1n : first), side, inclusive: before === (side === "to") }
}

/** A bound need not be a value that the field could hold: any number, or any text, will do. */
const storedLimit = (node: Scalar, limit: Limit, run: Runner): Limit | Refusal => {
  const { bound, side } = limit
  const { form } = node
  if (typeof bound === "number" && form.addition && kindOfSchema(node.ast) === "Number") return limit
  if (form.kind === "scaled" && node.is(bound)) {
    const rounded = (side === "from" ? BigDecimal.ceil : BigDecimal.floor)(
      bound as BigDecimal.BigDecimal,
      form.settings as number
    )
    const inclusive = limit.inclusive || compareValues(rounded, bound) !== 0
    return whenAccepted(form.write(rounded as never), (stored) => ({ bound: stored, side, inclusive }))
  }
  const stored =
    typeof bound === "string" && form.kind === "string" ? form.write(bound as never) : encode(node, bound, run, 0)
  return isRefusal(stored) ? stored : { ...limit, bound: stored }
}

/** The server compares a double with a decimal by the binary fraction that it holds, and a read by its shortest digits. */
const withTwins = (limits: ReadonlyArray<Limit>): Predicate => {
  const range = and(limits.map(limitTest))
  const twins = limits.flatMap(({ bound }) => numericTwin(bound) ?? [])
  if (twins.length === 0) return range
  if (limits.every(({ bound }) => typeof bound === "number")) {
    // No number that a read takes lies between the two, so either can be the bound.
    return and(
      limits.map((limit) => {
        const twin = numericTwin(limit.bound)
        const agrees = twin === undefined || isWithin(compareStored(twin, limit.bound), limit) === limit.inclusive
        return limitTest(agrees ? limit : { ...limit, bound: twin })
      })
    )
  }
  const passes = (twin: unknown): boolean =>
    limits.every((limit) => isWithin(compareValues(storedDecimal(twin), storedDecimal(limit.bound)), limit))
  const misjudged = twins.filter((twin) => passes(twin) !== matches(range, twin))
  const anyOf = (values: ReadonlyArray<unknown>): Predicate => or(values.map((value) => test("$eq", value)))
  return or([and([range, not(anyOf(misjudged.filter((twin) => !passes(twin))))]), anyOf(misjudged.filter(passes))])
}

/** Matches stored values that decode to one within the limits. The node is known to have an order. */
export const storedRange = (of: Node, limits: ReadonlyArray<Limit>, context: FilterContext): Predicate | Refusal => {
  const { run, asWritten } = context
  const node = coreOf(of)
  if (node.kind === "converted") {
    context.encodedText ||= kindOfSchema(node.ast) === "String"
    const inner = joinAccepted(
      limits.map((limit) => innerLimit(node, limit, run)),
      (all) => storedRange(node.inner, all, context)
    )
    return whenAccepted(inner, (predicate) => withDefaults(node, predicate, context))
  }
  if (node.kind === "scalar")
    return joinAccepted(
      limits.map((limit) => storedLimit(node, limit, run)),
      (all) => (asWritten || !context.spellings ? and(all.map(limitTest)) : withTwins(all))
    )
  const tests = limits.map((limit) =>
    whenAccepted(encode(node, limit.bound, run, 0), (bound) => limitTest({ ...limit, bound }))
  )
  return joinAccepted(tests, and)
}
