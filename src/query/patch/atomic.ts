import { builtInName, filtersOf } from "../../model/checks.ts"
import { type List, mayHideFields, type Node, someNode } from "../../model/plan.ts"
import { Refusal } from "../../model/refusal.ts"
import { remembered } from "../../model/remembered.ts"
import { joinPath, type Route, type Step } from "../../model/routes.ts"
import type { Run } from "../../model/run.ts"
import { type Doc, isPathKey, own, put } from "../../model/values.ts"
import { write } from "../../model/write.ts"
import { isVariant } from "../filter/along.ts"
import { disorder } from "../filter/order.ts"
import { absent, always, and, or, type Predicate, test, under } from "../filter/predicate.ts"
import { elementQuery } from "../filter/toMongo.ts"
import { arithmetic } from "./bounds.ts"
import type { Action, Edit } from "./patch.ts"

/**
 * A patch as one command. The guard is enough for the result to be valid, but not needed: a document that fails it is
 * read, patched and checked instead.
 */
export interface Atomic {
  readonly update: Record<string, Doc>
  readonly guard: Predicate
}

type Command = readonly [operator: string, path: string, operand: unknown]

/** Commands, and their guard. */
type Piece = { readonly commands: ReadonlyArray<Command>; readonly guard: Predicate } | undefined

/** The checks of an array, unless one of them says something other than a length or uniqueness. */
const listRules = (
  node: List
): { readonly min: number; readonly max: number; readonly unique: boolean } | undefined => {
  const rules = { min: node.head.length, max: Number.POSITIVE_INFINITY, unique: node.unordered }
  for (const check of filtersOf(node.checks)) {
    const name = builtInName(check) ?? ""
    const limits = (check.annotations?.representation as { payload?: Record<string, number> | null } | undefined)
      ?.payload
    if (name === "isUnique") rules.unique = true
    else if (!/^is(MinLength|MaxLength|BetweenLength|LengthBetween)$/.test(name) || !limits) return undefined
    rules.min = Math.max(rules.min, limits?.minLength ?? limits?.minimum ?? 0)
    rules.max = Math.min(rules.max, limits?.maxLength ?? limits?.maximum ?? rules.max)
  }
  return rules
}

/** What must hold of the stored value for the step to lead somewhere; unset if a rule up here looks at what is below. */
const stepGuard = ({ node, key, stored, field, variant }: Step, isRoot: boolean, run: Run): Predicate | undefined => {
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
      return node.checks || node.ast._tag === "Declaration"
        ? undefined
        : and([test("$type", "object"), { kind: "not", part: test("$type", "array") }])
    case "fallback":
      return node.omit === "never" ? always : undefined
    case "converted":
      return node.checks || node.shape ? undefined : always
    default:
      return "checks" in node && node.checks ? undefined : always
  }
}

const routeGuard = remembered(({ steps }: Route, run: Run): Predicate | undefined => {
  const guards: Array<Predicate> = []
  let path = ""
  for (const step of steps) {
    const guard = stepGuard(step, path === "", run)
    if (guard === undefined) return undefined
    if (guard !== always) guards.push(under(path, guard))
    path = joinPath(path, step.stored)
  }
  return and(guards)
})

const needsOldValue = (root: Node): boolean =>
  someNode(
    root,
    (node) =>
      (node.kind === "list" && node.lenient) ||
      (node.kind === "document" && node.fields.some(({ marks }) => marks.immutable))
  )

