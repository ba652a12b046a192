import { Cause, Predicate, Schema } from "effect"
import { toDatabaseError } from "../../database/errors/driverErrors.ts"
import { isError } from "../../model/builtins.ts"
import { quote } from "../discovery/names.ts"

const RESOLVE =
  "See what it has changed, then say whether it counts as applied or pending: `mongo-repo scripts resolve`, or Migration.resolve"

/** The script's own words. The driver's are left out, since they can quote stored values. */
const describeCause = (cause: unknown): string => {
  if (Cause.isUnknownError(cause)) return describeCause(cause.cause)
  if (typeof cause === "string") return cause
  if (!isError(cause)) return Predicate.hasProperty(cause, "_tag") ? String(cause._tag) : "It gave no message"
  if (cause.name.startsWith("Mongo")) return toDatabaseError(cause).message
  return cause.message.startsWith("Service not found")
    ? `${cause.message}. Give the script its layer, with Effect.provide`
    : cause.message || cause.name
}

/** A migration script failed, or may not run. `script` is its name, and `reason` says why (see docs/scripts.md). */
export class ScriptError extends Schema.TaggedError<ScriptError>("effect-mongo-repo/ScriptError")("ScriptError", {
  script: Schema.String,
  reason: Schema.Union([
    Schema.TaggedStruct("Failed", {
      /** The script's own error, or its defect. */
      cause: Schema.Unknown,
      /** Whether it ran in a transaction, so that nothing of it is stored. */
      rolledBack: Schema.Boolean
    }),
    Schema.TaggedStruct("Unfinished", { state: Schema.Literals(["failed", "interrupted"]), undoing: Schema.Boolean }),
    Schema.TaggedStruct("LockLost", {}),
    Schema.TaggedStruct("Irreversible", { missing: Schema.Boolean }),
    Schema.TaggedStruct("NotAdopted", {})
  ])
}) {
  override get message(): string {
    const { reason } = this
    const script = `script ${quote(this.script)}`
    switch (reason._tag) {
      case "Failed": {
        const why = describeCause(reason.cause).replace(/\.$/, "")
        return reason.rolledBack
          ? `The ${script} failed, and was rolled back: ${why}`
          : `The ${script} failed: ${why}. It may be half done. ${RESOLVE}`
      }
      case "Unfinished":
        return `The ${reason.undoing ? "undoing of the " : ""}${script} ${reason.state === "failed" ? "failed" : "was cut off"} in an earlier run, and may be half done. ${RESOLVE}`
      case "LockLost":
        return `The ${script} was stopped, because this process could not renew its lock in time. See its status. If a script blocks the process for long, set a longer lease`
      case "Irreversible":
        return `The last ${script} cannot be undone: ${reason.missing ? "it is not among the scripts" : "it has no down"}`
      default:
        return `The collection "changelog" says that migrate-mongo has run the ${script}. Adopt that changelog first: \`mongo-repo scripts adopt\`, or Migration.adopt`
    }
  }
}

export const lockLost = (script: string): ScriptError => new ScriptError({ script, reason: { _tag: "LockLost" } })
