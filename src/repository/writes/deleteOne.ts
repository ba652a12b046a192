import { Effect } from "effect"
import { narrowErrors } from "../call.ts"
import { filterParts, type Method, writeMethod } from "../method.ts"
import { deleteFirst } from "./steps/deleteFirst.ts"
import { targetByFilter } from "./steps/documentKey.ts"

export const deleteOne: Method = writeMethod("deleteOne", {
  parts: filterParts,
  handle: (call, where, options) =>
    Effect.flatMap(targetByFilter(call, where, options), (target) => narrowErrors(call, deleteFirst(call, target)))
})
