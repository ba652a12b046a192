import { Effect, Option, Schema } from "effect"
import type { Db } from "mongodb"
import { collectionOptions, listIndexes } from "../database/commands/catalog.ts"
import { listCollections, sample } from "../database/commands/sampling.ts"
import { CurrentDatabase } from "../database/currentDatabase.ts"
import { Mongo } from "../database/Mongo.ts"
import { type Target, targetOf } from "../database/target.ts"
import { type DatabaseError, invalid, type Validation } from "../Errors.ts"
import { parseExact } from "../model/bson/exact.ts"
import * as Model from "../model/Model.ts"
import { collationCode, declareIndexes } from "./discovery/indexes.ts"
import { infer } from "./discovery/infer.ts"
import { type Naming, namingsOf, quote } from "./discovery/names.ts"
import { markReferences } from "./discovery/references.ts"
import { type LegacyLayout, legacyLayouts } from "./discovery/scalars.ts"
import { notesOf, sourceOf } from "./discovery/source.ts"

/** The options of `discover`. */
export interface Options {
  /** The collections to look at; all of them unless set. */
  readonly collections?: ReadonlyArray<string> | undefined
  /** How many random documents of each collection are read and held in memory: 500 unless set. */
  readonly sampleSize?: number | undefined
  /** The byte order of UUIDs of subtype 3. The bytes do not tell it, so without this they are `Schema.Unknown`. */
  readonly uuidLayout?: LegacyLayout | undefined
  /** Runs before each collection is sampled. `done` and `total` count collections. */
  readonly onProgress?:
    | ((progress: {
        /** The collection that is sampled next. */
        readonly collection: string
        /** How many collections are finished. */
        readonly done: number
        /** How many there are. */
        readonly total: number
      }) => Effect.Effect<void>)
    | undefined
}

/** The code for one collection. */
export interface Discovered {
  /** The name of the collection. */
  readonly collection: string
  /** A name with no folder in it. It differs from that of every other collection, also where case is ignored. */
  readonly fileName: string
  /** A TypeScript module that exports the schema, the model and the repository. */
  readonly source: string
  /** How many documents it was inferred from. */
  readonly sampled: number
  /** What a person should look at. Each is a comment in the source too. */
  readonly notes: ReadonlyArray<string>
}

/** What `discover` gives, sorted by collection. */
export interface Result {
  /** The code for each collection. */
  readonly models: ReadonlyArray<Discovered>
  /** The collections that got no model. */
  readonly skipped: ReadonlyArray<{
    /** The name of the collection. */
    readonly collection: string
    /** Why it got none. */
    readonly reason: string
  }>
}

/**
 * The database commands need the `Target` of a model, so each collection gets a stand-in model that reads any document.
 */
const untypedTarget = Option.liftThrowable((db: Db, collection: string) =>
  targetOf(db, Model.make(Schema.Struct({ id: Model.id(Schema.Unknown) }), { collection }))
)

const analyseCollection = Effect.fnUntraced(function* (
  target: Target,
  naming: Naming,
  size: number,
  layout?: LegacyLayout
) {
  const stored = yield* sample(target, size)
  const documents = stored.flatMap((bytes) => Option.toArray(Option.liftThrowable(parseExact)(bytes)))
  const { collation, validator } = (yield* collectionOptions(target)) ?? {}
  const root = infer(documents, layout)
  const broken = stored.length - documents.length
  return {
    collection: target.layout.collection,
    naming,
    root,
    sampled: documents.length,
    indexes: declareIndexes(root, yield* listIndexes(target), collation),
    collation: collationCode(collation),
    notes: [
      ...(stored.length === 0 ? ["The collection is empty, so the type of its id is a guess"] : []),
      ...(broken > 0 ? [`${broken} of the sampled documents are not valid BSON, and no model can read them`] : []),
      ...(validator && Object.keys(validator).length > 0
        ? ["The collection has a validator, whose rules are not in the schema"]
        : [])
    ]
  }
})

/**
 * Infers a schema, a model and a repository for each collection from a random sample, and gives them as code.
 * It writes nothing, neither to the database nor to a file.
 *
 * Fails with `Validation` for a bad option or a named collection that does not exist, and with `DatabaseError`.
 *
 * @example const { models } = yield* Discovery.discover({ collections: ["users"] })
 */
export const discover: (options?: Options) => Effect.Effect<Result, Validation | DatabaseError, Mongo> = Effect.fn(
  "Discovery.discover"
)(function* ({ collections, sampleSize = 500, uuidLayout, onProgress }: Options = {}) {
  if (!Number.isSafeInteger(sampleSize) || sampleSize < 1)
    return yield* invalid(["sampleSize"], "Expected a whole number above 0")
  if (uuidLayout !== undefined && !legacyLayouts.includes(uuidLayout))
    return yield* invalid(["uuidLayout"], `Expected one of ${legacyLayouts.join(", ")}`)
  const mongo = yield* Mongo
  const database = yield* CurrentDatabase
  const db = database === undefined ? mongo.db : mongo.client.db(database)
  const listed = yield* listCollections(db)
  const absent = collections?.find((wanted) => !listed.some(({ name }) => name === wanted))
  if (absent !== undefined)
    return yield* invalid([], `The database ${quote(db.databaseName)} has no collection ${quote(absent)}`)

  const isChosen = (name: string): boolean => collections?.includes(name) ?? true
  const targets = listed.flatMap(({ name, view }) => (view ? [] : Option.toArray(untypedTarget(db, name))))
  // Every collection is named, chosen or not, so that a collection's file name does not depend on which others are
  // chosen.
  const namings = namingsOf(targets.map(({ layout }) => layout.collection))
  const chosen = targets.filter(({ layout }) => isChosen(layout.collection))
  const analysed = yield* Effect.forEach(chosen, (target, done) => {
    const { collection } = target.layout
    return Effect.andThen(
      onProgress?.({ collection, done, total: chosen.length }) ?? Effect.void,
      analyseCollection(target, namings.get(collection) as Naming, sampleSize, uuidLayout)
    )
  })
  yield* markReferences(
    analysed.map(({ root }) => root),
    targets
  )
  return {
    models: analysed.map((found) => ({
      collection: found.collection,
      fileName: found.naming.file,
      source: sourceOf(found),
      sampled: found.sampled,
      notes: notesOf(found)
    })),
    skipped: listed
      .filter(({ name }) => isChosen(name) && !namings.has(name))
      .map(({ name, view }) => ({ collection: name, reason: view ? "It is a view" : "A model cannot have this name" }))
  }
})
