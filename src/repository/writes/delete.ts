import { Effect } from "effect"
import { narrowErrors } from "../call.ts"
import { acceptingDriverIds, idParts, type Method, writeMethod } from "../method.ts"
import { deleteFirst } from "./steps/deleteFirst.ts"
import { targetById } from "./steps/documentKey.ts"

export const deleteById: Method = acceptingDriverIds(
  writeMethod("delete", {
    parts: idParts,
    handle: (call, id) =>
      Effect.flatMap(targetById(call, id), (target) => narrowErrors(call, deleteFirst(call, target)))
  })
)
