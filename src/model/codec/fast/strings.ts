import { isUtf8 } from "node:buffer"

// `String.fromCharCode` with a fixed number of arguments is several times quicker than any other way to a short string.

const four = (bytes: Buffer, at: number, length: number): string => {
  const a = bytes[at] as number
  if (length === 1) return String.fromCharCode(a)
  const b = bytes[at + 1] as number
  if (length === 2) return String.fromCharCode(a, b)
  const c = bytes[at + 2] as number
  return length === 3 ? String.fromCharCode(a, b, c) : String.fromCharCode(a, b, c, bytes[at + 3] as number)
}

const eight = (bytes: Buffer, at: number, length: number): string => {
  if (length <= 4) return four(bytes, at, length)
  const a = bytes[at] as number
  const b = bytes[at + 1] as number
  const c = bytes[at + 2] as number
  const d = bytes[at + 3] as number
  const e = bytes[at + 4] as number
  if (length === 5) return String.fromCharCode(a, b, c, d, e)
  const f = bytes[at + 5] as number
  if (length === 6) return String.fromCharCode(a, b, c, d, e, f)
  const g = bytes[at + 6] as number
  return length === 7
    ? String.fromCharCode(a, b, c, d, e, f, g)
    : String.fromCharCode(a, b, c, d, e, f, g, bytes[at + 7] as number)
}

/** V8 copies the parts of a string up to this length, and only links those of a longer one. */
const SHORT = 12

/** `undefined` if the bytes are not UTF-8. */
export const text = (bytes: Buffer, from: number, to: number): string | undefined => {
  const length = to - from
  if (length <= 0) return ""
  if (length <= SHORT) {
    let bits = 0
    for (let at = from; at < to; at++) bits |= bytes[at] as number
    if (bits < 0x80)
      return length <= 8 ? eight(bytes, from, length) : eight(bytes, from, 8) + four(bytes, from + 8, length - 8)
  }
  const decoded = bytes.toString(undefined, from, to)
  return decoded.includes("\uFFFD") && !isUtf8(bytes.subarray(from, to)) ? undefined : decoded
}

const digits = Buffer.from("0123456789abcdef")
const high = (bytes: Buffer, at: number): number => digits[(bytes[at] as number) >> 4] as number
const low = (bytes: Buffer, at: number): number => digits[(bytes[at] as number) & 15] as number

// biome-ignore format: one line for every three bytes
export const objectIdText = (b: Buffer, at: number): string => String.fromCharCode(
  high(b, at), low(b, at), high(b, at + 1), low(b, at + 1), high(b, at + 2), low(b, at + 2),
  high(b, at + 3), low(b, at + 3), high(b, at + 4), low(b, at + 4), high(b, at + 5), low(b, at + 5),
  high(b, at + 6), low(b, at + 6), high(b, at + 7), low(b, at + 7), high(b, at + 8), low(b, at + 8),
  high(b, at + 9), low(b, at + 9), high(b, at + 10), low(b, at + 10), high(b, at + 11), low(b, at + 11)
)
