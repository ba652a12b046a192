// Tells the keys that are data, such as users' ids, from those that are the names of fields.

import type { Doc } from "../../model/bson/values.ts"
import { familyOf } from "./scalars.ts"
import type { Columns } from "./shape.ts"

/** Keys that no one gives a field as its name. */
const identifiers = [
  /^-?\d{5,}$/,
  /(^|[^0-9a-z])[0-9a-f]{24,}$/i,
  /[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i,
  /^[^@\s]+@[^@\s]+$/,
  /^\+\d{7,}$/,
  /^[\w-]+\|\w*\d\w*$/,
  /^\d+(\.\d+){2,3}$/
]

/** A wildcard, an emoji, or an emoji's short code. */
const symbols = [/^\*$/, /^[#*\d]?(\p{Extended_Pictographic}|\p{RI}|\u20e3|\ufe0f)[^\p{L}]*$/u, /^:[\w+-]+:$/]

/** Numbers, dates, addresses and Parse's roles. */
const labels = [/^-?\d+$/, /^\d{4}-(\d\d|W\d\d|Q\d)/, /^(https?:\/)?\//, /^role:./]

const matches = (patterns: ReadonlyArray<RegExp>, key: string): boolean => patterns.some((each) => each.test(key))

/** Whether text looks drawn at random, as the ids of Firebase, Meteor, Parse, Slack and Stripe do. */
const isToken = (text: string): boolean => {
  const [, body] = /^(?:[a-z]{1,12}[_:-])?([A-Za-z\d]{8,}|[\w-]{20,22})$/.exec(text) ?? []
  if (body === undefined) return false
  const pieces = body.match(/[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+/g) ?? []
  const words = pieces.filter((piece) => piece.length >= 3 && /[aeiou]/i.test(piece))
  return pieces.length >= 4 && words.join("").length * 2 < body.length
}

/** Whether text is an id by its look alone. */
export const looksLikeId = (text: string): boolean => matches(identifiers, text) || isToken(text)

export const isDataKey = (key: string): boolean => looksLikeId(key) || matches(symbols, key) || matches(labels, key)

const LONGEST_SHORT_TOKEN = 16

/**
 * The test of whether a key of these documents is data. The other keys settle the doubtful cases: one random id in ten
 * reads like words, and a name such as `pm2d5Avg` reads like a random id.
 */
const dataKeyTest = (columns: Columns, count: number): ((key: string) => boolean) => {
  const tokensByLength = new Map<number, number>()
  for (const key of columns.keys())
    if (isToken(key)) tokensByLength.set(key.length, (tokensByLength.get(key.length) ?? 0) + 1)
  return (key) => {
    const alike = tokensByLength.get(key.length) ?? 0
    const isCommon = count > 1 && (columns.get(key)?.length ?? 0) * 2 > count
    const mayBeName = key.length <= LONGEST_SHORT_TOKEN && /^[a-z]/.test(key) && !/[A-Z]{2}/.test(key)
    if (isToken(key) && !matches(identifiers, key)) return !(mayBeName && isCommon && alike < 3)
    return (
      isDataKey(key) || (alike >= 3 && /^[\w-]+$/.test(key) && /[A-Z\d].*[A-Z\d]/.test(key) && !(mayBeName && isCommon))
    )
  }
}

/** `user_17` gives `user_`. */
const stemOf = (key: string): string | undefined => /^(\D+)\d+$/.exec(key)?.[1]

/** With more keys than this, the rare ones are not declared one by one. */
const MAX_FIELDS = 300
const MIN_SERIES = 5

const areAlike = (columns: Columns): boolean =>
  new Set([...columns.values()].flatMap((values) => values.filter((value) => value != null).map(familyOf))).size <= 1

/**
 * Whether all the keys are data: they look like it, they are the ids of documents (`knownIds`), or there are many, each
 * rare, with values of one kind.
 */
export const looksLikeRecord = (
  documents: ReadonlyArray<Doc>,
  columns: Columns,
  knownIds: ReadonlySet<string>
): boolean => {
  const keys = [...columns.keys()]
  const isData = dataKeyTest(columns, documents.length)
  const named = keys.filter((key) => !isData(key) && !knownIds.has(key))
  if (named.length === 0) return true
  const filled = documents.filter((document) => Object.keys(document).length > 0).length
  // A key that is always there is a field, such as the tag of variants that share little else.
  if (columns.size < 50 && named.some((key) => columns.get(key)?.length === filled)) return false
  const share = [...columns.values()].reduce((sum, { length }) => sum + length, 0) / columns.size / filled
  if (!areAlike(columns)) return columns.size >= 50 && share <= 0.05
  const stems = new Set(named.map(stemOf))
  return (
    named.length * 2 <= keys.length ||
    keys.some((key) => matches(symbols, key)) ||
    (named.length >= MIN_SERIES && stems.size === 1 && !stems.has(undefined)) ||
    (columns.size >= 8 && share <= 0.25) ||
    columns.size > 200
  )
}

/** Keys that mean something to the library or the server, and so are always fields. */
const isReserved = (key: string): boolean => key === "_id" || key === "_schema" || key === "__safeContent__"

/** For documents that have entries beside their fields: the test of whether a key is an entry's. */
export const entryKeysIn = (columns: Columns, count: number): ((key: string) => boolean) | undefined => {
  const keys = [...columns.keys()]
  const shareOf = (key: string): number => (columns.get(key)?.length ?? 0) / count
  const isRare = (key: string): boolean => shareOf(key) <= 0.05 && !isReserved(key)
  const isData = dataKeyTest(columns, count)
  if (keys.filter((key) => isRare(key) && !isData(key)).length > MAX_FIELDS) return (key) => isRare(key) || isData(key)
  const data = keys.filter(isData)
  return data.length >= 3 || data.some((key) => looksLikeId(key) || matches(symbols, key)) ? isData : undefined
}
