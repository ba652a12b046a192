import { Effect, identity, type Scope, Stream } from "effect"
import type { CollationOptions } from "mongodb"
import { aggregate as openPipeline } from "../../database/commands/aggregation.ts"
import { CurrentDatabase } from "../../database/currentDatabase.ts"
import { shapeOf } from "../../database/telemetry.ts"
import { type DatabaseError, invalid, isValidation, type Validation } from "../../Errors.ts"
import { tooLarge } from "../../model/bson/limits.ts"
import type { Doc } from "../../model/bson/values.ts"
import { parse } from "../../model/codec/documents.ts"
import type { Model } from "../../model/definition.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import type { Runnable } from "../../query/Pipeline.ts"
import { compilePipeline } from "../../query/pipeline/compilePipeline.ts"
import { COUNTING } from "../../query/pipeline/grouping.ts"
import { everyStage, joinedModel } from "../../query/pipeline/joins/targets.ts"
import { mustBeFirst } from "../../query/pipeline/rawStages.ts"
import { inFixedOrder } from "../../query/pipeline/sorting.ts"
import { isRecorded, type Stage, StagesKey } from "../../query/pipeline/stages.ts"
import { never } from "../../query/predicate/predicate.ts"
import { knownOptions, orValidation, type ReadError, runWalk } from "../call.ts"
import { type Call, operationRunner } from "../engine.ts"
import type { Method } from "../method.ts"
import { scopeOfCall, selectionOf, traceQuery } from "../selection.ts"
import { readRows, wholeValues } from "./cursor/rows.ts"
import { type Pull, scopedStream } from "./cursor/scopedStream.ts"
import { driverOptions, QUERY_OPTIONS } from "./options/checkRead.ts"
import type { FindOptions } from "./options/optionTypes.ts"
import type { Page } from "./page.ts"
import { admit, requireCurrent } from "./pipelineSources.ts"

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
  /**
   * One page of a pipeline's rows, by offset: it has no `next` or `previous`. With `total: true` it also counts the rows.
   *
   * @example orders.aggregatePage(bestCustomers, { limit: 20, offset: 40, total: true })
   */
  aggregatePage<A, E2 = never, R2 = never, Total extends boolean | undefined = undefined>(
    pipeline: Runnable<M, A, E2, R2>,
    // Were `total` simply optional, the compiler would infer `true` from `true | undefined`.
    options?: Omit<AggregateOptions<M["schema"]>, "batchSize"> & {
      readonly limit?: number | undefined
      readonly offset?: number | undefined
    } & ({ readonly total: Total } | { readonly total?: boolean | undefined })
  ): Effect.Effect<
    Page<A> & ([boolean] extends [Total] ? unknown : [Total] extends [true] ? { readonly total: number } : unknown),
    Validation | DatabaseError | E | E2,
    R | R2
  >
}

const OPTIONS = [...QUERY_OPTIONS, "batchSize", "allowDiskUse", "onUnreadable"]
const PAGE_OPTIONS = [...QUERY_OPTIONS, "allowDiskUse", "onUnreadable", "limit", "offset", "total"]

const optionsOf = (call: Call, given: Doc): Doc | Refusal => {
  const { allowDiskUse, ...others } = given
  const options = driverOptions(call, others)
  if (isRefusal(options) || allowDiskUse === undefined) return options
  return typeof allowDiskUse === "boolean"
    ? { ...options, allowDiskUse }
    : refuse("Expected a boolean", ["allowDiskUse"])
}

const shapeOfStages = (stages: ReadonlyArray<Doc>): string =>
  `[${stages.map((stage) => ("$match" in stage ? `{"$match":${shapeOf(stage.$match)}}` : shapeOf(stage))).join()}]`

/** A pipeline that is ready to be sent. */
interface Prepared {
  readonly stages: ReadonlyArray<Doc>
  /** The driver's options. */
  readonly passed: Doc
  readonly read: (batch: ReadonlyArray<Uint8Array>) => Effect.Effect<Array<unknown>, DatabaseError>
  readonly explainFailure: (error: ReadError) => ReadError
}

const stagesOf = (call: Call, pipeline: unknown): ReadonlyArray<Stage> | Refusal => {
  if (!isRecorded(pipeline)) return refuse("Expected a pipeline, as Pipeline.from makes it")
  return pipeline.model === call.engine.model
    ? pipeline[StagesKey]
    : refuse("The pipeline is for another model than that of this repository")
}

/** What the server says of a row that passes 16 MiB, when it also passes its limits of 64 and 100 MiB. Newer servers say 146. */
const FAR_TOO_LARGE: ReadonlyArray<unknown> = [146, 13548, 4031700]

const facetTooLarge = (error: ReadError): ReadError =>
  (
    isValidation(error)
      ? error.issues[0]?.message === tooLarge().issues[0]?.message
      : "code" in error.reason && FAR_TOO_LARGE.includes(error.reason.code)
  )
    ? invalid(
        [],
        "The one row of the facet is larger than MongoDB's limit of 16 MiB. Put a limit or a project in its branches, or use aggregatePage"
      )
    : error

