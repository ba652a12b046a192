import type { Option, Redacted } from "effect"
import type { Child, Given, Has, Simplify, TypeOf } from "../../model/types.ts"

// A model's types without its hidden and Redacted fields. Annotations below `Schema.suspend` are not visible to types.

/** The schemas directly inside one that is no struct. */
type Inside<S> = S extends { readonly members: ReadonlyArray<infer Member> }
  ? Member
  : S extends { readonly cases: infer Cases }
    ? Cases[keyof Cases]
    : S extends { readonly schema: infer Inner }
      ? Inner
      : S extends { readonly to: infer To }
        ? To
        : S extends { readonly value: infer Value extends { readonly ast: unknown } }
          ? Value
          : S extends { readonly elements: ReadonlyArray<infer Element> }
            ? Element
            : never

/** `true` if nothing of the schema may be shown, and otherwise `never`. */
type Secret<S> = S extends { readonly fields: unknown }
  ? never
  : Has<S, "hidden"> extends true
    ? true
    : S extends { readonly Type: Redacted.Redacted<unknown> }
      ? true
      : Secret<Inside<S>>

/** `true` if there is a secret at any depth, and otherwise `never`. */
type Keeps<S> = S extends { readonly fields: infer F }
  ? { [K in keyof F]: Keeps<F[K]> }[keyof F]
  : S extends unknown
    ? [Secret<S>] extends [never]
      ? Keeps<Inside<S>>
      : true
    : never

type Mode = "value" | "input"

type IsOptional<S, M> = S extends { readonly "~type.optionality": "optional" }
  ? true
  : [M, S] extends ["input", { readonly "~type.constructor.default": "with-default" }]
    ? true
    : false

type Shown<F, M, Skipped> = {
  [K in keyof F]: K extends Skipped
    ? never
    : [Secret<F[K]>] extends [never]
      ? [M, Has<F[K], "computed">] extends ["input", true]
        ? never
        : K
      : never
}[keyof F]

type Fields<F, M extends Mode, Skipped = never, Keys extends keyof F = Shown<F, M, Skipped>> = Simplify<
  { readonly [K in Keys as IsOptional<F[K], M> extends true ? never : K]: Without<F[K], M> } & {
    readonly [K in Keys as IsOptional<F[K], M> extends true ? K : never]?:
      | Without<F[K], M>
      | (M extends "input" ? undefined : never)
  }
>

type Holding<A, Content> = A extends readonly [unknown, ...Array<unknown>]
  ? readonly [Content, ...Array<Content>]
  : A extends ReadonlyArray<unknown>
    ? ReadonlyArray<Content>
    : A extends Option.Option<unknown>
      ? Option.Option<Content>
      : A extends ReadonlyMap<infer Key, unknown>
        ? ReadonlyMap<Key, Content>
        : A extends ReadonlySet<unknown>
          ? ReadonlySet<Content>
          : { readonly [K in keyof A]: Content }

type Without<S, M extends Mode> = S extends unknown
  ? [Keeps<S>] extends [never]
    ? M extends "input"
      ? Given<S, "input">
      : TypeOf<S>
    : S extends { readonly fields: infer F }
      ? Fields<F, M>
      : S extends { readonly elements: infer Elements }
        ? { readonly [I in keyof Elements]: Without<Elements[I], M> }
        : S extends { readonly value: infer Value }
          ? Holding<TypeOf<S>, Without<Value, M>>
          : Without<Inside<S>, M>
  : never

/** A value as a client sees it. Where nothing is hidden it is the schema's own type, class and getters included. */
export type Visible<S> = Without<S, "value">

type SetByServer<F> = {
  [K in keyof F]: Has<F[K], "managed" | "deleted" | "tenant"> extends true
    ? K
    : [Has<F[K], "id">, IsOptional<F[K], "input">] extends [true, true]
      ? K
      : never
}[keyof F]

/** What a client creates a value from. */
export type VisibleInput<S> = S extends { readonly fields: infer F }
  ? Fields<F, "input", SetByServer<F>>
  : S extends unknown
    ? VisibleInput<Inside<S>>
    : never

/** Whether a dotted path passes no secret, and ends at a value that holds none. */
export type IsVisiblePath<S, P extends string> = P extends `${infer Head}.${infer Tail}`
  ? [Secret<Child<S, Head, true>>] extends [never]
    ? IsVisiblePath<Child<S, Head, true>, Tail>
    : false
  : [Keeps<Child<S, P, true>>] extends [never]
    ? true
    : false
