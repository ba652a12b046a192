import { Clock, Effect } from "effect"
import type { WriteError } from "../../database/errors/writeErrors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { inputPreparer } from "../../model/codec/prepareInput.ts"
import { runWalk } from "../call.ts"
import type { Call } from "../engine.ts"
import { type Method, writeMethod } from "../method.ts"
import { hasHooks } from "../middleware/hookCalls.ts"
import { afterCreate, fromInput, insert, prepareWithHooks } from "./steps/insert.ts"

const createOne = (call: Call, input: unknown): Effect.Effect<unknown, WriteError> =>
  Clock.currentTimeMillis.pipe(
    Effect.flatMap((now) => {
      if (hasHooks(call, "beforeCreate")) return prepareWithHooks(call, fromInput(call, input, now))
      const prepareInput = inputPreparer(call.layout, 1, now)
      return runWalk(call, (run) => prepareInput(input, run))
    }),
    Effect.flatMap((prepared) => Effect.andThen(insert(call, prepared), afterCreate(call, prepared)))
  )

export const create: Method = writeMethod("create", {
  parts: ([input]) => ({ values: [input as Doc] }),
  handle: (call) => createOne(call, call.operation.values[0])
})
