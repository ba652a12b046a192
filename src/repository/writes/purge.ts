import { Effect } from "effect"
import { narrowErrors } from "../call.ts"
import { acceptingDriverIds, idParts, type Method, writeMethod } from "../method.ts"
import { hardDelete } from "./steps/deleteFirst.ts"
import { targetById } from "./steps/documentKey.ts"

export const purge: Method = acceptingDriverIds(
  writeMethod("purge", {
    parts: idParts,
    handle: (call, id) =>
      Effect.flatMap(targetById(call, id, call.engine.deletedView === "deleted" ? "deleted" : "all"), (target) =>
        narrowErrors(call, hardDelete(call, target))
      )
  })
)
