import { Effect, Layer } from "effect"
import type { Mongo } from "../database/Mongo.ts"
import { outside, type Transaction } from "../database/Transaction.ts"
import type { Target } from "../database/target.ts"
import { type DatabaseError, databaseError, invalid, type Validation } from "../Errors.ts"
import type { Model } from "../model/definition.ts"
import { applyPlan } from "./apply.ts"
import { currentDb, eachCollection } from "./collections.ts"
import { backfillCollection } from "./documents/backfill.ts"
import { checkCollection } from "./documents/check.ts"
import { describeDrift, driftOf } from "./documents/drift.ts"
import { BATCH_SIZE, checkCount } from "./documents/scan.ts"
import { makePlan } from "./plan.ts"
import type { Backfill, BackfillOptions, Check, CheckOptions, Drift, DriftOptions, Reporting } from "./reports.ts"
import { leaseOf } from "./scripts/lock.ts"
import { adoptChangelog, CHANGELOG } from "./scripts/migrateMongo.ts"
import { resolveScript } from "./scripts/resolve.ts"
import { runPending, undoLast } from "./scripts/run.ts"
import { checkScripts, type LockOptions, type Script, type ScriptStatus } from "./scripts/script.ts"
import type { ScriptError } from "./scripts/scriptError.ts"
import { readStatus } from "./scripts/status.ts"
import type { Duplicates, Plan, PlanOptions } from "./steps.ts"

export type {
  Backfill,
  BackfillOptions,
  Check,
  CheckOptions,
  Drift,
  DriftOptions,
  Failure,
  FailureGroup,
  Finding,
  Progress,
  Reporting
} from "./reports.ts"
export type { LockOptions, Script, ScriptStatus } from "./scripts/script.ts"
export { ScriptError } from "./scripts/scriptError.ts"
export { Duplicates, type Plan, type PlanOptions, type Step } from "./steps.ts"

type Reading<M extends Model> = Mongo | M["schema"]["DecodingServices"]

type ServicesOf<S> = S extends Script<infer R> ? R : never

/** Scripts that each need their own services, seen as scripts that need them all. */
const asOneKind = <S extends Script<unknown>>(scripts: ReadonlyArray<S>): ReadonlyArray<Script<ServicesOf<S>>> =>
  scripts as ReadonlyArray<Script<unknown>> as ReadonlyArray<Script<ServicesOf<S>>>

const MAX_COUNT = 2 ** 31 - 1
const MAX_FAILURES = 100

/**
 * Compares the indexes, collations and validators of the models with the server's, and gives the steps that would bring
 * it in line, like Mongoose's `diffIndexes`. It changes nothing: pass the plan to `apply`. Give it every model of a
 * collection, or the indexes of the others count as extras.
 *
 * Fails with `DatabaseError` (`Misconfigured`) for an index that cannot work, or for models that disagree.
 *
 * @example
 * const plan = yield* Migration.plan([UserModel, OrderModel])
 * yield* Migration.apply(plan)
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
 * Reports schema drift: how stored documents differ from their models. It gives one report for each collection, from a
 * random sample or a full scan. Findings do not fail the effect; a bad option is `Validation`.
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
 * A layer that looks for schema drift at start-up, as `drift` does, and by default logs a warning for each collection
 * that has any.
 *
 * @example
 * Migration.layerDrift([UserModel, OrderModel], { onDrift: "fail" })
 */
