import type { CollationOptions } from "mongodb"
import { asDoc, type Doc, fingerprint, same } from "../../model/bson/values.ts"
import { numberKey } from "../../model/codec/sameValue.ts"
import { isText, NO_LANGUAGE_FIELD, type StoredIndex } from "./declared.ts"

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

/** The server compares numbers by value, whatever their types. */
const spell = (operand: unknown): string => fingerprint(operand, numberKey)

const clause = (path: string, operator: string, operand: unknown): string => {
  if (operator === "$exists") return `${path} exists`
  if (operator !== "$eq" && operator !== "$in") return `${path} ${operator} ${spell(operand)}`
  const values = operator === "$in" ? (operand as ReadonlyArray<unknown>) : [operand]
  return `${path} in ${[...new Set(values.map(spell))].sort()}`
}

/** A filter as a sorted list of `path operator operand`, however it is spelt. */
const clauses = (filter: Doc): ReadonlyArray<string> =>
  Object.entries(filter)
    .flatMap(([path, value]): ReadonlyArray<string> => {
      if (path === "$and") return (value as ReadonlyArray<Doc>).flatMap(clauses)
      if (path === "$or") return [`or(${(value as ReadonlyArray<Doc>).map((branch) => `(${clauses(branch)})`).sort()})`]
      const doc = asDoc(value)
      const tests =
        doc && Object.keys(doc).some((key) => key.startsWith("$")) ? Object.entries(doc) : [["$eq", value] as const]
      return tests.map(([operator, operand]) => clause(path, operator, operand))
    })
    .sort()

/** What the server fills in. Its default for `normalization` differs in too many locales to list. */
const withDefaults = (collation: CollationOptions): Doc => ({
  strength: 3,
  caseLevel: false,
  numericOrdering: false,
  maxVariable: "punct",
  caseFirst: /^(da|mt)($|_)/.test(collation.locale) ? "upper" : "off",
  alternate: /^th($|[_@])/.test(collation.locale) ? "shifted" : "non-ignorable",
  backwards: collation.locale === "fr_CA",
  ...Object.fromEntries(Object.entries(collation).filter(([, value]) => value !== undefined))
})

/** The server lists a collation with every default filled in, and some defaults depend on the locale. */
export const sameCollation = (wanted: CollationOptions | undefined, listed: CollationOptions | undefined): boolean => {
  const [ours, theirs] = [wanted, listed].map((each) =>
    each && each.locale !== "simple" ? withDefaults(each) : undefined
  )
  if (!ours || !theirs) return ours === theirs
  return Object.entries(ours).every(([key, value]) => String(theirs[key]) === String(value))
}

/** A model that names no language field also accepts the server's default one, which is no reason to rebuild. */
const sameLanguageField = (wanted: StoredIndex, listed: StoredIndex): boolean =>
  wanted.language_override === listed.language_override ||
  (wanted.language_override === NO_LANGUAGE_FIELD && listed.language_override === "language")

/** Whether an index on the server is the declared one, apart from its name, its expiry and its visibility. */
export const sameIndex = (wanted: StoredIndex, listed: StoredIndex, inherited: CollationOptions | undefined): boolean =>
  fingerprint(keyMeaning(wanted)) === fingerprint(keyMeaning(listed)) &&
  Boolean(wanted.unique) === Boolean(listed.unique) &&
  Boolean(wanted.sparse) === Boolean(listed.sparse) &&
  same(wanted.wildcardProjection, listed.wildcardProjection) &&
  clauses(wanted.partialFilterExpression ?? {}).join() === clauses(listed.partialFilterExpression ?? {}).join() &&
  (isText(wanted) ? sameLanguageField(wanted, listed) : sameCollation(wanted.collation ?? inherited, listed.collation))

/** Whether the two also agree in expiry and visibility. */
export const sameSettings = (wanted: StoredIndex, listed: StoredIndex): boolean =>
  String(wanted.expireAfterSeconds) === String(listed.expireAfterSeconds) &&
  Boolean(wanted.hidden) === Boolean(listed.hidden)

/** The index under a name that is free, since the server refuses one name for two indexes. */
export const withFreeName = (index: StoredIndex, taken: ReadonlyArray<StoredIndex>): StoredIndex => {
  let name = index.name
  for (let attempt = 2; taken.some((other) => other.name === name); attempt++) name = `${index.name}_${attempt}`
  return { ...index, name }
}
