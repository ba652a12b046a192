import { Effect } from "effect"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { targetByFilter } from "./steps/documentKey.ts"
import { updateFirst } from "./steps/updateFirst.ts"
import { planPatch } from "./steps/updatePlan.ts"

export const updateOne: Method = writeMethod("updateOne", {
  parts: (args) => ({ ...filterParts(args), patches: [args[1] as object] }),
  handle: (call, where, _, options) =>
    Effect.flatMap(planPatch(call, call.operation.patches[0]), (plan) =>
      Effect.flatMap(targetByFilter(call, where, options), (target) => updateFirst(call, target, plan))
    )
})
