import { valueKey } from "../../model/codec/sameValue.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import type { Converted, Node } from "../../model/plan/nodes.ts"
import type { TextOrder } from "./collation.ts"
import { followsCollation } from "./transformations.ts"

// Sets of program values, in which text is equal by a collation if there is one. `addToSet`, `pull`, `Where.in` and
// `distinct` use them, and so cost about as much for each value however many there are.

/** Gives, for each text, the first of `texts` that equals it. A collator has no keys, so this is a binary search. */
const representing = (texts: ReadonlyArray<string>, { compare }: TextOrder): ((text: string) => string) => {
  const sorted = texts.toSorted(compare)
  return (text) => {
    let [low, high] = [0, sorted.length]
    while (low < high) {
      const middle = (low + high) >>> 1
      if (compare(sorted[middle] as string, text) < 0) low = middle + 1
      else high = middle
    }
    return low < sorted.length && compare(sorted[low] as string, text) === 0 ? (sorted[low] as string) : text
  }
}

/** A program value, and the node that it is a value of. */
export type Typed = readonly [node: Node, value: unknown]

/** Gives keys that are the same for a value and for each of `values` that it equals. */
const keysAmong = (values: ReadonlyArray<Typed>, run: Runner, order: TextOrder): ((...typed: Typed) => string) => {
  if (!order.collated) return (node, value) => valueKey(node, value, run)
  const folds = (node: Converted): boolean => followsCollation(node, order)
  const texts = new Set<string>()
  const collect = (text: string): string => {
    texts.add(text)
    return text
  }
  for (const [node, value] of values) valueKey(node, value, run, { text: collect, folds })
  const folding = { text: representing([...texts], order), folds }
  return (node, value) => valueKey(node, value, run, folding)
}

/** Whether a value of the node is one of `values`. */
export const isAmong = (
  node: Node,
  values: ReadonlyArray<unknown>,
  run: Runner,
  order: TextOrder
): ((value: unknown) => boolean) => {
  const keyOf = keysAmong(
    values.map((value) => [node, value]),
    run,
    order
  )
  const keys = new Set(values.map((value) => keyOf(node, value)))
  return (value) => value !== undefined && keys.has(keyOf(node, value))
}

/** For each value, whether it is the first of those that it equals. */
export const firstOccurrences = (
  values: ReadonlyArray<Typed>,
  run: Runner,
  order: TextOrder
): ReadonlyArray<boolean> => {
  const keyOf = keysAmong(values, run, order)
  const seen = new Set<string>()
  return values.map((typed) => seen.size < seen.add(keyOf(...typed)).size)
}
