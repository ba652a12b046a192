// Turns a collection's stored indexes into the source code of a model's index declarations.

import { Predicate } from "effect"
import type { CollationOptions } from "mongodb"
import { asDoc, type Doc, isPathKey, keyFault, storedTypeOf } from "../../model/bson/values.ts"
import { isDate } from "../../model/builtins.ts"
import { indexedPath } from "../../model/indexTypes.ts"
import type { StoredIndex } from "../../query/indexes/declared.ts"
import { isForEncryption } from "../keptIndexes.ts"
import { array, object } from "./code.ts"
import { fieldName, quote, reserveName } from "./names.ts"
import { opaque, type Property, propertiesOf, type Shape, type Struct, type Tagged } from "./shape.ts"

/** Thrown for an index that a model cannot declare. */
class Inexpressible extends Error {
  readonly _tag = "Inexpressible"
}

export type NeededImports = Set<"Where" | "ObjectId">

interface ResolvedPath {
  readonly path: ReadonlyArray<string>
  /**
   * The shape at the path. It is `undefined` in arrays, unions and unknown data, where a typed filter could match
   * differently from the stored one.
   */
  readonly plain: Shape | undefined
}

const withPrefix = (
  names: ReadonlyArray<string>,
  found: ResolvedPath | undefined,
  plain = false
): ResolvedPath | undefined => found && { path: [...names, ...found.path], plain: plain ? found.plain : undefined }

const addUnseen = (shape: Struct | Tagged, stored: string): Property => {
  const taken = new Set([
    ...propertiesOf(shape).map(({ name }) => name),
    ...(shape.kind === "tagged" ? [shape.name] : [])
  ])
  const unseen = opaque("An index names it, but no document that was read has it", "nothing")
  const property = { name: reserveName(taken, fieldName(stored)), stored, shape: unseen, optional: true }
  const at = shape.properties.findIndex(({ role }) => role !== undefined && role !== "id")
  shape.properties.splice(at < 0 ? shape.properties.length : at, 0, property)
  return property
}

const resolvePath = (shape: Shape, segments: ReadonlyArray<string>, adding: boolean): ResolvedPath | undefined => {
  const [first, ...rest] = segments
  if (first === undefined) return { path: [], plain: shape }
  if (!isPathKey(first) || keyFault(first)) return undefined
  switch (shape.kind) {
    case "scalar":
    case "position":
      return undefined
    case "opaque":
      return { path: segments, plain: undefined }
    case "nullable":
      return withPrefix([], resolvePath(shape.inner, segments, adding))
    case "array":
      return /^\d+$/.test(first) ? undefined : withPrefix([], resolvePath(shape.inner, segments, adding))
    case "record":
      return withPrefix([first], resolvePath(shape.inner, rest, adding))
    case "mixed":
      return withPrefix([], shape.members.map((member) => resolvePath(member, segments, adding)).find(Boolean))
    case "struct":
    case "tagged": {
      if (shape.kind === "tagged" && shape.stored === first)
        return rest.length === 0 ? { path: [shape.name], plain: undefined } : undefined
      const known = propertiesOf(shape).filter(({ stored, takes }) => stored === first && !takes)
      const entries = shape.properties.find(({ takes }) => takes?.(first))
      if (known.length === 0 && entries) return withPrefix([entries.name], resolvePath(entries.shape, segments, adding))
      for (const property of known.length === 0 && adding ? [addUnseen(shape, first)] : known) {
        const found = resolvePath(property.shape, rest, adding)
        if (found) return withPrefix([property.name], found, shape.properties.includes(property) && !property.role)
      }
      return undefined
    }
  }
}

/** The program path of a stored one. A field that the sample lacked is added, so that its index is not lost. */
const locate = (root: Shape, segments: ReadonlyArray<string>): ResolvedPath | undefined =>
  resolvePath(root, segments, false) ?? resolvePath(root, segments, true)

const programKey = (root: Shape, key: string): string => {
  const path = indexedPath(key)
  const found = locate(root, path === "" ? [] : path.split("."))
  if (found === undefined) throw new Inexpressible(`no program path leads to ${quote(key)}`)
  return [...found.path, ...(path === key ? [] : ["$**"])].join(".")
}

/**
 * The kinds of value that a shape allows at a stored path, with those of an array's elements. They include "array" if the
 * path leads through one, and are "any" for unknown data.
 */
