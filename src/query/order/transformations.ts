// What is known of a transformation, from probing it with samples or from `Bson.keepsOrder` and `Bson.keepsText`. Each
// function is about one step: from the program value to a value of `node.inner`.

import { BigDecimal, DateTime, Duration } from "effect"
import { fingerprint } from "../../model/bson/values.ts"
import { isDate } from "../../model/builtins.ts"
import { builtInName, filtersOf } from "../../model/codec/checks.ts"
import { encode } from "../../model/codec/encode.ts"
import { numberKey } from "../../model/codec/sameValue.ts"
import { immediateRunner, type Runner, unchecked } from "../../model/codec/syncRunner.ts"
import { memoize } from "../../model/memoize.ts"
import { isBlank } from "../../model/plan/annotations.ts"
import { type Converted, coreOf, isWrapper, type Node } from "../../model/plan/nodes.ts"
import { isRefusal } from "../../model/refusal.ts"
import { byCodePoint, type TextOrder, textOrderIn } from "./collation.ts"
import { compareValues } from "./compare.ts"
import { kindOfSchema, type OrderedKind, samplesOf } from "./samples.ts"

const probing: Runner = unchecked(immediateRunner)

/** The fewest samples from which a conclusion is drawn. */
const ENOUGH = 4

const accepted = (results: ReadonlyArray<unknown>): ReadonlyArray<unknown> => results.filter((each) => !isRefusal(each))

const innerKind = (node: Converted): OrderedKind | undefined => kindOfSchema(coreOf(node.inner).ast)

const encodedSamples = (node: Converted): ReadonlyArray<unknown> =>
  accepted(samplesOf(kindOfSchema(node.ast)).map((value) => node.encode(value, probing)))

/** Whether the text that is stored is the text that a read gives. Writing may normalise it first, as `Schema.Trim` does. */
export const keepsText: (node: Converted) => boolean = memoize((node: Converted) => {
  if (kindOfSchema(node.ast) !== "String" || innerKind(node) !== "String") return false
  if (node.keeps === "text") return true
  const pairs = encodedSamples(node)
    .map((stored) => [stored, node.decode(stored, probing)])
    .filter(([, value]) => !isRefusal(value))
  return (node.transparent || pairs.length >= ENOUGH) && pairs.every(([stored, value]) => stored === value)
})

/** Whether the node's values are text that the server has as it is. */
export const isStoredText = (of: Node): boolean => {
  const node = coreOf(of)
  if (node.kind === "converted") return keepsText(node) && isStoredText(node.inner)
  return node.kind === "untyped" || (node.kind === "scalar" && node.form.kind === "string")
}

/** Whether only whole numbers can be read from the node. */
export const isWhole = (node: Node): boolean => {
  const found = coreOf(node)
  if (found.kind === "scalar" && (found.form.kind === "int32" || found.form.kind === "int64")) return true
  return filtersOf(found.checks).some((check) => builtInName(check) === "isInt")
}

/** Inner values close to one that was written, which another program may have stored. */
const neighbours = (inner: unknown, whole: boolean): ReadonlyArray<unknown> => {
  if (typeof inner === "number") return whole ? [Math.floor(inner), Math.floor(inner) + 1] : [inner, inner + 0.25]
  if (typeof inner === "bigint") return [inner, inner + 1n]
  if (isDate(inner)) return [inner, new Date(inner.getTime() + 1)]
  return DateTime.isDateTime(inner) ? [inner, DateTime.makeUnsafe(inner.epochMilliseconds + 1)] : [inner]
}

/** "strict": a greater inner value reads as a greater value. "weak": or as the same one, as when decoding rounds. */
type Monotony = "strict" | "weak" | "none"

const probeOrder = (node: Converted, text: TextOrder): Monotony => {
  const [ours, theirs] = [kindOfSchema(node.ast), innerKind(node)]
  if (ours === undefined || theirs === undefined || (ours === "String") !== (theirs === "String")) return "none"
  // It may read some stored value as null, which has no place among the others.
  if (node.ast._tag === "Union" && node.ast.types.some(isBlank) && !node.transparent) return "none"
  // A transformation that adds a prefix may write none of the samples of its own kind.
  const written =
    theirs === "String"
      ? samplesOf(theirs).filter((inner) => node.encode(node.decode(inner, probing), probing) === inner)
      : []
  const rising = [...encodedSamples(node).flatMap((inner) => neighbours(inner, isWhole(node.inner))), ...written]
    .map((inner) => ({ inner, value: node.decode(inner, probing) }))
    .filter(({ inner, value }) => compareValues(inner, inner) === 0 && compareValues(value, value) === 0)
    .sort((a, b) => compareValues(a.inner, b.inner, text))
  let [steps, ties] = [0, 0]
  for (const [at, { inner, value }] of rising.slice(1).entries()) {
    const previous = rising[at] as (typeof rising)[number]
    const [stored, read] = [compareValues(inner, previous.inner, text), compareValues(value, previous.value, text)]
    if (read < 0 || (read > 0 && stored === 0)) return "none"
    if (read > 0) steps++
    else if (stored > 0) ties++
  }
  if (steps < ENOUGH - 1 && !node.transparent) return "none"
  return ties > 0 ? "weak" : "strict"
}

const orders = memoize((_: Converted) => new WeakMap<TextOrder, Monotony>())

/** What the transformation does to order, where text goes by `text`. */
export const monotonyOf = (node: Converted, text: TextOrder = byCodePoint): Monotony => {
  const known = orders(node)
  let found = known.get(text)
  if (found === undefined) {
    found = isWrapper(node) || keepsText(node) ? "strict" : probeOrder(node, text)
    if (found === "none" && node.keeps) found = "strict"
    known.set(text, found)
  }
  return found
}

/** Whether the server, comparing the stored text under a collation, also compares the program's text under it. */
export const followsCollation = (node: Converted, text: TextOrder): boolean =>
  isWrapper(node) || (kindOfSchema(node.ast) === "String" && monotonyOf(node, text) === "strict")

/** The order in which a patch compares the texts of a field. Encoded text goes by code points, as it does in a filter. */
export const programTextOrder = (of: Node, text: TextOrder): TextOrder => {
  const node = coreOf(of)
  return node.kind === "converted" && !followsCollation(node, text) ? byCodePoint : textOrderIn(node, text)
}

let unknownForms = 0

/** Text that is the same for two nodes that store a number, an instant or a text alike, whatever its program type. */
export const storedScale: (node: Node) => string = memoize((node: Node) => {
  const found = coreOf(node)
  if (found.kind === "converted" && (isWrapper(found) || keepsText(found))) return storedScale(found.inner)
  const sample = {
    String: "20",
    Number: 20,
    BigInt: 20n,
    BigDecimal: BigDecimal.fromBigInt(20n),
    Date: new Date(864e5),
    DateTimeUtc: DateTime.makeUnsafe(864e5),
    Duration: Duration.days(1)
  }
  const kind = kindOfSchema(found.ast)
  if (
    found.kind === "scalar" &&
    (kind === undefined || (kind === "String" && found.form.kind !== "string") || found.form.kind === "constant")
  )
    return fingerprint([found.form.kind, found.form.settings ?? null])
  const stored =
    kind === undefined
      ? undefined
      : found.kind === "scalar"
        ? found.form.write(sample[kind] as never)
        : encode(found, sample[kind], probing, 0)
  if (stored === undefined || isRefusal(stored))
    return found.kind === "converted" && found.keeps ? "declared" : `unknown ${unknownForms++}`
  return fingerprint(stored, numberKey)
})
