import { Effect } from "effect"
import { booleanOption, knownOptions, orValidation } from "../../call.ts"
import type { Call } from "../../engine.ts"
import { expectArray, inputsOf, type Method, writeMethod } from "../../method.ts"
import { runAll } from "./bulk.ts"
import { saveItem } from "./items.ts"

const saveAll = Effect.fnUntraced(function* (call: Call, values: unknown, options: unknown) {
  yield* expectArray(values)
  const given = yield* orValidation(knownOptions(options, ["ordered", "insert"]))
  const ordered = yield* booleanOption("ordered", given.ordered, true)
  const insert = yield* booleanOption("insert", given.insert, false)
  return yield* runAll(
    call,
    call.operation.values.map((value) => saveItem(call, value, insert)),
    ordered
  )
})

export const saveMany: Method = writeMethod("saveMany", {
  parts: ([values]) => ({ values: inputsOf(values) }),
  handle: saveAll
})
