import { deeper, MAX_DEPTH, withinDepth } from "../../model/limits.ts"
import { type Node, storedCore } from "../../model/plan.ts"
import { gather, Refusal, refuse } from "../../model/refusal.ts"
import { here, issuePath, type Route, resolve } from "../../model/routes.ts"
import { type Run, unchecked } from "../../model/run.ts"
import { writeUntyped } from "../../model/untyped.ts"
import { type Doc, isPlain } from "../../model/values.ts"
import { type Condition, ConditionKey, isChange, isCondition } from "../operators.ts"
import { along } from "./along.ts"
import { type Compiled, joinCompiled, mapCompiled } from "./equality.ts"
import * as leaves from "./leaves.ts"
import { near, within } from "./places.ts"
import { and, not, or, type Predicate, raw } from "./predicate.ts"
import { Inexpressible, toMongo } from "./toMongo.ts"

/** What paths are looked up in: a model's layout, or the rows of a pipeline. */
export interface Paths {
  readonly resolve: (path: string) => ReadonlyArray<Route> | Refusal
}

interface Job {
  readonly run: Run
  /** The one `Where.near` that also orders the results, by its operands. */
  readonly nearest: unknown
  /** Set on meeting an empty filter, group or branch. */
  hollow: boolean
}

const grouped = ({ operator, operands }: Condition, each: (part: unknown) => Compiled, job: Job): Compiled => {
  if (operands.length === 0) job.hollow = true
  return joinCompiled(Array.from(operands, each), (parts) =>
    operator === "or" ? or(parts) : operator === "not" ? not(and(parts)) : and(parts)
  )
}

/** A test on one element: a filter on its fields, or a condition or a value for the element itself. */
const onElement = (element: Node, test: unknown, job: Job, depth: number): Compiled => {
  if (isCondition(test) && test[ConditionKey] === "group")
    return grouped(test, (part) => onElement(element, part, job, deeper(depth)), job)
  if (!isPlain(test) || isCondition(test) || storedCore(element).kind === "scalar")
    return onRoutes([here(element)], test, job, depth)
  return onFields({ resolve: (path) => resolve(element, path) }, test, job, depth)
}

const onRoutes = (routes: ReadonlyArray<Route>, test: unknown, job: Job, depth: number): Compiled => {
  const { run } = job
  const at = (leaf: (node: Node) => Compiled): Compiled => along(routes, ({ node }) => leaf(node), run)
  if (!isCondition(test)) return at((node) => leaves.equals(node, test, run))
  const { operator, operands } = test
  if (!Array.isArray(operands)) return refuse(`Where.${operator} takes an array`)
  const [first, second] = operands
  const oneOf = (): Compiled =>
    joinCompiled(
      Array.from(operands, (value) => at((node) => leaves.equals(node, value, run))),
      or
    )
  const has = (value: unknown): Compiled =>
    at((node) => leaves.someElement(node, (element) => leaves.equals(element, value, run), run))
  switch (operator) {
    case "and":
    case "or":
    case "not":
      return grouped(test, (part) => onRoutes(routes, part, job, deeper(depth)), job)
    case "eq":
    case "in":
      return oneOf()
    case "ne":
    case "notIn":
      return mapCompiled(oneOf(), not)
    case "gt":
    case "gte":
    case "lt":
    case "lte":
      return at((node) => leaves.range(node, [[`$${operator}`, first]], run))
    case "between":
      return at((node) =>
        leaves.range(
          node,
          [
            ["$gte", first],
            ["$lte", second]
          ],
          run
        )
      )
    case "exists":
      if (typeof first !== "boolean") return refuse("Where.exists takes a boolean")
      return mapCompiled(
        at((node) => leaves.present(node, run)),
        (found) => (first ? found : not(found))
      )
    case "regex":
      return at((node) => leaves.text(node, first, undefined, run))
    case "contains":
    case "startsWith":
      if (operator === "contains" && routes.some(({ node }) => leaves.isList(node))) return has(first)
      if (first === "") job.hollow = true
      return at((node) => leaves.text(node, first, operator === "startsWith", run))
    case "containsAll":
      if (operands.length === 0) job.hollow = true
      return joinCompiled(Array.from(operands, has), and)
    case "size":
      return at((node) => leaves.size(node, first, run))
    case "elemMatch":
      return at((node) => leaves.someElement(node, (element) => onElement(element, first, job, deeper(depth)), run))
    case "near":
      return at(() => near(first, second, operands === job.nearest))
    case "within":
      return at(() => within(first))
    default:
      return refuse(`Where.${operator} is a whole filter, not a condition on a field`)
  }
}

