import { Effect } from "effect"
import type { Doc } from "../../model/bson/values.ts"
import { isPlain } from "../../model/builtins.ts"
import { knownOptions, orValidation } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { type Accepts, checkOptions, FILTER_OPTIONS, RESULT_OPTIONS, unlessIndex } from "./options/writeOptions.ts"
import { checkUpsert, upsertFirst } from "./steps/upsertFirst.ts"

const ACCEPTS: Accepts = {
  names: [...RESULT_OPTIONS, "timestamps", ...FILTER_OPTIONS],
  returning: ["after", "before", "nothing", "outcome"]
}

const updateOrInsert = Effect.fnUntraced(function* (call: Call, where: unknown, change: unknown, given: unknown) {
  const { values, patches } = call.operation
  yield* orValidation(knownOptions(change, ["create", "update"]))
  const options = yield* orValidation(checkOptions(call, unlessIndex(given), ACCEPTS))
  const checked = yield* checkUpsert(call, { where, create: values[0], update: patches[0] }, options)
  const outcome = yield* upsertFirst(call, checked, options.returning)
  return options.outcome ? outcome : outcome.value
})

export const upsert: Method = writeMethod("upsert", {
  parts: (args) => {
    const { create, update } = isPlain(args[1]) ? args[1] : {}
    return { ...filterParts(args), values: [create as Doc], patches: [update as object] }
  },
  handle: updateOrInsert
})
