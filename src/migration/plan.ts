// Builds a migration plan by comparing each collection's options, validator and indexes with its models.

import { Effect } from "effect"
import * as catalog from "../database/commands/catalog.ts"
import type { Mongo } from "../database/Mongo.ts"
import { isStoreCollection } from "../database/storeCollections.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { same } from "../model/bson/values.ts"
import { layoutFor, type Model } from "../model/definition.ts"
import { isText } from "../query/indexes/declared.ts"
import { sameCollation, sameIndex, sameSettings } from "../query/indexes/sameIndex.ts"
import { kindOptions } from "../repository/setup/collectionKind.ts"
import { checkShardKey, indexesOf, WRONG_COLLATION } from "../repository/setup/indexSetup.ts"
import { type Collection, currentDb, eachCollection } from "./collections.ts"
import { type DeclaredIndex, indexSteps } from "./indexSteps.ts"
import { forShardKey, isForEncryption, isForTimeSeries, isHashed } from "./keptIndexes.ts"
import { describeKind, kindSteps } from "./kindSteps.ts"
import { type Plan, type PlanOptions, type Step, withAction } from "./steps.ts"
import { TITLE, validatorOf } from "./validator/jsonSchema.ts"

type Options = catalog.ListedOptions | undefined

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

const isEnforced = (options: Options): boolean =>
  options?.validationLevel !== "off" && options?.validationAction !== "warn"

export const hasValidator = (options: Options, validator: unknown): boolean =>
  same(validator, options?.validator) && isEnforced(options)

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
  if (hasValidator(options, validator)) return []
  const reason = options?.concealed
    ? "The model asks for one, and this user may not run listCollections to see whether it is set"
    : !derived
      ? `The model asks for one${Object.keys(installed ?? {}).length > 0 ? ". It replaces a validator that was not derived from the model" : ""}`
      : isEnforced(options)
        ? "The model has changed"
        : "It is not enforced"
  return [
    withAction(
      { _tag: "SetValidator", collection, summary: "Set the validator", reason },
      { kind: "validator", model, changes: { validator, ...enforcement } }
    )
  ]
}

const spellShardKey = (model: Model): string => JSON.stringify([...(layoutFor(model).shardKey ?? [])])

const planIndexes = Effect.fnUntraced(function* (
  collection: Collection,
  model: Model,
  declared: ReadonlyArray<DeclaredIndex>,
  { collation, timeseries }: Pick<catalog.CollectionOptions, "timeseries"> & Pick<Model["options"], "collation">,
  dropExtras: boolean
) {
  const { models, target } = collection
  const sharded = models.filter((each) => layoutFor(each).shardKey)
  if (new Set(sharded.map(spellShardKey)).size > 1) return yield* disagreement(collection, "different shard keys")
  const [keyed = model] = sharded
  const indexes = declared.map(({ index }) => index)
  yield* checkShardKey(keyed, indexes, collation)

  const listed = yield* catalog.listIndexes(target)
  const existing = { listed, isFinished: yield* catalog.finishedIndexes(target), collation }
  const { kept, missing } = forShardKey(layoutFor(keyed), { ...existing, declared: indexes }, dropExtras)
  const hashed = listed.some(isHashed) && (yield* catalog.isBehindMongos(target)) ? listed.filter(isHashed) : []
  return indexSteps(
    model,
    missing ? [...declared, { model: keyed, index: missing, reason: "The shard key needs it" }] : declared,
    {
      ...existing,
      kept: [
        ...kept,
        ...hashed,
        ...listed.filter((index) => isForEncryption(index) || isForTimeSeries(index, timeseries))
      ]
    },
    dropExtras
  )
})

/** A model that declares no kind may still ask for what its collection cannot have. */
const whatKindLacks = (
  { isView, isTimeSeries }: catalog.ListedOptions,
  declared: ReadonlyArray<DeclaredIndex>,
  validating: ReadonlyArray<Step>
): string | undefined => {
  if (isView && declared.length + validating.length > 0) return "It is a view, which has no indexes and no validator"
  return isTimeSeries && (validating.length > 0 || declared.some(({ index }) => index.unique || isText(index)))
    ? "It is a time series, which has no validator, and no unique or text index"
    : undefined
}

