// Turns the names of collections and stored keys into safe identifiers, file names and string literals.

const unprintable = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu

/** Writes control and invisible characters as escapes, so that text cannot end a comment or drive a terminal. */
export const printable = (text: string): string =>
  text.replace(unprintable, (found) =>
    found
      .split("")
      .map((unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, "0")}`)
      .join("")
  )

/** A string literal that is safe in code, in a line comment and on a terminal. */
export const quote = (text: string): string => printable(JSON.stringify(text))

export const isIdentifier = (name: string): boolean =>
  /^[\p{ID_Start}_$][\p{ID_Continue}$]*$/u.test(name) && printable(name) === name

export const wordsOf = (name: string): ReadonlyArray<string> =>
  name
    .normalize("NFC")
    .replace(/(\p{Ll})(\p{Lu})/gu, "$1 $2")
    .split(/(?:[\P{ID_Continue}\p{Pc}\p{Cf}\p{Po}])+/u)
    .filter((word) => word !== "")
    .map((word) => word.toLowerCase())

const capitalise = (word: string): string => word.replace(/^./u, (first) => first.toUpperCase())

const asIdentifier = (name: string, fallback: string): string =>
  [name, `_${name}`].find((candidate) => name !== "" && isIdentifier(candidate)) ?? fallback

export const pascal = (words: ReadonlyArray<string>, fallback: string): string =>
  asIdentifier(words.map(capitalise).join(""), fallback)

const irregular: ReadonlyMap<string, string> = new Map([
  ["people", "person"],
  ["children", "child"],
  ["movies", "movie"],
  ["cookies", "cookie"],
  ["caches", "cache"],
  ["series", "series"],
  ["news", "news"]
])

/** The words with the last one in the singular, as far as a few rules of English go. */
export const singular = (words: ReadonlyArray<string>): ReadonlyArray<string> =>
  words.map((word, at) => {
    if (at < words.length - 1) return word
    const known = irregular.get(word)
    if (known !== undefined) return known
    if (/..ies$/.test(word)) return word.replace(/ies$/, "y")
    if (/(ss|x|ch|sh|tus|ias)es$/.test(word)) return word.slice(0, -2)
    return /.[^sui]s$/.test(word) ? word.slice(0, -1) : word
  })

/** Takes `name`, or `name` with the lowest number that makes it free. */
export const reserveName = (taken: Set<string>, name: string): string => {
  let free = name
  for (let attempt = 2; taken.has(free); attempt++) free = `${name}${attempt}`
  taken.add(free)
  return free
}

// A field of one of these names would hide a member that every object, or every class instance, has.
const isInherited = (name: string): boolean => name in Object.prototype || name === "toJSON" || name === "pipe"

export const fieldName = (stored: string): string => {
  const [first = "", ...others] = wordsOf(stored)
  const name = /^[a-z][a-zA-Z0-9]*$/.test(stored)
    ? stored
    : asIdentifier(first + others.map(capitalise).join(""), "field")
  return isInherited(name) ? `${name}Field` : name
}

/** A program name for each stored key. A key that is a good name already keeps it. */
export const fieldNames = (keys: Iterable<string>, wanted: (key: string) => string): ReadonlyMap<string, string> => {
  const sorted = [...keys].sort()
  const names = new Map(sorted.filter((key) => wanted(key) === key).map((key) => [key, key]))
  const taken = new Set(names.keys())
  for (const key of sorted.filter((each) => !names.has(each))) {
    const asItIs = taken.has(wanted(key)) && isIdentifier(key) && !isInherited(key)
    names.set(key, reserveName(taken, asItIs ? key : wanted(key)))
  }
  return names
}

/** What the generated file of a collection is called, and what it exports. */
export interface Naming {
  readonly file: string
  readonly schema: string
  readonly model: string
  readonly repository: string
}

/** Names that generated code must not declare: its own imports, and globals that would be shadowed. */
export const RESERVED: ReadonlyArray<string> =
  "Schema Bson Model Repository Where ObjectId Array Date Error Function Map Number Object Promise Record Set String Symbol".split(
    " "
  )

const MAX_STEM = 50

const stemOf = (collection: string): string => {
  const safe = [...collection.normalize("NFC").replace(/[^\p{L}\p{M}\p{N}_-]+|^-/gu, "_")].slice(0, MAX_STEM).join("")
  // Windows keeps these names for devices.
  return /^(con|prn|aux|nul|com\d|lpt\d)$/i.test(safe) ? `${safe}_` : safe
}

/** Names that differ for each collection, also on a file system that ignores case. */
export const namingsOf = (collections: ReadonlyArray<string>): ReadonlyMap<string, Naming> => {
  const stems = new Set<string>()
  const taken = new Set(RESERVED)
  const fold = (stem: string): string => stem.toUpperCase().toLowerCase()
  const plainness = (name: string): number => Number(stemOf(name) !== name) * 2 + Number(name.toLowerCase() !== name)
  return new Map(
    collections
      .toSorted((a, b) => plainness(a) - plainness(b))
      .map((collection) => {
        let stem = stemOf(collection)
        for (let attempt = 2; stems.has(fold(stem)); attempt++) stem = `${stemOf(collection)}-${attempt}`
        stems.add(fold(stem))
        const words = wordsOf(collection)
        const [one, many] = [pascal(singular(words), "Document"), pascal(words, "Document")]
        const schema = reserveName(taken, RESERVED.includes(one) ? `${one}Document` : one)
        const model = reserveName(taken, `${schema}Model`)
        const repository = reserveName(taken, taken.has(many) ? `${schema}Repository` : many)
        return [collection, { file: `${stem}.ts`, schema, model, repository }]
      })
  )
}
