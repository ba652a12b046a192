import { Effect } from "effect"
import { orValidation } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { type Accepts, checkOptions, FILTER_OPTIONS, RESULT_OPTIONS } from "./options/writeOptions.ts"
import { targetByFilter } from "./steps/documentKey.ts"
import { updateFirst } from "./steps/updateFirst.ts"
import { planPatch } from "./steps/updatePlan.ts"

const ACCEPTS: Accepts = {
  names: ["sort", ...RESULT_OPTIONS, "timestamps", ...FILTER_OPTIONS],
  returning: ["after", "before", "nothing"]
}

const updateMatch = Effect.fnUntraced(function* (call: Call, where: unknown, _: unknown, given: unknown) {
  const options = yield* orValidation(checkOptions(call, given, ACCEPTS))
  const plan = yield* planPatch(call, call.operation.patches[0], options)
  return yield* updateFirst(call, yield* targetByFilter(call, where, options), plan, options.returning)
})

export const updateOne: Method = writeMethod("updateOne", {
  parts: (args) => ({ ...filterParts(args), patches: [args[1] as object] }),
  handle: updateMatch
})
