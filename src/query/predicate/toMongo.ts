// Turns a `Predicate` into a MongoDB query document.

import { type Doc, isNumberType, isPlain, own, put, storedTypeOf } from "../../model/bson/values.ts"
import { isDocumentTest } from "./arrays.ts"
import { matches } from "./matches.ts"
import type { Pattern } from "./patterns.ts"
import {
  and,
  conjunctsOf,
  isInert,
  listedIn,
  not,
  or,
  type Predicate,
  type Test,
  type TestOperator,
  under
} from "./predicate.ts"

const opposites: Readonly<Record<string, string>> = { $eq: "$ne", $in: "$nin" }

const operandOf = ({ operator, operand }: Test): unknown =>
  operator === "$regex" ? (operand as Pattern).server : operand

/** `{ $gt: 1 }` for a test or the negation of one. */
const operatorsOf = (predicate: Predicate): { readonly path: string; readonly operators: Doc } | undefined => {
  if (predicate.kind === "test")
    return { path: predicate.path, operators: { [predicate.operator]: operandOf(predicate) } }
  if (predicate.kind === "some") {
    const query = elementQuery(predicate.part)
    return query && { path: predicate.path, operators: { $elemMatch: query } }
  }
  if (predicate.kind !== "not") return undefined
  const { part } = predicate
  if (part.kind === "test" && part.operator === "$exists") return { path: part.path, operators: { $exists: false } }
  const opposite =
    part.kind === "test" && (part.operator === "$in" || isInert(part.operand)) ? opposites[part.operator] : undefined
  if (opposite) return { path: (part as Test).path, operators: { [opposite]: (part as Test).operand } }
  const inner = operatorsOf(part)
  return inner && { path: inner.path, operators: { $not: inner.operators } }
}

const testsItself = (predicate: Predicate): boolean =>
  "parts" in predicate
    ? predicate.parts.some(testsItself)
    : predicate.kind === "not"
      ? testsItself(predicate.part)
      : predicate.kind !== "raw" && predicate.path === ""

/** If one part lists the numbers that an element can be, the others can be tested on those here and now. */
const numbersPassing = (parts: ReadonlyArray<Predicate>): ReadonlyArray<unknown> | undefined => {
  const numbers = parts
    .map((part) => (part.kind === "test" && part.path === "" ? listedIn(part) : undefined))
    .find((values) => values?.every((value) => isNumberType(storedTypeOf(value))))
  const comparesOnly = (part: Predicate): boolean =>
    part.kind === "not"
      ? comparesOnly(part.part)
      : "parts" in part
        ? part.parts.every(comparesOnly)
        : part.kind === "test" && part.operator !== "$type"
  return parts.length > 1 && parts.every(comparesOnly)
    ? numbers?.filter((value) => matches(and(parts), value))
    : undefined
}

const ruledOutBy = (negated: Predicate): ReadonlyArray<unknown> | undefined => {
  const part = negated.kind === "not" ? negated.part : undefined
  if (part?.kind !== "test" || part.path !== "") return undefined
  return part.operator === "$regex" ? [operandOf(part)] : listedIn(part)
}

/** The query that `$elemMatch` and `$pull` take for a predicate on an element, if they can express it. */
export const elementQuery = (predicate: Predicate): Doc | undefined => {
  const parts = conjunctsOf(predicate)
  // A query on an element's fields only ever matches a document.
  const others = parts.filter((part) => !isDocumentTest(part))
  if (others.length > 0 && !others.some(testsItself)) return toMongo(and(others))
  if (parts.length === 0) return { $nin: [] }
  const listed = numbersPassing(parts)
  if (listed) return { $in: listed }
  const query: Doc = {}
  // An operator can stand once, so all that is ruled out goes into one `$nin`, which takes patterns too.
  const excluded = parts.filter((part) => ruledOutBy(part) !== undefined)
  if (excluded.length > 1) query.$nin = excluded.flatMap((part) => ruledOutBy(part) ?? [])
  for (const part of excluded.length > 1 ? parts.filter((each) => ruledOutBy(each) === undefined) : parts) {
    const found = operatorsOf(part)
    if (found?.path !== "" || Object.keys(found.operators).some((operator) => Object.hasOwn(query, operator)))
      return undefined
    Object.assign(query, found.operators)
  }
  return query
}

