import { Effect } from "effect"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { Conflict, isConflict, type RepositoryError, type Validation } from "../../../Errors.ts"
import { type Doc, put, same } from "../../../model/bson/values.ts"
import { decode } from "../../../model/codec/decode.ts"
import { completeValue, encodeDocument } from "../../../model/codec/documents.ts"
import { type Runner, unchecked } from "../../../model/codec/syncRunner.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { programPath } from "../../../model/plan/paths.ts"
import { allAccepted, gather, isRefusal, refuse, type Walked } from "../../../model/refusal.ts"
import type { Loaded } from "../../../query/update/diff/diff.ts"
import { comparingWith } from "../../../query/update/diff/diff.ts"
import { merge } from "../../../query/update/diff/merge.ts"
import { runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import { compareAndSwap, expectVersion, loadFirst, retryOnConflict } from "./compareAndSwap.ts"
import { targetById } from "./documentKey.ts"
import { orInsert } from "./insert.ts"

/** A value to save, validated as far as is possible without the stored document. */
interface CheckedSave {
  readonly value: Doc
  readonly known: Doc
  /** The value that it was edited from. */
  readonly base: unknown
}

export const checkSave = (call: Call, given: unknown, givenBase?: unknown): Effect.Effect<CheckedSave, Validation> =>
  runWalk(call, (run) => {
    const { layout } = call
    const value = completeValue(layout, given, run)
    const known = encodeDocument(layout, value, hasHooks(call, "beforeUpdate", "beforeCreate") ? unchecked(run) : run)
    if (isRefusal(known)) return known
    const base = givenBase === undefined ? undefined : completeValue(layout, givenBase, run)
    const stored = base === undefined ? known : encodeDocument(layout, base, unchecked(run))
    if (isRefusal(stored)) return gather(undefined, stored, "base")
    return same(stored._id, known._id)
      ? { value: value as Doc, known, base }
      : refuse("The base is another document", ["base", layout.id.name])
  })

/** The version and the time of the last write are never the caller's to change. */
const withStampsOf = ({ version, updatedAt }: Layout, doc: Doc, from: Doc, side: "name" | "stored"): Doc => {
  const copy = { ...doc }
  for (const field of [version, updatedAt]) if (field) put(copy, field[side], from[field[side]])
  return copy
}

const isComputed = (layout: Layout, path: string): boolean => {
  const routes = layout.resolve(path)
  return !isRefusal(routes) && routes.some(({ steps }) => steps.some(({ field }) => field?.marks.computed))
}

const merged = (layout: Layout, save: CheckedSave, loaded: Loaded, run: Runner): Walked => {
  const comparing = comparingWith(layout, loaded, unchecked(run))
  const sides = allAccepted(
    [loaded.value, save.base, save.value].map((side) => encodeDocument(layout, side, comparing))
  )
  if (isRefusal(sides)) return sides
  const [theirs, base, ours] = sides as [Doc, Doc, Doc]
  const { stored, clashes } = merge(layout.root, {
    base: withStampsOf(layout, base, theirs, "stored"),
    ours: withStampsOf(layout, ours, theirs, "stored"),
    theirs
  })
  const value = decode(layout.root, stored, { ...unchecked(run), closed: true })
  // A merged value that is invalid, such as an edit to a variant that the other side replaced, is a conflict too.
  const misfits = isRefusal(value) && clashes.length === 0 ? value.issues.map(({ path }) => path.join(".")) : []
  const fields = [...clashes.map((path) => programPath(layout.root, path)), ...misfits].filter(
    (path) => !isComputed(layout, path)
  )
  return fields.length > 0 ? new Conflict({ collection: layout.collection, reason: { _tag: "Merge", fields } }) : value
}

/** The value that saving over the loaded document should leave. */
export const valueToStore = (call: Call, save: CheckedSave, loaded: Loaded): Effect.Effect<unknown, WriteError> => {
  const { layout } = call
  const { base, value } = save
  if (base === undefined) {
    const version = layout.version && (value[layout.version.name] as number)
    return Effect.as(expectVersion(call, loaded, version), withStampsOf(layout, value, loaded.value, "name"))
  }
  return Effect.flatMap(
    runWalk(call, (run) => merged(layout, save, loaded, run)),
    (result) => (isConflict(result) ? Effect.fail(result) : Effect.succeed(result))
  )
}

export const saveValue = (call: Call, save: CheckedSave, insert: boolean): Effect.Effect<unknown, RepositoryError> => {
  const existing = Effect.flatMap(targetById(call, save.value[call.layout.id.name]), (selection) =>
    retryOnConflict(
      call,
      Effect.flatMap(loadFirst(call, selection), (loaded) =>
        Effect.flatMap(valueToStore(call, save, loaded), (next) => compareAndSwap(call, selection, loaded, next, {}))
      )
    )
  ).pipe(Effect.map(({ value }): unknown => value))
  return insert
    ? orInsert(call, existing, { make: () => save.value, finish: ({ value }) => Effect.succeed(value) })
    : existing
}
