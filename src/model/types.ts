import type { BigDecimal, DateTime, Option, Redacted, Schema } from "effect"

// These types walk a schema, not its value type: a class's getters are in the value type, but are not stored.

export type TypeOf<S> = S extends { readonly Type: infer A } ? A : never

/** The marks on a field, through whatever wraps it. */
export type MarkOf<S> = S extends { readonly fields: unknown }
  ? never
  : S extends { readonly schema: infer Inner }
    ? (S extends { readonly "~mark": infer Mark } ? Mark : never) | MarkOf<Inner>
    : S extends { readonly members: ReadonlyArray<infer Member> }
      ? MarkOf<Member>
      : S extends { readonly from: infer From; readonly to: infer To }
        ? MarkOf<From> | MarkOf<To>
        : never

export type Has<S, Mark> = [Extract<MarkOf<S>, Mark>] extends [never] ? false : true

/** The structs and classes that a schema can be. */
export type Variants<S> = S extends { readonly fields: unknown }
  ? S
  : S extends { readonly members: ReadonlyArray<infer Member> }
    ? Variants<Member>
    : S extends { readonly cases: infer Cases }
      ? Variants<Cases[keyof Cases]>
      : S extends { readonly schema: infer Inner }
        ? Variants<Inner>
        : S extends { readonly to: infer To }
          ? Variants<To>
          : never

export type FieldsOf<S> = Variants<S> extends infer V ? (V extends { readonly fields: infer F } ? F : never) : never

type Marking<F, Mark> = F extends unknown
  ? { [K in keyof F]: Has<F[K], Mark> extends true ? K : never }[keyof F]
  : never

/** The names of the top-level fields with a mark. */
export type KeysMarked<S, Mark> = Marking<FieldsOf<S>, Mark>

type Mode = "input" | "data"

type IsOptional<S, M extends Mode> = S extends { readonly "~type.optionality": "optional" }
  ? true
  : [M, S] extends ["input", { readonly "~type.constructor.default": "with-default" }]
    ? true
    : false

export type Simplify<A> = { [K in keyof A]: A[K] } & {}

type GivenFields<F, M extends Mode, Skipped> = Simplify<
  {
    readonly [K in keyof F as K extends Skipped ? never : IsOptional<F[K], M> extends true ? never : K]: Given<F[K], M>
  } & {
    readonly [K in keyof F as K extends Skipped ? never : IsOptional<F[K], M> extends true ? K : never]?:
      | Given<F[K], M>
      | (M extends "input" ? undefined : never)
  }
>

/** A value of `S` with plain objects in place of class instances. As "input", fields with a default may be left out. */
export type Given<S, M extends Mode, Skip = never> = S extends { readonly fields: infer F }
  ? GivenFields<F, M, M extends "input" ? Marking<F, Skip | "computed"> : never>
  : S extends { readonly members: ReadonlyArray<infer Member> }
    ? Given<Member, M, Skip>
    : S extends { readonly cases: infer Cases }
      ? Given<Cases[keyof Cases], M, Skip>
      : S extends { readonly schema: infer Inner; readonly Type: infer A }
        ? S extends { readonly records: infer Rest extends ReadonlyArray<unknown> }
          ? Given<Inner, M, Skip> & TypeOf<Rest[number]>
          : [TypeOf<Inner>] extends [A]
            ? Given<Inner, M, Skip> | Extract<A, undefined>
            : A
        : S extends { readonly value: infer Element; readonly Type: ReadonlyArray<unknown> }
          ? S["Type"] extends readonly [unknown, ...Array<unknown>]
            ? readonly [Given<Element, M>, ...Array<Given<Element, M>>]
            : ReadonlyArray<Given<Element, M>>
          : S extends { readonly to: infer To }
            ? Given<To, M, Skip>
            : [M, S] extends ["input", { readonly "~type.make": infer Made }]
              ? Made
              : TypeOf<S>

/** Stands in for a schema where only the value type is known: below `Schema.suspend`, and in untyped data. */
export interface Plain<A> {
  readonly Type: A
}

/** An entry of a record or a map, which may be absent. */
export interface Entry<S> {
  readonly Type: TypeOf<S>
  readonly schema: S
  readonly "~type.optionality": "optional"
}

