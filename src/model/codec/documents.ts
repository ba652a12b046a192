// Parses, upgrades, decodes and encodes whole documents of a model.

import { DateTime } from "effect"
import { type Binary, BSON } from "mongodb"
import { DatabaseError } from "../../Errors.ts"
import { uuid } from "../bson/forms.ts"
import { exceeds, MAX_DEPTH, tooLarge, withinDepth } from "../bson/limits.ts"
import { asDoc, bsonTypeOf, type Doc, isPlain, isRecordLike, own, put, putRefusal, same } from "../bson/values.ts"
import { type Layout, managedFields } from "../plan/layout.ts"
import { storedCoreOf } from "../plan/nodes.ts"
import { gather, isRefusal, type Refusal, refuse, threw, type Walked } from "../refusal.ts"
import { complete } from "./complete.ts"
import { decode } from "./decode.ts"
import { encode } from "./encode.ts"
import type { Runner } from "./syncRunner.ts"
import { readUntyped, writeUntyped } from "./untyped.ts"

/** How stored documents are parsed, whatever the options of the caller's client. */
export const parsing = {
  useBigInt64: true,
  promoteLongs: true,
  promoteValues: true,
  promoteBuffers: false,
  bsonRegExp: true,
  // The driver's own `{}` has a "constructor", so it leaves the documents of an array under that key unparsed.
  fieldsAsRaw: Object.create(null) as Record<string, boolean>
} as const

const forgiving = { ...parsing, validation: { utf8: false } }

/** Throws on bytes that are not BSON and, if `strict`, on text that is not UTF-8. */
export const parse = (bytes: Uint8Array, strict = true): Doc =>
  asDoc(BSON.deserialize(bytes, strict ? parsing : forgiving)) as Doc

/** Parses a stored document. If its bytes are malformed, it gives as much as can be recovered. */
export const parseStored = (bytes: Uint8Array): { readonly stored: Doc; readonly fault?: Refusal } => {
  try {
    return { stored: parse(bytes) }
  } catch {
    const fault = refuse("The document is not valid BSON, or has text that is not UTF-8")
    try {
      return { stored: parse(bytes, false), fault }
    } catch {
      return { stored: {}, fault }
    }
  }
}

/** How many upgrade steps a stored document has had, or why it cannot be read. */
export const stepsTaken = ({ stamp }: Layout, stored: Doc): number | Refusal => {
  const found = stamp && own(stored, stamp.name)
  if (stamp === undefined || found === undefined || found === null) return 0
  const value = typeof found === "number" || typeof found === "bigint" ? Number(found) : Number.NaN
  if (!Number.isInteger(value) || value < stamp.first)
    return refuse(`The stamp is not a whole number from ${stamp.first} up`, [stamp.name])
  return value > stamp.current
    ? refuse(`A newer release wrote the document: its stamp is ${value}, and this model knows up to ${stamp.current}`, [
        stamp.name
      ])
    : value - stamp.first
}

/**
 * Runs an upgrade step, keeping the repository's own fields if the step omits them. Otherwise it could undo a soft
 * delete.
 */
const keepingManaged = (layout: Layout, doc: Doc, step: (stored: Doc) => Doc): unknown => {
  const kept = [...managedFields(layout), ...(layout.tenant ? [layout.tenant] : [])]
    .filter(({ stored }) => Object.hasOwn(doc, stored))
    .map(({ stored }) => [stored, doc[stored]] as const)
  const next = step(doc)
  return isPlain(next) ? { ...next, ...Object.fromEntries(kept.filter(([key]) => !Object.hasOwn(next, key))) } : next
}

export const withoutStamp = ({ stamp }: Layout, stored: Doc): Doc => {
  if (stamp === undefined || !Object.hasOwn(stored, stamp.name)) return stored
  const { [stamp.name]: _, ...unstamped } = stored
  return unstamped
}

/** The document after the model's upgrades, without its stamp. */
export const upgrade = (layout: Layout, stored: Doc): Doc | Refusal => {
  const taken = stepsTaken(layout, stored)
  if (isRefusal(taken)) return taken
  const doc = withoutStamp(layout, stored)
  if (taken === layout.upgrades.length) return doc
  // A step may change the object that it is given.
  let next: unknown = readUntyped(doc)
  for (const [at, step] of layout.upgrades.entries()) {
    try {
      if (at >= taken) next = keepingManaged(layout, next as Doc, step)
    } catch (thrown) {
      return threw(`Upgrade step ${at + 1}`, thrown)
    }
    if (!isPlain(next)) return refuse(`Upgrade step ${at + 1} did not return a document`)
  }
  // What was stored need not be writable: a BSON `undefined`, or a date beyond JavaScript's.
  const written = (tolerant: boolean): Doc | Refusal =>
    withinDepth(() => writeUntyped(withoutUndefined(next, doc), 0, tolerant)) as Doc | Refusal
  const strict = written(false)
  const upgraded =
    isRefusal(strict) && isRefusal(withinDepth(() => writeUntyped(readUntyped(doc), 0))) ? written(true) : strict
  if (isRefusal(upgraded)) return upgraded
  if (layout.stamp) delete upgraded[layout.stamp.name]
  return same(upgraded._id, stored._id)
    ? upgraded
    : refuse("An upgrade step cannot change or drop the id", [layout.id.name])
}