const kindsAt = (shape: Shape, segments: ReadonlyArray<string>): ReadonlyArray<string> => {
  const [first, ...rest] = segments
  switch (shape.kind) {
    case "opaque":
      return ["any"]
    case "position":
      return ["array", "double"]
    case "scalar":
      return first === undefined ? shape.kinds : []
    case "nullable":
      return kindsAt(shape.inner, segments)
    case "array": {
      const inside = kindsAt(shape.inner, segments)
      return inside.length > 0 ? ["array", ...inside] : []
    }
    case "mixed":
      return shape.members.flatMap((member) => kindsAt(member, segments))
    case "record":
      return first === undefined ? ["object"] : kindsAt(shape.inner, rest)
    case "struct":
    case "tagged":
      if (first === undefined) return ["object"]
      if (shape.kind === "tagged" && shape.stored === first) return ["string"]
      return propertiesOf(shape).flatMap(({ takes, stored, shape: inner }) =>
        takes?.(first) ? kindsAt(inner, segments) : !takes && stored === first ? kindsAt(inner, rest) : []
      )
  }
}

/** Why a model would refuse a key of an index for the type of its field. The server does not look at types. */
const typeFault = (root: Shape, key: string, kind: string | number, expires: boolean): string | undefined => {
  if (indexedPath(key) !== key) return undefined
  const kinds = kindsAt(root, key.split("."))
  const holds = (...wanted: ReadonlyArray<string>): boolean => ["any", ...wanted].some((each) => kinds.includes(each))
  if (expires && !holds("date")) return "holds no date, so no document ever expires"
  if (kind === "text" && !holds("string")) return "holds no text to search"
  if (kind === "2dsphere" && !holds("object") && !(holds("array") && holds("int", "long", "double", "decimal")))
    return "holds no location"
  return kind === "hashed" && kinds.includes("array") ? "holds arrays, which cannot be hashed" : undefined
}

const literal = (value: unknown, uses: NeededImports): string => {
  if (typeof value === "string") return quote(value)
  if (typeof value === "bigint") return `${value}n`
  if (typeof value !== "object" || value === null) return String(value)
  if (Array.isArray(value)) return array(value.map((element) => literal(element, uses)))
  if (isDate(value) && !Number.isNaN(value.getTime())) return `new Date("${value.toISOString()}")`
  const doc = asDoc(value)
  if (doc) return object(Object.entries(doc).map(([name, entry]) => [name, literal(entry, uses)]))
  if (storedTypeOf(value) !== "objectId") throw new Inexpressible(`its filter holds a BSON ${storedTypeOf(value)}`)
  uses.add("ObjectId")
  return `new ObjectId("${value}")`
}

const RANGE_OPERATORS: ReadonlySet<string> = new Set(["$gt", "$gte", "$lt", "$lte"])

const operandTests: Readonly<Record<string, (value: unknown) => boolean>> = {
  "Schema.String": (value) => typeof value === "string",
  "Schema.Boolean": (value) => typeof value === "boolean",
  "Schema.Number": Number.isFinite,
  "Bson.Double": Number.isFinite,
  "Bson.Int32": (value) => storedTypeOf(value) === "int"
}

/** The source of a `Where` condition for a stored test on one field, if there is one that means exactly the same. */
const typedTest = (shape: Shape | undefined, test: unknown, uses: NeededImports): string | undefined => {
  if (shape?.kind !== "scalar") return undefined
  const suits = operandTests[shape.code] ?? (() => false)
  if (suits(test)) return literal(test, uses)
  const [[operator, operand] = ["", undefined], second] = Object.entries(asDoc(test) ?? {})
  const fitting =
    operator === "$in"
      ? Array.isArray(operand) && operand.length > 1 && operand.every(suits)
      : RANGE_OPERATORS.has(operator) && suits(operand) && typeof operand !== "boolean"
  if (second !== undefined) return undefined
  if (operator === "$eq" && suits(operand)) return literal(operand, uses)
  if (!fitting && !(operator === "$exists" && operand === true)) return undefined
  uses.add("Where")
  return fitting ? `Where.${operator.slice(1)}(${literal(operand, uses)})` : "Where.exists()"
}

const whereOf = (root: Shape, filter: Doc, uses: NeededImports): string => {
  const entries = Object.entries(filter).map(([path, test]) => {
    const found = locate(root, path.split("."))
    return [found?.path.join(".") ?? path, typedTest(found?.plain, test, uses)] as const
  })
  if (entries.every(([, test]) => test !== undefined)) return object(entries)
  uses.add("Where")
  return `Where.raw(${literal(filter, uses)})`
}