export type Leaf =
  | string
  | number
  | bigint
  | boolean
  | null
  | undefined
  | Date
  | DateTime.DateTime
  | BigDecimal.BigDecimal
  | Uint8Array
  | Float32Array
  | Int8Array

type Wrapper = Option.Option<unknown> | Redacted.Redacted<unknown>

type InList<Element, K extends string, Each> = K extends `${number}`
  ? Element
  : Each extends true
    ? Child<Element, K, Each>
    : never

type ValueChild<A, K extends string, Each> = Schema.MutableJson extends A
  ? Entry<Plain<unknown>>
  : A extends Leaf
    ? never
    : A extends Option.Option<infer Inner>
      ? ValueChild<Inner, K, Each>
      : A extends ReadonlyMap<unknown, infer Value>
        ? Entry<Plain<Value>>
        : A extends Iterable<infer Element>
          ? InList<Plain<Element>, K, Each>
          : K extends keyof A
            ? A[K] extends (...args: never) => unknown
              ? never
              : string extends keyof A
                ? Entry<Plain<A[K]>>
                : Plain<A[K]>
            : never

/** The schema under the key `K`. With `Each`, a key that is no position reaches into every element of an array. */
export type Child<S, K extends string, Each> = S extends { readonly fields: infer F }
  ? K extends keyof F
    ? F[K]
    : never
  : S extends { readonly members: ReadonlyArray<infer Member> }
    ? Child<Member, K, Each>
    : S extends { readonly cases: infer Cases }
      ? Child<Cases[keyof Cases], K, Each>
      : S extends { readonly schema: infer Inner }
        ? S extends { readonly records: ReadonlyArray<infer Rest> }
          ? [Child<Inner, K, Each>] extends [never]
            ? Child<Rest, K, Each>
            : Child<Inner, K, Each>
          : Child<Inner, K, Each>
        : S extends { readonly from: infer From; readonly to: infer To }
          ? Child<TypeOf<To> extends Wrapper | string ? From : To, K, Each>
          : S extends { readonly value: infer Value }
            ? S extends { readonly key: unknown }
              ? Entry<Value>
              : TypeOf<S> extends Wrapper
                ? Child<Value, K, Each>
                : InList<Value, K, Each>
            : S extends { readonly elements: infer Elements }
              ? K extends keyof Elements & `${number}`
                ? Elements[K]
                : never
              : ValueChild<TypeOf<S>, K, Each>

/** The schema at a dotted path, at any depth; `never` if there is none. */
export type At<S, P extends string, Each = true> = P extends `${infer Head}.${infer Tail}`
  ? At<Child<S, Head, Each>, Tail, Each>
  : Child<S, P, Each>

/** The schema of the elements of an array or a set. */
export type ElementOf<S> =
  unknown extends TypeOf<S>
    ? Plain<unknown>
    : [Extract<Exclude<TypeOf<S>, Leaf | ReadonlyMap<unknown, unknown>>, Iterable<unknown>>] extends [never]
      ? never
      : Child<S, "0", false>

type ValueKeys<A> = unknown extends A
  ? string
  : A extends Leaf
    ? never
    : A extends Option.Option<infer Inner> | Redacted.Redacted<infer Inner>
      ? ValueKeys<Inner>
      : A extends ReadonlyMap<unknown, unknown>
        ? string
        : A extends Iterable<infer Element>
          ? Element extends Iterable<unknown>
            ? never
            : ValueKeys<Element>
          : `${keyof A & (string | number)}`

type Descend<S, K extends string, Depth extends ReadonlyArray<unknown>> = K extends unknown
  ? string extends K
    ? string
    : Child<S, K, true> extends infer C
      ? [C] extends [never]
        ? never
        :
            | K
            | (Depth extends readonly [unknown, ...infer Less]
                ? `${K}.${Paths<C, Less>}`
                : [Keys<C>] extends [never]
                  ? never
                  : `${K}.${string}`)
      : never
  : never

type Keys<S> =
  | ValueKeys<TypeOf<S>>
  | (S extends { readonly from: infer From; readonly Type: string } ? ValueKeys<TypeOf<From>> : never)

type Paths<S, Depth extends ReadonlyArray<unknown>> = Descend<S, Keys<S>, Depth>

/** The dotted paths of a schema, spelt out to four levels; below that, any text passes and is checked at run time. */
export type PathOf<S> = Paths<S, [1, 2, 3]>