/** `{ ...doc, name: doc.title }` is how a step renames a field that may be absent. */
const withoutUndefined = (value: unknown, stored: unknown, depth = 0): unknown => {
  if (depth > MAX_DEPTH) return value
  if (Array.isArray(value))
    return value.map((element, at) =>
      withoutUndefined(element, Array.isArray(stored) ? stored[at] : undefined, depth + 1)
    )
  if (!isPlain(value)) return value
  const old = asDoc(stored) ?? {}
  const entries = Object.entries(value).filter(
    ([key, entry]) => entry !== undefined || (Object.hasOwn(old, key) && old[key] === undefined)
  )
  return Object.fromEntries(entries.map(([key, entry]) => [key, withoutUndefined(entry, own(old, key), depth + 1)]))
}

/** The program value of a stored document, upgraded if it is outdated. */
export const decodeDocument = (layout: Layout, stored: Doc, run: Runner): Walked => {
  const doc = upgrade(layout, stored)
  return isRefusal(doc) ? doc : decode(layout.root, doc, layout.closed ? { ...run, closed: true } : run)
}

/** The stored form of a whole program value, without the stamp. */
export const encodeDocument = (layout: Layout, value: unknown, run: Runner): Doc | Refusal => {
  const stored = withinDepth(() => encode(layout.root, value, run, 0)) as Doc | Refusal
  if (isRefusal(stored)) return stored
  if (layout.stamp && Object.hasOwn(stored, layout.stamp.name))
    return refuse("The stamp is stored under this key", [layout.stamp.name])
  return exceeds(stored) ? tooLarge() : stored
}

export const stamped = ({ stamp, upgrades }: Layout, stored: Doc): Doc =>
  stamp && upgrades.length > 0 ? { ...stored, [stamp.name]: stamp.current } : stored

/** A program value from a spread of one, or from an edited one: classes are made again, and computed fields computed. */
export const completeValue = (layout: Layout, value: unknown, run: Runner): unknown =>
  withinDepth(() => complete(layout.root, value, run, false))

/** The whole value that an input of `create` stands for. It is not checked yet. */
export const completeInput = (layout: Layout, input: unknown, now: number, run: Runner): Walked => {
  if (!isRecordLike(input)) return refuse("Expected an object")
  const fields: Doc = { ...input }
  const { tenant } = layout
  if (tenant && !tenant.initial && own(fields, tenant.name) === undefined) {
    putRefusal(fields, tenant.name, refuse("There is no tenant to fill in. Give the repository the middleware Tenancy.byField"))
  }
  for (const field of managedFields(layout)) {
    if (own(fields, field.name) !== undefined) {
      putRefusal(fields, field.name, refuse("The repository sets this field. Leave it out of the input"))
    } else if (field === layout.createdAt || field === layout.updatedAt)
      put(fields, field.name, DateTime.makeUnsafe(now))
  }
  return withinDepth(() => complete(layout.root, fields, run, true) as Walked)
}

/** A new document, and the value that reading it gives. */
export interface Prepared {
  readonly stored: Doc
  readonly value: unknown
}

/** Encodes a value and decodes the result, so that nothing is written that could not be read back. */
export const prepare = (layout: Layout, whole: unknown, run: Runner): Prepared | Refusal => {
  const stored = encodeDocument(layout, whole, run)
  if (isRefusal(stored)) return stored
  const value = decode(layout.root, stored, run)
  return isRefusal(value) ? gather(undefined, value) : { stored: stamped(layout, stored), value }
}

/** The program id of a stored document, or the stored id if the model refuses that too. */
export const idOf = (layout: Layout, stored: Doc, run: Runner): unknown => {
  const id = decode(layout.id.node, stored._id, run)
  return isRefusal(id) ? readUntyped(stored._id) : id
}

export const unreadable = (layout: Layout, stored: Doc, { issues }: Refusal, run: Runner): DatabaseError =>
  new DatabaseError({
    collection: layout.collection,
    reason: { _tag: "Unreadable", id: idOf(layout, stored, run), issues, ...(layout.row && { row: layout.row }) }
  })

/** The id that an argument stands for. A caller in JavaScript may have the driver's own ObjectId or UUID at hand. */
export const idArgument = ({ id }: Layout, given: unknown): unknown => {
  const type = bsonTypeOf(given)
  if (type === undefined || storedCoreOf(id.node).kind === "untyped") return given
  // Older versions of bson spell the name otherwise.
  if (type === "ObjectId" || type === "ObjectID") return String(given)
  return type === "Binary" && (given as Binary).sub_type === 4 ? uuid("standard").read(given) : given
}
