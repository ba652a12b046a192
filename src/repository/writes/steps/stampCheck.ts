// Lets an update by id go without a condition on the stamp. Any condition beside `_id` takes the server off its quickest route, and for
// most patches that is the only one.

import { Effect } from "effect"
import { BAD_VALUE } from "../../../database/errors/serverCodes.ts"
import type { Target } from "../../../database/target.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { isDatabaseError } from "../../../Errors.ts"
import type { Doc } from "../../../model/bson/values.ts"
import type { Call } from "../../engine.ts"
import { narrowed, type Selection } from "../../selection.ts"
import type { UpdatePlan } from "./updatePlan.ts"

/** The collections in which a stamp has been met. */
const stamped = new WeakSet<Target>()

/** To look for the stamp, an update unpacks each field of the document. Past so many, a condition costs less. */
const MAX_FIELDS = 500

const metStamp = (error: unknown): boolean =>
  isDatabaseError(error) && "code" in error.reason && error.reason.code === BAD_VALUE

/**
 * A model without upgrades stores no stamp. `$pullAll` of nothing leaves an absent field alone and makes the server refuse
 * the whole update if a stamp is there, and then `guarded` decides. That refusal would end a transaction, and
 * under automatic encryption it is not known to keep its code.
 */
export const unlessStamped = <A, E>(
  { layout, target }: Call,
  selection: Selection,
  { command, patch, version }: UpdatePlan,
  send: (query: Doc, update: Doc) => Effect.Effect<A, E>,
  guarded: () => Effect.Effect<A, E>
): Effect.Effect<A, E> => {
  const { stamp, upgrades } = layout
  const hasOperators = command !== undefined && !patch.raw && !Array.isArray(command.update)
  if (!hasOperators || selection.id === undefined || version !== undefined) return guarded()
  if (!stamp || upgrades.length > 0 || stamped.has(target) || target.encryption) return guarded()
  if (layout.documents.some(({ fields }) => fields.length > MAX_FIELDS)) return guarded()
  const { query } = narrowed(selection, command.rules)
  return Effect.withFiber((fiber) =>
    fiber.getRef(CurrentTransaction)
      ? guarded()
      : Effect.catchIf(send(query, { ...command.update, $pullAll: { [stamp.name]: [] } }), metStamp, () => {
          stamped.add(target)
          return guarded()
        })
  )
}
