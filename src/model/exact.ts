import { BSON } from "mongodb"
import { isPathKey } from "./values.ts"

/**
 * A stored document that can be written back byte for byte: a `Map` keeps the order of integer-like keys, and numbers
 * keep their BSON types.
 */
export type Exact = ReadonlyMap<string, unknown>

const DOCUMENT = 3
const ARRAY = 4
const utf8 = new TextDecoder("utf-8", { ignoreBOM: true })

const scalarAt = (bytes: Uint8Array, type: number, offset: number, length: number): unknown => {
  const alone = Buffer.alloc(length + 8)
  alone.writeInt32LE(alone.length)
  alone.set([type, 0x76], 4)
  alone.set(bytes.subarray(offset, offset + length), 7)
  return BSON.deserialize(alone, { promoteValues: false, bsonRegExp: true }).v
}

export const parseExact = (bytes: Uint8Array, start = 0): Exact => {
  const doc = new Map<string, unknown>()
  for (const [type, nameOffset, nameLength, offset, length] of BSON.onDemand.parseToElements(bytes, start)) {
    const nested = type === DOCUMENT || type === ARRAY ? parseExact(bytes, offset) : undefined
    const value =
      nested === undefined ? scalarAt(bytes, type, offset, length) : type === ARRAY ? [...nested.values()] : nested
    doc.set(utf8.decode(bytes.subarray(nameOffset, nameOffset + nameLength)), value)
  }
  return doc
}

/** What `$set` and `$unset` must do to turn one exact document into another. */
export interface Changes {
  readonly set: Map<string, unknown>
  readonly unset: Array<string>
  /** Top-level keys that changed but that no path can name. */
  readonly unreachable: Array<string>
}

/** The changes from `before` to `after`, which shares with it every part that did not change. */
export const changesBetween = (before: Exact, after: Exact): Changes => {
  const changes: Changes = { set: new Map(), unset: [], unreachable: [] }
  const changedKeys = (from: Exact, to: Exact): ReadonlyArray<string> =>
    [...new Set([...from.keys(), ...to.keys()])].filter((key) => !Object.is(from.get(key), to.get(key)))
  const compare = (from: Exact, to: Exact, prefix: string): void => {
    for (const key of changedKeys(from, to)) {
      const [old, next] = [from.get(key), to.get(key)]
      if (!isPathKey(key)) changes.unreachable.push(key)
      else if (next === undefined) changes.unset.push(prefix + key)
      else if (old instanceof Map && next instanceof Map && changedKeys(old, next).every(isPathKey))
        compare(old, next, `${prefix}${key}.`)
      else changes.set.set(prefix + key, next)
    }
  }
  compare(before, after, "")
  return changes
}
