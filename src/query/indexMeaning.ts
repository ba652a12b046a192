import type { CollationOptions } from "mongodb"
import { asDoc, type Doc, fingerprint } from "../model/values.ts"
import type { StoredIndex } from "./indexes.ts"

/** Shells store 1 as a double or an int64. */
const direction = (kind: unknown): unknown => (typeof kind === "string" ? kind : Math.sign(Number(kind)))

/** The server lists the text keys of an index as `_fts` and `_ftsx`, and their paths under `weights`. */
const keyMeaning = ({ key, weights, default_language }: StoredIndex): unknown => {
  const parts = [...key]
    .filter(([path]) => path !== "_ftsx")
    .map(([path, kind]) => (kind === "text" ? "text" : [path, direction(kind)]))
  if (!parts.includes("text")) return parts
  const paths = [...key].filter(([path, kind]) => kind === "text" && path !== "_fts").map(([path]) => [path, 1])
  const weighed = Object.entries({ ...Object.fromEntries(paths), ...weights }).map(([path, weight]) => [
    path,
    Number(weight)
  ])
  return [
    parts.filter((part, at) => part !== "text" || parts.indexOf("text") === at),
    Object.fromEntries(weighed),
    default_language ?? "english"
  ]
}

/** A filter as a sorted list of `path operator operand`, however it is spelt. */
const clauses = (filter: Doc): ReadonlyArray<string> =>
  Object.entries(filter)
    .flatMap(([path, value]): ReadonlyArray<string> => {
      if (path === "$and") return (value as ReadonlyArray<Doc>).flatMap(clauses)
      if (path === "$or") return [`or ${(value as ReadonlyArray<Doc>).map((branch) => clauses(branch).join()).sort()}`]
      const doc = asDoc(value)
      const tests =
        doc && Object.keys(doc).some((key) => key.startsWith("$")) ? Object.entries(doc) : [["$eq", value] as const]
      const spell = (operand: unknown): string => (typeof operand === "bigint" ? String(operand) : fingerprint(operand))
      return tests.map(
        ([operator, operand]) =>
          `${path} ${operator} ${operator === "$in" ? (operand as ReadonlyArray<unknown>).map(spell).sort() : spell(operand)}`
      )
    })
    .sort()

const usualCollation: Readonly<Record<string, unknown>> = { strength: 3, caseLevel: false, numericOrdering: false }

/** The server lists a collation with every default filled in, and some defaults depend on the locale. */
export const sameCollation = (wanted: CollationOptions | undefined, listed: CollationOptions | undefined): boolean => {
  const [ours, theirs] = [wanted, listed].map((each) => (each?.locale === "simple" ? undefined : each))
  if (!ours || !theirs) return ours === theirs
  return Object.entries({ ...usualCollation, ...ours }).every(
    ([key, value]) => String(({ ...usualCollation, ...theirs } as Doc)[key]) === String(value)
  )
}

/** Whether an index on the server is the declared one, apart from its name and what `collMod` can change. */
export const sameIndex = (wanted: StoredIndex, listed: StoredIndex, inherited: CollationOptions | undefined): boolean =>
  fingerprint(keyMeaning(wanted)) === fingerprint(keyMeaning(listed)) &&
  (listed.name === "_id_" || Boolean(wanted.unique) === Boolean(listed.unique)) &&
  Boolean(wanted.sparse) === Boolean(listed.sparse) &&
  clauses(wanted.partialFilterExpression ?? {}).join() === clauses(listed.partialFilterExpression ?? {}).join() &&
  ([...wanted.key.values()].includes("text") || sameCollation(wanted.collation ?? inherited, listed.collation))

/** Whether the two also agree in expiry and visibility. */
export const sameSettings = (wanted: StoredIndex, listed: StoredIndex): boolean =>
  String(wanted.expireAfterSeconds) === String(listed.expireAfterSeconds) &&
  Boolean(wanted.hidden) === Boolean(listed.hidden)

/** The index under a name that is free, since the server refuses one name for two indexes. */
export const withFreeName = (index: StoredIndex, taken: ReadonlyArray<string>): StoredIndex => {
  let name = index.name
  for (let attempt = 2; taken.includes(name); attempt++) name = `${index.name}_${attempt}`
  return { ...index, name }
}
