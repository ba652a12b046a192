// Decodes fetched BSON into the values that a read returns.

import { Effect, Predicate } from "effect"
import { type DatabaseError, isDatabaseError } from "../../../Errors.ts"
import { asDoc, type Doc } from "../../../model/bson/values.ts"
import { decodeDocument, parseStored, unreadable } from "../../../model/codec/documents.ts"
import { MISS } from "../../../model/codec/fast/bytes.ts"
import { fastReader, type Reader } from "../../../model/codec/fast/reader.ts"
import { type Runner, walkEach, walkThen } from "../../../model/codec/syncRunner.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { isRefusal } from "../../../model/refusal.ts"
import { type Projection, WHOLE } from "../../../query/select/projection.ts"
import type { Loaded } from "../../../query/update/diff/diff.ts"
import type { Call } from "../../engine.ts"
import { hasHooks, hooksOf, observe } from "../../middleware/hookCalls.ts"

/** Called with each document, or each element of a `Bson.lenient` array, that a read leaves out. */
export type OnUnreadable = (error: DatabaseError) => Effect.Effect<unknown>

const PartlyKey = Symbol("partly")

/** A value from which unreadable array elements were left out. */
interface Partly {
  readonly [PartlyKey]: true
  readonly value: unknown
  readonly error: DatabaseError
}

const partly = (value: unknown, error: DatabaseError): Partly => ({ [PartlyKey]: true, value, error })

const isPartly = (result: unknown): result is Partly => Predicate.hasProperty(result, PartlyKey)

const parseOrRefuse = (layout: Layout, bytes: Uint8Array, run: Runner): Doc | DatabaseError => {
  const { stored, fault } = parseStored(bytes)
  return fault ? unreadable(layout, stored, fault, run) : stored
}

const readStored = (layout: Layout, stored: Doc, run: Runner): unknown => {
  const dropped = { count: 0 }
  const value = decodeDocument(layout, stored, { ...run, dropped })
  if (isRefusal(value)) return unreadable(layout, stored, value, run)
  const strict = dropped.count > 0 ? decodeDocument(layout, stored, run) : undefined
  return isRefusal(strict) ? partly(value, unreadable(layout, stored, strict, run)) : value
}

/** Decodes a document with the general decoder, into a row, a `Partly` or a `DatabaseError`. */
const readRow = ({ layout, paths, finish }: Projection, bytes: Uint8Array, run: Runner): unknown => {
  const parsed = parseOrRefuse(layout, bytes, run)
  if (isDatabaseError(parsed)) return parsed
  const stored = (paths && asDoc(parsed[WHOLE])) ?? parsed
  const value = readStored(layout, stored, run)
  if (finish === undefined || isDatabaseError(value)) return value
  const row = finish(isPartly(value) ? value.value : value, run)
  if (isRefusal(row)) return unreadable(layout, stored, row, run)
  return isPartly(value) ? partly(row, value.error) : row
}

/** As `readRow`, but tries the fast reader first, which decodes a valid document straight from its bytes. */
const rowReader = (projection: Projection): Reader => {
  const { finish } = projection
  const fast = fastReader(projection.layout)
  return (bytes, run) => {
    const value = fast(bytes, run)
    const row = value === MISS || finish === undefined ? value : finish(value, run)
    return row === MISS || isRefusal(row) ? readRow(projection, bytes, run) : row
  }
}

const warn: OnUnreadable = (error) => Effect.logWarning(error.message)

const sift = Effect.fnUntraced(function* (results: ReadonlyArray<unknown>, onUnreadable: OnUnreadable | undefined) {
  const rows: Array<unknown> = []
  for (const result of results) {
    if (isDatabaseError(result)) yield* onUnreadable ? onUnreadable(result) : result
    else if (isPartly(result)) yield* (onUnreadable ?? warn)(result.error)
    if (!isDatabaseError(result)) rows.push(isPartly(result) ? result.value : result)
  }
  return rows
})

const isFlawed = (result: unknown): boolean => isDatabaseError(result) || isPartly(result)

export const wholeValues = (layout: Layout): Projection => ({ layout, paths: undefined, finish: undefined })

/** Reads a batch of documents for the caller, and shows each to the `afterFind` hooks. */
export const readRows = (
  call: Call,
  projection: Projection,
  batch: ReadonlyArray<Uint8Array>,
  onUnreadable?: unknown
): Effect.Effect<Array<unknown>, DatabaseError> => {
  const readAll = (as: Projection): Effect.Effect<Array<unknown>> =>
    walkEach(batch, rowReader(as), call.engine.services)
  const finish = (results: Array<unknown>): Effect.Effect<Array<unknown>, DatabaseError> =>
    results.some(isFlawed) ? sift(results, onUnreadable as OnUnreadable | undefined) : Effect.succeed(results)
  const hooks = hooksOf(call, "afterFind")
  if (hooks.length === 0) return Effect.flatMap(readAll(projection), finish)
  return Effect.gen(function* () {
    const [results, copies] = [yield* readAll(projection), yield* readAll(wholeValues(call.layout))]
    // A selected part is returned only if the whole document could be decoded and shown to the hooks.
    const rows = yield* finish(results.map((result, at) => (isDatabaseError(copies[at]) ? copies[at] : result)))
    for (const copy of copies)
      if (!isDatabaseError(copy)) yield* observe(hooks, (isPartly(copy) ? copy.value : copy) as Doc)
    return rows
  })
}

/** `readRows` of one document. */
export const readOne = (
  call: Call,
  projection: Projection,
  bytes: Uint8Array
): Effect.Effect<unknown, DatabaseError> => {
  const inFull = (): Effect.Effect<unknown, DatabaseError> =>
    Effect.map(readRows(call, projection, [bytes]), (rows) => rows[0])
  if (projection.finish || hasHooks(call, "afterFind")) return inFull()
  return walkThen(
    (run) => fastReader(projection.layout)(bytes, run),
    call.engine.services,
    (value) => (value === MISS ? inFull() : Effect.succeed(value))
  )
}

const settled = (result: unknown): Effect.Effect<Doc, DatabaseError> =>
  isDatabaseError(result) ? Effect.fail(result) : Effect.succeed((isPartly(result) ? result.value : result) as Doc)

/** Reads the document that a write gave back. */
export const readWritten = ({ layout, engine }: Call, stored: Doc): Effect.Effect<Doc, DatabaseError> =>
  Effect.flatMap(
    walkEach([stored], (doc, run) => readStored(layout, doc, run), engine.services),
    ([result]) => settled(result)
  )

/** Reads a document in order to change it. */
export const load = (call: Call, bytes: Uint8Array): Effect.Effect<Loaded, DatabaseError> =>
  Effect.flatMap(
    walkEach([bytes], (each, run) => parseOrRefuse(call.layout, each, run), call.engine.services),
    ([stored]) =>
      isDatabaseError(stored)
        ? Effect.fail(stored)
        : Effect.map(readWritten(call, stored as Doc), (value) => ({ bytes, stored: stored as Doc, value }))
  )
