import { Effect } from "effect"
import * as commands from "../../database/commands/commands.ts"
import * as wholeCollection from "../../database/commands/wholeCollection.ts"
import { CurrentTransaction } from "../../database/transaction/openTransaction.ts"
import { isAlways } from "../../query/predicate/predicate.ts"
import type { ReadError } from "../call.ts"
import type { Call } from "../engine.ts"
import { type Method, readMethod } from "../method.ts"
import { scopeOfCall, selectionOf, traceQuery } from "../selection.ts"

/** The collection's metadata knows nothing of a scope, or of a transaction's own writes. */
const estimate: (call: Call) => Effect.Effect<number, ReadError> = Effect.fnUntraced(function* (call) {
  const scope = scopeOfCall(call)
  if (isAlways(scope) && !(yield* CurrentTransaction)) return yield* wholeCollection.estimatedCount(call.target)
  const { query, options } = yield* traceQuery(call, selectionOf(scope))
  return yield* commands.count(call.target, query, options)
})

export const estimatedCount: Method = readMethod("count", { parts: () => ({}), handle: estimate })
