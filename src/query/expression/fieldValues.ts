import { Option } from "effect"
import { fingerprint, isPathKey } from "../../model/bson/values.ts"
import { builtInName } from "../../model/codec/checks.ts"
import { decode } from "../../model/codec/decode.ts"
import { encode } from "../../model/codec/encode.ts"
import { type Runner, unchecked } from "../../model/codec/syncRunner.ts"
import { coreOf, documentsOf, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { crossesList, issuePath, type Route, resolve, singleRoute } from "../../model/plan/paths.ts"
import { gather, isRefusal, type Refusal, refuse, type Walked } from "../../model/refusal.ts"
import { type Computed, nullable, oneOf, optional, orElse } from "../pipeline/rowPlans.ts"

// Aggregation expressions that give the value a read would decode, not the one stored: the default for a missing field,
// and nothing in a variant that lacks the field.

/** The stored form of a value, also where a write would leave it out. */
const inFull = (node: Node, value: unknown, run: Runner): Walked => {
  if (node.kind === "lazy") return inFull(node.node(), value, run)
  if (node.kind === "fallback") return inFull(node.inner, value, run)
  if (node.kind !== "converted") return encode(node, value, run, 0)
  const inner = node.encode(value, run)
  return isRefusal(inner) ? inner : inFull(node.inner, inner, run)
}

/** What an absent key, and what null, stand for. Each is itself where it has no other meaning. */
const meanings = (node: Node, run: Runner): readonly [absent: unknown, nulled: unknown] => {
  const meaning = (gap: undefined | null): unknown => {
    const value = decode(node, gap, run)
    const stored = isRefusal(value) ? value : inFull(node, value, unchecked(run))
    return isRefusal(stored) ? gap : stored
  }
  return [meaning(undefined), meaning(null)]
}

const literal = (stored: unknown): unknown => (stored === undefined ? "$$REMOVE" : { $literal: stored })

const filled = (node: Node, expression: unknown, run: Runner): unknown => {
  const [absent, nulled] = meanings(node, run)
  if (absent === undefined && nulled === null) return expression
  if (fingerprint(absent) === fingerprint(nulled)) return { $ifNull: [expression, literal(absent)] }
  const when = (type: string, stored: unknown, otherwise: unknown): unknown => ({
    $cond: [{ $eq: [{ $type: expression }, type] }, literal(stored), otherwise]
  })
  return when("missing", absent, nulled === null ? expression : when("null", nulled, expression))
}

const child = (parent: unknown, key: string): unknown =>
  parent === "$$ROOT"
    ? `$${key}`
    : typeof parent === "string"
      ? `${parent}.${key}`
      : { $let: { vars: { parent }, in: `$$parent.${key}` } }

const fillsGaps = (node: Node): boolean => node.kind === "fallback" || node.kind === "converted"

interface Branch {
  readonly expression: unknown
  /** That the parents are there, and that they are of the route's variants. */
  readonly parents: ReadonlyArray<unknown>
  readonly tags: ReadonlyArray<unknown>
}

/** What tells a member of an untagged union from the others, as far as its keys do. */
const hasRequiredKeys = (member: Node, expression: unknown, run: Runner): ReadonlyArray<unknown> => {
  const stored = storedCoreOf(member)
  return (stored.kind === "document" ? [...stored.byStored.values()] : [])
    .filter(
      ({ stored, node, marks }) => isPathKey(stored) && !marks.computed && isRefusal(decode(node, undefined, run))
    )
    .map((field) => ({ $ne: [{ $type: child(expression, field.stored) }, "missing"] }))
}

interface Reading {
  /** The variable that the routes start at. */
  readonly from?: string
  /** Gives null for `Option.none`, however that is stored. */
  readonly noneAsNull?: boolean
}

/** For a `Schema.Option`, which is stored as `{ _tag, value }`: the plan of that value. */
export const taggedContent = (of: Node): Node | undefined => {
  const node = coreOf(of)
  if (node.kind !== "converted" || node.transparent || node.ast._tag !== "Declaration") return undefined
  if (builtInName(node.ast) !== "Option") return undefined
  const [some, none, other] = documentsOf(node.inner)
  const isTagged = other === undefined && [some, none].every((member) => member?.byStored.has("_tag"))
  return isTagged ? (some?.byStored.get("value") ?? none?.byStored.get("value"))?.node : undefined
}

const isAbsentWhenNone = (node: Node, run: Runner): boolean =>
  holdsOption(node) && inFull(node, Option.none(), unchecked(run)) === undefined

const withNoneAsNull = (node: Node, expression: unknown, run: Runner): unknown => {
  const content = taggedContent(node)
  if (content) {
    const isSome = { $eq: ["$$option._tag", "Some"] }
    const gap = { $cond: [{ $gt: ["$$option", null] }, null, "$$option"] }
    return {
      $let: { vars: { option: expression }, in: { $cond: [isSome, filled(content, "$$option.value", run), gap] } }
    }
  }
  const none = inFull(node, Option.none(), unchecked(run))
  if (isRefusal(none)) return expression
  if (none !== undefined && none !== null) return { $cond: [{ $eq: [expression, literal(none)] }, null, expression] }
  const absent = decode(node, undefined, run)
  return Option.isOption(absent) && Option.isNone(absent) ? { $ifNull: [expression, null] } : expression
}

const branchOf = ({ steps, node: last }: Route, run: Runner, { from = "$$ROOT", noneAsNull }: Reading): Branch => {
  let expression: unknown = from
  const parents: Array<unknown> = []
  const tags: Array<unknown> = []
  for (const { node, key, stored, field, variant, member } of steps) {
    if (fillsGaps(node)) expression = filled(node, expression, run)
    else if (node.kind === "maybe") parents.push({ $gt: [expression, null] })
    else if (node.kind === "list") expression = { $arrayElemAt: [expression, key] }
    else if (stored !== undefined) expression = child(expression, stored)
    else if (variant) {
      const { field, tag } = variant
      const found = filled(field.node, child(expression, field.stored), run)
      tags.push({ $eq: [found, literal(inFull(field.node, tag, run))] })
    } else if (member) tags.push(...hasRequiredKeys(member, expression, run))
    // An element or an entry that is not there reads as nothing, whatever its defaults.
    if (key !== undefined && field === undefined) parents.push({ $ne: [{ $type: expression }, "missing"] })
  }
  expression = filled(last, expression, run)
  return { expression: noneAsNull ? withNoneAsNull(last, expression, run) : expression, parents, tags }
}

/** Whether each member of each union on the way has the path. */
export const inEveryMember = (routes: ReadonlyArray<Route>): boolean => {
  const steps = routes.flatMap((route) => route.steps)
  return steps.every(
    ({ node }) => node.kind !== "union" || node.members.every((member) => steps.some((step) => step.member === member))
  )
}

export const mayBreakOff = ({ steps }: Route): boolean =>
  steps.some(({ node, key, field }) => node.kind === "maybe" || (key !== undefined && field === undefined))

/** A path of a row. */
export interface RowPath {
  readonly routes: ReadonlyArray<Route>
  readonly stored: string
  readonly defaults: ReadonlyArray<unknown>
}

export const atPath = (refusal: Refusal, path: unknown): Refusal =>
  gather(undefined, refusal, ...(typeof path === "string" ? issuePath(path) : []))

/** The stored forms of the defaults that can stand in for the end of a route, or for a parent. Null is left out. */
export const defaultsAlong = (routes: ReadonlyArray<Route>, run: Runner): ReadonlyArray<unknown> =>
  routes
    .flatMap(({ steps, node }) => [...steps.map((step) => step.node).filter(fillsGaps), node])
    .flatMap((node) => (node.kind === "scalar" ? [] : meanings(node, run)))
    .filter((stored) => stored != null)

/** The stored form of the field's default, if a missing or null stored value can be read as nothing else. */
export const soleDefault = (routes: ReadonlyArray<Route>, run: Runner): unknown => {
  const { node } = routes[0] as Route
  const direct = (route: Route): boolean =>
    route.node === node && !mayBreakOff(route) && !route.steps.some((step) => fillsGaps(step.node))
  if (!inEveryMember(routes) || !routes.every(direct)) return undefined
  const nullIsNoValue = (node.kind === "fallback" && node.onNull) || isRefusal(decode(node, null, run))
  return nullIsNoValue ? (meanings(node, run)[0] ?? undefined) : undefined
}

export const rowPathAt = (row: Node, path: unknown, run: Runner): RowPath | Refusal => {
  const routes = typeof path === "string" ? resolve(row, path) : refuse("Expected a path")
  const route = singleRoute(routes)
  if (isRefusal(routes) || isRefusal(route)) return atPath(route as Refusal, path)
  return { routes, stored: route.stored, defaults: defaultsAlong(routes, run) }
}

export const throughArray = (): Refusal =>
  refuse("The path leads through an array, so it has many values. Unwind the array first, or use map")

/** Why the server cannot give the routes' one value, if it cannot. */
export const whyNoValue = (routes: ReadonlyArray<Route>): Refusal | undefined => {
  if (routes.some(crossesList)) return throughArray()
  return routes.some(({ steps }) => steps.at(-1)?.field?.marks.inline)
    ? refuse("An inline record has no place of its own in what is stored. Name one of its entries")
    : undefined
}

/** The value that a read would find at a path of the row. */
export const valueAt = (row: Node, path: unknown, run: Runner): Computed | Refusal => {
  const place = rowPathAt(row, path, run)
  if (isRefusal(place)) return place
  const { routes } = place
  const refusal = whyNoValue(routes)
  return refusal ? atPath(refusal, path) : valueAlong(routes, run)
}

/** The same, by the routes of a path that leads through no array. */
export const valueAlong = (routes: ReadonlyArray<Route>, run: Runner, reading: Reading = {}): Computed => {
  const everywhere = inEveryMember(routes)
  const mayLack = !everywhere || routes.some(mayBreakOff)
  const differ = routes.some((route) => route.node !== routes[0]?.node)
  const branches = routes.map((route): Branch & Computed => {
    const { node } = route
    const branch = branchOf(route, run, reading)
    const content = reading.noneAsNull ? taggedContent(node) : undefined
    if (content) return { ...branch, node: optional(nullable(content)) }
    // An `Option.none` that is stored as no key must not pass for a path that breaks off.
    if (!reading.noneAsNull && (mayLack || differ) && isAbsentWhenNone(node, run))
      return { ...branch, expression: { $ifNull: [branch.expression, null] }, node: orElse(node, Option.none()) }
    // The defaults are filled in by now, and one variant's must not stand in for what another lacks.
    return { ...branch, node: differ && node.kind === "fallback" ? node.inner : node }
  })
  const alike = everywhere && new Set(branches.map(({ expression }) => fingerprint(expression))).size === 1
  const cases = branches.map(({ expression, parents, tags }) => ({
    expression,
    conditions: [...(typeof expression === "string" ? [] : parents), ...(alike ? [] : tags)]
  }))
  const node = oneOf(branches.map((branch) => branch.node))
  const mayBeAbsent = differ && routes.some((route) => decode(route.node, undefined, run) === undefined)
  return {
    expression: cases.reduceRight<unknown>(
      (otherwise, { expression, conditions }) =>
        conditions.length === 0 ? expression : { $cond: [{ $and: conditions }, expression, otherwise] },
      "$$REMOVE"
    ),
    node: mayLack || mayBeAbsent ? optional(node) : node
  }
}

const isOption = (node: Node): boolean =>
  node.kind === "converted" && node.transparent && builtInName(node.ast) === "Option"

/** What a value can be when it is there: under its optionality, its default and its `Option`, and in each member. */
export const presentNodes = (node: Node): ReadonlyArray<Node> => {
  if (node.kind === "lazy") return presentNodes(node.node())
  if (node.kind === "union") return node.members.flatMap(presentNodes)
  return node.kind === "maybe" ||
    node.kind === "fallback" ||
    (node.kind === "converted" && (node.onlyDefaults || isOption(node)))
    ? presentNodes(node.inner)
    : [node]
}

const isNull = (node: Node): boolean => node.kind === "scalar" && node.is(null)

/** As `presentNodes`, without null. */
export const valueNodes = (node: Node): ReadonlyArray<Node> => presentNodes(node).filter((each) => !isNull(each))

export const holdsOption = (of: Node): boolean => {
  const node = coreOf(of)
  if (node.kind === "converted" && node.onlyDefaults) return holdsOption(node.inner)
  return node.kind === "union" ? node.members.some(holdsOption) : isOption(node)
}

/** How a node is stored, for messages. */
export const storedName = (node: Node): string => {
  const stored = storedCoreOf(node)
  return stored.kind === "scalar" ? stored.form.name : stored.kind === "untyped" ? "anything" : `a ${stored.kind}`
}
