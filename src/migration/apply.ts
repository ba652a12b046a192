import { Effect } from "effect"
import * as catalog from "../database/commands/catalog.ts"
import { DUPLICATE_KEY } from "../database/errors/serverCodes.ts"
import type { Mongo } from "../database/Mongo.ts"
import * as Transaction from "../database/Transaction.ts"
import { type Target, targetOf } from "../database/target.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import type { StoredIndex } from "../query/indexes/declared.ts"
import { sameIndex, withFreeName } from "../query/indexes/sameIndex.ts"
import { despiteRaces, isRace, lookUp, requireAsCreated } from "../repository/setup/indexSetup.ts"
import { findDuplicates } from "./clashes.ts"
import { currentDb } from "./collections.ts"
import { interimName, losesExpiry } from "./indexSteps.ts"
import { hasValidator } from "./plan.ts"
import type { Reporting } from "./reports.ts"
import { actionOf, type Duplicates, type Plan, type Step, type StepAction } from "./steps.ts"

// Carries out a migration plan. Each step reads the server's state again before it acts, because another process may be
// applying the same plan.

/**
 * Whether the index that the plan saw still exists. The name is not enough, because another index may have taken it
 * since.
 */
const stillThere = (listed: ReadonlyArray<StoredIndex>, seen: StoredIndex): boolean =>
  listed.some((index) => index.name === seen.name && sameIndex(seen, index, undefined))

/** Replaces an index with one that cannot exist beside it. If the new one cannot be built, the old one is put back. */
const swap = (target: Target, old: StoredIndex, next: StoredIndex): Effect.Effect<unknown, DatabaseError> =>
  Effect.uninterruptible(
    Effect.andThen(
      catalog.dropIndex(target, old.name),
      Effect.tapError(catalog.createIndex(target, next), (error) =>
        isRace(error) ? Effect.void : catalog.createIndex(target, { collation: { locale: "simple" }, ...old })
      )
    )
  )

/**
 * A temporary index that enforces uniqueness or serves queries while `wanted` is rebuilt. It differs just enough for
 * the server to allow both.
 */
const interimIndex = (wanted: StoredIndex): StoredIndex => {
  const { sparse, ...index } = { ...wanted, name: interimName(wanted) }
  if (!wanted.unique) return { ...index, key: new Map([...wanted.key, ["_id", 1]]) }
  const present = (sparse ? [...wanted.key.keys()] : ["_id"]).map((path) => [path, { $exists: true }])
  return { ...index, partialFilterExpression: { ...wanted.partialFilterExpression, ...Object.fromEntries(present) } }
}

const ensureIndex = Effect.fnUntraced(function* (
  target: Target,
  wanted: StoredIndex,
  replaced: StoredIndex | undefined
) {
  const { listed, found } = yield* lookUp(target, wanted, (yield* catalog.collectionOptions(target))?.collation)
  if (found === undefined) {
    if (replaced === undefined || !stillThere(listed, replaced))
      return yield* catalog.createIndex(target, withFreeName(wanted, listed))
    return yield* swap(
      target,
      replaced,
      withFreeName(
        wanted,
        listed.filter(({ name }) => name !== replaced.name)
      )
    )
  }
  if (losesExpiry(wanted, found)) {
    yield* catalog.createIndex(target, interimIndex(wanted))
    yield* swap(target, found, { ...wanted, name: found.name })
    return yield* catalog.dropIndex(target, interimName(wanted))
  }
  const { expireAfterSeconds, hidden = false } = wanted
  const changes = {
    ...(String(expireAfterSeconds) !== String(found.expireAfterSeconds) && { expireAfterSeconds }),
    ...(hidden !== Boolean(found.hidden) && { hidden })
  }
  if (Object.keys(changes).length === 0) return undefined
  return yield* catalog.modify(target, { index: { name: found.name, ...changes } })
})

const dropIndex = Effect.fnUntraced(function* (target: Target, seen: StoredIndex, successor: StoredIndex | undefined) {
  if (!stillThere(yield* catalog.listIndexes(target), seen)) return
  const inherited = (yield* catalog.collectionOptions(target))?.collation
  if (successor && (yield* lookUp(target, successor, inherited)).found === undefined)
    return yield* catalog.outOfStep(
      target,
      `The index "${seen.name}" stays, because the one that takes its place is missing. Plan again`
    )
  yield* catalog.dropIndex(target, seen.name)
})

/** `created` holds the collections that this run made with their options, which a narrow role cannot read back. */
const applyStep = (
  target: Target,
  step: Step,
  action: StepAction,
  created: Set<string>
): Effect.Effect<unknown, Duplicates | DatabaseError> => {
  switch (action.kind) {
    case "collection":
      return Effect.gen(function* () {
        if (yield* despiteRaces(catalog.createCollection(target, action.options))) created.add(step.collection)
        else yield* requireAsCreated(target, action.options.collation, yield* catalog.collectionOptions(target))
      })
    case "settings":
      return despiteRaces(catalog.modify(target, action.changes))
    case "validator":
      if (created.has(step.collection)) return Effect.void
      return Effect.flatMap(catalog.collectionOptions(target), (options) =>
        hasValidator(options, action.changes.validator)
          ? Effect.void
          : despiteRaces(catalog.modify(target, action.changes))
      )
    case "drop":
      return despiteRaces(dropIndex(target, action.listed, action.successor))
    case "index":
      return Effect.catchIf(
        despiteRaces(ensureIndex(target, action.wanted, action.replaced)),
        (error) => catalog.codeOf(error) === DUPLICATE_KEY,
        () =>
          Effect.flatMap(
            findDuplicates(target, { model: action.model, index: action.wanted }, step.index ?? action.wanted.name),
            Effect.fail
          )
      )
  }
}

export const applyPlan: (plan: Plan, options: Reporting) => Effect.Effect<void, Duplicates | DatabaseError, Mongo> =
  Effect.fnUntraced(function* (plan, { onProgress }) {
    const db = yield* currentDb
    if (!Array.isArray(plan?.steps) || !plan.steps.every(actionOf))
      return yield* databaseError(
        "Misconfigured",
        "Expected a plan with the steps that Migration.plan gave, not copies of them"
      )
    if (plan.database !== db.databaseName)
      return yield* databaseError(
        "Misconfigured",
        `The plan is for the database "${plan.database}", not for "${db.databaseName}"`
      )
    const [obstacle] = plan.obstacles
    if (obstacle) return yield* databaseError("OutOfStep", obstacle.message, obstacle.collection)
    const total = plan.steps.length
    const created = new Set<string>()
    for (const [done, step] of plan.steps.entries()) {
      const action = actionOf(step) as StepAction
      if (onProgress) yield* onProgress({ collection: step.collection, done, total })
      yield* Transaction.outside(applyStep(targetOf(db, action.model), step, action, created))
      if (onProgress) yield* onProgress({ collection: step.collection, done: done + 1, total })
    }
  })
