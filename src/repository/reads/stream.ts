import type { Scope } from "effect"
import { Effect, Stream } from "effect"
import type { ReadError } from "../call.ts"
import { type Call, operationRunner } from "../engine.ts"
import { filterParts, orAll } from "../method.ts"
import { streamAcceptingSpecs } from "../relations/specs.ts"
import { readingAhead } from "./cursor/fetching.ts"
import { readRows } from "./cursor/rows.ts"
import { scopedStream } from "./cursor/scopedStream.ts"
import { openInOrder } from "./cursor/sorted.ts"
import { FIND_OPTIONS, prepareRead } from "./options/checkRead.ts"

/** The next rows of a query; none at the end. */
const openRows: (
  call: Call,
  where: unknown,
  options: unknown
) => Effect.Effect<Effect.Effect<ReadonlyArray<unknown>, ReadError>, ReadError, Scope.Scope> = Effect.fnUntraced(
  function* (call, where, options) {
    const reading = yield* prepareRead(call, where, options, FIND_OPTIONS)
    if (reading.options.limit === 0) return Effect.succeed([])
    const next = yield* openInOrder(call, reading, readingAhead)
    const pull: Effect.Effect<ReadonlyArray<unknown>, ReadError> = Effect.flatMap(next, (batch) =>
      Effect.flatMap(readRows(call, reading.projection, batch, reading.given.onUnreadable), (rows) =>
        rows.length === 0 && batch.length > 0 ? pull : Effect.succeed(rows)
      )
    )
    return pull
  }
)

export const stream: ReturnType<typeof streamAcceptingSpecs> = streamAcceptingSpecs((engine) => {
  const runOperation = operationRunner(engine, "stream", "read")
  return (where, options) =>
    Stream.unwrap(
      scopedStream(
        (serve) => runOperation(filterParts([where]), serve),
        (call) => openRows(call, orAll(where), options)
      )
    )
})
