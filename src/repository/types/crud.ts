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

type Order<S> = {
  /** The order: 1 is ascending and -1 descending, as in `{ price: -1 }`. */
  readonly sort?: { readonly [P in VisiblePath<S>]?: 1 | -1 } | undefined
}

type Read<A, E, R> = Effect.Effect<A, Validation | DatabaseError | E, R>
type Write<A, E, R> = Effect.Effect<A, Conflict | Validation | DatabaseError | E, R>

/**
 * The part of a repository that also works over HTTP. Every repository is one, and so is a remote repository.
 * It knows nothing of hidden and `Redacted` fields.
 */
export interface Crud<M extends Model, E = never, R = never> {
  /** Stores a new document. It is `Validation` if a hidden field is required, and nothing on the server gives it. */
  create(input: VisibleInput<M["schema"]>): Write<Visible<M["schema"]>, E, R>
  /** Finds the document with this id. Fails with `NotFound` if there is none, or if the id is malformed. */
  readonly findById: (id: Id<M>) => Effect.Effect<Visible<M["schema"]>, NotFound | DatabaseError | E, R>
  /** Finds the first document that matches. Fails with `NotFound` if none does. */
  readonly findOne: (
    where: CrudFilter<M["schema"]>,
    options?: Order<M["schema"]>
  ) => Read<Visible<M["schema"]>, NotFound | E, R>
  /** Gives the documents that match, as an array. */
  readonly find: (
    where?: CrudFilter<M["schema"]>,
    options?: Order<M["schema"]> & {
      /** How many matches to leave out at the start. */
      readonly skip?: number | undefined
      /** The most documents to give. */
      readonly limit?: number | undefined
    }
  ) => Read<Array<Visible<M["schema"]>>, E, R>
  /** Gives one page of matches, for pagination by cursor or by offset. */
  readonly page: (
    where?: CrudFilter<M["schema"]>,
    options?: Order<M["schema"]> & {
      /** The size of the page. */
      readonly limit?: number | undefined
      /** The `next` of a page, to get the page that follows it. */
      readonly after?: string | undefined
      /** The `previous` of a page, to get the page before it. */
      readonly before?: string | undefined
      /** How many matches to leave out at the start, in place of a cursor. */
      readonly offset?: number | undefined
      /** Also counts all matches. */
      readonly total?: boolean | undefined
    }
  ) => Read<Page<Visible<M["schema"]>>, E, R>
  /** Counts the documents that match. */
  readonly count: (where?: CrudFilter<M["schema"]>) => Read<number, E, R>
  /** Says whether any document matches. */
  readonly exists: (where: CrudFilter<M["schema"]>) => Read<boolean, E, R>
  /**
   * Sets and unsets fields of the document with this id, and gives the new value. Fails with `NotFound`, `Validation`
   * or `Conflict`.
   */
  readonly update: (
    id: Id<M>,
    patch: Assignments<M["schema"]>,
    options?: {
      /**
       * An optimistic lock: if the document has any other version, the write fails with `Conflict`
       * (`StaleVersion`).
       */
      readonly version?: number | undefined
    }
  ) => Write<Visible<M["schema"]>, NotFound | E, R>
  /** Deletes the document with this id, or marks it on a model with soft delete. Fails with `NotFound`. */
  readonly delete: (id: Id<M>) => Effect.Effect<void, NotFound | DatabaseError | E, R>
}
