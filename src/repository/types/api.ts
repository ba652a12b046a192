import type { Effect, Option, Schema, Stream } from "effect"
import type { ClientSession, Collection } from "mongodb"
import type { Conflict, DatabaseError, NotFound, Validation } from "../../Errors.ts"
import type { Data, Id, Input, Model, Value } from "../../model/Model.ts"
import type { At, ElementOf, KeysMarked, PathOf, TypeOf, Variants } from "../../model/types.ts"
import type { Filter, FilterArgument, FilterHint } from "../../query/filter/filterTypes.ts"
import type { Select, Selected } from "../../query/select/selectTypes.ts"
import type { Sort } from "../../query/sort.ts"
import type { Patch, PatchArgument } from "../../query/update/patchTypes.ts"
import type { Explanation } from "../middleware/operation.ts"
import type { Aggregating } from "../reads/aggregate.ts"
import type { FindOneOptions, FindOptions, PageOptions, QueryOptions } from "../reads/options/optionTypes.ts"
import type { Page } from "../reads/page.ts"
import type { Watching } from "../reads/watch.ts"
import type { ErrorFor, QueryArgument, RowFor, ServicesFor } from "../relations/specTypes.ts"
import type { Outcome } from "../writes/bulk/bulk.ts"

type Read<A, E, R> = Effect.Effect<A, Validation | DatabaseError | E, R>
type Write<A, E, R> = Effect.Effect<A, Conflict | Validation | DatabaseError | E, R>

type Distinct<S> = [ElementOf<S>] extends [never]
  ? Exclude<TypeOf<S>, undefined>
  : unknown extends TypeOf<S>
    ? unknown
    : TypeOf<ElementOf<S>>

// These aliases are not exported, so a user's declarations spell them out and name no file for them.

type Timestamps = {
  /** `false` leaves `updatedAt` alone. The version still moves. */
  readonly timestamps?: boolean | undefined
}

type ByFilter<S> = Pick<QueryOptions<S>, "collation" | "hint" | "maxTimeMS">

type Sorted<S> = { readonly sort?: Sort<S> | undefined }

type Returns<Which, Chosen> = {
  /** What the write gives: the value `"after"` or `"before"` it, or `"nothing"`. */
  readonly returning?: Which | undefined
  /** Narrows what comes back: a list of paths, or a smaller schema. */
  readonly select?: [Exclude<Which, "nothing">] extends [never]
    ? 'select needs a value to narrow. Set returning, for example to "before"' | undefined
    : Chosen
}

type Row<M extends Model, Chosen> = [Chosen] extends [undefined] ? Value<M> : Selected<M["schema"], Chosen>

/**
 * What a write gives. `Missing` is what there is before an upsert inserts. Only `ReturnType` and the like leave `Chosen`
 * as wide as its constraint, and they get the result of a call without options.
 */
type Returned<M extends Model, Which, Chosen, Plain = Value<M>, Missing = never> = [Schema.Top | undefined] extends [
  Chosen
]
  ? Plain
  : Which extends "nothing"
    ? // biome-ignore lint/suspicious/noConfusingVoidType: the success type of an Effect
      void
    : Which extends "outcome"
      ? { readonly value: Row<M, Chosen>; readonly created: boolean }
      : Row<M, Chosen> | (Which extends "before" ? Missing : never)

/**
 * The parameters of a signature that no call fits. A method that has two signatures is compared without its type
 * parameters, so a stand-in that gives the plain result, like `update: () => Effect.succeed(user)`, is accepted.
 */
type Uncallable = [never, never, never, never]

/** Not a member of `BulkWrite`, which programs narrow by `"create" in write` and `"update" in write`. */
type BulkUpsert<M extends Model> = {
  readonly upsert: Filter<M["schema"]>
  readonly create: Input<M>
  readonly update: Patch<M["schema"]>
  readonly timestamps?: boolean | undefined
  readonly collation?: QueryOptions<M["schema"]>["collation"]
}

/** An input of `bulk` that names its document by id. `bulk` also takes `{ upsert, create, update }`. */
export type BulkWrite<M extends Model> =
  | { readonly create: Input<M> }
  | { readonly save: Data<M>; readonly insert?: boolean | undefined }
  | {
      readonly update: Id<M>
      readonly patch: Patch<M["schema"]>
      readonly version?: number | undefined
      readonly timestamps?: boolean | undefined
    }
  | { readonly delete: Id<M> }

// A call without a filter has a signature of its own: for an optional parameter, the compiler would infer the filter's
// type from one member of a union. The signatures differ in length, so an error names only the one that was meant.

