// Adopts the changelog of migrate-mongo, which has a document `{ fileName, appliedAt }` for each file that it has run.

import { Effect } from "effect"
import { isForbidden } from "../../database/commands/catalog.ts"
import type { Target } from "../../database/target.ts"
import { type DatabaseError, databaseError, invalid, type Validation } from "../../Errors.ts"
import { isDate } from "../../model/builtins.ts"
import { nextOrder, record } from "./ledger.ts"
import { readRecords, recordsIn } from "./records.ts"
import { isScriptName, type Script } from "./script.ts"
import { ScriptError } from "./scriptError.ts"
import { orLost, withLedger } from "./takeOver.ts"

export const CHANGELOG = "changelog"

/** A file's name without its extension. macOS may store an accent apart from its letter. */
export const stemOf = (fileName: string): string => fileName.replace(/\.[cm]?[jt]sx?$/, "").normalize("NFC")

/** Keeps scripts that the ledger has never seen from running, if the usual changelog says that they have run. */
export const refuseUnadopted = Effect.fnUntraced(function* (
  db: Target["db"],
  names: ReadonlyArray<string>
): Effect.fn.Return<void, ScriptError | DatabaseError> {
  if (names.length === 0) return
  const logged = yield* readRecords(recordsIn(db, CHANGELOG), {
    fileName: { $type: "string" },
    appliedAt: { $type: "date" }
  }).pipe(Effect.catchIf(isForbidden, () => Effect.succeed([])))
  const stems = new Set(logged.map(({ fileName }) => stemOf(String(fileName))))
  const script = names.find((name) => stems.has(stemOf(name)))
  if (script !== undefined) return yield* new ScriptError({ script, reason: { _tag: "NotAdopted" } })
})

/** When each file last ran, oldest first. With `useFileHash`, a file has a document for each of its versions. */
const readChangelog = Effect.fnUntraced(function* (db: Target["db"], collection: string) {
  const changelog = yield* Effect.try({
    try: () => recordsIn(db, collection),
    catch: () => invalid(["collection"], "Expected the name of a collection")
  })
  const refuse = (message: string): DatabaseError => databaseError("OutOfStep", message, collection)
  const runs: Array<readonly [stem: string, at: Date]> = []
  for (const { fileName, appliedAt } of yield* readRecords(changelog, {})) {
    if (!isScriptName(fileName) || !isDate(appliedAt) || Number.isNaN(appliedAt.getTime()))
      return yield* refuse(
        "A document lacks the text fileName or the date appliedAt that migrate-mongo writes. Nothing was adopted"
      )
    runs.push([stemOf(fileName), appliedAt])
  }
  if (runs.length === 0)
    return yield* refuse("There is no changelog to adopt. Name the collection that changelogCollectionName names")
  const byTime = (a: (typeof runs)[number], b: (typeof runs)[number]): number => a[1].getTime() - b[1].getTime()
  return [...new Map(runs.sort(byTime))].sort(byTime)
})

export const adoptChangelog = Effect.fnUntraced(function* (
  db: Target["db"],
  scripts: ReadonlyArray<Script<unknown>>,
  collection: string,
  lease: number
): Effect.fn.Return<ReadonlyArray<string>, Validation | DatabaseError> {
  const runs = yield* readChangelog(db, collection)
  const names = new Map(scripts.map(({ name }) => [stemOf(name), name]))
  return yield* withLedger(
    db,
    lease,
    Effect.fnUntraced(function* ({ ledger, lock: { token }, entries }) {
      const known = new Set(entries.map(({ _id }) => _id))
      const adopted: Array<string> = []
      for (const [stem, at] of runs) {
        const name = names.get(stem) ?? stem
        if (known.has(name)) continue
        yield* orLost(record(ledger, undefined, { name, token, order: nextOrder(entries) + adopted.length }, at))
        adopted.push(name)
      }
      return adopted
    })
  )
})
