// Every kind of single value: its schema, its values, and how another program may have stored them.
import { BigDecimal, DateTime, Duration, Redacted, Schema, SchemaTransformation } from "effect"
import { Bson } from "effect-mongo-repo"
import * as Raw from "../bytes.ts"
import type { Leaf } from "../cases.ts"

type Definition = Omit<Leaf, "name">

const decimals = (...texts: Array<string>) => texts.map(BigDecimal.fromStringUnsafe)
const dates = (...millis: Array<number>) => millis.map((at) => new Date(at))
const isInt32 = (n: number) => (n | 0) === n
const placesOf = (value: BigDecimal.BigDecimal) => Math.max(0, BigDecimal.normalize(value).scale)
const fixed = (value: BigDecimal.BigDecimal, places: number) => BigDecimal.toNumberUnsafe(value).toFixed(places)
const cents = (value: BigDecimal.BigDecimal) => Number(BigDecimal.scale(value, 2).value)

const numberForms = (n: number): Array<Raw.Raw> => {
  if (Object.is(n, -0) || !Number.isFinite(n)) return [Raw.double(n)]
  if (!Number.isInteger(n)) return [Raw.double(n), Raw.double(n), Raw.decimal(`${n}`)]
  return [isInt32(n) ? Raw.int32(n) : Raw.double(n), Raw.double(n), Raw.int64(n), Raw.decimal(`${n}.0`)]
}
const asText = (text: string) => [Raw.string(text)]
const uuid = (subtype: number, order: (bytes: Buffer) => Array<Buffer>) => (text: string) => [
  Raw.binary(subtype, Buffer.concat(order(Buffer.from(text.replaceAll("-", ""), "hex"))))
]
const reversed = (bytes: Buffer, from: number, to: number) => bytes.subarray(from, to).reverse()

const transformed = (from: Schema.Top, to: Schema.Top, decode: (x: any) => any, encode: (x: any) => any) =>
  from.pipe(Schema.decodeTo(to, SchemaTransformation.transform({ decode, encode })))

// A stand-in for a cipher: a mark, a nonce of four bytes, and the text.
const SEAL = Buffer.from("sealed")
let nonces = 1000
const sealed = (text: string, nonce: number) => Buffer.concat([SEAL, Raw.int32(nonce).bytes!, Buffer.from(text)])

/** With the same nonce in every encrypted text, so that two writes of one value can be compared. */
export const withoutNonces = (raw: Raw.Raw): Raw.Raw => {
  if (raw.entries) return { ...raw, entries: raw.entries.map(([key, value]) => [key, withoutNonces(value)]) }
  const at = raw.bytes!.indexOf(SEAL) + SEAL.length
  return at < SEAL.length ? raw : { ...raw, bytes: Buffer.from(raw.bytes!).fill(0, at, at + 4) }
}

const untypedForms = (x: any): Array<Raw.Raw> => {
  if (typeof x === "number") return numberForms(x).slice(0, 2)
  if (typeof x !== "object")
    return [typeof x === "bigint" ? Raw.int64(x) : typeof x === "string" ? Raw.string(x) : Raw.bool(x)]
  const entries = Object.entries(x).map(([key, value]): Raw.Entry => [key, untypedForms(value)[0]!])
  return [Raw.document(entries), Raw.document(entries.toReversed())]
}

export const hexes = ["0a", "1f", "9c", "a0", "b7", "ff"].map((pair) => pair.repeat(12))
const uuids = [
  "00000001-0000-4000-8000-0000000000ff",
  "01000000-0000-4000-8000-000000000001",
  "ff000000-0100-4000-9000-000000000000"
]
const words = ["", "a", "A", "a\n", "ab", "b", "Red", "red", "é", "e", "z", "$a.b", "a+", "\uFF5E", "😀"]
const T = 1_700_000_000_000

const whole = { values: [0, 1, 2, 5, -3, 10], strays: [4], steps: [1, -1, 2, 0, 7], forms: numberForms }
const fractional = { values: [0, 1, 5, -3, 0.1, 2.5, 10], strays: [4, 0.3], steps: [1, -1, 0.2, 2.5, 0] }
const money = {
  values: decimals("0", "1", "1.5", "1.50", "9.90", "-2.25", "50", "0.1"),
  strays: decimals("1.234", "2"),
  steps: decimals("1", "-0.25", "0.10", "2", "1.5")
}
const times = { values: dates(T, T + 1000, T + 60_000, 0, -1000), strays: dates(T + 500, T - 1, -500) }
const inCents = (value: BigDecimal.BigDecimal) => placesOf(value) <= 2
const only = (...values: Array<unknown>) => ({ values, allows: (value: unknown) => values.includes(value) })

