// The functions of `row`, with the types of their operands and results.

import type { BigDecimal } from "effect"
import type { ElementOf, Plain, TypeOf } from "../../model/types.ts"
import type {
  Amount,
  AsOptionalAs,
  Constant,
  Exactly,
  Expression,
  FieldPath,
  Fit,
  Holding,
  Instant,
  ListOf,
  NullFrom,
  Of,
  Open,
  Opened,
  Operand,
  Optional,
  OrNull,
  OrNullFrom,
  Parts,
  Present,
  Ratio,
  Reached,
  ResultOf,
  ShapeOf,
  Single,
  Subject,
  Sum,
  Unbranded
} from "./operandTypes.ts"

type Test = Expression<Plain<boolean>>

type Family<A> = A extends Amount
  ? "a number"
  : A extends string
    ? "text"
    : A extends Instant
      ? "a date"
      : A extends boolean
        ? "a boolean"
        : A

type Name<A> = [Family<A>] extends [string] ? Family<A> : "a value of the same type"

/** `X`, or a sentence that says why it cannot be compared with a value of `A`. */
type Meeting<A, X, B = Present<Exactly<X>>> = undefined extends X
  ? "undefined is no value. To test for a missing one, use ifNull"
  : [A] extends [never]
    ? X
    : [B] extends [never]
      ? X
      : [Family<A> & Family<B>] extends [never]
        ? `This needs ${Name<A>}`
        : X

/** The same, and a constant must be one of the literals of `A`. */
type Equalling<A, X> = [A, X] extends [string, string]
  ? [Unbranded<A> & X] extends [never]
    ? "This is none of the values that the other side can have"
    : X
  : Meeting<A, X>

/** `Otherwise`, unless both sides are constants, which is a path without its `row.field`. */
type Compared<L, R, Otherwise> = [Extract<L | R, Expression>] extends [never]
  ? "Both sides are constants. For a field, use row.field"
  : Otherwise

type Equality = <const L, const R>(
  left: undefined extends L ? Meeting<never, L> : L,
  right: L extends Expression ? Equalling<Present<Exactly<L>>, R> : Compared<L, R, Meeting<Present<Exactly<L>>, R>>
) => Test

type Order = <L extends Expression | Amount | Instant | string | object, R>(
  left: L,
  right: Compared<L, R, Meeting<Present<Exactly<L>>, R>>
) => Test

type Junction = <Tests extends ReadonlyArray<Expression | boolean>>(
  ...tests: { [I in keyof Tests]: Operand<Tests[I], boolean, "a boolean"> }
) => Test

/** Either value. Numbers of two types become a `BigDecimal`. */
type Either<A, B, Both = NonNullable<A | B>> = [Both] extends [Amount]
  ? [Sum<Both>] extends [BigDecimal.BigDecimal]
    ? BigDecimal.BigDecimal | Extract<A | B, null | undefined>
    : A | B
  : A | B

type Branch = Expression | Constant | object

type ValueOf<X> = Opened<TypeOf<Exactly<X>>>

interface Logic<S> {
  /** Whether the two are the same value. A string here is data, never a path. */
  readonly eq: Equality
  readonly ne: Equality
  /** As the other comparisons, it is false if either side is missing or NaN. */
  readonly gt: Order
  readonly gte: Order
  readonly lt: Order
  readonly lte: Order
  readonly and: Junction
  readonly or: Junction
  /** True also for a missing value. */
  readonly not: <X extends Subject<S>>(of: Holding<S, X, boolean, "a boolean">) => Test
  /**
   * `then` if the test is true, and `otherwise` if it is false or missing.
   *
   * @example rows.sum(rows.cond(rows.eq(rows.field("status"), "paid"), rows.field("total"), 0))
   */
  readonly cond: <T extends Expression | boolean, const A extends Branch, const B extends Branch>(
    test: Operand<T, boolean, "a boolean">,
    then: A,
    otherwise: B
  ) => Expression<AsOptionalAs<Exactly<A> | Exactly<B>, Plain<Either<ValueOf<A>, ValueOf<B>>>>>
  /** The value, or `otherwise` if it is absent, null or `Option.none`. */
  readonly ifNull: <X extends Subject<S>, const B extends Branch>(
    of: Fit<S, X>,
    otherwise: B
  ) => Expression<AsOptionalAs<Exactly<B>, Plain<Either<Present<Of<S, X>>, ValueOf<B>>>>>
}

type Arithmetic<Result extends "sum" | "ratio" | "remainder" = "sum"> = <
  L extends Expression | Amount,
  R extends Expression | Amount
