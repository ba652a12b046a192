import { Effect } from "effect"
import type { Doc } from "../../model/bson/values.ts"
import { booleanOption, knownOptions, orValidation } from "../call.ts"
import type { Call } from "../engine.ts"
import { idParts, type Method, writeMethod } from "../method.ts"
import { saveAsPatch, suitsPatch } from "./steps/saveAsPatch.ts"
import { checkSave, saveValue } from "./steps/saveValue.ts"

const saveOne = Effect.fnUntraced(function* (call: Call, _: unknown, options: unknown) {
  const { base, insert } = yield* orValidation(knownOptions(options, ["base", "insert"]))
  const inserts = yield* booleanOption("insert", insert, false)
  const [value] = call.operation.values
  const saved = suitsPatch(call, value) ? yield* saveAsPatch(call, value, base) : undefined
  return saved ?? (yield* saveValue(call, yield* checkSave(call, value, base), inserts))
})

export const save: Method = writeMethod("save", {
  parts: ([value], layout) => ({
    ...idParts([(value as Doc | undefined)?.[layout.id.name]], layout),
    values: [value as Doc]
  }),
  handle: saveOne
})
