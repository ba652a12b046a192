// What a pipeline needs from each repository that it reads: leave from its middleware, and documents that are current.

import { type Context, Effect } from "effect"
import type { CollationOptions } from "mongodb"
import { type DatabaseError, databaseError } from "../../Errors.ts"
import { asDoc } from "../../model/bson/values.ts"
import type { Model } from "../../model/definition.ts"
import { singleRoute } from "../../model/plan/paths.ts"
import { isRefusal } from "../../model/refusal.ts"
import { joinedModel, refinementOf } from "../../query/pipeline/joins/targets.ts"
import { openingOf } from "../../query/pipeline/opening.ts"
import type { Stage } from "../../query/pipeline/stages.ts"
import { and, not, type Predicate, test } from "../../query/predicate/predicate.ts"
import { type ReadError, runWalk } from "../call.ts"
import { type Call, type Engine, operationRunner } from "../engine.ts"
import { EngineKey } from "../middleware/context.ts"
import { anyMatch, scopeOfCall, selectionOf, traceQuery } from "../selection.ts"

type Collation = CollationOptions | undefined

/** The query that a join makes of its repository, for `checkPlan`. What is wrong with it is reported with the pipeline. */
const queryOf = (joined: Call, stage: Stage, collation: Collation): Effect.Effect<Predicate | undefined, ReadError> => {
  if (stage.name === "union")
    return runWalk(joined, (run) => openingOf({ layout: joined.layout, collation }, refinementOf(stage), run).filter)
  const path = asDoc(stage.args[1])?.[stage.name === "lookup" ? "foreign" : "to"]
  const foreign = singleRoute(joined.layout.resolve(String(path)))
  // To explain an equality, any value will do.
  return Effect.succeed(isRefusal(foreign) ? undefined : test("$eq", 0, foreign.stored))
}

/** Runs a join through the middleware of the repository that it reads, to get that repository's scope. */
export const admit: (call: Call, stage: Stage, collation: Collation) => Effect.Effect<Call, ReadError> =
  Effect.fnUntraced(function* (call, stage, collation) {
    const { collection } = joinedModel(stage) as Model
    // The pipeline's type asks for the service.
    const repository = yield* stage.args[0] as Context.Key<never, { readonly [EngineKey]?: Engine }>
    const engine = repository[EngineKey]
    const unsupported = (why: string): DatabaseError =>
      databaseError("Unsupported", `The ${stage.name} of "${collection}" ${why}`, call.layout.collection)
    if (engine === undefined) return yield* unsupported("needs a repository that its own layer has built")
    const withDeleted = asDoc(stage.args[1])?.withDeleted === true
    const perform = operationRunner(withDeleted ? { ...engine, deletedView: "all" } : engine, "lookup", "read")
    let admitted: Call | undefined
    yield* perform({}, (arrived): Effect.Effect<unknown, ReadError> => {
      admitted = arrived
      const [ours, theirs] = [call.target.db, arrived.target.db]
      if (ours.client !== theirs.client || ours.databaseName !== theirs.databaseName)
        return Effect.fail(
          unsupported("leads to another database or client, where the server cannot join. Use Populate")
        )
      return Effect.flatMap(queryOf(arrived, stage, collation), (query) =>
        query ? traceQuery(arrived, selectionOf(and([query, scopeOfCall(arrived)]))) : Effect.void
      )
    })
    return admitted ?? (yield* databaseError("Rejected", "A middleware did not pass the lookup on", collection))
  })

/** Upgrades run in the application, so a pipeline would compute with the old fields of an outdated document. */
export const requireCurrent = (call: Call): Effect.Effect<void, ReadError> => {
  const { stamp, upgrades, collection, appendOnly } = call.layout
  if (stamp === undefined || upgrades.length === 0) return Effect.void
  const outdated = selectionOf(and([scopeOfCall(call), not(test("$eq", stamp.current, stamp.name))]))
  const remedy = appendOnly
    ? "A backfill skips an append-only model, so read them with stream"
    : "Run Migration.backfill, or `mongo-repo migrate --backfill`"
  const message = `Some documents are outdated, or from a newer release, and a pipeline would see them as they are stored. ${remedy}`
  return Effect.flatMap(anyMatch(call, outdated), (found) =>
    found ? Effect.fail(databaseError("OutOfStep", message, collection)) : Effect.void
  )
}
