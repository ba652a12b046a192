// The BSON representations ("forms") of single values: how each kind is written, read and ordered.

import { DateTime } from "effect"
import { Binary, ObjectId } from "mongodb"
import { isBytes, isDate } from "../builtins.ts"
import { type Accepted, isRefusal, type Refusal, refuse, type Walked } from "../refusal.ts"
import { bsonTypeOf, bytesOf, same, storedTypeOf, toHex } from "./values.ts"

export type FormKind =
  | "string"
  | "boolean"
  | "date"
  | "dateTime"
  | "binary"
  | "objectId"
  | "uuid"
  | "vector"
  | "constant"
  | "number"
  | "double"
  | "int32"
  | "int64"
  | "bigInt"
  | "decimal"
  | "scaled"
  | "decimalText"

/** How one kind of program value is held in BSON. `write` is given a value of the right type. */
export interface Form {
  /** Compare forms by this, never by identity: a schema may come from another copy of this package. */
  readonly kind: FormKind
  /** What tells two forms of one kind apart, such as the decimal places. */
  readonly settings?: unknown
  /** As `inspect` and messages show it. */
  readonly name: string
  /** The BSON types that it can read, by the server's names. The first is the usual one. */
  readonly types: ReadonlyArray<string>
  /** Whether the server orders the stored values as the program orders its own. */
  readonly ordered: boolean
  /** Set where the server's addition gives the program's result: for these stored types, between these program values. */
  readonly addition?: { readonly types: ReadonlyArray<string>; readonly min: unknown; readonly max: unknown }
  read(stored: unknown): Walked
  write(value: never): Walked
}

export const sameForm = (left: Form | undefined, right: Form | undefined): boolean =>
  left === right || (left?.kind === right?.kind && same(left?.settings, right?.settings))

export const wrongType = (expected: string, stored: unknown): Refusal =>
  refuse(`Expected a stored ${expected}, found ${storedTypeOf(stored)}`)

export const writeText = (value: string): string | Refusal =>
  value.isWellFormed() ? value : refuse("The text has half of a surrogate pair, which UTF-8 cannot hold")

export const string: Form = {
  kind: "string",
  name: "string",
  types: ["string"],
  ordered: true,
  read: (stored) => (typeof stored === "string" ? stored : wrongType("string", stored)),
  write: writeText
}

export const boolean: Form = {
  kind: "boolean",
  name: "bool",
  types: ["bool"],
  ordered: true,
  read: (stored) => (typeof stored === "boolean" ? stored : wrongType("bool", stored)),
  write: (value: boolean) => value
}

const readMillis = (stored: unknown): number | Refusal => {
  if (!isDate(stored)) return wrongType("date", stored)
  const millis = stored.getTime()
  return Number.isNaN(millis) ? refuse("The stored date is outside the range of a JavaScript Date") : millis
}

const writeMillis = (millis: number): Date | Refusal => {
  const stored = new Date(millis)
  return stored.getTime() === millis ? stored : refuse("Expected a valid date in whole milliseconds")
}

const dateForm = <A extends Accepted>(
  kind: FormKind,
  fromMillis: (millis: number) => A,
  toMillis: (value: A) => number
): Form => ({
  kind,
  name: "date",
  types: ["date"],
  ordered: true,
  read: (stored) => {
    const millis = readMillis(stored)
    return isRefusal(millis) ? millis : fromMillis(millis)
  },
  write: (value: A) => writeMillis(toMillis(value))
})

export const date: Form = dateForm(
  "date",
  (millis) => new Date(millis),
  (value) => value.getTime()
)

export const dateTime: Form = dateForm("dateTime", (millis) => DateTime.makeUnsafe(millis), DateTime.toEpochMillis)

export const readBinary = (stored: unknown, subtype: number, name: string): Uint8Array | Refusal => {
  // A client with `promoteBuffers` gives plain bytes.
  if (isBytes(stored) && subtype === 0) return new Uint8Array(stored)
  if (bsonTypeOf(stored) !== "Binary") return wrongType(name, stored)
  const found = (stored as Binary).sub_type
  return found === subtype
    ? bytesOf(stored as Binary)
    : refuse(`Expected binary subtype ${subtype} for a stored ${name}, found subtype ${found}`)
}

export const binary: Form = {
  kind: "binary",
  name: "binData",
  types: ["binData"],
  // The server orders binaries by length first.
  ordered: false,
  read: (stored) => readBinary(stored, 0, "binData"),
  write: (value: Uint8Array) => new Binary(new Uint8Array(value))
}

export const objectId: Form = {
  kind: "objectId",
  name: "objectId",
  types: ["objectId"],
  ordered: true,
  read: (stored) =>
    bsonTypeOf(stored) === "ObjectId" ? (stored as ObjectId).toHexString() : wrongType("objectId", stored),
  write: (value: string) =>
    /^[0-9a-f]{24}$/i.test(value) ? new ObjectId(value) : refuse("Expected an ObjectId: 24 hexadecimal digits")
}

/** The byte orders in which drivers store a UUID. */
export type UuidLayout = "standard" | "csharpLegacy" | "javaLegacy" | "pythonLegacy"

/** The runs of bytes that each layout stores backwards. */
const reversedRuns: Readonly<Record<UuidLayout, ReadonlyArray<readonly [number, number]>>> = {
  standard: [],
  pythonLegacy: [],
  javaLegacy: [
    [0, 8],
    [8, 16]
  ],
  csharpLegacy: [
    [0, 4],
    [4, 6],
    [6, 8]
  ]
}

export const uuid = (layout: UuidLayout): Form => {
  if (!Object.hasOwn(reversedRuns, layout))
    throw new Error(`A UUID layout is one of ${Object.keys(reversedRuns).join(", ")}`)
  const name = layout === "standard" ? "uuid" : `uuid (${layout})`
  const subtype = layout === "standard" ? 4 : 3
  const reorder = (bytes: Uint8Array): Uint8Array => {
    for (const [from, to] of reversedRuns[layout]) bytes.subarray(from, to).reverse()
    return bytes
  }
  return {
    kind: "uuid",
    settings: layout,
    name,
    types: ["binData"],
    ordered: reversedRuns[layout].length === 0,
    read: (stored) => {
      const bytes = readBinary(stored, subtype, name)
      if (isRefusal(bytes)) return bytes
      if (bytes.length !== 16) return refuse(`Expected the 16 bytes of a UUID, found ${bytes.length}`)
      return toHex(reorder(bytes)).replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-")
    },
    write: (value: string) =>
      /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i.test(value)
        ? new Binary(reorder(Buffer.from(value.replaceAll("-", ""), "hex")), subtype)
        : refuse("Expected a UUID like 0f8fad5b-d9cb-469f-a165-70867728950e")
  }
}

/** One program value that is stored as another, such as a tag stored as a list of ancestors. */
export const constant = (value: Accepted, as: Accepted): Form => ({
  kind: "constant",
  settings: [value, as],
  name: JSON.stringify(as),
  types: typeof as === "number" ? [...new Set([storedTypeOf(as), "int", "long", "double"])] : [storedTypeOf(as)],
  ordered: false,
  read: (stored) =>
    same(typeof stored === "bigint" ? Number(stored) : stored, as)
      ? value
      : refuse(`Expected the stored value ${JSON.stringify(as)}`),
  write: () => as
})
