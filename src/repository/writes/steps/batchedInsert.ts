// Concurrent calls of `create` share one unordered insert, whose reply has the outcome of each document.

import { Effect } from "effect"
import { answer, batching, MAX_BATCH_BYTES } from "../../../database/batching.ts"
import * as commands from "../../../database/commands/commands.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { isValidation } from "../../../Errors.ts"
import { sizeBound } from "../../../model/bson/limits.ts"
import type { Doc } from "../../../model/bson/values.ts"
import type { Call } from "../../engine.ts"
import { batchScopeOf } from "../../selection.ts"

const submit = batching<Doc, unknown, WriteError>({
  alone: (target, document) => commands.insertOne(target, document),
  together: (target, requests) =>
    Effect.map(
      commands.insertEach(
        target,
        requests.map(({ input }) => input)
      ),
      (failures) => {
        for (const [at, request] of requests.entries()) {
          const failure = failures.get(at)
          // A duplicate was not stored. Only the reply to a lone insert names its fields, so it is sent again.
          // So is what a time series has refused, since it refuses all the measurements of a bucket for one of them.
          if (failure === "duplicate" || (target.layout.timeseries && isValidation(failure)))
            answer(request, commands.insertOne(target, request.input))
          else answer(request, failure ? Effect.fail(failure) : Effect.void)
        }
      }
    )
})

/** A larger document gains nothing from sharing, and would keep the others waiting. */
const MAX_SHARED_BYTES = MAX_BATCH_BYTES / 16

export const batchedInsert = (call: Call, document: Doc): Effect.Effect<unknown, WriteError> =>
  Effect.withFiber((fiber) => {
    const bytes = sizeBound(document)
    // In a transaction one failure undoes the others, so their outcomes could not be told apart. Automatic encryption
    // refuses a whole command for one document.
    const shares =
      call.engine.settings.batching &&
      bytes <= MAX_SHARED_BYTES &&
      !fiber.getRef(CurrentTransaction) &&
      !call.target.encryption
    return shares
      ? submit(call.target, batchScopeOf(call).key, document, bytes)
      : commands.insertOne(call.target, document)
  })
