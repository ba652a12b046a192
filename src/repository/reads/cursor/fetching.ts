// Fetches the batches of a driver cursor.

import { Effect, Fiber, type Scope } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { NextBatch } from "../../../database/commands/cursors.ts"
import { nextTurn } from "../../../database/realTimers.ts"
import type { Target } from "../../../database/target.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import type { Doc } from "../../../model/bson/values.ts"
import type { ReadError } from "../../call.ts"

/** Calls `each` with every batch of a cursor, and closes it. */
export const drain = <E>(
  open: Effect.Effect<NextBatch, ReadError, Scope.Scope>,
  each: (batch: ReadonlyArray<Uint8Array>) => Effect.Effect<unknown, E>
): Effect.Effect<void, E | ReadError> =>
  Effect.scoped(
    Effect.gen(function* () {
      const next = yield* open
      for (let batch = yield* next; batch.length > 0; batch = yield* next) yield* each(batch)
    })
  )

/** All the documents of a cursor. */
export const collect = (
  open: Effect.Effect<NextBatch, ReadError, Scope.Scope>
): Effect.Effect<Array<Uint8Array>, ReadError> =>
  Effect.suspend(() => {
    const batches: Array<ReadonlyArray<Uint8Array>> = []
    return Effect.map(
      drain(open, (batch) => Effect.sync(() => batches.push(batch))),
      () => batches.flat()
    )
  })

export const fetchAll = (target: Target, query: Doc, options: Doc): Effect.Effect<Array<Uint8Array>, ReadError> =>
  collect(commands.find(target, query, options))

/** Small enough that the server and the reader work side by side, large enough that round trips hardly count. */
const BATCH_SIZE = 1000
/** A reply this large was probably cut short by the server's limit of 16 MiB, and not by the end of the results. */
const LARGE_REPLY = 8 * 1024 * 1024

const isFull = (batch: ReadonlyArray<Uint8Array>, size: number): boolean =>
  batch.length >= size || batch.reduce((total, bytes) => total + bytes.length, 0) > LARGE_REPLY

/**
 * A cursor that asks for the next batch before it gives out this one. A transaction takes one command at a time, in the
 * caller's order, so nothing is fetched ahead in one.
 */
export const readingAhead: (
  target: Target,
  query: Doc,
  options: Doc
) => Effect.Effect<NextBatch, ReadError, Scope.Scope> = Effect.fnUntraced(function* (target, query, options) {
  const batchSize = (options.batchSize as number | undefined) ?? BATCH_SIZE
  const next = yield* commands.find(target, query, { ...options, batchSize })
  if (yield* CurrentTransaction) return next
  const scope = yield* Effect.scope
  let ahead: NextBatch | undefined
  return Effect.flatMap(
    Effect.suspend(() => ahead ?? next),
    (batch) => {
      ahead = undefined
      if (!isFull(batch, batchSize)) return Effect.succeed(batch)
      return Effect.flatMap(Effect.forkIn(next, scope, { startImmediately: true }), (fiber) => {
        ahead = Fiber.join(fiber)
        // The driver needs a turn of the event loop to put its command on the wire.
        return Effect.as(Effect.promise(nextTurn), batch)
      })
    }
  )
})
