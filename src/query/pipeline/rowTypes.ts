import type { Option } from "effect"
import type { At, ElementOf, Entry, Leaf, PathOf, Plain, Simplify, TypeOf, Variants } from "../../model/types.ts"
import type { Expressions } from "../expression/expressionTypes.ts"
import type {
  Amount,
  Constant,
  Expression,
  Fit,
  Holding,
  ListOf,
  NullFrom,
  Of,
  Optional,
  OrNull,
  Parts,
  Present,
  Ratio,
  Reached,
  Shape,
  ShapeOf,
  Single,
  Subject,
  Sum
} from "../expression/operandTypes.ts"
import type { Term } from "../expression/terms.ts"
import type { Bound } from "../filter/filterTypes.ts"
import type { Sort } from "../sort.ts"

export type { Expressions } from "../expression/expressionTypes.ts"
export type { Expression, ListOf, OrNull, Reached, Results, Shape, Single } from "../expression/operandTypes.ts"

// The rows of a pipeline are described by types that look like schemas, so that paths and filters work on them.

type Merged<F, More> = Simplify<Omit<F, keyof More> & More>

/** Each variant of the rows, with more fields. */
export type Extended<S, More, V = Variants<S>> = V extends { readonly fields: infer F } ? Shape<Merged<F, More>> : never

export type FieldName<S, V = Variants<S>> = V extends { readonly fields: infer F } ? keyof F & string : never

export type NeverAbsent<S> = [S] extends [Optional] ? OrNull<S> : S

/** A value that is computed from the rows of a group. */
export interface Accumulator<out S = unknown> extends Term<"accumulator"> {
  readonly "~result": S
}

export type NewFields = Readonly<Record<string, Expression | Constant | Parts>>

/** A value of `S` that is not absent. */
export interface Defined<S> {
  readonly members: readonly [S]
  readonly Type: Exclude<TypeOf<S>, undefined>
}

type Extreme<S, Empty> = <X extends Subject<S>>(
  of: Fit<S, X>
) => Accumulator<Plain<Present<Of<S, X>> | NullFrom<Of<S, X>> | Empty>>

type Picked<S, X> = X extends string | Expression ? Of<S, X> : ShapeOf<X>

/** The value of a row that may not exist. */
type OrNoRow<S> = [TypeOf<S>] extends [Option.Option<unknown>] ? NeverAbsent<S> : OrNull<S>

type Picking<S, Empty> = <X extends Subject<S> | Parts>(
  of: Fit<S, X>
) => Accumulator<[Empty] extends [never] ? NeverAbsent<Picked<S, X>> : OrNoRow<Picked<S, X>>>

/**
 * Computes values from the rows of a group. Each takes a path or an expression. `Empty` is null where there may be no
 * rows, as in some frames of a window.
 */
export interface Accumulators<S, Empty = never> extends Expressions<S> {
  /** The total, like `$sum`. A row without a value counts as 0. */
  readonly sum: <X extends Subject<S>>(
    of: Holding<S, X, Amount, "a number">
  ) => Accumulator<Plain<Sum<Present<Of<S, X>>>>>
  /** The mean, like `$avg`. It leaves out rows without a value, and is null if none has one. */
  readonly avg: <X extends Subject<S>>(
    of: Holding<S, X, Amount, "a number">
  ) => Accumulator<Plain<Ratio<Present<Of<S, X>>> | NullFrom<Of<S, X>> | Empty>>
  /** The least value, like `$min`. It leaves out rows without a value, and is null if none has one. */
  readonly min: Extreme<S, Empty>
  /** The greatest value, like `$max`. It leaves out rows without a value, and is null if none has one. */
  readonly max: Extreme<S, Empty>
  /** The number of rows, like `$count`. */
  readonly count: () => Accumulator<Plain<number>>
  /** The value of the first row, like `$first`, so sort the rows before. An absent value is null. */
  readonly first: Picking<S, Empty>
  /** The value of the last row, like `$last`, so sort the rows before. An absent value is null. */
  readonly last: Picking<S, Empty>
  /**
   * An array with a value, or an object of values, for each row, like `$push`. An absent value is null.
   *
   * @example
   * Pipeline.from(OrderModel).group("customer", (rows) => ({
   *   orders: rows.push({ id: rows.field("id"), total: rows.field("total") })
   * }))
   */
  readonly push: <X extends Subject<S> | Parts>(of: Fit<S, X>) => Accumulator<ListOf<NeverAbsent<Picked<S, X>>>>
  /**
   * The distinct values, in no particular order, like `$addToSet`. Null counts as a value, and an absent one is left
   * out.
   */
  readonly addToSet: <X extends Subject<S>>(
    of: Fit<S, X>
  ) => Accumulator<ListOf<undefined extends TypeOf<Of<S, X>> ? Defined<Of<S, X>> : Of<S, X>>>
  /** The number of distinct values. Null counts as a value, and an absent one is left out. */
  readonly countDistinct: <X extends Subject<S>>(of: Fit<S, X>) => Accumulator<Plain<number>>
  /**
   * The values of the first `n` rows in the order `sort`, like `$topN`. An absent value is null.
   *
   * @example
   * Pipeline.from(OrderModel).group("customer", (rows) => ({ largest: rows.top(3, { total: -1 }, "id") }))
   */
  readonly top: <X extends Subject<S> | Parts>(
    n: number,
    sort: Sort<S>,
    of: Fit<S, X>
  ) => Accumulator<ListOf<NeverAbsent<Picked<S, X>>>>
  /**
   * The population standard deviation of the rows that have a value, like `$stdDevPop`. It is a `number`, even for a
   * `BigDecimal`.
   */
  readonly stdDev: <X extends Subject<S>>(
    of: Holding<S, X, Amount, "a number">
  ) => Accumulator<Plain<number | NullFrom<Of<S, X>> | Empty>>
}

