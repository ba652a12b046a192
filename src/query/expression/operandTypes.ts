// The types of the values that expressions take and give. They look like schemas, so that paths and filters work on them.

import type { BigDecimal, DateTime, Option } from "effect"
import type { At, Entry, PathOf, Plain, Simplify, TypeOf } from "../../model/types.ts"
import type { UnknownPath } from "../filter/filterTypes.ts"
import type { Term } from "./terms.ts"

export type Optional = { readonly "~type.optionality": "optional" }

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

export type Gap = null | undefined | Option.Option<unknown>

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

export type Inside<A> = A extends Option.Option<unknown> ? (A extends Option.Some<infer Inner> ? Inner : never) : A
export type Present<S> = NonNullable<Inside<TypeOf<S>>>

/** Null if any of the operands can be without a value. */
export type NullFrom<S> = S extends Optional ? null : [Extract<TypeOf<S>, Gap>] extends [never] ? never : null

/** A value that is computed from one row. */
export interface Expression<out S = unknown> extends Term<"expression"> {
  readonly "~result": S
}

export type Amount = number | bigint | BigDecimal.BigDecimal
export type Instant = Date | DateTime.Utc
export type Constant = string | boolean | null | Amount | Instant

type Widened<A> = A extends string
  ? string
  : A extends number
    ? number
    : A extends bigint
      ? bigint
      : A extends boolean
        ? boolean
        : A

export type ResultOf<X> = [X] extends [{ readonly "~result": infer S }] ? S : Plain<Widened<X>>

/** An object of values that are computed from one row. */
export type Parts = Readonly<Record<string, Expression | Constant>>

export type ShapeOf<B> = Shape<{ readonly [K in keyof B]: Open<ResultOf<B[K]>> }>

export type Results<F> = Simplify<{
  readonly [K in keyof F]: F[K] extends { readonly "~result": unknown } | Constant ? ResultOf<F[K]> : ShapeOf<F[K]>
}>

/** A path, in which a number names a position. */
export type FieldPath<S> = PathOf<S> | `${string}.${number}` | `${string}.${number}.${string}`

export type Subject<S> = FieldPath<S> | Expression
export type Of<S, X> = X extends string ? Reached<S, X> : ResultOf<X>

/** The path, if it has one value in each row. */
export type Single<S, P extends string> = [At<S, P, false>] extends [never]
  ? [At<S, P>] extends [never]
    ? UnknownPath<P>
    : `"${P}" leads through an array: unwind it first`
  : P

export type Fit<S, X> = X extends string ? Single<S, X> : X

/** `X`, or a sentence that says why it is not one of `A`. */
export type Holding<S, X, A, What extends string> =
  X extends Fit<S, X> ? ([Present<Of<S, X>>] extends [A] ? X : `This needs ${What}`) : Fit<S, X>

export type Operand<X, A, What extends string> = [Present<ResultOf<X>>] extends [A] ? X : `This needs ${What}`

export type Sum<A> = [A] extends [number] ? number : [A] extends [bigint] ? bigint : BigDecimal.BigDecimal
export type Ratio<A> = [A] extends [number] ? number : BigDecimal.BigDecimal

/** The value with `Option.none` as null, and `Option.some(x)` as `x`. */
export type Opened<A> = A extends Option.Option<unknown> ? (A extends Option.Some<infer Inner> ? Inner : null) : A

export type Open<S> = [Extract<TypeOf<S>, Option.Option<unknown>>] extends [never]
  ? S
  : AsOptionalAs<S, Plain<Opened<TypeOf<S>>>>

export type AsOptionalAs<Of, S> = [Extract<Of, Optional>] extends [never] ? S : Entry<S>

/** `S`, or null if one of the operands can be missing. */
export type OrNullFrom<Operands, S> = [NullFrom<Operands>] extends [never] ? S : OrNull<S>

/** As `ResultOf`, but a constant keeps its literal type. */
export type Exactly<X> = [X] extends [{ readonly "~result": infer S }] ? S : Plain<X>

/** A value without its brand, whose rules are checked when it is written. Literals stay. */
export type Unbranded<A> = A extends string | number
  ? {} extends Record<A, 1>
    ? Widened<A>
    : A
  : A extends bigint
    ? bigint
    : A