/** The methods that read. `E` and `R` are the error and the requirement of the repository's declared middleware. */
export interface Reads<M extends Model, E, R, S = M["schema"]> {
  /** The value with this id. A malformed id is `NotFound`. */
  findById(id: Id<M>): Effect.Effect<Value<M>, NotFound | DatabaseError | E, R>
  /** As `findById`, with `None` for a miss. */
  findByIdOption(id: Id<M>): Effect.Effect<Option.Option<Value<M>>, DatabaseError | E, R>
  /** The values with these ids, in their order and with their repeats. Missing and malformed ids are left out. */
  findByIds(ids: ReadonlyArray<Id<M>>): Read<Array<Value<M>>, E, R>
  /** The first match, or `NotFound`. */
  findOne<const W extends FilterHint<S>, const Chosen extends Select<S> | undefined = undefined>(
    where: QueryArgument<S, W>,
    options?: FindOneOptions<S, Chosen>
  ): Read<RowFor<W, Selected<S, Chosen>>, NotFound | E | ErrorFor<W>, R | ServicesFor<W>>
  /** As `findOne`, with `None` for a miss. An index in place of the options, as `Effect.forEach` passes, is ignored. */
  findOneOption<const W extends FilterHint<S>, const Chosen extends Select<S> | undefined = undefined>(
    where: QueryArgument<S, W>,
    options?: FindOneOptions<S, Chosen> | number
  ): Read<Option.Option<RowFor<W, Selected<S, Chosen>>>, E | ErrorFor<W>, R | ServicesFor<W>>
  /** Every document. */
  find(): Read<Array<TypeOf<S>>, E, R>
  /** Every match of a filter, or of a specification made by `Spec`. */
  find<const W extends FilterHint<S> | undefined, const Chosen extends Select<S> | undefined = undefined>(
    where: QueryArgument<S, W>,
    options?: FindOptions<S, Chosen>
  ): Read<Array<RowFor<W, Selected<S, Chosen>>>, E | ErrorFor<W>, R | ServicesFor<W>>
  /** Every document, as a stream. */
  stream(): Stream.Stream<TypeOf<S>, Validation | DatabaseError | E, R>
  /** Every match, fetched batch by batch as the stream is consumed. */
  stream<const W extends FilterHint<S> | undefined, const Chosen extends Select<S> | undefined = undefined>(
    where: QueryArgument<S, W>,
    options?: FindOptions<S, Chosen>
  ): Stream.Stream<RowFor<W, Selected<S, Chosen>>, Validation | DatabaseError | E | ErrorFor<W>, R | ServicesFor<W>>
  /** The first page of all documents. */
  page(): Read<Page<TypeOf<S>>, E, R>
  /** One page of matches, by cursor or by offset. The id breaks ties in the sort. */
  page<
    const W extends FilterHint<S> | undefined,
    const Chosen extends Select<S> | undefined = undefined,
    Total extends boolean | undefined = undefined
  >(
    where: QueryArgument<S, W>,
    // Were `total` simply optional, the compiler would infer `true` from `true | undefined`.
    options?: PageOptions<S, Chosen> & ({ readonly total: Total } | { readonly total?: boolean | undefined })
  ): Read<
    Page<RowFor<W, Selected<S, Chosen>>> &
      ([boolean] extends [Total] ? unknown : [Total] extends [true] ? { readonly total: number } : unknown),
    E | ErrorFor<W>,
    R | ServicesFor<W>
  >
  /** How many documents there are. */
  count(): Read<number, E, R>
  /** How many documents match. A specification's limit does not lower it. */
  count<const W extends FilterHint<S> | undefined>(
    where: QueryArgument<S, W>,
    options?: QueryOptions<S>
  ): Read<number, E, R>
  /** About how many documents there are, from the collection's metadata. In a scope or a transaction it counts them. */
  estimatedCount(): Read<number, E, R>
  /** Whether any document matches. */
  exists<const W extends FilterHint<S>>(where: QueryArgument<S, W>, options?: QueryOptions<S>): Read<boolean, E, R>
  /** The different values at a path; for an array, its different elements. */
  distinct<const P extends PathOf<S>>(path: P): Read<Array<Distinct<At<S, P>>>, E, R>
  /** The same, among the matches. */
  distinct<const P extends PathOf<S>, const W extends FilterHint<S> | undefined>(
    path: P,
    where: QueryArgument<S, W>,
    options?: QueryOptions<S>
  ): Read<Array<Distinct<At<S, P>>>, E, R>
  /** How the server reads every document. */
  explain(): Read<Explanation, E, R>
  /** Runs the query of `find`, and says how the server did it. */
  explain<const W extends FilterHint<S> | undefined>(
    where: QueryArgument<S, W>,
    options?: FindOptions<S, Select<S> | undefined>
  ): Read<Explanation, E, R>
}

