import { Clock, Effect } from "effect"
import { backoff, inRealTime } from "../../../database/backoff.ts"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { LATEST } from "../../../database/target.ts"
import { Conflict, type DatabaseError, databaseError, type NotFound, type Validation } from "../../../Errors.ts"
import { parseExact } from "../../../model/bson/exact.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { completeValue } from "../../../model/codec/documents.ts"
import type { Edit } from "../../../query/update/action.ts"
import { type DocumentDiff, diffDocument, differs, type Loaded } from "../../../query/update/diff/diff.ts"
import type { Swap } from "../../../query/update/diff/unchangedFilter.ts"
import { type Deleting, stampsOf } from "../../../query/update/stamps.ts"
import { notFound, runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hooksOf, observe } from "../../middleware/hookCalls.ts"
import { load } from "../../reads/cursor/rows.ts"
import type { Selection } from "../../selection.ts"
import { timeLimitOf, unchangedTarget } from "./documentKey.ts"
import { writeIfUnchanged } from "./encrypted.ts"

// Optimistic compare-and-swap: read, change, validate, and write only if the document is still as it was read.

/** The result of an attempt when another write changed the document between its read and its write. */
export const LOST: unique symbol = Symbol("lost")
export type Lost = typeof LOST

/** Repeats an attempt that loses its race, with jitter, up to the limit in the settings. */
export const retryOnConflict = <A, E, R>(
  call: Call,
  attempt: Effect.Effect<A | Lost, E, R>,
  failures = 0
): Effect.Effect<A, E | DatabaseError, R> =>
  Effect.suspend(() => {
    const began = performance.now()
    return Effect.flatMap(attempt, (result) => {
      if (result !== LOST) return Effect.succeed(result)
      const { attempts } = call.engine.settings
      if (failures + 1 < attempts)
        return Effect.andThen(
          inRealTime(Effect.sleep(backoff(failures, performance.now() - began))),
          retryOnConflict(call, attempt, failures + 1)
        )
      const message = `Other writes changed the document during each of ${attempts} attempts, and nothing was written. Try again, or use a patch with Update.inc or Update.push`
      return Effect.fail(databaseError("Contention", message, call.layout.collection))
    })
  })

/** A read that a write depends on must not come from a secondary, or from the past. */
export const FROM_PRIMARY = { readPreference: "primary", ...LATEST } as const

export const loadFirst = (
  call: Call,
  { query, options, id }: Selection
): Effect.Effect<Loaded, NotFound | Validation | DatabaseError> =>
  Effect.flatMap(
    commands.findOne(call.target, query, { ...options, ...FROM_PRIMARY }),
    (bytes): Effect.Effect<Loaded, NotFound | DatabaseError> =>
      bytes ? load(call, bytes) : Effect.fail(notFound(call, id))
  )

export const expectVersion = (
  { layout }: Call,
  { value }: Loaded,
  expected: number | undefined
): Effect.Effect<void, Conflict> => {
  const actual = layout.version && (value[layout.version.name] as number)
  return expected === undefined || actual === undefined || actual === expected
    ? Effect.void
    : Effect.fail(new Conflict({ collection: layout.collection, reason: { _tag: "StaleVersion", expected, actual } }))
}

export interface SwapOptions {
  /** Write even if the value has not changed. */
  readonly force?: boolean
  /** The patch that the value came from. */
  readonly edits?: ReadonlyArray<Edit>
  /** For a soft delete, the delete hooks run in place of the update hooks. */
  readonly deleting?: Deleting
  /** False leaves `updatedAt` alone. */
  readonly timestamps?: boolean | undefined
}

/** The write that stores `edited`, after its hooks and its checks; `undefined` if there is nothing to write. */
export const planSwap: (
  call: Call,
  loaded: Loaded,
  edited: unknown,
  how: SwapOptions
) => Effect.Effect<DocumentDiff | undefined, WriteError> = Effect.fnUntraced(function* (
  call,
  loaded,
  edited,
  { force = false, edits, deleting, timestamps }
) {
  const { layout } = call
  let next = yield* runWalk(call, (run) => completeValue(layout, edited, run))
  const hooks = deleting ? [] : hooksOf(call, "beforeUpdate")
  if (hooks.length > 0) {
    const changes = (yield* runWalk(call, (run) => differs(layout, loaded, next, run))) || force
    // A hook gets a copy of its own, since the write is the difference from `loaded`.
    const previous = changes ? (yield* load(call, loaded.bytes)).value : undefined
    for (const hook of previous ? hooks : []) {
      const changed = yield* hook(next as Doc, previous as Doc)
      next = yield* runWalk(call, (run) => completeValue(layout, changed, run))
    }
  }
  const stamps = stampsOf(layout, { now: yield* Clock.currentTimeMillis, deleting, timestamps })
  return yield* runWalk(call, (run) =>
    diffDocument(layout, loaded, next, { stamps, force, edits, hooked: hooks.length > 0 }, run)
  )
})

/** A compare-and-swap that changes no field. */
export const swapOf = ({ bytes }: Loaded, update?: Swap["update"]): Swap => ({
  bytes,
  exact: parseExact(bytes),
  keys: [],
  update
})

export const afterUpdate = (call: Call, next: Doc, previous: Doc): Effect.Effect<Doc, WriteError> =>
  Effect.as(observe(hooksOf(call, "afterUpdate"), next, previous), next)

/** Sends the write, and says whether the document was still as it was read. */
export const sendSwap = (
  call: Call,
  revision: DocumentDiff,
  selection?: Selection
): Effect.Effect<boolean, WriteError> =>
  Effect.suspend(() => {
    if (call.target.encryption) {
      const limit = timeLimitOf(selection)
      return writeIfUnchanged(call, revision.bytes, limit, (filter) =>
        commands.update(call.target, "updateOne", filter, revision.update, limit)
      )
    }
    const { filter, options } = unchangedTarget(call, revision, selection)
    const sending = commands.update(call.target, "updateOne", filter, revision.update, options)
    return Effect.map(sending, ({ matched }) => matched > 0)
  })

/** Stores `edited` in place of what was loaded, and gives the document as it then is. */
export const compareAndSwap: (
  call: Call,
  selection: Selection,
  loaded: Loaded,
  edited: unknown,
  how: SwapOptions
) => Effect.Effect<Pick<Loaded, "stored" | "value"> | Lost, WriteError> = Effect.fnUntraced(
  function* (call, selection, loaded, edited, how) {
    const revision = yield* planSwap(call, loaded, edited, how)
    if (revision === undefined) return loaded
    if (!(yield* sendSwap(call, revision, selection))) return LOST
    if (!how.deleting) yield* afterUpdate(call, revision.value, loaded.value)
    return revision
  }
)
