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
  /**
   * Whether the two are the same value, like `$eq`. A string here is data, never a path: use `row.field` for a field.
   */
  readonly eq: Equality
  /** Whether the two are different values, like `$ne`. A string here is data, never a path. */
  readonly ne: Equality
  /** Whether `left` is greater than `right`, like `$gt`. It is false if either is absent, null or NaN. */
  readonly gt: Order
  /** Whether `left` is at least `right`, like `$gte`. It is false if either is absent, null or NaN. */
  readonly gte: Order
  /** Whether `left` is less than `right`, like `$lt`. It is false if either is absent, null or NaN. */
  readonly lt: Order
  /** Whether `left` is at most `right`, like `$lte`. It is false if either is absent, null or NaN. */
  readonly lte: Order
  /** Whether all of the tests are true, like `$and`. One that is absent or null counts as false. */
  readonly and: Junction
  /** Whether at least one of the tests is true, like `$or`. One that is absent or null counts as false. */
  readonly or: Junction
  /** The opposite of a boolean, like `$not`. It is true for a value that is absent or null. */
  readonly not: <X extends Subject<S>>(of: Holding<S, X, boolean, "a boolean">) => Test
  /**
   * Gives `then` if the test is true, and `otherwise` if it is false, absent or null, like `$cond`.
   *
   * @example
   * Pipeline.from(OrderModel).addFields((row) => ({
   *   size: row.cond(row.gte(row.field("total"), 100), "large", "small")
   * }))
   */
  readonly cond: <T extends Expression | boolean, const A extends Branch, const B extends Branch>(
    test: Operand<T, boolean, "a boolean">,
    then: A,
    otherwise: B
  ) => Expression<AsOptionalAs<Exactly<A> | Exactly<B>, Plain<Either<ValueOf<A>, ValueOf<B>>>>>
  /** Gives the value, or `otherwise` if it is absent, null or `None`, like `$ifNull`. */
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
  /** The sum of two numbers, like `$add`. For a date, use `dateAdd`. */
  readonly add: Arithmetic
  /** `left` minus `right`, like `$subtract`. For dates, use `dateDiff`. */
  readonly subtract: Arithmetic
  /** The product of two numbers, like `$multiply`. */
  readonly multiply: Arithmetic
  /** `left` divided by `right`, like `$divide`. It is null, and no error, if `right` is 0. */
  readonly divide: Arithmetic<"ratio">
  /** The remainder of a division, like `$mod` and JavaScript's `%`. It is null if `right` is 0. */
  readonly mod: Arithmetic<"remainder">
  /** The absolute value, like `$abs`. */
  readonly abs: OnNumber<S>
  /** Rounds down to a whole number, like `$floor`. */
  readonly floor: OnNumber<S>
  /** Rounds up to a whole number, like `$ceil`. */
  readonly ceil: OnNumber<S>
  /**
   * Rounds to `places` decimal places, 0 unless given. Unlike in `$round`, a half goes up for a `number`, as in
   * `Math.round`, and away from zero for a `BigDecimal`.
   */
  readonly round: <X extends Subject<S>>(of: Holding<S, X, Amount, "a number">, places?: number) => SameKind<Of<S, X>>
}

type OnText<S, Result> = <X extends Subject<S>>(
  of: Holding<S, X, string, "text">
) => Expression<Plain<Result | NullFrom<Of<S, X>>>>

type Index = Expression | number

interface Text<S> {
  /** Joins texts, like `$concat`. A string here is data, never a path: use `row.field` for a field. */
  readonly concat: <Parts extends ReadonlyArray<string | Expression>>(
    ...parts: { [I in keyof Parts]: Operand<Parts[I], string, "text"> }
  ) => Expression<Plain<string | { [I in keyof Parts]: NullFrom<ResultOf<Parts[I]>> }[number]>>
  /** The text in lower case, as `toLowerCase` gives it. Unlike `$toLower`, it also changes letters beyond ASCII. */
  readonly lower: OnText<S, string>
  /** The text in upper case, as `toUpperCase` gives it. Unlike `$toUpper`, it also changes letters beyond ASCII. */
  readonly upper: OnText<S, string>
  /** The text without white space at its ends, as JavaScript's `trim` gives it. */
  readonly trim: OnText<S, string>
  /** The length of a text in UTF-16 units, as in JavaScript. For an array, use `size`. */
  readonly length: OnText<S, number>
  /** The text from `start` up to `end`, as in JavaScript. A character that a bound cuts in two is left out. */
  readonly substring: <X extends Subject<S>, From extends Index, To extends Index = number>(
    of: Holding<S, X, string, "text">,
    start: Operand<From, number, "a number">,
    end?: Operand<To, number, "a number">
  ) => Expression<Plain<string | NullFrom<Of<S, X> | ResultOf<From> | ResultOf<To>>>>
  /** Splits a text into an array, like `$split`. The separator is a constant, and cannot be empty. */
  readonly split: <X extends Subject<S>>(
    of: Holding<S, X, string, "text">,
    separator: string
  ) => Expression<OrNullFrom<Of<S, X>, ListOf<Plain<string>>>>
}

type Period = "year" | "quarter" | "month" | "week" | "day" | "hour" | "minute"

type Unit = Period | "second" | "millisecond"

type ADate<S, X> = X extends Instant ? X : Holding<S, X, Instant, "a date">