const onFields = (paths: Paths, filter: Doc, job: Job, depth: number): Compiled => {
  const keys = Object.keys(filter)
  if (keys.length === 0) job.hollow = true
  const parts = keys.map((path) => {
    const routes =
      path.startsWith("$") && paths.resolve(path) instanceof Refusal
        ? refuse("A key is a path, never an operator. Use Where")
        : paths.resolve(path)
    const compiled =
      routes instanceof Refusal
        ? routes
        : routes.some(({ stored }) => stored === "")
          ? refuse("The field is unfolded into its parent. Name one of its keys")
          : onRoutes(routes, filter[path], job, depth)
    return compiled instanceof Refusal ? gather(undefined, compiled, ...issuePath(path)) : compiled
  })
  return parts.length === 1 ? (parts[0] as Compiled) : joinCompiled(parts, and)
}

const textSearch = (words: unknown, options: unknown): Compiled => {
  const { language, caseSensitive = false, diacriticSensitive = false } = isPlain(options) ? options : ({} as Doc)
  if (typeof words !== "string" || !words.isWellFormed()) return refuse("Where.text takes a string")
  return raw({
    $text: {
      $search: words,
      $caseSensitive: caseSensitive === true,
      $diacriticSensitive: diacriticSensitive === true,
      ...(typeof language === "string" ? { $language: language } : {})
    }
  })
}

const onFilter = (paths: Paths, filter: unknown, job: Job, depth: number): Compiled => {
  if (!isCondition(filter)) {
    return isPlain(filter) && !isChange(filter)
      ? onFields(paths, filter, job, depth)
      : refuse("Expected a filter: a plain object of paths and values, or a filter made by Where")
  }
  // A spread of a group beside other keys would otherwise lose those keys.
  if (Object.keys(filter).length > 2)
    return refuse("A filter made by Where cannot be spread into another. Join them with Where.and")
  const [first, second] = Array.isArray(filter.operands) ? filter.operands : []
  switch (filter.operator) {
    case "and":
    case "or":
    case "not":
      return grouped(filter, (part) => onFilter(paths, part, job, deeper(depth)), job)
    case "all":
      return raw({})
    case "text":
      return textSearch(first, second)
    case "raw": {
      const copy = isPlain(first) ? writeUntyped(first, 0) : refuse("Where.raw takes a plain object")
      if (isPlain(copy) && Object.keys(copy).length === 0) job.hollow = true
      return copy instanceof Refusal ? copy : raw(copy as Doc)
    }
    default:
      return refuse(`Where.${filter.operator} is a condition on a field: write { field: Where.${filter.operator}(…) }`)
  }
}

/** The conditions that must all hold. */
const required = (filter: unknown, depth = 0): ReadonlyArray<Condition> => {
  if (!isCondition(filter))
    return isPlain(filter) && depth < MAX_DEPTH
      ? Object.values(filter)
          .filter(isCondition)
          .flatMap((part) => required(part, depth + 1))
      : []
  return filter.operator === "and" && depth < MAX_DEPTH
    ? filter.operands.flatMap((part) => required(part, depth + 1))
    : [filter]
}

/** The server orders by one distance at most, and by none beside a text search. */
const nearestIn = (filter: unknown): unknown => {
  const [first, second] = required(filter).filter(({ operator }) => operator === "near" || operator === "text")
  return first?.operator === "near" && second === undefined ? first.operands : undefined
}

/** A filter in stored names and values. */
export interface StoredFilter {
  readonly predicate: Predicate
  readonly query: Doc
  /** Whether it, or a group or a branch in it, is empty or can only be true. */
  readonly hollow: boolean
}

const finish = (
  compile: (job: Job) => Compiled,
  run: Run,
  nearest: unknown,
  render: (predicate: Predicate) => Doc
): StoredFilter | Refusal => {
  const job: Job = { run: unchecked(run), nearest, hollow: false }
  const predicate = withinDepth(() => compile(job))
  if (predicate instanceof Refusal) return predicate
  try {
    return {
      predicate,
      query: render(predicate),
      hollow: job.hollow || (predicate.kind === "and" && predicate.parts.length === 0)
    }
  } catch (thrown) {
    if (!(thrown instanceof Inexpressible)) throw thrown
    return refuse("The server cannot put these conditions on one element together. Use each kind of condition once")
  }
}

export const compileFilter = (paths: Paths, filter: unknown, run: Run, ordering = false): StoredFilter | Refusal =>
  finish((job) => onFilter(paths, filter, job, 0), run, ordering ? nearestIn(filter) : undefined, toMongo)

/** That an element passes one of the tests, as `Update.pull` takes them. */
export const compileElementTests = (element: Node, tests: ReadonlyArray<unknown>, run: Run): StoredFilter | Refusal =>
  finish(
    (job) =>
      joinCompiled(
        tests.map((test) => onElement(element, test, job, 0)),
        or
      ),
    run,
    undefined,
    () => ({})
  )
