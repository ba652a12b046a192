import { Effect } from "effect"
import * as commands from "../database/commands.ts"
import { shapeOf } from "../database/telemetry.ts"
import type { DatabaseError, NotFound, Validation } from "../Errors.ts"
import { withinDepth } from "../model/limits.ts"
import { Refusal, refuse } from "../model/refusal.ts"
import { type Run, unchecked, walkOnce } from "../model/run.ts"
import { asDoc, type Doc } from "../model/values.ts"
import { write } from "../model/write.ts"
import { compileFilter } from "../query/filter/filter.ts"
import { always, and, not, type Predicate, test } from "../query/filter/predicate.ts"
import { toMongo } from "../query/filter/toMongo.ts"
import { liveFilter } from "../query/indexes.ts"
import { compileSort, sortSpec } from "../query/sort.ts"
import { blameless, knownOptions, notFound, walk } from "./call.ts"
import type { Call, Visibility } from "./engine.ts"
import type { Explanation } from "./operation.ts"

/** The documents that an operation is about: the caller's filter, inside the scope. */
export interface Selection {
  readonly predicate: Predicate
  readonly query: Doc
  /** Driver options, such as the sort that says which is first. */
  readonly options: Doc
  /** Set for a call by id. */
  readonly id?: unknown
}

/** The scope with soft delete in it. Every query of a repository includes this. */
export const visible = ({ layout, scope, engine }: Call, visibility: Visibility = engine.visibility): Predicate => {
  const live = visibility === "all" ? undefined : liveFilter(layout)
  return live === undefined ? scope : and([scope, visibility === "live" ? live : not(live)])
}

export const selectionOf = (predicate: Predicate, options: Doc = {}): Selection => ({
  predicate,
  query: toMongo(predicate),
  options
})

export const narrowed = (selection: Selection, more: Predicate): Selection =>
  more === always ? selection : { ...selection, ...selectionOf(and([selection.predicate, more]), selection.options) }

const stagesOf = (plan: unknown): ReadonlyArray<Doc> => {
  const doc = asDoc(plan)
  if (doc === undefined) return Array.isArray(plan) ? plan.flatMap(stagesOf) : []
  return [doc, ...[doc.queryPlan, doc.inputStage, doc.inputStages, doc.shards, doc.winningPlan].flatMap(stagesOf)]
}

export const explain = (
  call: Call,
  { query, options }: Selection,
  verbosity: "queryPlanner" | "executionStats"
): Effect.Effect<Explanation, Validation | DatabaseError> =>
  Effect.map(commands.explain(call.target, query, options, verbosity), (raw) => {
    const stages = stagesOf(raw.queryPlanner)
    const stats = asDoc(raw.executionStats)
    return {
      indexes: [
        ...new Set(
          stages.flatMap(({ stage, indexName }) =>
            stage === "IDHACK" ? "_id_" : typeof indexName === "string" ? indexName : []
          )
        )
      ],
      scansCollection: stages.some(({ stage }) => stage === "COLLSCAN"),
      sortsInMemory: stages.some(({ stage }) => stage === "SORT"),
      keysExamined: Number(stats?.totalKeysExamined ?? 0),
      documentsExamined: Number(stats?.totalDocsExamined ?? 0),
      raw
    }
  })

/** Shows the query to the span, without its values, and to `checkPlan`. */
export const announce = (call: Call, selection: Selection): Effect.Effect<Selection, Validation | DatabaseError> => {
  call.span.attribute("db.query.text", shapeOf(selection.query))
  const { checkPlan } = call.operation
  return checkPlan
    ? Effect.as(Effect.flatMap(explain(call, selection, "queryPlanner"), checkPlan), selection)
    : Effect.succeed(selection)
}

/** The stored form of an id; `undefined` if no document can have it. */
export const storedId = ({ layout }: Call, id: unknown, run: Run): unknown => {
  const stored = withinDepth(() => write(layout.id.node, id, unchecked(run), 1))
  return stored instanceof Refusal ? undefined : stored
}

export const withId = (stored: unknown): Predicate => test("$eq", stored, "_id")

export const byId = (
  call: Call,
  id: unknown,
  visibility?: Visibility
): Effect.Effect<Selection, NotFound | DatabaseError> =>
  Effect.flatMap(
    walkOnce((run) => storedId(call, id, run), call.engine.services),
    (stored) =>
      stored === undefined
        ? Effect.fail(notFound(call, id))
        : blameless<Selection, NotFound | DatabaseError, never>(
            call,
            announce(call, { ...selectionOf(and([withId(stored), visible(call, visibility)])), id })
          )
  )

export interface Filtering {
  /** Refuses a filter that is empty in effect. */
  readonly sweeping?: boolean
  /** Lets `Where.near` order the results. */
  readonly ordering?: boolean
}

/** The caller's filter, inside the scope. */
export const scoped = (
  call: Call,
  where: unknown,
  run: Run,
  { sweeping, ordering }: Filtering = {}
): Predicate | Refusal => {
  const compiled = compileFilter(call.layout, where, run, ordering)
  if (compiled instanceof Refusal) return compiled
  return sweeping && compiled.hollow
    ? refuse("The filter, or a group or a branch in it, is empty. To mean every document, use Where.all")
    : and([compiled.predicate, visible(call)])
}

/** The selection of a write by filter. Its one option is `sort`. */
export const byFilter = (
  call: Call,
  where: unknown,
  given: unknown,
  filtering?: Filtering
): Effect.Effect<Selection, Validation | DatabaseError> =>
  Effect.flatMap(
    walk(call, (run) => {
      const predicate = scoped(call, where, run, filtering)
      const options = knownOptions(given, ["sort"])
      const sort = options instanceof Refusal ? options : compileSort(call.layout, options.sort)
      if (predicate instanceof Refusal || sort instanceof Refusal) {
        return new Refusal([predicate, sort].flatMap((part) => (part instanceof Refusal ? part.issues : [])))
      }
      return selectionOf(predicate, sort.length > 0 ? { sort: sortSpec(sort) } : {})
    }),
    (selection) => announce(call, selection)
  )