/** Thrown for conditions on a plain element that `$elemMatch` cannot express. */
const INEXPRESSIBLE: unique symbol = Symbol("inexpressible")

/** The query that `render` makes; unset if it has such conditions. */
export const ifExpressible = (render: () => Doc | undefined): Doc | undefined => {
  try {
    return render()
  } catch (thrown) {
    if (thrown !== INEXPRESSIBLE) throw thrown
    return undefined
  }
}

/** The predicate as a choice of conjunctions, one level deep. */
const alternatives = (predicate: Predicate): ReadonlyArray<Predicate> | undefined => {
  if (predicate.kind === "or") return predicate.parts
  if (predicate.kind === "not" && "parts" in predicate.part) {
    const parts = predicate.part.parts.map(not)
    return predicate.part.kind === "and" ? parts : [and(parts)]
  }
  if (predicate.kind !== "and") return undefined
  const at = predicate.parts.findIndex((part) => alternatives(part) !== undefined)
  return at < 0
    ? undefined
    : alternatives(predicate.parts[at] as Predicate)?.map((choice) => and(predicate.parts.with(at, choice)))
}

const NEEDS_A_VALUE: ReadonlySet<TestOperator> = new Set([
  "$eq",
  "$gt",
  "$gte",
  "$lt",
  "$lte",
  "$regex",
  "$nearSphere",
  "$geoWithin"
])

const someElement = (path: string, part: Predicate): Doc => {
  // On one test that no absent field passes, a dotted path says the same, and suits every kind of index.
  const plain = part.kind === "test" && part.operand !== null && NEEDS_A_VALUE.has(part.operator)
  if (plain && !Array.isArray(part.operand) && !/^\d/.test(part.path) && !/(^|\.)\d+$/.test(path))
    return toMongo(under(path, part))
  const query = elementQuery(part)
  if (query) return { [path]: { $elemMatch: query } }
  const choices = alternatives(part)
  if (choices === undefined) throw INEXPRESSIBLE
  return toMongo(or(choices.map((choice) => ({ kind: "some", path, part: choice }))))
}

const conjunction = (filters: ReadonlyArray<Doc>): Doc => {
  const merged: Doc = {}
  for (const filter of filters) {
    for (const key of Object.keys(filter)) {
      const [ours, theirs] = [own(merged, key), filter[key]]
      if (ours === undefined) put(merged, key, theirs)
      else if (
        !key.startsWith("$") &&
        areRanges(ours) &&
        areRanges(theirs) &&
        Object.keys(theirs).every((operator) => !(operator in ours))
      ) {
        put(merged, key, { ...ours, ...theirs })
      } else return { $and: filters }
    }
  }
  return merged
}

/** The operators that can share one object, as the two ends of a range do. */
const MERGEABLE: ReadonlyArray<string> = ["$gt", "$gte", "$lt", "$lte", "$type"] satisfies ReadonlyArray<TestOperator>

const areRanges = (value: unknown): value is Doc =>
  isPlain(value) && Object.keys(value).length > 0 && Object.keys(value).every((key) => MERGEABLE.includes(key))

export const toMongo = (predicate: Predicate): Doc => {
  switch (predicate.kind) {
    case "raw":
      return predicate.filter
    case "and":
      return conjunction(predicate.parts.map(toMongo))
    case "or":
      return predicate.parts.length === 0 ? { _id: { $in: [] } } : { $or: predicate.parts.map(toMongo) }
    case "some":
      return someElement(predicate.path, predicate.part)
    case "test": {
      const { path, operator, operand } = predicate
      // A bare value takes the server's quickest route to an _id; anything that could be read as an operator gets $eq.
      return { [path]: operator === "$eq" && isInert(operand) ? operand : { [operator]: operandOf(predicate) } }
    }
    case "not": {
      const found = predicate.part.kind === "test" ? operatorsOf(predicate) : undefined
      return found ? { [found.path]: found.operators } : { $nor: [toMongo(predicate.part)] }
    }
  }
}
