import { BigDecimal, DateTime, Duration, type SchemaAST } from "effect"
import { builtInName, filtersOf } from "../../model/checks.ts"
import { type Converted, core, type Fallback, type Node, storedCore } from "../../model/plan.ts"
import { Refusal, refuse } from "../../model/refusal.ts"
import { immediate, unchecked } from "../../model/run.ts"
import { write } from "../../model/write.ts"
import { matches } from "./matches.ts"
import { test } from "./predicate.ts"

const numbers = [-1000, -20, -3, 0, 1, 2, 9, 10, 11, 100, 2000, 123_456]
const instants = [-1e11, 0, 1e3, 9e9, 1e10, 1e12, 2e12]

const samples: Readonly<Record<string, ReadonlyArray<unknown>>> = {
  Number: numbers,
  BigInt: numbers.map(BigInt),
  BigDecimal: numbers.map((value) => BigDecimal.fromBigInt(BigInt(value))),
  Date: instants.map((millis) => new Date(millis)),
  DateTimeUtc: instants.map((millis) => DateTime.makeUnsafe(millis)),
  Duration: instants.slice(1).map((millis) => Duration.millis(millis)),
  String: ["10", "9", "a", "aa", "az", "b", "ba", "k", "mz", "n", "za", "zz"]
}

const samplesOf = (ast: SchemaAST.AST): ReadonlyArray<unknown> =>
  samples[ast._tag === "Declaration" ? (builtInName(ast) ?? "") : ast._tag] ?? []

/** A transformation is an opaque function, so its order is judged by what it does to a rising run of values. */
const keepsOrder = (node: Converted): boolean => {
  const target = storedCore(node)
  if (target.kind !== "scalar" || (target.form.types[0] === "string") !== (node.ast._tag === "String")) return false
  const stored = samplesOf(node.ast)
    .map((value) => write(node, value, unchecked(immediate), 0))
    .filter((value) => !(value instanceof Refusal))
  return stored.length > 3 && stored.slice(1).every((value, at) => matches(test("$gt", stored[at]), value))
}

/** Whether the value that stands for an absent field is the least that the field can have. */
const sortsFirst = (node: Fallback): boolean => {
  const stored = write(node.inner, node.value(immediate), immediate, 0)
  if (stored === null || stored === undefined || stored === false || stored === "") return true
  if (Array.isArray(stored)) return stored.length === 0
  const inner = core(node)
  if (inner.kind !== "scalar") return false
  const value = node.value(immediate)
  if (inner.literals) return inner.literals.every((literal) => compareValues(value, literal) <= 0)
  return filtersOf(inner.checks).some((check) => {
    const limits = (check.annotations?.representation as { payload?: { minimum?: unknown } | null } | undefined)
      ?.payload
    return limits?.minimum !== undefined && String(limits.minimum) === String(value)
  })
}

/** Why the server's order of the stored values is not the order of the program's, if it is not. */
export const disorder = (of: Node): Refusal | undefined => {
  if (of.kind === "fallback" && of.omit !== "never" && !sortsFirst(of))
    return refuse(
      "The server sorts a field that is left out before all others, and its value is not the least. Store it with Bson.orElse, or give it a check that makes it the least"
    )
  const node = core(of)
  const stored = storedCore(node)
  const refusal = (): Refusal =>
    refuse(
      `It is stored as ${stored.kind === "scalar" ? stored.form.name : `a ${stored.kind}`}, which has another order than its values, so ranges and sorts on it would be wrong`
    )
  switch (node.kind) {
    case "scalar":
      return node.form.ordered ? undefined : refusal()
    case "untyped":
      return undefined
    case "document":
      return refuse("A subdocument has no order. Name one of its fields")
    case "list":
      return node.element && node.head.every((head) => head === node.element)
        ? disorder(node.element)
        : refuse("A tuple has no order. Name a position")
    case "union":
      return node.members.map(disorder).find((found) => found !== undefined)
    case "converted":
      if (node.ast._tag === "String" && stored.kind !== "scalar") return refusal()
      return node.transparent || keepsOrder(node) ? disorder(node.inner) : refusal()
  }
}

/** The order of two program values of one kind; NaN if they have none. */
export const compareValues = (left: unknown, right: unknown): number => {
  if (BigDecimal.isBigDecimal(left) && BigDecimal.isBigDecimal(right)) return BigDecimal.Order(left, right)
  if (DateTime.isDateTime(left) && DateTime.isDateTime(right)) return DateTime.Order(left, right)
  if (Duration.isDuration(left) && Duration.isDuration(right)) return Duration.Order(left, right)
  if (left instanceof Date && right instanceof Date) return left.getTime() - right.getTime()
  if (typeof left !== typeof right || !/string|number|bigint/.test(typeof left)) return Number.NaN
  return left === right
    ? 0
    : (left as number) < (right as number)
      ? -1
      : (left as number) > (right as number)
        ? 1
        : Number.NaN
}
