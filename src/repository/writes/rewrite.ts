import { Clock, Effect } from "effect"
import { backoff, inRealTime } from "../../database/backoff.ts"
import * as commands from "../../database/commands.ts"
import type { WriteError } from "../../database/writeErrors.ts"
import { Conflict, type DatabaseError, databaseError, type NotFound, type Validation } from "../../Errors.ts"
import { encode, revive } from "../../model/documents.ts"
import { unchecked } from "../../model/run.ts"
import { asDoc, type Doc, put } from "../../model/values.ts"
import { differs, fitsOneCommand, type Loaded, type Revision, revise, toTheLetter } from "../../query/patch/revision.ts"
import { notFound, walk } from "../call.ts"
import type { Call } from "../engine.ts"
import { hooksOf, observe } from "../hookCalls.ts"
import { load } from "../reads/rows.ts"
import type { Selection } from "../selection.ts"

// The checked write: read, change, check, and write only if what was read is still there.

/** What an attempt gives when another write came between its read and its own. */
export const LOST: unique symbol = Symbol("lost")
export type Lost = typeof LOST

/** Repeats an attempt that loses its race, with jitter, up to the limit in the settings. */
export const persist = <A, E, R>(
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
          persist(call, attempt, failures + 1)
        )
      const message = `Other writes changed the document during each of ${attempts} attempts, and nothing was written. Try again, or use a patch with Update.inc or Update.push`
      return Effect.fail(databaseError("Contention", message, call.layout.collection))
    })
  })

/** A read that a write depends on must not come from a secondary. */
export const FRESH = { readPreference: "primary" } as const

export const loadFirst = (
  call: Call,
  { query, options, id }: Selection
): Effect.Effect<Loaded, NotFound | Validation | DatabaseError> =>
  Effect.flatMap(
    commands.findOne(call.target, query, { ...options, ...FRESH }),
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

export interface Rewriting {
  /** Write even if the value has not changed. */
  readonly force?: boolean
  readonly inPlace?: boolean
  /** The stored deleted mark to set; `undefined` inside it removes the mark. */
  readonly mark?: Doc | undefined
  /** Set where the delete hooks run in place of the update hooks. */
  readonly quiet?: boolean
}

/** The write that stores `edited`, after its hooks and its checks; `undefined` if there is nothing to write. */
export const planRewrite: (
  call: Call,
  loaded: Loaded,
  edited: unknown,
  how: Rewriting
) => Effect.Effect<Revision | undefined, WriteError> = Effect.fnUntraced(function* (
  call,
  loaded,
  edited,
  { force = false, inPlace = false, mark, quiet }
) {
  const { layout } = call
  let next = yield* walk(call, (run) => revive(layout, edited, run))
  const hooks = quiet ? [] : hooksOf(call, "beforeUpdate")
  if (hooks.length > 0) {
    yield* walk(call, (run) => encode(layout, next, unchecked(run)))
    const changes = force || (yield* walk(call, (run) => differs(layout, loaded, next, run)))
    // A hook gets a copy of its own, since the write is the difference from `loaded`.
    const previous = changes ? (yield* load(call, loaded.bytes)).value : undefined
    for (const hook of previous ? hooks : []) {
      const changed = yield* hook(next as Doc, previous as Doc)
      next = yield* walk(call, (run) => revive(layout, changed, run))
    }
  }
  const stamps: Doc = { ...mark }
  if (layout.version) put(stamps, layout.version.stored, (loaded.value[layout.version.name] as number) + 1)
  if (layout.updatedAt) put(stamps, layout.updatedAt.stored, new Date(yield* Clock.currentTimeMillis))
  return yield* walk(call, (run) => revise(layout, loaded, next, { stamps, inPlace, force }, run))
})

/** Whether a write must keep the model's collation, without which an id with text in it would not find its index. */
export const staysCollated = ({ engine }: Call, { stored }: Loaded): boolean =>
  engine.model.options.collation !== undefined && (typeof stored._id === "string" || asDoc(stored._id) !== undefined)

/** The options of a checked write. A collation would let a change of case pass as no change. */
export const exactly = (call: Call, loaded: Loaded): Doc =>
  call.engine.model.options.collation && !staysCollated(call, loaded) ? { collation: { locale: "simple" } } : {}

/** The filter of a checked write: the document as it was read, and still selected. */
export const stillSelected = (
  call: Call,
  loaded: Loaded,
  unchanged: Doc,
  { query, id }: Selection,
  update: Doc = {}
): Doc => {
  const strict = staysCollated(call, loaded) ? toTheLetter(unchanged) : undefined
  const asRead = strict && fitsOneCommand(strict, update) ? strict : unchanged
  return id !== undefined || exactly(call, loaded).collation || "$text" in query ? asRead : { $and: [asRead, query] }
}

export const updated = (call: Call, next: Doc, previous: Doc): Effect.Effect<Doc, WriteError> =>
  Effect.as(observe(hooksOf(call, "afterUpdate"), next, previous), next)

/** Stores `edited` in place of what was loaded, and gives the new value. */
export const rewrite: (
  call: Call,
  selection: Selection,
  loaded: Loaded,
  edited: unknown,
  how: Rewriting
) => Effect.Effect<Doc | Lost, WriteError> = Effect.fnUntraced(function* (call, selection, loaded, edited, how) {
  const revision = yield* planRewrite(call, loaded, edited, how)
  if (revision === undefined) return loaded.value
  const filter = stillSelected(call, loaded, revision.unchanged, selection, revision.update)
  const { matched } = yield* commands.update(call.target, "updateOne", filter, revision.update, exactly(call, loaded))
  if (matched === 0) return LOST
  return how.quiet ? revision.value : yield* updated(call, revision.value, loaded.value)
})
