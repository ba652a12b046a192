// Guards: conditions added to an update's filter, so that a change to a nested field keeps its parents valid.

import { builtInName, filtersOf } from "../../model/codec/checks.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { memoize } from "../../model/memoize.ts"
import type { List } from "../../model/plan/nodes.ts"
import type { PathStep } from "../../model/plan/paths.ts"
import { joinPath, type Route } from "../../model/plan/paths.ts"
import { isVariant } from "../filter/lift.ts"
import { notArray } from "../predicate/arrays.ts"
import { always, and, type Predicate, test, under } from "../predicate/predicate.ts"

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

/** The checks of an array, unless one of them says something other than a length or uniqueness. */
export const listRules = (node: List): ListRules | undefined => {
  const rules = { min: node.head.length, max: Number.POSITIVE_INFINITY, unique: node.unordered }
  for (const check of filtersOf(node.checks)) {
    const name = builtInName(check)
    const limits = (check.annotations?.representation as { payload?: Record<string, number> | null } | undefined)
      ?.payload
    if (name === "isUnique") rules.unique = true
    else if (!LENGTH_CHECKS.has(name) || !limits) return undefined
    rules.min = Math.max(rules.min, limits?.minLength ?? limits?.minimum ?? 0)
    rules.max = Math.min(rules.max, limits?.maxLength ?? limits?.maximum ?? rules.max)
  }
  return rules
}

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
      return node.checks || node.shape ? undefined : always
    case "maybe":
    case "scalar":
      return node.checks ? undefined : always
    case "lazy":
      return always
  }
}

/** The guards of all the steps to a path; unset if the server cannot enforce one of the checks on the way. */
export const routeGuard: (route: Route, run: Runner) => Predicate | undefined = memoize(
  ({ steps }: Route, run: Runner) => {
    const guards: Array<Predicate> = []
    let path = ""
    for (const step of steps) {
      const guard = stepGuard(step, path === "", run)
      if (guard === undefined) return undefined
      guards.push(under(path, guard))
      path = joinPath(path, step.stored)
    }
    return and(guards)
  }
)
