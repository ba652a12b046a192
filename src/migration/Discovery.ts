import { Effect, Option, Schema } from "effect"
import type { Db } from "mongodb"
import { type CollectionOptions, collectionOptions, listIndexes } from "../database/commands/catalog.ts"
import { hasTextIds, listCollections } from "../database/commands/sampling.ts"
import { CurrentDatabase } from "../database/currentDatabase.ts"
import { Mongo } from "../database/Mongo.ts"
import { isStoreCollection } from "../database/storeCollections.ts"
import * as Transaction from "../database/Transaction.ts"
import { type Target, targetOf } from "../database/target.ts"
import { type DatabaseError, invalid, type Validation } from "../Errors.ts"
import * as Model from "../model/Model.ts"
import { collationCode, declareIndexes } from "./discovery/indexes.ts"
import { declareKind, withSeriesFields } from "./discovery/kind.ts"
import { type Naming, namingsOf, quote } from "./discovery/names.ts"
import { idsAmongKeys, markReferences } from "./discovery/references.ts"
import { mergeRepeats } from "./discovery/repeats.ts"
import { type LegacyLayout, legacyLayouts } from "./discovery/scalars.ts"
import { notesOf, sourceOf } from "./discovery/source.ts"
import { type Survey, survey } from "./discovery/survey.ts"
import type { Progress } from "./reports.ts"

/** The options of `discover`. */
export interface Options {
  /** The collections to look at. Unless set, all but those whose names begin with `effect_stores.`. */
  readonly collections?: ReadonlyArray<string> | undefined
  /**
   * Reads only this many random documents of each collection, and holds them in memory. Unless it is set, every document
   * is read.
   */
  readonly sampleSize?: number | undefined
  /**
   * Draws the sample from a scan of the whole collection. Without it, the sample of a collection of more than 100,000
   * documents comes from its lowest and highest ids, and the rest are only checked against it. It overrides `sampleSize`.
   */
  readonly full?: boolean | undefined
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
  /** Runs before each pass over a collection and after each batch. `done` and `total` count the documents of that pass. */
  readonly onRead?:
    | ((
        progress: Progress & {
          /** Whether the pass draws the sample, or checks documents against the schema. */
          readonly phase: "sample" | "check"
        }
      ) => Effect.Effect<unknown>)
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

const analyseCollection = Effect.fnUntraced(function* (target: Target, naming: Naming, surveyed: Survey) {
  const { read, broken, withoutId, settled } = surveyed
  const options: CollectionOptions = (yield* collectionOptions(target)) ?? {}
  const { collation, validator } = options
  const root = withSeriesFields(mergeRepeats(surveyed.root), options)
  const kind = declareKind(root, options)
  return {
    collection: target.layout.collection,
    naming,
    root,
    sampled: read,
    indexes: declareIndexes(root, yield* listIndexes(target), collation),
    collation: collationCode(collation),
    kind: kind.code,
    notes: [
      ...(kind.note ? [kind.note] : []),
      ...(read + broken === 0 ? ["The collection is empty, so the type of its id is a guess"] : []),
      ...(broken > 0 ? [`${broken} of the documents are not valid BSON, and no model can read them`] : []),
      ...(withoutId > 0
        ? [`No model can read a document without an _id, and ${withoutId} ${withoutId === 1 ? "has" : "have"} none`]
        : []),
      ...(settled
        ? []
        : [
            "The documents differ too much to learn from them all, so the model may not read some. `mongo-repo check` says which"
          ]),
      ...(validator && Object.keys(validator).length > 0
        ? ["The collection has a validator, whose rules are not in the schema"]
        : [])
    ]
  }
})

/**
 * Infers a schema, a model and a repository for each collection and gives them as code. Unless `sampleSize` is set, the
 * model reads every document, and the same data gives the same code. It writes nothing, neither to the database nor to a file.
 *
 * Fails with `Validation` for a bad option or a named collection that does not exist, and with `DatabaseError`.
 *
 * @example const { models } = yield* Discovery.discover({ collections: ["users"] })
 */
export const discover: (options?: Options) => Effect.Effect<Result, Validation | DatabaseError, Mongo> = Effect.fn(
  "Discovery.discover"
)(function* ({ collections, sampleSize, full = false, uuidLayout, onProgress, onRead }: Options = {}) {
  if (sampleSize !== undefined && (!Number.isSafeInteger(sampleSize) || sampleSize < 1))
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

  const isChosen = (name: string): boolean => collections?.includes(name) ?? !isStoreCollection(name)
  const targets = listed.flatMap(({ name, view }) => (view ? [] : Option.toArray(untypedTarget(db, name))))
  // Every collection is named, chosen or not, so that a collection's file name does not depend on which others are
  // chosen.
  const namings = namingsOf(targets.map(({ layout }) => layout.collection))
  const chosen = targets.filter(({ layout }) => isChosen(layout.collection))
  const referents = yield* Effect.forEach(
    targets.filter(({ layout }) => !isStoreCollection(layout.collection)),
    (target) => Effect.map(hasTextIds(target), (found) => ({ target, hasTextIds: found }))
  )
  const surveys = yield* Effect.forEach(chosen, (target, done) => {
    const { collection } = target.layout
    return Effect.andThen(
      onProgress?.({ collection, done, total: chosen.length }) ?? Effect.void,
      survey(target, {
        sampleSize,
        full,
        layout: uuidLayout,
        report: (phase, read, total) => onRead?.({ collection, phase, done: read, total }) ?? Effect.void,
        idsAmongKeys: (root) => idsAmongKeys(root, referents)
      })
    )
  })
  yield* markReferences(
    surveys.map(({ root }) => root),
    referents
  )
  const analysed = yield* Effect.forEach(chosen, (target, at) =>
    analyseCollection(target, namings.get(target.layout.collection) as Naming, surveys[at] as Survey)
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
}, Transaction.outside)
