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
import { load } from "../../reads/cursor/rows.ts"
import { eachBatch } from "../../reads/reads.ts"
import { anyMatch, byFilter, narrowed, type Selection, withId } from "../../selection.ts"
import { FROM_PRIMARY, planSwap } from "./compareAndSwap.ts"
import { applyPlan, updateFirst } from "./updateFirst.ts"
import { isEmpty, planPatch, type UpdatePlan } from "./updatePlan.ts"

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
  const noted: Array<FoundId> = []
  const note = Effect.fnUntraced(function* (batch: ReadonlyArray<Uint8Array>) {
    const ids = yield* walkEach(
      batch,
      (bytes, run) => idOf(call.layout, parse(bytes, false), run),
      call.engine.services
    )
    for (const [at, bytes] of batch.entries()) {
      if (inspect)
        yield* Effect.mapError(inspect(bytes), (error) => inBatch(error, { index: noted.length, stored: [] }))
      noted.push({ stored: parseExact(bytes).get("_id"), id: ids[at] })
    }
  })
  yield* eachBatch(
    call,
    { ...selection, options: { ...FROM_PRIMARY, ...(inspect ? {} : { projection: { _id: 1 } }) } },
    note
  )
  return noted
})

/** Writes each document that is still selected, and says how many there were. */
export const oneByOne = Effect.fnUntraced(function* (
  noted: ReadonlyArray<FoundId>,
  selection: Selection,
  write: (one: Selection) => Effect.Effect<unknown, RepositoryError>
) {
  const stored: Array<unknown> = []
  const inTransaction = (yield* CurrentTransaction) !== undefined
  for (const [index, each] of noted.entries()) {
    yield* write(narrowed(selection, withId(each.stored))).pipe(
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

/** Changes every selected document. Those that the one command cannot be trusted with are checked first, and go one by one. */
export const updateAll: (
  call: Call,
  selection: Selection,
  intent: UpdatePlan
) => Effect.Effect<commands.Counts, WriteError> = Effect.fnUntraced(function* (call, selection, intent) {
  const { command: direct } = intent
  if (isEmpty(intent))
    return { matched: yield* commands.count(call.target, selection.query, FROM_PRIMARY), modified: 0 }
  // A before-hook may mend a value, and must not run for a write that does not happen.
  const rehearse = (bytes: Uint8Array): Effect.Effect<unknown, WriteError> =>
    Effect.flatMap(
      load(call, bytes),
      (loaded): Effect.Effect<unknown, WriteError> =>
        intent.patch.raw
          ? Effect.void
          : Effect.flatMap(applyPlan(call, loaded, intent), ([next, how]) => planSwap(call, loaded, next, how))
    )
  const inspect = hasHooks(call, "beforeUpdate") && !intent.deleting ? undefined : rehearse
  const singly = (noted: ReadonlyArray<FoundId>): Effect.Effect<number, WriteError> =>
    oneByOne(noted, selection, (one) => updateFirst(call, one, { ...intent, command: undefined }))

  const odd = yield* collectIds(call, direct ? narrowed(selection, not(direct.guard)) : selection, inspect)
  if (direct === undefined || odd.length > MAX_EXCLUDED) {
    const written = yield* singly(direct ? yield* collectIds(call, selection) : odd)
    return { matched: written, modified: written }
  }

  const usual = narrowed(selection, not(or(odd.map(({ stored }) => withId(stored)))))
  const expected = isAlways(direct.rules) ? 0 : yield* commands.count(call.target, usual.query, FROM_PRIMARY)
  const counts = yield* commands.update(call.target, "updateMany", narrowed(usual, direct.guard).query, direct.update)
  const written = yield* singly(odd)
  if (
    counts.matched < expected &&
    (yield* anyMatch(call, { ...narrowed(usual, not(direct.guard)), options: FROM_PRIMARY }))
  ) {
    return yield* invalid(
      [],
      `${counts.matched + written} documents were updated. Others changed meanwhile, so that the patch would break a rule in them, and were not`
    )
  }
  return { matched: counts.matched + written, modified: counts.modified + written }
})

export const updateMany = (call: Call, where: unknown, patch: unknown): Effect.Effect<commands.Counts, WriteError> =>
  Effect.flatMap(byFilter(call, where, undefined, { refuseEmpty: true, every: true }), (selection) =>
    Effect.flatMap(planPatch(call, patch), (intent) => updateAll(call, selection, intent))
  )