>(
  left: Operand<L, Amount, "a number">,
  right: Operand<R, Amount, "a number">
) => Expression<
  Plain<
    Result extends "ratio"
      ? Ratio<Present<ResultOf<L> | ResultOf<R>>> | null
      : Sum<Present<ResultOf<L> | ResultOf<R>>> | (Result extends "sum" ? NullFrom<ResultOf<L> | ResultOf<R>> : null)
  >
>

type SameKind<S> = Expression<Plain<Sum<Present<S>> | NullFrom<S>>>

type OnNumber<S> = <X extends Subject<S>>(of: Holding<S, X, Amount, "a number">) => SameKind<Of<S, X>>

interface Numbers<S> {
  readonly add: Arithmetic
  readonly subtract: Arithmetic
  readonly multiply: Arithmetic
  /** Null where the divisor is 0. */
  readonly divide: Arithmetic<"ratio">
  /** The remainder, as `%` gives it; null where the divisor is 0. */
  readonly mod: Arithmetic<"remainder">
  readonly abs: OnNumber<S>
  readonly floor: OnNumber<S>
  readonly ceil: OnNumber<S>
  /** A half goes up for a `number`, as in `Math.round`, and away from zero for a `BigDecimal`. */
  readonly round: <X extends Subject<S>>(of: Holding<S, X, Amount, "a number">, places?: number) => SameKind<Of<S, X>>
}

type OnText<S, Result> = <X extends Subject<S>>(
  of: Holding<S, X, string, "text">
) => Expression<Plain<Result | NullFrom<Of<S, X>>>>

type Index = Expression | number

interface Text<S> {
  /** Joins text. A string here is data, never a path. */
  readonly concat: <Parts extends ReadonlyArray<string | Expression>>(
    ...parts: { [I in keyof Parts]: Operand<Parts[I], string, "text"> }
  ) => Expression<Plain<string | { [I in keyof Parts]: NullFrom<ResultOf<Parts[I]>> }[number]>>
  /** As `toLowerCase`, beyond ASCII too. */
  readonly lower: OnText<S, string>
  /** As `toUpperCase`, beyond ASCII too. */
  readonly upper: OnText<S, string>
  readonly trim: OnText<S, string>
  /** In UTF-16 units, as in JavaScript. For an array, use `size`. */
  readonly length: OnText<S, number>
  /** From `start` up to `end`, as in JavaScript. A character that a bound cuts in two is left out. */
  readonly substring: <X extends Subject<S>, From extends Index, To extends Index = number>(
    of: Holding<S, X, string, "text">,
    start: Operand<From, number, "a number">,
    end?: Operand<To, number, "a number">
  ) => Expression<Plain<string | NullFrom<Of<S, X> | ResultOf<From> | ResultOf<To>>>>
  readonly split: <X extends Subject<S>>(
    of: Holding<S, X, string, "text">,
    separator: string
  ) => Expression<OrNullFrom<Of<S, X>, ListOf<Plain<string>>>>
}

type Period = "year" | "quarter" | "month" | "week" | "day" | "hour" | "minute"

type Unit = Period | "second" | "millisecond"

type ADate<S, X> = X extends Instant ? X : Holding<S, X, Instant, "a date">

interface Dates<S> {
  /** In UTC unless a zone is given. January is 1, and Sunday is 0, as in `DateTime.toParts`. */
  readonly datePart: <X extends Subject<S>>(
    date: Holding<S, X, Instant, "a date">,
    unit: "year" | "month" | "day" | "weekday" | "hour" | "minute",
    zone?: string
  ) => Expression<Plain<number | NullFrom<Of<S, X>>>>
  /** The start of the period that a date is in, in UTC unless a zone is given. Weeks start on Monday. */
  readonly startOf: <X extends Subject<S>>(
    date: Holding<S, X, Instant, "a date">,
    unit: Period,
    zone?: string
  ) => Expression<Plain<Present<Of<S, X>> | NullFrom<Of<S, X>>>>
  /**
   * A later date, or an earlier one for a negative amount. It is null where no `Date` can hold the result.
   *
   * @example row.dateAdd("createdAt", 30, "day")
   */
  readonly dateAdd: <X extends Subject<S> | Instant, N extends Index>(
    date: ADate<S, X>,
    amount: Operand<N, number, "a number">,
    unit: Unit,
    zone?: string
  ) => Expression<Plain<Present<Of<S, X>> | NullFrom<Of<S, X>> | (N extends number ? never : null)>>
  /** How many times a new unit starts from one date to the other: 1 day from 23:59 to 00:01. */
  readonly dateDiff: <From extends Subject<S> | Instant, To extends Subject<S> | Instant>(
    from: ADate<S, From>,
    to: ADate<S, To>,
    unit: Unit,
    zone?: string
  ) => Expression<Plain<number | NullFrom<Of<S, From> | Of<S, To>>>>
}

