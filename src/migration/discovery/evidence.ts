// The documents that inference keeps in memory: a sample of bounded size, and each later one that did not fit.

import { Binary, BSON } from "mongodb"
import { asDoc, bsonTypeOf, bytesOf, type Doc } from "../../model/bson/values.ts"
import { parsing } from "../../model/codec/documents.ts"
import { type Hints, infer } from "./infer.ts"
import { fieldsFor, memberFor, misfit } from "./misfit.ts"
import { kindOf, LONGEST_ID } from "./scalars.ts"
import type { Shape, Struct, Tagged } from "./shape.ts"

const withNumberTypes = { ...parsing, useBigInt64: false, promoteValues: false }

/** The documents as a repository parses them, but with each number in its BSON type. Malformed ones are left out. */
export const parseTyped = (stored: ReadonlyArray<Uint8Array>): ReadonlyArray<Doc> =>
  stored.flatMap((bytes): ReadonlyArray<Doc> => {
    try {
      return [asDoc(BSON.deserialize(bytes, withNumberTypes)) as Doc]
    } catch {
      return []
    }
  })

const MAX_SAMPLE = 2000
const MAX_SAMPLE_BYTES = 8 * 2 ** 20

/** A number in [0, 1) that depends on the position alone, and follows no period that the data may have. */
const lotOf = (position: number): number => {
  const mixed = Math.imul(position ^ (position >>> 16), 0x45d9f3b)
  const again = Math.imul(mixed ^ (mixed >>> 16), 0x45d9f3b)
  return ((again ^ (again >>> 16)) >>> 0) / 2 ** 32
}

/** An even sample of a sequence of any length. The same sequence gives the same sample. */
export class Reservoir {
  private kept: Array<{ readonly lot: number; readonly bytes: Uint8Array }> = []
  private offered = 0
  private size = 0
  private share = 1

  offer(bytes: Uint8Array): void {
    const lot = lotOf(this.offered++)
    if (lot >= this.share) return
    // A view would hold on to its whole batch.
    this.kept.push({ lot, bytes: new Uint8Array(bytes) })
    this.size += bytes.length
    while (this.kept.length > MAX_SAMPLE || (this.size > MAX_SAMPLE_BYTES && this.kept.length > 1)) {
      this.share *= 0.8
      this.kept = this.kept.filter((each) => each.lot < this.share)
      this.size = this.kept.reduce((sum, each) => sum + each.bytes.length, 0)
    }
  }

  documents(): ReadonlyArray<Doc> {
    return parseTyped(this.kept.map(({ bytes }) => bytes)).map((each) => abridge(undefined, each) as Doc)
  }
}

const KEPT_ELEMENTS = 30
const LONG_TEXT = " ".repeat(LONGEST_ID + 1)

/** The first few items, and a few more that do not fit. */
const excerpt = <A>(items: ReadonlyArray<A>, isNew: (item: A) => boolean): ReadonlyArray<A> => [
  ...items.slice(0, KEPT_ELEMENTS),
  ...items.slice(KEPT_ELEMENTS).filter(isNew).slice(0, KEPT_ELEMENTS)
]

/** A value without its bulk: long text, bytes, and most elements of long arrays. It keeps something that does not fit. */
const abridge = (whole: Shape | undefined, value: unknown): unknown => {
  if (typeof value === "string") return value.length > LONGEST_ID ? LONG_TEXT : value
  if (bsonTypeOf(value) === "Binary") {
    // The bytes are copied, since a view would hold on to its whole batch.
    return kindOf(value) === "binary" ? new Binary() : new Binary(bytesOf(value as Binary), (value as Binary).sub_type)
  }
  const shape = memberFor(whole, value)
  const inner = shape?.kind === "array" || shape?.kind === "record" ? shape.inner : undefined
  const isNew = (part: unknown): boolean => inner !== undefined && misfit(inner, part) !== undefined
  if (Array.isArray(value)) return excerpt(value, isNew).map((element) => abridge(inner, element))
  const document = asDoc(value)
  if (document === undefined) return value
  const fields = shape && "properties" in shape ? fieldsFor(shape, document) : undefined
  const entries = Object.entries(document)
  const shapeAt = (key: string): Shape | undefined => {
    const rest = fields?.entries?.shape
    return inner ?? fields?.byStored.get(key)?.shape ?? (rest?.kind === "record" ? rest.inner : undefined)
  }
  const isRecord = shape?.kind === "record" && !(inner?.kind === "opaque" && inner.holds === "nothing")
  return Object.fromEntries(
    (isRecord ? excerpt(entries, ([, entry]) => isNew(entry)) : entries).map(([key, entry]) => [
      key,
      abridge(shapeAt(key), entry)
    ])
  )
}

/** About the size of a value in BSON. The driver's own measure throws on some keys that the server stores. */
const weightOf = (value: unknown): number => {
  if (typeof value === "string") return value.length
  if (bsonTypeOf(value) === "Binary") return (value as Binary).position
  const entries = Object.entries(Array.isArray(value) ? value : (asDoc(value) ?? {}))
  return entries.reduce((sum, [key, entry]) => sum + key.length + weightOf(entry), 8)
}

const MAX_ADDED = 5000
const MAX_ADDED_BYTES = 16 * 2 ** 20
const ADDED_PER_ROUND = 100
/** Ends the work on a batch whose documents inference cannot make fit. */
const MAX_ROUNDS = 100

/** The shape of a collection as far as it has been read, and the documents that it is inferred from. */
export class Evidence {
  root: Struct | Tagged
  private readonly documents: Array<Doc>
  private hints: Hints
  private readonly added = { count: 0, bytes: 0 }
  /** Set once a document did not fit and there was no room to learn from it. */
  exhausted = false

  constructor(sample: ReadonlyArray<Doc>, hints: Hints) {
    this.documents = [...sample]
    this.hints = hints
    this.root = infer(this.documents, hints)
  }

  /** Infers again, knowing that these keys are the ids of documents. */
  withKnownIds(knownIds: ReadonlySet<string>): void {
    this.hints = { ...this.hints, knownIds }
    this.root = infer(this.documents, this.hints)
  }

  /** Changes the shape until the documents fit. Of those that misfit in the same way, one is added to the evidence. */
  learn(documents: ReadonlyArray<Doc>): void {
    for (let round = 0; !this.exhausted; round++) {
      const misfits = new Map<string, Doc>()
      for (const document of documents) {
        const found = misfit(this.root, document)
        if (found !== undefined && !misfits.has(found) && misfits.size < ADDED_PER_ROUND) misfits.set(found, document)
      }
      if (misfits.size === 0) return
      this.exhausted = round === MAX_ROUNDS || this.added.count >= MAX_ADDED || this.added.bytes >= MAX_ADDED_BYTES
      for (const document of misfits.values()) {
        const abridged = abridge(this.root, document) as Doc
        this.documents.push(abridged)
        this.added.count++
        this.added.bytes += weightOf(abridged)
      }
      this.root = infer(this.documents, this.hints)
    }
  }
}
