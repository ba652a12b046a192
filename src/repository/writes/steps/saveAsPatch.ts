// Saves a large value as a patch of the paths that differ from the stored document. A checked write would decode and
// encode the whole value several times.

import { Clock, DateTime, Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { parseExact } from "../../../model/bson/exact.ts"
import { type Doc, isRecordLike, own } from "../../../model/bson/values.ts"
import { isBytes } from "../../../model/builtins.ts"
import { finishDocument } from "../../../model/codec/decode.ts"
import { MISS } from "../../../model/codec/fast/bytes.ts"
import { fastReader } from "../../../model/codec/fast/reader.ts"
import { type Runner, walkOnce } from "../../../model/codec/syncRunner.ts"
import { memoize } from "../../../model/memoize.ts"
import { documentsOf, type Node, someNode } from "../../../model/plan/nodes.ts"
import { isRefusal } from "../../../model/refusal.ts"
import * as Update from "../../../query/Update.ts"
import { type ChangedPath, changedPaths } from "../../../query/update/diff/changedPaths.ts"
import { compilePatch } from "../../../query/update/patch.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import { FROM_PRIMARY } from "./compareAndSwap.ts"
import { targetById, unchangedTarget } from "./documentKey.ts"
import { type UpdatePlan, withCommand } from "./updatePlan.ts"

/** Below this, a checked write costs little more than its two commands. */
const LARGE = 32 * 1024

/** What is left of `room` after the value's bytes, roughly. It stops counting when there is none. */
const roomAfter = (value: unknown, room: number, depth = 0): number => {
  if (typeof value === "string" || isBytes(value)) return room - value.length
  if (depth > 10 || !(Array.isArray(value) || isRecordLike(value))) return room - 8
  let left = room
  for (const part of Object.values(value)) {
    if (left < 0) break
    left = roomAfter(part, left - 8, depth + 1)
  }
  return left
}

interface Planned {
  readonly value: unknown
  /** Unset if nothing has changed. */
  readonly command?: UpdatePlan["command"]
}

const plan = (
  call: Call,
  bytes: Uint8Array,
  given: Doc,
  base: unknown,
  now: number,
  run: Runner
): Planned | undefined => {
  const { layout } = call
  const { root, version, updatedAt } = layout
  const loaded = fastReader(layout)(bytes, run) as Doc
  if ((loaded as unknown) === MISS) return undefined
  const expected = version && (loaded[version.name] as number)
  if (version && base === undefined && own(given, version.name) !== expected) return undefined
  const stamped = [version, updatedAt].flatMap((field) => (field ? [[field.name, loaded[field.name]]] : []))
  const changesIn = (edited: Doc, found: Array<ChangedPath>): unknown =>
    changedPaths(
      root,
      loaded,
      stamped.length === 0 ? edited : { ...edited, ...Object.fromEntries(stamped) },
      run,
      found
    )
  const changes: Array<ChangedPath> = []
  if (base !== undefined && !(isRecordLike(base) && changesIn(base, changes) === loaded)) return undefined
  const value = changesIn(given, changes)
  if (isRefusal(value)) return undefined
  if (changes.length === 0) return { value }
  const edits = changes.map(({ path, after }) => [path, after === undefined ? Update.unset : Update.set(after)])
  const patch = compilePatch(layout, Object.fromEntries(edits), run)
  const command = isRefusal(patch) ? undefined : withCommand(call, { patch, version: expected }, now, run).command
  if (command === undefined) return undefined
  if (stamped.length === 0) return { value, command }
  const fields: Doc = { ...(value as Doc) }
  if (version) fields[version.name] = (expected as number) + 1
  if (updatedAt) fields[updatedAt.name] = DateTime.makeUnsafe(now)
  const [document, other] = documentsOf(root)
  const whole = document && !other ? finishDocument(document, fields, run) : undefined
  return whole === undefined || isRefusal(whole) ? undefined : { value: whole, command }
}

/** Each write computes these afresh, also in the parts that were not edited. */
const hasComputedFields = memoize((root: Node) =>
  someNode(root, (node) => node.kind === "document" && node.fields.some(({ marks }) => marks.computed))
)

export const suitsPatch = (call: Call, given: unknown): given is Doc =>
  !call.target.encryption &&
  isRecordLike(given) &&
  roomAfter(given, LARGE) < 0 &&
  !hasHooks(call, "beforeUpdate", "afterUpdate") &&
  !hasComputedFields(call.layout.root)

/**
 * The saved value; `undefined` if nothing was written and the checked write must take over, which also says what is
 * wrong.
 */
export const saveAsPatch: (call: Call, given: Doc, base: unknown) => Effect.Effect<unknown, WriteError> =
  Effect.fnUntraced(
    function* (call, given, base) {
      const selection = yield* targetById(call, given[call.layout.id.name])
      const bytes = yield* commands.findOne(call.target, selection.query, FROM_PRIMARY)
      const now = yield* Clock.currentTimeMillis
      const planned =
        bytes && (yield* walkOnce((run) => plan(call, bytes, given, base, now, run), call.engine.services))
      if (!bytes || planned?.command === undefined) return planned?.value
      const { update } = planned.command
      const { filter, options } = unchangedTarget(call, { bytes, exact: parseExact(bytes), keys: "all", update })
      const { matched } = yield* commands.update(call.target, "updateOne", filter, update, options)
      return matched > 0 ? planned.value : undefined
    },
    Effect.catchTag("NotFound", () => Effect.undefined)
  )
