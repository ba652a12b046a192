import { Effect, Function as Fn, Stream } from "effect"
import { type DatabaseError, invalid, type Validation } from "../Errors.ts"
import { isModel, layoutFor } from "../model/definition.ts"
import type { Model, Value } from "../model/Model.ts"
import type { At } from "../model/types.ts"
import type { FilterHint, FilterOption } from "../query/filter/filterTypes.ts"
import type { Select } from "../query/select/selectTypes.ts"
import type { Sort } from "../query/sort.ts"
import type { QueryOptions } from "./reads/options/optionTypes.ts"
import { type Link, planRelations } from "./relations/relationPlan.ts"
import { loadRelations, streamRelations } from "./relations/relations.ts"
import {
  type ErrorOf,
  type IsRef,
  type Populated,
  type Ref,
  RelationKey,
  type Relations,
  type RelationsArgument,
  type Reverse,
  type SchemaOf,
  type ServicesOf,
  type Target
} from "./relations/relationTypes.ts"

export type { Populated, Ref, Reverse } from "./relations/relationTypes.ts"

/** With `where`, only the documents that pass it are loaded. */
type Options<S, W, Chosen, P> = FilterOption<S, W> &
  Pick<QueryOptions<S>, "maxTimeMS" | "readPreference"> & {
    /** A projection of the loaded documents: a list of paths, or a smaller schema. */
    readonly select?: Chosen
    /** The relations to load in turn on the loaded documents, for a nested populate. */
    readonly populate?: RelationsArgument<S, P>
  }

/**
 * Describes how to load a reference, with options such as `select`. Without options, the repository alone will do:
 * `{ customer: Users }`.
 *
 * @example
 * yield* Populate.one(order, OrderModel, { customer: Populate.ref(Users, { select: ["name"], required: true }) })
 */
export const ref = <
  T extends Target,
  const W extends FilterHint<SchemaOf<T>> = {},
  const Chosen extends Select<SchemaOf<T>> | undefined = undefined,
  const P extends Relations = {},
  const As extends string | undefined = undefined,
  const Dangling extends "null" | "skip" | "fail" = "null",
  const Required extends boolean = false
>(
  target: T,
  options?: Options<SchemaOf<T>, W, Chosen, P> & {
    /** Puts the result beside the field, under this name, and leaves the id where it is. */
    readonly as?: As
    /**
     * What becomes of an id that has no document: it is "null" by default, "skip" leaves it out of its array, and
     * "fail" fails with `NotFound`.
     */
    readonly dangling?: Dangling
    /** Fails with `NotFound` on a reference that is absent or dangling. */
    readonly required?: Required
  }
): Ref<T, NoInfer<{ select: Chosen; populate: P; as: As; dangling: Dangling; required: Required }>> => ({
  [RelationKey]: "ref",
  target,
  // The type records the options with their defaults, for the type of the result.
  options: options as never
})

/**
 * Describes how to load the documents that refer to a value, like a Mongoose virtual populate. It adds an array of the
 * documents of `target` whose reference at the path `by` holds the value's id.
 *
 * @example
 * yield* Populate.many(yield* users.find(), UserModel, {
 *   newest: Populate.reverse(Orders, "customer", { sort: { createdAt: -1 }, limit: 2 })
 * })
 */
export const reverse = <
  T extends Target,
  const By extends string,
  const W extends FilterHint<SchemaOf<T>> = {},
  const Chosen extends Select<SchemaOf<T>> | undefined = undefined,
  const P extends Relations = {}
>(
  target: T,
  by: IsRef<At<SchemaOf<T>, By>> extends true ? By : NoInfer<`"${By}" is not a field marked with Model.ref`>,
  options?: Options<SchemaOf<T>, W, Chosen, P> & {
    /** The order of the loaded documents, as in `{ createdAt: -1 }`. */
    readonly sort?: Sort<SchemaOf<T>> | undefined
    /** The most documents to load for each value, like Mongoose's `perDocumentLimit`. */
    readonly limit?: number | undefined
  }
): Reverse<T, By, NoInfer<{ select: Chosen; populate: P }>> => ({
  [RelationKey]: "reverse",
  target,
  by: by as By,
  options: options as never
})

/** A value of the model, or a part of one that `select` made. */
type Part<M extends Model> =
  Value<M> extends infer A ? (A extends unknown ? { readonly [K in keyof A]?: unknown } : never) : never

