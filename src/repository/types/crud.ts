import type { Effect } from "effect"
import type { Conflict, DatabaseError, NotFound, Validation } from "../../Errors.ts"
import type { Id, Model } from "../../model/Model.ts"
import type { At, ElementOf, PathOf, TypeOf } from "../../model/types.ts"
import type { Bound, Unwrapped, ValueOf } from "../../query/filter/filterTypes.ts"
import type { Change, Condition } from "../../query/operators.ts"
import type { Patch } from "../../query/update/patchTypes.ts"
import type { Page } from "../reads/page.ts"
import type { IsVisiblePath, Visible, VisibleInput } from "./hiddenFields.ts"

/** The paths that are spelt out, and lead to nothing hidden. */
export type VisiblePath<S, P = PathOf<S>> = P extends string
  ? {} extends Record<P, 1>
    ? never
    : IsVisiblePath<S, P> extends true
      ? P
      : never
  : never

type Single<S> = [ElementOf<S>] extends [never] ? S : ElementOf<S>

type Test<S> =
  | ValueOf<S>
  | Condition<"equality", ValueOf<S>>
  | Condition<"range", Bound<Unwrapped<TypeOf<S>>>>
  | Condition<"exists">
  | (string extends Bound<Unwrapped<TypeOf<S>>> ? Condition<"text"> | Condition<"contains", string> : never)

/** A value or one condition for each path; all of them must hold. */
export type CrudFilter<S> = { readonly [P in VisiblePath<S>]?: Test<Single<At<S, P>>> } & { readonly "~for"?: S }

type Assignments<S, All = Exclude<Patch<S>, Change>> = {
  readonly [P in VisiblePath<S> & keyof All]?: Exclude<All[P], Change<"arithmetic" | "bound" | "add" | "pull">>
} & { readonly "~for"?: S }

type Order<S> = { readonly sort?: { readonly [P in VisiblePath<S>]?: 1 | -1 } | undefined }

type Read<A, E, R> = Effect.Effect<A, Validation | DatabaseError | E, R>
type Write<A, E, R> = Effect.Effect<A, Conflict | Validation | DatabaseError | E, R>

/**
 * The part of a repository that also works over HTTP. Every repository is one, and so is a remote repository.
 * It knows nothing of hidden and `Redacted` fields.
 */
export interface Crud<M extends Model, E = never, R = never> {
  /** Stores a new document. It is `Validation` if a hidden field is required, and nothing on the server gives it. */
  create(input: VisibleInput<M["schema"]>): Write<Visible<M["schema"]>, E, R>
  /** The value with this id. A malformed id is `NotFound`. */
  readonly findById: (id: Id<M>) => Effect.Effect<Visible<M["schema"]>, NotFound | DatabaseError | E, R>
  /** The first match, or `NotFound`. */
  readonly findOne: (
    where: CrudFilter<M["schema"]>,
    options?: Order<M["schema"]>
  ) => Read<Visible<M["schema"]>, NotFound | E, R>
  /** Every match. */
  readonly find: (
    where?: CrudFilter<M["schema"]>,
    options?: Order<M["schema"]> & { readonly skip?: number | undefined; readonly limit?: number | undefined }
  ) => Read<Array<Visible<M["schema"]>>, E, R>
  /** One page of matches, by cursor or by offset. */
  readonly page: (
    where?: CrudFilter<M["schema"]>,
    options?: Order<M["schema"]> & {
      readonly limit?: number | undefined
      readonly after?: string | undefined
      readonly before?: string | undefined
      readonly offset?: number | undefined
      readonly total?: boolean | undefined
    }
  ) => Read<Page<Visible<M["schema"]>>, E, R>
  readonly count: (where?: CrudFilter<M["schema"]>) => Read<number, E, R>
  readonly exists: (where: CrudFilter<M["schema"]>) => Read<boolean, E, R>
  /** Sets and unsets paths. With `version`, any other version is `StaleVersion`. */
  readonly update: (
    id: Id<M>,
    patch: Assignments<M["schema"]>,
    options?: { readonly version?: number | undefined }
  ) => Write<Visible<M["schema"]>, NotFound | E, R>
  /** Deletes the document, or marks it on a model with soft delete. */
  readonly delete: (id: Id<M>) => Effect.Effect<void, NotFound | DatabaseError | E, R>
}
