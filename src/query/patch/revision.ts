import { BSON } from "mongodb"
import { decode, encode, parse, stepsTaken, upgrade } from "../../model/documents.ts"
import { carryUpgrade, edit } from "../../model/edit.ts"
import { changesBetween, type Exact, parseExact } from "../../model/exact.ts"
import { changedImmutables } from "../../model/immutables.ts"
import { type Layout, managedFields } from "../../model/layout.ts"
import { MAX_BYTES, tooLarge } from "../../model/limits.ts"
import { someNode } from "../../model/plan.ts"
import { gather, Refusal, refuse } from "../../model/refusal.ts"
import { type Run, unchecked } from "../../model/run.ts"
import { type Doc, isPathKey, own, put, same } from "../../model/values.ts"

/** A stored document, and the value that it reads as. */
export interface Loaded {
  readonly bytes: Uint8Array
  readonly stored: Doc
  readonly value: Doc
}

/** A write that holds only while the document is as it was read. */
export interface Revision {
  readonly unchanged: Doc
  readonly update: Record<string, Doc>
  readonly value: Doc
}

export interface Revising {
  /** Stored values that the repository sets: the version, the timestamp, the deleted mark. `undefined` removes one. */
  readonly stamps: Doc
  readonly inPlace: boolean
  /** Write even if the value has not changed. */
  readonly force: boolean
}

const serialize = (doc: Exact | Doc): Uint8Array | undefined => {
  try {
    const bytes = BSON.serialize(doc)
    return bytes.length > MAX_BYTES ? undefined : bytes
  } catch {
    return undefined
  }
}

/** `$eq` alone also matches an array that holds the value. */
const equalTo = (exact: Exact, key: string): Doc => {
  const value = exact.get(key)
  if (value === undefined) return exact.has(key) ? { $type: "undefined" } : { $exists: false }
  if (key === "_id") return { $eq: value }
  if (!Array.isArray(value))
    return { ...(value === null ? { $type: "null" } : { $eq: value }), $not: { $type: "array" } }
  return value.some(Array.isArray)
    ? { $eq: value, $size: value.length }
    : { $eq: value, $not: { $elemMatch: { $type: "array" } } }
}

/** A filter for the document with the stored values that were read. Other programs need not raise the version. */
export const unchangedFilter = (layout: Layout, exact: Exact, alsoKeys: Iterable<string> = []): Doc => {
  const open = layout.documents.some(({ rest, inline }) => rest.length > 0 || inline)
  const declared = layout.documents.flatMap(({ byStored }) => [...byStored.keys()])
  const keys = new Set([
    ...declared,
    ...(layout.stamp ? [layout.stamp.name] : []),
    ...(open ? exact.keys() : []),
    ...alsoKeys
  ])
  return Object.fromEntries([...keys].filter(isPathKey).map((key) => [key, equalTo(exact, key)]))
}

const LARGE = 64 * 1024

/** A command cannot hold both the old and the new form of a very large document, so large fields are compared by size. */
const fitting = (unchanged: Doc, update: Doc, { bytes }: Loaded): Doc => {
  if (bytes.length + (serialize(update)?.length ?? MAX_BYTES) < MAX_BYTES - LARGE) return unchanged
  const small = Object.entries(unchanged).filter(([, test]) => (serialize({ test })?.length ?? MAX_BYTES) < LARGE)
  return { ...Object.fromEntries(small), $expr: { $eq: [{ $bsonSize: "$$ROOT" }, bytes.length] } }
}

/** The filter, with the values that can hold text also compared by their hashes, which no collation touches. */
export const toTheLetter = (unchanged: Doc): Doc => {
  const hashes = Object.entries(unchanged).flatMap(([key, test]) => {
    const value = key === "$expr" ? undefined : (test as Doc).$eq
    const worded = typeof value === "string" || value instanceof Map || Array.isArray(value)
    return worded ? [{ $eq: [{ $toHashedIndexKey: `$${key}` }, { $toHashedIndexKey: { $literal: value } }] }] : []
  })
  return { $and: [unchanged, { $expr: { $and: hashes } }] }
}

