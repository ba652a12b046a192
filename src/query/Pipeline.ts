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

/**
 * The type that `aggregate` takes: any pipeline on the model `M` that gives rows of `A`. `E` and `R` are the errors and
 * the services that its lookups and schemas add.
 */
export interface Runnable<out M extends Model, out A, out E = never, out R = never> extends Recorded {
  /** The model whose documents the pipeline starts from. */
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
 * An aggregation pipeline on the documents of a model. Each method adds a stage and gives a new pipeline, whose rows
 * `S` describes. Nothing is sent until `aggregate` runs it, and a bad stage then fails with `Validation`.
 */
export interface Pipeline<M extends Model, S = M["schema"], E = never, R = never> extends Runnable<M, TypeOf<S>, E, R> {
  /**
   * Keeps the rows that pass a filter, like `$match`. At the start of a pipeline the filter can hold `Where.text`, and
   * `Where.near` orders the rows by distance.
   */
  match<const W extends FilterHint<S>>(where: FilterArgument<S, W>): Pipeline<M, S, E, R>
  /** Sorts the rows, like `$sort`: 1 is ascending and -1 descending, as in `{ total: -1 }`. */
  sort(order: Sort<S>): Pipeline<M, S, E, R>
  /** Leaves out the first so many rows, like `$skip`. */
  skip(rows: number): Pipeline<M, S, E, R>
  /** Keeps at most so many rows, like `$limit`. A limit of 0 gives none. */
  limit(rows: number): Pipeline<M, S, E, R>
  /** Draws so many rows at random, like `$sample`. If there are fewer, it gives all of them. */
  sample(rows: number): Pipeline<M, S, E, R>
  /**
   * Gives one row for each group, like `$group`. `by` is a path, an object of paths, or `null` for all rows together.
   * Each row has the group's value as `key`, where MongoDB has `_id`, and the fields that you accumulate.
   *
   * @example
   * Pipeline.from(OrderModel).group("customer", (rows) => ({ spent: rows.sum("total"), orders: rows.count() }))
   */
  group<const By extends Rows.GroupBy<S>, F extends Readonly<Record<string, Rows.Accumulator>> = {}>(
    by: By,
    fields?: (rows: Rows.Accumulators<S>) => F
  ): Pipeline<M, Rows.Shape<{ readonly key: Rows.KeyOf<S, By> } & Rows.Results<F>>, E, R>
  /**
   * Makes a histogram, like `$bucket`: one row for each range between two boundaries that has rows, in order. `key` is
   * the lower boundary, which belongs to the range, or null for the rows that are in no range.
   *
   * @example
   * Pipeline.from(OrderModel).bucket("total", [0, 10, 100, 1000], (rows) => ({ orders: rows.count() }))
   */
  bucket<P extends PathOf<S>, F extends Readonly<Record<string, Rows.Accumulator>> = {}>(
    path: Rows.Rangeable<S, P>,
    boundaries: ReadonlyArray<Rows.Boundary<S, NoInfer<P>>>,
    fields?: (rows: Rows.Accumulators<S>) => F
  ): Pipeline<M, Rows.Shape<{ readonly key: Plain<Present<At<S, P, false>> | null> } & Rows.Results<F>>, E, R>
  /**
   * Adds running totals, moving averages and ranks, like `$setWindowFields`. It keeps every row, and computes the new
   * fields from the other rows of its partition. Accumulators run from the partition's first row to the current one, or
   * over `frame`. Without a sort they take the whole partition.
   *
   * @example
   * Pipeline.from(OrderModel).window({ partitionBy: "customer", sort: { createdAt: 1 } }, (rows) => ({
   *   spentSoFar: rows.sum("total")
   * }))
   */
  window<
    F extends Readonly<Record<string, Rows.Accumulator>>,
    From extends number | "first" = "first",
    To extends number | "last" = 0
  >(
    over: {
      /** What splits the rows into partitions, as `by` does in `group`. Without it, all rows are one partition. */
      readonly partitionBy?: Rows.GroupBy<S> | undefined
      /** The order of the rows in each partition. A frame, a rank and `shift` need it. */
      readonly sort?: Sort<S> | undefined
      /** The rows that accumulators see, counted from the current one. `{ from: -6, to: 0 }` is the last seven. */
      readonly frame?:
        | {
            /** The frame's first row: an offset, or "first", which is the default. */
            readonly from?: From | undefined
            /** The frame's last row: an offset, or "last". The default is 0, the current row. */
            readonly to?: To | undefined
          }
        | undefined
    },
    fields: (rows: Rows.WindowFunctions<S, Rows.EmptyFrame<From, To>>) => F
  ): Pipeline<M, Rows.Extended<S, Rows.Results<F>>, E, R>
  /**
   * Runs several pipelines on the same rows, like `$facet`. It gives one row, in which each name holds the rows of its
   * branch. That row can be no larger than 16 MiB.
   *
   * @example
   * Pipeline.from(OrderModel).facet({ largest: (p) => p.sort({ total: -1 }).limit(20), all: (p) => p.count() })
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
   * Keeps only the named top-level fields and any that you compute, like `$project`. The id is kept only if it is
   * named.
   *
   * @example
   * Pipeline.from(OrderModel).project(["id", "status"], (row) => ({ lines: row.size("items") }))
   */
  project<K extends Rows.FieldName<S> = never, F extends Rows.NewFields = {}>(
    keep: ReadonlyArray<K>,
    fields?: Fields<S, F>
  ): Pipeline<M, Rows.Shape<{ readonly [P in Exclude<K, keyof F>]: Rows.Reached<S, P> } & Rows.Results<F>>, E, R>
  /**
   * Adds or replaces fields, like `$addFields`. A plain value is data, even text that begins with `$`; read a field
   * with `row.field`.
   *
   * @example
   * Pipeline.from(OrderModel).addFields((row) => ({ due: row.subtract(row.field("total"), row.field("paid")) }))
   */
  addFields<F extends Rows.NewFields>(fields: Fields<S, F>): Pipeline<M, Rows.Extended<S, Rows.Results<F>>, E, R>
  /** Gives one row for each element of an array, with the element in place of the array, like `$unwind`. */
  unwind<P extends PathOf<S>, Keep extends boolean = false>(
    path: Rows.Unwindable<S, P>,
    options?: {
      /** Keeps a row that has no elements, without the field, like `preserveNullAndEmptyArrays`. */
      readonly keepEmpty?: Keep
    }
  ): Pipeline<M, Rows.Unwound<S, P, Keep>, E, R>
  /** Replaces each row by its subdocument at a path, like `$replaceRoot`. A row that has none there is left out. */
  replaceRoot<P extends PathOf<S>>(path: Rows.Rootable<S, P>): Pipeline<M, Rows.Subdocument<At<S, P, false>>, E, R>
  /**
   * Joins another repository, like `$lookup`. It adds an array of the documents whose `foreign` path equals the row's
   * `local` one. That repository's soft delete and middleware apply. `refine` is a pipeline on the matches of each row.
   *
   * @example
   * Pipeline.from(UserModel).lookup(Orders, { local: "id", foreign: "customer", as: "newest" }, (found) =>
   *   found.sort({ createdAt: -1 }).limit(2)
   * )
   */
  lookup<Self, T extends Model, E1, R1, const As extends string, Found = T["schema"], E2 = never, R2 = never>(
    repository: Context.Key<Self, Readable<E1, R1>> & { readonly model: T },
    on: {
      /** The path in this pipeline's rows, like `localField`. */
      readonly local: PathOf<S>
      /** The path in the other repository's documents, like `foreignField`. */
      readonly foreign: PathOf<NoInfer<T>["schema"]>
      /** The name of the new field that holds the matches. */
      readonly as: As
      /** Also joins soft-deleted documents. */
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
   * Follows references recursively, like `$graphLookup`. It adds the documents whose `to` equals the row's `start`,
   * then those whose `to` equals the `from` of one of these, and so on. Each is there once, in no particular order. The
   * repository's soft delete and middleware apply at every step.
   *
   * @example
   * Pipeline.from(UserModel).graphLookup(Users, { start: "manager", from: "manager", to: "id", as: "superiors" })
   */
  graphLookup<Self, T extends Model, E1, R1, const As extends string>(
    repository: Context.Key<Self, Readable<E1, R1>> & { readonly model: T },
    on: {
      /** The path in this pipeline's rows at which the search starts, like `startWith`. */
      readonly start: PathOf<S>
      /** The path in each found document that leads to the next ones, like `connectFromField`. */
      readonly from: PathOf<NoInfer<T>["schema"]>
      /** The path that must equal `start` or `from`, like `connectToField`. */
      readonly to: PathOf<NoInfer<T>["schema"]>
      /** The name of the new field that holds the found documents. */
      readonly as: As
      /** How many steps may follow the first. 0 gives only the direct matches. There is no limit unless it is set. */
      readonly maxDepth?: number | undefined
      /** Also finds soft-deleted documents, and searches on through them. */
      readonly withDeleted?: boolean | undefined
    }
  ): Pipeline<
    M,
    Rows.Extended<S, { readonly [K in As]: Rows.ListOf<T["schema"]> }>,
    E | Exclude<E1, NotFound | DatabaseError>,
    R | Self | R1
  >
  /**
   * Adds the documents of another repository to the rows, like `$unionWith`. They pass through `refine` first, and that
   * repository's soft delete and middleware apply. In a transaction it fails with `DatabaseError` (`Unsupported`).
   *
   * @example
   * Pipeline.from(OrderModel).project(["id"]).union(Users, (found) => found.project(["id"]))
   */
  union<Self, T extends Model, E1, R1, Found = T["schema"], E2 = never, R2 = never>(
    repository: Context.Key<Self, Readable<E1, R1>> & { readonly model: T },
    refine?: (found: Pipeline<T>) => Pipeline<T, Found, E2, R2>,
    options?: {
      /** Also adds soft-deleted documents. */
      readonly withDeleted?: boolean | undefined
    }
  ): Pipeline<M, Rows.Either<S, Found>, E | Exclude<E1, NotFound | DatabaseError> | E2, R | Self | R1 | R2>
  /**
   * Gives one row that holds the number of rows, like `$count`, but also when that is 0. The field is `count` unless
   * named.
   */
  count<const Name extends string = "count">(
    name?: Name
  ): Pipeline<M, Rows.Shape<{ readonly [K in Name]: Plain<number> }>, E, R>
  /**
   * Adds stages in MongoDB's own syntax, with stored names and stored values. `output` is the schema of the rows that
   * come out, and a row that does not fit it is `Unreadable`.
   *
   * The stages see only the documents that `find` would. `$out` and `$merge` are refused. So is a stage that reads a
   * collection, if soft delete or middleware confines the repository. A stage that must be first, such as `$search`,
   * stays first.
   *
   * @example
   * Pipeline.from(OrderModel).raw(
   *   { $sortByCount: "$status" },
   *   Schema.Struct({ status: Model.id(Schema.String), count: Schema.Int })
   * )
   */
  raw<Out extends Schema.Top>(
    stages: Readonly<Record<string, unknown>> | ReadonlyArray<Readonly<Record<string, unknown>>>,
    output: Out
  ): Pipeline<M, Out, E, R | Services<Out>>
}

/**
 * The type of the argument `row` for a model. Use it to write an expression once, for filters, patches and pipelines.
 *
 * @example
 * const isUnpaid = (row: Pipeline.Expressions<typeof OrderModel>) => row.lt(row.field("paid"), row.field("total"))
 * yield* orders.find(Where.expr(OrderModel, isUnpaid))
 */
export type Expressions<M extends Model> = Rows.Expressions<M["schema"]>

/** The type of a pipeline's rows. */
export type Row<P extends Runnable<Model, unknown, unknown, unknown>> = P["~types"]["row"]

/**
 * Starts an aggregation pipeline on the documents of a model. Add stages to it, and run it with the repository's
 * `aggregate`, `aggregateStream` or `aggregatePage`.
 *
 * @example
 * const spending = Pipeline.from(OrderModel)
 *   .match({ status: "paid" })
 *   .group("customer", (rows) => ({ spent: rows.sum("total") }))
 * yield* orders.aggregate(spending.sort({ spent: -1 }).limit(10))
 */
export const from = <M extends Model>(model: M): Pipeline<M> =>
  // The methods record their arguments without types. This cast gives them the types that track the rows.
  record(model, []) as Pipeline<M>

/**
 * Gives a pipeline's stages in MongoDB's syntax, for debugging. They lack the filters that soft delete and middleware
 * add. It needs no server, and fails with `Validation` for a bad stage.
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
