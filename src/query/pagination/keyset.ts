import { sortBracket, storedTypeOf } from "../../model/bson/values.ts"
import { builtInName, filtersOf } from "../../model/codec/checks.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { type Node, type Scalar, storedCoreOf } from "../../model/plan/nodes.ts"
import { crossesList, issuePath } from "../../model/plan/paths.ts"
import { gather, type Refusal, refuse } from "../../model/refusal.ts"
import { withNullSpeltOut } from "../predicate/arrays.ts"
import { and, never, not, or, type Predicate, test } from "../predicate/predicate.ts"
import type { SortKey } from "../sort.ts"

const scalarsOf = (node: Node): ReadonlyArray<Scalar | undefined> => {
  const stored = storedCoreOf(node)
  return stored.kind === "union" ? stored.members.flatMap(scalarsOf) : [stored.kind === "scalar" ? stored : undefined]
}

/** The kinds of value in the order in which the server sorts them. `$gt` and `$lt` match within one kind only. */
const KINDS = ["number", "string", "object", "binData", "objectId", "bool", "date", "timestamp"]

/** The kinds that a key can hold; `undefined` among them stands for any. */
const kindsOf = ({ routes }: SortKey): ReadonlyArray<string | undefined> =>
  routes.flatMap(({ node }) => scalarsOf(node)).flatMap((node) => node?.form.types.map(sortBracket))

const whyNoKeyset = (key: SortKey): string | undefined => {
  if (key.routes.some((route) => crossesList(route) || storedCoreOf(route.node).kind === "list"))
    return "An array has no one place in a sort"
  return kindsOf(key).every((kind) => KINDS.includes(kind ?? ""))
    ? undefined
    : "The field can hold an array, or any type"
}

/** The sort with the id as its last key, which makes the order total. */
export const withTieBreaker = (layout: Layout, sort: ReadonlyArray<SortKey>): ReadonlyArray<SortKey> => {
  const at = sort.findIndex(({ stored }) => stored === "_id")
  const routes = [{ steps: [], node: layout.id.node, stored: "_id" }]
  return at >= 0
    ? sort.slice(0, at + 1)
    : [...sort, { path: layout.id.name, routes, stored: "_id", direction: sort.at(-1)?.direction ?? 1 }]
}

export const keysetRefusal = (keys: ReadonlyArray<SortKey>): Refusal | undefined =>
  keys.reduce<Refusal | undefined>((all, key) => {
    const why =
      key.stored === "_id" && storedCoreOf(key.routes[0]?.node as Node).kind === "document"
        ? undefined
        : whyNoKeyset(key)
    return why
      ? gather(all, refuse(`${why}, so cursors cannot page by it. Page by offset`), "sort", ...issuePath(key.path))
      : all
  }, undefined)

export const reversed = (keys: ReadonlyArray<SortKey>): ReadonlyArray<SortKey> =>
  keys.map((key) => ({ ...key, direction: key.direction === 1 ? -1 : 1 }))

const mayBeNaN = ({ routes }: SortKey): boolean =>
  routes
    .flatMap(({ node }) => scalarsOf(node))
    .some(
      (node) =>
        node?.ast._tag === "Number" &&
        !filtersOf(node.checks).some((check) => builtInName(check) === "isInt" || builtInName(check) === "isFinite")
    )

/** The conditions for sorting after `value` among values of its kind. NaN is the least number, and matches no range. */
const pastInKind = (key: SortKey, value: unknown, kind: string): ReadonlyArray<Predicate> => {
  const { stored, direction } = key
  if (kind === "number" && String(value) === "NaN")
    return direction === 1 ? [test("$gte", Number.NEGATIVE_INFINITY, stored)] : []
  if (direction === 1) return [test("$gt", value, stored)]
  return [test("$lt", value, stored), kind === "number" && mayBeNaN(key) ? test("$eq", Number.NaN, stored) : never]
}

const equalTo = ({ stored }: SortKey, value: unknown): Predicate =>
  /(^|\.)\d+(\.|$)/.test(stored) ? withNullSpeltOut(test("$eq", value, stored)) : test("$eq", value, stored)

/** The conditions for sorting after `value` on one key. Null and absent sort before all else. */
const past = (key: SortKey, value: unknown): ReadonlyArray<Predicate> => {
  const { stored, direction } = key
  const blank = stored === "_id" ? never : equalTo(key, null)
  if (value === null) return direction === 1 ? [not(blank)] : []
  const kind = sortBracket(storedTypeOf(value))
  // This also lets paging continue after an unreadable document, whose value is of a kind that the model lacks.
  const further = [...new Set(kindsOf(key))].filter(
    (other) => other !== undefined && (KINDS.indexOf(other) - KINDS.indexOf(kind)) * direction > 0
  )
  return [
    ...pastInKind(key, value, kind),
    ...further.map((other) => test("$type", other, stored)),
    direction === 1 ? never : blank
  ]
}

/** The documents after the one with these sort values. The `$or` is flat, so that each branch is one range of an index. */
export const beyond = (keys: ReadonlyArray<SortKey>, values: ReadonlyArray<unknown>): Predicate =>
  or(
    keys.flatMap((key, at) => {
      const tied = keys.slice(0, at).map((earlier, before) => equalTo(earlier, values[before]))
      return past(key, values[at]).map((further) => and([...tied, further]))
    })
  )
