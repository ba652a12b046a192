import { Effect } from "effect"
import { acceptingDriverIds, idParts, type Method, writeMethod } from "../method.ts"
import { targetById } from "./steps/documentKey.ts"
import { updateFirst } from "./steps/updateFirst.ts"
import { planPatch } from "./steps/updatePlan.ts"

export const update: Method = acceptingDriverIds(
  writeMethod("update", {
    parts: (args, layout) => ({ ...idParts(args, layout), patches: [args[1] as object] }),
    handle: (call, id, _, options) =>
      Effect.flatMap(planPatch(call, call.operation.patches[0], options), (plan) =>
        Effect.flatMap(targetById(call, id), (target) => updateFirst(call, target, plan))
      )
  })
)