type Failure<P> = Validation | DatabaseError | ErrorOf<P>
type Loading<A, P> = Effect.Effect<A, Failure<P>, ServicesOf<P>>

const plan = (model: unknown, relations: unknown): Effect.Effect<ReadonlyArray<Link>, Validation, unknown> =>
  isModel(model) ? planRelations(layoutFor(model), relations) : Effect.fail(invalid([], "Expected a model"))

const loadAll = (
  values: unknown,
  model: unknown,
  relations: unknown
): Effect.Effect<Array<unknown>, unknown, unknown> =>
  Effect.flatMap(plan(model, relations), (links) =>
    Array.isArray(values) ? loadRelations(links, values) : Effect.fail(invalid([], "Expected an array"))
  )

/**
 * Gives a copy of a value with its references replaced by their documents, like Mongoose's `populate`. Each relation is
 * loaded through the repository that you name, so its soft delete and middleware apply. Fails with `Validation`, before
 * anything is sent, for a relation that the models do not declare.
 *
 * @example
 * const { customer } = yield* Populate.one(order, OrderModel, { customer: Users })
 */
export const one: {
  /** The form for `pipe`: gives a function that replaces the references of a value by their documents. */
  <M extends Model, const P extends Relations>(
    model: M,
    relations: RelationsArgument<M["schema"], P>
  ): <A extends Part<M>>(value: A) => Loading<Populated<A, P>, P>
  /** Gives a copy of a value with its references replaced by their documents, like Mongoose's `populate`. */
  <A extends Part<M>, M extends Model, const P extends Relations>(
    value: A,
    model: M,
    relations: RelationsArgument<M["schema"], P>
  ): Loading<Populated<A, P>, P>
} = /* @__PURE__ */ Fn.dual(3, (value: unknown, model: unknown, relations: unknown) =>
  Effect.map(loadAll([value], model, relations), ([loaded]) => loaded)
)

/**
 * Populates a list of values, as `one` does a single value. It avoids N+1 queries: each relation takes one query for
 * the whole list, or one for every 10,000 ids.
 *
 * @example
 * yield* Populate.many(yield* orders.find({ status: "paid" }), OrderModel, { customer: Users })
 */
export const many: {
  /** The form for `pipe`: gives a function that replaces the references of a list of values by their documents. */
  <M extends Model, const P extends Relations>(
    model: M,
    relations: RelationsArgument<M["schema"], P>
  ): <A extends Part<M>>(values: ReadonlyArray<A>) => Loading<Array<Populated<A, P>>, P>
  /** Gives copies of the values with their references replaced by their documents, in one query for each relation. */
  <A extends Part<M>, M extends Model, const P extends Relations>(
    values: ReadonlyArray<A>,
    model: M,
    relations: RelationsArgument<M["schema"], P>
  ): Loading<Array<Populated<A, P>>, P>
} = /* @__PURE__ */ Fn.dual(3, loadAll)

/**
 * Populates each batch of a stream, as `many` does a list. If the stream gives its values one by one, use
 * `Stream.rechunk` first.
 *
 * @example
 * orders.stream().pipe(Populate.stream(OrderModel, { customer: Users }))
 */
export const stream: {
  /**
   * The form for `pipe`: gives a function that replaces the references in each batch of a stream by their documents.
   */
  <M extends Model, const P extends Relations>(
    model: M,
    relations: RelationsArgument<M["schema"], P>
  ): <A extends Part<M>, E, R>(
    values: Stream.Stream<A, E, R>
  ) => Stream.Stream<Populated<A, P>, E | Failure<P>, R | ServicesOf<P>>
  /** Replaces the references in each batch of a stream by their documents, in one query for each relation. */
  <A extends Part<M>, E, R, M extends Model, const P extends Relations>(
    values: Stream.Stream<A, E, R>,
    model: M,
    relations: RelationsArgument<M["schema"], P>
  ): Stream.Stream<Populated<A, P>, E | Failure<P>, R | ServicesOf<P>>
} = /* @__PURE__ */ Fn.dual(3, (values: Stream.Stream<unknown>, model: unknown, relations: unknown) =>
  Stream.unwrap(Effect.map(plan(model, relations), (links) => streamRelations(links, values)))
)
