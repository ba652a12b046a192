import { Effect } from "effect"
import { isNotFound, type RepositoryError } from "../../Errors.ts"
import type { Call } from "../engine.ts"
import { acceptingDriverIds, idParts, type Method, writeMethod } from "../method.ts"
import { loadFirst } from "./steps/compareAndSwap.ts"
import { targetById } from "./steps/documentKey.ts"
import { updateFirst } from "./steps/updateFirst.ts"
import { planDeletedMark } from "./steps/updatePlan.ts"

/** Restoring a live document changes nothing. */
const restoreValue: (call: Call, id: unknown) => Effect.Effect<unknown, RepositoryError> = Effect.fnUntraced(
  function* (call, id) {
    const plan = yield* planDeletedMark(call, false)
    const asItIs = Effect.flatMap(targetById(call, id, "live"), (selection) =>
      Effect.map(loadFirst(call, selection), ({ value }) => value)
    )
    return yield* Effect.catch(
      updateFirst(call, yield* targetById(call, id, "deleted"), plan),
      (error): Effect.Effect<unknown, RepositoryError> => (isNotFound(error) ? asItIs : Effect.fail(error))
    )
  }
)

export const restore: Method = acceptingDriverIds(writeMethod("restore", { parts: idParts, handle: restoreValue }))
