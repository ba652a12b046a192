import { Effect } from "effect"
import type { CollationOptions } from "mongodb"
import { backoff, inRealTime } from "../../database/backoff.ts"
import * as catalog from "../../database/commands/catalog.ts"
import { FORBIDDEN } from "../../database/errors/serverCodes.ts"
import type { Target } from "../../database/target.ts"
import { DatabaseError, databaseError, formatIssues } from "../../Errors.ts"
import { layoutFor, type Model } from "../../model/definition.ts"
import { isRefusal, type Refusal } from "../../model/refusal.ts"
import { declaredIndexes, type StoredIndex } from "../../query/indexes/declared.ts"
import { sameCollation, sameIndex, sameSettings, withFreeName } from "../../query/indexes/sameIndex.ts"
import { collationFault, shardKeyFault, shardKeyIndex, supportsShardKey } from "../../query/indexes/shardKeyIndex.ts"
import { kindOptions, settingChanges, wrongKind } from "./collectionKind.ts"
import type { Settings } from "./settings.ts"

export const WRONG_COLLATION =
  "The collection lacks the model's default collation, which only a new collection can be given. Copy the documents to a new one, or declare the collation that it has"

const misconfigured = ({ collection }: Model, { issues }: Refusal): DatabaseError =>
  databaseError("Misconfigured", formatIssues(issues), collection)

/** Fails with `Misconfigured` unless a collection with the model's shard key can have these indexes and this collation. */
export const checkShardKey = (
  model: Model,
  declared: ReadonlyArray<StoredIndex>,
  collation: CollationOptions | undefined
): Effect.Effect<void, DatabaseError> => {
  const layout = layoutFor(model)
  const faults = declared.map((index) => shardKeyFault(layout, index, declared, collation))
  const fault = collationFault(layout, collation) ?? faults.find(isRefusal)
  return fault ? Effect.fail(misconfigured(model, fault)) : Effect.void
}

/** The indexes of a model, or `Misconfigured` if one of them cannot work. */
export const indexesOf = (model: Model): Effect.Effect<ReadonlyArray<StoredIndex>, DatabaseError> => {
  const declared = declaredIndexes(model)
  return isRefusal(declared)
    ? Effect.fail(misconfigured(model, declared))
    : Effect.as(checkShardKey(model, declared, model.options.collation), declared)
}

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

// Another process took the name, built or dropped the index, or was changing the collection. Behind mongos
// such changes queue for a lock, and 46 means that the wait for it ran out.
const RACES: ReadonlyArray<unknown> = [27, 46, 68, 85, 86, 117, 276, 285, 12586, 12587]
const MAX_RACES = 8

export const isRace = (error: DatabaseError): boolean => RACES.includes(catalog.codeOf(error))

/** Retries work that lists the indexes and then changes them, if another process changed them in between. */
export const despiteRaces = <A>(work: Effect.Effect<A, DatabaseError>, lost = 0): Effect.Effect<A, DatabaseError> =>
  Effect.catchIf(
    work,
    (error) => lost < MAX_RACES && isRace(error),
    () => Effect.andThen(inRealTime(Effect.sleep(backoff(lost))), despiteRaces(work, lost + 1))
  )

/** A role that may only read and write documents can still start, if it leaves the indexes to a migration. */
const withWayOut = (error: DatabaseError, collection: string): DatabaseError =>
  catalog.isForbidden(error)
    ? new DatabaseError({
        collection,
        reason: {
          _tag: "Unauthorized",
          code: FORBIDDEN,
          message:
            'This user may not run listIndexes, so the indexes cannot be checked. Grant it, or use Repository.layerSettings({ indexes: "ignore" })'
        }
      })
    : error

/** Fails unless the collection is of the model's kind and has its collation, which only a new one can be given. */
export const requireAsCreated = (
  target: Target,
  collation: CollationOptions | undefined,
  listed: catalog.ListedOptions | undefined
): Effect.Effect<void, DatabaseError> => {
  const fault =
    (listed && wrongKind(target.layout, listed)) ??
    (collation && !sameCollation(collation, listed?.collation) ? WRONG_COLLATION : undefined)
  return fault ? Effect.fail(catalog.outOfStep(target, fault)) : Effect.void
}

/** Gives the options of the collection. It is created first if an insert would not create it as the model needs it. */
const setUpCollection = Effect.fnUntraced(function* (target: Target, model: Model, mode: Settings["indexes"]) {
  const { collation } = model.options
  const kind = kindOptions(target.layout)
  let options = yield* catalog.collectionOptions(target)
  if ((collation || kind) && options === undefined) {
    if (mode === "verify")
      return yield* catalog.outOfStep(target, "The collection is missing. Run `mongo-repo migrate`")
    yield* despiteRaces(catalog.createCollection(target, { ...kind, ...(collation && { collation }) }))
    // Another process may have come first.
    options = yield* catalog.collectionOptions(target)
  }
  yield* requireAsCreated(target, collation, options)
  for (const { reason, changes } of options ? settingChanges(target.layout, options) : []) {
    const fault = catalog.outOfStep(
      target,
      `The collection's settings differ from the model's. ${reason}${changes ? ". Run `mongo-repo migrate`" : ""}`
    )
    yield* mode === "verify" ? Effect.fail(fault) : Effect.logWarning(fault.message)
  }
  return options
})

/** Creates, or only looks for, the collection and the indexes that a model needs. It never changes or drops one. */
export const setUpIndexes: (
  target: Target,
  model: Model,
  mode: Settings["indexes"]
) => Effect.Effect<void, DatabaseError> = Effect.fnUntraced(function* (target, model, mode) {
  const { collation } = model.options
  const declared = yield* indexesOf(model)
  const hasIndexes = declared.length > 0 || shardKeyIndex(target.layout, declared, collation) !== undefined
  if (mode === "ignore" || !(hasIndexes || collation || kindOptions(target.layout))) return
  const options = yield* setUpCollection(target, model, mode)
  if (!hasIndexes) return

  const existing = yield* Effect.mapError(catalog.listIndexes(target), (error) => withWayOut(error, model.collection))
  const isFinished = existing.some(({ name }) => name !== "_id_") ? yield* catalog.finishedIndexes(target) : () => true
  const isSupported = existing.some((index) => supportsShardKey(target.layout, index) && isFinished(index.name))
  const forKey = isSupported ? undefined : shardKeyIndex(target.layout, declared, options?.collation)
  for (const index of forKey ? [...declared, forKey] : declared) {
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
