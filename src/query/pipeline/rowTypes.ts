import type { BigDecimal, DateTime, Option } from "effect"
import type { At, ElementOf, Entry, PathOf, Plain, Simplify, TypeOf, Variants } from "../../model/types.ts"
import type { UnknownPath } from "../filter/filterTypes.ts"
import type { Term } from "./stages.ts"

// The rows of a pipeline are described by types that look like schemas, so that paths and filters work on them.

type Optional = { readonly "~type.optionality": "optional" }

/** A row, or a part of one, with these fields. */
export interface Shape<F> {
  readonly fields: F
  readonly Type: Simplify<
    { readonly [K in keyof F as F[K] extends Optional ? never : K]: TypeOf<F[K]> } & {
      readonly [K in keyof F as F[K] extends Optional ? K : never]?: TypeOf<F[K]>
    }
  >
}

/** An array of values of `S`. */
export interface ListOf<S> {
  readonly value: S
  readonly Type: ReadonlyArray<TypeOf<S>>
}

/** A value of `S`, or null where it is absent. */
export interface OrNull<S> {
  readonly members: readonly [S, Plain<null>]
  readonly Type: Exclude<TypeOf<S>, undefined> | null
}

type Merged<F, More> = Simplify<Omit<F, keyof More> & More>

/** Each variant of the rows, with more fields. */
export type Extended<S, More, V = Variants<S>> = V extends { readonly fields: infer F } ? Shape<Merged<F, More>> : never

export type FieldName<S, V = Variants<S>> = V extends { readonly fields: infer F } ? keyof F & string : never

type Gap = null | undefined | Option.Option<unknown>

/** Whether a value can lack the path. */
type Lacks<A, P extends string> = A extends Gap
  ? true
  : string extends keyof A
    ? true
    : P extends `${infer Head}.${infer Tail}`
      ? Head extends keyof A
        ? Lacks<A[Head], Tail>
        : true
      : P extends keyof A
        ? undefined extends A[P]
          ? true
          : false
        : true

export type Reached<S, P extends string> = true extends Lacks<TypeOf<S>, P> ? Entry<At<S, P, false>> : At<S, P, false>

export type NeverAbsent<S> = [S] extends [Optional] ? OrNull<S> : S

type Inside<A> = A extends Option.Option<unknown> ? (A extends Option.Some<infer Inner> ? Inner : never) : A
type Present<S> = NonNullable<Inside<TypeOf<S>>>

/** Null if any of the operands can be without a value. */
type NullFrom<S> = S extends Optional ? null : [Extract<TypeOf<S>, Gap>] extends [never] ? never : null

/** A value that is computed from one row. */
export interface Expression<out S = unknown> extends Term<"expression"> {
  readonly "~result": S
}

/** A value that is computed from the rows of a group. */
export interface Accumulator<out S = unknown> extends Term<"accumulator"> {
  readonly "~result": S
}

type Amount = number | bigint | BigDecimal.BigDecimal
type Instant = Date | DateTime.Utc
type Constant = string | boolean | null | Amount | Instant

export type NewFields = Readonly<Record<string, Expression | Constant>>

type Widened<A> = A extends string
  ? string
  : A extends number
    ? number
    : A extends bigint
      ? bigint
      : A extends boolean
        ? boolean
        : A

type ResultOf<X> = [X] extends [{ readonly "~result": infer S }] ? S : Plain<Widened<X>>

export type Results<F> = Simplify<{ readonly [K in keyof F]: ResultOf<F[K]> }>

type Subject<S> = PathOf<S> | Expression
type Of<S, X> = X extends string ? Reached<S, X> : ResultOf<X>

/** The path, if it has one value in each row. */
export type Single<S, P extends string> = [At<S, P, false>] extends [never]
  ? [At<S, P>] extends [never]
    ? UnknownPath<P>
    : `"${P}" leads through an array: unwind it first`
  : P

type Fit<S, X> = X extends string ? Single<S, X> : X

