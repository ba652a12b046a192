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
  /** With `false`, the write leaves `updatedAt` as it is. The version still rises. */
  readonly timestamps?: boolean | undefined
}

type ByFilter<S> = Pick<QueryOptions<S>, "collation" | "hint" | "maxTimeMS">

type Sorted<S> = {
  /** Decides which match is the first, as in `{ createdAt: 1 }`. */
  readonly sort?: Sort<S> | undefined
}

type Returns<Which, Chosen> = {
  /**
   * What the write gives: the value "after" or "before" it, or "nothing". Updates default to "after", and deletes to
   * "nothing". `upsert` also takes "outcome".
   */
  readonly returning?: Which | undefined
  /** A projection of what comes back: a list of paths, or a smaller schema. */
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
      ? {
          /** The document after the write. */
          readonly value: Row<M, Chosen>
          /** Whether the upsert inserted it. */
          readonly created: boolean
        }
      : Row<M, Chosen> | (Which extends "before" ? Missing : never)

/**
 * The parameters of a signature that no call fits. A method that has two signatures is compared without its type
 * parameters, so a stand-in that gives the plain result, like `update: () => Effect.succeed(user)`, is accepted.
 */
type Uncallable = [never, never, never, never]

// Not a member of `BulkWrite`, which programs narrow by `"create" in write` and `"update" in write`.
/** An upsert as an input of `bulk`, which takes these beside each `BulkWrite`. */
export type BulkUpsert<M extends Model> = {
  /** The filter that finds the document. */
  readonly upsert: Filter<M["schema"]>
  /** What to insert if nothing matches. */
  readonly create: Input<M>
  /** The patch to apply if a document matches. */
  readonly update: Patch<M["schema"]>
  /** With `false`, a document that matches keeps its `updatedAt`. */
  readonly timestamps?: boolean | undefined
  /** How the filter and the patch compare text, in place of the model's collation. */
  readonly collation?: QueryOptions<M["schema"]>["collation"]
}

/**
 * One write for `bulk`: a create, or a save, update or delete by id. `bulk` also takes `{ upsert, create, update }`.
 */
export type BulkWrite<M extends Model> =
  | {
      /** The input to insert, as `create` takes it. */
      readonly create: Input<M>
    }
  | {
      /** The value to store, as `save` takes it. */
      readonly save: Data<M>
      /** Inserts the value if no document has its id. */
      readonly insert?: boolean | undefined
    }
  | {
      /** The id of the document to patch. */
      readonly update: Id<M>
      /** The patch, as `update` takes it. */
      readonly patch: Patch<M["schema"]>
      /** The version that the document must have. Any other is `Conflict` (`StaleVersion`). */
      readonly version?: number | undefined
      /** With `false`, the write leaves `updatedAt` as it is. */
      readonly timestamps?: boolean | undefined
    }
  | {
      /** The id of the document to delete. */
      readonly delete: Id<M>
    }

// A call without a filter has a signature of its own: for an optional parameter, the compiler would infer the filter's
// type from one member of a union. The signatures differ in length, so an error names only the one that was meant.

/** The methods that read. `E` and `R` are the error and the requirement of the repository's declared middleware. */
export interface Reads<M extends Model, E, R, S = M["schema"]> {
  /**
   * Finds the document with this id. Fails with `NotFound` if there is none, or if the id is malformed. Concurrent
   * calls can share one query, which avoids the N+1 problem.
   */
  findById(id: Id<M>): Effect.Effect<Value<M>, NotFound | DatabaseError | E, R>
  /** Finds the document with this id, and gives `None` where `findById` fails with `NotFound`. */
  findByIdOption(id: Id<M>): Effect.Effect<Option.Option<Value<M>>, DatabaseError | E, R>
  /**
   * Finds the documents with these ids, in the order of `ids` and with its repeats. Missing and malformed ids are left
   * out.
   */
  findByIds(ids: ReadonlyArray<Id<M>>): Read<Array<Value<M>>, E, R>
  /**
   * Finds the first document that matches a filter. Fails with `NotFound` if none does, and with `Validation` for a bad
   * filter or option.
   *
   * @example
   * const newest = yield* orders.findOne({ status: "open" }, { sort: { createdAt: -1 } })
   */
  findOne<const W extends FilterHint<S>, const Chosen extends Select<S> | undefined = undefined>(
    where: QueryArgument<S, W>,
    options?: FindOneOptions<S, Chosen>
  ): Read<RowFor<W, Selected<S, Chosen>>, NotFound | E | ErrorFor<W>, R | ServicesFor<W>>
  /**
   * Finds the first document that matches a filter, and gives `None` if none does. A number in place of the options, as
   * `Effect.forEach` passes, is ignored.
   */
  findOneOption<const W extends FilterHint<S>, const Chosen extends Select<S> | undefined = undefined>(
    where: QueryArgument<S, W>,
    options?: FindOneOptions<S, Chosen> | number
  ): Read<Option.Option<RowFor<W, Selected<S, Chosen>>>, E | ErrorFor<W>, R | ServicesFor<W>>
  /** Gives every document, as an array. `find(where, options?)` gives those that match a filter. */
  find(): Read<Array<TypeOf<S>>, E, R>
  /**
   * Gives the documents that match a filter or a `Spec`, as an array. Fails with `Validation` for a bad filter or
   * option, and with `DatabaseError` (`Unreadable`) if a stored document does not fit the model.
   *
   * @example
   * yield* orders.find({ status: "paid", total: Where.gt(100) }, { sort: { total: -1 }, limit: 10 })
   */
  find<const W extends FilterHint<S> | undefined, const Chosen extends Select<S> | undefined = undefined>(
    where: QueryArgument<S, W>,
    options?: FindOptions<S, Chosen>
  ): Read<Array<RowFor<W, Selected<S, Chosen>>>, E | ErrorFor<W>, R | ServicesFor<W>>
  /** Gives every document as a `Stream`, batch by batch. `stream(where, options?)` gives those that match a filter. */
  stream(): Stream.Stream<TypeOf<S>, Validation | DatabaseError | E, R>
  /**
   * Gives the matches of a filter or a `Spec` as a `Stream`, like a cursor. They are fetched batch by batch as it is
   * consumed, and the cursor is closed however it ends. It fails as `find` does.
   *
   * @example
   * yield* Stream.runForEach(orders.stream({ status: "paid" }), (order) => Effect.log(order.total))
   */
  stream<const W extends FilterHint<S> | undefined, const Chosen extends Select<S> | undefined = undefined>(
    where: QueryArgument<S, W>,
    options?: FindOptions<S, Chosen>
  ): Stream.Stream<RowFor<W, Selected<S, Chosen>>, Validation | DatabaseError | E | ErrorFor<W>, R | ServicesFor<W>>
  /**
   * Gives the first page of all documents. `page(where, options?)` takes a filter, a sort and a cursor or an offset.
   */
  page(): Read<Page<TypeOf<S>>, E, R>
  /**
   * Gives one page of matches, for pagination by cursor (keyset) or by offset. The id breaks ties in the sort. A cursor
   * that is malformed, or was made for another sort, is `Validation`.
   *
   * @example
   * const first = yield* orders.page({ status: "paid" }, { sort: { total: -1 }, limit: 50 })
   * if (first.next) yield* orders.page({ status: "paid" }, { sort: { total: -1 }, limit: 50, after: first.next })
   */
  page<
    const W extends FilterHint<S> | undefined,
    const Chosen extends Select<S> | undefined = undefined,
    Total extends boolean | undefined = undefined
  >(
    where: QueryArgument<S, W>,
    // Were `total` simply optional, the compiler would infer `true` from `true | undefined`.
    options?: PageOptions<S, Chosen> &
      (
        | {
            /** Also counts all matches. */
            readonly total: Total
          }
        | {
            /** Also counts all matches. */
            readonly total?: boolean | undefined
          }
      )
  ): Read<
    Page<RowFor<W, Selected<S, Chosen>>> &
      ([boolean] extends [Total]
        ? unknown
        : [Total] extends [true]
          ? {
              /** How many documents match the filter. */
              readonly total: number
            }
          : unknown),
    E | ErrorFor<W>,
    R | ServicesFor<W>
  >
  /** Counts all documents exactly, like `countDocuments`. `count(where)` counts those that match a filter. */
  count(): Read<number, E, R>
  /** Counts the documents that match, like `countDocuments`. The limit of a `Spec` does not lower the count. */
  count<const W extends FilterHint<S> | undefined>(
    where: QueryArgument<S, W>,
    options?: QueryOptions<S>
  ): Read<number, E, R>
  /**
   * Gives the number of documents from the collection's metadata, like `estimatedDocumentCount`. In a transaction, or
   * where soft delete, `variant` or middleware hides documents, it counts them exactly instead.
   */
  estimatedCount(): Read<number, E, R>
  /** Says whether any document matches the filter. */
  exists<const W extends FilterHint<S>>(where: QueryArgument<S, W>, options?: QueryOptions<S>): Read<boolean, E, R>
  /** Gives the distinct values at a path. For an array, it gives the distinct elements. */
  distinct<const P extends PathOf<S>>(path: P): Read<Array<Distinct<At<S, P>>>, E, R>
  /**
   * Gives the distinct values at a path, among the documents that match. For an array, it gives the distinct elements.
   */
  distinct<const P extends PathOf<S>, const W extends FilterHint<S> | undefined>(
    path: P,
    where: QueryArgument<S, W>,
    options?: QueryOptions<S>
  ): Read<Array<Distinct<At<S, P>>>, E, R>
  /** Gives the server's query plan for `find()`. `explain(where, options?)` gives that of any other `find`. */
  explain(): Read<Explanation, E, R>
  /**
   * Runs the query of `find`, and gives the server's query plan in place of the documents.
   *
   * @example
   * const { indexes, scansCollection } = yield* orders.explain({ status: "paid" }, { sort: { total: -1 } })
   */
  explain<const W extends FilterHint<S> | undefined>(
    where: QueryArgument<S, W>,
    options?: FindOptions<S, Select<S> | undefined>
  ): Read<Explanation, E, R>
}

/** The methods that write. */
export interface Writes<M extends Model, E, R, S = M["schema"]> {
  /**
   * Inserts a document, like `insertOne`, and gives it with its id, defaults and timestamps. Fails with `Validation` if
   * the model refuses the input, and with `Conflict` (`Duplicate`) if its id or a unique key is taken.
   *
   * @example
   * const ada = yield* users.create({ email: "ada@example.com", name: "Ada", visits: 0 })
   */
  create(input: Input<M>): Write<Value<M>, E, R>
  /**
   * Inserts documents in order, like `insertMany`, after it has validated all of them. It fails as `create` does, and
   * the error's `batch` says which input failed and which were stored.
   */
  createMany(inputs: ReadonlyArray<Input<M>>): Write<Array<Value<M>>, E, R>
  /**
   * `update(id, patch, options?)` applies a patch to the document with this id atomically, like Mongoose's
   * `findByIdAndUpdate`, and gives the new value.
   */
  update<
    const _P extends FilterHint<S>,
    _Which extends "after" | "before" | "nothing" = "after",
    const _Chosen extends Select<S> | undefined = undefined
  >(..._: Uncallable): unknown
  /**
   * Applies a patch to the document with this id atomically, like Mongoose's `findByIdAndUpdate`, and gives the new
   * value. A plain value in the patch sets its field, and `Update` has the other operators.
   *
   * Fails with `NotFound`, with `Validation` if the result would break the model, and with `Conflict` for a duplicate
   * key or a stale `version`.
   *
   * @example
   * yield* orders.update(id, { status: "paid", paid: Update.inc(20), tags: Update.push("gift") })
   */
  update<
    const P extends FilterHint<S>,
    Which extends "after" | "before" | "nothing" = "after",
    const Chosen extends Select<S> | undefined = undefined
  >(
    id: Id<M>,
    patch: PatchArgument<S, P>,
    options?: {
      /**
       * An optimistic lock: if the document has any other version, the write fails with `Conflict`
       * (`StaleVersion`).
       */
      readonly version?: number | undefined
    } & Returns<Which, Chosen> &
      Timestamps
  ): Write<Returned<M, Which, Chosen>, NotFound | E, R>
  /**
   * `updateOne(where, patch, options?)` applies a patch to the first match atomically, like `findOneAndUpdate`, and
   * gives the new value.
   */
  updateOne<
    const _W extends FilterHint<S>,
    const _P extends FilterHint<S>,
    _Which extends "after" | "before" | "nothing" = "after",
    const _Chosen extends Select<S> | undefined = undefined
  >(..._: Uncallable): unknown
  /**
   * Applies a patch to the first match atomically, like `findOneAndUpdate`, and gives the new value. If the patch takes
   * the document out of the filter, only one of several callers gets it, so it can claim a job. It fails as `update`
   * does, with `NotFound` if nothing matches.
   *
   * @example
   * yield* orders.updateOne({ status: "paid" }, { status: "shipped" }, { sort: { createdAt: 1 } })
   */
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
  /**
   * Applies a patch to every match. It is atomic as a whole only in a transaction. Fails with `Validation` if a result
   * would break the model, or if the filter is empty: pass `Where.all` to change every document.
   *
   * @example
   * const { modified } = yield* orders.updateMany({ status: "open" }, { tags: Update.addToSet("reminded") })
   */
  updateMany<const W extends FilterHint<S>, const P extends FilterHint<S>>(
    where: FilterArgument<S, W>,
    patch: PatchArgument<S, P>,
    options?: Timestamps & ByFilter<S>
  ): Write<
    {
      /** How many documents matched the filter. */
      readonly matched: number
      /** How many of them were changed. */
      readonly modified: number
    },
    E,
    R
  >
  /** `upsert(where, { create, update }, options?)` patches the match, or inserts `create` if nothing matches. */
  upsert<
    const _W extends FilterHint<S>,
    const _P extends FilterHint<S>,
    _Which extends "after" | "before" | "nothing" | "outcome" = "after",
    const _Chosen extends Select<S> | undefined = undefined
  >(..._: Uncallable): unknown
  /**
   * Patches the match with `update`, or inserts `create` if nothing matches. Unlike with MongoDB's `upsert: true`, the
   * patch is not applied to a new document. Given a unique index on the filter's fields, it is free of races.
   *
   * It gives the new value. With `returning: "outcome"` it gives `{ value, created }`, and with "before" the old value,
   * or `undefined` if it inserted. An empty filter is `Validation`.
   *
   * @example
   * yield* users.upsert(
   *   { email: "ada@example.com" },
   *   { create: { email: "ada@example.com", name: "Ada", visits: 1 }, update: { visits: Update.inc(1) } }
   * )
   */
  upsert<
    const W extends FilterHint<S>,
    const P extends FilterHint<S>,
    Which extends "after" | "before" | "nothing" | "outcome" = "after",
    const Chosen extends Select<S> | undefined = undefined
  >(
    where: FilterArgument<S, W>,
    change: {
      /** What to insert if nothing matches, as `create` takes it. */
      readonly create: Input<M>
      /** The patch to apply if a document matches. */
      readonly update: PatchArgument<S, P>
    },
    options?: Returns<Which, Chosen> & Timestamps & ByFilter<S>
  ): Write<Returned<M, Which, Chosen, Value<M>, undefined>, E, R>
  /**
   * Stores an edited value, like Mongoose's `save`. It writes only the paths that differ from the stored document, and
   * fails with `NotFound` if there is none.
   *
   * On a model with `Model.version` it fails with `Conflict` (`StaleVersion`) if another write came first. Without a
   * version the last write wins. With `base`, the two writes are merged instead.
   *
   * @example
   * yield* orders.save({ ...order, note: "Ring twice" })
   */
  save(
    value: Data<M>,
    options?: {
      /**
       * The value that the edit started from. Changes that others made since then are kept. If both sides gave a
       * field different values, the save fails with `Conflict` (`Merge`).
       */
      readonly base?: Data<M> | undefined
      /** Inserts the value as it is if no document has its id. */
      readonly insert?: boolean | undefined
    }
  ): Write<Value<M>, NotFound | E, R>
  /**
   * Saves each value as `save` does, in few round trips. It gives an `Outcome` for each, so look there for the ones
   * that failed. The call itself fails as `bulk` does.
   */
  saveMany(
    values: ReadonlyArray<Data<M>>,
    options?: {
      /** Inserts a value as it is if no document has its id. */
      readonly insert?: boolean | undefined
      /** By default the values after a failure are `Skipped`. With `false`, they are still saved. */
      readonly ordered?: boolean | undefined
    }
  ): Write<Array<Outcome<Value<M>>>, E, R>
  /**
   * Reads a document, applies `f` and writes what changed, as an optimistic compare-and-swap. If another write came
   * first it starts again, so `f` may run more than once. It needs no version field. Fails with `NotFound`, and with
   * `DatabaseError` (`Contention`) if other writers win every attempt.
   *
   * @example
   * yield* users.modify(id, (user) => ({ ...user, name: user.name.trim() }))
   */
  modify<E2 = never, R2 = never>(
    id: Id<M>,
    f: (value: Value<M>) => Data<M> | Effect.Effect<Data<M>, E2, R2>
  ): Write<Value<M>, NotFound | E | E2, R | R2>
  /**
   * Makes writes of several kinds in few round trips, like `bulkWrite`. It gives an `Outcome` for each, so look there
   * for the ones that failed. The call itself fails if a result is unknown, as on a lost connection. It is atomic only
   * in a transaction.
   *
   * @example
   * const outcomes = yield* orders.bulk([{ update: id, patch: { status: "paid" } }, { delete: order.id }])
   * const failed = outcomes.filter((outcome) => outcome._tag === "Failed")
   */
  bulk(
    writes: ReadonlyArray<BulkWrite<M> | BulkUpsert<M>>,
    options?: {
      /** By default the writes after a failure are `Skipped`. With `false`, they are still made. */
      readonly ordered?: boolean | undefined
    }
  ): Write<Array<Outcome<Value<M> | undefined>>, E, R>
  /**
   * Deletes the document with this id, or marks it on a model with soft delete. With `returning: "before"` it gives the
   * value that it had, like Mongoose's `findByIdAndDelete`. Fails with `NotFound`.
   */
  delete<Which extends "before" | "nothing" = "nothing", const Chosen extends Select<S> | undefined = undefined>(
    id: Id<M>,
    options: Returns<Which, Chosen> | undefined
  ): Read<Returned<M, Which, Chosen, void>, NotFound | E, R>
  // This signature comes last, since it is the one that `Effect.forEach(ids, users.delete)` takes. Its unused type
  // parameters match those above; otherwise a user's own `delete: (id) => …` would get no type for `id`.
  /** Deletes the document with this id, or marks it on a model with soft delete. Fails with `NotFound`. */
  delete<_Which extends "before" | "nothing" = "nothing", _Chosen extends Select<S> | undefined = undefined>(
    id: Id<M>
  ): Effect.Effect<void, NotFound | DatabaseError | E, R>
  /** `deleteOne(where, options?)` deletes the first match, or marks it on a model with soft delete. */
  deleteOne<
    const _W extends FilterHint<S>,
    _Which extends "before" | "nothing" = "nothing",
    const _Chosen extends Select<S> | undefined = undefined
  >(..._: Uncallable): unknown
  /**
   * Deletes the first match, or marks it on a model with soft delete. With `returning: "before"` it gives the value
   * that it had, like `findOneAndDelete`. Fails with `NotFound` if nothing matches.
   */
  deleteOne<
    const W extends FilterHint<S>,
    Which extends "before" | "nothing" = "nothing",
    const Chosen extends Select<S> | undefined = undefined
  >(
    where: FilterArgument<S, W>,
    options?: Sorted<S> & Returns<Which, Chosen> & ByFilter<S>
  ): Read<Returned<M, Which, Chosen, void>, NotFound | E, R>
  /**
   * Deletes every match, or marks it on a model with soft delete, and gives their number. An empty filter is
   * `Validation`: pass `Where.all` to delete every document. A number in place of the options, as `Effect.forEach`
   * passes, is ignored.
   */
  deleteMany<const W extends FilterHint<S>>(
    where: FilterArgument<S, W>,
    options?: ByFilter<S> | number
  ): Read<number, E, R>
  /**
   * Gives you the driver's `Collection`, for what the repository has no method for. Pass `options` to each call, so
   * that it joins the current transaction. Middleware runs around it, but inside there is no validation, soft delete,
   * tenant filter or hook.
   *
   * @example
   * yield* orders.withCollection((collection, options) => collection.countDocuments({}, options))
   */
  withCollection<A>(
    use: (
      collection: Collection,
      options: {
        /** The session of the current transaction, if there is one. */
        readonly session?: ClientSession
      }
    ) => Promise<A>
  ): Write<A, E, R>
}

/** The methods of a model with soft delete. */
export interface SoftDelete<M extends Model, E, R> {
  /**
   * Undoes a soft delete, and gives the document. One that is not deleted stays as it is. Fails with `NotFound`, and
   * with `Conflict` (`Duplicate`) if another document has taken its unique key.
   */
  restore(id: Id<M>): Write<Value<M>, NotFound | E, R>
  /** Removes a document for good, whether or not it is soft-deleted. Fails with `NotFound`. */
  purge(id: Id<M>): Effect.Effect<void, NotFound | DatabaseError | E, R>
  /**
   * Gives a view of the repository that also sees soft-deleted documents.
   *
   * @example
   * yield* users.withDeleted().count()
   */
  withDeleted(): Repository<M, E, R>
  /** Gives a view of the repository that sees only soft-deleted documents. */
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
  /**
   * Gives a view of the repository that sees only one member of the union, with that member's types, like a Mongoose
   * discriminator's model.
   */
  variant<const Tag extends TagsOf<Variants<M["schema"]>>>(
    tag: Tag
  ): Repository<Model<Extract<Tagged<Variants<M["schema"]>, Tag>, Schema.Top>>, E, R>
}

/**
 * The methods that read and write the documents of a model. `E` and `R` are the error and the services that its
 * declared middleware adds to each of them.
 */
export type Repository<M extends Model, E = never, R = never> = {
  /** The model that the repository was made from. */
  readonly model: M
} & Reads<M, E, R> &
  Writes<M, E, R> &
  Aggregating<M, E, R> &
  Watching<M, E, R> &
  ([KeysMarked<M["schema"], "deleted">] extends [never] ? unknown : SoftDelete<M, E, R>) &
  (IsOne<Variants<M["schema"]>> extends true ? unknown : Narrowing<M, E, R>)
