// Notes the documents that a filter selects, and comes back to each.

import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { inBatch, isNotFound, type RepositoryError } from "../../../Errors.ts"
import { idOf, parse } from "../../../model/codec/documents.ts"
import { walkEach } from "../../../model/codec/syncRunner.ts"
import type { Call } from "../../engine.ts"
import { cameAfterWrite } from "../../middleware/hookCalls.ts"
import { drain } from "../../reads/cursor/fetching.ts"
import type { Selection } from "../../selection.ts"
import { FROM_PRIMARY } from "./compareAndSwap.ts"
import { type Identity, identityOf, targetAmong } from "./documentKey.ts"
import { identityFields } from "./targeting.ts"

/** A document to come back to. */
export interface FoundId extends Identity {
  readonly id: unknown
}

/** The ids come first, so that a document that moves in an index while it is written is not met twice. */
export const collectIds = Effect.fnUntraced(function* (
  call: Call,
  selection: Selection,
  inspect?: (bytes: Uint8Array, found: FoundId) => Effect.Effect<unknown, WriteError>
) {
  const found: Array<FoundId> = []
  const collectBatch = Effect.fnUntraced(function* (batch: ReadonlyArray<Uint8Array>) {
    const ids = yield* walkEach(
      batch,
      (bytes, run) => idOf(call.layout, parse(bytes, false), run),
      call.engine.services
    )
    for (const [at, bytes] of batch.entries()) {
      const each = { ...identityOf(call, bytes), id: ids[at] }
      if (inspect)
        yield* Effect.mapError(inspect(bytes, each), (error) => inBatch(error, { index: found.length, stored: [] }))
      found.push(each)
    }
  })
  const options = {
    ...selection.options,
    ...FROM_PRIMARY,
    ...(inspect ? {} : { projection: identityFields(call.layout) })
  }
  yield* drain(commands.find(call.target, selection.query, options), collectBatch)
  return found
})

/** Writes each document that is still selected, and says how many there were. */
export const oneByOne = Effect.fnUntraced(function* (
  found: ReadonlyArray<FoundId>,
  selection: Selection,
  write: (one: Selection) => Effect.Effect<unknown, RepositoryError>
) {
  const stored: Array<unknown> = []
  const inTransaction = (yield* CurrentTransaction) !== undefined
  for (const [index, each] of found.entries()) {
    yield* write(targetAmong(selection, each)).pipe(
      Effect.map(() => stored.push(each.id)),
      Effect.catch((error) => {
        if (isNotFound(error)) return Effect.void
        const kept = cameAfterWrite(error) ? [...stored, each.id] : stored
        return Effect.fail(inBatch(error, { index, stored: inTransaction ? [] : kept }))
      })
    )
  }
  return stored.length
})
