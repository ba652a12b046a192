import { Effect } from "effect"
import { type DatabaseError, isNotFound, type NotFound, type Validation } from "../../../Errors.ts"
import { parseExact } from "../../../model/bson/exact.ts"
import { always } from "../../../query/predicate/predicate.ts"
import { notFound } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { collect } from "../../reads/cursor/fetching.ts"
import { mayBeComputed, openInOrder } from "../../reads/cursor/sorted.ts"
import { narrowed, type Selection } from "../../selection.ts"
import { FROM_PRIMARY, LOST, type Lost, retryOnConflict } from "./compareAndSwap.ts"
import { targetAmong } from "./documentKey.ts"

/** Whether the first match is one by distance or by a computed key, which no write command can sort by. */
export const needsLookup = (selection: Selection): boolean =>
  selection.nearest !== undefined || mayBeComputed(selection)

/**
 * Writes to the first selected document when no write command can sort in the order needed. The document is looked up
 * first, and again if another write makes it stop matching.
 */
export const onFirst = <A, E>(
  call: Call,
  selection: Selection,
  write: (one: Selection) => Effect.Effect<A, E | NotFound>
): Effect.Effect<A, E | NotFound | Validation | DatabaseError> => {
  const { nearest } = selection
  const options = { ...selection.options, ...FROM_PRIMARY, limit: 1, projection: { _id: 1 } }
  const attempt = Effect.gen(function* () {
    const [first] = yield* collect(openInOrder(call, { ...narrowed(selection, nearest ?? always), options }))
    if (first === undefined) return yield* notFound(call)
    const one = targetAmong(selection, parseExact(first).get("_id"))
    return yield* Effect.catchIf(write(one), isNotFound, (): Effect.Effect<Lost> => Effect.succeed(LOST))
  })
  return retryOnConflict(call, attempt)
}
