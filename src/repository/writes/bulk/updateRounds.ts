// The checked write of `updateMany`: its documents go in rounds, as those of an ordered `bulk` do.

import { Effect, Result } from "effect"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { inBatch, isDatabaseError, isNotFound } from "../../../Errors.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import { load } from "../../reads/cursor/rows.ts"
import type { Selection } from "../../selection.ts"
import { NOTHING } from "../options/returning.ts"
import { targetAmong } from "../steps/documentKey.ts"
import { type FoundId, oneByOne } from "../steps/oneByOne.ts"
import { updateFirst } from "../steps/updateFirst.ts"
import type { UpdatePlan } from "../steps/updatePlan.ts"
import { alone, type BulkAction, type Fallible, idText } from "./actions.ts"
import {
  breakOffAt,
  type Input,
  LARGEST_ROUND,
  nextReach,
  planRound,
  remainder,
  sameBytes,
  sendRound
} from "./rounds.ts"
import { patchAction } from "./swaps.ts"

export interface CheckedUpdates {
  /** Fails as the write of this document would, and writes nothing. Unset if that cannot be told beforehand. */
  readonly inspect: ((bytes: Uint8Array, found: FoundId) => Effect.Effect<unknown, WriteError>) | undefined
  /** Writes each document that is still selected, and says how many there were. */
  readonly write: (found: ReadonlyArray<FoundId>) => Effect.Effect<number, WriteError>
}

/** The writes that `inspect` works out are kept for this many bytes of documents. The others are worked out again. */
const KEPT_BYTES = 4 * 1024 * 1024

const isUnauthorized = (error: WriteError): boolean => isDatabaseError(error) && error.reason._tag === "Unauthorized"

/** Gives how many documents it wrote; `undefined` if the user may not send a batch, and so nothing was written. */
const inRounds = Effect.fnUntraced(function* (call: Call, selection: Selection, inputs: ReadonlyArray<Input>) {
  const open = yield* CurrentTransaction
  const stored: Array<unknown> = []
  const breakOff = (index: number, error: WriteError): WriteError =>
    inBatch(error, { index, stored: open ? [] : stored })
  for (let next = 0, reach = LARGEST_ROUND; next < inputs.length; ) {
    const first = next
    const round = yield* Effect.mapError(
      planRound(call, inputs.slice(first, first + reach), true, selection),
      (error) => breakOff(first, error)
    )
    const replies = yield* sendRound(call, round, true, selection)
    const { answers, breakdown } = replies
    // A batch needs the privilege to insert.
    if (breakdown && !open && stored.length === 0 && isUnauthorized(breakdown.error)) return undefined
    if (breakdown) return yield* breakOffAt(breakdown, round, replies, stored)
    for (const planned of round) {
      const answer = answers.get(planned.index)
      const result = yield* Effect.result(remainder(planned, answer))
      if (Result.isSuccess(result)) stored.push(planned.id)
      else if (!isNotFound(result.failure)) return yield* breakOff(planned.index, result.failure)
      next++
      // The batch stopped here, so what follows is planned again.
      if (answer === "Lost") break
    }
    reach = nextReach(next - first)
  }
  return stored.length
})

export const checkedUpdates: (call: Call, selection: Selection, plan: UpdatePlan) => Effect.Effect<CheckedUpdates> =
  Effect.fnUntraced(function* (call, selection, plan) {
    const checked = { ...plan, command: undefined }
    const single = (one: Selection): Fallible<unknown> => updateFirst(call, one, checked, NOTHING)
    const redo = (found: FoundId): Fallible<unknown> => Effect.suspend(() => single(targetAmong(selection, found)))
    // A round in a transaction reads its documents again just before it writes them.
    const unrivalled = (yield* CurrentTransaction) !== undefined
    const actionFor = (bytes: Uint8Array, found: FoundId): Fallible<BulkAction> =>
      patchAction(call, bytes, checked, { redo: redo(found), selection, unrivalled })
    // An after hook that fails must stop the write at its own document.
    const batches =
      !plan.patch.raw &&
      !(plan.deleting ? hasHooks(call, "beforeDelete", "afterDelete") : hasHooks(call, "afterUpdate"))

    const kept = new Map<string, { readonly bytes: Uint8Array; readonly action: BulkAction }>()
    let room = batches ? KEPT_BYTES : 0
    const dryRun: CheckedUpdates["inspect"] = (bytes, found) => {
      if (plan.patch.raw) return load(call, bytes)
      // Planning looks nothing up, so it cannot miss.
      return Effect.map(actionFor(bytes, found) as Effect.Effect<BulkAction, WriteError>, (action) => {
        room -= bytes.length
        if (room >= 0) kept.set(idText(found.stored), { bytes, action })
      })
    }
    const inputOf = (found: FoundId, index: number): Input => {
      const planFor = (bytes: Uint8Array | undefined): Fallible<BulkAction> => {
        if (bytes === undefined) return alone(redo(found))
        const known = kept.get(idText(found.stored))
        return known && sameBytes(known.bytes, bytes) ? Effect.succeed(known.action) : actionFor(bytes, found)
      }
      return { index, item: Result.succeed({ id: found.id, storedId: found.stored, plan: planFor }) }
    }

    return {
      // A before-hook may mend a value, and must not run for a write that does not happen.
      inspect: hasHooks(call, "beforeUpdate") && !plan.deleting ? undefined : dryRun,
      write: Effect.fnUntraced(function* (found) {
        // Ids that differ only in the order of their keys would be taken for one.
        const distinct = new Set(found.map(({ stored }) => idText(stored))).size === found.length
        const written = batches && distinct ? yield* inRounds(call, selection, found.map(inputOf)) : undefined
        return written ?? (yield* oneByOne(found, selection, single))
      })
    }
  })
