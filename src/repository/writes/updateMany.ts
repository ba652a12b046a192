import { Effect } from "effect"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { targetByFilter } from "./steps/documentKey.ts"
import { updateAll } from "./steps/updateAll.ts"
import { planPatch } from "./steps/updatePlan.ts"

export const updateMany: Method = writeMethod("updateMany", {
  parts: (args) => ({ ...filterParts(args), patches: [args[1] as object] }),
  handle: (call, where) =>
    Effect.flatMap(targetByFilter(call, where, undefined, { refuseEmpty: true, every: true }), (targets) =>
      Effect.flatMap(planPatch(call, call.operation.patches[0]), (plan) => updateAll(call, targets, plan))
    )
})
