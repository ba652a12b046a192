import { withinDepth } from "../../model/bson/limits.ts"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { writeUntyped } from "../../model/codec/untyped.ts"
import { memoize } from "../../model/memoize.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { crossesList, issuePath, type Route } from "../../model/plan/paths.ts"
import { gather, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { definitionOf, isChange, isCondition } from "../operators.ts"
import { type TextOrder, textOrderOf } from "../order/collation.ts"
import type { Action, Edit } from "./action.ts"
import { changes } from "./changes.ts"

export type Patch = { readonly edits: ReadonlyArray<Edit>; readonly raw?: undefined } | { readonly raw: Doc }

const whyFixed = memoize((route: Route, layout: Layout): string | undefined => {
  if (crossesList(route))
    return "The path leads through an array. Name a position in it, or use push or pull on the array"
  const fields = route.steps.flatMap(({ field }) => field ?? [])
  if (fields.some(({ marks }) => marks.immutable)) return "The field is immutable"
  if (fields.some(({ marks }) => marks.computed)) return "The field is computed from the others"
  if (fields[0]?.marks.role !== undefined) return "The repository sets this field"
  if (route.stored.split(".")[0] === layout.stamp?.name) return "The stamp is stored under this key"
  const tags = [layout.variant, ...route.steps.map(({ variant }) => variant)].map((variant) => variant?.field)
  return fields.some((field) => tags.includes(field))
    ? "A patch cannot change the tag of a variant. Save the whole new value, or set its parent"
    : undefined
})

const action = (route: Route, given: unknown, run: Runner, text: TextOrder): Action | Refusal => {
  if (!isChange(given)) return changes.set(route, [given], run, text)
  const definition = definitionOf(changes, given.operator)
  return definition
    ? definition(route, given.operands, run, text)
    : refuse(`This version of the library has no Update.${given.operator}. Install one version in all packages`)
}

const edit = (layout: Layout, path: string, given: unknown, run: Runner): Edit | Refusal => {
  const routes = layout.resolve(path)
  if (isRefusal(routes)) return path.startsWith("$") ? refuse("A key is a path, never an operator. Use Update") : routes
  const tried = routes.map((route) => {
    const fixed = whyFixed(route, layout)
    return fixed === undefined
      ? withinDepth(() => action(route, given, run, textOrderOf(layout.collation)))
      : refuse(fixed)
  })
  const actions = tried.filter((each): each is Action => !isRefusal(each))
  return actions.length > 0 ? { path, actions } : (tried[0] as Refusal)
}

const rawPatch = (layout: Layout, update: unknown): Patch | Refusal => {
  const copy = withinDepth(() => writeUntyped(update, 0))
  if (isRefusal(copy)) return copy
  const entries = isPlain(copy) ? Object.entries(copy) : []
  if (entries.length === 0 || !entries.every(([operator, fields]) => operator.startsWith("$") && isPlain(fields))) {
    return refuse("Update.raw takes update operators, like { $pop: { items: 1 } }")
  }
  const touched = entries.flatMap(([operator, fields]) => [
    ...Object.keys(fields as Doc),
    ...(operator === "$rename" ? Object.values(fields as Doc) : [])
  ])
  const kept = [layout.tenant, layout.version, layout.updatedAt].find(
    (field) => field && touched.some((path) => String(path).split(".")[0] === field.stored)
  )
  return kept ? refuse("Not even a raw patch can change this field", [kept.name]) : { raw: copy as Doc }
}

/** The key of the patch that holds this path, if it has one. */
const parentIn = (patch: Doc, path: string): string | undefined => {
  for (let dot = path.indexOf(".", 1); dot > 0; dot = path.indexOf(".", dot + 1))
    if (Object.hasOwn(patch, path.slice(0, dot))) return path.slice(0, dot)
  return undefined
}

/** Checks a patch against the model, and gives every issue at once. */
export const compilePatch = (layout: Layout, patch: unknown, run: Runner): Patch | Refusal => {
  if (isChange(patch) && patch.operator === "raw" && Object.keys(patch).length === 2)
    return rawPatch(layout, patch.operands[0])
  if (!isPlain(patch) || isChange(patch) || isCondition(patch))
    return refuse("Expected a patch: a plain object of paths and values, or Update.raw alone")
  const edits: Array<Edit> = []
  let refusal: Refusal | undefined
  for (const path of Object.keys(patch)) {
    const parent = parentIn(patch, path)
    const compiled =
      parent === undefined
        ? edit(layout, path, patch[path], run)
        : refuse(`The patch also changes "${parent}", which holds this path`)
    if (isRefusal(compiled)) refusal = gather(refusal, compiled, ...issuePath(path))
    else edits.push(compiled)
  }
  return refusal ?? { edits }
}
