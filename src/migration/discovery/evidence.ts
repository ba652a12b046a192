// The documents that inference keeps in memory: a sample of bounded size, and each later one that taught it something.

import { Binary, BSON } from "mongodb"
import { asDoc, bsonTypeOf, type Doc } from "../../model/bson/values.ts"
import { parsing } from "../../model/codec/documents.ts"
import { type Hints, infer } from "./infer.ts"
import { fieldsFor, memberFor, misfit } from "./misfit.ts"
import { kindOf, LONGEST_ID } from "./scalars.ts"
import type { Shape, Struct, Tagged } from "./shape.ts"

const withNumberTypes = { ...parsing, useBigInt64: false, promoteValues: false }

/** A document as a repository parses it, but with each number in its BSON type. `undefined` if no model can read it. */
export const parseTyped = (bytes: Uint8Array): Doc | undefined => {
  try {
    return asDoc(BSON.deserialize(bytes, withNumberTypes))
  } catch {
    return undefined
  }
}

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
    return this.kept.flatMap(({ bytes }) => parseTyped(bytes) ?? []).map((each) => abridge(undefined, each) as Doc)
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
  if (bsonTypeOf(value) === "Binary") return kindOf(value) === "binary" ? new Binary() : value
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

const MAX_LESSONS = 5000
const MAX_ROUNDS = 500
const LESSONS_PER_ROUND = 50

/** The shape of a collection as far as it has been read, and the documents that it is inferred from. */
export class Evidence {
  root: Struct | Tagged
  private readonly documents: Array<Doc>
  private hints: Hints
  private lessons = 0
  private rounds = 0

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

  /** Changes the shape until the documents fit. Gives how many still do not, which takes a shape too irregular to keep. */
  learn(documents: ReadonlyArray<Doc>): number {
    while (true) {
      const strays = new Map<string, Doc>()
      let count = 0
      for (const document of documents) {
        const found = misfit(this.root, document)
        if (found === undefined) continue
        count++
        if (strays.size < LESSONS_PER_ROUND && !strays.has(found)) strays.set(found, document)
      }
      if (count === 0 || this.lessons >= MAX_LESSONS || this.rounds >= MAX_ROUNDS) return count
      for (const document of strays.values()) this.documents.push(abridge(this.root, document) as Doc)
      this.lessons += strays.size
      this.rounds++
      this.root = infer(this.documents, this.hints)
    }
  }
}
