// Corrects the ledger on an operator's word, and runs nothing.

import { Effect } from "effect"
import type { Target } from "../../database/target.ts"
import { type DatabaseError, invalid, type Validation } from "../../Errors.ts"
import { quote } from "../discovery/names.ts"
import { markApplied, markPending, nextOrder, record, withdraw } from "./ledger.ts"
import type { Script } from "./script.ts"
import { orLost, withLedger } from "./takeOver.ts"

export const resolveScript = Effect.fnUntraced(function* (
  db: Target["db"],
  scripts: ReadonlyArray<Script<unknown>>,
  name: string,
  state: "applied" | "pending",
  lease: number
): Effect.fn.Return<void, Validation | DatabaseError> {
  if (typeof name !== "string") return yield* invalid(["name"], "Expected the name of a script")
  if (state !== "applied" && state !== "pending") return yield* invalid(["state"], 'Expected "applied" or "pending"')
  yield* withLedger(db, lease, ({ ledger, lock, entries }): Effect.Effect<void, Validation | DatabaseError> => {
    const entry = entries.find(({ _id }) => _id === name)
    if (entry === undefined && !scripts.some((script) => script.name === name))
      return Effect.fail(invalid([], `No script and no entry of the ledger has the name ${quote(name)}`))
    if (state === "pending") return entry ? orLost(markPending(ledger, entry)) : Effect.void
    if (entry === undefined || entry.state === "undone")
      return orLost(record(ledger, entry, { name, token: lock.token, order: nextOrder(entries) }))
    if (entry.state === "applied") return Effect.void
    return orLost(entry.attempt?.direction === "down" ? withdraw(ledger, entry, "down") : markApplied(ledger, entry))
  })
})
