// Guards: conditions added to an update's filter, so that a change to a nested field keeps its parents valid.

import type { SchemaAST } from "effect"
import { isPlain } from "../../model/builtins.ts"
import { builtInName, filtersOf } from "../../model/codec/checks.ts"
import { decode } from "../../model/codec/decode.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { unchecked } from "../../model/codec/syncRunner.ts"
import { memoize } from "../../model/memoize.ts"
import type { List } from "../../model/plan/nodes.ts"
import { type Converted, coreOf, isWrapper } from "../../model/plan/nodes.ts"
import type { PathStep } from "../../model/plan/paths.ts"
import { joinPath, type Route } from "../../model/plan/paths.ts"
import { valuesAlong } from "../../model/plan/valuesAlong.ts"
import { isRefusal } from "../../model/refusal.ts"
import { isVariant } from "../filter/lift.ts"
import { notArray } from "../predicate/arrays.ts"
import { absent, always, and, conjunctsOf, or, type Predicate, test, under } from "../predicate/predicate.ts"

export interface ListRules {
  readonly min: number
  readonly max: number
  readonly unique: boolean
}

const LENGTH_CHECKS: ReadonlySet<string | undefined> = new Set([
  "isMinLength",
  "isMaxLength",
  "isBetweenLength",
  "isLengthBetween"
])

/** The limits that a check puts on the length of an array or a text, if that is what it does. */
export const lengthLimits = (check: SchemaAST.Filter<unknown>): Omit<ListRules, "unique"> | undefined => {
  const limits = (check.annotations?.representation as { payload?: Record<string, number> | null } | undefined)?.payload
  if (!LENGTH_CHECKS.has(builtInName(check)) || !limits) return undefined
  return {
    min: limits.minLength ?? limits.minimum ?? 0,
    max: limits.maxLength ?? limits.maximum ?? Number.POSITIVE_INFINITY
  }
}

/** The checks of an array, unless one of them says something other than a length or uniqueness. */
export const listRules = (node: List): ListRules | undefined => {
  const rules = { min: node.head.length, max: Number.POSITIVE_INFINITY, unique: node.unordered }
  for (const check of filtersOf(node.checks)) {
    const limits = lengthLimits(check)
    if (builtInName(check) === "isUnique") rules.unique = true
    else if (!limits) return undefined
    rules.min = Math.max(rules.min, limits?.min ?? 0)
    rules.max = Math.min(rules.max, limits?.max ?? rules.max)
  }
  return rules
}

/** Whether the node is an `Option` whose content has no other checks than the stored value has. */
const onlyWraps = (node: Converted): boolean =>
  isWrapper(node) &&
  node.ast._tag === "Declaration" &&
  builtInName(node.ast) === "Option" &&
  node.ast.typeParameters[0]?.checks === coreOf(node.inner).ast.checks &&
  coreOf(node.inner).kind === "scalar"

/** The guard for one step of a path; unset if a check at this level depends on the values below it. */
const stepGuard = (
  { node, key, stored, field, variant }: PathStep,
  isRoot: boolean,
  run: Runner
): Predicate | undefined => {
  switch (node.kind) {
    case "document": {
      if (node.checks || node.instance?.checks || node.fields.some(({ marks }) => marks.computed)) return undefined
      const allowed = field !== undefined || node.rest[0]?.writeKey(String(key), run) === stored
      return allowed ? (isRoot ? always : test("$type", "object")) : undefined
    }
    case "list":
      return listRules(node)?.unique === false && !node.lenient
        ? and([test("$type", "array"), test("$exists", true, stored)])
        : undefined
    case "union":
      return variant && !node.checks ? isVariant(variant, run) : undefined
    case "untyped":
      return node.checks || node.ast._tag === "Declaration" ? undefined : and([test("$type", "object"), notArray])
    case "fallback":
      return node.omit === "never" ? always : undefined
    case "converted":
      return node.checks || (node.shape && !onlyWraps(node)) ? undefined : always
    case "maybe":
    case "scalar":
      return node.checks ? undefined : always
    case "lazy":
      return always
  }
}

/**
 * Whether the field in which the route ends may be absent, and a patch then starts from a value that `isBlank` accepts.
 * The route goes on from the field through its wrappers.
 */
export const startsBlank = ({ steps, node }: Route, run: Runner, isBlank: (value: unknown) => boolean): boolean => {
  const at = steps.findLastIndex(({ key }) => key !== undefined)
  const { node: parent, field } = steps[at] ?? {}
  if (parent?.kind !== "document") return false
  if (field === undefined) return true
  if (field.node.kind === "scalar" || field.marks.inline) return false
  const read = decode(field.node, undefined, run)
  if (isRefusal(read)) return false
  const [value] = valuesAlong({ steps: steps.slice(at + 1), node, stored: "" }, read, unchecked(run))
  return value === undefined || isBlank(value)
}

const isEmptyRecord = (value: unknown): boolean => isPlain(value) && Object.keys(value).length === 0

/** Whether the server may make the document, with only the one field in it, where there is none. */
const mayBeMade = (route: Route, run: Runner): boolean =>
  route.node.kind === "document" &&
  route.node.fields.every(({ node }) => node.kind === "maybe" && decode(node, undefined, run) === undefined) &&
  startsBlank(route, run, isEmptyRecord)

/** The guards of all the steps to a path; unset if the server cannot enforce one of the checks on the way. */
export const routeGuard: (route: Route, run: Runner) => Predicate | undefined = memoize(
  ({ steps }: Route, run: Runner) => {
    const guards: Array<Predicate> = []
    let path = ""
    for (const [at, step] of steps.entries()) {
      const guard = stepGuard(step, path === "", run)
      if (guard === undefined) return undefined
      const optional = path !== "" && mayBeMade({ steps: steps.slice(0, at), node: step.node, stored: path }, run)
      guards.push(under(path, optional ? or([guard, absent]) : guard))
      path = joinPath(path, step.stored)
    }
    // Each test costs the server time, and one of a type says that the value exists.
    const tests = conjunctsOf(and(guards))
    const typed = new Set(tests.map((part) => part.kind === "test" && part.operator === "$type" && part.path))
    return and(tests.filter((part) => !(part.kind === "test" && part.operator === "$exists" && typed.has(part.path))))
  }
)
