import { type Context, Effect, type Schema } from "effect"
import { type DatabaseError, invalid, type NotFound, Validation } from "../Errors.ts"
import { walkOnce } from "../model/codec/syncRunner.ts"
import { layoutFor, type Model } from "../model/definition.ts"
import { isRefusal } from "../model/refusal.ts"
import type { At, PathOf, Plain, TypeOf } from "../model/types.ts"
import type { Present } from "./expression/operandTypes.ts"
import type { FilterArgument, FilterHint } from "./filter/filterTypes.ts"
import { compilePipeline } from "./pipeline/compilePipeline.ts"
import type * as Rows from "./pipeline/rowTypes.ts"
import { isRecorded, type Recorded, record, StagesKey } from "./pipeline/stages.ts"
import { always } from "./predicate/predicate.ts"
import type { Sort } from "./sort.ts"

type Fields<S, F> = F | ((row: Rows.Expressions<S>) => F)

type Services<S extends Schema.Top> = S["DecodingServices"] | S["EncodingServices"]

/** The part of a repository's type that shows the error and the requirement of its declared middleware. */
interface Readable<E, R> {
  findById(id: never): Effect.Effect<unknown, E, R>
}

/** What a repository takes: a pipeline on `M` that gives rows of `A`. `E` and `R` come from its lookups and schemas. */
export interface Runnable<out M extends Model, out A, out E = never, out R = never> extends Recorded {
  readonly model: M
  readonly "~types": { readonly row: A; readonly error: E; readonly requires: R }
}

type Branches<M extends Model, S> = Readonly<
  Record<string, (rows: Pipeline<M, S>) => Runnable<M, unknown, unknown, unknown>>
>

type Built<Branch> = Branch extends (rows: never) => infer P ? P : never

/** The description of a pipeline's rows. */
type RowsOf<P> = P extends Pipeline<infer _M, infer S, infer _E, infer _R> ? S : Plain<Carried<P, "row">>

type Carried<P, Name extends "row" | "error" | "requires"> =
  P extends Runnable<Model, unknown, unknown, unknown> ? P["~types"][Name] : never

/**
 * Stages on the documents of a model. Each method gives a new pipeline, whose rows `S` describes. Nothing is checked
 * until it runs: a bad stage is then a `Validation`, before anything is sent.
 */
