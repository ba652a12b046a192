// BSON as a tree of typed bytes. The driver's parser merges types that this test has to tell apart, and its
// serialiser cannot write the deprecated ones.
import { Decimal128, ObjectId } from "mongodb"

export interface Raw {
  readonly type: number
  readonly bytes?: Buffer
  /** Of a document or an array. */
  readonly entries?: ReadonlyArray<Entry>
}
export type Entry = readonly [key: string, value: Raw]

const filled = (size: number, write: (bytes: Buffer) => void): Buffer => {
  const bytes = Buffer.alloc(size)
  write(bytes)
  return bytes
}
const int32Bytes = (n: number) => filled(4, (bytes) => bytes.writeInt32LE(n))
const int64Bytes = (n: bigint) => filled(8, (bytes) => bytes.writeBigInt64LE(n))
const cString = (text: string) => Buffer.from(`${text}\0`)
const sized = (text: string) => Buffer.concat([int32Bytes(Buffer.byteLength(text) + 1), cString(text)])
const scalar = (type: number, ...parts: Array<Uint8Array>): Raw => ({ type, bytes: Buffer.concat(parts) })
const framed = (...parts: Array<Uint8Array>): Buffer => {
  const bytes = Buffer.concat([Buffer.alloc(4), ...parts])
  bytes.writeInt32LE(bytes.length)
  return bytes
}

export const double = (n: number) =>
  scalar(
    1,
    filled(8, (bytes) => bytes.writeDoubleLE(n))
  )
export const string = (text: string) => scalar(2, sized(text))
export const document = (entries: ReadonlyArray<Entry>): Raw => ({ type: 3, entries })
export const array = (items: ReadonlyArray<Raw>): Raw => ({ type: 4, entries: items.map((x, at) => [`${at}`, x]) })
export const binary = (subtype: number, data: Uint8Array) =>
  scalar(5, int32Bytes(data.length), Buffer.of(subtype), data)
export const objectId = (hex: string) => scalar(7, Buffer.from(hex, "hex"))
export const bool = (value: boolean) => scalar(8, Buffer.of(Number(value)))
export const date = (millis: number) => scalar(9, int64Bytes(BigInt(millis)))
export const nil = scalar(10)
export const int32 = (n: number) => scalar(16, int32Bytes(n))
export const int64 = (n: number | bigint) => scalar(18, int64Bytes(BigInt(n)))
export const decimal = (text: string) => scalar(19, Decimal128.fromString(text).bytes)

export const serialise = ({ bytes, entries }: Raw): Buffer =>
  bytes ??
  framed(...entries!.flatMap(([key, value]) => [Buffer.of(value.type), cString(key), serialise(value)]), Buffer.of(0))

/** A value of every BSON type, and of each the ones that a round trip through JavaScript is apt to change. */
export const ofEveryType = (n: number): ReadonlyArray<Raw> => [
  double(n),
  double(-0),
  double(Number.NaN),
  string(`$text ${n}`),
  document([
    ["z", double(n)],
    ["2", int64(n)],
    ["1", nil]
  ]),
  document([
    ["$ref", string("others")],
    ["$id", int64(n)]
  ]),
  document([["a.b", double(n)]]),
  array([double(n), array([]), document([])]),
  binary(0, Buffer.of(n % 256)),
  binary(4, Buffer.alloc(16, n)),
  binary(128, Buffer.of(n % 256)),
  scalar(6),
  objectId(n.toString(16).padStart(24, "0")),
  bool(true),
  date(n),
  date(2 ** 60),
  nil,
  scalar(11, cString(`^a${n}`), cString("imsx")),
  scalar(12, sized("others"), Buffer.alloc(12, n)),
  scalar(13, sized(`f(${n})`)),
  scalar(14, sized(`symbol${n}`)),
  scalar(15, framed(sized("f(n)"), serialise(document([["n", double(n)]])))),
  int32(n),
  scalar(17, int32Bytes(n), int32Bytes(1)),
  int64(n),
  int64(2n ** 62n + BigInt(n)),
  decimal(`${n}.10`),
  scalar(127),
  scalar(255)
]

const fixedSizes: Record<number, number> = { 1: 8, 7: 12, 8: 1, 9: 8, 16: 4, 17: 8, 18: 8, 19: 16 }
const bytesAfterLength: Record<number, number> = { 2: 4, 3: 0, 4: 0, 5: 5, 12: 16, 13: 4, 14: 4, 15: 0 }

