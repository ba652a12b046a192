import { Effect } from "effect"
import { orValidation } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { type Accepts, checkOptions, FILTER_OPTIONS, unlessIndex } from "./options/writeOptions.ts"
import { targetByFilter } from "./steps/documentKey.ts"
import { updateAll } from "./steps/updateAll.ts"
import { planPatch } from "./steps/updatePlan.ts"
import { orUpdateMeta, updateMeta } from "./timeseries/updateMeta.ts"

const ACCEPTS: Accepts = { names: ["timestamps", ...FILTER_OPTIONS], returning: ["nothing"] }

const updateMatches = Effect.fnUntraced(function* (call: Call, where: unknown, _: unknown, given: unknown) {
  const options = yield* orValidation(checkOptions(call, unlessIndex(given), ACCEPTS))
  const targets = yield* targetByFilter(call, where, options, { refuseEmpty: true, every: true })
  const plan = yield* planPatch(call, call.operation.patches[0], options)
  const { timeseries } = call.layout
  return yield* timeseries
    ? updateMeta(call, timeseries.meta?.stored, targets, plan)
    : orUpdateMeta(call, targets, plan, updateAll(call, targets, plan))
})

export const updateMany: Method = writeMethod("updateMany", {
  parts: (args) => ({ ...filterParts(args), patches: [args[1] as object] }),
  handle: updateMatches
})
