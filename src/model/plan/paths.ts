// Resolves a dotted path in the model's field names to stored paths and plan nodes.

import type { Issue } from "../../Errors.ts"
import { isPathKey, keyFault } from "../bson/values.ts"
import { immediateRunner, unchecked } from "../codec/syncRunner.ts"
import { isRefusal, type Refusal, refuse } from "../refusal.ts"
import { coreOf, type Document, type Field, isWrapper, type List, type Node, type Variant } from "./nodes.ts"

/** One move from `node` to something that it holds or wraps. */
export interface PathStep {
  readonly node: Node
  /** The program key. A step into a list without one means any element. */
  readonly key?: string | number
  readonly stored?: string
  readonly field?: Field
  readonly member?: Node
  readonly variant?: Variant | undefined
}

/** Where a program path leads. Through a union there is one route for each member that has the path. */
export interface Route {
  readonly steps: ReadonlyArray<PathStep>
  readonly node: Node
  /** The dotted path in the stored document. */
  readonly stored: string
}

type Routes = ReadonlyArray<Route> | Refusal

const isIndex = (segment: string): boolean => /^(0|[1-9]\d{0,8})$/.test(segment)

export const joinPath = (parent: string, child: string | undefined): string =>
  parent === "" || !child ? parent || (child ?? "") : `${parent}.${child}`

const after = (step: PathStep, routes: Routes): Routes =>
  isRefusal(routes)
    ? routes
    : routes.map(({ steps, node, stored }) => ({
        steps: [step, ...steps],
        node,
        stored: joinPath(step.stored ?? "", stored)
      }))

const unreachable = (key: string): Refusal | undefined =>
  isPathKey(key) && keyFault(key) === undefined
    ? undefined
    : refuse(
        `The stored key ${JSON.stringify(key)} cannot be part of a path. Change its parent as a whole, with save or modify`
      )

const inField = (node: Document, field: Field, rest: ReadonlyArray<string>): Routes => {
  if (!field.marks.inline) {
    return (
      unreachable(field.stored) ??
      after({ node, key: field.name, stored: field.stored, field }, follow(field.node, rest))
    )
  }
  const routes = after({ node, key: field.name, field }, follow(field.node, rest))
  const taken = isRefusal(routes)
    ? undefined
    : routes.find(({ stored }) => node.byStored.has(stored.split(".")[0] as string))
  return taken ? refuse("Another field is stored under this key") : routes
}

const inDocument = (node: Document, segments: ReadonlyArray<string>): Routes => {
  // A field's own name may have dots in it.
  for (let taken = 1; taken <= segments.length; taken++) {
    const field = node.byName.get(segments.slice(0, taken).join("."))
    if (field) return inField(node, field, segments.slice(taken))
  }
  const [key = "", ...rest] = segments
  for (const entries of node.rest) {
    const stored = entries.writeKey(key, unchecked(immediateRunner))
    if (typeof stored !== "string" || node.byStored.has(stored)) continue
    // A key that is normalised is in the program value under its normal form.
    const normal = entries.readKey(stored, unchecked(immediateRunner))
    const step = { node, key: typeof normal === "string" ? normal : key, stored }
    const routes = unreachable(stored) ?? after(step, follow(entries.node, rest))
    return isRefusal(routes) && coreOf(entries.node).kind === "scalar" && rest.length > 0
      ? (unreachable(segments.join(".")) as Refusal)
      : routes
  }
  const meant = node.byStored.get(key)
  if (meant) return refuse(`Unknown path: "${key}" is a stored name. Use the field's own name, "${meant.name}"`)
  if (node.fields.length === 0) return refuse("The key is not allowed here")
  return refuse(`Unknown path. The fields here are ${node.fields.map(({ name }) => name).join(", ")}`)
}

const inList = (node: List, segments: ReadonlyArray<string>): Routes => {
  const [first = "", ...rest] = segments
  const element = isIndex(first) ? (node.head[Number(first)] ?? node.element) : node.element
  if (element === undefined || node.tail.length > 0) return refuse("Unknown path. The tuple has no such position")
  if (!isIndex(first)) return after({ node }, follow(element, segments))
  return node.unordered
    ? refuse("A set has no positions")
    : after({ node, key: Number(first), stored: first }, follow(element, rest))
}

