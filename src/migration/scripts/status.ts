// Sets the scripts beside the ledger.

import { Effect } from "effect"
import type { Target } from "../../database/target.ts"
import type { DatabaseError } from "../../Errors.ts"
import { type Entry, ledgerIn, readEntries } from "./ledger.ts"
import { currentToken } from "./lock.ts"
import type { Script, ScriptStatus } from "./script.ts"

/** The scripts in their order, after the entries that have no script. */
export const compare = (
  scripts: ReadonlyArray<Script<unknown>>,
  entries: ReadonlyArray<Entry>
): ReadonlyArray<ScriptStatus> => {
  const byName = new Map(entries.filter(({ state }) => state !== "undone").map((entry) => [entry._id, entry]))
  const names = scripts.map(({ name }) => name)
  const known = new Set(names)
  const all = [...[...byName.keys()].filter((name) => !known.has(name)), ...names]
  const lastRun = all.findLastIndex((name) => byName.has(name))
  return all.map((name, index) => {
    const entry = byName.get(name)
    const at = entry?.attempt?.startedAt ?? entry?.appliedAt
    return {
      name,
      state: entry === undefined || entry.state === "undone" ? "pending" : entry.state,
      undoing: entry?.attempt?.direction === "down",
      missing: !known.has(name),
      outOfOrder: entry === undefined && index < lastRun,
      adopted: entry?.adopted === true,
      ...(at && { at })
    }
  })
}

/** What the next holder of the lock will make of an entry whose process has died. */
const asAbandoned = (entry: Entry): Entry => {
  const { attempt, ...rest } = entry
  if (!attempt?.transaction) return { ...entry, state: "interrupted" }
  return { ...rest, state: attempt.direction === "up" ? "undone" : "applied" }
}

/** Reads the status without the lock, and writes nothing. */
export const readStatus = Effect.fnUntraced(function* (
  db: Target["db"],
  scripts: ReadonlyArray<Script<unknown>>
): Effect.fn.Return<ReadonlyArray<ScriptStatus>, DatabaseError> {
  const ledger = ledgerIn(db)
  const before = yield* readEntries(ledger)
  const running = before.filter(({ state }) => state === "running")
  if (running.length === 0) return compare(scripts, before)
  const holder = yield* currentToken(db)
  // The script may have finished, and its lock been released, between those two reads.
  const after = yield* readEntries(ledger)
  const isAbandoned = ({ state, token }: Entry): boolean =>
    state === "running" && token !== holder && running.some((entry) => entry.token === token)
  return compare(
    scripts,
    after.map((entry) => (isAbandoned(entry) ? asAbandoned(entry) : entry))
  )
})