/** A subdocument is set field by field, so that what the model does not know stays in it. */
const setting = (node: Node, path: string, stored: unknown): Piece => {
  const whole: Piece = {
    commands: [stored === undefined ? ["$unset", path, ""] : ["$set", path, stored]],
    guard: always
  }
  if (node.kind === "scalar") return whole
  if (needsOldValue(node)) return undefined
  if (stored === undefined || stored === null || !mayHideFields(node)) return whole
  if (
    node.kind !== "document" ||
    node.rest.length > 0 ||
    node.inline ||
    !node.fields.every((field) => isPathKey(field.stored))
  )
    return undefined
  const fields = node.fields.map((field) =>
    setting(field.node, `${path}.${field.stored}`, own(stored as Doc, field.stored))
  )
  return fields.every((piece) => piece !== undefined)
    ? {
        commands: fields.flatMap(({ commands }) => commands),
        guard: and([test("$type", "object", path), ...fields.map(({ guard }) => guard)])
      }
    : undefined
}

const onList = (action: Extract<Action, { readonly element: Node }>): Piece => {
  const { node, stored: path } = action.route
  const rules =
    node.kind === "list" && !node.lenient && node.head.every((head) => head === node.element)
      ? listRules(node)
      : undefined
  if (rules === undefined) return undefined
  const isArray = test("$type", "array", path)
  if (action.operator === "pull") {
    const query = rules.min === 0 ? elementQuery(action.predicate) : undefined
    return query && { commands: [["$pull", path, query]], guard: isArray }
  }
  const { stored } = action
  if (stored.length > rules.max || (action.operator === "push" ? rules.unique : action.element.kind !== "scalar"))
    return undefined
  const hasRoom =
    rules.max === Number.POSITIVE_INFINITY ? always : under(`${path}.${rules.max - stored.length}`, absent)
  return { commands: [[`$${action.operator}`, path, { $each: stored }]], guard: and([isArray, hasRoom]) }
}

const lastOn = remembered((_: Route): { operator?: string; operand?: unknown; piece?: Piece } => ({}))

/** A counter moves by the same amount again and again, so the last piece of each route is kept. */
const calculating = (route: Route, operator: "inc" | "mul", operand: unknown): Piece => {
  const last = lastOn(route)
  if (last.operator === operator && Object.is(last.operand, operand)) return last.piece
  const { node, stored: path, steps } = route
  const positional = steps.some(({ key }) => typeof key === "number")
  const found = node.kind === "scalar" ? arithmetic(node, operator, operand, positional ? undefined : path) : undefined
  const piece: Piece = found && { commands: [[`$${operator}`, path, found.operand]], guard: under(path, found.guard) }
  Object.assign(last, { operator, operand, piece })
  return piece
}

const piece = (action: Action, run: Run): Piece => {
  const { node, stored: path, steps } = action.route
  switch (action.operator) {
    case "set":
      return steps.at(-1)?.field?.marks.inline ? undefined : setting(node, path, action.stored)
    case "inc":
    case "mul":
      return calculating(action.route, action.operator, action.value)
    case "min":
    case "max": {
      // A collation could order text otherwise than the program does.
      if (node.kind !== "scalar" || node.form.name === "string" || disorder(node)) return undefined
      const stored = write(node, action.value, run, 0)
      return stored instanceof Refusal
        ? undefined
        : { commands: [[`$${action.operator}`, path, stored]], guard: test("$type", node.form.types, path) }
    }
    default:
      return onList(action)
  }
}

/** The patch as one command, if the server can hold every rule that it touches. */
export const atomic = (edits: ReadonlyArray<Edit>, run: Run): Atomic | undefined => {
  const update: Record<string, Doc> = {}
  const guards: Array<Predicate> = []
  for (const { actions } of edits) {
    const first = actions[0] as Action
    const found = piece(first, run)
    const routes = actions
      .filter(({ route }) => route.stored === first.route.stored && route.node === first.route.node)
      .flatMap(({ route }) => routeGuard(route, run) ?? [])
    if (found === undefined || routes.length === 0) return undefined
    guards.push(routes.length === 1 ? (routes[0] as Predicate) : or(routes), found.guard)
    for (const [operator, path, operand] of found.commands) {
      update[operator] ??= {}
      put(update[operator], path, operand)
    }
  }
  return edits.length > 0 && Object.keys(update).length === 0 ? undefined : { update, guard: and(guards) }
}
