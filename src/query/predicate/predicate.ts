// The syntax tree that filters compile to. toMongo.ts turns it into a query, and matches.ts evaluates it in memory.

import { asDoc, type Doc, storedTypeOf } from "../../model/bson/values.ts"
import { isMap } from "../../model/builtins.ts"
import { joinPath } from "../../model/plan/paths.ts"
import type { Checked } from "../../model/refusal.ts"

/** A filter on stored values. Paths are dotted and relative; the empty path is the value itself. */
export type Predicate =
  | { readonly kind: "and" | "or"; readonly parts: ReadonlyArray<Predicate> }
  | { readonly kind: "not"; readonly part: Predicate }
  | { readonly kind: "some"; readonly path: string; readonly part: Predicate }
  /** `exact` is the filter with equalities on text that no collation widens, where that is known. */
  | { readonly kind: "raw"; readonly filter: Doc; readonly exact?: Doc }
  | Test

/** The server's operators that a predicate is made of. matches.ts has the meaning of each. */
export type TestOperator =
  | "$eq"
  | "$in"
  | "$gt"
  | "$gte"
  | "$lt"
  | "$lte"
  | "$exists"
  | "$type"
  | "$size"
  | "$regex"
  | "$nearSphere"
  | "$geoWithin"

export interface Test {
  readonly kind: "test"
  readonly path: string
  readonly operator: TestOperator
  /** A stored value, but a `Pattern` for `$regex`. */
  readonly operand: unknown
}

export const always: Predicate = { kind: "and", parts: [] }
export const never: Predicate = { kind: "or", parts: [] }

// Tests by shape, not identity, since a repository's scope may come from another copy of this package.
export const isAlways = (part: Predicate): boolean => part.kind === "and" && part.parts.length === 0
export const isNever = (part: Predicate): boolean => part.kind === "or" && part.parts.length === 0

export const test = <A>(operator: TestOperator, operand: Checked<A>, path = ""): Predicate => ({
  kind: "test",
  path,
  operator,
  operand
})

export const raw = (filter: Doc): Predicate => ({ kind: "raw", filter })

export const absent: Predicate = { kind: "not", part: test("$exists", true) }

export const and = (parts: ReadonlyArray<Predicate>): Predicate => {
  const flat: Array<Predicate> = []
  for (const part of parts) {
    if (part.kind !== "and") flat.push(part)
    else for (const inner of part.parts) flat.push(inner)
  }
  return flat.some(isNever)
    ? never
    : flat.length === 0
      ? always
      : flat.length === 1
        ? (flat[0] as Predicate)
        : { kind: "and", parts: flat }
}

/** The predicates that must all hold for this one to. */
export const conjunctsOf = (predicate: Predicate): ReadonlyArray<Predicate> =>
  predicate.kind === "and" ? predicate.parts : [predicate]

/** `$in` would read a regular expression as a pattern, and refuses a document with a `$` key. */
export const isInert = (operand: unknown): boolean =>
  asDoc(operand) === undefined && !isMap(operand) && !Array.isArray(operand) && storedTypeOf(operand) !== "regex"

/** The values that an equality or an `$in` lets through. */
export const listedIn = (part: Predicate): ReadonlyArray<unknown> | undefined =>
  part.kind !== "test"
    ? undefined
    : part.operator === "$in"
      ? (part.operand as ReadonlyArray<unknown>)
      : part.operator === "$eq" && isInert(part.operand)
        ? [part.operand]
        : undefined

/** Equalities on one path become one `$in`. */
export const or = (parts: ReadonlyArray<Predicate>): Predicate => {
  if (parts.some(isAlways)) return always
  const lists = new Map<string, Array<unknown>>()
  const others: Array<Predicate> = []
  for (const part of parts.flatMap((each) => (each.kind === "or" ? each.parts : each))) {
    const values = listedIn(part)
    if (values === undefined || part.kind !== "test") others.push(part)
    else {
      const list = lists.get(part.path) ?? []
      for (const value of values) list.push(value)
      lists.set(part.path, list)
    }
  }
  const flat = [
    ...Array.from(lists, ([path, list]) => (list.length === 1 ? test("$eq", list[0], path) : test("$in", list, path))),
    ...others
  ]
  return flat.length === 0 ? never : flat.length === 1 ? (flat[0] as Predicate) : { kind: "or", parts: flat }
}

export const not = (part: Predicate): Predicate =>
  isAlways(part) ? never : isNever(part) ? always : part.kind === "not" ? part.part : { kind: "not", part }

/** At least one element of the array passes `part`. */
export const some = (part: Predicate): Predicate => (isNever(part) ? never : { kind: "some", path: "", part })

/** The predicate, moved down to the value at `path`. */
export const under = (path: string, predicate: Predicate): Predicate => {
  switch (predicate.kind) {
    case "and":
    case "or":
      return predicate.parts.length === 0
        ? predicate
        : { kind: predicate.kind, parts: predicate.parts.map((part) => under(path, part)) }
    case "not":
      return { kind: "not", part: under(path, predicate.part) }
    case "raw":
      return predicate
    case "some":
    case "test":
      return { ...predicate, path: joinPath(path, predicate.path) }
  }
}
