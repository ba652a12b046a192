// An upsert, alone or as an input of `bulk`: patch the first match, or else insert.

import { Clock, Effect } from "effect"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { encodeDocument } from "../../../model/codec/documents.ts"
import { unchecked } from "../../../model/codec/syncRunner.ts"
import { rawUpdate } from "../../../query/update/rawPatch.ts"
import { runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import type { Selection } from "../../selection.ts"
import { comparesText, keyCollation } from "../options/keyCollation.ts"
import { type Returning, resultOf } from "../options/returning.ts"
import type { WriteOptions } from "../options/writeOptions.ts"
import { targetByFilter, timeLimitOf } from "./documentKey.ts"
import { fromInput, orInsert } from "./insert.ts"
import { updateFirst } from "./updateFirst.ts"
import { needsServer, planPatch, type UpdatePlan } from "./updatePlan.ts"

export interface CheckedUpsert {
  readonly target: Selection
  readonly plan: UpdatePlan
  /** The complete value to insert. */
  readonly value: unknown
}

export const checkUpsert: (
  call: Call,
  given: { readonly where: unknown; readonly create: unknown; readonly update: unknown },
  options: WriteOptions
) => Effect.Effect<CheckedUpsert, WriteError> = Effect.fnUntraced(function* (call, { where, create, update }, options) {
  const plan = yield* planPatch(call, update, options)
  const value = yield* runWalk(call, fromInput(call, create, yield* Clock.currentTimeMillis))
  // The input is refused whether or not it is needed this time.
  yield* runWalk(call, (run) =>
    encodeDocument(call.layout, value, hasHooks(call, "beforeCreate") ? unchecked(run) : run)
  )
  const ofKey = options.driver.collation ? undefined : keyCollation(call, where)
  // The index's collation is for the key alone. A patch that it could affect is applied in memory, if it can be.
  const sent = plan.patch.raw ? rawUpdate(plan.patch.raw, []) : plan.command
  const affected = ofKey !== undefined && sent !== undefined && comparesText(sent)
  const byKey = ofKey !== undefined && !(affected && needsServer(plan))
  const driver = byKey ? { ...options.driver, collation: ofKey } : options.driver
  const target = yield* targetByFilter(call, where, { driver }, { refuseEmpty: true, roundsOperands: true })
  return { target, plan: byKey && affected ? { ...plan, command: undefined } : plan, value }
})

interface Upserted {
  readonly value: unknown
  readonly created: boolean
}

export const upsertFirst = (
  call: Call,
  { target, plan, value }: CheckedUpsert,
  returning: Returning
): Effect.Effect<Upserted, WriteError> =>
  orInsert<Upserted>(
    call,
    Effect.map(updateFirst(call, target, plan, returning), (result) => ({ value: result, created: false })),
    {
      make: () => value,
      finish: (prepared) =>
        Effect.map(resultOf(call, returning, undefined, prepared), (result) => ({ value: result, created: true })),
      options: timeLimitOf(target)
    }
  )
