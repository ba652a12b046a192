import { Effect } from "effect"
import { Migration, type Model } from "effect-mongo-repo"
import { withDriver } from "../support/database.ts"

export const migrate = (models: ReadonlyArray<Model.Model>, options?: Migration.PlanOptions) =>
  Effect.tap(Migration.plan(models, options), (plan) => Migration.apply(plan))

/** The steps of a plan as `CreateIndex email_1`. */
export const outline = ({ steps }: Migration.Plan) =>
  steps.map(({ _tag, index }) => (index ? `${_tag} ${index}` : _tag))

/** The indexes of a collection, less the one on the id. */
export const indexesIn = (name: string) =>
  withDriver(name, async (collection) => (await collection.indexes()).filter((index) => index.name !== "_id_"))

export const indexNames = (name: string) => Effect.map(indexesIn(name), (all) => all.map((index) => index.name).sort())

export const insert = (name: string, ...documents: ReadonlyArray<object>) =>
  withDriver(name, (collection) => collection.insertMany(documents.map((document) => ({ ...document }))))
