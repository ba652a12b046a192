import { Schema, SchemaGetter } from "effect"
import { type Doc, isPlain, isRecordLike, own, same } from "../model/values.ts"

const plainly = (value: unknown): unknown => {
  if (typeof value === "bigint") return String(value)
  if (value instanceof Uint8Array) return Schema.encodeSync(Schema.Uint8ArrayFromBase64)(value)
  if (Array.isArray(value)) return value.map(plainly)
  if (isPlain(value)) return Object.fromEntries(Object.entries(value).map(([key, entry]) => [key, plainly(entry)]))
  return JSON.parse(JSON.stringify(value, (_, entry) => (typeof entry === "bigint" ? String(entry) : entry)) ?? "null")
}

/** Untyped data in a response. It can hold dates, ObjectIds and other values that JSON lacks, which are shown as text. */
export const AnyAsJson: Schema.Top = Schema.Json.pipe(
  Schema.decodeTo(Schema.Unknown, {
    decode: SchemaGetter.passthrough({ strict: false }),
    encode: SchemaGetter.transform((value) => plainly(value) as Schema.Json)
  })
)

/** A program value and its JSON. */
export type Pair = readonly [value: unknown, json: unknown]

/** The new value, with the old one wherever the client left the JSON as it was: a trip through JSON can lose something. */
export const keepUntouched = ([old, oldJson]: Pair, [next, nextJson]: Pair): unknown => {
  if (oldJson !== undefined && same(oldJson, nextJson)) return old
  const all = [old, oldJson, next, nextJson]
  const at = (key: string): unknown => {
    const [a, b, c, d] = all.map((each) => own(each as Doc, key))
    return keepUntouched([a, b], [c, d])
  }
  if (all.every(Array.isArray)) return (next as Array<unknown>).map((_, index) => at(String(index)))
  return all.every(isRecordLike) ? Object.fromEntries(Object.keys(next as Doc).map((key) => [key, at(key)])) : next
}
