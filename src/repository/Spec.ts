import { Predicate } from "effect"
import type { Issue } from "../Errors.ts"
import { type Doc, isPlain } from "../model/bson/values.ts"
import { isModel } from "../model/definition.ts"
import type { Model } from "../model/Model.ts"
import { isRefusal } from "../model/refusal.ts"
import type { Simplify } from "../model/types.ts"
import type { FilterHint, FilterOption } from "../query/filter/filterTypes.ts"
import type { Sort } from "../query/sort.ts"
import * as Where from "../query/Where.ts"
import { knownOptions } from "./call.ts"
import type { Relations, RelationsArgument } from "./relations/relationTypes.ts"
import { isSpec, type Specification } from "./relations/specs.ts"
import { type AnySpec, type Spec, SpecKey } from "./relations/specTypes.ts"

export type { Spec } from "./relations/specTypes.ts"

const UnfilteredKey = Symbol.for("effect-mongo-repo/Unfiltered")

/** The filter of a specification that has none. It is empty, so `deleteMany(spec.where)` refuses it. */
const unfiltered: Doc = Object.defineProperty({}, UnfilteredKey, { value: true })

const fault = (message: string, ...path: Issue["path"]): ReadonlyArray<Issue> => [{ path, message }]

const build = (model: Model, parts: unknown): Specification => {
  const given = knownOptions(parts, ["where", "sort", "limit", "populate"])
  const { where = unfiltered, sort, limit, populate = {} } = isRefusal(given) ? {} : given
  const issues = [
    ...(isModel(model) ? [] : fault("Expected a model")),
    ...(isRefusal(given) ? given.issues : []),
    ...(sort === undefined || isPlain(sort) ? [] : fault("Expected an object like { total: -1 }", "sort")),
    ...(isPlain(populate) ? [] : fault("Expected relations, like { author: Users }", "populate"))
  ]
  return { [SpecKey]: issues, model, where, sort, limit, populate } as Specification
}

/**
 * Makes a specification: a filter with its sort, limit and relations, as a value that you can reuse and combine. Reads
 * take it in place of a filter, and fail with `Validation` if a part of it is wrong.
 *
 * @example
 * const latest = Spec.make(OrderModel, { sort: { createdAt: -1 }, limit: 10, populate: { customer: Users } })
 * yield* orders.find(latest)
 */
export const make = <M extends Model, const W extends FilterHint<M["schema"]> = {}, const P extends Relations = {}>(
  model: M,
  parts: FilterOption<M["schema"], W> & {
    /** The order, as in `{ createdAt: -1 }`. A `sort` in the call replaces it. */
    readonly sort?: Sort<M["schema"]> | undefined
    /** The most documents to give. A `limit` in the call replaces it. */
    readonly limit?: number | undefined
    /** The relations to load, as `Populate.many` takes them. */
    readonly populate?: RelationsArgument<M["schema"], P>
  }
): Spec<M, NoInfer<P>> =>
  // A specification is untyped until a read validates it. This cast gives it the types of its model.
  build(model, parts) as never

type Merged<P, Others> = Others extends readonly [AnySpec<unknown, infer Next>, ...infer Rest]
  ? Merged<Simplify<Omit<P, keyof Next> & Next>, Rest>
  : P

type Combine = <M extends Model, P, const Others extends ReadonlyArray<AnySpec<NoInfer<M>>>>(
  first: AnySpec<M, P>,
  ...others: Others
) => Spec<M, Merged<P, Others>>

const combine = (all: ReadonlyArray<unknown>, join: (filters: ReadonlyArray<unknown>) => unknown): never => {
  const specs = all.filter(isSpec)
  const model = specs[0]?.model
  const fitting = all.length > 0 && all.every((each) => isSpec(each) && each.model?.collection === model?.collection)
  const filters = specs.map(({ where }) => where).filter((where) => !Predicate.hasProperty(where, UnfilteredKey))
  const sorts = specs.flatMap(({ sort }) => Object.entries(sort ?? {}))
  return {
    [SpecKey]: fitting ? specs.flatMap((spec) => spec[SpecKey]) : fault("Only specifications of one model combine"),
    model,
    where: filters.length === 0 ? unfiltered : join(filters),
    sort: sorts.length === 0 ? undefined : Object.fromEntries(sorts),
    limit: specs.findLast(({ limit }) => limit !== undefined)?.limit,
    populate: Object.fromEntries(specs.flatMap(({ populate }) => Object.entries(populate ?? {})))
  } as never
}

/**
 * Combines specifications so that all of their filters must match. Sort keys and relations add up, in order. Where two
 * give a limit, the same sort key or the same relation, the later one wins.
 *
 * @example
 * const paid = Spec.make(OrderModel, { where: { status: "paid" } })
 * const large = Spec.make(OrderModel, { where: { total: Where.gte(100) } })
 * yield* orders.find(Spec.and(paid, large))
 */
export const and: Combine = (...all: ReadonlyArray<unknown>) => combine(all, (filters) => Where.and(...filters))

/**
 * Combines specifications as `and` does, but one matching filter is enough. A specification without a filter does not
 * widen the result.
 */
export const or: Combine = (...all: ReadonlyArray<unknown>) => combine(all, (filters) => Where.or(...filters))

/** Negates the filter of a specification, and keeps its other parts. One without a filter stays as it is. */
export const not = <M extends Model, P>(spec: AnySpec<M, P>): Spec<M, P> =>
  combine([spec], ([filter]) => Where.not(filter))
