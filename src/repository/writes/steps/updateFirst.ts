import { Clock, Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import type { RepositoryError } from "../../../Errors.ts"
import { parseExact } from "../../../model/bson/exact.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { stepsTaken } from "../../../model/codec/documents.ts"
import { changesShardKey } from "../../../model/plan/shardKey.ts"
import { and, isAlways, not, type Predicate } from "../../../query/predicate/predicate.ts"
import { toMongo } from "../../../query/predicate/toMongo.ts"
import { applyPatch } from "../../../query/update/applyPatch.ts"
import { diffDocument, type Loaded } from "../../../query/update/diff/diff.ts"
import { type RawPatch, rawUpdate } from "../../../query/update/rawPatch.ts"
import { stampsOf } from "../../../query/update/stamps.ts"
import { runWalk } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"
import { load } from "../../reads/cursor/rows.ts"
import { narrowed, type Selection } from "../../selection.ts"
import { AFTER, type Returning, readReply, readReplyBytes, replyOptions, resultOf } from "../options/returning.ts"
import {
  afterUpdate,
  compareAndSwap,
  expectVersion,
  FROM_PRIMARY,
  LOST,
  loadFirst,
  retryOnConflict,
  type SwapOptions,
  swapOf
} from "./compareAndSwap.ts"
import {
  namesOneDocument,
  optionsAmong,
  timeLimitOf,
  unchangedRawTarget,
  unchangedTarget,
  withFoundId
} from "./documentKey.ts"
import { hindersCommand } from "./encrypted.ts"
import { needsLookup, onFirst } from "./onFirst.ts"
import { unlessStamped } from "./stampCheck.ts"
import { targeted } from "./targeting.ts"
import { isEmpty, type UpdatePlan } from "./updatePlan.ts"

/** The value after a typed patch, and how to write it. */
export const applyPlan = (
  call: Call,
  loaded: Loaded,
  plan: UpdatePlan
): Effect.Effect<readonly [unknown, SwapOptions], WriteError> => {
  const edits = plan.patch.raw ? [] : plan.patch.edits
  const how = { force: !isEmpty(plan), edits, deleting: plan.deleting, timestamps: plan.timestamps }
  // Hooks may change in place the value that they are given.
  const start = hasHooks(call, "beforeUpdate") ? load(call, loaded.bytes) : Effect.succeed(loaded)
  return expectVersion(call, loaded, plan.version).pipe(
    Effect.andThen(start),
    Effect.flatMap(({ value }) => runWalk(call, (run) => applyPatch(edits, value, run))),
    Effect.map((next) => [next, how] as const)
  )
}

/** A raw patch is written for the current stored form, so an outdated document is upgraded first. */
const checkedRawUpdate = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  loaded: Loaded,
  plan: UpdatePlan,
  raw: RawPatch,
  returning: Returning
): Effect.fn.Return<unknown, WriteError> {
  const { layout, target } = call
  yield* expectVersion(call, loaded, plan.version)
  if (stepsTaken(layout, loaded.stored) !== layout.upgrades.length) {
    const upgrade = yield* runWalk(call, (run) =>
      diffDocument(layout, loaded, loaded.value, { stamps: [], force: true }, run)
    )
    const swap = upgrade && unchangedTarget(call, upgrade)
    if (swap)
      yield* commands.update(target, "updateOne", swap.filter, upgrade.update, {
        ...swap.options,
        ...timeLimitOf(selection)
      })
    return LOST
  }
  const stamps = stampsOf(layout, { now: yield* Clock.currentTimeMillis, timestamps: plan.timestamps })
  const { update, options } = rawUpdate(raw, stamps)
  const filter = unchangedRawTarget(call, swapOf(loaded, update), selection)
  const stored = yield* commands.findOneAndUpdate(target, filter, update, { ...optionsAmong(selection), ...options })
  if (stored === null) return LOST
  if (!hasHooks(call, "afterUpdate"))
    return yield* readReply(call, returning, returning.which === "before" ? loaded.stored : stored)
  const value = yield* afterUpdate(call, (yield* readReply(call, AFTER, stored)) as Doc, loaded.value)
  return yield* resultOf(call, returning, loaded.stored, { stored, value })
})

