// Runs a schema's checks on a value, and reads what Effect's built-in checks require.

import { BigDecimal, Schema, SchemaAST, SchemaParser } from "effect"
import { isExtreme, outsideDecimal128 } from "../bson/numberForms.ts"
import { type Accepted, isRefusal, type Refusal, refuse, type Walked } from "../refusal.ts"
import type { Runner } from "./syncRunner.ts"

/** A copy of an AST node with some parts replaced. Effect has no public function for this. */
export const revise = <A extends SchemaAST.AST>(ast: A, changes: Partial<A>): A =>
  Object.assign(Object.create(Object.getPrototypeOf(ast)), ast, changes)

/** Wraps an untyped AST as a schema. */
export const schemaOf = (ast: SchemaAST.AST): Schema.Codec<unknown, unknown> => Schema.make(ast)

const checking: SchemaAST.ParseOptions = { errors: "all" }
const trusting: SchemaAST.ParseOptions = { errors: "all", disableChecks: true }

export const parseOptions = (run: Runner): SchemaAST.ParseOptions => (run.checks ? checking : trusting)

/** Calls each check's own function. */
export const passes = (checks: SchemaAST.Checks, value: unknown, ast: SchemaAST.AST): boolean => {
  try {
    for (const check of checks) {
      if (check._tag === "Filter" ? check.run(value, ast, checking) !== undefined : !passes(check.checks, value, ast))
        return false
    }
    return true
  } catch {
    return false
  }
}

/** Asks Schema for the issues of a value that `ast` does not accept. */
export const explain = (ast: SchemaAST.AST, value: unknown, run: Runner): Refusal => {
  if (isExtreme(value)) return outsideDecimal128()
  if (
    Number.isInteger(value) &&
    !Number.isSafeInteger(value) &&
    filtersOf(ast.checks).some((check) => builtInName(check) === "isInt")
  )
    return refuse(
      "Expected an integer within ±(2^53 - 1), which a JavaScript number holds exactly. For larger ones, use Schema.BigInt"
    )
  const result = run.evaluate(SchemaParser.decodeUnknownEffect(schemaOf(ast))(value, parseOptions(run)))
  return isRefusal(result) ? result : refuse("The value is not allowed here")
}

/** The value, or why it fails the checks of its node. */
export const verify = (
  { ast, checks }: { readonly ast: SchemaAST.AST; readonly checks: SchemaAST.Checks | undefined },
  value: Accepted,
  run: Runner
): Walked =>
  checks === undefined || !run.checks || passes(checks, value, ast)
    ? value
    : explain(revise(Schema.Unknown.ast, { checks }), value, run)

export const missing = (ast: SchemaAST.AST): Refusal =>
  refuse(ast.context?.annotations?.messageMissingKey ?? "Missing key")

/** Each single check, with groups opened. */
export const filtersOf = (
  checks: ReadonlyArray<SchemaAST.Check<unknown>> | undefined
): ReadonlyArray<SchemaAST.Filter<unknown>> =>
  (checks ?? []).flatMap((check) => (check._tag === "Filter" ? [check] : filtersOf(check.checks)))

/** The name under which one of Effect's own declarations or checks identifies itself: "BigDecimal", "isInt". */
export const builtInName = (of: { readonly annotations: object | undefined }): string | undefined =>
  (of.annotations as { representation?: { id?: string } } | undefined)?.representation?.id?.replace(
    "effect/schema/",
    ""
  )

/** The limits that a check puts on a number or a date. */
export interface CheckedRange {
  readonly minimum?: unknown
  readonly maximum?: unknown
  readonly exclusiveMinimum?: boolean
  readonly exclusiveMaximum?: boolean
}

const RANGE_CHECKS: ReadonlySet<string> = new Set(
  ["isGreaterThan", "isGreaterThanOrEqualTo", "isLessThan", "isLessThanOrEqualTo", "isBetween"].flatMap((name) => [
    name,
    `${name}BigInt`,
    `${name}Date`
  ])
)

/** The limits of one of Effect's own range checks. Those on `BigDecimal` do not name themselves. */
export const rangeOf = (check: SchemaAST.Filter<unknown>): CheckedRange | undefined => {
  const name = builtInName(check)
  const range = check.annotations?.arbitraryConstraint as (CheckedRange & { readonly order?: unknown }) | undefined
  return (name === undefined ? range?.order === BigDecimal.Order : RANGE_CHECKS.has(name)) ? range : undefined
}

export const typeGuard = (ast: SchemaAST.AST): ((value: unknown) => boolean) =>
  SchemaParser.is(schemaOf(revise(SchemaAST.toType(ast), { checks: undefined })))

const CONTAINERS: ReadonlySet<string | undefined> = new Set(["Option", "ReadonlyMap", "ReadonlySet"])

/** Whether the schema is an `Option`, a map or a set, whose content another schema can take the place of. */
export const isContainer = (ast: SchemaAST.Declaration): boolean => CONTAINERS.has(builtInName(ast))

/**
 * The identifier, title and description, for a schema that is derived from this one. The suffix keeps the two apart in a
 * JSON Schema. Examples and defaults are dropped, because they may quote a secret.
 */
export const docAnnotations = (ast: SchemaAST.AST, suffix: string): Schema.Annotations.Annotations => {
  const { identifier, title, description } = { ...ast.annotations, ...SchemaAST.resolve(ast) }
  const name = typeof identifier === "string" ? identifier + suffix : undefined
  return Object.fromEntries(Object.entries({ identifier: name, title, description }).filter(([, text]) => text))
}