export interface Pipeline<M extends Model, S = M["schema"], E = never, R = never> extends Runnable<M, TypeOf<S>, E, R> {
  /** Keeps the rows that pass a filter. At the start it can hold `Where.text`, and `Where.near` orders by distance. */
  match<const W extends FilterHint<S>>(where: FilterArgument<S, W>): Pipeline<M, S, E, R>
  sort(order: Sort<S>): Pipeline<M, S, E, R>
  skip(rows: number): Pipeline<M, S, E, R>
  limit(rows: number): Pipeline<M, S, E, R>
  /** So many rows, drawn at random; all of them if there are fewer. */
  sample(rows: number): Pipeline<M, S, E, R>
  /**
   * One row for each `key`: the value of a path, an object of several, or null for all rows together.
   *
   * @example .group("customer", (rows) => ({ spent: rows.sum("total"), orders: rows.count() }))
   */
  group<const By extends Rows.GroupBy<S>, F extends Readonly<Record<string, Rows.Accumulator>> = {}>(
    by: By,
    fields?: (rows: Rows.Accumulators<S>) => F
  ): Pipeline<M, Rows.Shape<{ readonly key: Rows.KeyOf<S, By> } & Rows.Results<F>>, E, R>
  /**
   * A histogram: one row for each range between two boundaries that has rows, in order. `key` is the lower boundary,
   * which belongs to the range, or null for the rows that are in none.
   *
   * @example .bucket("age", [0, 18, 65, 130], (rows) => ({ people: rows.count() }))
   */
  bucket<P extends PathOf<S>, F extends Readonly<Record<string, Rows.Accumulator>> = {}>(
    path: Rows.Rangeable<S, P>,
    boundaries: ReadonlyArray<Rows.Boundary<S, NoInfer<P>>>,
    fields?: (rows: Rows.Accumulators<S>) => F
  ): Pipeline<M, Rows.Shape<{ readonly key: Plain<Present<At<S, P, false>> | null> } & Rows.Results<F>>, E, R>
  /**
   * Adds fields that come from the other rows of a row's partition. Accumulators run from its first row to the current
   * one, or over `frame`, whose ends count from the current row. Without a sort they take the whole partition.
   *
   * @example .window({ partitionBy: "account", sort: { at: 1 } }, (rows) => ({ balance: rows.sum("amount") }))
   * @example .window({ sort: { day: 1 }, frame: { from: -6, to: 0 } }, (rows) => ({ weekly: rows.avg("sales") }))
   */
  window<
    F extends Readonly<Record<string, Rows.Accumulator>>,
    From extends number | "first" = "first",
    To extends number | "last" = 0
  >(
    over: {
      readonly partitionBy?: Rows.GroupBy<S> | undefined
      readonly sort?: Sort<S> | undefined
      readonly frame?: { readonly from?: From | undefined; readonly to?: To | undefined } | undefined
    },
    fields: (rows: Rows.WindowFunctions<S, Rows.EmptyFrame<From, To>>) => F
  ): Pipeline<M, Rows.Extended<S, Rows.Results<F>>, E, R>
  /**
   * One row, in which each name holds the rows of its branch. Every branch starts from the same rows. The row can be
   * no larger than 16 MiB.
   *
   * @example .facet({ items: (p) => p.sort({ total: -1 }).limit(20), total: (p) => p.count() })
   */
  facet<B extends Branches<M, S>>(
    branches: B
  ): Pipeline<
    M,
    Rows.Shape<{ readonly [K in keyof B]: Rows.ListOf<RowsOf<Built<B[K]>>> }>,
    E | Carried<Built<B[keyof B]>, "error">,
    R | Carried<Built<B[keyof B]>, "requires">
  >
  /**
   * Rows of only these fields, and of any that are computed.
   *
   * @example .project(["name"], (row) => ({ city: row.field("address.city") }))
   */
  project<K extends Rows.FieldName<S> = never, F extends Rows.NewFields = {}>(
    keep: ReadonlyArray<K>,
    fields?: Fields<S, F>
  ): Pipeline<M, Rows.Shape<{ readonly [P in Exclude<K, keyof F>]: Rows.Reached<S, P> } & Rows.Results<F>>, E, R>
  /**
   * Adds or replaces fields. A plain value is data, also text that begins with `$`.
   *
   * @example .addFields((row) => ({ cost: row.multiply(row.field("price"), row.field("quantity")) }))
   */
  addFields<F extends Rows.NewFields>(fields: Fields<S, F>): Pipeline<M, Rows.Extended<S, Rows.Results<F>>, E, R>
  /** One row for each element of an array, in its place. `keepEmpty` keeps a row that has none, without the field. */
  unwind<P extends PathOf<S>, Keep extends boolean = false>(
    path: Rows.Unwindable<S, P>,
    options?: { readonly keepEmpty?: Keep }
  ): Pipeline<M, Rows.Unwound<S, P, Keep>, E, R>
  /** Makes the subdocument at a path the row. A row that has none there is left out. */
  replaceRoot<P extends PathOf<S>>(path: Rows.Rootable<S, P>): Pipeline<M, Rows.Subdocument<At<S, P, false>>, E, R>
  /**
   * Adds, as an array, the documents of a repository whose `foreign` path equals the row's `local` one. They come from
   * inside that repository's scope, and pass through `refine` for each row.
   *
   * @example .lookup(Posts, { local: "id", foreign: "author", as: "posts" }, (posts) => posts.sort({ at: -1 }).limit(2))
   */
  lookup<Self, T extends Model, E1, R1, const As extends string, Found = T["schema"], E2 = never, R2 = never>(
    repository: Context.Key<Self, Readable<E1, R1>> & { readonly model: T },
    on: {
      readonly local: PathOf<S>
      readonly foreign: PathOf<NoInfer<T>["schema"]>
      readonly as: As
      readonly withDeleted?: boolean | undefined
    },
    refine?: (found: Pipeline<T>) => Pipeline<T, Found, E2, R2>
  ): Pipeline<
    M,
    Rows.Extended<S, { readonly [K in As]: Rows.ListOf<Found> }>,
    E | Exclude<E1, NotFound | DatabaseError> | E2,
    R | Self | R1 | R2
  >
  /**
   * A recursive lookup. It adds the documents whose `to` equals the row's `start`, then those whose `to` equals the
   * `from` of one of these, and so on: each once, in no particular order. `maxDepth: 0` stops after the first step.
   * Every step stays inside the repository's scope.
   *
   * @example .graphLookup(Categories, { start: "parent", from: "parent", to: "id", as: "ancestors" })
   */
  graphLookup<Self, T extends Model, E1, R1, const As extends string>(
    repository: Context.Key<Self, Readable<E1, R1>> & { readonly model: T },
    on: {
      readonly start: PathOf<S>
      readonly from: PathOf<NoInfer<T>["schema"]>
      readonly to: PathOf<NoInfer<T>["schema"]>
      readonly as: As
      readonly maxDepth?: number | undefined
      readonly withDeleted?: boolean | undefined
    }
  ): Pipeline<
    M,
    Rows.Extended<S, { readonly [K in As]: Rows.ListOf<T["schema"]> }>,
    E | Exclude<E1, NotFound | DatabaseError>,
    R | Self | R1
  >
  /**
   * These rows, and also the documents inside a repository's scope, which pass through `refine` first. The server does
   * not allow it in a transaction.
   *
   * @example .project(["at", "amount"]).union(Refunds, (refunds) => refunds.project(["at", "amount"])).sort({ at: 1 })
   */
  union<Self, T extends Model, E1, R1, Found = T["schema"], E2 = never, R2 = never>(
    repository: Context.Key<Self, Readable<E1, R1>> & { readonly model: T },
    refine?: (found: Pipeline<T>) => Pipeline<T, Found, E2, R2>,
    options?: { readonly withDeleted?: boolean | undefined }
  ): Pipeline<M, Rows.Either<S, Found>, E | Exclude<E1, NotFound | DatabaseError> | E2, R | Self | R1 | R2>
  /** One row that holds the number of rows, also when that is 0. */
  count<const Name extends string = "count">(
    name?: Name
  ): Pipeline<M, Rows.Shape<{ readonly [K in Name]: Plain<number> }>, E, R>
  /**
   * Stages in MongoDB's own words, with stored names and values, and the schema of the rows that come out. They see only
   * the repository's scope, and a scoped repository refuses one that reads a collection. A stage that must be first,
   * such as `$search`, stays first, and the scope follows it.
   */
  raw<Out extends Schema.Top>(
    stages: Readonly<Record<string, unknown>> | ReadonlyArray<Readonly<Record<string, unknown>>>,
    output: Out
  ): Pipeline<M, Out, E, R | Services<Out>>
}

