// Lets a read take a specification (see Spec.ts) in place of a filter.

import { Effect, Predicate, Stream } from "effect"
import { type Issue, invalid, Validation } from "../../Errors.ts"
import { type Doc, isPlain } from "../../model/bson/values.ts"
import type { Model } from "../../model/definition.ts"
import type { Engine } from "../engine.ts"
import type { Method } from "../method.ts"
import { type Link, planRelations } from "./relationPlan.ts"
import { streamRelations } from "./relations.ts"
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

type Links = ReadonlyArray<Link>
type SpecPart = "sort" | "limit"

const check = ({ model }: Engine, spec: Specification): Effect.Effect<void, Validation> => {
  if (spec[SpecKey].length > 0) return Effect.fail(new Validation({ issues: spec[SpecKey] }))
  return spec.model?.collection === model.collection
    ? Effect.void
    : Effect.fail(invalid([], `The specification is for "${spec.model?.collection}", not for "${model.collection}"`))
}

/** The options of a call, over those parts of the specification that its method takes. */
const optionsFor = (spec: Specification, parts: ReadonlyArray<SpecPart>, options: unknown = {}): unknown =>
  isPlain(options)
    ? {
        ...options,
        ...Object.fromEntries(parts.map((part) => [part, options[part] === undefined ? spec[part] : options[part]]))
      }
    : options

/** How a read takes a specification in place of its filter. */
interface SpecUse<Found> {
  /** The position of the filter among the arguments, which the options follow. */
  readonly at?: number
  /** What it takes beside the filter. */
  readonly parts?: ReadonlyArray<SpecPart>
  /** Loads the relations of what was found. Without it, they are ignored. */
  readonly populate?: (links: Links, found: Found) => Effect.Effect<unknown, unknown>
}

const linksOf = (engine: Engine, spec: Specification): Effect.Effect<Links, Validation, unknown> =>
  Effect.andThen(check(engine, spec), planRelations(engine.whole, spec.populate))

/**
 * The read, also taking a specification. Relations load after the read has left its middleware, so that what that
 * provided, such as a tenant's database, does not reach another repository.
 */
export const acceptingSpecs =
  <Found>(method: Method, { at = 0, parts = [], populate }: SpecUse<Found> = {}): Method =>
  (engine) => {
    const read = method(engine)
    return (...args) => {
      const spec = args[at]
      if (!isSpec(spec)) return read(...args)
      const reading = read(...args.slice(0, at), spec.where, optionsFor(spec, parts, args[at + 1]))
      return populate
        ? Effect.flatMap(linksOf(engine, spec), (links) =>
            Effect.flatMap(reading, (found) => populate(links, found as Found))
          )
        : Effect.andThen(check(engine, spec), reading)
    }
  }

type Rows = Stream.Stream<unknown, unknown, unknown>

/** The same for a stream, whose relations load batch by batch. */
export const streamAcceptingSpecs =
  (method: Method<Rows>): Method<Rows> =>
  (engine) => {
    const stream = method(engine)
    return (where, options) =>
      isSpec(where)
        ? Stream.unwrap(
            Effect.map(linksOf(engine, where), (links) =>
              streamRelations(links, stream(where.where, optionsFor(where, ["sort", "limit"], options)))
            )
          )
        : stream(where, options)
  }
