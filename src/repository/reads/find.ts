import { Effect } from "effect"
import type { DatabaseError } from "../../Errors.ts"
import type { ReadError } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, orAll, readMethod } from "../method.ts"
import { loadRelations } from "../relations/relations.ts"
import { acceptingSpecs } from "../relations/specs.ts"
import { drain, readingAhead } from "./cursor/fetching.ts"
import { readRows } from "./cursor/rows.ts"
import { openInOrder } from "./cursor/sorted.ts"
import { FIND_OPTIONS, prepareRead, type Reading } from "./options/checkRead.ts"

const rowsOf = (call: Call, reading: Reading): Effect.Effect<Array<unknown>, ReadError> => {
  // To the server, a limit of 0 means none.
  if (reading.options.limit === 0) return Effect.succeed([])
  const batches: Array<Array<unknown>> = []
  const collect = (batch: ReadonlyArray<Uint8Array>): Effect.Effect<unknown, DatabaseError> =>
    Effect.map(readRows(call, reading.projection, batch, reading.given.onUnreadable), (rows) => batches.push(rows))
  return Effect.map(drain(openInOrder(call, reading, readingAhead), collect), () => batches.flat())
}

export const find: Method = acceptingSpecs(
  readMethod("find", {
    parts: filterParts,
    handle: (call, where, options) =>
      Effect.flatMap(prepareRead(call, orAll(where), options, FIND_OPTIONS), (reading) => rowsOf(call, reading))
  }),
  { parts: ["sort", "limit"], populate: loadRelations }
)
