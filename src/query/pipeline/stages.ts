import { Predicate, Record } from "effect"
import { isPlain } from "../../model/bson/values.ts"
import type { Model } from "../../model/definition.ts"
import { expressions, makers } from "../expression/terms.ts"

export { type Term, TermKey } from "../expression/terms.ts"

// JSON has no symbols, so nothing that was parsed can pass for a pipeline.
export const StagesKey: unique symbol = Symbol.for("effect-mongo-repo/Pipeline")

const STAGE_NAMES = [
  "match",
  "sort",
  "skip",
  "limit",
  "group",
  "project",
  "addFields",
  "unwind",
  "lookup",
  "count",
  "raw",
  "bucket",
  "window",
  "facet",
  "graphLookup",
  "union",
  "sample",
  "replaceRoot"
] as const

/** One call of a pipeline's method. Its arguments are the caller's, and are checked when the pipeline is compiled. */
export interface Stage {
  readonly name: (typeof STAGE_NAMES)[number]
  readonly args: ReadonlyArray<unknown>
  /** Set for a page: what orders the rows that this stage leaves in no fixed order. */
  readonly tieBreaker?: "id" | "row"
}

/** A pipeline without its types. */
export interface Recorded {
  readonly model: Model
  readonly [StagesKey]: ReadonlyArray<Stage>
}

export const isRecorded = (value: unknown): value is Recorded => Predicate.hasProperty(value, StagesKey)

const accumulators = Object.freeze({
  ...expressions,
  ...makers("accumulator", ["sum", "avg", "min", "max", "count", "first", "last", "push"]),
  ...makers("accumulator", ["countDistinct", "addToSet", "top", "stdDev"])
})

const windowFunctions = Object.freeze({
  ...accumulators,
  ...makers("accumulator", ["rank", "denseRank", "rowNumber", "shift"])
})

const given = (fields: unknown, tools: object): unknown => (typeof fields === "function" ? fields(tools) : fields)

/** The stages that a branch of a facet adds. Unset if it does not go on from the pipeline that it was given. */
const branchOf = (build: unknown, { model, [StagesKey]: before }: Recorded): Recorded | undefined => {
  const built = given(build, record(model, before))
  return isRecorded(built) && built.model === model && before.every((stage, at) => built[StagesKey][at] === stage)
    ? record(model, built[StagesKey].slice(before.length))
    : undefined
}

/** Callbacks run once, here, so that a pipeline is data. */
const argumentsOf = (name: Stage["name"], args: ReadonlyArray<unknown>, before: Recorded): ReadonlyArray<unknown> => {
  const [first, second, third] = args
  switch (name) {
    case "addFields":
      return [given(first, expressions)]
    case "project":
      return [first, given(second, expressions)]
    case "group":
      return [first, given(second, accumulators)]
    case "bucket":
      return [first, second, given(third, accumulators)]
    case "window":
      return [first, given(second, windowFunctions)]
    case "facet":
      return isPlain(first) ? [Record.map(first, (build) => branchOf(build, before))] : args
    case "union":
      // In the order of a lookup's: the service, the options and the pipeline.
      return Predicate.hasProperty(first, "model")
        ? [first, third, given(second, record(first.model as Model, []))]
        : args
    case "lookup":
      return Predicate.hasProperty(first, "model")
        ? [first, second, given(third, record(first.model as Model, []))]
        : args
    default:
      return args
  }
}

/** The pipeline of these stages, with a method for each stage that can follow. */
export const record = (model: Model, stages: ReadonlyArray<Stage>): Recorded =>
  Object.freeze({
    ...Object.fromEntries(
      STAGE_NAMES.map((name) => [
        name,
        (...args: ReadonlyArray<unknown>) =>
          record(model, [...stages, { name, args: argumentsOf(name, args, { model, [StagesKey]: stages }) }])
      ])
    ),
    model,
    [StagesKey]: stages
  })
