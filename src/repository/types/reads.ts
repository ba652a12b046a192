import type { Effect, Option, Stream } from "effect"
import type { DatabaseError, NotFound, Validation } from "../../Errors.ts"
import type { Id, Model, Value } from "../../model/Model.ts"
import type { At, ElementOf, PathOf, TypeOf } from "../../model/types.ts"
import type { FilterHint } from "../../query/filter/filterTypes.ts"
import type { Select, Selected } from "../../query/select/selectTypes.ts"
import type { Explanation } from "../middleware/operation.ts"
import type { FindOneOptions, FindOptions, PageOptions, QueryOptions } from "../reads/options/optionTypes.ts"
import type { Page } from "../reads/page.ts"
import type { ErrorFor, QueryArgument, RowFor, ServicesFor } from "../relations/specTypes.ts"

export type Read<A, E, R> = Effect.Effect<A, Validation | DatabaseError | E, R>

type Distinct<S> = [ElementOf<S>] extends [never]
  ? Exclude<TypeOf<S>, undefined>
  : unknown extends TypeOf<S>
    ? unknown
    : TypeOf<ElementOf<S>>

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
    Page<RowFor<W, Selected<S, Chosen>>> & ([Total] extends [true] ? { readonly total: number } : unknown),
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
