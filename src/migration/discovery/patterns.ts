import type { Exact } from "../../model/bson/exact.ts"
import { storedTypeOf } from "../../model/bson/values.ts"
import * as builtins from "../../model/builtins.ts"
import { wordsOf } from "./names.ts"
import { familyOf } from "./scalars.ts"
import type { Case, Role } from "./shape.ts"

// Heuristics that recognise records, tagged unions, timestamps and version counters in sampled documents.

/** Unlike `Array.groupBy`, which gives an object, this keeps integer-like keys in order and takes `__proto__` as data. */
export const groupBy = <A>(items: Iterable<A>, keyOf: (item: A) => string): Map<string, Array<A>> => {
  const groups = new Map<string, Array<A>>()
  for (const item of items) {
    const key = keyOf(item)
    if (!groups.get(key)?.push(item)) groups.set(key, [item])
  }
  return groups
}

export type Columns = ReadonlyMap<string, ReadonlyArray<unknown>>

/** The values under each key, with the keys in the order in which they first appear. */
export const columnsOf = (documents: ReadonlyArray<Exact>): Columns => {
  const columns = new Map<string, Array<unknown>>()
  for (const document of documents)
    for (const [key, value] of document)
      if (value !== undefined && !columns.get(key)?.push(value)) columns.set(key, [value])
  return columns
}

const dataKeys = [
  /^-?\d+$/,
  /^[0-9a-f]{24,}$/i,
  /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i,
  /^\d{4}-(\d\d|W\d\d|Q\d)/,
  /^[^@\s]+@[^@\s]+$/,
  /^(https?:\/)?\//,
  /^\d+(\.\d+){2,3}$/
]

/** Whether the keys are data: they look like ids or dates, or there are many, each rare, with values of one kind. */
export const looksLikeRecord = (documents: ReadonlyArray<Exact>, columns: Columns): boolean => {
  if ([...columns.keys()].every((key) => dataKeys.some((pattern) => pattern.test(key)))) return true
  const filled = documents.filter(({ size }) => size > 0).length
  // A key that is always there is a field, such as the tag of variants that share little else.
  if (columns.size < 50 && [...columns.values()].some(({ length }) => length === filled)) return false
  const values = [...columns.values()].flat()
  const share = values.length / columns.size / filled
  const alike = new Set(values.filter((value) => value !== null).map(familyOf)).size <= 1
  return alike ? (columns.size >= 8 && share <= 0.25) || columns.size > 200 : columns.size >= 50 && share <= 0.05
}

/** Keys that libraries use for nothing but the tag of a variant. */
const libraryTags = ["__t", "_t", "_tag", "_type", "_class", "_cls", "__typename"]
/** Last words of a key that suggest the tag of a variant, and those that suggest a status. */
const TAG_WORDS: ReadonlySet<string> = new Set(["type", "kind", "tag", "variant", "discriminator"])
const STATUS_WORDS: ReadonlySet<string> = new Set(["status", "state", "stage", "phase"])
const MAX_VARIANTS = 24

export interface Group extends Pick<Case, "tag" | "storedTag"> {
  readonly documents: ReadonlyArray<Exact>
  readonly columns: Columns
}

const isTag = (value: unknown): value is string =>
  typeof value === "string" && /^\p{L}[\p{L}\p{N}_.:$ -]{0,99}$/u.test(value)

const groupsBy = (documents: ReadonlyArray<Exact>, key: string): ReadonlyArray<Group> | undefined => {
  const known = libraryTags.includes(key)
  // Mongoose stores its base variant without a tag, and the C# driver stores a list of ancestors.
  const fits = (value: unknown): boolean =>
    isTag(value) || (known && (value === undefined || (Array.isArray(value) && value.length > 0 && value.every(isTag))))
  if (!documents.every((document) => fits(document.get(key)))) return undefined
  const found = groupBy(documents, (document) => JSON.stringify(document.get(key)) ?? "")
  if (found.size < 2 || found.size > MAX_VARIANTS) return undefined
  const groups = [...found.values()].map((members) => {
    const storedTag = members[0]?.get(key) as Case["storedTag"]
    return {
      tag: [storedTag ?? "Base"].flat().at(-1) as string,
      storedTag,
      documents: members,
      columns: columnsOf(members)
    }
  })
  return new Set(groups.map(({ tag }) => tag)).size === groups.length
    ? groups.sort((a, b) => (a.tag < b.tag ? -1 : 1))
    : undefined
}

