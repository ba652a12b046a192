import { Effect } from "effect"
import { Command } from "effect/cli"
import * as Migration from "../migration/Migration.ts"
import { fail } from "./failure.ts"
import { loadModels } from "./load.ts"
import { pluralize, print, printJson, withProgress } from "./output.ts"
import { checkLines } from "./reports.ts"
import { existingCollections, modelsFlag, root, withConnection } from "./root.ts"

export const check = Command.make(
  "check",
  { path: modelsFlag },
  Effect.fnUntraced(function* ({ path }) {
    const { json } = yield* root
    const models = yield* loadModels(path)
    const collections = yield* withConnection(
      Effect.andThen(
        existingCollections,
        withProgress("Checking", (onProgress) => Migration.check(models, { onProgress }))
      )
    )
    const failed = collections.reduce((sum, each) => sum + each.failed, 0)
    yield* json ? printJson({ failed, collections }) : print(collections.flatMap(checkLines))
    if (failed > 0) return yield* fail(`${pluralize(failed, "document")} cannot be read`)
  })
).pipe(Command.withDescription("Read every stored document through its model, and fail if any cannot be read"))