/** One element of an array. It is an expression itself, and `field` reads inside it. */
export interface ArrayElement<E> extends Expression<Open<E>> {
  readonly field: <P extends FieldPath<E>>(path: Single<E, P>) => Expression<Open<Reached<E, P>>>
}

type AList<S, X> = Holding<S, X, Iterable<unknown> & object, "an array">

type Each<S, X> = ElementOf<Of<S, X>>

type ListHolding<S, X, A, What extends string> =
  X extends AList<S, X> ? ([Present<Each<S, X>>] extends [A] ? X : `This needs an array of ${What}`) : AList<S, X>

type NullForAbsent<S> = [S] extends [Optional] ? OrNull<S> : undefined extends TypeOf<S> ? OrNull<S> : S

type Mapped<B> = B extends Expression | Constant ? NullForAbsent<Open<ResultOf<B>>> : ShapeOf<B>

type Extreme<S> = <X extends Subject<S>>(
  of: AList<S, X>
) => Expression<Plain<Either<Present<Each<S, X>>, never> | null>>

interface Arrays<S> {
  /** How many elements an array has; 0 if it is missing. */
  readonly size: <X extends Subject<S>>(of: AList<S, X>) => Expression<Plain<number>>
  /**
   * A value, or an object of values, for each element.
   *
   * @example row.map("items", (item) => row.multiply(item.field("price"), item.field("quantity")))
   */
  readonly map: <X extends Subject<S>, B extends Expression | Constant | Parts>(
    of: AList<S, X>,
    value: (element: ArrayElement<Each<S, X>>) => B
  ) => Expression<OrNullFrom<Of<S, X>, ListOf<Mapped<B>>>>
  /** @example row.filter("scores", (score) => row.gte(score, 50)) */
  readonly filter: <X extends Subject<S>, T extends Expression>(
    of: AList<S, X>,
    test: (element: ArrayElement<Each<S, X>>) => Operand<T, boolean, "a boolean">
  ) => Expression<OrNullFrom<Of<S, X>, ListOf<Each<S, X>>>>
  /** The element at a position, from the end if that is negative; null if there is none. */
  readonly at: <X extends Subject<S>, N extends Index>(
    of: AList<S, X>,
    index: Operand<N, number, "a number">
  ) => Expression<OrNull<Open<Each<S, X>>>>
  /** From `start` up to `end`, as in JavaScript. */
  readonly slice: <X extends Subject<S>, From extends Index, To extends Index = number>(
    of: AList<S, X>,
    start: Operand<From, number, "a number">,
    end?: Operand<To, number, "a number">
  ) => Expression<OrNullFrom<Of<S, X> | ResultOf<From> | ResultOf<To>, ListOf<Each<S, X>>>>
  /** Whether an array of the row, or a list of constants, has the value. */
  readonly includes: <X extends Subject<S> | ReadonlyArray<unknown>, const V>(
    of: X extends ReadonlyArray<unknown> ? X : AList<S, X>,
    value: Equalling<Present<Each<S, X>>, V>
  ) => Test
  /** The sum of the elements; 0 if there are none. */
  readonly sumOf: <X extends Subject<S>>(
    of: ListHolding<S, X, Amount, "numbers">
  ) => Expression<Plain<Sum<Present<Each<S, X>>>>>
  /** As `maxOf`, it leaves out missing elements, and is null if none is left. */
  readonly minOf: Extreme<S>
  readonly maxOf: Extreme<S>
}

/** Computes values from a row. An operand that is absent or null makes the result null, unless a function says otherwise. */
export interface Expressions<S> extends Logic<S>, Numbers<S>, Text<S>, Dates<S>, Arrays<S> {
  /** The value at a path. */
  readonly field: <P extends FieldPath<S>>(path: Single<S, P>) => Expression<Reached<S, P>>
  /** How well the document fits the `Where.text` that opens the pipeline. */
  readonly score: () => Expression<Plain<number>>
  /** The meters to the center of the `Where.near` that opens the pipeline. */
  readonly distance: () => Expression<Plain<number>>
}
