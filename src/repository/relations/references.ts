import { Option } from "effect"
import { type Doc, isRecordLike, own } from "../../model/bson/values.ts"
import { isSet } from "../../model/builtins.ts"
import { builtInName } from "../../model/codec/checks.ts"
import { fieldMarks } from "../../model/plan/annotations.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { elementOf } from "../../model/plan/nodes.ts"
import { type PathStep, type Route, unwrapped } from "../../model/plan/paths.ts"
import { isRefusal, type Refusal, refuse } from "../../model/refusal.ts"

/** A field that holds ids of another collection. */
export interface Reference {
  /** The program keys that lead to it. */
  readonly keys: ReadonlyArray<string>
  /** Each ends at one id, inside any arrays. */
  readonly routes: ReadonlyArray<Route>
}

/** Extends the route to a single id, and finds the collection that the nearest reference annotation names. */
const toId = (start: Route, outer: string | undefined): { route: Route; collection: string | undefined } => {
  const route = unwrapped(start)
  const { node } = route
  const each = elementOf(node)
  if (node.kind !== "list" || each === undefined) return { route, collection: node.kind === "list" ? undefined : outer }
  const element = node.ast._tag === "Arrays" ? node.ast.rest[0] : undefined
  return toId(
    { ...route, steps: [...route.steps, { node }], node: each },
    (element && fieldMarks(element).ref) ?? outer
  )
}

const isOpaque = ({ node, key }: PathStep): boolean =>
  typeof key === "number" ||
  (node.kind === "converted" &&
    node.ast._tag === "Declaration" &&
    builtInName(node.ast) !== "Option" &&
    builtInName(node.ast) !== "ReadonlySet")

/** The reference at a path, if it is declared to refer to `collection`. */
export const referenceAt = (layout: Layout, path: string, collection: string): Reference | Refusal => {
  const found = layout.resolve(path)
  if (isRefusal(found)) return found
  const ends = found.map((route) => toId(route, route.steps.at(-1)?.field?.marks.ref))
  const other = ends.find((end) => end.collection !== collection)
  if (other) {
    return refuse(
      other.collection === undefined
        ? "The field is not a reference. Mark its id with Model.ref, in every variant that has it"
        : `The field refers to "${other.collection}", not to "${collection}"`
    )
  }
  const routes = ends.map(({ route }) => route)
  if (routes.some(({ steps }) => steps.some(isOpaque)))
    return refuse("A path to a reference leads through structs, options, and whole arrays and sets only")
  return { keys: (routes[0] as Route).steps.flatMap(({ key }) => (typeof key === "string" ? key : [])), routes }
}

/** A copy with one more key. It keeps its class, and so its getters and methods. */
export const withKey = (value: Doc, key: string, child: unknown): Doc =>
  Object.setPrototypeOf({ ...value, [key]: child }, Object.getPrototypeOf(value))

const elementsOf = (value: unknown): ReadonlyArray<unknown> | undefined =>
  Array.isArray(value) ? value : isSet(value) ? [...value] : undefined

export const isAbsent = (value: unknown): boolean =>
  value === undefined || value === null || (Option.isOption(value) && Option.isNone(value))

/** Changes each object that the keys lead to. */
export const mapHolders = (value: unknown, keys: ReadonlyArray<string>, change: (holder: Doc) => Doc): unknown => {
  if (Option.isOption(value)) return Option.map(value, (inner) => mapHolders(inner, keys, change))
  const elements = elementsOf(value)
  if (elements) return elements.map((element) => mapHolders(element, keys, change))
  if (!isRecordLike(value)) return value
  const [key, ...rest] = keys
  if (key === undefined) return change(value)
  const child = own(value, key)
  return child === undefined ? value : withKey(value, key, mapHolders(child, rest, change))
}

/** What a reference field holds, with each id replaced by what `find` gives for it. */
export const mapIds = (held: unknown, find: (id: unknown) => unknown, skipGaps: boolean): unknown => {
  if (isAbsent(held)) return held
  if (Option.isOption(held)) return Option.flatMapNullishOr(held, (inner) => mapIds(inner, find, skipGaps))
  const loaded = elementsOf(held)?.map((element) => mapIds(element, find, skipGaps))
  if (loaded === undefined) return find(held) ?? null
  return skipGaps ? loaded.filter((each) => each !== null && each !== undefined) : loaded
}

/** The ids at the end of the keys; `undefined` for each reference that is absent from an object that could hold it. */
export const idsAt = (value: unknown, keys: ReadonlyArray<string>): ReadonlyArray<unknown> => {
  if (isAbsent(value)) return keys.length === 0 ? [undefined] : []
  if (Option.isOption(value)) return idsAt(Option.getOrUndefined(value), keys)
  const elements = elementsOf(value)
  if (elements) return elements.flatMap((element) => idsAt(element, keys))
  const [key, ...rest] = keys
  return key === undefined ? [value] : isRecordLike(value) ? idsAt(own(value, key), rest) : []
}
