import type { BigDecimal, Option } from "effect"
import type { At, Child, ElementOf, Given, Has, Leaf, PathOf, TypeOf, Variants } from "../../model/types.ts"
import type { Present, Unbranded } from "../expression/operandTypes.ts"
import type { Bound, CheckedElement, Filter, Test, UnknownPath, Unwrapped, ValueOf } from "../filter/filterTypes.ts"
import type { Change, ChangeKey, Condition } from "../operators.ts"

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

/** An element to add. It may leave out what has a default. */
type Added<E> = ValueOf<E> | Exclude<Given<E, "input">, undefined>

type CheckedSort<E, Sort> = Sort extends object
  ? {
      readonly [K in keyof Sort]: [At<E, `${K & (string | number)}`, false>] extends [never]
        ? UnknownPath<`${K & (string | number)}`>
        : 1 | -1
    }
  : [Variants<E>] extends [never]
    ? 1 | -1
    : "Name the fields to sort the elements by, as in { at: 1 }"

type AddingAll<E, V> = Change<
  "addAll",
  readonly [
    elements: ReadonlyArray<Added<E>>,
    options: {
      readonly sort?:
        | ([V] extends [Change<"addAll", readonly [unknown, { readonly sort?: infer Sort | undefined }]>]
            ? CheckedSort<E, Sort>
            : 1 | -1 | { readonly [P in PathOf<E>]?: 1 | -1 })
        | undefined
    }
  ]
>

type CheckedElementEdit<E, V> = V extends Leaf | ReadonlyArray<unknown> | { readonly [ChangeKey]: unknown }
  ? ValueOrUpdate<E, V>
  : CheckedPatch<E, V>

/** An interface, so that the compiler looks into the elements only where a patch does. */
interface OnElements<E>
  extends Change<"elements", readonly [test: Test<E> | Filter<E>, edit: Patch<E> | ValueOrUpdate<E, unknown>]> {}

/** Only the kind of change that was given is worked out. Without one, as in `Patch`, all are. */
type OnList<E, V> = [E] extends [never]
  ? never
  : [V] extends [Change<"elements", readonly [infer T, infer Edit]>]
    ? Change<"elements", readonly [test: CheckedElement<E, T> | Condition<"filter">, edit: CheckedElementEdit<E, Edit>]>
    : [V] extends [Change<"pull", infer A>]
      ? Change<"pull", CheckedElement<E, A>>
      : Change<"add", Added<E>> | AddingAll<E, V> | Change<"pop"> | Change<"pull", Test<E> | Filter<E>> | OnElements<E>

/** What an expression may give a field. Its checks, and whether it is there at all, are left to the write. */
type Computable<S> = Unbranded<Present<S>>

type Taking<Kind extends string, A> = [A] extends [never] ? never : Change<Kind, A>

type ValueOrUpdate<S, V, A = Bound<Unwrapped<TypeOf<S>>>> =
  | ValueOf<S>
  | Change<"set", ValueOf<S>>
  | Change<"compute", Computable<S>>
  | Removable<S>
  | Taking<"arithmetic", Extract<A, number | bigint | BigDecimal.BigDecimal>>
  | Taking<"bound", A>
  | OnList<ElementOf<S>, V>

type CheckedEdit<S, P extends string, V, Found = At<S, P, false>> = [Found] extends [never]
  ? [At<S, P>] extends [never]
    ? P extends `${string}.$${string}`
      ? `"${P}" has a positional operator: use Update.elements`
      : UnknownPath<P>
    : `"${P}" leads through an array: name a position in it, or use Update.elements`
  : IsFixed<S, P> extends true
    ? `"${P}" cannot be changed by a patch`
    : [V] extends [Change<"compute", infer A>]
      ? [A] extends [Computable<Found>]
        ? V
        : `The expression gives another type than "${P}" holds`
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
