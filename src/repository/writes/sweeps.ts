import { Effect } from "effect"
import * as commands from "../../database/commands.ts"
import { CurrentTransaction } from "../../database/openTransaction.ts"
import type { WriteError } from "../../database/writeErrors.ts"
import { inBatch, invalid, isNotFound, type RepositoryError } from "../../Errors.ts"
import { idOf, parse } from "../../model/documents.ts"
import { parseExact } from "../../model/exact.ts"
import { walkEach } from "../../model/run.ts"
import { isAlways, not, or } from "../../query/filter/predicate.ts"
import type { Call } from "../engine.ts"
import { cameAfterWrite, hasHooks } from "../hookCalls.ts"
import { eachBatch } from "../reads/reads.ts"
import { load } from "../reads/rows.ts"
import { anyMatch, byFilter, narrowed, type Selection, withId } from "../selection.ts"
import { type Intent, isEmpty, patching } from "./intent.ts"
import { FRESH, planRewrite } from "./rewrite.ts"
import { change, patched } from "./updates.ts"

// Writes to every document that a filter selects.

/** A document to come back to. */
interface Noted {
  readonly stored: unknown
  readonly id: unknown
}

/** The ids come first, so that a document that moves in an index while it is written is not met twice. */
export const noteAll = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  inspect?: (bytes: Uint8Array) => Effect.Effect<unknown, WriteError>
) {
  const noted: Array<Noted> = []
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
  yield* eachBatch(call, { ...selection, options: { ...FRESH, ...(inspect ? {} : { projection: { _id: 1 } }) } }, note)
  return noted
})

/** Writes each document that is still selected, and says how many there were. */
export const oneByOne = Effect.fnUntraced(function* (
  noted: ReadonlyArray<Noted>,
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
export const changeAll: (
  call: Call,
  selection: Selection,
  intent: Intent
) => Effect.Effect<commands.Counts, WriteError> = Effect.fnUntraced(function* (call, selection, intent) {
  const { direct } = intent
  if (isEmpty(intent)) return { matched: yield* commands.count(call.target, selection.query, FRESH), modified: 0 }
  // A before-hook may mend a value, and must not run for a write that does not happen.
  const rehearse = (bytes: Uint8Array): Effect.Effect<unknown, WriteError> =>
    Effect.flatMap(
      load(call, bytes),
      (loaded): Effect.Effect<unknown, WriteError> =>
        intent.patch.raw
          ? Effect.void
          : Effect.flatMap(patched(call, loaded, intent), ([next, how]) => planRewrite(call, loaded, next, how))
    )
  const inspect = hasHooks(call, "beforeUpdate") && !intent.deleting ? undefined : rehearse
  const singly = (noted: ReadonlyArray<Noted>): Effect.Effect<number, WriteError> =>
    oneByOne(noted, selection, (one) => change(call, one, { ...intent, direct: undefined }))

  const odd = yield* noteAll(call, direct ? narrowed(selection, not(direct.guard)) : selection, inspect)
  if (direct === undefined || odd.length > MAX_EXCLUDED) {
    const written = yield* singly(direct ? yield* noteAll(call, selection) : odd)
    return { matched: written, modified: written }
  }

  const usual = narrowed(selection, not(or(odd.map(({ stored }) => withId(stored)))))
  const expected = isAlways(direct.rules) ? 0 : yield* commands.count(call.target, usual.query, FRESH)
  const counts = yield* commands.update(call.target, "updateMany", narrowed(usual, direct.guard).query, direct.update)
  const written = yield* singly(odd)
  if (counts.matched < expected && (yield* anyMatch(call, { ...narrowed(usual, not(direct.guard)), options: FRESH }))) {
    return yield* invalid(
      [],
      `${counts.matched + written} documents were updated. Others changed meanwhile, so that the patch would break a rule in them, and were not`
    )
  }
  return { matched: counts.matched + written, modified: counts.modified + written }
})

export const updateMany = (call: Call, where: unknown, patch: unknown): Effect.Effect<commands.Counts, WriteError> =>
  Effect.flatMap(byFilter(call, where, undefined, { sweeping: true, every: true }), (selection) =>
    Effect.flatMap(patching(call, patch), (intent) => changeAll(call, selection, intent))
  )