export const fitsOneCommand = (filter: Doc, update: Doc): boolean =>
  (serialize({ filter, update })?.length ?? MAX_BYTES) < MAX_BYTES - LARGE

/** The stored document with its upgrades carried out. */
const upToDate = (layout: Layout, { stored }: Loaded, exact: Exact, known: Doc): Exact => {
  if (!layout.stamp || stepsTaken(layout, stored) === layout.upgrades.length) return exact
  const upgraded = carryUpgrade(exact, stored, upgrade(layout, stored), known) as Exact
  return new Map(upgraded).set(layout.stamp.name, layout.stamp.current)
}

const strictIssues = (layout: Layout, stored: Doc, run: Run): number => {
  const value = decode(layout, stored, run)
  return value instanceof Refusal ? value.issues.length : 0
}

const refusedChanges = (layout: Layout, before: Doc, after: Doc): Refusal | undefined =>
  managedFields(layout)
    .filter(({ stored }) => !same(own(before, stored), own(after, stored)))
    .reduce(
      (all, { name }) => gather(all, refuse("The repository sets this field"), name),
      changedImmutables(layout.root, before, after)
    )

/** Whether storing the whole value `edited` would change what the model knows of the document. */
export const differs = (layout: Layout, loaded: Loaded, edited: unknown, run: Run): boolean =>
  !same(encode(layout, loaded.value, unchecked(run)), encode(layout, edited, unchecked(run)))

/** The write that makes a stored document read as the whole value `edited`; `undefined` if it does already. */
export const revise = (
  layout: Layout,
  loaded: Loaded,
  edited: unknown,
  how: Revising,
  run: Run
): Revision | Refusal | undefined => {
  const wanted = encode(layout, edited, run)
  if (wanted instanceof Refusal) return wanted
  const known = encode(layout, loaded.value, unchecked(run))
  const refusal = known instanceof Refusal ? known : refusedChanges(layout, known, wanted)
  if (refusal || (!how.force && same(known, wanted))) return refusal
  for (const [key, value] of Object.entries(how.stamps))
    value === undefined ? delete wanted[key] : put(wanted, key, value)

  const exact = parseExact(loaded.bytes)
  const current = upToDate(layout, loaded, exact, known as Doc)
  const attempt = (thorough: boolean): { next: Exact; stored: Doc; value: unknown } | undefined => {
    const next = edit(current, known, wanted, { thorough, inPlace: how.inPlace }) as Exact
    const bytes = serialize(next)
    const stored = bytes && parse(bytes)
    return stored && { next, stored, value: decode(layout, stored, { ...run, dropped: { count: 0 } }) }
  }
  // A value that was read from a default may have no default in the variant that it now belongs to.
  const first = attempt(false)
  const result =
    first && (first.value instanceof Refusal || !same(encode(layout, first.value, unchecked(run)), wanted))
      ? attempt(true)
      : first
  if (result === undefined) return tooLarge()
  if (result.value instanceof Refusal) return result.value
  if (
    someNode(layout.root, (node) => node.kind === "list" && node.lenient) &&
    strictIssues(layout, result.stored, run) < strictIssues(layout, loaded.stored, run)
  ) {
    return refuse(
      "The write would drop an array element that the model cannot read. Mend or remove that element first, with Update.raw"
    )
  }

  const { set, unset, unreachable } = changesBetween(exact, result.next)
  if (unreachable.length > 0)
    return refuse(`No update can name the top-level stored key ${JSON.stringify(unreachable[0])}`)
  if (set.size + unset.length === 0) return undefined
  const update = {
    ...(set.size > 0 ? { $set: Object.fromEntries(set) } : {}),
    ...(unset.length > 0 ? { $unset: Object.fromEntries(unset.map((path) => [path, ""])) } : {})
  }
  const touched = [...set.keys(), ...unset].map((path) => path.split(".")[0] as string)
  const unchanged = unchangedFilter(layout, exact, current === exact ? touched : [...touched, ...exact.keys()])
  return { unchanged: fitting(unchanged, update, loaded), update, value: result.value as Doc }
}
