import { Effect } from "effect"
import { isRefusal } from "../../model/refusal.ts"
import { orValidation } from "../call.ts"
import { acceptingDriverIds, idParts, type Method, writeMethod } from "../method.ts"
import { type Accepts, checkOptions, RESULT_OPTIONS } from "./options/writeOptions.ts"
import { targetById } from "./steps/documentKey.ts"
import { updateFirst } from "./steps/updateFirst.ts"
import { planPatch } from "./steps/updatePlan.ts"

const ACCEPTS: Accepts = {
  names: ["version", ...RESULT_OPTIONS, "timestamps"],
  returning: ["after", "before", "nothing"]
}

export const update: Method = acceptingDriverIds(
  writeMethod("update", {
    parts: (args, layout) => ({ ...idParts(args, layout), patches: [args[1] as object] }),
    handle: (call, id, _, given) => {
      const options = checkOptions(call, given, ACCEPTS)
      if (isRefusal(options)) return orValidation(options)
      return Effect.flatMap(planPatch(call, call.operation.patches[0], options), (plan) =>
        Effect.flatMap(targetById(call, id), (target) => updateFirst(call, target, plan, options.returning))
      )
    }
  })
)
