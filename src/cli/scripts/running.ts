// The part of `migrate` that runs scripts, and the terminal that scripts run in.

import { Cause, Effect, Formatter, Logger, Result } from "effect"
import type { Mongo } from "../../database/Mongo.ts"
import type { DatabaseError, Validation } from "../../Errors.ts"
import { currentDb } from "../../migration/collections.ts"
import { printable, quote } from "../../migration/discovery/names.ts"
import * as Migration from "../../migration/Migration.ts"
import { stemOf } from "../../migration/scripts/migrateMongo.ts"
import { checkRunnable } from "../../migration/scripts/run.ts"
import { type Failure, fail, messageOf, redactCredentials } from "../failure.ts"
import { withStdoutToStderr } from "../load.ts"
import { pluralize } from "../output.ts"
import { type ScriptFile, scriptsOf } from "./folder.ts"
import { statusLines } from "./statusLines.ts"

const toStderr = Logger.make(({ message, logLevel, cause }) => {
  const parts = [message].flat().map((part) => (typeof part === "string" ? part : Formatter.format(part)))
  if (cause.reasons.length > 0) parts.push(messageOf(Cause.squash(cause)))
  const level = logLevel === "Info" ? "" : `${logLevel === "Warn" ? "warning" : logLevel.toLowerCase()}: `
  process.stderr.write(`${level}${printable(redactCredentials(parts.join(" "), []))}\n`)
})

/** What the library and the scripts log or print is progress, so it goes to standard error as plain lines. */
export const asProgress = <A, E, R>(work: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  withStdoutToStderr(Effect.provide(work, Logger.layer([toStderr])))

/** A file that the ledger knows by its own name, and whose script has since got another, would run a second time. */
const refuseRenamed = (
  files: ReadonlyArray<ScriptFile>,
  statuses: ReadonlyArray<Migration.ScriptStatus>
): Effect.Effect<void, Failure> => {
  const missing = new Set(statuses.filter(({ missing }) => missing).map(({ name }) => name))
  const pending = new Set(statuses.filter(({ state }) => state === "pending").map(({ name }) => name))
  const renamed = files.find(({ fileName, script }) => pending.has(script.name) && missing.has(stemOf(fileName)))
  return renamed === undefined
    ? Effect.void
    : Effect.fail(
        fail(
          `The ledger has ${quote(stemOf(renamed.fileName))}, but the script in that file is named ${quote(renamed.script.name)}, and would run again. Give it the name in the ledger`
        )
      )
}

export interface Outcome {
  readonly lines: ReadonlyArray<string>
  /** For `--json`. After a failure, only `scripts` says how far the run came. */
  readonly result: { readonly ran?: ReadonlyArray<string>; readonly scripts: ReadonlyArray<Migration.ScriptStatus> }
  /** To fail with, once the rest is printed. */
  readonly error?: Failure | Migration.ScriptError | Validation | DatabaseError
}

const isNoteworthy = ({ state, missing, adopted }: Migration.ScriptStatus): boolean =>
  state !== "applied" || (missing && !adopted)

export const migrateScripts = Effect.fnUntraced(function* (
  files: ReadonlyArray<ScriptFile>,
  dryRun: boolean,
  lease: number | undefined
): Effect.fn.Return<Outcome, NonNullable<Outcome["error"]>, Mongo> {
  const scripts = scriptsOf(files)
  const before = yield* Migration.status(scripts)
  const ending = yield* Effect.result(
    Effect.gen(function* () {
      yield* refuseRenamed(files, before)
      if (!dryRun) return yield* asProgress(Migration.run(scripts, { lease }))
      yield* checkRunnable(yield* currentDb, scripts)
      return []
    })
  )
  const failure = Result.isFailure(ending) ? ending.failure : undefined
  // If the server has gone, the first failure says more than a second would.
  const after = dryRun ? before : yield* Effect.mapError(Migration.status(scripts), (error) => failure ?? error)
  const open = new Set(before.filter(isNoteworthy).map(({ name }) => name))
  const shown = after.filter((status) => open.has(status.name) || isNoteworthy(status))
  const lines = shown.length === 0 ? [] : ["Scripts:", ...statusLines(shown)]
  if (Result.isFailure(ending)) return { lines, result: { scripts: after }, error: ending.failure }
  const ran = ending.success
  const pending = after.filter(({ state }) => state === "pending").length
  const summary =
    ran.length > 0
      ? `Ran ${pluralize(ran.length, "script")}.`
      : `${pending === 0 ? "No script is" : pluralize(pending, "script is", "scripts are")} pending.`
  return { lines: [...lines, summary], result: { ran, scripts: after } }
})
