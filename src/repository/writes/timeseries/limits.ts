// What a time series refuses of the creates and the deletes that it otherwise takes.

import { Effect } from "effect"
import { type DatabaseError, databaseError, invalid, type Validation } from "../../../Errors.ts"
import { exceeds } from "../../../model/bson/limits.ts"
import type { Doc } from "../../../model/bson/values.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import type { Selection } from "../../selection.ts"
import type { Returning } from "../options/returning.ts"

export const unsupported = ({ layout }: Call, message: string): DatabaseError =>
  databaseError("Unsupported", message, layout.collection)

/** A bucket holds each value three times, as itself and as the least and the greatest, within the 16 MiB of a document. */
const MAX_MEASUREMENT_BYTES = 5 * 1024 * 1024

/** The server would refuse it too, but MongoDB 6.0 does not then say which others of its batch were stored. */
export const refuseLargeMeasurement = (stored: Doc): Effect.Effect<void, Validation> =>
  exceeds(stored, MAX_MEASUREMENT_BYTES)
    ? Effect.fail(invalid([], "A measurement of a time series is at most 5 MiB. Move the large parts to a collection"))
    : Effect.void

/**
 * Refuses a delete that must first read its document. Ids can repeat in a time series, so the write could then reach
 * another one.
 */
export const refuseReadingDelete = (
  call: Call,
  { options, nearest }: Selection,
  returning?: Returning
): DatabaseError | undefined => {
  if (call.layout.timeseries === undefined) return undefined
  if (hasHooks(call, "beforeDelete", "afterDelete"))
    return unsupported(call, "A time series cannot tell which measurements it deletes, and a delete hook needs them")
  return options.sort !== undefined || nearest !== undefined || (returning && returning.which !== "nothing")
    ? unsupported(call, "A time series can neither delete the first in an order nor give back what it deletes")
    : undefined
}
