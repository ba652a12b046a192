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
  /** Set if only some variants refer to the collection: for each of those, the tags on the way to the field. */
  readonly variants?: Variants | undefined
}

/** The tag of the object that the first `depth` keys lead to. */
interface Tag {
  readonly depth: number
  readonly name: string
  readonly value: unknown
}

type Variants = ReadonlyArray<ReadonlyArray<Tag>>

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

const keysOf = (steps: ReadonlyArray<PathStep>): ReadonlyArray<string> =>
  steps.flatMap(({ key }) => (typeof key === "string" ? key : []))

const tagsOf = ({ steps }: Route): ReadonlyArray<Tag> =>
  steps.flatMap(({ variant }, at) =>
    variant ? { depth: keysOf(steps.slice(0, at)).length, name: variant.field.name, value: variant.tag } : []
  )

const areExclusive = (ours: ReadonlyArray<Tag>, theirs: ReadonlyArray<Tag>): boolean =>
  ours.some((a) => theirs.some((b) => a.depth === b.depth && a.name === b.name && a.value !== b.value))

const quoted = (collections: ReadonlyArray<string | undefined>): string =>
  [...new Set(collections)].map((name) => `"${name}"`).join(" and ")

/**
 * The reference at a path, in the variants where it is declared to refer to `collection`. In any other variant it has to
 * refer to one of `listed`.
 */
export const referenceAt = (
  layout: Layout,
  path: string,
  collection: string,
  listed: ReadonlyArray<string> = [collection]
): Reference | Refusal => {
  const found = layout.resolve(path)
  if (isRefusal(found)) return found
  const ends = found.map((route) => toId(route, route.steps.at(-1)?.field?.marks.ref))
  const declared = ends.map((end) => end.collection)
  if (declared.includes(undefined))
    return refuse("The field is not a reference. Mark its id with Model.ref, in every variant that has it")
  if (!declared.includes(collection)) return refuse(`The field refers to ${quoted(declared)}, not to "${collection}"`)
  if (declared.some((name) => !listed.includes(name as string)))
    return refuse(`The field refers to ${quoted(declared)}. List a repository for each, or use one variant`)
  const routes = ends.flatMap((end) => (end.collection === collection ? end.route : []))
  if (routes.some(({ steps }) => steps.some(isOpaque)))
    return refuse("A path to a reference leads through structs, options, and whole arrays and sets only")
  const keys = keysOf((routes[0] as Route).steps)
  if (routes.length === ends.length) return { keys, routes }
  const variants = routes.map(tagsOf)
  const others = ends.filter((end) => end.collection !== collection).map(({ route }) => tagsOf(route))
  return variants.every((ours) => others.every((theirs) => areExclusive(ours, theirs)))
    ? { keys, routes, variants }
    : refuse("Nothing tells which model an id refers to. Give the members of the union a tag")
}

/** A copy with one more key. It keeps its class, and so its getters and methods. */
export const withKey = (value: Doc, key: string, child: unknown): Doc =>
  Object.setPrototypeOf({ ...value, [key]: child }, Object.getPrototypeOf(value))

const elementsOf = (value: unknown): ReadonlyArray<unknown> | undefined =>
  Array.isArray(value) ? value : isSet(value) ? [...value] : undefined

export const isAbsent = (value: unknown): boolean =>
  value === undefined || value === null || (Option.isOption(value) && Option.isNone(value))

/** Changes each object that can hold the reference. `untagged` is told of one whose variant cannot be known. */
export const mapHolders = (
  root: unknown,
  { keys, variants }: Reference,
  change: (holder: Doc) => Doc,
  untagged?: (name: string) => void
): unknown => {
  const visit = (value: unknown, depth: number, possible: Variants | undefined): unknown => {
    if (Option.isOption(value)) return Option.map(value, (inner) => visit(inner, depth, possible))
    const elements = elementsOf(value)
    if (elements) return elements.map((element) => visit(element, depth, possible))
    if (!isRecordLike(value)) return value
    const key = keys[depth] as string
    const child = own(value, key)
    const fits = (tag: Tag): boolean => {
      if (tag.depth !== depth) return true
      if (child !== undefined && own(value, tag.name) === undefined) untagged?.(tag.name)
      return own(value, tag.name) === tag.value
    }
    const left = possible?.filter((tags) => tags.every(fits))
    if (left?.length === 0) return value
    if (depth === keys.length - 1) return change(value)
    return child === undefined ? value : withKey(value, key, visit(child, depth + 1, left))
  }
  return visit(root, 0, variants)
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

/** As `idsAt`, in the variants that the reference is for. */
export const idsIn = (values: ReadonlyArray<unknown>, reference: Reference): ReadonlyArray<unknown> | Refusal => {
  const { keys, variants } = reference
  if (variants === undefined) return values.flatMap((value) => idsAt(value, keys))
  const holders: Array<Doc> = []
  let refusal: Refusal | undefined
  const collect = (holder: Doc): Doc => {
    holders.push(holder)
    return holder
  }
  mapHolders(values, reference, collect, (name) => {
    refusal ??= refuse(`A value has no "${name}", which tells the model that this field refers to`)
  })
  return refusal ?? holders.flatMap((holder) => idsAt(holder, keys.slice(-1)))
}
