import type { At, ElementOf, Entry, PathOf, Plain, Simplify, TypeOf, Variants } from "../../model/types.ts"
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
  Present,
  Ratio,
  Reached,
  Shape,
  Single,
  Subject,
  Sum
} from "../expression/operandTypes.ts"
import type { Term } from "../expression/terms.ts"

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

export type NewFields = Readonly<Record<string, Expression | Constant>>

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
