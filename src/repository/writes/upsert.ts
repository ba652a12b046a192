import { Clock, Effect } from "effect"
import type { Doc } from "../../model/bson/values.ts"
import { isPlain } from "../../model/builtins.ts"
import { encodeDocument } from "../../model/codec/documents.ts"
import { unchecked } from "../../model/codec/syncRunner.ts"
import { knownOptions, orValidation, runWalk } from "../call.ts"
import type { Call } from "../engine.ts"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { hasHooks } from "../middleware/hookCalls.ts"
import { targetByFilter } from "./steps/documentKey.ts"
import { fromInput, orInsert } from "./steps/insert.ts"
import { updateFirst } from "./steps/updateFirst.ts"
import { planPatch } from "./steps/updatePlan.ts"

const updateOrInsert = Effect.fnUntraced(function* (call: Call, where: unknown, change: unknown) {
  const { layout, operation } = call
  yield* orValidation(knownOptions(change, ["create", "update"]))
  const plan = yield* planPatch(call, operation.patches[0])
  const value = yield* runWalk(call, fromInput(call, operation.values[0], yield* Clock.currentTimeMillis))
  // The input is refused whether or not it is needed this time.
  yield* runWalk(call, (run) => encodeDocument(layout, value, hasHooks(call, "beforeCreate") ? unchecked(run) : run))
  const target = yield* targetByFilter(call, where, undefined, { refuseEmpty: true, roundsOperands: true })
  return yield* orInsert(call, updateFirst(call, target, plan), () => value)
})

export const upsert: Method = writeMethod("upsert", {
  parts: (args) => {
    const { create, update } = isPlain(args[1]) ? args[1] : {}
    return { ...filterParts(args), values: [create as Doc], patches: [update as object] }
  },
  handle: updateOrInsert
})
