// A compare-and-swap as one write of a batch.

import { Effect } from "effect"
import type { RepositoryError } from "../../../Errors.ts"
import { changesShardKey } from "../../../model/plan/shardKey.ts"
import { keyIn } from "../../../query/pipeline/reshaping.ts"
import type { Loaded } from "../../../query/update/diff/diff.ts"
import type { Call } from "../../engine.ts"
import { load } from "../../reads/cursor/rows.ts"
import type { Selection } from "../../selection.ts"
import { afterUpdate, planSwap, type SwapOptions, sendSwap } from "../steps/compareAndSwap.ts"
import { hasRawPart, unchangedTarget } from "../steps/documentKey.ts"
import { applyPlan } from "../steps/updateFirst.ts"
import type { UpdatePlan } from "../steps/updatePlan.ts"
import type { BulkAction, Fallible } from "./actions.ts"

export interface Swapping {
  /** Does the write anew, on its own. */
  readonly redo: Fallible<unknown>
  /** What the document must still match, if it was found by a filter. */
  readonly selection?: Selection
  /** Set where the write cannot lose a race, and so need not be an upsert. */
  readonly unrivalled?: boolean
}

const NOT_IN_UPSERTS: ReadonlyArray<string> = ["$expr", "$text", "$where", "$near", "$nearSphere"]

/**
 * The server does not say which updates of a batch matched nothing. So each is an upsert whose insert cannot succeed
 * (an id is never an array): one that has lost its race fails by position, and stops an ordered batch there.
 */
export const swapAction = (
  call: Call,
  loaded: Loaded,
  next: unknown,
  how: SwapOptions,
  { redo, selection, unrivalled }: Swapping
): Fallible<BulkAction> =>
  Effect.map(planSwap(call, loaded, next, how), (revision): BulkAction => {
    if (revision === undefined) return { _tag: "Settled", value: loaded.value }
    const raw = selection && hasRawPart(selection.predicate) ? selection : undefined
    const { filter, options } = unchangedTarget(call, revision, raw)
    const finish = how.deleting ? Effect.void : Effect.suspend(() => afterUpdate(call, revision.value, loaded.value))
    // With `$setOnInsert`, an upsert cannot take a pipeline either.
    if (
      call.target.encryption ||
      "$expr" in filter ||
      (raw && keyIn(filter, NOT_IN_UPSERTS)) ||
      Array.isArray(revision.update) ||
      // The server changes a shard key only in a write that is alone in its command.
      changesShardKey(call.layout.shardKey, revision.update)
    ) {
      const run = Effect.flatMap(
        sendSwap(call, revision, selection),
        (won): Effect.Effect<unknown, RepositoryError> => (won ? finish : redo)
      )
      return { _tag: "Alone", run }
    }
    const change = unrivalled
      ? { update: revision.update }
      : { update: { ...revision.update, $setOnInsert: { _id: [] } }, upsert: true }
    return {
      _tag: "Batched",
      write: { updateOne: { filter, ...change, ...options } },
      storedId: loaded.stored._id,
      id: loaded.value[call.layout.id.name],
      leaves: revision.stored,
      finish,
      redo
    }
  })

export const patchAction = (
  call: Call,
  bytes: Uint8Array,
  plan: UpdatePlan,
  swapping: Swapping
): Fallible<BulkAction> =>
  Effect.flatMap(load(call, bytes), (loaded) =>
    Effect.flatMap(applyPlan(call, loaded, plan), ([next, how]) => swapAction(call, loaded, next, how, swapping))
  )
