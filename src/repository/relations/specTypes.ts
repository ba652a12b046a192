import type { Issue } from "../../Errors.ts"
import type { Model } from "../../model/definition.ts"
import type { Variants } from "../../model/types.ts"
import type { CheckedFilter, Filter } from "../../query/filter/filterTypes.ts"
import type { Sort } from "../../query/sort.ts"
import type { ErrorOf, Populated, ServicesOf } from "./relationTypes.ts"

export const SpecKey: unique symbol = Symbol.for("effect-mongo-repo/Spec")

/** A filter on the model `M`, with its sort, its limit and the relations `P`. Made by `Spec.make`. */
export interface Spec<M extends Model, P = {}> {
  /** What was wrong in making it. A read that is given the specification fails with this. */
  readonly [SpecKey]: ReadonlyArray<Issue>
  /** The model that it queries. */
  readonly model: M
  /** The filter. Writes take no specification, so pass them this. */
  readonly where: Filter<M["schema"]>
  /** The order, if it has one. */
  readonly sort: Sort<M["schema"]> | undefined
  /** The most documents to give, if it has a limit. */
  readonly limit: number | undefined
  /** The relations to load. */
  readonly populate: P
}

/** Any specification. */
export interface AnySpec<out M = Model, out P = unknown> {
  readonly [SpecKey]: unknown
  readonly model: M
  readonly populate: P
}

type CheckedQuery<S, W> = W extends { readonly [SpecKey]: unknown; readonly model: { readonly schema: infer Own } }
  ? [Variants<S>] extends [Variants<Own>]
    ? W
    : "The specification is for another model"
  : CheckedFilter<S, W>

/** The type of a parameter that takes a filter or a specification. */
export type QueryArgument<S, W> = W extends CheckedQuery<S, W> | undefined ? W : NoInfer<CheckedQuery<S, W>>

// Only `any` and `never` have every symbol as a key, and a filter of those types is no specification.

/** The row `A`, with the relations of `W` if that is a specification. */
export type RowFor<W, A> = symbol extends keyof W ? A : W extends AnySpec ? Populated<A, W["populate"]> : A
export type ErrorFor<W> = symbol extends keyof W ? never : W extends AnySpec ? ErrorOf<W["populate"]> : never
export type ServicesFor<W> = symbol extends keyof W ? never : W extends AnySpec ? ServicesOf<W["populate"]> : never
