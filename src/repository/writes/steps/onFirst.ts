import { Effect } from "effect"
import { type DatabaseError, isNotFound, type NotFound, type Validation } from "../../../Errors.ts"
import { always } from "../../../query/predicate/predicate.ts"
import { notFound } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { collect } from "../../reads/cursor/fetching.ts"
import { mayBeComputed, openInOrder } from "../../reads/cursor/sorted.ts"
import { narrowed, type Selection } from "../../selection.ts"
import { FROM_PRIMARY, LOST, type Lost, retryOnConflict } from "./compareAndSwap.ts"
import { identityOf, targetAmong } from "./documentKey.ts"
import { identityFields } from "./targeting.ts"

/** Whether the first match is one by distance or by a computed key, which no write command can sort by. */
export const needsLookup = (selection: Selection): boolean =>
  selection.nearest !== undefined || mayBeComputed(selection)

/**
 * Writes to the first selected document when no write command can find it: by its order, or without its shard key. The
 * document is looked up first, and again if another write makes it stop matching.
 */
export const onFirst = <A, E>(
  call: Call,
  selection: Selection,
  write: (one: Selection) => Effect.Effect<A, E | NotFound>
): Effect.Effect<A, E | NotFound | Validation | DatabaseError> => {
  const { nearest } = selection
  const options = { ...selection.options, ...FROM_PRIMARY, limit: 1, projection: identityFields(call.layout) }
  const attempt = Effect.gen(function* () {
    const [first] = yield* collect(openInOrder(call, { ...narrowed(selection, nearest ?? always), options }))
    if (first === undefined) return yield* notFound(call, selection.id)
    const one = targetAmong(selection, identityOf(call, first))
    return yield* Effect.catchIf(write(one), isNotFound, (): Effect.Effect<Lost> => Effect.succeed(LOST))
  })
  return retryOnConflict(call, attempt)
}
