// The server's hash of a value, as `$toHashedIndexKey` gives it. Hashed indexes store these, so it cannot change.
// It sees every byte but those of a number, which counts as the nearest whole one.

import { createHash, type Hash } from "node:crypto"
import { BigDecimal } from "effect"
import { BSON, Decimal128 } from "mongodb"
import { storedDecimal } from "./numberForms.ts"

/** By BSON type, the number that the server hashes in its place. */
// biome-ignore format: one table
const CANONICAL: Readonly<Record<number, number>> = {
  1: 10, 2: 15, 3: 20, 4: 25, 5: 30, 6: 0, 7: 35, 8: 40, 9: 45, 10: 5, 11: 50, 12: 55, 13: 60, 14: 15, 15: 65, 16: 10,
  17: 47, 18: 10, 19: 10, 127: 127, 255: -1
}

const LIMIT = 2n ** 63n

const clamped = (whole: bigint): bigint => (whole >= LIMIT ? LIMIT - 1n : whole < -LIMIT ? -LIMIT : whole)

const wholeOfDouble = (double: number): bigint => {
  if (Number.isNaN(double)) return 0n
  if (double === 2 ** 63) return -LIMIT
  return clamped(BigInt(Math.trunc(Math.max(-1e19, Math.min(1e19, double)))))
}

const wholeOf = (bytes: Buffer, type: number, at: number): bigint => {
  if (type === 16) return BigInt(bytes.readInt32LE(at))
  if (type === 18) return bytes.readBigInt64LE(at)
  if (type === 1) return wholeOfDouble(bytes.readDoubleLE(at))
  const decimal = new Decimal128(bytes.subarray(at, at + 16))
  const value = storedDecimal(decimal)
  if (value === undefined) return wholeOfDouble(Number(String(decimal)))
  return clamped(BigDecimal.scale(BigDecimal.round(value, { mode: "half-even" }), 0).value)
}

const addValue = (hash: Hash, bytes: Buffer, type: number, at: number, length: number, name?: Uint8Array): void => {
  const word = Buffer.alloc(8)
  word.writeInt32LE(CANONICAL[type] ?? 0)
  hash.update(word.subarray(0, 4))
  if (name) hash.update(name)
  if (CANONICAL[type] === 10) {
    word.writeBigInt64LE(wholeOf(bytes, type, at))
    hash.update(word)
  } else if (type === 3 || type === 4 || type === 15) {
    // Code with a scope has its length, then its text as a string has it, and then a document.
    const code = type === 15 ? bytes.subarray(at + 8, at + 8 + bytes.readInt32LE(at + 4)) : undefined
    if (code) hash.update(code)
    for (const [inner, nameAt, nameLength, from, size] of BSON.onDemand.parseToElements(
      bytes,
      code ? at + 8 + code.length : at
    ))
      addValue(hash, bytes, inner, from, size, bytes.subarray(nameAt, nameAt + nameLength + 1))
    // The byte that closes a document counts as an element without a name.
    hash.update(Buffer.alloc(4))
  } else hash.update(bytes.subarray(at, at + length))
}

/** The hash of a top-level field of a stored document, or without `key` of the whole. */
export const hashOf = (document: Uint8Array, key?: string): bigint => {
  const bytes = Buffer.from(document.buffer, document.byteOffset, document.length)
  const hash = createHash("md5").update(Buffer.alloc(4))
  const [type, , , at, length] =
    [...(key === undefined ? [] : BSON.onDemand.parseToElements(bytes, 0))].find(
      ([, nameAt, nameLength]) => bytes.toString("utf8", nameAt, nameAt + nameLength) === key
    ) ?? ([3, 0, 0, 0, bytes.length] as const)
  addValue(hash, bytes, type, at, length)
  return hash.digest().readBigInt64LE()
}
