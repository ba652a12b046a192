import type { BigDecimal, Option } from "effect"
import type { At, Child, ElementOf, Has, Leaf, PathOf, TypeOf } from "../../model/types.ts"
import type { Bound, CheckedElement, Filter, Test, UnknownPath, Unwrapped, ValueOf } from "../filter/filterTypes.ts"
import type { Change, ChangeKey } from "../operators.ts"

type Fixed = "id" | "immutable" | "tenant" | "managed" | "deleted" | "computed" | "transient"

/** Whether the path is, or leads through, a field that no patch may set. */
type IsFixed<S, P extends string> = P extends `${infer Head}.${infer Tail}`
  ? Has<Child<S, Head, false>, Fixed> extends true
    ? true
    : IsFixed<Child<S, Head, false>, Tail>
  : Has<Child<S, P, false>, Fixed>

type Removable<S> = S extends { readonly "~type.optionality": "optional" }
  ? Change<"unset">
  : undefined extends TypeOf<S>
    ? Change<"unset">
    : TypeOf<S> extends Option.Option<unknown>
      ? Change<"unset">
      : never

type OnList<E, V> = [E] extends [never]
  ? never
  :
      | Change<"add", ValueOf<E>>
      | Change<"pull", [V] extends [Change<"pull", infer A>] ? CheckedElement<E, A> : Test<E> | Filter<E>>

type Taking<Kind extends string, A> = [A] extends [never] ? never : Change<Kind, A>

type ValueOrUpdate<S, V, A = Bound<Unwrapped<TypeOf<S>>>> =
  | ValueOf<S>
  | Change<"set", ValueOf<S>>
  | Removable<S>
  | Taking<"arithmetic", Extract<A, number | bigint | BigDecimal.BigDecimal>>
  | Taking<"bound", A>
  | OnList<ElementOf<S>, V>

type CheckedEdit<S, P extends string, V, Found = At<S, P, false>> = [Found] extends [never]
  ? [At<S, P>] extends [never]
    ? UnknownPath<P>
    : `"${P}" leads through an array: name a position in it`
  : IsFixed<S, P> extends true
    ? `"${P}" cannot be changed by a patch`
    : ValueOrUpdate<Found, V>

export type Patch<S> =
  | ({
      readonly [P in PathOf<S> as {} extends Record<P, 1>
        ? P
        : [At<S, P, false>] extends [never]
          ? never
          : IsFixed<S, P> extends true
            ? never
            : P]?: {} extends Record<P, 1> ? unknown : ValueOrUpdate<At<S, P, false>, unknown>
    } & { readonly "~for"?: S })
  | Change<"patch">

export type CheckedPatch<S, P> = "~for" extends keyof P
  ? Patch<S>
  : P extends Leaf | ReadonlyArray<unknown> | { readonly [ChangeKey]: unknown }
    ? Change<"patch">
    : { readonly [K in keyof P]: CheckedEdit<S, `${K & (string | number)}`, P[K]> }

/** The type of a parameter that takes a patch. */
export type PatchArgument<S, P> = P extends CheckedPatch<S, P> ? P : NoInfer<CheckedPatch<S, P>>