interface Dates<S> {
  /**
   * One part of a date as a number, like `$year` or `$hour`, in UTC unless a zone such as "Europe/Oslo" is given.
   * January is 1, and Sunday is 0, as in `DateTime.toParts`.
   */
  readonly datePart: <X extends Subject<S>>(
    date: Holding<S, X, Instant, "a date">,
    unit: "year" | "month" | "day" | "weekday" | "hour" | "minute",
    zone?: string
  ) => Expression<Plain<number | NullFrom<Of<S, X>>>>
  /**
   * The start of the day, month or other period that a date is in, like `$dateTrunc`, in UTC unless a zone is given.
   * Weeks start on Monday.
   *
   * @example
   * Pipeline.from(OrderModel)
   *   .addFields((row) => ({ month: row.startOf("createdAt", "month", "Europe/Oslo") }))
   *   .group("month", (rows) => ({ sales: rows.sum("total") }))
   */
  readonly startOf: <X extends Subject<S>>(
    date: Holding<S, X, Instant, "a date">,
    unit: Period,
    zone?: string
  ) => Expression<Plain<Present<Of<S, X>> | NullFrom<Of<S, X>>>>
  /**
   * A later date, or an earlier one for a negative amount, like `$dateAdd`. It is null if no `Date` can hold the
   * result.
   *
   * @example
   * Pipeline.from(OrderModel).addFields((row) => ({ dueAt: row.dateAdd("createdAt", 30, "day") }))
   */
  readonly dateAdd: <X extends Subject<S> | Instant, N extends Index>(
    date: ADate<S, X>,
    amount: Operand<N, number, "a number">,
    unit: Unit,
    zone?: string
  ) => Expression<Plain<Present<Of<S, X>> | NullFrom<Of<S, X>> | (N extends number ? never : null)>>
  /** How many times a new unit starts between two dates, like `$dateDiff`. From 23:59 to 00:01 is 1 day. */
  readonly dateDiff: <From extends Subject<S> | Instant, To extends Subject<S> | Instant>(
    from: ADate<S, From>,
    to: ADate<S, To>,
    unit: Unit,
    zone?: string
  ) => Expression<Plain<number | NullFrom<Of<S, From> | Of<S, To>>>>
}

/** One element of an array. It is an expression itself, and `field` reads inside it. */
export interface ArrayElement<E> extends Expression<Open<E>> {
  /** The value at a path inside this element. */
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
  /** The length of an array, like `$size`. It is 0 if the array is absent or null. */
  readonly size: <X extends Subject<S>>(of: AList<S, X>) => Expression<Plain<number>>
  /**
   * An array with a value, or an object of values, for each element, like `$map`.
   *
   * @example
   * Update.compute(OrderModel, (row) =>
   *   row.sumOf(row.map("items", (item) => row.multiply(item.field("price"), item.field("quantity"))))
   * )
   */
  readonly map: <X extends Subject<S>, B extends Expression | Constant | Parts>(
    of: AList<S, X>,
    value: (element: ArrayElement<Each<S, X>>) => B
  ) => Expression<OrNullFrom<Of<S, X>, ListOf<Mapped<B>>>>
  /**
   * An array of the elements that pass a test, like `$filter`.
   *
   * @example
   * Pipeline.from(OrderModel).addFields((row) => ({
   *   dear: row.filter("items", (item) => row.gte(item.field("price"), 50))
   * }))
   */
  readonly filter: <X extends Subject<S>, T extends Expression>(
    of: AList<S, X>,
    test: (element: ArrayElement<Each<S, X>>) => Operand<T, boolean, "a boolean">
  ) => Expression<OrNullFrom<Of<S, X>, ListOf<Each<S, X>>>>
  /**
   * The element at a position, like `$arrayElemAt`. A negative one counts from the end. It is null if there is none.
   */
  readonly at: <X extends Subject<S>, N extends Index>(
    of: AList<S, X>,
    index: Operand<N, number, "a number">
  ) => Expression<OrNull<Open<Each<S, X>>>>
  /** The elements from `start` up to `end`, as JavaScript's `slice` gives them. */
  readonly slice: <X extends Subject<S>, From extends Index, To extends Index = number>(
    of: AList<S, X>,
    start: Operand<From, number, "a number">,
    end?: Operand<To, number, "a number">
  ) => Expression<OrNullFrom<Of<S, X> | ResultOf<From> | ResultOf<To>, ListOf<Each<S, X>>>>
  /** Whether an array of the row, or a list of constants, has the value, like `$in`. */
  readonly includes: <X extends Subject<S> | ReadonlyArray<unknown>, const V>(
    of: X extends ReadonlyArray<unknown> ? X : AList<S, X>,
    value: Equalling<Present<Each<S, X>>, V>
  ) => Test
  /** The sum of an array's elements. It is 0 if there are none. */
  readonly sumOf: <X extends Subject<S>>(
    of: ListHolding<S, X, Amount, "numbers">
  ) => Expression<Plain<Sum<Present<Each<S, X>>>>>
  /** The least element of an array. It leaves out null and NaN, and is null if no element is left. */
  readonly minOf: Extreme<S>
  /** The greatest element of an array. It leaves out null and NaN, and is null if no element is left. */
  readonly maxOf: Extreme<S>
}

/** Computes values from a row. An operand that is absent or null makes the result null, unless a function says otherwise. */
export interface Expressions<S> extends Logic<S>, Numbers<S>, Text<S>, Dates<S>, Arrays<S> {
  /**
   * The value of the field at a path, like `"$path"` in MongoDB. The path cannot lead through an array: use `map`, or
   * name a position.
   */
  readonly field: <P extends FieldPath<S>>(path: Single<S, P>) => Expression<Reached<S, P>>
  /** The relevance of the document to the `Where.text` that opens the pipeline, like `{ $meta: "textScore" }`. */
  readonly score: () => Expression<Plain<number>>
  /** The distance in meters to the center of the `Where.near` that opens the pipeline. */
  readonly distance: () => Expression<Plain<number>>
}
