import { Effect } from "effect"
import { Command } from "effect/cli"
import * as Migration from "../migration/Migration.ts"
import { fail } from "./failure.ts"
import { loadModels } from "./load.ts"
import { displayName, pluralize, print, printJson, progress, withProgress } from "./output.ts"
import { backfillLines, duplicateLines, planLines } from "./reports.ts"
import { booleanFlag, existingCollections, modelsFlag, root, withConnection } from "./root.ts"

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

export const migrate = Command.make(
  "migrate",
  {
    path: modelsFlag,
    dryRun: booleanFlag("dry-run", "Show the plan, and change nothing"),
    dropExtras: booleanFlag("drop-extras", "Also drop the indexes that no model declares"),
    backfill: booleanFlag("backfill", "Also rewrite outdated documents through their model's upgrades"),
    createDb: booleanFlag("create-db", "Create the database if it does not exist")
  },
  Effect.fnUntraced(function* ({ path, dryRun, dropExtras, backfill, createDb }) {
    const { json } = yield* root
    const say = (lines: ReadonlyArray<string>): Effect.Effect<void> => (json ? Effect.void : print(lines))
    const models = yield* loadModels(path)
    const migrating = Effect.gen(function* () {
      if (!createDb)
        yield* Effect.catchTag(existingCollections, "Failure", ({ message }) =>
          fail(`${message}. Pass --create-db to create it`)
        )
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
      if (dryRun) yield* say(["This was a dry run: nothing was changed."])
      if (json) yield* printJson({ plan, applied: !dryRun, backfill: backfills })
      const failed = (backfills ?? []).reduce((sum, each) => sum + each.failed, 0)
      if (failed > 0) return yield* fail(`${pluralize(failed, "document")} cannot be upgraded`)
    })
    yield* withConnection(migrating)
  })
).pipe(Command.withDescription("Show what it takes to bring the database in step with the models, then do it"))
