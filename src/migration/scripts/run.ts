// Runs the pending scripts, or undoes the last.

import { Effect } from "effect"
import type { Target } from "../../database/target.ts"
import type { DatabaseError } from "../../Errors.ts"
import { quote } from "../discovery/names.ts"
import { execute } from "./execute.ts"
import { type Entry, ledgerIn, nextOrder, readEntries } from "./ledger.ts"
import { refuseUnadopted } from "./migrateMongo.ts"
import type { Script, ScriptStatus } from "./script.ts"
import { ScriptError } from "./scriptError.ts"
import { compare, readStatus } from "./status.ts"
import { withLedger } from "./takeOver.ts"

const refuseUnfinished = (statuses: ReadonlyArray<ScriptStatus>): Effect.Effect<void, ScriptError> => {
  for (const { name, state, undoing } of statuses)
    if (state === "failed" || state === "interrupted")
      return Effect.fail(new ScriptError({ script: name, reason: { _tag: "Unfinished", state, undoing } }))
  return Effect.void
}

const unseen = (scripts: ReadonlyArray<Script<unknown>>, entries: ReadonlyArray<Entry>): ReadonlyArray<string> => {
  const seen = new Set(entries.map(({ _id }) => _id))
  return scripts.map(({ name }) => name).filter((name) => !seen.has(name))
}

/** Fails as a run would before its first script, and writes nothing. */
export const checkRunnable = Effect.fnUntraced(function* (
  db: Target["db"],
  scripts: ReadonlyArray<Script<unknown>>
): Effect.fn.Return<void, ScriptError | DatabaseError> {
  yield* refuseUnfinished(yield* readStatus(db, scripts))
  yield* refuseUnadopted(db, unseen(scripts, yield* readEntries(ledgerIn(db))))
})

const warnOfMissing = (statuses: ReadonlyArray<ScriptStatus>): Effect.Effect<void> =>
  Effect.forEach(
    statuses.filter(({ missing, adopted }) => missing && !adopted),
    ({ name }) => Effect.logWarning(`The script ${quote(name)} is in the ledger, and not among the scripts`),
    { discard: true }
  )

export const runPending = Effect.fnUntraced(function* <R>(
  db: Target["db"],
  scripts: ReadonlyArray<Script<R>>,
  lease: number
): Effect.fn.Return<ReadonlyArray<string>, ScriptError | DatabaseError, R> {
  const before = compare(scripts, yield* readEntries(ledgerIn(db)))
  yield* warnOfMissing(before)
  // The usual start-up has nothing to run, and so needs no lock and no right to write.
  if (before.every(({ state }) => state === "applied")) return []
  return yield* withLedger(
    db,
    lease,
    Effect.fnUntraced(function* (locked) {
      const statuses = compare(scripts, locked.entries)
      yield* refuseUnfinished(statuses)
      yield* refuseUnadopted(db, unseen(scripts, locked.entries))
      const pending = new Map(statuses.filter(({ state }) => state === "pending").map((each) => [each.name, each]))
      const due = scripts.filter(({ name }) => pending.has(name))
      for (const [index, script] of due.entries()) {
        const name = quote(script.name)
        if (pending.get(script.name)?.outOfOrder)
          yield* Effect.logWarning(`The script ${name} is out of order: a later one has already run`)
        yield* Effect.logInfo(`Running the script ${name}`)
        yield* execute(locked, { script, direction: "up", body: script.up, order: nextOrder(locked.entries) + index })
      }
      return due.map(({ name }) => name)
    })
  )
})

export const undoLast = <R>(
  db: Target["db"],
  scripts: ReadonlyArray<Script<R>>,
  lease: number
): Effect.Effect<string | undefined, ScriptError | DatabaseError, R> =>
  withLedger(
    db,
    lease,
    Effect.fnUntraced(function* (locked) {
      yield* refuseUnfinished(compare(scripts, locked.entries))
      const last = locked.entries.findLast(({ state }) => state === "applied")
      if (last === undefined) return undefined
      const script = scripts.find(({ name }) => name === last._id)
      if (script?.down === undefined)
        return yield* new ScriptError({ script: last._id, reason: { _tag: "Irreversible", missing: !script } })
      yield* Effect.logInfo(`Undoing the script ${quote(script.name)}`)
      yield* execute(locked, { script, direction: "down", body: script.down, order: last.order })
      return script.name
    })
  )
