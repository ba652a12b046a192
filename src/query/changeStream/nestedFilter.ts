// Rewrites a server filter so that it tests a subdocument, such as the pre-image in a change event.

import { type Doc, isPlain } from "../../model/bson/values.ts"
import { allAccepted, type Refusal, refuse, whenAccepted } from "../../model/refusal.ts"

const GROUPS: ReadonlyArray<string> = ["$and", "$or", "$nor"]

const namesRoot = (expression: unknown): boolean =>
  typeof expression === "string"
    ? expression.startsWith("$$ROOT")
    : (Array.isArray(expression) || (isPlain(expression) && !("$literal" in expression))) &&
      Object.values(expression).some(namesRoot)

const nestedEntry = (path: string, key: string, operand: unknown): Doc | Refusal => {
  if (!key.startsWith("$")) return { [`${path}.${key}`]: operand }
  if (key === "$comment") return {}
  if (GROUPS.includes(key) && Array.isArray(operand) && operand.every(isPlain))
    return whenAccepted(allAccepted(operand.map((part) => nestedFilter(path, part))), (parts) => ({ [key]: parts }))
  // A field path in an expression starts at CURRENT, which can be bound anew. ROOT cannot.
  if (key === "$expr" && !namesRoot(operand)) return { $expr: { $let: { vars: { CURRENT: `$${path}` }, in: operand } } }
  return refuse(`The server cannot test ${key === "$expr" ? "$$ROOT" : key} on a document as it was before a write`)
}

/** The filter that a document passes if the subdocument at `path` passes `filter`. */
export const nestedFilter = (path: string, filter: Doc): Doc | Refusal =>
  whenAccepted(
    allAccepted(Object.entries(filter).map(([key, operand]) => nestedEntry(path, key, operand))),
    (entries): Doc => Object.assign({}, ...entries)
  )
