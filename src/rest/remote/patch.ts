// Checks the patch of a remote `update`, and applies it on the client to the value that was read.

import { Option } from "effect"
import { type Doc, isPlain, isRecordLike, own, put } from "../../model/bson/values.ts"
import { isMap } from "../../model/builtins.ts"
import { builtInName } from "../../model/codec/checks.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { coreOf } from "../../model/plan/nodes.ts"
import { crossesList, issuePath } from "../../model/plan/paths.ts"
import { gather, isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { isChange, isCondition } from "../../query/operators.ts"

/** A copy of `holder` with a value at the path; `undefined` removes it. */
const withValue = (holder: unknown, path: ReadonlyArray<string | number>, value: unknown): unknown => {
  const [key, ...rest] = path
  if (key === undefined) return value === undefined && Option.isOption(holder) ? Option.none() : value
  if (Option.isOption(holder)) return Option.some(withValue(Option.getOrUndefined(holder), path, value))
  if (Array.isArray(holder)) return Object.assign([...holder], { [key]: withValue(holder[key as number], rest, value) })
  if (isMap(holder)) {
    const name = holder.has(key) ? key : String(key)
    const copy = new Map(holder).set(name, withValue(holder.get(name), rest, value))
    if (copy.get(name) === undefined) copy.delete(name)
    return copy
  }
  if (value === undefined && !isRecordLike(holder)) return holder
  const copy: Doc = isRecordLike(holder) ? { ...holder } : {}
  put(copy, String(key), withValue(own(copy, String(key)), rest, value))
  if (copy[key] === undefined) delete copy[key]
  return copy
}

const faultOf = (layout: Layout, path: string, change: unknown): Refusal | undefined => {
  const routes = layout.resolve(path)
  if (isRefusal(routes)) return routes
  const fields = routes.flatMap(({ steps }) => steps.flatMap(({ field }) => field ?? []))
  if (routes.some(crossesList)) return refuse("The path leads through an array. Name a position in it")
  if (fields.some(({ marks }) => marks.immutable)) return refuse("The field is immutable")
  if (fields[0]?.marks.role || fields.some(({ marks }) => marks.computed)) return refuse("The server sets this field")
  if (isChange(change) && change.operator === "unset") {
    if (routes[0]?.steps.at(-1)?.node.kind === "list") return refuse("An element cannot be unset. Set the whole array")
    const last = routes[0]?.steps.at(-1)?.field
    const isOption = last && builtInName(coreOf(last.node).ast) === "Option"
    return last?.required && !isOption ? refuse("The field is required, so it cannot be unset") : undefined
  }
  if (isCondition(change) || (isChange(change) && change.operator !== "set"))
    return refuse("A remote patch takes values, Update.set and Update.unset")
  return (isChange(change) ? change.operands[0] : change) === undefined
    ? refuse("The value is undefined. Leave the key out, or use Update.unset")
    : undefined
}

/** Checks a patch, and gives the function that applies it to a value. */
export const editorOf = (layout: Layout, patch: unknown): ((value: unknown) => unknown) | Refusal => {
  if (!isPlain(patch) || isChange(patch) || isCondition(patch))
    return refuse("Expected a patch: a plain object of paths and values")
  const edits = Object.entries(patch)
  let refusal: Refusal | undefined
  for (const [path, change] of edits) {
    const fault = faultOf(layout, path, change)
    if (fault) refusal = gather(refusal, fault, ...issuePath(path))
  }
  return (
    refusal ??
    ((value) =>
      edits.reduce(
        (edited, [path, change]) => withValue(edited, issuePath(path), isChange(change) ? change.operands[0] : change),
        value
      ))
  )
}