/** One attempt, which gives the result or `LOST`. */
const checkedUpdate = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  plan: UpdatePlan,
  returning: Returning
): Effect.fn.Return<unknown, RepositoryError> {
  const loaded = yield* loadFirst(call, selection)
  if (plan.patch.raw) return yield* checkedRawUpdate(call, selection, loaded, plan, plan.patch.raw, returning)
  if (plan.deleting) yield* observe(hooksOf(call, "beforeDelete"), (yield* load(call, loaded.bytes)).value)
  const [next, how] = yield* applyPlan(call, loaded, plan)
  const after = yield* compareAndSwap(call, selection, loaded, next, how)
  if (after === LOST) return LOST
  if (plan.deleting) yield* observe(hooksOf(call, "afterDelete"), after.value)
  return yield* resultOf(call, returning, loaded.stored, after)
})

/** Whether the first match fails the guard. A command with the guard in its filter would silently skip it. */
const firstFails = Effect.fnUntraced(function* (call: Call, selection: Selection, guard: Predicate) {
  const brief = { projection: { _id: 1 }, ...FROM_PRIMARY }
  const first = yield* commands.findOne(call.target, selection.query, { ...selection.options, ...brief })
  if (first === undefined) return false
  const failing = toMongo(and([withFoundId(selection, parseExact(first).get("_id")), not(guard)]))
  return (yield* commands.findOne(call.target, failing, { ...optionsAmong(selection), ...brief })) !== undefined
})

type Reply = Effect.Effect<unknown, RepositoryError>

type Command = NonNullable<UpdatePlan["command"]>

/** Sends an update, and gives the reading of its reply; nothing if it matched no document. */
const sendUpdate = (
  call: Call,
  query: Doc,
  update: Command["update"],
  options: Doc,
  returning: Returning,
  movesShard: boolean
): Effect.Effect<Reply | undefined, WriteError> =>
  // Only `findAndModify` can sort, and it alone never goes to every shard, which can abort mongos 7.0 if the key changes.
  returning.which === "nothing" && options.sort === undefined && !movesShard
    ? Effect.map(commands.update(call.target, "updateOne", query, update, options), ({ matched }) =>
        matched === 0 ? undefined : Effect.void
      )
    : Effect.map(
        commands.findOneAndUpdateBytes(call.target, query, update, { ...options, ...replyOptions(returning) }),
        (bytes) => (bytes === null ? undefined : readReplyBytes(call, returning, bytes))
      )

const sendCommand = (
  call: Call,
  selection: Selection,
  plan: UpdatePlan,
  { guard, update, options }: Command,
  returning: Returning
): Effect.Effect<Reply | undefined, WriteError> => {
  const movesShard = changesShardKey(call.layout.shardKey, plan.patch.raw?.update)
  const send = (query: Doc, sent: Command["update"]): Effect.Effect<Reply | undefined, WriteError> =>
    sendUpdate(call, query, sent, { ...selection.options, ...options }, returning, movesShard)
  return unlessStamped(call, selection, plan, send, () => send(narrowed(selection, guard).query, update))
}

/**
 * Updates the first selected document, in one command if the server can enforce the schema's checks. Otherwise, or if
 * the document fails the command's guard, it uses compare-and-swap, which also reports what is invalid.
 */
export const updateFirst = (
  call: Call,
  selection: Selection,
  plan: UpdatePlan,
  returning: Returning = AFTER
): Effect.Effect<unknown, RepositoryError> => {
  const lookUpFirst = (): Reply => onFirst(call, selection, (one) => updateFirst(call, one, plan, returning))
  if (needsLookup(selection)) return lookUpFirst()
  const { command } = plan
  const checked = Effect.suspend(() => retryOnConflict(call, checkedUpdate(call, selection, plan, returning)))
  const { encryption } = call.target
  if (command === undefined || (encryption && hindersCommand(encryption, plan))) return checked
  // A checked write goes by the id, which mongos takes without the key.
  const untargeted = (): Effect.Effect<Reply> =>
    Effect.succeed(call.layout.shardKey && !selection.found ? lookUpFirst() : checked)
  const attempt = Effect.flatMap(
    targeted(call, selection, sendCommand(call, selection, plan, command, returning), untargeted),
    (reply) => reply ?? checked
  )
  const unguarded = isAlways(command.rules) && call.layout.upgrades.length === 0
  if (selection.id !== undefined || unguarded || namesOneDocument(call, selection)) return attempt
  return Effect.flatMap(firstFails(call, selection, command.guard), (fails) => (fails ? checked : attempt))
}