/** `database` is the caller's own choice, before this repository's middleware made one. */
const prepare: (
  call: Call,
  database: string | undefined,
  recorded: ReadonlyArray<Stage>,
  given: Doc
) => Effect.Effect<Prepared, ReadError> = Effect.fnUntraced(function* (call, database, recorded, given) {
  const passed = yield* orValidation(optionsOf(call, given))
  const collation = (passed.collation as CollationOptions | undefined) ?? call.layout.collation
  const all = everyStage(recorded)
  const joins = new Map<Stage, Call>()
  for (const stage of new Set(all.filter(joinedModel)))
    joins.set(stage, yield* Effect.provideService(admit(call, stage, collation), CurrentDatabase, database))
  const source = {
    layout: call.layout,
    scope: scopeOfCall(call),
    collation,
    scopeOf: (stage: Stage) => (joins.has(stage) ? scopeOfCall(joins.get(stage) as Call) : never)
  }
  const { stages, row, opening, whole } = yield* runWalk(call, (run) => compilePipeline(source, recorded, run))

  // The plan of the opening filter and sort says whether the collection is scanned. A search always has an index.
  const sort = stages[stages[0]?.$match ? 1 : 0]?.$sort
  const { allowDiskUse: _, ...planning } = passed
  if (!mustBeFirst(stages[0])) yield* traceQuery(call, selectionOf(opening, sort ? { ...planning, sort } : planning))
  call.span?.attribute("db.query.text", shapeOfStages(stages))
  if (!whole) yield* Effect.forEach([call, ...joins.values()], requireCurrent, { discard: true })

  // Only a row that is still a document is upgraded, and shown to hooks.
  const has = (name: Stage["name"]): boolean => all.some((stage) => stage.name === name)
  const layout: Layout = whole
    ? call.layout
    : { ...call.layout, root: row, upgrades: [], stamp: undefined, closed: false, row: has("raw") ? "raw" : "computed" }
  const reader = whole ? call : { ...call, layout, operation: { ...call.operation, hooks: [] } }
  const projection = wholeValues(layout)
  return {
    stages,
    passed,
    read: (batch) => readRows(reader, projection, batch, given.onUnreadable),
    explainFailure: has("facet") ? facetTooLarge : identity
  }
})

const send = (
  call: Call,
  { stages, passed, read, explainFailure }: Prepared,
  defaults: Doc = {}
): Effect.Effect<Pull<unknown, ReadError>, ReadError, Scope.Scope> =>
  Effect.map(openPipeline(call.target, stages, { ...defaults, ...passed }), (next) => {
    const pull: Pull<unknown, ReadError> = Effect.flatMap(Effect.mapError(next, explainFailure), (batch) =>
      Effect.flatMap(read(batch), (rows) => (rows.length === 0 && batch.length > 0 ? pull : Effect.succeed(rows)))
    )
    return pull
  })

const open: (
  call: Call,
  database: string | undefined,
  pipeline: unknown,
  options: unknown,
  defaults: Doc
) => Effect.Effect<Pull<unknown, ReadError>, ReadError, Scope.Scope> = Effect.fnUntraced(
  function* (call, database, pipeline, options, defaults) {
    const recorded = yield* orValidation(stagesOf(call, pipeline))
    const given = yield* orValidation(knownOptions(options, OPTIONS))
    return yield* send(call, yield* prepare(call, database, recorded, given), defaults)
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

/** The page and the total are two queries. As branches of one `$facet`, the rows would have to fit in 16 MiB together. */
const fetchPage: (
  call: Call,
  database: string | undefined,
  pipeline: unknown,
  options: unknown
) => Effect.Effect<Page<unknown>, ReadError, Scope.Scope> = Effect.fnUntraced(
  function* (call, database, pipeline, options) {
    const recorded = yield* orValidation(stagesOf(call, pipeline))
    const given = yield* orValidation(knownOptions(options, PAGE_OPTIONS))
    yield* orValidation(optionsOf(call, given))
    const { pageSize, maxPageSize } = call.engine.settings
    const { limit = pageSize, offset = 0, total, ...others } = given
    const size = Math.min(limit as number, maxPageSize)
    const prepared = yield* prepare(call, database, inFixedOrder(recorded), others)
    const rowsOf = (
      more: ReadonlyArray<Doc>,
      read: Prepared["read"]
    ): Effect.Effect<Array<unknown>, ReadError, Scope.Scope> =>
      Effect.flatMap(
        send(call, { ...prepared, stages: [...prepared.stages, ...more], read }, { batchSize: size + 2 }),
        collect
      )
    const items = size === 0 ? [] : yield* rowsOf([{ $skip: offset }, { $limit: size }], prepared.read)
    if (!total) return { items }
    const [counted = 0] = yield* rowsOf([COUNTING], (batch) => Effect.succeed(batch.map((bytes) => parse(bytes).count)))
    return { items, total: Number(counted) }
  }
)

export const aggregatePage: Method = (engine) => {
  const perform = operationRunner(engine, "aggregate", "read")
  return (pipeline, options) =>
    CurrentDatabase.use((database) =>
      perform({}, (call) => Effect.scoped(fetchPage(call, database, pipeline, options)))
    )
}