const definitions = {
  string: { schema: Schema.String, values: words, strays: ["R", "aa"], forms: asText, text: "written" },
  nonEmpty: {
    schema: Schema.NonEmptyString,
    values: words.slice(1, 8),
    strays: [""],
    allows: (text) => text !== "",
    forms: asText,
    text: "written"
  },
  literals: {
    schema: Schema.Literals(["new", "paid", "Sent"]),
    ...only("new", "paid", "Sent"),
    forms: asText,
    text: "written"
  },
  trim: {
    schema: Schema.Trim,
    values: ["a", "a b", "B", ""],
    strays: [" a", "B "],
    normalise: (text) => text.trim(),
    forms: asText,
    text: "written"
  },
  upperCase: {
    schema: Schema.String.pipe(Schema.decode(SchemaTransformation.toUpperCase())),
    values: ["US", "NO", "É", "_"],
    strays: ["us", "a"],
    normalise: (text) => text.toUpperCase(),
    forms: asText,
    text: "written"
  },
  base64: {
    schema: Schema.StringFromBase64,
    // In base64, "aaa" and "aaG" differ only by case.
    values: ["hello", "help", "aaa", "aaG", "é", "z"],
    forms: (text) => asText(Buffer.from(text).toString("base64")),
    text: "encoded",
    traits: ["unordered"]
  },
  uriComponent: {
    schema: Schema.StringFromUriComponent,
    values: ["a b", "a!", "a", "é", "z", "a{"],
    forms: (text) => asText(encodeURIComponent(text)),
    text: "encoded",
    traits: ["unordered"]
  },
  prefixed: {
    schema: transformed(
      Schema.String,
      Schema.String,
      (text) => `usr_${text}`,
      (text) => text.replace(/^usr_/, "")
    ),
    values: ["usr_123", "usr_456", "usr_1", "usr_ab"],
    strays: ["123", "usr_2", "zz"],
    allows: (text) => text.startsWith("usr_"),
    forms: (text) => asText(text.slice(4)),
    text: "encoded",
    traits: ["lossy"]
  },
  boolean: { schema: Schema.Boolean, values: [false, true], forms: (value) => [Raw.bool(value)] },
  number: {
    ...fractional,
    schema: Schema.Number,
    values: [...fractional.values, -0, Number.NaN, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY, 2 ** 40],
    forms: numberForms
  },
  finite: { ...fractional, schema: Schema.Finite, allows: Number.isFinite, forms: numberForms },
  double: { ...fractional, schema: Bson.Double, forms: numberForms },
  int: { ...whole, schema: Schema.Int, allows: Number.isSafeInteger },
  int32: { ...whole, schema: Bson.Int32, values: [...whole.values, 2 ** 31 - 1], allows: (n) => isInt32(n) },
  int64: { ...whole, schema: Bson.Int64, values: [...whole.values, 2 ** 53 - 1], allows: Number.isSafeInteger },
  bounded: {
    ...whole,
    schema: Schema.Int.check(Schema.isBetween({ minimum: 0, maximum: 9 })),
    values: [0, 1, 5, 9],
    strays: [-1, 10],
    allows: (n) => n >= 0 && n <= 9 && Number.isInteger(n)
  },
  bigInt: {
    schema: Schema.BigInt,
    values: [0n, 1n, -3n, 5n, 2n ** 53n + 1n, 2n ** 63n - 1n],
    strays: [2n ** 53n, 2n],
    steps: [1n, -1n, 2n, 0n],
    allows: (n) => BigInt.asIntN(64, n) === n,
    forms: (n) => (n < 100n ? [Raw.int64(n), ...numberForms(Number(n))] : [Raw.int64(n), Raw.decimal(`${n}`)])
  },
  numberFromString: {
    ...fractional,
    schema: Schema.NumberFromString,
    forms: (n) => [Raw.string(`${n}`), Raw.string(n.toFixed(2))],
    traits: ["unordered"]
  },
  durationFromMillis: {
    schema: Schema.DurationFromMillis,
    values: [0, 9, 10, 1500],
    strays: [11],
    lift: Duration.millis,
    forms: numberForms
  },
  bigDecimal: {
    ...money,
    schema: Schema.BigDecimal,
    forms: (value) => [
      Raw.decimal(fixed(value, placesOf(value))),
      Raw.decimal(fixed(value, placesOf(value) + 1)),
      ...numberForms(BigDecimal.toNumberUnsafe(value))
    ]
  },
  scaled: {
    ...money,
    schema: Bson.Scaled(2),
    allows: (value) => inCents(value) && Math.abs(cents(value)) < 2 ** 63,
    forms: (value) => [Raw.int64(cents(value)), ...numberForms(cents(value))],
    traits: ["scaled"]
  },
  decimalText: {
    ...money,
    schema: Bson.DecimalText({ point: "," }),
    forms: (value) => [0, 1].map((more) => Raw.string(fixed(value, placesOf(value) + more).replace(".", ","))),
    traits: ["unordered"]
  },
  date: { ...times, schema: Schema.Date, forms: (at) => [Raw.date(+at)] },
  dateTime: {
    ...times,
    schema: Schema.DateTimeUtc,
    lift: (at) => DateTime.makeUnsafe(+at),
    forms: (at) => [Raw.date(+at)]
  },
  dateFromMillis: { ...times, schema: Schema.DateFromMillis, forms: (at) => numberForms(+at) },
  wholeSeconds: {
    ...times,
    schema: transformed(
      Schema.Int,
      Schema.Date,
      (seconds) => new Date(seconds * 1000),
      (at) => Math.floor(+at / 1000)
    ),
    allows: (at) => +at % 1000 === 0,
    forms: (at) => numberForms(+at / 1000),
    traits: ["lossy"]
  },
  bytes: {
    schema: Schema.Uint8Array,
    values: [Uint8Array.of(), Uint8Array.of(0, 255), Uint8Array.of(1)],
    forms: (bytes) => [Raw.binary(0, bytes)],
    traits: ["unordered"]
  },
  vector: {
    schema: Bson.Vector("float32"),
    values: [Float32Array.of(), Float32Array.of(0.5, -2), Float32Array.of(0.25, -2)],
    forms: (floats) => [Raw.binary(9, Uint8Array.of(0x27, 0, ...new Uint8Array(floats.buffer)))],
    traits: ["unordered"]
  },
  objectId: { schema: Bson.ObjectId, values: hexes, forms: (hex) => [Raw.objectId(hex)] },
  uuid: { schema: Bson.Uuid(), values: uuids, forms: uuid(4, (bytes) => [bytes]) },
  pythonUuid: { schema: Bson.Uuid("pythonLegacy"), values: uuids, forms: uuid(3, (bytes) => [bytes]) },
  csharpUuid: {
    schema: Bson.Uuid("csharpLegacy"),
    values: uuids,
    forms: uuid(3, (b) => [reversed(b, 0, 4), reversed(b, 4, 6), reversed(b, 6, 8), b.subarray(8)]),
    traits: ["unordered"]
  },
  javaUuid: {
    schema: Bson.Uuid("javaLegacy"),
    values: uuids,
    forms: uuid(3, (bytes) => [reversed(bytes, 0, 8), reversed(bytes, 8, 16)]),
    traits: ["unordered"]
  },
  jsonText: {
    schema: Bson.JsonText(Schema.Struct({ n: Schema.Int })),
    values: ['{"n":1}', '{"n":2}', '{"n":10}'],
    forms: (text) => numberForms(JSON.parse(text).n).map((n) => Raw.document([["n", n]])),
    traits: ["unordered", "unsortable"]
  },
  redacted: {
    schema: Schema.Redacted(Schema.Int),
    values: whole.values,
    lift: Redacted.make,
    forms: numberForms,
    traits: ["secret"]
  },
  unknown: {
    schema: Schema.Unknown,
    values: [1, 2.5, 7n, "a", "b", true],
    strays: [7, 2],
    forms: untypedForms,
    traits: ["untyped", "unsortable"]
  },
  json: {
    schema: Schema.Json,
    values: [1, 2.5, "a", true, {}, { a: 1 }, { a: 1, b: "$b" }],
    strays: [2],
    forms: (x) => (x === 1 ? [...untypedForms(x), Raw.int64(x)] : untypedForms(x)),
    traits: ["untyped", "unsortable"]
  },
  textEnum: {
    schema: Schema.Enum({ Z: "a", Y: "b", X: "B" }),
    ...only("a", "b", "B"),
    forms: asText,
    text: "written"
  },
  numberEnum: { schema: Schema.Enum({ Low: 0, Middle: 2, High: 10 }), ...only(0, 2, 10), forms: numberForms },
  url: {
    schema: Schema.URL,
    values: ["https://a.example/", "https://a.example/b?q=1", "https://a.example/B?q=1", "http://b.example/%C3%A9"],
    lift: (text) => new URL(text),
    forms: asText,
    traits: ["unordered"]
  },
  encrypted: {
    schema: transformed(
      Schema.Uint8Array,
      Schema.String,
      (bytes) => Buffer.from(bytes).toString("utf8", SEAL.length + 4),
      (text) => new Uint8Array(sealed(text, nonces++))
    ),
    values: ["", "a", "A", "secret"],
    forms: (text) => [1, 2, 3].map((nonce) => Raw.binary(0, sealed(text, nonce))),
    text: "encoded",
    traits: ["unordered", "nonce"]
  },
  rounded: {
    // No fraction is stored: filters would see that, and not what a read makes of it, which is a documented limit.
    schema: transformed(Schema.Finite, Schema.Finite, Math.round, (n) => n),
    values: whole.values,
    strays: [4, 1.4, 1.5, -2.7],
    allows: Number.isInteger,
    forms: numberForms,
    traits: ["lossy"]
  },
  objectIdOrString: {
    schema: Schema.Union([Bson.ObjectId, Schema.String]),
    values: [...hexes.slice(0, 4), "ada", "zed", "5"],
    forms: (text) => (text.length === 24 ? [Raw.objectId(text), Raw.string(text)] : asText(text)),
    text: "written",
    traits: ["overlapping"]
  },
  numberOrString: {
    schema: Schema.Union([Schema.Finite, Schema.String]),
    values: [1, 2.5, 10, "1", "a", "A", ""],
    forms: (x) => (typeof x === "string" ? asText(x) : numberForms(x)),
    text: "written"
  },
  numberOrItsText: {
    schema: Schema.Union([Schema.Finite, Schema.FiniteFromString]),
    values: [1, 2.5, 9, 10],
    forms: (n) => [Raw.string(`${n}`), Raw.string(`${n}`), ...numberForms(n)],
    traits: ["overlapping"]
  },
  scaledOrNumber: {
    // A stored whole number reads as the first member, so only fractions are numbers here.
    schema: Schema.Union([Bson.Scaled(2), Schema.Finite]),
    values: [...decimals("0.05", "1.5", "50"), 1.5, 200.25],
    strays: [5, 150],
    allows: (x) => (typeof x === "number" ? !Number.isInteger(x) : inCents(x)),
    forms: (x) => (typeof x === "number" ? [Raw.double(x)] : [Raw.int64(cents(x))]),
    traits: ["overlapping", "unsortable", "lossy"]
  }
} satisfies Record<string, Definition>

