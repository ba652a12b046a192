import { Effect } from "effect"
import * as catalog from "../database/catalog.ts"
import type { Target } from "../database/target.ts"
import { type DatabaseError, databaseError, formatIssues } from "../Errors.ts"
import type { Model } from "../model/definition.ts"
import { Refusal } from "../model/refusal.ts"
import { declaredIndexes } from "../query/indexes.ts"
import { sameCollation, sameIndex, sameSettings, withFreeName } from "../query/indexMeaning.ts"
import type { Settings } from "./settings.ts"

/** Creates, or only looks for, the collection and the indexes that a model declares. It never changes or drops one. */
export const setUpIndexes: (
  target: Target,
  model: Model,
  mode: Settings["indexes"]
) => Effect.Effect<void, DatabaseError> = Effect.fnUntraced(function* (target, model, mode) {
  const { collation } = model.options
  const declared = declaredIndexes(model)
  if (declared instanceof Refusal)
    return yield* databaseError("Misconfigured", formatIssues(declared.issues), model.collection)
  if (mode === "ignore" || (declared.length === 0 && collation === undefined)) return

  const [options, existing] = yield* Effect.all([catalog.collectionOptions(target), catalog.listIndexes(target)], {
    concurrency: 2
  })
  if (collation && options === undefined && mode === "create") yield* catalog.createCollection(target, { collation })
  else if (collation && !sameCollation(collation, options?.collation)) {
    return yield* catalog.outOfStep(
      target,
      "The collection lacks the model's default collation, which only a new collection can be given"
    )
  }

  const names = existing.map(({ name }) => name)
  for (const index of declared) {
    const found = existing.find((listed) => sameIndex(index, listed, options?.collation ?? collation))
    if (found && sameSettings(index, found)) continue
    const fault = `The index "${found?.name ?? index.name}" ${found ? "differs from the model's in expiry or visibility" : "is missing"}. Run \`mongo-repo migrate\``
    if (mode === "verify") return yield* catalog.outOfStep(target, fault)
    if (found) yield* Effect.logWarning(catalog.outOfStep(target, fault).message)
    else {
      const named = withFreeName(index, names)
      names.push(named.name)
      yield* catalog.createIndex(target, named)
    }
  }
})
