import { Effect } from "effect"
import type { CollationOptions } from "mongodb"
import { backoff, inRealTime } from "../../database/backoff.ts"
import * as catalog from "../../database/commands/catalog.ts"
import type { Target } from "../../database/target.ts"
import { type DatabaseError, databaseError, formatIssues } from "../../Errors.ts"
import type { Model } from "../../model/definition.ts"
import { isRefusal } from "../../model/refusal.ts"
import { declaredIndexes, type StoredIndex } from "../../query/indexes/declared.ts"
import { sameCollation, sameIndex, sameSettings, withFreeName } from "../../query/indexes/sameIndex.ts"
import type { Settings } from "./settings.ts"

export const WRONG_COLLATION =
  "The collection lacks the model's default collation, which only a new collection can be given. Copy the documents to a new one, or declare the collation that it has"

/** The indexes of a model, or `Misconfigured` if one of them cannot work. */
export const indexesOf = (model: Model): Effect.Effect<ReadonlyArray<StoredIndex>, DatabaseError> => {
  const declared = declaredIndexes(model)
  return isRefusal(declared)
    ? Effect.fail(databaseError("Misconfigured", formatIssues(declared.issues), model.collection))
    : Effect.succeed(declared)
}

/** Creates the collection if there is none, and gives its options. Another process may have come first. */
export const ensureCollection = (
  target: Target,
  collation: CollationOptions | undefined
): Effect.Effect<catalog.CollectionOptions | undefined, DatabaseError> =>
  Effect.andThen(catalog.createCollection(target, collation ? { collation } : {}), catalog.collectionOptions(target))

const POLL = "100 millis"

/** The collection's indexes, and `wanted` among them. If another process is building it, waits to see how that ends. */
export const lookUp: (
  target: Target,
  wanted: StoredIndex,
  inherited: CollationOptions | undefined
) => Effect.Effect<{ listed: ReadonlyArray<StoredIndex>; found: StoredIndex | undefined }, DatabaseError> =
  Effect.fnUntraced(function* (target, wanted, inherited) {
    while (true) {
      const listed = yield* catalog.listIndexes(target)
      const found = listed.find((index) => sameIndex(wanted, index, inherited))
      if (found === undefined || (yield* catalog.finishedIndexes(target))(found.name)) return { listed, found }
      yield* inRealTime(Effect.sleep(POLL))
    }
  })

// Another process took the name, built or dropped the index, or was changing the collection.
const RACES: ReadonlyArray<unknown> = [27, 68, 85, 86, 117, 276, 285, 12586, 12587]
const MAX_RACES = 8

export const isRace = (error: DatabaseError): boolean => RACES.includes(catalog.codeOf(error))

/** Retries work that lists the indexes and then changes them, if another process changed them in between. */
export const despiteRaces = <A>(work: Effect.Effect<A, DatabaseError>, lost = 0): Effect.Effect<A, DatabaseError> =>
  Effect.catchIf(
    work,
    (error) => lost < MAX_RACES && isRace(error),
    () => Effect.andThen(inRealTime(Effect.sleep(backoff(lost))), despiteRaces(work, lost + 1))
  )

/** Creates, or only looks for, the collection and the indexes that a model declares. It never changes or drops one. */
export const setUpIndexes: (
  target: Target,
  model: Model,
  mode: Settings["indexes"]
) => Effect.Effect<void, DatabaseError> = Effect.fnUntraced(function* (target, model, mode) {
  const { collation } = model.options
  const declared = yield* indexesOf(model)
  if (mode === "ignore" || (declared.length === 0 && collation === undefined)) return

  let options = yield* catalog.collectionOptions(target)
  if (collation && options === undefined) {
    if (mode === "verify")
      return yield* catalog.outOfStep(target, "The collection is missing. Run `mongo-repo migrate`")
    options = yield* ensureCollection(target, collation)
  }
  if (collation && !sameCollation(collation, options?.collation))
    return yield* catalog.outOfStep(target, WRONG_COLLATION)
  if (declared.length === 0) return

  const existing = yield* catalog.listIndexes(target)
  const isFinished = existing.length > 1 ? yield* catalog.finishedIndexes(target) : () => true
  for (const index of declared) {
    const found = existing.find((listed) => sameIndex(index, listed, options?.collation) && isFinished(listed.name))
    if (found && sameSettings(index, found)) continue
    const fault = `The index "${found?.name ?? index.name}" ${found ? "differs from the model's in expiry or visibility" : "is missing"}. Run \`mongo-repo migrate\``
    if (mode === "verify") return yield* catalog.outOfStep(target, fault)
    if (found) yield* Effect.logWarning(catalog.outOfStep(target, fault).message)
    else {
      yield* despiteRaces(
        Effect.flatMap(lookUp(target, index, options?.collation), (now) =>
          now.found ? Effect.void : catalog.createIndex(target, withFreeName(index, now.listed))
        )
      )
    }
  }
})
