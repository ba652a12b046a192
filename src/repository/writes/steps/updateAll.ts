import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { inBatch, invalid, isNotFound, type RepositoryError } from "../../../Errors.ts"
import { parseExact } from "../../../model/bson/exact.ts"
import { idOf, parse } from "../../../model/codec/documents.ts"
import { walkEach } from "../../../model/codec/syncRunner.ts"
import { isAlways, not, or } from "../../../query/predicate/predicate.ts"
import type { Call } from "../../engine.ts"
import { cameAfterWrite, hasHooks } from "../../middleware/hookCalls.ts"
import { drain } from "../../reads/cursor/fetching.ts"
import { load } from "../../reads/cursor/rows.ts"
import { anyMatch, narrowed, type Selection, withId } from "../../selection.ts"
import { FROM_PRIMARY, planSwap } from "./compareAndSwap.ts"
import { targetAmong } from "./documentKey.ts"
import { applyPlan, updateFirst } from "./updateFirst.ts"
import { isEmpty, type UpdatePlan } from "./updatePlan.ts"

// Writes to every document that a filter selects.

/** A document to come back to. */
interface FoundId {
  readonly stored: unknown
  readonly id: unknown
}

/** The ids come first, so that a document that moves in an index while it is written is not met twice. */
export const collectIds = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  inspect?: (bytes: Uint8Array) => Effect.Effect<unknown, WriteError>
) {
  const found: Array<FoundId> = []
  const collectBatch = Effect.fnUntraced(function* (batch: ReadonlyArray<Uint8Array>) {
    const ids = yield* walkEach(
      batch,
      (bytes, run) => idOf(call.layout, parse(bytes, false), run),
      call.engine.services
    )
    for (const [at, bytes] of batch.entries()) {
      if (inspect)
        yield* Effect.mapError(inspect(bytes), (error) => inBatch(error, { index: found.length, stored: [] }))
      found.push({ stored: parseExact(bytes).get("_id"), id: ids[at] })
    }
  })
  const options = { ...FROM_PRIMARY, ...(inspect ? {} : { projection: { _id: 1 } }) }
  yield* drain(commands.find(call.target, selection.query, options), collectBatch)
  return found
})

/** Writes each document that is still selected, and says how many there were. */
export const oneByOne = Effect.fnUntraced(function* (
  found: ReadonlyArray<FoundId>,
  selection: Selection,
  write: (one: Selection) => Effect.Effect<unknown, RepositoryError>
) {
  const stored: Array<unknown> = []
  const inTransaction = (yield* CurrentTransaction) !== undefined
  for (const [index, each] of found.entries()) {
    yield* write(targetAmong(selection, each.stored)).pipe(
      Effect.map(() => stored.push(each.id)),
      Effect.catch((error) => {
        if (isNotFound(error)) return Effect.void
        const kept = cameAfterWrite(error) ? [...stored, each.id] : stored
        return Effect.fail(inBatch(error, { index, stored: inTransaction ? [] : kept }))
      })
    )
  }
  return stored.length
})

const MAX_EXCLUDED = 10_000

/**
 * Updates every selected document. Those that a single update command might leave invalid are validated first, and
 * written one by one.
 */
export const updateAll: (
  call: Call,
  selection: Selection,
  plan: UpdatePlan
) => Effect.Effect<commands.Counts, WriteError> = Effect.fnUntraced(function* (call, selection, plan) {
  const { command } = plan
  if (isEmpty(plan)) return { matched: yield* commands.count(call.target, selection.query, FROM_PRIMARY), modified: 0 }
  // A before-hook may mend a value, and must not run for a write that does not happen.
  const dryRun = (bytes: Uint8Array): Effect.Effect<unknown, WriteError> =>
    Effect.flatMap(
      load(call, bytes),
      (loaded): Effect.Effect<unknown, WriteError> =>
        plan.patch.raw
          ? Effect.void
          : Effect.flatMap(applyPlan(call, loaded, plan), ([next, how]) => planSwap(call, loaded, next, how))
    )
  const inspect = hasHooks(call, "beforeUpdate") && !plan.deleting ? undefined : dryRun
  const singly = (found: ReadonlyArray<FoundId>): Effect.Effect<number, WriteError> =>
    oneByOne(found, selection, (one) => updateFirst(call, one, { ...plan, command: undefined }))

  const unguarded = yield* collectIds(call, command ? narrowed(selection, not(command.guard)) : selection, inspect)
  if (command === undefined || unguarded.length > MAX_EXCLUDED) {
    const written = yield* singly(command ? yield* collectIds(call, selection) : unguarded)
    return { matched: written, modified: written }
  }

  const guarded = narrowed(selection, not(or(unguarded.map(({ stored }) => withId(stored)))))
  const expected = isAlways(command.rules) ? 0 : yield* commands.count(call.target, guarded.query, FROM_PRIMARY)
  const counts = yield* commands.update(
    call.target,
    "updateMany",
    narrowed(guarded, command.guard).query,
    command.update,
    command.options
  )
  const written = yield* singly(unguarded)
  if (
    counts.matched < expected &&
    (yield* anyMatch(call, { ...narrowed(guarded, not(command.guard)), options: FROM_PRIMARY }))
  ) {
    return yield* invalid(
      [],
      `${counts.matched + written} documents were updated. Others changed meanwhile, so that the patch would break a rule in them, and were not`
    )
  }
  return { matched: counts.matched + written, modified: counts.modified + written }
})