export const leaves = Object.fromEntries(
  Object.entries(definitions).map(([name, definition]) => [name, { name, ...definition }])
) as unknown as Record<keyof typeof definitions, Leaf>

/** Forms of one program type, for a field that the variants of a union store differently. */
export const families: ReadonlyArray<ReadonlyArray<Leaf>> = [
  [leaves.finite, leaves.double, leaves.numberFromString],
  [leaves.int, leaves.int64, leaves.int32],
  [leaves.bigDecimal, leaves.scaled, leaves.decimalText],
  [leaves.date, leaves.dateFromMillis, leaves.wholeSeconds],
  [leaves.uuid, leaves.csharpUuid, leaves.pythonUuid],
  [leaves.string]
]

/** A tag is stored as it is, or by `Bson.storedValue` as other text or as a C# class hierarchy. */
export const tagLeaf = (tag: string, form: "itself" | "text" | "hierarchy"): Leaf => {
  const leaf = { name: "tag", schema: Schema.Literal(tag), values: [tag] }
  if (form === "itself") return { ...leaf, forms: asText, text: "written" }
  const stored = form === "text" ? [...tag].reverse().join("") : ["Animal", tag]
  const raw = typeof stored === "string" ? Raw.string(stored) : Raw.array(stored.map(Raw.string))
  return { ...leaf, schema: leaf.schema.pipe(Bson.storedValue(stored)), forms: () => [raw], traits: ["unordered"] }
}