/** The methods that write. */
export interface Writes<M extends Model, E, R, S = M["schema"]> {
  /** Stores a new document, and gives the value as a read would. */
  create(input: Input<M>): Write<Value<M>, E, R>
  /** Checks all inputs, then stores them in order. An error's `batch` says which failed and what was stored. */
  createMany(inputs: ReadonlyArray<Input<M>>): Write<Array<Value<M>>, E, R>
  update<
    const _P extends FilterHint<S>,
    _Which extends "after" | "before" | "nothing" = "after",
    const _Chosen extends Select<S> | undefined = undefined
  >(..._: Uncallable): unknown
  /** Applies a patch atomically, and gives the new value. With `version`, any other version is `StaleVersion`. */
  update<
    const P extends FilterHint<S>,
    Which extends "after" | "before" | "nothing" = "after",
    const Chosen extends Select<S> | undefined = undefined
  >(
    id: Id<M>,
    patch: PatchArgument<S, P>,
    options?: { readonly version?: number | undefined } & Returns<Which, Chosen> & Timestamps
  ): Write<Returned<M, Which, Chosen>, NotFound | E, R>
  updateOne<
    const _W extends FilterHint<S>,
    const _P extends FilterHint<S>,
    _Which extends "after" | "before" | "nothing" = "after",
    const _Chosen extends Select<S> | undefined = undefined
  >(..._: Uncallable): unknown
  /** As `update`, on the first match. Of several callers only one gets a given match, so it can claim a job. */
  updateOne<
    const W extends FilterHint<S>,
    const P extends FilterHint<S>,
    Which extends "after" | "before" | "nothing" = "after",
    const Chosen extends Select<S> | undefined = undefined
  >(
    where: FilterArgument<S, W>,
    patch: PatchArgument<S, P>,
    options?: Sorted<S> & Returns<Which, Chosen> & Timestamps & ByFilter<S>
  ): Write<Returned<M, Which, Chosen>, NotFound | E, R>
  /** Patches every match; atomic as a whole only in a transaction. It refuses an empty filter: use `Where.all`. */
  updateMany<const W extends FilterHint<S>, const P extends FilterHint<S>>(
    where: FilterArgument<S, W>,
    patch: PatchArgument<S, P>,
    options?: Timestamps & ByFilter<S>
  ): Write<{ readonly matched: number; readonly modified: number }, E, R>
  upsert<
    const _W extends FilterHint<S>,
    const _P extends FilterHint<S>,
    _Which extends "after" | "before" | "nothing" | "outcome" = "after",
    const _Chosen extends Select<S> | undefined = undefined
  >(..._: Uncallable): unknown
  /**
   * Patches the match with `update`, or else stores `create`. It is free of races given a unique index.
   * `returning: "outcome"` gives `{ value, created }`, and `"before"` gives `undefined` if it created.
   */
  upsert<
    const W extends FilterHint<S>,
    const P extends FilterHint<S>,
    Which extends "after" | "before" | "nothing" | "outcome" = "after",
    const Chosen extends Select<S> | undefined = undefined
  >(
    where: FilterArgument<S, W>,
    change: { readonly create: Input<M>; readonly update: PatchArgument<S, P> },
    options?: Returns<Which, Chosen> & Timestamps & ByFilter<S>
  ): Write<Returned<M, Which, Chosen, Value<M>, undefined>, E, R>
  /**
   * Writes the paths in which `value` differs from the stored document. If another write came first it is
   * `StaleVersion`; with `base`, the value that was edited, the two are merged. `insert` stores it if it is absent.
   */
  save(
    value: Data<M>,
    options?: { readonly base?: Data<M> | undefined; readonly insert?: boolean | undefined }
  ): Write<Value<M>, NotFound | E, R>
  /** As `save` for each value, in few round trips. It stops at the first failure unless `ordered` is false. */
  saveMany(
    values: ReadonlyArray<Data<M>>,
    options?: { readonly insert?: boolean | undefined; readonly ordered?: boolean | undefined }
  ): Write<Array<Outcome<Value<M>>>, E, R>
  /** Reads, applies `f` and writes what changed. It repeats after a lost race, so `f` may run more than once. */
  modify<E2 = never, R2 = never>(
    id: Id<M>,
    f: (value: Value<M>) => Data<M> | Effect.Effect<Data<M>, E2, R2>
  ): Write<Value<M>, NotFound | E | E2, R | R2>
  /** Makes writes of several kinds in few round trips. It stops at the first failure unless `ordered` is false. */
  bulk(
    writes: ReadonlyArray<BulkWrite<M> | BulkUpsert<M>>,
    options?: { readonly ordered?: boolean | undefined }
  ): Write<Array<Outcome<Value<M> | undefined>>, E, R>
  /** Deletes the document. With `returning: "before"` it gives the value that it had. */
  delete<Which extends "before" | "nothing" = "nothing", const Chosen extends Select<S> | undefined = undefined>(
    id: Id<M>,
    options: Returns<Which, Chosen> | undefined
  ): Read<Returned<M, Which, Chosen, void>, NotFound | E, R>
  // This signature comes last, since it is the one that `Effect.forEach(ids, users.delete)` takes. Its unused type
  // parameters match those above; otherwise a user's own `delete: (id) => …` would get no type for `id`.
  /** Deletes the document, or marks it on a model with soft delete. */
  delete<_Which extends "before" | "nothing" = "nothing", _Chosen extends Select<S> | undefined = undefined>(
    id: Id<M>
  ): Effect.Effect<void, NotFound | DatabaseError | E, R>
  deleteOne<
    const _W extends FilterHint<S>,
    _Which extends "before" | "nothing" = "nothing",
    const _Chosen extends Select<S> | undefined = undefined
  >(..._: Uncallable): unknown
  /** As `delete`, on the first match. */
  deleteOne<
    const W extends FilterHint<S>,
    Which extends "before" | "nothing" = "nothing",
    const Chosen extends Select<S> | undefined = undefined
  >(
    where: FilterArgument<S, W>,
    options?: Sorted<S> & Returns<Which, Chosen> & ByFilter<S>
  ): Read<Returned<M, Which, Chosen, void>, NotFound | E, R>
  /**
   * Deletes every match, and says how many. It refuses an empty filter: use `Where.all`. A number in place of the
   * options is ignored, so that `Effect.forEach(filters, users.deleteMany)` works.
   */
  deleteMany<const W extends FilterHint<S>>(
    where: FilterArgument<S, W>,
    options?: ByFilter<S> | number
  ): Read<number, E, R>
  /**
   * Lends the driver's collection. Pass `options` to each call, so that it joins the current transaction. Middleware
   * runs around it, but no model, scope or hook applies inside.
   *
   * @example orders.withCollection((collection, options) => collection.countDocuments({}, options))
   */
  withCollection<A>(
    use: (collection: Collection, options: { readonly session?: ClientSession }) => Promise<A>
  ): Write<A, E, R>
}

