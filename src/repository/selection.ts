// Builds the filter that an operation sends: the caller's, combined with the view, middleware and soft delete.

import { Effect } from "effect"
import { BSON } from "mongodb"
import * as commands from "../database/commands/commands.ts"
import { shapeOf } from "../database/telemetry.ts"
import { type DatabaseError, databaseError, type Validation } from "../Errors.ts"
import { withinDepth } from "../model/bson/limits.ts"
import type { Doc } from "../model/bson/values.ts"
import { encode } from "../model/codec/encode.ts"
import { asBuffer } from "../model/codec/fast/bytes.ts"
import { type Runner, unchecked } from "../model/codec/syncRunner.ts"
import { memoize } from "../model/memoize.ts"
import type { Layout } from "../model/plan/layout.ts"
import { isRefusal, type Refusal, refuse } from "../model/refusal.ts"
import { anyStoredForm, hasOtherForms } from "../query/filter/equality.ts"
import { compileFilter, type FilterOptions, nearestIn } from "../query/filter/filter.ts"
import { plainContext } from "../query/filter/lift.ts"
import { liveFilter } from "../query/indexes/declared.ts"
import { textOrderOf } from "../query/order/collation.ts"
import { hasText } from "../query/pipeline/opening.ts"
import { and, isAlways, isNever, never, not, type Predicate, test, under } from "../query/predicate/predicate.ts"
import { toMongo } from "../query/predicate/toMongo.ts"
import type { SortKey } from "../query/sort.ts"
import type { Call, DeletedView, Engine } from "./engine.ts"
import { explanationOf, hasUnplannedJoin } from "./explanation.ts"
import { NO_SERIES_SEARCH } from "./limits.ts"
import type { Explanation } from "./middleware/operation.ts"

/** The documents that an operation is about: the caller's filter, inside the scope. */
export interface Selection {
  readonly predicate: Predicate
  readonly query: Doc
  /** Driver options, such as the sort that says which is first. */
  readonly options: Doc
  /** Set for a call by id. */
  readonly id?: unknown
  /** Set if a read has found the one document, and the filter has its id and its shard key. */
  readonly found?: true
  /** The keys of `options.sort`, if the server may have to compute some. See reads/cursor/sorted.ts. */
  readonly sort?: ReadonlyArray<SortKey> | undefined
  /** The filter again, in the form that gives the nearest first, if it has a `Where.near` and there is no sort. */
  readonly nearest?: Predicate | undefined
}

/** The scope with soft delete in it. Every query of a repository includes this. */
export const scopeOfCall = (
  { layout, scope, engine }: Call,
  deletedView: DeletedView = engine.deletedView
): Predicate => {
  const live = deletedView === "all" ? undefined : liveFilter(layout)
  return live === undefined ? scope : and([scope, deletedView === "live" ? live : not(live)])
}

/** What is visible to a caller. Callers share a command only if their `key` is the same. */
export interface BatchScope {
  readonly predicate: Predicate
  readonly key: string
}

/** Two scopes have one key exactly when the server would get the same filter. */
const keyed = (predicate: Predicate): BatchScope => {
  try {
    return {
      predicate,
      key: asBuffer(BSON.serialize(toMongo(predicate), { ignoreUndefined: false })).toString("latin1")
    }
  } catch {
    // A filter that cannot be serialized gets a batch of its own, so that only its own command fails.
    return { predicate, key: crypto.randomUUID() }
  }
}

const unnarrowedScope = memoize((_: Engine, call: Call) => keyed(scopeOfCall(call)))

/** Without the setting `batching`, each call has a key of its own. */
export const batchScopeOf = (call: Call): BatchScope => {
  if (!call.engine.settings.batching) return { predicate: scopeOfCall(call), key: crypto.randomUUID() }
  return call.scope === call.engine.base ? unnarrowedScope(call.engine, call) : keyed(scopeOfCall(call))
}

export const selectionOf = (predicate: Predicate, options: Doc = {}): Selection => ({
  predicate,
  query: toMongo(predicate),
  options
})

