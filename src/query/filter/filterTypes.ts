// The types that check a filter against a schema at compile time.

import type { BigDecimal, DateTime, Duration, Option, Redacted } from "effect"
import type { At, ElementOf, FieldsOf, Given, Leaf, PathOf, TypeOf } from "../../model/types.ts"
import type { Condition, ConditionKey, Group } from "../operators.ts"

export type ValueOf<S> = unknown extends TypeOf<S> ? {} | null : Exclude<Given<S, "data">, undefined>

export type Unwrapped<A> = A extends Option.Option<infer Inner> | Redacted.Redacted<infer Inner> ? Inner : A

/** The operands of a range on values of `A`. They lose their brands: `gt(0)` suits a field that must be positive. */
export type Bound<A> = unknown extends A
  ? string | number | bigint | Date
  : A extends string
    ? string
    : A extends number
      ? number
      : A extends bigint
        ? bigint
        : Extract<A, Date | DateTime.DateTime | BigDecimal.BigDecimal | Duration.Duration>

type Simple<S, A = Unwrapped<TypeOf<S>>> =
  | ValueOf<S>
  | Condition<"equality", ValueOf<S>>
  | Condition<"range", Bound<A>>
  | (string extends Bound<A> ? Condition<"text"> | Condition<"contains", string> : never)

type OnList<E> = [E] extends [never]
  ? never
  : Simple<E> | Condition<"contains" | "containsAll", ValueOf<E>> | Condition<"size">

/** What a field can be compared with, groups and element matches aside. */
type ValueOrCondition<S> =
  | Simple<S>
  | OnList<ElementOf<S>>
  | Condition<"exists">
  | ([Exclude<TypeOf<S>, Leaf>] extends [never] ? never : Condition<"place">)

/** Marks a type that was written down for the schema `S`, and so needs no second check. */
interface For<S> {
  readonly "~for"?: S
}

interface TestGroup<S> extends Group<ReadonlyArray<Test<S>>>, For<S> {}
interface ElementTest<E> extends Condition<"elemMatch", Test<E> | Filter<E>>, For<E> {}
interface FilterGroup<S> extends Group<ReadonlyArray<Filter<S>>>, For<S> {}

export type Test<S> =
  ValueOrCondition<S> | TestGroup<S> | ([ElementOf<S>] extends [never] ? never : ElementTest<ElementOf<S>>)

// Not readonly, so that a filter can be built by assignment.
type Fields<S> = { [P in PathOf<S>]?: TestAt<S, P> }

// A path that ends in any text, such as the entries of a record, is checked at run time.
type TestAt<S, P extends string> = {} extends Record<P, 1> ? unknown : Test<At<S, P>>

export type Filter<S> = (Fields<S> & For<S>) | FilterGroup<S> | Condition<"filter">

/** Gives editors the paths to offer; `CheckedFilter` does the checking. */
export type FilterHint<S> = { readonly [P in PathOf<S>]?: unknown } | object

/** The compile error for a path. One that is written as for the driver says what to write instead. */
export type UnknownPath<P extends string> = P extends `$${string}`
  ? `"${P}" is not a path: write paths without $, and operators with Where or Update`
  : P extends "_id" | `${string}._id`
    ? `"${P}" is not a path of this model: use the name that the id has in the schema`
    : `"${P}" is not a path of this model`

export type CheckedElement<E, V> =
  V extends Group<infer Parts>
    ? Group<{ readonly [I in keyof Parts]: CheckedElement<E, Parts[I]> }>
    : V extends Leaf | ReadonlyArray<unknown> | { readonly [ConditionKey]: unknown }
      ? CheckedTest<E, V>
      : ValueOf<E> | CheckedFilter<E, V>

type CheckedTest<S, V> =
  V extends Group<infer Parts>
    ? "~for" extends keyof V
      ? Test<S>
      : Group<{ readonly [I in keyof Parts]: CheckedTest<S, Parts[I]> }>
    : V extends Condition<"elemMatch", infer Inner>
      ? "~for" extends keyof V
        ? Test<S>
        : [ElementOf<S>] extends [never]
          ? "Where.elemMatch needs an array field"
          : Condition<"elemMatch", CheckedElement<ElementOf<S>, Inner>>
      : ValueOrCondition<S>

type CheckedField<S, P extends string, V, Found = At<S, P>> = [Found] extends [never]
  ? UnknownPath<P>
  : CheckedTest<Found, V>

/** For each variant of a schema, the names of its fields. */
export type FieldsRead<S, F = FieldsOf<S>> = F extends unknown ? { readonly names: keyof F } : never

/** An expression suits the rows if they have the fields of the model that it was written for. */
type CheckedWhole<S, W> =
  W extends Condition<"filter", infer Read extends { readonly names: unknown }>
    ? [Read] extends [never]
      ? Condition<"filter">
      : [Extract<Read, { readonly names: FieldsRead<S>["names"] }>] extends [never]
        ? "This expression is for another model"
        : Condition<"filter">
    : Condition<"filter">

/** `W` as it would have to be: each key a path of `S`, each value fit for that path, at any depth of groups. */
export type CheckedFilter<S, W> =
  W extends Group<infer Parts>
    ? "~for" extends keyof W
      ? Filter<S>
      : Group<{ readonly [I in keyof Parts]: CheckedFilter<S, Parts[I]> }>
    : W extends Leaf | ReadonlyArray<unknown> | { readonly [ConditionKey]: unknown }
      ? CheckedWhole<S, W>
      : "~for" extends keyof W
        ? Filter<S>
        : { readonly [K in keyof W]: CheckedField<S, `${K & (string | number)}`, W[K]> }

/** An option `where`. Were it simply optional, the compiler would infer `W` from one member of a union. */
export type FilterOption<S, W> =
  | {
      /** A filter, as `find` takes. Only the documents that pass it are loaded. */
      readonly where: FilterArgument<S, W>
    }
  | {
      /** A filter, as `find` takes. Only the documents that pass it are loaded. */
      readonly where?: never
    }

/** The type of a parameter that takes a filter. */
export type FilterArgument<S, W> = W extends CheckedFilter<S, W> ? W : NoInfer<CheckedFilter<S, W>>