const collationDefaults: Doc = {
  caseLevel: false,
  caseFirst: "off",
  strength: 3,
  numericOrdering: false,
  alternate: "non-ignorable",
  maxVariable: "punct",
  normalization: false,
  backwards: false
}

/** A collation without what the server fills in by itself. Some releases list "simple" where others list none. */
export const collationCode = (collation: CollationOptions | undefined): string | undefined =>
  collation === undefined || collation.locale === "simple"
    ? undefined
    : object(
        Object.entries(collation)
          .filter(([name, value]) => name !== "version" && collationDefaults[name] !== value)
          .map(([name, value]) => [name, literal(value, new Set())])
      )

const indexCode = (
  root: Shape,
  index: StoredIndex,
  inherited: CollationOptions | undefined,
  uses: NeededImports
): string => {
  const { wildcardProjection, language_override: override = "language" } = index as StoredIndex & Doc
  if (wildcardProjection) throw new Inexpressible("it has a wildcardProjection")
  if (override !== "language") throw new Inexpressible("it has a language_override")
  const weights = Object.entries(index.weights ?? {})
  const stored = [...index.key].flatMap(([path, kind]): Array<readonly [string, string | number]> => {
    if (path === "_fts") return weights.map(([weighed]) => [weighed, "text"])
    if (path === "_ftsx") return []
    if (typeof kind !== "string") return [[path, Number(kind) < 0 ? -1 : 1]]
    if (kind !== "2dsphere" && kind !== "hashed") throw new Inexpressible(`it is of the kind ${quote(kind)}`)
    return [[path, kind]]
  })
  const heavy = weights.filter(([, weight]) => Number(weight) !== 1)
  if (heavy.some(([path]) => path.endsWith("$**"))) throw new Inexpressible("it gives a wildcard a weight")
  if (new Set(stored.map(([path]) => path)).size < stored.length) throw new Inexpressible("it names a path twice")
  const [ours, theirs] = [collationCode(index.collation), collationCode(inherited)]
  const { partialFilterExpression: filter, expireAfterSeconds: expiry, default_language: language = "english" } = index
  const keys = object(stored.map(([path, kind]) => [programKey(root, path), literal(kind, uses)]))
  for (const [path, kind] of stored) {
    const fault = typeFault(root, path, kind, expiry !== undefined)
    if (fault) throw new Inexpressible(`${quote(path)} ${fault}`)
  }
  return object([
    ["keys", keys],
    ["name", index.name === stored.flat().join("_") ? undefined : quote(index.name)],
    ...(["unique", "sparse", "hidden"] as const).map((flag) => [flag, index[flag] ? "true" : undefined] as const),
    ["where", filter && whereOf(root, filter, uses)],
    ["expireAfterSeconds", expiry === undefined ? undefined : String(Number(expiry))],
    ["collation", ours === theirs ? undefined : (ours ?? '{ locale: "simple" }')],
    [
      "weights",
      heavy.length > 0 ? object(heavy.map(([path, weight]) => [programKey(root, path), String(weight)])) : undefined
    ],
    ["language", language === "english" ? undefined : quote(language)]
  ])
}

export interface Indexes {
  readonly declarations: ReadonlyArray<string>
  readonly notes: ReadonlyArray<string>
  readonly uses: NeededImports
}

/** The declarations of a collection's indexes, and a note on each that a model cannot declare. */
export const declareIndexes = (
  root: Shape,
  indexes: ReadonlyArray<StoredIndex>,
  inherited: CollationOptions | undefined
): Indexes => {
  const declarations: Array<string> = []
  const notes: Array<string> = []
  const allUses: NeededImports = new Set()
  const own = indexes.filter((index) => index.name !== "_id_" && !("clustered" in index) && !isForEncryption(index))
  for (const index of own.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    try {
      const uses: NeededImports = new Set()
      declarations.push(indexCode(root, index, inherited, uses))
      for (const name of uses) allUses.add(name)
    } catch (thrown) {
      if (!isInexpressible(thrown)) throw thrown
      notes.push(`The index ${quote(index.name)} is left out, since ${thrown.message}. --drop-extras would drop it`)
    }
  }
  return { declarations, notes, uses: allUses }
}

const isInexpressible = (thrown: unknown): thrown is Inexpressible => Predicate.isTagged(thrown, "Inexpressible")