export const layerDrift = <M extends Model>(
  models: ReadonlyArray<M>,
  {
    onDrift = "warn",
    ...options
  }: DriftOptions & {
    /**
     * With "warn", the default, drift is logged. With "fail", the layer fails with `DatabaseError` (`OutOfStep`).
     * With "ignore", nothing is read.
     */
    readonly onDrift?: "ignore" | "warn" | "fail" | undefined
  } = {}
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
 * Reads every stored document through its model, soft-deleted ones too, and reports those on which a read would fail
 * with `Unreadable`, grouped by cause and with what to change. They do not fail the effect; a bad option is `Validation`.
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

/**
 * Makes a migration script: a one-off change of data, like a migration of migrate-mongo. `up` is any Effect, and is
 * given `Mongo` and `Transaction`. The ledger, a collection that records which scripts have run, knows it by `name`, so
 * never rename one.
 *
 * @example
 * const dropEmptyNotes = Migration.script(
 *   "drop-empty-notes",
 *   Orders.use((orders) => orders.updateMany({ note: "" }, { note: Update.unset })),
 *   { transaction: true }
 * )
 * yield* Migration.run([dropEmptyNotes])
 */
export const script = <R = never, RDown = never>(
  name: string,
  up: Effect.Effect<unknown, unknown, R>,
  options?: {
    /** The Effect that takes the change back, for `Migration.undo`. */
    readonly down?: Effect.Effect<unknown, unknown, RDown> | undefined
    /** Runs the script in one transaction with its entry in the ledger, so that it is never half done. */
    readonly transaction?: boolean | undefined
  }
): Script<Exclude<R | RDown, Mongo | Transaction>> =>
  // The compiler cannot see that a type is covered by what `Exclude` leaves and what it takes.
  ({ ...options, _tag: "MigrationScript", name, up }) as Script<Exclude<R | RDown, Mongo | Transaction>>

/** Checks the arguments, then works on the fiber's database outside any transaction. */
const withScripts = <A, E, R>(
  span: string,
  scripts: ReadonlyArray<Script<unknown>>,
  options: LockOptions,
  work: (db: Target["db"], lease: number) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | Validation, R | Mongo> =>
  Effect.gen(function* () {
    yield* checkScripts(scripts)
    return yield* work(yield* currentDb, yield* leaseOf(options))
  }).pipe(outside, Effect.withSpan(span))

/**
 * Runs the scripts that have not run, in the order given, and gives their names. Of several processes, one runs each
 * script and the others wait. It stops with `ScriptError` at the first that fails, and runs none while an earlier
 * attempt may be half done. A bad script or option is `Validation`.
 */
export const run = <S extends Script<unknown> = never>(
  scripts: ReadonlyArray<S>,
  options: LockOptions = {}
): Effect.Effect<ReadonlyArray<string>, ScriptError | Validation | DatabaseError, Mongo | ServicesOf<S>> =>
  withScripts("Migration.run", scripts, options, (db, lease) => runPending(db, asOneKind(scripts), lease))

/** Lists each script with its state, after the entries of the ledger that have no script. It writes nothing. */
export const status = (
  scripts: ReadonlyArray<Script<unknown>>
): Effect.Effect<ReadonlyArray<ScriptStatus>, Validation | DatabaseError, Mongo> =>
  withScripts("Migration.status", scripts, {}, (db) => readStatus(db, scripts))

/**
 * Runs the `down` of the script that ran last, which is then pending, and gives its name: `undefined` if none has run.
 * Fails as `run` does, and with `ScriptError` (`Irreversible`) if that script has no `down`.
 */
export const undo = <S extends Script<unknown> = never>(
  scripts: ReadonlyArray<S>,
  options: LockOptions = {}
): Effect.Effect<string | undefined, ScriptError | Validation | DatabaseError, Mongo | ServicesOf<S>> =>
  withScripts("Migration.undo", scripts, options, (db, lease) => undoLast(db, asOneKind(scripts), lease))

/**
 * Records a script as applied or as pending, and runs nothing. Use it after a script has failed or was interrupted,
 * once you have seen what it changed. A name that is neither a script's nor in the ledger is `Validation`.
 *
 * @example
 * const retry = (scripts: ReadonlyArray<Migration.Script>) =>
 *   Effect.andThen(Migration.resolve(scripts, "split-addresses", "pending"), Migration.run(scripts))
 */
export const resolve = (
  scripts: ReadonlyArray<Script<unknown>>,
  name: string,
  state: "applied" | "pending",
  options: LockOptions = {}
): Effect.Effect<void, Validation | DatabaseError, Mongo> =>
  withScripts("Migration.resolve", scripts, options, (db, lease) => resolveScript(db, scripts, name, state, lease))

/**
 * Takes over from migrate-mongo. It records each file in that tool's changelog as an applied script, named as the file
 * without its extension, and gives the names that were new. Fails with `DatabaseError` (`OutOfStep`) if the collection
 * is empty or is no such changelog.
 */
export const adopt = (
  scripts: ReadonlyArray<Script<unknown>>,
  {
    collection = CHANGELOG,
    ...options
  }: LockOptions & {
    /** The collection of migrate-mongo's changelog: "changelog" unless set. It is left as it is. */
    readonly collection?: string | undefined
  } = {}
): Effect.Effect<ReadonlyArray<string>, Validation | DatabaseError, Mongo> =>
  withScripts("Migration.adopt", scripts, options, (db, lease) => adoptChangelog(db, scripts, collection, lease))
