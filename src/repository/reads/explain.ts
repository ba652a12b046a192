import { Effect } from "effect"
import { filterParts, type Method, orAll, readMethod } from "../method.ts"
import { acceptingSpecs } from "../relations/specs.ts"
import { explainSelection } from "../selection.ts"
import { FIND_OPTIONS, prepareRead } from "./options/checkRead.ts"

export const explain: Method = acceptingSpecs(
  readMethod("explain", {
    parts: filterParts,
    handle: (call, where, options) =>
      Effect.flatMap(prepareRead(call, orAll(where), options, FIND_OPTIONS), (reading) =>
        explainSelection(call, reading, reading.options.limit === 0 ? "queryPlanner" : "executionStats")
      )
  }),
  { parts: ["sort", "limit"] }
)