/** `X`, or a sentence that says why it is not one of `A`. */
type Holding<S, X, A, What extends string> =
  X extends Fit<S, X> ? ([Present<Of<S, X>>] extends [A] ? X : `This needs ${What}`) : Fit<S, X>

type Operand<X, A, What extends string> = [Present<ResultOf<X>>] extends [A] ? X : `This needs ${What}`

type Sum<A> = [A] extends [number] ? number : [A] extends [bigint] ? bigint : BigDecimal.BigDecimal
type Ratio<A> = [A] extends [number] ? number : BigDecimal.BigDecimal

type Arithmetic<Divides = false> = <L extends Expression | Amount, R extends Expression | Amount>(
  left: Operand<L, Amount, "a number">,
  right: Operand<R, Amount, "a number">
) => Expression<
  Plain<
    Divides extends true
      ? Ratio<Present<ResultOf<L> | ResultOf<R>>> | null
      : Sum<Present<ResultOf<L> | ResultOf<R>>> | NullFrom<ResultOf<L> | ResultOf<R>>
  >
>

/** Computes values from a row. An operand without a value makes the result null. */
export interface Expressions<S> {
  /** The value at a path. */
  readonly field: <P extends PathOf<S>>(path: Single<S, P>) => Expression<Reached<S, P>>
  readonly add: Arithmetic
  readonly subtract: Arithmetic
  readonly multiply: Arithmetic
  /** Null where the divisor is 0. */
  readonly divide: Arithmetic<true>
  /** Joins text. A string here is data, never a path. */
  readonly concat: <Parts extends ReadonlyArray<string | Expression>>(
    ...parts: { [I in keyof Parts]: Operand<Parts[I], string, "text"> }
  ) => Expression<Plain<string | { [I in keyof Parts]: NullFrom<ResultOf<Parts[I]>> }[number]>>
  /** How many elements an array has; 0 if it is absent. */
  readonly size: <X extends Subject<S>>(
    of: Holding<S, X, Iterable<unknown> & object, "an array">
  ) => Expression<Plain<number>>
  /** The start of the period that a date is in, in UTC unless a zone is given. Weeks start on Monday. */
  readonly startOf: <X extends Subject<S>>(
    date: Holding<S, X, Instant, "a date">,
    unit: "year" | "quarter" | "month" | "week" | "day" | "hour" | "minute",
    zone?: string
  ) => Expression<Plain<Present<Of<S, X>> | NullFrom<Of<S, X>>>>
  /** How well the document fits the `Where.text` that opens the pipeline. */
  readonly score: () => Expression<Plain<number>>
  /** The meters to the center of the `Where.near` that opens the pipeline. */
  readonly distance: () => Expression<Plain<number>>
}

type Extreme<S> = <X extends Subject<S>>(of: Fit<S, X>) => Accumulator<Plain<Present<Of<S, X>> | NullFrom<Of<S, X>>>>
type Picking<S> = <X extends Subject<S>>(of: Fit<S, X>) => Accumulator<NeverAbsent<Of<S, X>>>

/** Computes values from the rows of a group. Each takes a path or an expression. */
export interface Accumulators<S> extends Expressions<S> {
  /** Rows without a value count as 0. */
  readonly sum: <X extends Subject<S>>(
    of: Holding<S, X, Amount, "a number">
  ) => Accumulator<Plain<Sum<Present<Of<S, X>>>>>
  /** As `min` and `max`, it leaves out rows without a value, and is null if none has one. */
  readonly avg: <X extends Subject<S>>(
    of: Holding<S, X, Amount, "a number">
  ) => Accumulator<Plain<Ratio<Present<Of<S, X>>> | NullFrom<Of<S, X>>>>
  readonly min: Extreme<S>
  readonly max: Extreme<S>
  readonly count: () => Accumulator<Plain<number>>
  /** In the order of the sort before the group. As in `last` and `push`, an absent value is null. */
  readonly first: Picking<S>
  readonly last: Picking<S>
  readonly push: <X extends Subject<S>>(of: Fit<S, X>) => Accumulator<ListOf<NeverAbsent<Of<S, X>>>>
}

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
