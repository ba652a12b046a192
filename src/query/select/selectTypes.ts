import type { Schema, SchemaAST } from "effect"
import type { KeysMarked, PathOf, Simplify, TypeOf } from "../../model/types.ts"

/** A list of paths, or a smaller schema with the model's field names. */
export type Select<S> = ReadonlyArray<PathOf<S>> | Schema.Top

type Head<P> = P extends `${infer First}.${string}` ? First : P
type Tail<P, K> = P extends `${K & string}.${infer Rest}` ? Rest : never

type PickField<S, P, K> = K extends P ? TypeOf<S> : Picked<S, Tail<P, K>>

type PickFields<F, P> = Simplify<
  {
    readonly [K in keyof F & Head<P> as F[K] extends { readonly "~type.optionality": "optional" }
      ? never
      : K]: PickField<F[K], P, K>
  } & {
    readonly [K in keyof F & Head<P> as F[K] extends { readonly "~type.optionality": "optional" }
      ? K
      : never]?: PickField<F[K], P, K>
  }
>

/** The fields that hold one literal: the tag of a variant is among them, whatever its name. */
type TagOf<F> = { [K in keyof F]: F[K] extends { readonly ast: SchemaAST.Literal } ? K : never }[keyof F]

/** What is not a struct, a class or an array of them comes whole. */
type Picked<S, P> = S extends { readonly fields: infer F }
  ? PickFields<F, P>
  : S extends { readonly members: ReadonlyArray<infer Member> }
    ? Member extends { readonly fields: infer F }
      ? PickFields<F, P | (Exclude<TypeOf<S>, null | undefined> extends TypeOf<Member> ? never : TagOf<F>)>
      : Picked<Member, P>
    : S extends { readonly cases: infer Cases }
      ? Picked<Cases[keyof Cases], P | "_tag">
      : S extends { readonly schema: infer Inner }
        ? Picked<Inner, P> | Extract<TypeOf<S>, undefined>
        : S extends { readonly value: infer Element; readonly Type: ReadonlyArray<unknown> }
          ? ReadonlyArray<Picked<Element, P>>
          : S extends { readonly to: infer To }
            ? Picked<To, P>
            : TypeOf<S>

/** The type of a row: the whole value, the selected paths with the id, or the value of the view. */
export type Selected<S, Chosen> = [Chosen] extends [undefined]
  ? TypeOf<S>
  : Chosen extends ReadonlyArray<infer P>
    ? Picked<S, P | KeysMarked<S, "id">>
    : TypeOf<Chosen>
