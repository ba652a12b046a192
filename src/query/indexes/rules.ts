import { asDoc, type Doc } from "../../model/bson/values.ts"
import { type Index, indexedPath } from "../../model/indexTypes.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { children, type Node, storedCoreOf } from "../../model/plan/nodes.ts"
import { crossesList, type Route, singleRoute } from "../../model/plan/paths.ts"
import { isRefusal, type Refusal, refuse } from "../../model/refusal.ts"

// The server accepts some indexes that can never work, such as a TTL on text, and others only until the first write.

export const isIdIndex = (key: ReadonlyMap<string, unknown>): boolean =>
  key.size === 1 && Math.abs(Number(key.get("_id"))) === 1

/** The BSON types that a node can be stored as, with those of an array's elements; "any" for untyped data. */
const typesOf = (node: Node, depth = 0): ReadonlyArray<string> => {
  const found = storedCoreOf(node)
  if (found.kind === "scalar") return found.form.types
  if (found.kind === "untyped" || depth > 4) return ["any"]
  if (found.kind === "document") return ["object"]
  const inside = children(found).flatMap((child) => typesOf(child, depth + 1))
  return found.kind === "list" ? ["array", ...inside] : inside
}

const routesOf = (layout: Layout, path: string): ReadonlyArray<Route> => {
  const routes = layout.resolve(path)
  return isRefusal(routes) ? [] : routes
}

/** Whether a program path can lead to an array, or through one. */
export const holdsArray = (layout: Layout, path: string): boolean =>
  routesOf(layout, path).some((route) => crossesList(route) || typesOf(route.node).includes("array"))

const keyFault = (layout: Layout, index: Index, path: string, kind: unknown): string | undefined => {
  if (![1, -1, "text", "2dsphere", "hashed"].includes(kind as string))
    return 'Expected 1, -1, "text", "2dsphere" or "hashed"'
  if (indexedPath(path) !== path) {
    if (kind === "2dsphere" || kind === "hashed") return 'A wildcard is 1 or "text"'
    return index.unique || index.sparse || index.expireAfterSeconds !== undefined
      ? "A wildcard index cannot be unique or sparse, or expire documents"
      : undefined
  }
  const types = routesOf(layout, path).flatMap(({ node }) => typesOf(node))
  const holds = (...wanted: ReadonlyArray<string>): boolean => ["any", ...wanted].some((type) => types.includes(type))
  if (index.expireAfterSeconds !== undefined && !holds("date"))
    return "A TTL index needs a field that is stored as a date. No document would ever expire"
  if (kind === "text" && !holds("string")) return "A text index needs a field that is stored as text"
  if (kind === "2dsphere" && !holds("object") && !(holds("array") && holds("double")))
    return "A 2dsphere index needs GeoJSON, or a pair of longitude and latitude"
  if (kind === "hashed" && index.unique) return "A hashed index cannot be unique"
  return kind === "hashed" && holdsArray(layout, path) ? "A hashed index cannot take an array" : undefined
}

const isWhole = (value: number, min: number, max: number): boolean =>
  Number.isInteger(value) && value >= min && value <= max

const textFault = (layout: Layout, index: Index): Refusal | undefined => {
  if (!Object.values(index.keys).includes("text")) {
    const stray = (["weights", "language", "languageField"] as const).find((option) => index[option] !== undefined)
    return stray && refuse("Only a text index takes this option", [stray])
  }
  if (index.collation && index.collation.locale !== "simple")
    return refuse("A text index takes no collation. It ignores case and accents by itself", ["collation"])
  for (const [path, weight] of Object.entries(index.weights ?? {})) {
    if (isRefusal(singleRoute(layout.resolve(path)))) return refuse("Unknown path", ["weights", path])
    if (weight !== undefined && !isWhole(weight, 1, 99_999))
      return refuse("Expected a whole number from 1 to 99,999", ["weights", path])
  }
  const route = index.languageField === undefined ? undefined : singleRoute(layout.resolve(index.languageField))
  return isRefusal(route) || (route && (route.stored.includes(".") || !typesOf(route.node).includes("string")))
    ? refuse("Expected a top-level field that is stored as text", ["languageField"])
    : undefined
}

/** Why a declared index cannot do its job, if it cannot. */
export const indexFault = (layout: Layout, index: Index): Refusal | undefined => {
  const keys = Object.entries(index.keys)
  for (const [path, kind] of keys) {
    const fault = keyFault(layout, index, path, kind)
    if (fault) return refuse(fault, ["keys", path])
  }
  const { name, expireAfterSeconds } = index
  if (name !== undefined && (typeof name !== "string" || /^(\*|_id_|)$|\0/.test(name)))
    return refuse('A name is not empty, "*" or "_id_", and has no NUL character', ["name"])
  if (expireAfterSeconds !== undefined && !isWhole(expireAfterSeconds, 0, 2 ** 31 - 1))
    return refuse("Expected a whole number from 0 to 2,147,483,647", ["expireAfterSeconds"])
  if (expireAfterSeconds !== undefined && keys.length > 1) return refuse("A TTL index has one key", ["keys"])
  const onId = isIdIndex(new Map(keys.map(([path, kind]) => [path === layout.id.name ? "_id" : "", kind])))
  return onId &&
    !layout.timeseries &&
    (index.where || index.collation || index.hidden || expireAfterSeconds !== undefined)
    ? refuse("Every collection has an index on the id, and it takes no options")
    : textFault(layout, index)
}

const PARTIAL_OPERATORS: ReadonlyArray<string> = ["$eq", "$gt", "$gte", "$lt", "$lte", "$in", "$type", "$geoWithin"]

const inPartial = (filter: Doc): boolean =>
  Object.entries(filter).every(([path, value]) =>
    path.startsWith("$")
      ? (path === "$and" || path === "$or") && Array.isArray(value) && value.every(inPartial)
      : Object.entries(asDoc(value) ?? {}).every(
          ([key, operand]) => !key.startsWith("$") || PARTIAL_OPERATORS.includes(key) || (key === "$exists" && operand)
        )
  )

/** Why the server cannot take a stored filter as that of a partial index, if it cannot. */
export const partialFault = (filter: Doc): Refusal | undefined =>
  inPartial(filter)
    ? undefined
    : refuse(
        "A partial index takes only equalities, ranges, Where.in, Where.exists(), Where.and and Where.or, and no test that a field is absent"
      )
