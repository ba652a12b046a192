import { type Doc, isRecordLike, own, put } from "../../model/bson/values.ts"
import { complete } from "../../model/codec/complete.ts"
import { type Runner, unchecked } from "../../model/codec/syncRunner.ts"
import type { PathStep } from "../../model/plan/paths.ts"
import { issuePath, joinPath } from "../../model/plan/paths.ts"
import { takesMember } from "../../model/plan/valuesAlong.ts"
import {
  type Accepted,
  gather,
  isRefusal,
  type Refusal,
  refuse,
  type Walked,
  whenAccepted
} from "../../model/refusal.ts"
import type { Action, Edit, Origins, Trace } from "./action.ts"

// A patch in memory. The edits go down the value together, so each container is copied once however many touch it.

interface Pending {
  readonly edit: Edit
  readonly action: Action
}

interface Job {
  readonly run: Runner
  readonly trace: Trace | undefined
  readonly document: Accepted
  /** The edits that have reached their field, or have failed on the way. */
  readonly outcomes: Map<Edit, Refusal | undefined>
}

export const traceBelow =
  (parent: string, trace: Trace): Trace =>
  (path, origins) =>
    trace(joinPath(parent, path), origins)

const groupBy = <K>(
  pending: ReadonlyArray<Pending>,
  keyOf: (each: Pending) => K
): ReadonlyMap<K, ReadonlyArray<Pending>> => {
  const groups = new Map<K, Array<Pending>>()
  for (const each of pending) if (!groups.get(keyOf(each))?.push(each)) groups.set(keyOf(each), [each])
  return groups
}

/** The value with the ends of the routes changed. The routes have their first `at` steps in common. */
const alter = (pending: ReadonlyArray<Pending>, at: number, value: Accepted, job: Job): Accepted => {
  const { run, outcomes, trace } = job
  const stepOf = ({ action }: Pending): PathStep | undefined => action.route.steps[at]
  const orAsItWas = (result: Walked, failed = pending): Accepted => {
    if (!isRefusal(result)) return result
    for (const { edit } of failed) outcomes.set(edit, outcomes.get(edit) ?? result)
    return value
  }
  const first = pending[0] as Pending
  // Two keys of a record can be one after they are normalised.
  if (pending.length > 1 && pending.some((each) => stepOf(each) === undefined))
    return pending.reduce<Accepted>((current, each) => alter([each], at, current, job), value)
  const step = stepOf(first)
  if (step === undefined) {
    outcomes.set(first.edit, undefined)
    const { memory, route } = first.action
    return orAsItWas(memory(value, run, trace && traceBelow(route.stored, trace), job.document))
  }
  const { node } = step
  if (node.kind === "union") {
    const groups = [...groupBy(pending, (each) => stepOf(each)?.member).values()]
    const taken = groups.find(([each]) => takesMember(stepOf(each as Pending) as PathStep, value, run))
    return taken ? alter(taken, at + 1, value, job) : value
  }
  if (node.kind === "converted") {
    const inner = node.encode(value, run)
    // A set or a map that is absent is made, as an array or a record is.
    const isAbsent = isRefusal(inner) && (value === undefined || value === null)
    const changed = isAbsent
      ? alter(pending, at + 1, undefined, job)
      : whenAccepted(inner, (old) => alter(pending, at + 1, old, job))
    if (isAbsent && changed === undefined) return value
    return orAsItWas(whenAccepted(changed, (next) => node.decode(complete(node.inner, next, run, false), run)))
  }
  if (node.kind === "maybe" || node.kind === "fallback") return alter(pending, at + 1, value, job)
  const groups = groupBy(pending, (each) => String(stepOf(each)?.key))
  if (node.kind === "list" || Array.isArray(value)) {
    const elements: Array<Accepted> = Array.isArray(value) ? [...value] : []
    trace?.(
      first.action.route.steps.slice(0, at).reduce((path, { stored }) => joinPath(path, stored), ""),
      [...elements.keys()]
    )
    for (const [key, group] of groups) {
      if (/^\d+$/.test(key) && Number(key) < elements.length)
        elements[Number(key)] = alter(group, at + 1, elements[Number(key)], job)
      else orAsItWas(refuse("The array has no such position"), group)
    }
    return Array.isArray(value) ? elements : value
  }
  const blank = value === undefined || value === null
  if (!blank && !isRecordLike(value))
    return orAsItWas(refuse("The stored value is not a document, so it has no such path"))
  const fields: Doc = { ...value }
  for (const [key, group] of groups) {
    const child = alter(group, at + 1, own(fields, key) as Accepted, job)
    if (child === undefined) delete fields[key]
    else put(fields, key, child)
  }
  return blank && Object.keys(fields).length === 0 ? value : fields
}

/** The program value after a patch. The result still has to be checked. An element is patched beside its `document`. */
export const applyPatch = (
  edits: ReadonlyArray<Edit>,
  before: Accepted,
  checked: Runner,
  trace?: Trace,
  document: Accepted = before
): Walked => {
  const job: Job = { run: unchecked(checked), trace, document, outcomes: new Map() }
  const pending = edits.flatMap((edit) => edit.actions.map((action) => ({ edit, action })))
  const after = pending.length === 0 ? before : alter(pending, 0, before, job)
  let refusal: Refusal | undefined
  for (const edit of edits) {
    const fault = job.outcomes.has(edit)
      ? job.outcomes.get(edit)
      : refuse("The stored value is of another variant, which has no such field")
    if (fault) refusal = gather(refusal, fault, ...(edit.path === "" ? [] : issuePath(edit.path)))
  }
  return refusal ?? after
}

const mayReachArray = ({ route }: Action): boolean =>
  [...route.steps, route].some(({ node }) => node.kind === "list" || node.kind === "untyped")

/** Where the elements of each array that the patch changes come from, by the array's stored path. */
export const originsIn = (edits: ReadonlyArray<Edit>, before: Doc, run: Runner): ReadonlyMap<string, Origins> => {
  const found = new Map<string, Origins>()
  const onArrays = edits.filter(({ actions }) => actions.some(mayReachArray))
  applyPatch(onArrays, before, run, (path, origins) => found.set(path, origins))
  return found
}
