// Sample values for probing a transformation, which is an opaque function, to see whether it preserves order and text.

import { BigDecimal, DateTime, Duration, type SchemaAST } from "effect"
import { isDate } from "../../model/builtins.ts"
import { builtInName } from "../../model/codec/checks.ts"
import { isBlank } from "../../model/plan/annotations.ts"

/** The kinds of program value that have an order. */
export type OrderedKind = "String" | "Number" | "BigInt" | "BigDecimal" | "Date" | "DateTimeUtc" | "Duration"

const whole = [-123_456, -1000, -20, -3, -1, 0, 1, 2, 9, 10, 11, 59, 60, 99, 100, 255, 256, 2000, 123_456, 5e9]
const numbers = [...whole, -2.5, -0.25, 0.01, 0.1, 0.25, 0.5, 1.5, 1.75, 9.99]
const instants = [-1e11, -1500, -1, 0, 1, 500, 999, 1e3, 1001, 6e4, 36e5, 864e5, 9e9, 1e10, 1e12, 1e12 + 250, 2e12]
const punctuation = Array.from(" !\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~\t\n", (mark) => `a${mark}b`)
const texts = [
  ...[
    "",
    "0",
    "007",
    "10",
    "9",
    "A",
    "AB",
    "Ab",
    "B",
    "Z",
    "_",
    "a",
    "aB",
    "aa",
    "az",
    "b",
    "ba",
    "k",
    "mz",
    "n",
    "za",
    "zz"
  ],
  ...[" a", "a ", "É", "ß", "é", "e\u0301", "ñ", "Ω", "я", "日本", "\uFB01", "😀", "long ".repeat(120).trim()],
  ...punctuation
]

const samples: Readonly<Record<OrderedKind, () => ReadonlyArray<unknown>>> = {
  String: () => texts,
  Number: () => numbers,
  BigInt: () => whole.map(BigInt),
  BigDecimal: () => numbers.map((value) => BigDecimal.fromStringUnsafe(String(value))),
  Date: () => instants.map((millis) => new Date(millis)),
  DateTimeUtc: () => instants.map((millis) => DateTime.makeUnsafe(millis)),
  Duration: () => instants.filter((millis) => millis >= 0).map((millis) => Duration.millis(millis))
}

export const samplesOf = (kind: OrderedKind | undefined): ReadonlyArray<unknown> => (kind ? samples[kind]() : [])

export const kindOfValue = (value: unknown): OrderedKind | undefined => {
  if (typeof value === "string") return "String"
  if (typeof value === "number") return "Number"
  if (typeof value === "bigint") return "BigInt"
  if (BigDecimal.isBigDecimal(value)) return "BigDecimal"
  if (DateTime.isDateTime(value)) return "DateTimeUtc"
  return isDate(value) ? "Date" : Duration.isDuration(value) ? "Duration" : undefined
}

/** The kind of a schema's values, null and undefined aside. */
export const kindOfSchema = (ast: SchemaAST.AST): OrderedKind | undefined => {
  if (ast._tag === "TemplateLiteral") return "String"
  if (ast._tag === "Literal") return kindOfValue(ast.literal)
  if (ast._tag === "Enum" || ast._tag === "Union") {
    const kinds = new Set(
      ast._tag === "Enum"
        ? ast.enums.map(([, value]) => kindOfValue(value))
        : ast.types.filter((member) => !isBlank(member)).map(kindOfSchema)
    )
    return kinds.size === 1 ? [...kinds][0] : undefined
  }
  const name = ast._tag === "Declaration" ? (builtInName(ast) ?? "") : ast._tag
  return Object.hasOwn(samples, name) ? (name as OrderedKind) : undefined
}