/** Computes values from the rows of a partition. The accumulators see the frame, and the others the whole partition. */
export interface WindowFunctions<S, Empty = never> extends Accumulators<S, Empty> {
  /** The row's rank in the sort, like `$rank`. Rows that tie share a rank, and leave a gap: 1, 1, 3. */
  readonly rank: () => Accumulator<Plain<number>>
  /** The row's rank in the sort, like `$denseRank`. Rows that tie share a rank, and leave no gap: 1, 1, 2. */
  readonly denseRank: () => Accumulator<Plain<number>>
  /** The row's position in its partition, like `$documentNumber`: 1, 2, 3. */
  readonly rowNumber: () => Accumulator<Plain<number>>
  /**
   * The value in another row, like `$shift`: -1 is the row before, and 1 the next. It is null if there is no such row.
   */
  readonly shift: <X extends Subject<S>>(of: Fit<S, X>, by: number) => Accumulator<OrNoRow<Of<S, X>>>
}

type IsNegative<N> = N extends number
  ? number extends N
    ? boolean
    : `${N}` extends `-${string}`
      ? true
      : false
  : false

/** Null unless the frame is known to hold the current row. */
export type EmptyFrame<From, To> =
  | (From extends "first" | 0 ? never : false extends IsNegative<From> ? null : never)
  | (true extends IsNegative<To> ? null : never)

/** The path, if its values can be put into ranges. */
export type Rangeable<S, P extends string> =
  P extends Single<S, P>
    ? [Boundary<S, P>] extends [never]
      ? `"${P}" has no ranges: a bucket needs a number, a date or text`
      : P
    : Single<S, P>

export type Boundary<S, P extends string> = Bound<Present<At<S, P, false>>>

/** The rows of either of two pipelines. */
export interface Either<A, B> {
  readonly members: readonly [A, B]
  readonly Type: TypeOf<A> | TypeOf<B>
}

/** The structs, classes and records that a field holds when it has a value. */
export type Subdocument<S> = S extends { readonly fields: unknown } | { readonly records: unknown }
  ? S
  : S extends { readonly members: ReadonlyArray<infer Member> }
    ? Subdocument<Member>
    : S extends { readonly schema: infer Inner }
      ? Subdocument<Inner>
      : S extends { readonly to: infer To }
        ? Subdocument<To>
        : S extends { readonly value: infer Value; readonly Type: Option.Option<unknown> }
          ? Subdocument<Value>
          : [Present<S>] extends [never]
            ? never
            : [TypeOf<S>] extends [Present<S>]
              ? S
              : Plain<Present<S>>

/** The path, if it holds a subdocument. */
export type Rootable<S, P extends string> =
  P extends Single<S, P>
    ? [Extract<Present<At<S, P, false>>, Leaf | Iterable<unknown>>] extends [never]
      ? P
      : `"${P}" is not a subdocument`
    : Single<S, P>

export type GroupBy<S> = PathOf<S> | Readonly<Record<string, PathOf<S>>> | null

export type KeyOf<S, By> = By extends string
  ? NeverAbsent<Reached<S, By>>
  : By extends null
    ? Plain<null>
    : Shape<{ readonly [K in keyof By]: NeverAbsent<Reached<S, By[K] & string>> }>

/** `Inner` in place of `Outer`, as optional and as nullable as that was. */
export interface Like<Outer, Inner> {
  readonly members: readonly [Inner]
  readonly Type: TypeOf<Inner> | Extract<TypeOf<Outer>, null | undefined>
  readonly "~type.optionality": Outer extends Optional ? "optional" : "required"
}

type UnwoundField<S, Rest, Keep> = Rest extends string
  ? true extends Keep
    ? Like<S, Unwound<S, Rest, Keep>>
    : Unwound<S, Rest, Keep>
  : true extends Keep
    ? Entry<ElementOf<S>>
    : ElementOf<S>

type Split<P> = P extends `${infer Head}.${infer Tail}` ? [Head, Tail] : [P, undefined]

export type Unwound<S, P extends string, Keep, V = Variants<S>> = V extends { readonly fields: infer F }
  ? Split<P> extends [infer Head extends keyof F, infer Rest]
    ? Shape<Merged<F, { readonly [K in Head]: UnwoundField<F[K], Rest, Keep> }>>
    : true extends Keep
      ? V
      : never
  : never

export type Unwindable<S, P extends string> =
  P extends Single<S, P> ? ([ElementOf<At<S, P, false>>] extends [never] ? `"${P}" is not an array` : P) : Single<S, P>