/** The argument `row` for a model, to write an expression once and use it in filters, patches and pipelines. */
export type Expressions<M extends Model> = Rows.Expressions<M["schema"]>

/** The type of a pipeline's rows. */
export type Row<P extends Runnable<Model, unknown, unknown, unknown>> = P["~types"]["row"]

/**
 * The pipeline that gives each document of a model. Add stages to it, and run it with `aggregate` or `aggregateStream`.
 *
 * @example Pipeline.from(OrderModel).match({ status: "paid" }).group("customer", (rows) => ({ spent: rows.sum("total") }))
 */
export const from = <M extends Model>(model: M): Pipeline<M> =>
  // The methods record their arguments without types. This cast gives them the types that track the rows.
  record(model, []) as Pipeline<M>

/**
 * The stages as the server gets them, less the scopes that repositories add. It needs no server, and fails with
 * `Validation` where running the pipeline would.
 */
export const stages = <M extends Model>(
  pipeline: Runnable<M, unknown, unknown, unknown>
): Effect.Effect<ReadonlyArray<Readonly<Record<string, unknown>>>, Validation, Services<M["schema"]>> => {
  if (!isRecorded(pipeline)) return Effect.fail(invalid([], "Expected a pipeline, as Pipeline.from makes it"))
  const source = {
    layout: layoutFor(pipeline.model),
    scope: always,
    collation: pipeline.model.options.collation,
    scopeOf: () => always
  }
  return Effect.flatMap(
    walkOnce((run) => compilePipeline(source, pipeline[StagesKey], run)),
    (compiled) =>
      isRefusal(compiled) ? Effect.fail(new Validation({ issues: compiled.issues })) : Effect.succeed(compiled.stages)
  )
}
