// What a migration script is, and the check of a list of them.

import { type Duration, Effect, Predicate } from "effect"
import type { Mongo } from "../../database/Mongo.ts"
import type { Transaction } from "../../database/Transaction.ts"
import { type Issue, invalid, Validation } from "../../Errors.ts"
import { quote } from "../discovery/names.ts"

/** A one-off change of data, made by `Migration.script`. `R` is the services that it needs. */
export interface Script<out R = never> {
  readonly _tag: "MigrationScript"
  /** What the ledger knows it by. */
  readonly name: string
  readonly up: Effect.Effect<unknown, unknown, R | Mongo | Transaction>
  readonly down?: Effect.Effect<unknown, unknown, R | Mongo | Transaction> | undefined
  readonly transaction?: boolean | undefined
}

/** How far one script has come in a database. */
export interface ScriptStatus {
  readonly name: string
  /** A script that is `failed` or `interrupted` may be half done, and holds up every run until it is resolved. */
  readonly state: "pending" | "running" | "applied" | "failed" | "interrupted"
  /** Whether it is the script's `down` that is running, failed or was interrupted. */
  readonly undoing: boolean
  /** It is in the ledger, and not among the scripts. */
  readonly missing: boolean
  /** It is pending, and a script that comes after it has run. */
  readonly outOfOrder: boolean
  /** Its entry came from a changelog of migrate-mongo. */
  readonly adopted: boolean
  /** When it was applied, or when the unfinished attempt began, by the server's clock. */
  readonly at?: Date
}

/** The options of the functions that take the lock of the migration scripts. */
export interface LockOptions {
  /** How long the lock outlives a process that has stopped renewing it: 30 seconds, and from 100 ms to a day. */
  readonly lease?: Duration.Input | undefined
}

const KEYS: ReadonlyArray<string> = ["_tag", "name", "up", "down", "transaction"]
const MAX_NAME_LENGTH = 255

export const isScript = (value: unknown): value is Script<unknown> => Predicate.isTagged(value, "MigrationScript")

export const isScriptName = (name: unknown): name is string =>
  typeof name === "string" && name.trim() !== "" && name.length <= MAX_NAME_LENGTH && name.isWellFormed()

/** What is wrong with a script. The CLI loads files that no compiler has seen, so each part is looked at. */
export const faultOf = (script: Script<unknown>): string | undefined => {
  if (!isScriptName(script.name)) return `A script's name is text of 1 to ${MAX_NAME_LENGTH} characters`
  if (!Effect.isEffect(script.up)) return "A script's up is an Effect, such as Effect.gen gives, and not a function"
  if (script.down !== undefined && !Effect.isEffect(script.down))
    return "A script's down is an Effect, such as Effect.gen gives, and not a function"
  if (script.transaction !== undefined && typeof script.transaction !== "boolean")
    return "The option transaction is true or false"
  const unknown = Object.keys(script).find((key) => !KEYS.includes(key))
  return unknown === undefined ? undefined : `The options of a script are down and transaction, not ${quote(unknown)}`
}

export const checkScripts = (scripts: ReadonlyArray<Script<unknown>>): Effect.Effect<void, Validation> => {
  if (!Array.isArray(scripts)) return Effect.fail(invalid([], "Expected an array of scripts"))
  const names = new Set<string>()
  const issues = [...scripts].flatMap((script: unknown, index): ReadonlyArray<Issue> => {
    if (!isScript(script)) return [{ path: [index], message: "Expected a script made by Migration.script" }]
    const message =
      faultOf(script) ?? (names.has(script.name) ? `Two scripts have the name ${quote(script.name)}` : undefined)
    names.add(script.name)
    return message === undefined ? [] : [{ path: [index], message }]
  })
  return issues.length === 0 ? Effect.void : Effect.fail(new Validation({ issues }))
}
