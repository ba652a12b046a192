import { BigDecimal, type SchemaAST } from "effect"
import { storedDecimal } from "../../model/bson/numberForms.ts"
import type { Doc } from "../../model/bson/values.ts"
import { builtInName, type CheckedRange, filtersOf, passes, rangeOf } from "../../model/codec/checks.ts"
import type { List, Scalar } from "../../model/plan/nodes.ts"
import { isRefusal } from "../../model/refusal.ts"

// Translates Effect's built-in checks into `$jsonSchema` keywords. Each function gives a list of rules that must all
// hold.

type Check = SchemaAST.Filter<unknown>

const payloadOf = (check: Check): Doc =>
  (check.annotations as { representation?: { payload?: Doc | null } } | undefined)?.representation?.payload ?? {}

/**
 * Lets any stored decimal pass the rule. The decimal 0.1 reads as the number 0.1, but to the server the two are
 * different values.
 */
const orDecimal = (rule: Doc): Doc => ({ anyOf: [rule, { bsonType: "decimal" }] })

export const enumRule = ({ literals = [], form }: Scalar): ReadonlyArray<Doc> => {
  const values = literals.map((literal) => form.write(literal as never))
  if (values.length === 0 || values.some(isRefusal)) return []
  const rule = { enum: [...new Set(values)] }
  return [values.some((value) => typeof value === "number" && !Number.isSafeInteger(value)) ? orDecimal(rule) : rule]
}

const bound = ({ form }: Scalar, side: "minimum" | "maximum", range: CheckedRange): ReadonlyArray<Doc> => {
  const value = range[side]
  const flag = side === "minimum" ? "exclusiveMinimum" : "exclusiveMaximum"
  const rule = (limit: number): Doc => ({ [side]: limit, ...(range[flag] === true && { [flag]: true }) })
  if (value === undefined) return []
  if (typeof value === "number")
    return Number.isSafeInteger(value) ? [rule(value + 0)] : Number.isFinite(value) ? [orDecimal(rule(value))] : []
  const stored = storedDecimal(form.write(value as never))
  const limit = stored && BigDecimal.isInteger(stored) ? BigDecimal.toNumberUnsafe(stored) : Number.NaN
  return Number.isSafeInteger(limit) ? [rule(limit)] : []
}

export const numberRules = (node: Scalar): ReadonlyArray<Doc> => {
  const rules = filtersOf(node.checks).flatMap((check): ReadonlyArray<Doc> => {
    if (builtInName(check) === "isInt") return [{ multipleOf: 1 }]
    const range = rangeOf(check)
    return range ? [...bound(node, "minimum", range), ...bound(node, "maximum", range)] : []
  })
  // Effect orders NaN below every number; to the server it is in no range.
  return rules.length > 0 && node.checks && node.is(Number.NaN) && passes(node.checks, Number.NaN, node.ast)
    ? [{ anyOf: [{ allOf: rules }, { enum: [Number.NaN] }] }]
    : rules
}

const LENGTH_CHECKS: ReadonlySet<string> = new Set(["isMinLength", "isMaxLength", "isBetweenLength"])

const lengthsOf = (check: Check): { readonly min?: unknown; readonly max?: unknown } => {
  const { minLength, maxLength, minimum, maximum } = payloadOf(check)
  return LENGTH_CHECKS.has(builtInName(check) ?? "") ? { min: minLength ?? minimum, max: maxLength ?? maximum } : {}
}

const count = (keyword: string, value: unknown): ReadonlyArray<Doc> =>
  Number.isSafeInteger(value) ? [{ [keyword]: value }] : []

export const listRules = ({ checks, head, tail }: List): ReadonlyArray<Doc> =>
  // A tuple may read as longer than it is stored, where its elements have defaults.
  head.length + tail.length > 0
    ? []
    : filtersOf(checks)
        .map(lengthsOf)
        .flatMap(({ min, max }) => [...count("minItems", min), ...count("maxItems", max)])

const escaped = String.raw`\\[-./\\^$*+?()[\]{}|]`
const member = String.raw`[A-Za-z0-9]-[A-Za-z0-9]|(?<![^[]-)\\[dw](?!-[^\]])|${escaped}(?!-[^\]])|[\w @#%&~!,;/+*?$'"-]|(?<!\[)[.:=]`
const atom = String.raw`[\w @#%&~!,;:=/'"<>-]|\\[dw]|${escaped}|\[(?:${member})+\]`
const times = (digits: number): string => String.raw`\{\d{1,${digits}}(?:,\d{1,${digits}})?\}`

/**
 * Recognises the patterns that are safe to send: the server's PCRE matches them wherever JavaScript does. They are
 * ASCII, and have no dot, negation, lookaround or backreference, and no group with unbounded repetition, on which PCRE
 * gives up.
 */
const portable = new RegExp(
  String.raw`^(?:(?=(${atom}))\1(?:[*+?]|${times(3)}|\{\d{1,3},\})?|\((?:\?:)?|\)(?:\?|${times(1)})?|[|^$])*$`
)

export const textRules = ({ checks }: Scalar): ReadonlyArray<Doc> =>
  filtersOf(checks).flatMap((check) => {
    const { source, flags } = payloadOf(check)
    if (typeof source === "string")
      return /^u?$/.test(String(flags)) && source.length < 500 && portable.test(source) ? [{ pattern: source }] : []
    const { min, max } = lengthsOf(check)
    // The server counts code points, and one of those can be two of JavaScript's units.
    return [...count("minLength", Math.ceil(Number(min) / 2)), ...count("maxLength", max)]
  })
