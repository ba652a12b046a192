import type { Effect, Option } from "effect"
import type { NotFound } from "../../Errors.ts"
import type { Id, Model } from "../../model/Model.ts"
import type { At, ElementOf, Has, Leaf, Simplify, TypeOf } from "../../model/types.ts"
import type { Selected } from "../../query/select/selectTypes.ts"

export const RelationKey: unique symbol = Symbol.for("effect-mongo-repo/Relation")

/** A repository, or the class of its service. */
export type Target = { readonly model: Model } & (
  | { readonly Identifier: unknown; readonly Service: unknown }
  | { count(...args: never): Effect.Effect<number, unknown, unknown> }
)

/** How to load the documents that a field refers to. Made by `Populate.ref`. */
export interface Ref<out T = Target, out Options = unknown> {
  readonly [RelationKey]: "ref"
  /** The repository to load from. */
  readonly target: T
  /** The options that `Populate.ref` was given. */
  readonly options: Options
}

/** How to load the documents that refer to a value. Made by `Populate.reverse`. */
export interface Reverse<out T = Target, out By = string, out Options = unknown> {
  readonly [RelationKey]: "reverse"
  /** The repository to load from. */
  readonly target: T
  /** The path of the reference in the target's documents. */
  readonly by: By
  /** The options that `Populate.reverse` was given. */
  readonly options: Options
}

/**
 * What to load: a target or a `Ref` under the path of a reference, a list of them if that refers to different models in
 * different variants, and a `Reverse` under a new name.
 */
export interface Relations {
  // A model is accepted here only so that the later check can give a specific compile error for it.
  readonly [key: string]: Target | Ref | Reverse | Model | ReadonlyArray<Target | Ref | Model>
}

type Each<Relation> = Relation extends ReadonlyArray<infer One> ? One : Relation
type TargetOf<Relation> = Relation extends { readonly [RelationKey]: unknown; readonly target: infer T } ? T : Relation
type OptionOf<Relation, Name extends string, Otherwise = undefined> = Relation extends {
  readonly [RelationKey]: unknown
  readonly options: { readonly [K in Name]: infer Value }
}
  ? Value
  : Otherwise

export type SchemaOf<T> = T extends { readonly model: { readonly schema: infer S } } ? S : never
type IdOf<T> = T extends { readonly model: infer M extends Model } ? Id<M> : never

/** Whether a field is a reference, or holds some in arrays, sets or options. */
export type IsRef<S> = [S] extends [never]
  ? false
  : Has<S, "ref"> extends true
    ? true
    : unknown extends TypeOf<S>
      ? false
      : S extends { readonly from: infer From; readonly Type: Option.Option<unknown> }
        ? IsRef<From>
        : IsRef<ElementOf<S>>

type Ids<A> = A extends Leaf
  ? NonNullable<A>
  : A extends Option.Option<infer Inner> | ReadonlyArray<infer Inner> | ReadonlySet<infer Inner>
    ? Ids<Inner>
    : A

type SameIds<A, B> = [A] extends [B] ? true : [B] extends [A] ? true : false

/** Those of the relations whose target has one of the ids. */
type Fitting<Held, Relation> = Relation extends unknown
  ? Held extends unknown
    ? SameIds<Held, IdOf<TargetOf<Relation>>> extends true
      ? Relation
      : never
    : never
  : never

/** Those of the ids that none of the relations has a target for. */
type Unlisted<Held, Relation> = Held extends unknown
  ? [Fitting<Held, Relation>] extends [never]
    ? Held
    : never
  : never

type CheckedList<Field, K extends string, List, Held = Ids<TypeOf<Field>>> = [Extract<Each<List>, Model>] extends [
  never
]
  ? IsRef<Field> extends true
    ? [Each<List>] extends [Fitting<Held, Each<List>>]
      ? [Unlisted<Held, Each<List>>] extends [never]
        ? List
        : `"${K}" also refers to a model that is not in the list`
      : `"${K}" does not refer to every model in the list`
    : `"${K}" is not a field marked with Model.ref`
  : "Name the repository service here, not its model"

type CheckedRelation<S, K extends string, Relation> = Relation extends Model
  ? "Name the repository service here, not its model"
  : Relation extends ReadonlyArray<unknown>
    ? CheckedList<At<S, K>, K, Relation>
    : Relation extends Reverse<infer T, infer By extends string>
      ? [At<S, K>] extends [never]
        ? SameIds<Ids<TypeOf<At<SchemaOf<T>, By>>>, IdOf<{ model: Model<S & Model["schema"]> }>> extends true
          ? Relation
          : `"${By}" holds the ids of another model`
        : `"${K}" is a field of this model. Give the relation a new name`
      : IsRef<At<S, K>> extends true
        ? SameIds<Ids<TypeOf<At<S, K>>>, IdOf<TargetOf<Relation>>> extends true
          ? Relation
          : `"${K}" holds the ids of another model`
        : `"${K}" is not a field marked with Model.ref`

type Checked<S, P> = { readonly [K in keyof P]: CheckedRelation<S, K & string, P[K]> }

