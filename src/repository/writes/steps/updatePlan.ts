// Prepares an update once, before it is applied to any document.

import { Clock, Effect } from "effect"
import type { Validation } from "../../../Errors.ts"
import type { Runner } from "../../../model/codec/syncRunner.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { isRefusal, type Refusal, refuse } from "../../../model/refusal.ts"
import { always, and, type Predicate, test } from "../../../query/predicate/predicate.ts"
import { type ServerUpdate, serverUpdate } from "../../../query/update/command.ts"
import { oneCommand } from "../../../query/update/oneCommand.ts"
import { compilePatch, type Patch } from "../../../query/update/patch.ts"
import { rawUpdate } from "../../../query/update/rawPatch.ts"
import { type Deleting, stampsOf } from "../../../query/update/stamps.ts"
import { knownOptions, runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"

/** A change to make to each selected document. */
export interface UpdatePlan {
  readonly patch: Patch
  /** The version that the document must have. */
  readonly version?: number | undefined
  readonly deleting?: Deleting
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

const withCommand = (call: Call, plan: Omit<UpdatePlan, "command">, now: number, run: Runner): UpdatePlan => {
  const { layout } = call
  const { patch, version, deleting } = plan
  const watched = deleting
    ? hasHooks(call, "beforeDelete", "afterDelete")
    : hasHooks(call, "beforeUpdate", "afterUpdate")
  const command =
    watched || isEmpty(plan)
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
  const stamps = stampsOf(layout, { now, deleting })
  const { update, options } = patch.raw ? rawUpdate(patch.raw, stamps) : serverUpdate(command, stamps)
  const guarded = {
    update,
    options,
    rules: command.guard,
    guard: and([command.guard, isCurrent(layout), expected])
  }
  return { ...plan, command: guarded }
}

const versionIn = ({ version }: Layout, options: unknown): number | undefined | Refusal => {
  const given = knownOptions(options, ["version"])
  if (isRefusal(given) || given.version === undefined) return isRefusal(given) ? given : undefined
  if (version === undefined) return refuse("The model has no version. Add ...Model.version to its schema", ["version"])
  return Number.isSafeInteger(given.version)
    ? (given.version as number)
    : refuse("Expected a whole number", ["version"])
}

/** Checks a caller's patch. */
export const planPatch = (call: Call, given: unknown, options?: unknown): Effect.Effect<UpdatePlan, Validation> =>
  Effect.flatMap(Clock.currentTimeMillis, (now) =>
    runWalk(call, (run) => {
      const patch = compilePatch(call.layout, given, run)
      const version = versionIn(call.layout, options)
      if (isRefusal(patch)) return patch
      if (patch.raw && hasHooks(call, "beforeUpdate"))
        return refuse("A beforeUpdate hook cannot see what a raw patch would store. Use a typed patch, or modify")
      return isRefusal(version) ? version : withCommand(call, { patch, version }, now, run)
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
