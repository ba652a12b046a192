import { Effect } from "effect"
import { filterParts, type Method, readMethod } from "../method.ts"
import { acceptingSpecs } from "../relations/specs.ts"
import { anyMatch } from "../selection.ts"
import { prepareRead, QUERY_OPTIONS } from "./options/checkRead.ts"

export const exists: Method = acceptingSpecs(
  readMethod("exists", {
    parts: filterParts,
    handle: (call, where, options) =>
      Effect.flatMap(prepareRead(call, where, options, QUERY_OPTIONS), (reading) => anyMatch(call, reading))
  })
)
