// Builds a migration plan by comparing each collection's options, validator and indexes with its models.

import { Effect } from "effect"
import * as catalog from "../database/commands/catalog.ts"
import type { Mongo } from "../database/Mongo.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { same } from "../model/bson/values.ts"
import type { Model } from "../model/definition.ts"
import { isText } from "../query/indexes/declared.ts"
import { sameCollation, sameIndex, sameSettings } from "../query/indexes/sameIndex.ts"
import { indexesOf, WRONG_COLLATION } from "../repository/setup/indexSetup.ts"
import { type Collection, currentDb, eachCollection } from "./collections.ts"
import { type DeclaredIndex, indexSteps } from "./indexSteps.ts"
import { type Plan, type PlanOptions, type Step, withAction } from "./steps.ts"
import { TITLE, validatorOf } from "./validator/jsonSchema.ts"

type Options = catalog.CollectionOptions | undefined

const disagreement = ({ name }: Collection, about: string): DatabaseError =>
  databaseError("Misconfigured", `The models of this collection declare ${about}. Make them agree`, name)

/** The indexes of all the models of a collection, each once. */
const wantedIndexes = Effect.fnUntraced(function* (collection: Collection, inherited: Model["options"]["collation"]) {
  const all: Array<DeclaredIndex> = []
  for (const model of collection.models) {
    for (const index of yield* indexesOf(model)) {
      const twin = all.find((other) =>
        sameIndex(index, { ...(inherited && { collation: inherited }), ...other.index }, inherited)
      )
      if (twin && !sameSettings(index, twin.index))
        return yield* disagreement(collection, `the index "${index.name}" with different expiry or visibility`)
      if (twin) continue
      if (isText(index) && all.some((other) => isText(other.index)))
        return yield* disagreement(collection, "different text indexes, and it can have only one")
      all.push({ model, index })
    }
  }
  return all
})

/** "moderate" lets a write through to a document that was invalid before it, so that one can be mended or deleted. */
const enforcement = { validationLevel: "moderate", validationAction: "error" } as const

const validatorSteps = ({ name: collection, models, layouts }: Collection, options: Options): ReadonlyArray<Step> => {
  const [model] = models
  const installed = options?.validator
  const derived = installed?.$jsonSchema?.title === TITLE
  if (!models.some(({ options }) => options.validator)) {
    const step = { collection, summary: "Remove the validator", reason: "The model no longer asks for it" }
    const changes = { validator: {} }
    return derived ? [withAction({ _tag: "RemoveValidator", ...step }, { kind: "validator", model, changes })] : []
  }
  const validator = validatorOf(layouts)
  const enforced = options?.validationLevel !== "off" && options?.validationAction !== "warn"
  if (same(validator, installed) && enforced) return []
  const reason = !derived
    ? `The model asks for one${Object.keys(installed ?? {}).length > 0 ? ". It replaces a validator that was not derived from the model" : ""}`
    : enforced
      ? "The model has changed"
      : "It is not enforced"
  return [
    withAction(
      { _tag: "SetValidator", collection, summary: "Set the validator", reason },
      { kind: "validator", model, changes: { validator, ...enforcement } }
    )
  ]
}

const planCollection = Effect.fnUntraced(function* (collection: Collection, dropExtras: boolean) {
  const { name, models, target } = collection
  const model = models.find(({ options }) => options.collation) ?? models[0]
  const { collation } = model.options
  if (models.some(({ options }) => options.collation && !sameCollation(options.collation, collation)))
    return yield* disagreement(collection, "different default collations")
  const options = yield* catalog.collectionOptions(target)
  const inherited = options ? options.collation : collation
  const declared = yield* wantedIndexes(collection, inherited)
  const validating = validatorSteps(collection, options)
  const obstacles = options && collation && !sameCollation(collation, inherited) ? [WRONG_COLLATION] : []
  if (options?.viewOn !== undefined) {
    if (declared.length + validating.length > 0) obstacles.push("It is a view, which has no indexes and no validator")
    return { name, steps: [], extras: [], obstacles }
  }

  const listed = yield* catalog.listIndexes(target)
  const existing = { listed, isFinished: yield* catalog.finishedIndexes(target), collation: inherited }
  const { steps, extras } = indexSteps(model, declared, existing, dropExtras)
  const creation = withAction(
    {
      _tag: "CreateCollection",
      collection: name,
      summary: `Create the collection${collation ? ` with the collation ${collation.locale}` : ""}`,
      reason: "It does not exist"
    },
    { kind: "collection", model }
  )
  const creating = options === undefined && (collation || validating.length > 0) ? [creation] : []
  return { name, steps: [...creating, ...validating, ...steps], extras, obstacles }
})

export const makePlan: (
  models: ReadonlyArray<Model>,
  options: PlanOptions
) => Effect.Effect<Plan, DatabaseError, Mongo> = Effect.fnUntraced(function* (models, { dropExtras }) {
  const parts = yield* eachCollection(models, (collection) => planCollection(collection, dropExtras === true))
  const steps = parts.flatMap((part): ReadonlyArray<Step> => part.steps)
  return {
    database: (yield* currentDb).databaseName,
    steps: [...steps.filter(({ _tag }) => _tag !== "DropIndex"), ...steps.filter(({ _tag }) => _tag === "DropIndex")],
    extras: parts.flatMap(({ name, extras }) => extras.map((index) => ({ collection: name, index }))),
    obstacles: parts.flatMap(({ name, obstacles }) => obstacles.map((message) => ({ collection: name, message })))
  }
})
