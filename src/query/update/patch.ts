import { MAX_DEPTH, withinDepth } from "../../model/bson/limits.ts"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { memoize } from "../../model/memoize.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { type Field, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { crossesList, issuePath, type Route, resolve, routeToSelf } from "../../model/plan/paths.ts"
import { gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { type Change, definitionOf, isChange, isCondition } from "../operators.ts"
import { type TextOrder, textOrderOf } from "../order/collation.ts"
import type { Action, Edit } from "./action.ts"
import { depthOf, type ElementRoute } from "./action.ts"
import { changes } from "./changes.ts"
import { compileRaw, type RawPatch } from "./rawPatch.ts"

export type Patch = { readonly edits: ReadonlyArray<Edit>; readonly raw?: undefined } | { readonly raw: RawPatch }

/** What the paths of a patch are in: a document of the model, or an element of an array. */
interface Subject {
  readonly resolve: (path: string) => ReadonlyArray<Route> | Refusal
  readonly inDocument: Subject["resolve"]
  readonly whyFixed: (route: Route) => string | undefined
  readonly text: TextOrder
  readonly run: Runner
}

const TAG_IS_FIXED = "A patch cannot change the tag of a variant. Save the whole new value, or set its parent"

const fieldsOn = ({ steps }: Route): ReadonlyArray<Field> => steps.flatMap(({ field }) => field ?? [])

const whyFixedAnywhere = (route: Route): string | undefined => {
  if (crossesList(route)) return "The path leads through an array. Name a position in it, or use Update.elements"
  const fields = fieldsOn(route)
  if (fields.some(({ marks }) => marks.immutable)) return "The field is immutable"
  if (fields.some(({ marks }) => marks.computed)) return "The field is computed from the others"
  return route.steps.some(({ variant }) => variant && fields.includes(variant.field)) ? TAG_IS_FIXED : undefined
}

const whyFixedInModel = memoize((route: Route, layout: Layout): string | undefined => {
  const fields = fieldsOn(route)
  const fixed = whyFixedAnywhere(route)
  if (fixed !== undefined) return fixed
  if (fields[0]?.marks.role !== undefined) return "The repository sets this field"
  if (route.stored.split(".")[0] === layout.stamp?.name) return "The stamp is stored under this key"
  return layout.variant && fields.includes(layout.variant.field) ? TAG_IS_FIXED : undefined
})

const action = (subject: Subject, route: Route, given: unknown): Action | Refusal => {
  const definition = isChange(given) ? definitionOf(changes, given.operator) : changes.set
  if (definition === undefined)
    return refuse(
      `This version of the library has no Update.${(given as Change).operator}. Install one version in all packages`
    )
  return definition(
    route,
    isChange(given) ? given.operands : [given],
    subject.run,
    subject.text,
    (element, change) => elementEdits(subject, depthOf(route) + 1, element, change),
    subject.inDocument
  )
}

const POSITIONAL_OPERATOR = /(^|\.)\$(\[\w*\])?(\.|$)/

const whyUnresolved = (path: string, refusal: Refusal): Refusal => {
  if (POSITIONAL_OPERATOR.test(path))
    return refuse("A path has no $ or $[]. To change elements of an array, use Update.elements(test, change)")
  return path.startsWith("$") ? refuse("A key is a path, never an operator. Use Update") : refusal
}

const edit = (subject: Subject, path: string, routes: ReadonlyArray<Route>, given: unknown): Edit | Refusal => {
  const tried = routes.map((route) => {
    const fixed = subject.whyFixed(route)
    return fixed === undefined ? withinDepth(() => action(subject, route, given)) : refuse(fixed)
  })
  const actions = tried.filter((each): each is Action => !isRefusal(each))
  return actions.length > 0 ? { path, actions } : (tried[0] as Refusal)
}

/** The key of the patch that holds this path, if it has one. */
const parentIn = (patch: Doc, path: string): string | undefined => {
  for (let dot = path.indexOf(".", 1); dot > 0; dot = path.indexOf(".", dot + 1))
    if (Object.hasOwn(patch, path.slice(0, dot))) return path.slice(0, dot)
  return undefined
}

const editAt = (subject: Subject, patch: Doc, path: string): Edit | Refusal => {
  const parent = parentIn(patch, path)
  if (parent !== undefined) return refuse(`The patch also changes "${parent}", which holds this path`)
  const routes = subject.resolve(path)
  return isRefusal(routes) ? whyUnresolved(path, routes) : edit(subject, path, routes, patch[path])
}

const editsOf = (subject: Subject, patch: Doc): ReadonlyArray<Edit> | Refusal => {
  const edits: Array<Edit> = []
  let refusal: Refusal | undefined
  for (const path of Object.keys(patch)) {
    const compiled = editAt(subject, patch, path)
    if (isRefusal(compiled)) refusal = gather(refusal, compiled, ...issuePath(path))
    else edits.push(compiled)
  }
  return refusal ?? edits
}

/** A plain object is a patch of the element's fields. Anything else is a value or a change for the element itself. */
const elementEdits = (outer: Subject, depth: number, element: Node, change: unknown): ReadonlyArray<Edit> | Refusal => {
  if (depth > MAX_DEPTH) return refuse(`The patch is more than ${MAX_DEPTH} levels deep`)
  const inElement = (route: Route): ElementRoute => ({ ...route, depth })
  const subject: Subject = {
    ...outer,
    resolve: (path) => whenAccepted(resolve(element, path), (routes) => routes.map(inElement)),
    whyFixed: whyFixedAnywhere
  }
  return isPlain(change) && !isChange(change) && !isCondition(change) && storedCoreOf(element).kind !== "scalar"
    ? editsOf(subject, change)
    : whenAccepted(edit(subject, "", [inElement(routeToSelf(element))], change), (only) => [only])
}

/** Checks a patch against the model, and gives every issue at once. */
export const compilePatch = (layout: Layout, patch: unknown, run: Runner): Patch | Refusal => {
  if (isChange(patch) && patch.operator === "raw" && Object.keys(patch).length === 2)
    return whenAccepted(compileRaw(layout, patch.operands[0], patch.operands[1]), (raw) => ({ raw }))
  if (!isPlain(patch) || isChange(patch) || isCondition(patch))
    return refuse("Expected a patch: a plain object of paths and values, or Update.raw alone")
  const whyFixed = (route: Route): string | undefined => whyFixedInModel(route, layout)
  const edits = editsOf(
    { resolve: layout.resolve, inDocument: layout.resolve, whyFixed, text: textOrderOf(layout.collation), run },
    patch
  )
  return isRefusal(edits) ? edits : { edits }
}
