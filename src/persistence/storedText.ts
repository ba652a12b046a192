// Keys and payloads as they are stored. Whatever is in them stays data.

import { Effect } from "effect"
import { type DatabaseError, databaseError } from "../Errors.ts"

const MAX_KEY_LENGTH = 4096
const MAX_VALUE_BYTES = 15 * 1024 * 1024

const refused = (message: string): Effect.Effect<never, DatabaseError> =>
  Effect.fail(databaseError("Rejected", message))

/**
 * UTF-8 cannot hold half of a surrogate pair, and two keys must not become one. Every surrogate is escaped, so that a
 * prefix of a key is also a prefix of its stored form.
 */
export const storedKey = (key: string): Effect.Effect<string, DatabaseError> =>
  typeof key === "string" && key.length <= MAX_KEY_LENGTH
    ? Effect.succeed(key.replace(/[%\ud800-\udfff]/g, (unit) => `%${unit.charCodeAt(0).toString(16).padStart(4, "0")}`))
    : refused(`A key, an id or a name is text of at most ${MAX_KEY_LENGTH} characters`)

export const keyOf = (stored: string): string =>
  stored.replace(/%([0-9a-f]{4})/g, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)))

/** Greater than any character of a stored key. */
export const AFTER_ALL = "\u{10ffff}"

export const withinSize = <A extends string | Uint8Array>(value: A): Effect.Effect<A, DatabaseError> =>
  Buffer.byteLength(value) <= MAX_VALUE_BYTES
    ? Effect.succeed(value)
    : refused("A value is at most 15 MiB. Store it elsewhere, and keep its address here")

/** As JSON text, which holds any key and any string. */
export const storedJson = (value: unknown): Effect.Effect<string, DatabaseError> =>
  Effect.flatMap(
    Effect.try({
      try: () => JSON.stringify(value) ?? "null",
      catch: () => databaseError("Rejected", "The value cannot be written as JSON")
    }),
    withinSize
  )

/** The latest time that is stored, in milliseconds. A longer wait is for ever. */
const FOR_EVER = 4e15

/** An expression for the server's time, this many milliseconds from now. */
export const fromNow = (millis: number): unknown => ({ $add: ["$$NOW", Math.min(Math.ceil(millis), FOR_EVER)] })

export const literal = (value: unknown): unknown => ({ $literal: value })
