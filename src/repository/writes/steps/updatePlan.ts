// Prepares an update once, before it is applied to any document.

import { Clock, Effect } from "effect"
import type { Validation } from "../../../Errors.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { changesShardKey, touchesShardKey } from "../../../model/plan/shardKey.ts"
import { isRefusal, refuse } from "../../../model/refusal.ts"
import { ignoringCollation } from "../../../query/predicate/ignoringCollation.ts"
import { always, and, type Predicate, test } from "../../../query/predicate/predicate.ts"
import { type ServerUpdate, serverUpdate } from "../../../query/update/command.ts"
import { oneCommand } from "../../../query/update/oneCommand.ts"
import { compilePatch, type Patch } from "../../../query/update/patch.ts"
import { rawUpdate } from "../../../query/update/rawPatch.ts"
import { type Deleting, stampsOf } from "../../../query/update/stamps.ts"
import { runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import type { WriteOptions } from "../options/writeOptions.ts"

/** A change to make to each selected document. */
export interface UpdatePlan {
  readonly patch: Patch
  /** The version that the document must have. */
  readonly version?: number | undefined
  readonly deleting?: Deleting
  /** False leaves `updatedAt` alone. */
  readonly timestamps?: boolean | undefined
  /** The change as one update command, if the server can enforce every check and no hook needs the document. */
  readonly command: (ServerUpdate & { readonly guard: Predicate; readonly rules: Predicate }) | undefined
}

/** Matches documents that need no upgrade, and are not from a newer release. */
const isCurrent = ({ stamp }: Layout): Predicate => {
  if (stamp === undefined) return always
  return stamp.current === stamp.first
    ? test("$in", [null, stamp.first], stamp.name)
    : test("$eq", stamp.current, stamp.name)
}

export const isEmpty = ({ patch, deleting }: Omit<UpdatePlan, "command">): boolean =>
  !patch.raw && patch.edits.length === 0 && deleting === undefined

/** Whether the patch cannot be applied in memory: it is raw, or has a condition that only the server can test (geo). */
export const needsServer = ({ patch }: UpdatePlan): boolean =>
  patch.raw !== undefined || patch.edits.some(({ actions }) => actions.some(({ serverOnly }) => serverOnly))

export const withCommand = (call: Call, plan: Omit<UpdatePlan, "command">, now: number, run: Runner): UpdatePlan => {
  const { layout } = call
  const { patch, version, deleting, timestamps } = plan
  const watched = deleting
    ? hasHooks(call, "beforeDelete", "afterDelete")
    : hasHooks(call, "beforeUpdate", "afterUpdate")
  // The server changes a shard key only in a write to one document that has the old key in its filter.
  const movesShard =
    layout.shardKey !== undefined &&
    (patch.raw
      ? !Array.isArray(patch.raw.update) && changesShardKey(layout.shardKey, patch.raw.update)
      : patch.edits.some(({ actions }) => actions.some(({ route }) => touchesShardKey(layout.shardKey, route.stored))))
  const command =
    watched || movesShard || isEmpty(plan)
      ? undefined
      : patch.raw
        ? { instructions: [], guard: always }
        : oneCommand(patch.edits, run)
  if (command === undefined) return { ...plan, command: undefined }
  const expected =
    version === undefined || !layout.version
      ? always
      : version === 0
        ? test("$in", [null, 0], layout.version.stored)
        : test("$eq", version, layout.version.stored)
  const stamps = stampsOf(layout, { now, deleting, timestamps })
  const { update, options } = patch.raw ? rawUpdate(patch.raw, stamps) : serverUpdate(command, stamps)
  const guarded = {
    update,
    options,
    rules: command.guard,
    guard: and([command.guard, isCurrent(layout), expected])
  }
  return { ...plan, command: guarded }
}

/**
 * Under a collation, a guard for one variant would also pass another whose tag differs only in case. An exact guard would
 * in turn overlook elements that an array filter chooses by the collation, so those take the checked write.
 */
const withExactGuard = (plan: UpdatePlan): UpdatePlan => {
  const { command, patch } = plan
  return command === undefined || (command.options.arrayFilters && !patch.raw)
    ? { ...plan, command: undefined }
    : { ...plan, command: { ...command, guard: ignoringCollation(command.guard) } }
}

/** Checks a caller's patch. It compares text by the collation of the call, if that has one. */
export const planPatch = (
  call: Call,
  given: unknown,
  { version, timestamps, driver: { collation } }: WriteOptions
): Effect.Effect<UpdatePlan, Validation> =>
  Effect.flatMap(Clock.currentTimeMillis, (now) =>
    runWalk(call, (run) => {
      const patch = compilePatch(collation ? { ...call.layout, collation } : call.layout, given, run)
      if (isRefusal(patch)) return patch
      if (patch.raw && hasHooks(call, "beforeUpdate"))
        return refuse("A beforeUpdate hook cannot see what a raw patch would store. Use a typed patch, or modify")
      const plan = withCommand(call, { patch, version, timestamps }, now, run)
      return collation ? withExactGuard(plan) : plan
    })
  )

/** Sets or clears the deleted mark. */
export const planDeletedMark = (call: Call, deleting: boolean): Effect.Effect<UpdatePlan, Validation> =>
  Effect.flatMap(Clock.currentTimeMillis, (now) =>
    runWalk(call, (run) => {
      const { deleted } = call.layout
      if (deleted === undefined) return refuse("The model has no soft delete. Add ...Model.softDelete to its schema")
      return withCommand(call, { patch: { edits: [] }, deleting }, now, run)
    })
  )