/** The methods of a model with soft delete. */
export interface SoftDelete<M extends Model, E, R> {
  /** Makes a deleted document live again. It is `Duplicate` if a live one has taken its unique key. */
  restore(id: Id<M>): Write<Value<M>, NotFound | E, R>
  /** Removes a document for good, be it live or deleted. */
  purge(id: Id<M>): Effect.Effect<void, NotFound | DatabaseError | E, R>
  /** The repository, seeing deleted documents too. */
  withDeleted(): Repository<M, E, R>
  /** The repository, seeing only deleted documents. */
  onlyDeleted(): Repository<M, E, R>
}

type Literal<A> = A extends string | number | boolean
  ? string extends A
    ? never
    : number extends A
      ? never
      : A
  : never

type Tagged<V, Tag> = V extends unknown ? (Tag extends TagsOf<V> ? V : never) : never

type TagsOf<V> = V extends { readonly fields: infer F }
  ? "_tag" extends keyof F
    ? TypeOf<F["_tag"]>
    : { [K in keyof F]: IsOne<TypeOf<F[K]>> extends true ? Literal<TypeOf<F[K]>> : never }[keyof F]
  : never

type IsOne<A, All = A> = A extends unknown ? ([All] extends [A] ? true : false) : never

/** The methods of a model that is a tagged union. */
export interface Narrowing<M extends Model, E, R> {
  /** The repository, seeing only the documents of one variant, with that variant's types. */
  variant<const Tag extends TagsOf<Variants<M["schema"]>>>(
    tag: Tag
  ): Repository<Model<Extract<Tagged<Variants<M["schema"]>, Tag>, Schema.Top>>, E, R>
}

/** The service of one model. `E` and `R` are the error and the requirement of its declared middleware. */
export type Repository<M extends Model, E = never, R = never> = { readonly model: M } & Reads<M, E, R> &
  Writes<M, E, R> &
  Aggregating<M, E, R> &
  Watching<M, E, R> &
  ([KeysMarked<M["schema"], "deleted">] extends [never] ? unknown : SoftDelete<M, E, R>) &
  (IsOne<Variants<M["schema"]>> extends true ? unknown : Narrowing<M, E, R>)
