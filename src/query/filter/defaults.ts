import { decode } from "../../model/codec/decode.ts"
import { encode } from "../../model/codec/encode.ts"
import type { Converted, Fallback, Node } from "../../model/plan/nodes.ts"
import { isRefusal } from "../../model/refusal.ts"
import { mayHoldNull, notArray } from "../predicate/arrays.ts"
import { matches } from "../predicate/matches.ts"
import { absent, and, not, or, type Predicate, test } from "../predicate/predicate.ts"
import type { FilterContext } from "./meaning.ts"
export const isNull: Predicate = test("$type", "null")

/** A test for null also passes an array that has a null in it. */
export const onlyWhole = (node: Node, gap: Predicate): Predicate => (mayHoldNull(node) ? and([gap, notArray]) : gap)

/** Makes a predicate agree with reads: an absent or null stored value passes if the value that it reads as does. */
export const withDefaults = (
  node: Fallback | Converted,
  predicate: Predicate,
  { run, text }: FilterContext
): Predicate => {
  const gained: Array<Predicate> = []
  const lost: Array<Predicate> = []
  for (const [stored, gap] of [
    [undefined, absent],
    [null, isNull]
  ] as const) {
    const value = decode(node, stored, run)
    const usual = isRefusal(value) ? value : encode(node.kind === "fallback" ? node.inner : node, value, run, 0)
    if (isRefusal(usual)) continue
    const should = matches(predicate, usual, text)
    if (should !== matches(predicate, stored, text)) (should ? gained : lost).push(gap)
  }
  const either = (gaps: ReadonlyArray<Predicate>): Predicate =>
    onlyWhole(node, gaps.length === 2 ? test("$eq", null) : or(gaps))
  return or([and([predicate, not(either(lost))]), either(gained)])
}
