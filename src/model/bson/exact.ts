// A lossless representation of a stored document, so that a write can preserve every byte that it does not change.

import { BSON, Double } from "mongodb"
import { isMap } from "../builtins.ts"
import { isPathKey } from "./values.ts"

/** A `Map` keeps the order of integer-like keys, and numbers keep their BSON types. */
export type Exact = ReadonlyMap<string, unknown>

export const isExact = (value: unknown): value is Exact => isMap(value)

/** Keys and positions, from the top of a document. */
export type StoredPath = ReadonlyArray<string | number>

/**
 * The paths of values that the driver cannot write back unchanged, such as a BSON `undefined`, and of their containers.
 */
const unsendable = new WeakMap<object, StoredPath>()

/** The path of a part of a parsed document, if only the server can copy it. */
export const originOf = (value: unknown): StoredPath | undefined =>
  typeof value === "object" && value !== null ? unsendable.get(value) : undefined

/** Documents with a key twice, or one that is not UTF-8, whose entries no expression can name. */
const irregular = new WeakSet<object>()

export const isIrregular = (value: object): boolean => irregular.has(value)

/** Whether the value, which may have been edited, holds a part that only the server can copy. */
export const holdsUnsendable = (value: unknown): boolean =>
  originOf(value) !== undefined ||
  ((isExact(value) || Array.isArray(value)) && [...value.values()].some(holdsUnsendable))

const DOUBLE = 1
const STRING = 2
const DOCUMENT = 3
const ARRAY = 4
const INT32 = 16
/** More types whose every value the driver writes as it read it: ObjectId, bool, null, int64 and decimal. */
const FAITHFUL: ReadonlySet<number> = new Set([7, 8, 10, 18, 19])

const reserialized = (value: unknown): Uint8Array | undefined => {
  try {
    return BSON.serialize({ v: value })
  } catch {
    return undefined
  }
}

const scalarAt = (bytes: Buffer, type: number, offset: number, length: number, path: () => StoredPath): unknown => {
  // The driver writes a JavaScript number as an int32 if it can, so only a double needs its class.
  if (type === INT32) return bytes.readInt32LE(offset)
  if (type === DOUBLE) return new Double(bytes.readDoubleLE(offset))
  if (type === STRING) return bytes.toString("utf8", offset + 4, offset + length - 1)
  const alone = Buffer.alloc(length + 8)
  alone.writeInt32LE(alone.length)
  alone.set([type, 0x76], 4)
  alone.set(bytes.subarray(offset, offset + length), 7)
  const value = BSON.deserialize(alone, { promoteValues: false, bsonRegExp: true }).v
  const again = FAITHFUL.has(type) ? alone : reserialized(value)
  if (again && alone.equals(again)) return value
  // This placeholder is serialised only to decode the edited document, and is never sent.
  const verbatim = Object.create({ toBSON: () => (again ? value : null) })
  unsendable.set(verbatim, path())
  return verbatim
}

const parseAt = (bytes: Buffer, start: number, path: StoredPath, isArray: boolean): Exact | ReadonlyArray<unknown> => {
  const doc = new Map<string, unknown>()
  let [count, sendable, regular] = [0, true, true]
  for (const [type, nameOffset, nameLength, offset, length] of BSON.onDemand.parseToElements(bytes, start)) {
    const key = isArray ? count : bytes.toString("utf8", nameOffset, nameOffset + nameLength)
    const value =
      type === DOCUMENT || type === ARRAY
        ? parseAt(bytes, offset, [...path, key], type === ARRAY)
        : scalarAt(bytes, type, offset, length, () => [...path, key])
    doc.set(String(key), value)
    sendable &&= originOf(value) === undefined
    regular &&= doc.size === ++count && (typeof key === "number" || Buffer.byteLength(key) === nameLength)
  }
  const parsed = isArray ? [...doc.values()] : doc
  if (!regular) irregular.add(parsed)
  if (!sendable || !regular) unsendable.set(parsed, path)
  return parsed
}

export const parseExact = (bytes: Uint8Array): Exact =>
  parseAt(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length), 0, [], false) as Exact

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
      else if (isExact(old) && isExact(next) && !isIrregular(old) && changedKeys(old, next).every(isPathKey))
        compare(old, next, `${prefix}${key}.`)
      else changes.set.set(prefix + key, next)
    }
  }
  compare(before, after, "")
  return changes
}
