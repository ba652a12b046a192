// Finds the stages of a pipeline that read another repository.

import { Predicate } from "effect"
import { isPlain } from "../../../model/bson/values.ts"
import { LayoutKey, type Model } from "../../../model/definition.ts"
import { isRecorded, type Stage, StagesKey } from "../stages.ts"

const JOINS: ReadonlyArray<Stage["name"]> = ["lookup", "graphLookup", "union"]

/** The model of the repository service that a stage names. */
export const joinedModel = ({ name, args: [service] }: Stage): Model | undefined =>
  JOINS.includes(name) &&
  Predicate.hasProperty(service, "key") &&
  Predicate.hasProperty(service, "model") &&
  Predicate.hasProperty(service.model, LayoutKey)
    ? (service.model as Model)
    : undefined

/** The stages that a lookup or a union runs on the other repository's documents. */
export const refinementOf = ({ args: [, , pipeline] }: Stage): ReadonlyArray<Stage> =>
  isRecorded(pipeline) ? pipeline[StagesKey] : []

const inside = (stage: Stage): ReadonlyArray<Stage> => {
  const [branches] = stage.args
  return stage.name === "facet" && isPlain(branches)
    ? Object.values(branches).flatMap((branch) => (isRecorded(branch) ? branch[StagesKey] : []))
    : refinementOf(stage)
}

/** Every stage of a pipeline, those inside other stages too. */
export const everyStage = (stages: ReadonlyArray<Stage>): ReadonlyArray<Stage> =>
  stages.flatMap((stage) => [stage, ...everyStage(inside(stage))])
