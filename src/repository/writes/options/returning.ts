// What a write to one document gives back: which state of it, and how much of that.

import { Effect, identity } from "effect"
import { DatabaseError } from "../../../Errors.ts"
import { asDoc, type Doc } from "../../../model/bson/values.ts"
import { parseStored, unreadable } from "../../../model/codec/documents.ts"
import { MISS } from "../../../model/codec/fast/bytes.ts"
import { fastReader } from "../../../model/codec/fast/reader.ts"
import { type Runner, walkOnce, walkThen } from "../../../model/codec/syncRunner.ts"
import { isRefusal } from "../../../model/refusal.ts"
import { type Projection, projectionSpec, WHOLE } from "../../../query/select/projection.ts"
import type { Call } from "../../engine.ts"
import { readWritten } from "../../reads/cursor/rows.ts"

export interface Returning {
  readonly which: "after" | "before" | "nothing"
  /** Unset for the whole value. */
  readonly projection?: Projection | undefined
}

export const AFTER: Returning = { which: "after" }
export const NOTHING: Returning = { which: "nothing" }

/** A document at one moment: as it is stored, and as it reads. */
export interface State {
  readonly stored: Doc
  readonly value: unknown
}

/** The options by which `findAndModify` sends back no more than is wanted. */
export const replyOptions = ({ which, projection }: Returning): Doc => {
  if (which === "nothing") return { projection: { _id: 1 } }
  const spec = projection && projectionSpec(projection)
  return spec ? { returnDocument: which, projection: spec } : { returnDocument: which }
}

const readSelected = (
  call: Call,
  { layout, paths, finish }: Projection,
  reply: Doc
): Effect.Effect<unknown, DatabaseError> => {
  const stored = (paths && asDoc(reply[WHOLE])) ?? reply
  const reading = readWritten({ ...call, layout }, stored)
  if (finish === undefined) return reading
  return Effect.flatMap(reading, (fields) =>
    Effect.flatten(
      walkOnce((run): Effect.Effect<unknown, DatabaseError> => {
        const row = finish(fields, run)
        return isRefusal(row) ? Effect.fail(unreadable(layout, stored, row, run)) : Effect.succeed(row)
      }, call.engine.services)
    )
  )
}

/** A failure to decode a document after its write must not look as if the write had not happened. */
const afterWrite = ({ layout }: Call, error: DatabaseError): DatabaseError =>
  error.reason._tag === "Unreadable"
    ? new DatabaseError({ collection: layout.collection, reason: { ...error.reason, written: true } })
    : error

/** Decodes a document after its write. */
export const readReply = (
  call: Call,
  { which, projection }: Returning,
  stored: Doc
): Effect.Effect<unknown, DatabaseError> =>
  which === "nothing"
    ? Effect.void
    : Effect.mapError(projection ? readSelected(call, projection, stored) : readWritten(call, stored), (error) =>
        afterWrite(call, error)
      )

/** The same from the document's bytes, by the fast reader where that can. */
export const readReplyBytes = (
  call: Call,
  returning: Returning,
  bytes: Uint8Array
): Effect.Effect<unknown, DatabaseError> => {
  const { layout, engine } = call
  if (returning.which === "nothing") return Effect.void
  const read = (run: Runner): Effect.Effect<unknown, DatabaseError> => {
    const value = returning.projection ? MISS : fastReader(layout)(bytes, run)
    if (value !== MISS) return Effect.succeed(value)
    const { stored, fault } = parseStored(bytes)
    return fault
      ? Effect.fail(afterWrite(call, unreadable(layout, stored, fault, run)))
      : readReply(call, returning, stored)
  }
  return walkThen(read, engine.services, identity)
}

/** The result of a write that had the whole document at hand. An insert has no `before`. */
export const resultOf = (
  call: Call,
  returning: Returning,
  before: Doc | undefined,
  after: State
): Effect.Effect<unknown, DatabaseError> => {
  if (returning.which === "before") return before ? readReply(call, returning, before) : Effect.void
  return returning.which === "after" && returning.projection === undefined
    ? Effect.succeed(after.value)
    : readReply(call, returning, after.stored)
}
