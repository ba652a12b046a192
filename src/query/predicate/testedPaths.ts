import { asDoc, type Doc } from "../../model/bson/values.ts"

const GROUPS: ReadonlyArray<string> = ["$and", "$or", "$nor"]

/** The stored paths that a query tests. An operator on the whole document, such as `$expr`, is listed by its name. */
export const testedPaths = (query: Doc): ReadonlyArray<string> =>
  Object.entries(query).flatMap(([key, value]) =>
    GROUPS.includes(key) && Array.isArray(value) ? value.flatMap((part) => testedPaths(asDoc(part) ?? {})) : [key]
  )
