import { isRefusal } from "../../model/refusal.ts"
import { exactly } from "./patterns.ts"
import { and, never, or, type Predicate, raw, test } from "./predicate.ts"

const exactMatch = (path: string, value: unknown): Predicate => {
  const pattern = typeof value === "string" ? exactly(value) : undefined
  if (pattern === undefined) return test("$eq", value, path)
  return isRefusal(pattern) ? never : test("$regex", pattern, path)
}

/**
 * Makes the predicate's equalities on text exact, whatever the collation. Otherwise a scope for the tenant "acme" could
 * also match "ACME". It adds a regex, which ignores collation, and keeps the equality so that the index is used.
 */
export const ignoringCollation = (predicate: Predicate): Predicate => {
  switch (predicate.kind) {
    case "and":
      return and(predicate.parts.map(ignoringCollation))
    case "or":
      return or(predicate.parts.map(ignoringCollation))
    case "some":
      return { ...predicate, part: ignoringCollation(predicate.part) }
    case "test": {
      const { operator, operand, path } = predicate
      const values = operator === "$eq" ? [operand] : operator === "$in" ? (operand as ReadonlyArray<unknown>) : []
      return values.some((value) => typeof value === "string")
        ? and([predicate, or(values.map((value) => exactMatch(path, value)))])
        : predicate
    }
    case "raw":
      return predicate.exact ? and([predicate, raw(predicate.exact)]) : predicate
    case "not":
      return predicate
  }
}
