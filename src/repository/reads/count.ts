import { Effect } from "effect"
import * as commands from "../../database/commands/commands.ts"
import { filterParts, type Method, orAll, readMethod } from "../method.ts"
import { acceptingSpecs } from "../relations/specs.ts"
import { prepareRead, QUERY_OPTIONS } from "./options/checkRead.ts"

export const count: Method = acceptingSpecs(
  readMethod("count", {
    parts: filterParts,
    handle: (call, where, options) =>
      Effect.flatMap(prepareRead(call, orAll(where), options, QUERY_OPTIONS), (reading) =>
        commands.count(call.target, reading.query, reading.options)
      )
  })
)