const planCollection = Effect.fnUntraced(function* (collection: Collection, dropExtras: boolean) {
  const { name, models, target } = collection
  const model = models.find(({ options }) => options.collation) ?? models[0]
  const { collation } = model.options
  if (models.some(({ options }) => options.collation && !sameCollation(options.collation, collation)))
    return yield* disagreement(collection, "different default collations")
  const [ofKind = model, ...alike] = models.filter((each) => kindOptions(layoutFor(each)))
  const kind = kindOptions(layoutFor(ofKind))
  if (alike.some((other) => !same(kind, kindOptions(layoutFor(other)))))
    return yield* disagreement(collection, "different options for timeseries or capped")
  const options = yield* catalog.collectionOptions(target)
  const inherited = options ? options.collation : collation
  const declared = yield* wantedIndexes(collection, inherited)
  const validating = validatorSteps(collection, options)
  const settings = options ? kindSteps(ofKind, options) : { steps: [], obstacles: [] }
  const obstacles = [...settings.obstacles]
  if (options && collation && !sameCollation(collation, inherited)) obstacles.push(WRONG_COLLATION)
  const lacking = whatKindLacks(
    options ?? { isView: false, isTimeSeries: kind?.timeseries !== undefined },
    declared,
    validating
  )
  if (lacking) obstacles.push(lacking)
  if (options?.isView || lacking) return { name, creating: [], steps: [], extras: [], obstacles }

  const existing = { ...options, collation: inherited }
  const { steps, extras } = yield* planIndexes(collection, model, declared, existing, dropExtras)
  if (options !== undefined || !(collation || kind || validating.length > 0))
    return { name, creating: [], steps: [...steps, ...validating, ...settings.steps], extras, obstacles }
  // A new collection is given its validator at once, because setting one later takes a privilege that `readWrite` lacks.
  const initial = {
    ...kind,
    ...(collation && { collation }),
    ...(validating.length > 0 && { validator: validatorOf(collection.layouts), ...enforcement })
  }
  const creation = withAction(
    {
      _tag: "CreateCollection",
      collection: name,
      summary: `Create ${describeKind(layoutFor(ofKind))}${collation ? ` with the collation ${collation.locale}` : ""}`,
      reason: "It does not exist"
    },
    { kind: "collection", model: ofKind, options: initial }
  )
  return { name, creating: [creation, ...validating], steps, extras, obstacles }
})

/**
 * Builds come before drops, and the steps that need `collMod` come as late as they safely can, so that a user who lacks
 * that privilege gets the rest done. A drop waits for a change in its collection, which may show the index that takes
 * over its work.
 */
const inOrder = (
  parts: ReadonlyArray<{ readonly creating: ReadonlyArray<Step>; readonly steps: ReadonlyArray<Step> }>
): ReadonlyArray<Step> => {
  const all = parts.flatMap(({ steps }) => steps)
  const tagged = (...tags: ReadonlyArray<Step["_tag"]>): ReadonlyArray<Step> =>
    all.filter(({ _tag }) => tags.includes(_tag))
  const changing = new Set(tagged("ChangeIndex").map(({ collection }) => collection))
  return [
    ...parts.flatMap(({ creating, steps }) => [...creating, ...steps.filter(({ _tag }) => _tag === "CreateIndex")]),
    ...tagged("ReplaceIndex"),
    ...tagged("DropIndex").filter(({ collection }) => !changing.has(collection)),
    ...tagged("SetValidator", "RemoveValidator", "ChangeIndex"),
    ...tagged("DropIndex").filter(({ collection }) => changing.has(collection))
  ]
}

export const makePlan: (
  models: ReadonlyArray<Model>,
  options: PlanOptions
) => Effect.Effect<Plan, DatabaseError, Mongo> = Effect.fnUntraced(function* (models, { dropExtras }) {
  const parts = yield* eachCollection(models, (collection) =>
    planCollection(collection, dropExtras === true && !isStoreCollection(collection.name))
  )
  return {
    database: (yield* currentDb).databaseName,
    steps: inOrder(parts),
    extras: parts.flatMap(({ name, extras }) => extras.map((index) => ({ collection: name, index }))),
    obstacles: parts.flatMap(({ name, obstacles }) => obstacles.map((message) => ({ collection: name, message })))
  }
})