const sizeAt = (type: number, bytes: Buffer, at: number): number => {
  if (type === 11) return bytes.indexOf(0, bytes.indexOf(0, at) + 1) + 1 - at
  return type in bytesAfterLength ? bytes.readInt32LE(at) + bytesAfterLength[type]! : (fixedSizes[type] ?? 0)
}

export const parse = (bytes: Buffer, type = 3): Raw => {
  if (type !== 3 && type !== 4) return { type, bytes }
  const entries: Array<Entry> = []
  for (let at = 4; bytes[at] !== 0; ) {
    const start = bytes.indexOf(0, at + 1) + 1
    const end = start + sizeAt(bytes[at]!, bytes, start)
    entries.push([bytes.toString("utf8", at + 1, start - 1), parse(bytes.subarray(start, end), bytes[at])])
    at = end
  }
  return { type, entries }
}

/** Has the driver send a document as it is: an ObjectId writes its own bytes, and this one its type byte too. */
export const verbatim = (raw: Raw, key: string): unknown =>
  Object.assign(new ObjectId(), {
    serializeInto: (buffer: Uint8Array, at: number) => {
      const bytes = serialise(raw)
      buffer[at - key.length - 2] = raw.type
      buffer.set(bytes, at)
      return bytes.length
    }
  })

export const get = (raw: Raw | undefined, key: string): Raw | undefined =>
  raw?.entries?.find(([name]) => name === key)?.[1]

export const withEntry = (raw: Raw, key: string, value: Raw): Raw =>
  document([[key, value], ...raw.entries!.filter(([name]) => name !== key)])

/** Without the keys that pass the test, at any depth. */
export const without = (raw: Raw, drop: (key: string) => boolean): Raw =>
  raw.entries
    ? { ...raw, entries: raw.entries.filter(([key]) => !drop(key)).map(([key, value]) => [key, without(value, drop)]) }
    : raw

export const keysIn = (raw: Raw): Array<string> => raw.entries?.flatMap(([key, value]) => [key, ...keysIn(value)]) ?? []

export const identical = (a: Raw | undefined, b: Raw | undefined): boolean => {
  if (!a || !b || a.type !== b.type) return a === b
  if (!a.entries || !b.entries) return a.bytes!.equals(b.bytes!)
  const others = b.entries
  return (
    a.entries.length === others.length &&
    a.entries.every(([key, value], at) => key === others[at]![0] && identical(value, others[at]![1]))
  )
}

export const withSortedKeys = (raw: Raw): Raw => {
  if (!raw.entries) return raw
  const entries = raw.entries.map(([key, value]): Entry => [key, withSortedKeys(value)])
  return { ...raw, entries: raw.type === 3 ? entries.sort(([a], [b]) => (a < b ? -1 : 1)) : entries }
}

const printers: Record<number, (bytes: Buffer) => string> = {
  1: (bytes) => `double(${Object.is(bytes.readDoubleLE(), -0) ? "-0" : bytes.readDoubleLE()})`,
  2: (bytes) => JSON.stringify(bytes.toString("utf8", 4, bytes.length - 1)),
  5: (bytes) => `binary(${bytes[4]}, ${bytes.toString("hex", 5)})`,
  6: () => "undefined",
  7: (bytes) => `ObjectId(${bytes.toString("hex")})`,
  8: (bytes) => `${bytes[0] === 1}`,
  9: (bytes) => `date(${bytes.readBigInt64LE()})`,
  10: () => "null",
  11: () => "regex",
  12: () => "dbPointer",
  13: () => "code",
  14: () => "symbol",
  15: () => "codeWithScope",
  16: (bytes) => `${bytes.readInt32LE()}`,
  17: () => "timestamp",
  18: (bytes) => `long(${bytes.readBigInt64LE()})`,
  19: (bytes) => `decimal(${new Decimal128(bytes)})`,
  127: () => "maxKey",
  255: () => "minKey"
}

export const print = (raw: Raw | undefined): string => {
  if (!raw) return "nothing"
  if (raw.type === 3) return `{ ${raw.entries!.map(([key, value]) => `${key}: ${print(value)}`).join(", ")} }`
  if (raw.type === 4) return `[${raw.entries!.map(([, value]) => print(value)).join(", ")}]`
  return printers[raw.type]!(raw.bytes!)
}
