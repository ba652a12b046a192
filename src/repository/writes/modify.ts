import { Effect } from "effect"
import { invalid } from "../../Errors.ts"
import type { Call } from "../engine.ts"
import { acceptingDriverIds, idParts, type Method, writeMethod } from "../method.ts"
import { load } from "../reads/cursor/rows.ts"
import { compareAndSwap, loadFirst, retryOnConflict } from "./steps/compareAndSwap.ts"
import { targetById } from "./steps/documentKey.ts"

const modifyValue = Effect.fnUntraced(function* (call: Call, id: unknown, f: unknown) {
  if (typeof f !== "function") return yield* invalid([], "Expected a function")
  const target = yield* targetById(call, id)
  const attempt = Effect.gen(function* () {
    const loaded = yield* loadFirst(call, target)
    // `f` gets a copy, so that a change made in place still differs from what was loaded.
    const result: unknown = f((yield* load(call, loaded.bytes)).value)
    return yield* compareAndSwap(call, target, loaded, Effect.isEffect(result) ? yield* result : result, {})
  })
  return (yield* retryOnConflict(call, attempt)).value
})

export const modify: Method = acceptingDriverIds(writeMethod("modify", { parts: idParts, handle: modifyValue }))
