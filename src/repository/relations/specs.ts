import { Effect, Predicate, Stream } from "effect"
import { type Issue, invalid, Validation } from "../../Errors.ts"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import type { Model } from "../../model/definition.ts"
import type { Engine } from "../engine.ts"
import type { Page } from "../reads/page.ts"
import { type Link, planRelations } from "./relationPlan.ts"
import { loadRelations, streamRelations } from "./relations.ts"
import { SpecKey } from "./specTypes.ts"

/** A specification, as a caller in JavaScript may have filled it. */
export interface Specification {
  readonly [SpecKey]: ReadonlyArray<Issue>
  readonly model: Model | undefined
  readonly where: unknown
  readonly sort: Doc | undefined
  readonly limit: unknown
  readonly populate: Doc | undefined
}

export const isSpec = (value: unknown): value is Specification => Predicate.hasProperty(value, SpecKey)

type Result = Effect.Effect<unknown, unknown, unknown>
type Rows = Stream.Stream<unknown, unknown, unknown>
type Links = ReadonlyArray<Link>
type Method<A> = (where: unknown, options: unknown) => A

const check = ({ model }: Engine, spec: Specification): Effect.Effect<void, Validation> => {
  if (spec[SpecKey].length > 0) return Effect.fail(new Validation({ issues: spec[SpecKey] }))
  return spec.model?.collection === model.collection
    ? Effect.void
    : Effect.fail(invalid([], `The specification is for "${spec.model?.collection}", not for "${model.collection}"`))
}

/** The options of a call, over those parts of the specification that its method takes. */
const optionsFor = (spec: Specification, parts: ReadonlyArray<"sort" | "limit">, options: unknown = {}): unknown =>
  isPlain(options)
    ? {
        ...options,
        ...Object.fromEntries(parts.map((part) => [part, options[part] === undefined ? spec[part] : options[part]]))
      }
    : options

/**
 * The methods, with their reads taking a specification in place of a filter. Relations load after the read has left its
 * middleware, so that what that provided, such as a tenant's database, does not reach another repository.
 */
export const takingSpecs = <Methods extends Doc>(engine: Engine, methods: Methods): Methods => {
  const plan = (spec: Specification): Effect.Effect<Links, Validation, unknown> =>
    Effect.andThen(check(engine, spec), planRelations(engine.whole, spec.populate))
  const taking = <A>(name: string, use: (spec: Specification, method: Method<A>, options: unknown) => A): Doc => {
    const method = methods[name] as Method<A>
    return {
      [name]: (where: unknown, options: unknown) =>
        isSpec(where) ? use(where, method, options) : method(where, options)
    }
  }
  const filtering = (name: string, ...parts: ReadonlyArray<"sort" | "limit">): Doc =>
    taking<Result>(name, (spec, method, options) =>
      Effect.andThen(check(engine, spec), method(spec.where, optionsFor(spec, parts, options)))
    )
  const loading = <A>(name: string, parts: ReadonlyArray<"sort" | "limit">, load: (links: Links, found: A) => Result) =>
    taking<Result>(name, (spec, method, options) =>
      Effect.flatMap(plan(spec), (links) =>
        Effect.flatMap(method(spec.where, optionsFor(spec, parts, options)), (found) => load(links, found as A))
      )
    )
  const distinct = methods.distinct as (path: unknown, where: unknown, options: unknown) => Result
  return {
    ...methods,
    ...filtering("count"),
    ...filtering("exists"),
    ...filtering("explain", "sort", "limit"),
    distinct: (path: unknown, where: unknown, options: unknown) =>
      isSpec(where)
        ? Effect.andThen(check(engine, where), distinct(path, where.where, options))
        : distinct(path, where, options),
    ...loading("find", ["sort", "limit"], loadRelations),
    ...loading("findOne", ["sort"], (links, row) => Effect.map(loadRelations(links, [row]), ([loaded]) => loaded)),
    ...loading("page", ["sort", "limit"], (links, page: Page<unknown>) =>
      Effect.map(loadRelations(links, page.items), (items) => ({ ...page, items }))
    ),
    ...taking<Rows>("stream", (spec, method, options) =>
      Stream.unwrap(
        Effect.map(plan(spec), (links) =>
          streamRelations(links, method(spec.where, optionsFor(spec, ["sort", "limit"], options)))
        )
      )
    )
  }
}