const follow = (node: Node, segments: ReadonlyArray<string>): Routes => {
  if (node.kind === "fallback" && node.omit === "always") return refuse("The field is never stored")
  const [key, ...rest] = segments
  if (key === undefined) return [{ steps: [], node, stored: "" }]
  switch (node.kind) {
    case "scalar":
      return refuse(`Unknown path. There is no "${key}" inside a single value`)
    case "untyped":
      return unreachable(key) ?? after({ node, key, stored: key }, follow(node, rest))
    case "document":
      return inDocument(node, segments)
    case "list":
      return inList(node, segments)
    case "union": {
      const tried = node.members.map((member, at) =>
        after({ node, member, variant: node.variants?.[at] }, follow(member, segments))
      )
      const found = tried.flatMap((routes) => (isRefusal(routes) ? [] : routes))
      return found.length > 0 ? found : (tried[0] ?? refuse("Unknown path"))
    }
    case "lazy":
      return follow(node.node(), segments)
    case "converted":
      return node.transparent
        ? after({ node }, follow(node.inner, segments))
        : refuse(
            "The path leads into a value that is stored in another shape, so its stored path is unknown. Use the whole value"
          )
    case "maybe":
    case "fallback":
      return after({ node }, follow(node.inner, segments))
  }
}

/** A dotted path as the path of an issue. */
export const issuePath = (path: string): Issue["path"] =>
  path.split(".").map((segment) => (isIndex(segment) ? Number(segment) : segment))

const MAX_SEGMENTS = 100

/** Turns a program path into its stored paths and nodes. The issues of a refusal have no path yet. */
export const resolve = (root: Node, path: string): Routes => {
  const segments = path.split(".")
  return segments.length > MAX_SEGMENTS
    ? refuse(`The path is more than ${MAX_SEGMENTS} levels deep`)
    : follow(root, segments)
}

const MAX_FIELD_PATHS = 10_000
const MAX_OTHER_PATHS = 200

/**
 * `resolve` for one plan. It remembers the paths that name only fields, since there are only so many of those, and the
 * latest of those with a position or the key of a record.
 */
export const resolver = (root: Node): ((path: string) => Routes) => {
  const [known, recent] = [new Map<string, Routes>(), new Map<string, Routes>()]
  return (path) => {
    let routes = known.get(path) ?? recent.get(path)
    if (routes === undefined) {
      routes = resolve(root, path)
      if (isRefusal(routes)) return routes
      const fixed = routes.every(({ steps }) => steps.every((step) => step.field || step.key === undefined))
      if (recent.size >= MAX_OTHER_PATHS) recent.clear()
      if (fixed && known.size < MAX_FIELD_PATHS) known.set(path, routes)
      else if (path.length < 200) recent.set(path, routes)
    }
    return routes
  }
}

export const STORED_APART = "The variants of the union store this path under different names"

/** The one stored path that sorts, indexes and pipelines need. */
export const singleRoute = (routes: Routes): Route | Refusal => {
  if (isRefusal(routes)) return routes
  const route = routes[0] as Route
  if (route.stored === "") return refuse("The field is unfolded into its parent. Name one of its keys")
  return routes.every(({ stored }) => stored === route.stored) ? route : refuse(STORED_APART)
}

/** Whether the route passes through every element of an array. */
export const crossesList = ({ steps }: Route): boolean =>
  steps.some(({ node, key }) => node.kind === "list" && key === undefined)

/** The program path of a stored path, for messages. Parts that the model does not know stay as they are. */
export const programPath = (root: Node, stored: string): string => {
  const names = (node: Node, segments: ReadonlyArray<string>): ReadonlyArray<string> => {
    const [key, ...rest] = segments
    const found = coreOf(node)
    if (key === undefined) return []
    if (found.kind === "converted") return names(found.inner, segments)
    if (found.kind === "list" && found.element)
      return isIndex(key) ? [key, ...names(found.element, rest)] : names(found.element, segments)
    if (found.kind === "union") {
      return (
        found.members.map((member) => names(member, segments)).find((path) => path.join(".") !== segments.join(".")) ??
        segments
      )
    }
    if (found.kind !== "document") return segments
    const field = found.byStored.get(key)
    if (field) return [field.name, ...names(field.node, rest)]
    if (found.inline) return [found.inline.name, ...names(found.inline.node, segments)]
    return found.rest[0] ? [key, ...names(found.rest[0].node, rest)] : segments
  }
  return names(root, stored.split(".")).join(".")
}

/** The route, continued through the wrappers of its last node to the value that they hold. */
export const unwrapped = (route: Route): Route => {
  const { node, steps } = route
  if (node.kind === "lazy") return unwrapped({ ...route, node: node.node() })
  const wraps = node.kind === "maybe" || node.kind === "fallback" || (node.kind === "converted" && isWrapper(node))
  return wraps ? unwrapped({ ...route, steps: [...steps, { node }], node: node.inner }) : route
}

/** The route from a node to itself. */
export const routeToSelf = (node: Node): Route => ({ steps: [], node, stored: "" })