export const narrowed = (selection: Selection, more: Predicate): Selection =>
  isAlways(more) ? selection : { ...selection, ...selectionOf(and([selection.predicate, more]), selection.options) }

export const anyMatch = (
  call: Call,
  { query, options }: Selection
): Effect.Effect<boolean, Validation | DatabaseError> =>
  Effect.map(
    commands.findOne(call.target, query, { ...options, projection: { _id: 1 } }),
    (bytes) => bytes !== undefined
  )

export const explainSelection = (
  call: Call,
  { query, options }: Selection,
  verbosity: "queryPlanner" | "executionStats"
): Effect.Effect<Explanation, Validation | DatabaseError> =>
  Effect.map(commands.explain(call.target, query, options, verbosity), explanationOf)

/** The plan of a query, which is run only if it is on a view with a join that the server plans as it goes. */
const planOf = (call: Call, selection: Selection): Effect.Effect<Explanation, Validation | DatabaseError> =>
  Effect.flatMap(explainSelection(call, selection, "queryPlanner"), (plan) =>
    hasUnplannedJoin(plan.raw) ? explainSelection(call, selection, "executionStats") : Effect.succeed(plan)
  )

/** Records the query on the span, without its values, and runs the operation's `checkPlan`. */
export const traceQuery = <S extends Selection>(
  call: Call,
  selection: S
): Effect.Effect<S, Validation | DatabaseError> => {
  call.span?.attribute("db.query.text", shapeOf(selection.query))
  // The server would ask for a text index, which a time series cannot have.
  if (call.layout.timeseries && hasText(selection.query))
    return Effect.fail(databaseError("Unsupported", NO_SERIES_SEARCH, call.layout.collection))
  const { checkPlan } = call.operation
  return checkPlan
    ? Effect.as(Effect.flatMap(planOf(call, selection), checkPlan), selection)
    : Effect.succeed(selection)
}

export const withId = (stored: unknown): Predicate => test("$eq", stored, "_id")

/** The stored form of an id; `undefined` if no document can have it. */
export const storedId = ({ layout }: Call, id: unknown, run: Runner): unknown => {
  const stored = withinDepth(() => encode(layout.id.node, id, unchecked(run), 1))
  return isRefusal(stored) ? undefined : stored
}

/** Matches the document with this id, in any stored form; `undefined` if no document can have it. */
export const hasId = (call: Call, id: unknown, run: Runner): Predicate | undefined => {
  const stored = storedId(call, id, run)
  if (stored !== undefined && !hasOtherForms(call.layout.id.node)) return withId(stored)
  const found =
    stored === undefined
      ? never
      : anyStoredForm(call.layout.id.node, id, stored, plainContext(run, textOrderOf(call.layout.collation)))
  return isNever(found) ? undefined : under("_id", found)
}

export interface Filtering extends FilterOptions {
  /** Refuses a filter that is empty in effect. */
  readonly refuseEmpty?: boolean
  /** The write goes to every match, so their order does not matter. */
  readonly every?: boolean
}

/** The caller's filter, inside the scope. */
export const scopedFilter = (
  call: Call,
  where: unknown,
  run: Runner,
  filtering: Filtering = {}
): Predicate | Refusal => {
  const compiled = compileFilter(call.layout, where, run, filtering)
  if (isRefusal(compiled)) return compiled
  return filtering.refuseEmpty && compiled.vacuous
    ? refuse("The filter, or a group or a branch in it, is empty. To mean every document, use Where.all")
    : and([compiled.predicate, scopeOfCall(call)])
}

const hasGeoIndex = ({ indexes = [] }: Layout): boolean =>
  indexes.some(({ keys }) => Object.values(keys).includes("2dsphere"))

/** The caller's filter in the form that gives the nearest first, if it has one, and the model declares the index for it. */
export const nearestFirst = (
  call: Call,
  where: unknown,
  run: Runner,
  options: FilterOptions = {}
): Predicate | undefined => {
  const compiled =
    !hasGeoIndex(call.layout) || nearestIn(where, run) === undefined
      ? undefined
      : compileFilter(call.layout, where, run, { ...options, ordering: true })
  return compiled && !isRefusal(compiled) ? compiled.predicate : undefined
}