/** The keys that every document of the group has, down to those of its subdocuments, and those that any has. */
const keysOf = ({
  documents
}: Group): { readonly always: ReadonlyArray<string>; readonly ever: ReadonlySet<string> } => {
  const paths = documents.flatMap((document) =>
    [...document].flatMap(([key, value]) => [
      key,
      ...(builtins.isMap(value) ? [...value.keys()].map((inner) => `${key}\0${inner}`) : [])
    ])
  )
  const counts = groupBy(paths, (path) => path)
  return {
    always: [...counts].filter(([, found]) => found.length === documents.length).map(([path]) => path),
    ever: new Set(counts.keys())
  }
}

/** How many of the groups always have a key that some other group never has. */
const countDistinctive = (groups: ReadonlyArray<Group>): number => {
  const keys = groups.map(keysOf)
  return keys.filter(({ always }) => always.some((key) => keys.some(({ ever }) => !ever.has(key)))).length
}

/**
 * Finds the discriminator: the key whose value says which other keys a document has. The more its name suggests a tag,
 * the less evidence is needed.
 */
export const variantsIn = (
  documents: ReadonlyArray<Exact>,
  columns: Columns
): { readonly key: string; readonly groups: ReadonlyArray<Group> } | undefined => {
  const evidenceNeeded = (key: string): number =>
    libraryTags.includes(key) ? 0 : TAG_WORDS.has(wordsOf(key).at(-1) ?? "") ? 1 : 2
  // A status can also decide which fields exist. But it changes over time, and a plain update cannot change a tag, so
  // it is never chosen.
  const isStatus = (key: string): boolean => STATUS_WORDS.has(wordsOf(key).at(-1) ?? "")
  const keys = [...columns.keys()].filter((key) => key !== "_id" && key !== "_bsontype" && !isStatus(key))
  for (const key of keys.sort().sort((a, b) => evidenceNeeded(a) - evidenceNeeded(b))) {
    const groups = groupsBy(documents, key)
    if (groups === undefined) continue
    const convincing =
      evidenceNeeded(key) === 0 ||
      (evidenceNeeded(key) === 1
        ? countDistinctive(groups) >= (documents.length >= 3 * groups.length ? 1 : groups.length)
        : groups.every((group) => group.documents.length >= 5) && countDistinctive(groups) === groups.length)
    if (convincing) return { key, groups }
  }
  return undefined
}

const timestampNames: ReadonlyArray<readonly [Role, RegExp]> = [
  ["createdAt", /^(created( at| on| date)?|inserted at|date created)$/],
  ["updatedAt", /^((last )?(updated|modified)( at| on| date)?|date (updated|modified))$/]
]

/** The top-level keys that the repository can manage. A plain `version` is as often the user's data, and is left alone. */
export const rolesIn = (columns: Columns, count: number): ReadonlyMap<string, Role> => {
  const roles = new Map<string, Role>([["_id", "id"]])
  const entries = [...columns].filter(([key]) => /^\w+$/.test(key)).sort(([a], [b]) => (a < b ? -1 : 1))
  for (const [role, pattern] of timestampNames) {
    const found = entries.find(
      ([key, values]) =>
        pattern.test(wordsOf(key).join(" ")) &&
        values.length === count &&
        values.every((value) => familyOf(value) === "date")
    )
    if (found) roles.set(found[0], role)
  }
  const isCount = (value: unknown): boolean =>
    familyOf(value) === "number" && storedTypeOf(value) !== "decimal" && Number.isSafeInteger(Number(value))
  const version = ["__v", "_version", "lock_version"].find((key) => columns.get(key)?.every(isCount))
  if (version) roles.set(version, "version")
  return roles
}
