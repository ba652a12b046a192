// Writes to every document that a filter selects.

import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { invalid } from "../../../Errors.ts"
import { isAlways, not, or } from "../../../query/predicate/predicate.ts"
import type { Call } from "../../engine.ts"
import { anyMatch, narrowed, type Selection, withId } from "../../selection.ts"
import { checkedUpdates } from "../bulk/updateRounds.ts"
import { FROM_PRIMARY } from "./compareAndSwap.ts"
import { isAmbiguous } from "./documentKey.ts"
import { hindersCommand } from "./encrypted.ts"
import { collectIds } from "./oneByOne.ts"
import { isEmpty, type UpdatePlan } from "./updatePlan.ts"

const MAX_EXCLUDED = 10_000

/**
 * Updates every selected document. Those that a single update command might leave invalid are validated first, and
 * take the checked write.
 */
export const updateAll: (
  call: Call,
  selection: Selection,
  plan: UpdatePlan
) => Effect.Effect<commands.Counts, WriteError> = Effect.fnUntraced(function* (call, selection, plan) {
  const { encryption } = call.target
  const command = encryption && hindersCommand(encryption, plan) ? undefined : plan.command
  const reading = { ...selection.options, ...FROM_PRIMARY }
  if (isEmpty(plan)) return { matched: yield* commands.count(call.target, selection.query, reading), modified: 0 }
  const { inspect, write } = yield* checkedUpdates(call, selection, plan)

  const unguarded = yield* collectIds(call, command ? narrowed(selection, not(command.guard)) : selection, inspect)
  const canExclude = unguarded.length <= MAX_EXCLUDED && !unguarded.some(({ stored }) => isAmbiguous(selection, stored))
  if (command === undefined || !canExclude) {
    const written = yield* write(command ? yield* collectIds(call, selection) : unguarded)
    return { matched: written, modified: written }
  }

  const guarded = narrowed(selection, not(or(unguarded.map(({ stored }) => withId(stored)))))
  const expected = isAlways(command.rules) ? 0 : yield* commands.count(call.target, guarded.query, reading)
  const counts = yield* commands.update(
    call.target,
    "updateMany",
    narrowed(guarded, command.guard).query,
    command.update,
    { ...selection.options, ...command.options }
  )
  const written = yield* write(unguarded)
  if (
    counts.matched < expected &&
    (yield* anyMatch(call, { ...narrowed(guarded, not(command.guard)), options: reading }))
  ) {
    return yield* invalid(
      [],
      `${counts.matched + written} documents were updated. Others changed meanwhile, so that the patch would break a rule in them, and were not`
    )
  }
  return { matched: counts.matched + written, modified: counts.modified + written }
})
