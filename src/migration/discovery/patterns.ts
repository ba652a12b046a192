import { asDoc, type Doc, own, storedTypeOf } from "../../model/bson/values.ts"
import { singular, wordsOf } from "./names.ts"
import { isDataKey } from "./records.ts"
import { familyOf } from "./scalars.ts"
import type { Case, Columns, Role } from "./shape.ts"

// Heuristics that recognise tagged unions, timestamps, version counters and amounts in sampled documents.

/** Unlike `Array.groupBy`, which gives an object, this keeps integer-like keys in order and takes `__proto__` as data. */
export const groupBy = <A>(items: Iterable<A>, keyOf: (item: A) => string): Map<string, Array<A>> => {
  const groups = new Map<string, Array<A>>()
  for (const item of items) {
    const key = keyOf(item)
    if (!groups.get(key)?.push(item)) groups.set(key, [item])
  }
  return groups
}

/** The values under each key, with the keys in the order in which they first appear. */
export const columnsOf = (documents: ReadonlyArray<Doc>): Columns => {
  const columns = new Map<string, Array<unknown>>()
  for (const document of documents)
    for (const [key, value] of Object.entries(document))
      if (value !== undefined && !columns.get(key)?.push(value)) columns.set(key, [value])
  return columns
}

/** Keys that libraries use for nothing but the tag of a variant. */
const libraryTags = ["__t", "_t", "_tag", "_type", "_class", "_cls", "__typename"]
/** Last words of a key that suggest the tag of a variant, and those that suggest a status. */
const TAG_WORDS: ReadonlySet<string> = new Set(["type", "kind", "tag", "variant", "discriminator"])
const STATUS_WORDS: ReadonlySet<string> = new Set(["status", "state", "stage", "phase"])
const MAX_VARIANTS = 24

export interface Group extends Pick<Case, "tag" | "storedTag"> {
  readonly documents: ReadonlyArray<Doc>
  readonly columns: Columns
}

const isTag = (value: unknown): value is string =>
  typeof value === "string" && /^\p{L}[\p{L}\p{N}_.:$ -]{0,99}$/u.test(value)

export const groupsBy = (documents: ReadonlyArray<Doc>, key: string): ReadonlyArray<Group> | undefined => {
  const known = libraryTags.includes(key)
  // Mongoose stores its base variant without a tag, and the C# driver stores a list of ancestors.
  const fits = (value: unknown): boolean =>
    isTag(value) || (known && (value === undefined || (Array.isArray(value) && value.length > 0 && value.every(isTag))))
  if (!documents.every((document) => fits(own(document, key)))) return undefined
  const found = groupBy(documents, (document) => JSON.stringify(own(document, key)) ?? "")
  if (found.size > MAX_VARIANTS) return undefined
  const groups = [...found.values()].map((members) => {
    const storedTag = own(members[0] as Doc, key) as Case["storedTag"]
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
    Object.entries(document).flatMap(([key, value]) => [
      key,
      ...Object.keys(asDoc(value) ?? {})
        .filter((inner) => !isDataKey(inner))
        .map((inner) => `${key}\0${inner}`)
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

const evidenceNeeded = (key: string): number =>
  libraryTags.includes(key) ? 0 : TAG_WORDS.has(wordsOf(key).at(-1) ?? "") ? 1 : 2

/** The values of a key that is named like a tag, if they are few. A document with another may be of a new variant. */
export const tagsAmong = (key: string, values: ReadonlyArray<unknown>): ReadonlySet<unknown> | undefined => {
  const tags = evidenceNeeded(key) < 2 && values.every(isTag) ? new Set(values) : undefined
  return tags && tags.size <= MAX_VARIANTS ? tags : undefined
}

/**
 * Finds the discriminator: the key whose value says which other keys a document has. The more its name suggests a tag,
 * the less evidence is needed.
 */
export const variantsIn = (
  documents: ReadonlyArray<Doc>,
  columns: Columns
): { readonly key: string; readonly groups: ReadonlyArray<Group> } | undefined => {
  // A status can also decide which fields exist. But it changes over time, and a plain update cannot change a tag, so
  // it is never chosen.
  const isStatus = (key: string): boolean => STATUS_WORDS.has(wordsOf(key).at(-1) ?? "")
  const keys = [...columns.keys()].filter((key) => key !== "_id" && key !== "_bsontype" && !isStatus(key))
  for (const key of keys.sort().sort((a, b) => evidenceNeeded(a) - evidenceNeeded(b))) {
    const groups = groupsBy(documents, key)
    if (groups === undefined || groups.length < 2) continue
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

export const isCount = (value: unknown): boolean =>
  familyOf(value) === "number" && storedTypeOf(value) !== "decimal" && Number.isSafeInteger(Number(value))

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
  const version = ["__v", "_version", "lock_version"].find((key) => columns.get(key)?.every(isCount))
  if (version) roles.set(version, "version")
  return roles
}

const AMOUNT_WORDS: ReadonlySet<string> = new Set(
  `price cost amount total subtotal balance fee tax discount salary wage revenue budget income profit payment rent rate
  ratio percent percentage rating average avg weight distance temperature latitude longitude lat lng lon`.split(/\s+/)
)
const COUNT_WORDS: ReadonlySet<string> = new Set(["id", "count", "number", "num", "code", "cent", "type", "year"])

/** Whether a key is named like something that can have a fraction, such as a price. */
export const isAmount = (key: string): boolean => {
  const words = wordsOf(key).flatMap((word) => singular([word]))
  const isTotalOfThings = words[0] === "total" && words.length > 1
  return (
    words.slice(isTotalOfThings ? 1 : 0).some((word) => AMOUNT_WORDS.has(word)) &&
    !words.some((word) => COUNT_WORDS.has(word))
  )
}
