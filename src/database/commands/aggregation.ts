import type { Effect, Scope } from "effect"
import type { DatabaseError } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import type { Target } from "../target.ts"
import { type NextBatch, openCursor } from "./cursors.ts"

/** Runs stages that are in stored names. The rows come back as bytes. */
export const aggregate = (
  target: Target,
  stages: ReadonlyArray<Doc>,
  options: Doc
): Effect.Effect<NextBatch, DatabaseError, Scope.Scope> =>
  openCursor(target, (collection, context) => collection.aggregate([...stages], { ...options, ...context, raw: true }))
