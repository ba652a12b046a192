import { Effect } from "effect"
import { Command, Flag } from "effect/cli"
import * as Migration from "../migration/Migration.ts"
import { describe } from "./describe.ts"
import { fail } from "./failure.ts"
import { loadModels } from "./load.ts"
import { diagramOf } from "./mermaid.ts"
import { print, printJson, withProgress } from "./output.ts"
import { driftLines, planLines } from "./reports.ts"
import { booleanFlag, existingCollections, modelsFlag, root, sampleSizeFlag, withConnection } from "./root.ts"
import { treeOf } from "./tree.ts"

export const inspect = Command.make(
  "inspect",
  {
    path: modelsFlag,
    diff: booleanFlag("diff", "Also compare the models with the database's indexes and a sample of its documents"),
    sampleSize: sampleSizeFlag("100").pipe(Flag.withDefault(100)),
    full: booleanFlag("full", "With --diff, read every document instead of a sample"),
    mermaid: booleanFlag("mermaid", "Print a Mermaid diagram instead of the trees")
  },
  Effect.fnUntraced(function* ({ path, diff, sampleSize, full, mermaid }) {
    const { json } = yield* root
    if (mermaid && diff) return yield* fail("A diagram cannot show differences. Pass --mermaid or --diff")
    if (full && !diff) return yield* fail("--full needs --diff")
    const models = yield* loadModels(path)
    const descriptions = yield* Effect.forEach(models.map(describe), (described) =>
      "_tag" in described ? Effect.fail(described) : Effect.succeed(described)
    )
    if (mermaid) {
      const diagram = diagramOf(descriptions)
      return yield* json ? printJson({ mermaid: diagram.join("\n") }) : print(diagram)
    }
    const comparing = Effect.gen(function* () {
      yield* existingCollections
      const plan = yield* Migration.plan(models)
      return {
        plan,
        drift: yield* withProgress("Reading", (onProgress) =>
          Migration.drift(models, { sampleSize: full ? "all" : sampleSize, onProgress })
        )
      }
    })
    const differences = diff ? yield* withConnection(comparing) : undefined
    if (json) return yield* printJson({ models: descriptions, ...differences })
    const sections = [
      ...descriptions.map(treeOf),
      ...(differences ? [planLines(differences.plan), differences.drift.flatMap(driftLines)] : [])
    ]
    yield* print(sections.flatMap((lines) => ["", ...lines]).slice(1))
  })
).pipe(Command.withDescription("Show each model's fields, stored names and types, rules, indexes and references"))
