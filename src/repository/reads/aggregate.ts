import { type Context, Effect, type Scope, Stream } from "effect"
import type { CollationOptions } from "mongodb"
import { aggregate as openPipeline } from "../../database/commands/aggregation.ts"
import { CurrentDatabase } from "../../database/currentDatabase.ts"
import { shapeOf } from "../../database/telemetry.ts"
import { type DatabaseError, databaseError, invalid, type Validation } from "../../Errors.ts"
import { asDoc, type Doc } from "../../model/bson/values.ts"
import type { Model } from "../../model/definition.ts"
import { singleRoute } from "../../model/plan/paths.ts"
import { isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import type { Runnable } from "../../query/Pipeline.ts"
import { compilePipeline, lookedUp, lookupsIn } from "../../query/pipeline/compilePipeline.ts"
import { isRecorded, type Stage, StagesKey } from "../../query/pipeline/stages.ts"
import { and, never, not, test } from "../../query/predicate/predicate.ts"
import { knownOptions, orValidation, type ReadError, runWalk } from "../call.ts"
import { type Call, type Engine, operationRunner } from "../engine.ts"
import type { Method } from "../method.ts"
import { EngineKey } from "../middleware/context.ts"
import { anyMatch, scopeOfCall, selectionOf, traceQuery } from "../selection.ts"
import { readRows, wholeValues } from "./cursor/rows.ts"
import { type Pull, scopedStream } from "./cursor/scopedStream.ts"
import { driverOptions, QUERY_OPTIONS } from "./options/checkRead.ts"
import type { FindOptions } from "./options/optionTypes.ts"

/** The options of `aggregate` and `aggregateStream`. */
export interface AggregateOptions<S> extends Omit<FindOptions<S>, "sort" | "select" | "skip" | "limit"> {
  /** Whether a large sort or group may use the server's disk. The server's own setting holds unless this is set. */
  readonly allowDiskUse?: boolean | undefined
}

/** The methods that run a pipeline. */
export interface Aggregating<M extends Model, E, R> {
  /** The rows of a pipeline, which sees only the documents that `find` would. */
  aggregate<A, E2 = never, R2 = never>(
    pipeline: Runnable<M, A, E2, R2>,
    options?: AggregateOptions<M["schema"]>
  ): Effect.Effect<Array<A>, Validation | DatabaseError | E | E2, R | R2>
  /** As `aggregate`, fetched batch by batch as the stream is consumed. */
  aggregateStream<A, E2 = never, R2 = never>(
    pipeline: Runnable<M, A, E2, R2>,
    options?: AggregateOptions<M["schema"]>
  ): Stream.Stream<A, Validation | DatabaseError | E | E2, R | R2>
}

const OPTIONS = [...QUERY_OPTIONS, "batchSize", "allowDiskUse", "onUnreadable"]

const optionsOf = (call: Call, given: Doc): Doc | Refusal => {
  const { allowDiskUse, ...others } = given
  const options = driverOptions(call, others)
  if (isRefusal(options) || allowDiskUse === undefined) return options
  return typeof allowDiskUse === "boolean"
    ? { ...options, allowDiskUse }
    : refuse("Expected a boolean", ["allowDiskUse"])
}

/** Runs a lookup through the middleware of the repository that it joins, to get that repository's scope. */
const admit: (call: Call, stage: Stage) => Effect.Effect<Call, ReadError> = Effect.fnUntraced(function* (call, stage) {
  const { collection } = lookedUp(stage) as Model
  // The pipeline's type asks for the service.
  const repository = yield* stage.args[0] as Context.Key<never, { readonly [EngineKey]?: Engine }>
  const engine = repository[EngineKey]
  const unsupported = (why: string): DatabaseError =>
    databaseError("Unsupported", `The lookup of "${collection}" ${why}`, call.layout.collection)
  if (engine === undefined) return yield* unsupported("needs a repository that its own layer has built")
  const withDeleted = asDoc(stage.args[1])?.withDeleted === true
  const perform = operationRunner(withDeleted ? { ...engine, deletedView: "all" } : engine, "lookup", "read")
  let admitted: Call | undefined
  yield* perform({}, (arrived): Effect.Effect<unknown, ReadError> => {
    admitted = arrived
    const [ours, theirs] = [call.target.db, arrived.target.db]
    if (ours.client !== theirs.client || ours.databaseName !== theirs.databaseName)
      return Effect.fail(unsupported("leads to another database or client, where the server cannot join. Use Populate"))
    // A wrong path is reported later, with the rest of the pipeline. To explain an equality, any value will do.
    const foreign = singleRoute(arrived.layout.resolve(String(asDoc(stage.args[1])?.foreign)))
    if (isRefusal(foreign)) return Effect.void
    const each = selectionOf(and([test("$eq", 0, foreign.stored), scopeOfCall(arrived)]))
    return traceQuery(arrived, each)
  })
  return admitted ?? (yield* databaseError("Rejected", "A middleware did not pass the lookup on", collection))
})

/** Upgrades run in the application, so a pipeline would compute with the old fields of an outdated document. */
const requireCurrent = (call: Call): Effect.Effect<void, ReadError> => {
  const { stamp, upgrades, collection } = call.layout
  if (stamp === undefined || upgrades.length === 0) return Effect.void
  const outdated = selectionOf(and([scopeOfCall(call), not(test("$eq", stamp.current, stamp.name))]))
  const message =
    "Some documents are outdated, or from a newer release, and a pipeline would see them as they are stored. Run Migration.backfill, or `mongo-repo migrate --backfill`"
  return Effect.flatMap(anyMatch(call, outdated), (found) =>
    found ? Effect.fail(databaseError("OutOfStep", message, collection)) : Effect.void
  )
}

const shapeOfStages = (stages: ReadonlyArray<Doc>): string =>
  `[${stages.map((stage) => ("$match" in stage ? `{"$match":${shapeOf(stage.$match)}}` : shapeOf(stage))).join()}]`

/** `database` is the caller's own choice, before this repository's middleware made one. */
const open: (
  call: Call,
  database: string | undefined,
  pipeline: unknown,
  options: unknown,
  defaults: Doc
) => Effect.Effect<Pull<unknown, ReadError>, ReadError, Scope.Scope> = Effect.fnUntraced(
  function* (call, database, pipeline, options, defaults) {
    if (!isRecorded(pipeline)) return yield* invalid([], "Expected a pipeline, as Pipeline.from makes it")
    if (pipeline.model !== call.engine.model)
      return yield* invalid([], "The pipeline is for another model than that of this repository")
    const given = yield* orValidation(knownOptions(options, OPTIONS))
    const passed = yield* orValidation(optionsOf(call, given))
    const lookups = new Map<Stage, Call>()
    for (const stage of lookupsIn(pipeline[StagesKey]))
      lookups.set(stage, yield* Effect.provideService(admit(call, stage), CurrentDatabase, database))
    const source = {
      layout: call.layout,
      scope: scopeOfCall(call),
      collation: (passed.collation as CollationOptions | undefined) ?? call.layout.collation,
      scopeOf: (stage: Stage) => (lookups.has(stage) ? scopeOfCall(lookups.get(stage) as Call) : never)
    }
    const { stages, row, opening, whole } = yield* runWalk(call, (run) =>
      compilePipeline(source, pipeline[StagesKey], run)
    )

    // The plan of the opening filter and sort says whether the collection is scanned. `$geoNear` always has an index.
    const sort = stages[stages[0]?.$match ? 1 : 0]?.$sort
    const { allowDiskUse: _, ...planning } = passed
    if (stages[0]?.$geoNear === undefined)
      yield* traceQuery(call, selectionOf(opening, sort ? { ...planning, sort } : planning))
    call.span.attribute("db.query.text", shapeOfStages(stages))
    if (!whole) yield* Effect.forEach([call, ...lookups.values()], requireCurrent, { discard: true })

    // Only a row that is still a document is upgraded, and shown to hooks.
    const layout = whole ? call.layout : { ...call.layout, root: row, upgrades: [], stamp: undefined, closed: false }
    const reader = whole ? call : { ...call, layout, operation: { ...call.operation, hooks: [] } }
    const projection = wholeValues(layout)
    const next = yield* openPipeline(call.target, stages, { ...defaults, ...passed })
    const pull: Pull<unknown, ReadError> = Effect.flatMap(next, (batch) =>
      Effect.flatMap(readRows(reader, projection, batch, given.onUnreadable), (rows) =>
        rows.length === 0 && batch.length > 0 ? pull : Effect.succeed(rows)
      )
    )
    return pull
  }
)

const collect = Effect.fnUntraced(function* (pull: Pull<unknown, ReadError>) {
  const batches: Array<ReadonlyArray<unknown>> = []
  for (let rows = yield* pull; rows.length > 0; rows = yield* pull) batches.push(rows)
  return batches.flat()
})

export const aggregate: Method = (engine) => {
  const perform = operationRunner(engine, "aggregate", "read")
  return (pipeline, options) =>
    CurrentDatabase.use((database) =>
      perform({}, (call) => Effect.scoped(Effect.flatMap(open(call, database, pipeline, options, {}), collect)))
    )
}

export const aggregateStream: Method<Stream.Stream<unknown, ReadError>> = (engine) => {
  const perform = operationRunner(engine, "aggregate", "read")
  return (pipeline, options) =>
    Stream.unwrap(
      CurrentDatabase.use((database) =>
        scopedStream<unknown, ReadError, never>(
          (serve) => perform({}, serve),
          (call) => open(call, database, pipeline, options, { batchSize: 1000 })
        )
      )
    )
}
