import { Effect, Option } from "effect"
import { CliError, Command, Flag } from "effect/cli"
import * as Migration from "../migration/Migration.ts"
import { fail } from "./failure.ts"
import { type Loaded, loadModels } from "./load.ts"
import { displayName, pluralize, print, printJson, progress, withProgress } from "./output.ts"
import { backfillLines, duplicateLines, planLines } from "./reports.ts"
import { booleanFlag, existingCollections, modelsFlag, root, withConnection } from "./root.ts"
import { leaseFlag, scriptsFlag } from "./scripts/flags.ts"
import { loadScripts } from "./scripts/folder.ts"
import { migrateScripts } from "./scripts/running.ts"

const apply = Effect.fnUntraced(function* (plan: Migration.Plan) {
  const report = yield* progress("Applying")
  yield* Migration.apply(plan, {
    onProgress: ({ done, total }) => {
      const step = plan.steps[done]
      return step
        ? report(`step ${done + 1} to ${displayName(step.collection)}: ${step.summary}`, done, total)
        : Effect.void
    }
  })
}, Effect.scoped)

const say = (lines: ReadonlyArray<string>): Effect.Effect<void, never, Effect.Services<typeof root>> =>
  Effect.flatMap(root, ({ json }) => (json ? Effect.void : print(lines)))

/** Plans, applies and backfills, and gives what the JSON result says of that. */
const migrateModels = Effect.fnUntraced(function* (
  models: ReadonlyArray<Loaded>,
  { dryRun, dropExtras, backfill }: Readonly<Record<"dryRun" | "dropExtras" | "backfill", boolean>>
) {
  const { json } = yield* root
  const plan = yield* Migration.plan(models, { dropExtras })
  yield* say(planLines(plan))
  if (plan.obstacles.length > 0) {
    if (json) yield* printJson({ plan, applied: false })
    return yield* fail(
      `The plan has ${pluralize(plan.obstacles.length, "obstacle")} that no step can remove. Nothing was changed`
    )
  }
  if (!dryRun && plan.steps.length > 0) {
    yield* Effect.tapErrorTag(apply(plan), "Duplicates", (error) => {
      const { collection, index, fields, groups } = error
      return json
        ? printJson({ plan, applied: false, duplicates: { collection, index, fields, groups } })
        : print(duplicateLines(error))
    })
    yield* say([`Applied ${pluralize(plan.steps.length, "step")}.`])
  }
  const backfills = backfill
    ? yield* withProgress(dryRun ? "Reading" : "Upgrading", (onProgress) =>
        Migration.backfill(models, { dryRun, onProgress })
      )
    : undefined
  yield* say(
    backfills?.length === 0
      ? ["No model has upgrades."]
      : (backfills ?? []).flatMap((each) => backfillLines(each, dryRun))
  )
  return { plan, applied: !dryRun, backfill: backfills }
})

export const migrate = Command.make(
  "migrate",
  {
    path: Flag.optional(modelsFlag),
    folder: Flag.optional(scriptsFlag),
    dryRun: booleanFlag("dry-run", "Show the plan and the pending scripts, and change nothing"),
    dropExtras: booleanFlag("drop-extras", "Also drop the indexes that no model declares"),
    backfill: booleanFlag("backfill", "Also rewrite outdated documents through their model's upgrades"),
    createDb: booleanFlag("create-db", "Create the database if it does not exist"),
    lease: leaseFlag
  },
  Effect.fnUntraced(function* ({ path, folder, createDb, lease, ...options }) {
    const { json } = yield* root
    const { dryRun } = options
    if (Option.isNone(path) && (Option.isNone(folder) || options.dropExtras || options.backfill))
      return yield* new CliError.ShowHelp({
        commandPath: [root.name, "migrate"],
        errors: [new CliError.MissingOption({ option: "models" })]
      })
    const models = Option.isSome(path) ? yield* loadModels(path.value) : undefined
    const files = Option.isSome(folder) ? yield* loadScripts(folder.value) : undefined
    const migrating = Effect.gen(function* () {
      if (!createDb)
        yield* Effect.catchTag(existingCollections, "Failure", ({ message }) =>
          fail(`${message}. Pass --create-db to create it`)
        )
      const result = models && (yield* migrateModels(models, options))
      const failed = (result?.backfill ?? []).reduce((sum, each) => sum + each.failed, 0)
      const scripts = files && (failed === 0 || dryRun) ? yield* migrateScripts(files, dryRun, lease) : undefined
      yield* say(scripts?.lines ?? [])
      if (dryRun) yield* say(["This was a dry run: nothing was changed."])
      if (json) yield* printJson({ ...result, ...scripts?.result })
      if (failed > 0)
        return yield* fail(`${pluralize(failed, "document")} cannot be upgraded${files ? ". No script was run" : ""}`)
      if (scripts?.error) return yield* scripts.error
    })
    yield* withConnection(migrating)
  })
).pipe(Command.withDescription("Bring the database in step with the models, then run the pending scripts"))
