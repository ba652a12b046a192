import { Effect } from "effect"
import * as commands from "../../database/commands/commands.ts"
import { type Conflict, type DatabaseError, databaseError, isConflict, type Validation } from "../../Errors.ts"
import { isNever } from "../../query/predicate/predicate.ts"
import { orValidation } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { hasHooks } from "../middleware/hookCalls.ts"
import type { Selection } from "../selection.ts"
import { type Accepts, checkOptions, FILTER_OPTIONS, unlessIndex } from "./options/writeOptions.ts"
import { hardDelete, stillLive } from "./steps/deleteFirst.ts"
import { targetByFilter } from "./steps/documentKey.ts"
import { collectIds, oneByOne } from "./steps/oneByOne.ts"
import { updateAll } from "./steps/updateAll.ts"
import { planDeletedMark } from "./steps/updatePlan.ts"
import { refuseReadingDelete } from "./timeseries/limits.ts"

const deleteAll = (call: Call, selection: Selection): Effect.Effect<number, Conflict | Validation | DatabaseError> => {
  const refused = refuseReadingDelete(call, selection)
  if (refused) return Effect.fail(refused)
  // The query that matches nothing tests the id, which MongoDB 6.0 refuses in a time series.
  if (call.layout.timeseries && isNever(selection.predicate)) return Effect.succeed(0)
  if (call.layout.deleted) {
    return Effect.flatMap(planDeletedMark(call, true), (plan) =>
      Effect.map(updateAll(call, stillLive(call, selection), plan), ({ matched }) => matched)
    )
  }
  return hasHooks(call, "beforeDelete", "afterDelete")
    ? Effect.flatMap(collectIds(call, selection), (noted) => oneByOne(noted, selection, (one) => hardDelete(call, one)))
    : commands.remove(call.target, "deleteMany", selection.query, selection.options)
}

const ACCEPTS: Accepts = { names: FILTER_OPTIONS, returning: ["nothing"] }

const deleteMatches = Effect.fnUntraced(function* (call: Call, where: unknown, given: unknown) {
  const options = yield* orValidation(checkOptions(call, unlessIndex(given), ACCEPTS))
  const targets = yield* targetByFilter(call, where, options, { refuseEmpty: true, every: true })
  return yield* Effect.mapError(deleteAll(call, targets), (error) =>
    isConflict(error) ? databaseError("CommandFailed", error.message, error.collection) : error
  )
})

export const deleteMany: Method = writeMethod("deleteMany", { parts: filterParts, handle: deleteMatches })