/** The type of a parameter that takes the relations of the schema `S`. */
export type RelationsArgument<S, P> = P extends Checked<S, P> ? P : NoInfer<Checked<S, P>>

type Row<Relation> = Populated<
  Selected<SchemaOf<TargetOf<Relation>>, OptionOf<Relation, "select">>,
  OptionOf<Relation, "populate", {}>
>

type Required<Relation> = OptionOf<Relation, "required"> extends true ? true : false
type Dangling<Relation> = Required<Relation> extends true ? "fail" : OptionOf<Relation, "dangling">

/** Whether the relation is sure to give a document, and so never null. */
type Gapless<Relation, InList> =
  true extends Required<Relation> ? true : [InList, Dangling<Relation>] extends [true, "skip"] ? true : false

type Loaded<A, Relation, InList = false> = A extends null | undefined
  ? Gapless<Relation, InList> extends true
    ? never
    : A
  : [A] extends [Option.None<unknown>]
    ? never
    : A extends Option.Some<infer Inner>
      ? Option.Option<Exclude<Loaded<Inner, Relation>, null>>
      : A extends ReadonlyArray<infer Element> | ReadonlySet<infer Element>
        ? ReadonlyArray<Loaded<Element, Relation, true>>
        :
            | Row<Relation>
            | (Dangling<Relation> extends "fail" ? never : Gapless<Relation, InList> extends true ? never : null)

type Head<K> = K extends `${infer First}.${string}` ? First : K

/** The relations whose paths go on below the key `K`. */
type Below<P, K> = { [Path in keyof P as Path extends `${K & string}.${infer Rest}` ? Rest : never]: P[Path] }

/** The key under which a relation puts what it loads; none if that is further down. */
type Landing<K, Relation> = K extends `${string}.${string}`
  ? never
  : OptionOf<Each<Relation>, "as"> extends infer As extends string
    ? As
    : K

type LoadedByAny<A, Relation> = Relation extends unknown ? Loaded<A, Relation> : never

// `A` is one variant here, so the type of its ids picks its target from a list.
type Added<A, K, Relation> = Relation extends Reverse
  ? Array<Row<Relation>>
  : Relation extends ReadonlyArray<infer One>
    ? LoadedByAny<A[K & keyof A], Fitting<Ids<A[K & keyof A]>, One>>
    : Loaded<A[K & keyof A], Relation>

type Presence<A, K, Relation> = Relation extends Reverse
  ? "always"
  : K extends keyof A
    ? [Required<Each<Relation>>, {}] extends [false, Pick<A, K>]
      ? "optional"
      : "always"
    : "never"

type Extended<A, P> = Simplify<
  {
    [K in keyof A as K extends { [Path in keyof P]: Landing<Path, P[Path]> }[keyof P] ? never : K]: K extends Head<
      keyof P
    >
      ? Populated<A[K], Below<P, K>>
      : A[K]
  } & {
    readonly [K in keyof P as Presence<A, K, P[K]> extends "always" ? Landing<K, P[K]> : never]: Added<A, K, P[K]>
  } & {
    readonly [K in keyof P as Presence<A, K, P[K]> extends "optional" ? Landing<K, P[K]> : never]?: Added<A, K, P[K]>
  }
>

/** The value `A` with the relations `P` loaded. */
export type Populated<A, P> = [keyof P] extends [never]
  ? A
  : A extends Leaf
    ? A
    : [A] extends [Option.None<unknown>]
      ? never
      : A extends Option.Some<infer Inner>
        ? Option.Option<Populated<Inner, P>>
        : A extends ReadonlyArray<infer Element> | ReadonlySet<infer Element>
          ? A extends readonly [unknown, ...Array<unknown>]
            ? readonly [Populated<Element, P>, ...Array<Populated<Element, P>>]
            : ReadonlyArray<Populated<Element, P>>
          : Extended<A, P>

// Reads the error and requirement of a repository's declared middleware from the type of its `count` method.
type Counting<T> = (T extends { readonly Service: infer Shape } ? Shape : T) extends {
  count(...args: never): infer Result
}
  ? Result
  : never

type ErrorOfOne<Relation> = Relation extends unknown
  ?
      | Effect.Error<Counting<TargetOf<Relation>>>
      | ("fail" extends Dangling<Relation> ? NotFound : true extends OptionOf<Relation, "required"> ? NotFound : never)
      | ErrorOf<OptionOf<Relation, "populate", {}>>
  : never

/** What loading the relations can fail with. */
export type ErrorOf<P> = string extends keyof P ? unknown : { [K in keyof P]-?: ErrorOfOne<Each<P[K]>> }[keyof P]

type ServicesOfOne<Relation> = Relation extends unknown
  ?
      | (TargetOf<Relation> extends { readonly Identifier: infer Service } ? Service : never)
      | Effect.Services<Counting<TargetOf<Relation>>>
      | ServicesOf<OptionOf<Relation, "populate", {}>>
  : never

/** The repositories that the relations name, and what their declared middleware needs. */
export type ServicesOf<P> = string extends keyof P ? unknown : { [K in keyof P]-?: ServicesOfOne<Each<P[K]>> }[keyof P]
