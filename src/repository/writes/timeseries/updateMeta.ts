// `updateMany` on a time series. The server takes one update command whose filter and changes are all in the meta field,
// so there is no checked write to fall back on, and what would need one is refused before anything is written.

import { Effect } from "effect"
import * as catalog from "../../../database/commands/catalog.ts"
import * as commands from "../../../database/commands/commands.ts"
import { INVALID_OPTIONS } from "../../../database/errors/serverCodes.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { invalid, isDatabaseError } from "../../../Errors.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { isInMeta } from "../../../model/plan/collectionKind.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { programPath } from "../../../model/plan/paths.ts"
import { always, and, isAlways, isNever, not, or, type Predicate } from "../../../query/predicate/predicate.ts"
import { testedPaths } from "../../../query/predicate/testedPaths.ts"
import { toMongo } from "../../../query/predicate/toMongo.ts"
import type { Call } from "../../engine.ts"
import { hasHooks } from "../../middleware/hookCalls.ts"
import { anyMatch, narrowed, type Selection } from "../../selection.ts"
import { checkedUpdates } from "../bulk/updateRounds.ts"
import { FROM_PRIMARY } from "../steps/compareAndSwap.ts"
import { collectIds } from "../steps/oneByOne.ts"
import { isEmpty, type UpdatePlan } from "../steps/updatePlan.ts"
import { unsupported } from "./limits.ts"

type Updating = Effect.Effect<commands.Counts, WriteError>

const NOT_ONE_COMMAND =
  "A time series takes only a patch that is one plain update command. This one is computed, changes the shard key, has a rule that the server cannot hold, or replaces a value that may hold undeclared fields. Set single fields of the metaField to plain values"

const changedPaths = ({ patch }: UpdatePlan): ReadonlyArray<string> =>
  patch.raw
    ? Object.values(Array.isArray(patch.raw.update) ? {} : patch.raw.update).flatMap((each) => Object.keys(each as Doc))
    : patch.edits.flatMap(({ actions }) => actions.map(({ route }) => route.stored))

const whyRefused = (call: Call, meta: string, { query }: Selection, plan: UpdatePlan): string | undefined => {
  const { root, version, updatedAt, tenant } = call.layout
  const outside = (paths: ReadonlyArray<string>): string | undefined => paths.find((path) => !isInMeta(meta, path))
  const only = `only its metaField "${programPath(root, meta)}"`
  const changed = outside(changedPaths(plan))
  if (changed !== undefined) return `A time series can change ${only}, and not "${programPath(root, changed)}"`
  const tested = outside(testedPaths(query))
  if (tested !== undefined) {
    const what = tested.startsWith("$") ? tested : `"${programPath(root, tested)}"`
    const whose = tested === tenant?.stored ? "the filter, with the tenant's scope," : "the filter"
    return `An update of a time series can test ${only}, and ${whose} has ${what}`
  }
  if (hasHooks(call, "beforeUpdate", "afterUpdate"))
    return "A time series cannot change its measurements one by one, as an update hook needs"
  if (version)
    return `A time series can change ${only}, so "${version.name}" cannot count the write. Leave out Model.version`
  return updatedAt && plan.timestamps !== false
    ? `A time series can change ${only}, and not "${updatedAt.name}". Pass timestamps: false`
    : undefined
}

/** Whether the variants all have the same rules for the meta field, so that the tag of a measurement makes no difference. */
const haveSameRules = ({ documents }: Layout, meta: string): boolean =>
  new Set(documents.map(({ byStored }) => byStored.get(meta)?.node)).size === 1 &&
  documents.every(
    ({ checks, instance, fields }) => !checks && !instance?.checks && !fields.some(({ marks }) => marks.computed)
  )

/** The guard without its tests of other fields than the meta field, which are those of a variant's tag. */
const withoutTags = (guard: Predicate, meta: string): Predicate => {
  if (guard.kind === "and" || guard.kind === "or")
    return (guard.kind === "and" ? and : or)(guard.parts.map((part) => withoutTags(part, meta)))
  return testedPaths(toMongo(guard)).some((path) => isInMeta(meta, path) || path.startsWith("$")) ? guard : always
}

/** Fails if a selected measurement does not pass the guard: with `Validation` if the patch would break a rule in it. */
const requireGuarded = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  plan: UpdatePlan,
  guard: Predicate
) {
  const { inspect } = yield* checkedUpdates(call, selection, plan)
  const first = { ...narrowed(selection, not(guard)), options: { ...selection.options, limit: 1 } }
  if (isAlways(guard) || (yield* collectIds(call, first, inspect)).length === 0) return
  return yield* unsupported(
    call,
    "A selected measurement would have to be rewritten on its own, which a time series does not allow: it is of an older form, or lacks the value that the patch builds on. Narrow the filter"
  )
})

/** `meta` is the stored name of the meta field, if the time series has one. */
export const updateMeta: (call: Call, meta: string | undefined, selection: Selection, plan: UpdatePlan) => Updating =
  Effect.fnUntraced(function* (call, meta, selection, plan) {
    const { target, layout } = call
    const reading = { ...selection.options, ...FROM_PRIMARY }
    if (isEmpty(plan)) return { matched: yield* commands.count(target, selection.query, reading), modified: 0 }
    if (meta === undefined) return yield* unsupported(call, "A time series can change only its metaField, and has none")
    // The query that matches nothing tests the id, which the server would refuse.
    const matchesNone = isNever(selection.predicate)
    const refusal = whyRefused(call, meta, matchesNone ? { ...selection, query: {} } : selection, plan)
    if (refusal) return yield* unsupported(call, refusal)
    const { command } = plan
    if (command === undefined || Array.isArray(command.update)) return yield* unsupported(call, NOT_ONE_COMMAND)
    const rules = haveSameRules(layout, meta) ? withoutTags(command.rules, meta) : command.rules
    if (!testedPaths(toMongo(rules)).every((path) => isInMeta(meta, path)))
      return yield* unsupported(call, NOT_ONE_COMMAND)
    if (matchesNone) return { matched: 0, modified: 0 }

    // The stamp and the tag cannot be in the command's filter, so they are tested by a read. No write changes them.
    yield* requireGuarded(call, selection, plan, command.guard)
    const expected = isAlways(rules) ? 0 : yield* commands.count(target, selection.query, reading)
    const options = { ...selection.options, ...command.options }
    const counts = yield* commands.update(
      target,
      "updateMany",
      narrowed(selection, rules).query,
      command.update,
      options
    )
    if (
      counts.matched < expected &&
      (yield* anyMatch(call, { ...narrowed(selection, not(rules)), options: reading }))
    ) {
      return yield* invalid(
        [],
        `${counts.matched} measurements were updated. Others changed meanwhile, so that the patch would break a rule in them, and were not`
      )
    }
    return counts
  })

const mayBeSeries = (error: WriteError): boolean =>
  isDatabaseError(error) && error.reason._tag === "Unsupported" && error.reason.code === INVALID_OPTIONS

/** A model need not declare that its collection is a time series. The server then refuses the ordinary write as a whole. */
export const orUpdateMeta = (call: Call, selection: Selection, plan: UpdatePlan, ordinary: Updating): Updating =>
  Effect.catchIf(ordinary, mayBeSeries, (error) =>
    Effect.flatMap(catalog.collectionOptions(call.target), (options) =>
      options?.timeseries ? updateMeta(call, options.timeseries.metaField, selection, plan) : Effect.fail(error)
    )
  )
