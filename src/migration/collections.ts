// Groups models by their collection, since several models can share one and migrations work a collection at a time.

import { Effect } from "effect"
import { CurrentDatabase } from "../database/currentDatabase.ts"
import { Mongo } from "../database/Mongo.ts"
import * as Transaction from "../database/Transaction.ts"
import { type Target, targetOf } from "../database/target.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { type Doc, own } from "../model/bson/values.ts"
import { decode } from "../model/codec/decode.ts"
import type { Runner } from "../model/codec/syncRunner.ts"
import { isModel, layoutFor, type Model } from "../model/definition.ts"
import type { Layout } from "../model/plan/layout.ts"
import { coreOf } from "../model/plan/nodes.ts"
import { isRefusal } from "../model/refusal.ts"

/** A collection, and the models that share it. */
export interface Collection {
  readonly name: string
  readonly models: readonly [Model, ...ReadonlyArray<Model>]
  readonly layouts: ReadonlyArray<Layout>
  readonly target: Target
}

/** The database that this fiber works on. */
export const currentDb: Effect.Effect<Target["db"], never, Mongo> = Effect.gen(function* () {
  const { client, db } = yield* Mongo
  const name = yield* CurrentDatabase
  return name === undefined || name === db.databaseName ? db : client.db(name)
})

const areModels = (given: unknown): boolean => Array.isArray(given) && given.every(isModel)

/** Does some work on each collection in turn, in the order of their names, and outside any transaction. */
export const eachCollection = <A, E>(
  models: ReadonlyArray<Model>,
  work: (collection: Collection) => Effect.Effect<A, E>
): Effect.Effect<ReadonlyArray<A>, E | DatabaseError, Mongo> =>
  Effect.gen(function* () {
    if (!areModels(models))
      return yield* databaseError("Misconfigured", "Expected an array of models, each made by Model.make")
    const db = yield* currentDb
    const names = [...new Set(models.map(({ collection }) => collection))].sort()
    return yield* Effect.forEach(names, (name) => {
      const [first, ...others] = new Set(models.filter(({ collection }) => collection === name))
      const sharing = [first as Model, ...others] as const
      return work({ name, models: sharing, layouts: sharing.map(layoutFor), target: targetOf(db, sharing[0]) })
    })
  }).pipe(Transaction.outside)

const hasTagsOf = ({ documents }: Layout, stored: Doc, run: Runner): boolean =>
  documents.some(({ fields }) =>
    fields
      .filter(({ node, required }) => required && coreOf(node).ast._tag === "Literal")
      .every((field) => !isRefusal(decode(field.node, own(stored, field.stored), run)))
  )

/** The models that a document of a shared collection must suit: those whose tags it has, or else all of them. */
export const ownersOf = ({ layouts }: Collection, stored: Doc, run: Runner): ReadonlyArray<Layout> => {
  const owners = layouts.length === 1 ? layouts : layouts.filter((layout) => hasTagsOf(layout, stored, run))
  return owners.length > 0 ? owners : layouts
}
