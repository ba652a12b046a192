import { withinDepth } from "../../model/bson/limits.ts"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import type { Runner } from "../../model/codec/syncRunner.ts"
import { memoize } from "../../model/memoize.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { crossesList, issuePath, type Route } from "../../model/plan/paths.ts"
import { gather, isRefusal, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"
import { definitionOf, isChange, isCondition } from "../operators.ts"
import { type TextOrder, textOrderOf } from "../order/collation.ts"
import type { Action, Edit } from "./action.ts"
import { changes } from "./changes.ts"
import { compileRaw, type RawPatch } from "./rawPatch.ts"

export type Patch = { readonly edits: ReadonlyArray<Edit>; readonly raw?: undefined } | { readonly raw: RawPatch }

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

/** The key of the patch that holds this path, if it has one. */
const parentIn = (patch: Doc, path: string): string | undefined => {
  for (let dot = path.indexOf(".", 1); dot > 0; dot = path.indexOf(".", dot + 1))
    if (Object.hasOwn(patch, path.slice(0, dot))) return path.slice(0, dot)
  return undefined
}

/** Checks a patch against the model, and gives every issue at once. */
export const compilePatch = (layout: Layout, patch: unknown, run: Runner): Patch | Refusal => {
  if (isChange(patch) && patch.operator === "raw" && Object.keys(patch).length === 2)
    return whenAccepted(compileRaw(layout, patch.operands[0], patch.operands[1]), (raw) => ({ raw }))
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
