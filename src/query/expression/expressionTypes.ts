import type { PathOf, Plain } from "../../model/types.ts"
import type {
  Amount,
  Expression,
  Holding,
  Instant,
  NullFrom,
  Of,
  Operand,
  Present,
  Ratio,
  Reached,
  ResultOf,
  Single,
  Subject,
  Sum
} from "./operandTypes.ts"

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
