import { Effect, Layer } from "effect"
import type { Mongo } from "../database/Mongo.ts"
import { type DatabaseError, databaseError, invalid, type Validation } from "../Errors.ts"
import type { Model } from "../model/definition.ts"
import { applyPlan } from "./apply.ts"
import { backfillCollection } from "./backfill.ts"
import { checkCollection } from "./check.ts"
import { eachCollection } from "./collections.ts"
import { describeDrift, driftOf } from "./drift.ts"
import { makePlan } from "./plan.ts"
import type { Backfill, BackfillOptions, Check, CheckOptions, Drift, DriftOptions, Reporting } from "./reports.ts"
import { BATCH_SIZE, checkCount } from "./scan.ts"
import type { Duplicates, Plan, PlanOptions } from "./steps.ts"

export type {
  Backfill,
  BackfillOptions,
  Check,
  CheckOptions,
  Drift,
  DriftOptions,
  Failure,
  Finding,
  Progress,
  Reporting
} from "./reports.ts"
export { Duplicates, type Plan, type PlanOptions, type Step } from "./steps.ts"

type Reading<M extends Model> = Mongo | M["schema"]["DecodingServices"]

const MAX_COUNT = 2 ** 31 - 1
const MAX_FAILURES = 100

/**
 * Compares the indexes, collations and validators of the models with the server's, and changes nothing.
 * Give it every model of a collection, or the indexes of the others count as extras.
 * Fails with `DatabaseError`: `Misconfigured` for an index that cannot work, or for models that disagree.
 *
 * @example Effect.flatMap(Migration.plan([AccountModel]), Migration.apply)
 */
export const plan = (
  models: ReadonlyArray<Model>,
  options: PlanOptions = {}
): Effect.Effect<Plan, DatabaseError, Mongo> => Effect.withSpan(makePlan(models, options), "Migration.plan")

/**
 * Carries out a plan, and stops at the first step that fails. It is safe to repeat, and to run in two processes at once.
 * Fails with `Duplicates` if stored documents keep a unique index from being built, and with `DatabaseError`
 * (`OutOfStep`) before any step if the plan has obstacles.
 */
export const apply = (plan: Plan, options: Reporting = {}): Effect.Effect<void, Duplicates | DatabaseError, Mongo> =>
  Effect.withSpan(applyPlan(plan, options), "Migration.apply")

/**
 * Says how stored documents differ from their models: one report for each collection, from a random sample or a full
 * scan. Findings are no failure; a bad option is `Validation`.
 */
export const drift = <M extends Model>(
  models: ReadonlyArray<M>,
  { sampleSize = 100, onProgress }: DriftOptions = {}
): Effect.Effect<ReadonlyArray<Drift>, Validation | DatabaseError, Reading<M>> =>
  (sampleSize === "all" ? Effect.void : checkCount("sampleSize", sampleSize, 1, MAX_COUNT)).pipe(
    Effect.andThen(eachCollection(models, (collection) => driftOf(collection, sampleSize, { onProgress }))),
    Effect.withSpan("Migration.drift")
  )

/**
 * Looks for drift at start-up. With "warn", the default, it logs a warning for each collection that has any; with
 * "fail" the layer fails with `DatabaseError` (`OutOfStep`); with "ignore" it reads nothing.
 *
 * @example Migration.layerDrift([AccountModel], { onDrift: "fail" })
 */
export const layerDrift = <M extends Model>(
  models: ReadonlyArray<M>,
  { onDrift = "warn", ...options }: DriftOptions & { readonly onDrift?: "ignore" | "warn" | "fail" | undefined } = {}
): Layer.Layer<never, Validation | DatabaseError, Reading<M>> =>
  Layer.fresh(
    Layer.effectDiscard(
      Effect.gen(function* () {
        if (onDrift === "ignore") return
        if (onDrift !== "warn" && onDrift !== "fail")
          return yield* invalid(["onDrift"], 'Expected "ignore", "warn" or "fail"')
        for (const report of yield* drift(models, options)) {
          if (report.findings.length === 0) continue
          const error = databaseError("OutOfStep", describeDrift(report), report.collection)
          yield* onDrift === "fail" ? Effect.fail(error) : Effect.logWarning(error.message)
        }
      })
    )
  )

/**
 * Reads every stored document through its model, deleted ones too, and reports those on which a repository would fail
 * with `Unreadable`. Those are no failure of the effect; a bad option is `Validation`.
 */
export const check = <M extends Model>(
  models: ReadonlyArray<M>,
  { maxFailures = MAX_FAILURES, onProgress }: CheckOptions = {}
): Effect.Effect<ReadonlyArray<Check>, Validation | DatabaseError, Reading<M>> =>
  checkCount("maxFailures", maxFailures, 0, MAX_COUNT).pipe(
    Effect.andThen(eachCollection(models, (collection) => checkCollection(collection, maxFailures, { onProgress }))),
    Effect.withSpan("Migration.check")
  )

/**
 * Stores outdated documents as their models' `upgrades` leave them, a batch at a time. It can be stopped and run again,
 * and writes a document only if it is still as it was read. One that cannot be upgraded is reported, and the rest go on.
 * Gives a report for each collection whose models have upgrades.
 */
export const backfill = <M extends Model>(
  models: ReadonlyArray<M>,
  { batchSize = BATCH_SIZE, maxFailures = MAX_FAILURES, dryRun = false, onProgress }: BackfillOptions = {}
): Effect.Effect<ReadonlyArray<Backfill>, Validation | DatabaseError, Reading<M> | M["schema"]["EncodingServices"]> =>
  checkCount("batchSize", batchSize, 1, 10_000).pipe(
    Effect.andThen(checkCount("maxFailures", maxFailures, 0, MAX_COUNT)),
    Effect.andThen(
      eachCollection(models, (collection) =>
        backfillCollection(collection, { batchSize, maxFailures, dryRun, onProgress })
      )
    ),
    Effect.map((reports) => reports.filter((report) => report !== undefined)),
    Effect.withSpan("Migration.backfill")
  )
