import { BigDecimal, DateTime, type SchemaAST } from "effect"
import type { Form, FormKind } from "../../bson/forms.ts"
import type { Node, Scalar } from "../../plan/nodes.ts"
import { isRefusal } from "../../refusal.ts"
import { passes } from "../checks.ts"
import { decode } from "../decode.ts"
import type { Runner } from "../syncRunner.ts"
import * as B from "./bytes.ts"
import { objectIdText, text } from "./strings.ts"

const { ARRAY, BOOLEAN, DATE, DOCUMENT, DOUBLE, INT32, OBJECT_ID, STRING, int32, isMiss, startsWith } = B
const MISS: unknown = B.MISS

/** Gives the program value of the BSON value from `at` to `end`, which `endOf` has measured, or `MISS`. */
export type ValueReader = (bytes: Buffer, type: number, at: number, end: number, run: Runner) => unknown

/** Falls back to the general decoder for one value. */
export const general =
  (node: Node): ValueReader =>
  (bytes, type, at, end, run) => {
    const stored = B.storedValue(bytes, type, at, end)
    if (stored === MISS) return MISS
    // What a lenient array leaves out has to be reported, which is the general path's job.
    const dropped = type === DOCUMENT || type === ARRAY ? { count: 0 } : undefined
    const value = decode(node, stored, dropped ? { ...run, dropped } : run)
    return isRefusal(value) || dropped?.count ? MISS : value
  }

/** `step`, and then the checks of a node. */
export const checked = (
  { ast, checks }: { readonly ast: SchemaAST.AST; readonly checks: SchemaAST.Checks | undefined },
  step: ValueReader
): ValueReader =>
  checks === undefined
    ? step
    : (bytes, type, at, end, run) => {
        const value = step(bytes, type, at, end, run)
        return !isMiss(value) && passes(checks, value, ast) ? value : MISS
      }

const MAX_MILLIS = 8.64e15
const MAX_COMPARED = 16

const dates =
  (make: (millis: number) => unknown): ValueReader =>
  (bytes, type, at) => {
    if (type !== DATE) return MISS
    const millis = int32(bytes, at + 4) * 2 ** 32 + (int32(bytes, at) >>> 0)
    return Math.abs(millis) <= MAX_MILLIS ? make(millis) : MISS
  }

const strings: ValueReader = (bytes, type, at, end) => (type === STRING ? (text(bytes, at + 4, end - 1) ?? MISS) : MISS)

const steps = new Map<FormKind, ValueReader>([
  ["string", strings],
  ["boolean", (bytes, type, at) => (type === BOOLEAN ? bytes[at] === 1 : MISS)],
  ["objectId", (bytes, type, at) => (type === OBJECT_ID ? objectIdText(bytes, at) : MISS)],
  ["date", dates((millis) => new Date(millis))],
  ["dateTime", dates(DateTime.makeUnsafe)]
])

const DECIMAL_BIAS = 6176
const MAX_COEFFICIENT = 10n ** 34n

/** A Decimal128 is a sign, 14 bits of exponent and 113 of coefficient, unless its next two bits are set. */
const decimals: ValueReader = (bytes, type, at) => {
  if (type !== B.DECIMAL) return MISS
  const top = int32(bytes, at + 12)
  if ((top & 0x6000_0000) === 0x6000_0000) return MISS
  const word = (offset: number): number => int32(bytes, at + offset) >>> 0
  const high = (top & 0x1_ffff) * 2 ** 32 + word(8)
  const coefficient =
    high === 0 && word(4) < 2 ** 21
      ? BigInt(word(4) * 2 ** 32 + word(0))
      : (BigInt(high) << 64n) | (BigInt(word(4)) << 32n) | BigInt(word(0))
  const scale = DECIMAL_BIAS - ((top >>> 17) & 0x3fff)
  return coefficient < MAX_COEFFICIENT ? BigDecimal.make(top < 0 ? -coefficient : coefficient, scale) : MISS
}

const binaries: ValueReader = (bytes, type, at, end) =>
  type === B.BINARY && bytes[at + 4] === 0 ? new Uint8Array(bytes.subarray(at + 5, end)) : MISS

const uuids: ValueReader = (bytes, type, at, end) => {
  if (type !== B.BINARY || bytes[at + 4] !== 4 || end - at !== 21) return MISS
  const hex = bytes.toString("hex", at + 5, end)
  return [hex.slice(0, 8), hex.slice(8, 12), hex.slice(12, 16), hex.slice(16, 20), hex.slice(20)].join("-")
}

/** Readers of the usual stored type of a form that also takes others. */
const usualSteps = ({ kind, settings }: Form): ValueReader | undefined =>
  kind === "decimal"
    ? decimals
    : kind === "binary"
      ? binaries
      : kind === "uuid" && settings === "standard"
        ? uuids
        : undefined

const numeric: ReadonlyArray<FormKind> = ["number", "double", "int32", "int64"]

/** Picks by comparing bytes, so that no string is made. */
export const byText = <A>(
  choices: ReadonlyArray<readonly [text: string, choice: A]>
): ((bytes: Buffer, at: number, end: number) => A | undefined) => {
  const options = choices
    .filter(([key]) => key.isWellFormed())
    .map(([key, choice]) => ({ encoded: B.terminated(key), choice }))
  return (bytes, at, end) => {
    for (const { encoded, choice } of options)
      if (encoded.length === end - at - 4 && startsWith(bytes, at + 4, end, encoded)) return choice
    return undefined
  }
}

/** Whether `node.is` holds of whatever its form reads. */
const isPlainType = ({ ast, form }: Scalar): boolean =>
  form.kind === "date" || form.kind === "dateTime"
    ? ast._tag === "Declaration"
    : ast._tag === (form.kind === "boolean" ? "Boolean" : numeric.includes(form.kind) ? "Number" : "String")

const typed = (node: Scalar, step: ValueReader): ValueReader =>
  isPlainType(node)
    ? step
    : (bytes, type, at, end, run) => {
        const value = step(bytes, type, at, end, run)
        return !isMiss(value) && node.is(value) ? value : MISS
      }

export const scalarReader = (node: Scalar): ValueReader => {
  const { form, literals } = node
  if (form.kind === "string" && literals && literals.length <= MAX_COMPARED) {
    const pick = byText(literals.map((literal) => [String(literal), literal]))
    return checked(node, (bytes, type, at, end) => (type === STRING ? (pick(bytes, at, end) ?? MISS) : MISS))
  }
  const other = general(node)
  const usual = usualSteps(form)
  if (usual) {
    const step = checked(node, typed(node, usual))
    return (bytes, type, at, end, run) => {
      const value = step(bytes, type, at, end, run)
      return isMiss(value) ? other(bytes, type, at, end, run) : value
    }
  }
  const step: ValueReader | undefined = numeric.includes(form.kind)
    ? (bytes, type, at, end, run) =>
        type === INT32 ? int32(bytes, at) : type === DOUBLE ? bytes.readDoubleLE(at) : other(bytes, type, at, end, run)
    : steps.get(form.kind)
  return step ? checked(node, typed(node, step)) : other
}
