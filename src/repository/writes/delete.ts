import { Effect } from "effect"
import { isPlain } from "../../model/builtins.ts"
import { narrowErrors, orValidation } from "../call.ts"
import { acceptingDriverIds, idParts, type Method, writeMethod } from "../method.ts"
import { type Accepts, checkOptions, RESULT_OPTIONS } from "./options/writeOptions.ts"
import { deleteFirst } from "./steps/deleteFirst.ts"
import { targetById } from "./steps/documentKey.ts"

const ACCEPTS: Accepts = { names: RESULT_OPTIONS, returning: ["nothing", "before"] }

export const deleteById: Method = acceptingDriverIds(
  writeMethod("delete", {
    parts: idParts,
    // Passed by name, as in `Effect.forEach(ids, users.delete)`, it gets an index or a key for its options.
    handle: (call, id, given) =>
      Effect.flatMap(orValidation(checkOptions(call, isPlain(given) ? given : undefined, ACCEPTS)), ({ returning }) =>
        Effect.flatMap(targetById(call, id), (target) => narrowErrors(call, deleteFirst(call, target, returning)))
      )
  })
)
