import type { Layout } from "../layout.ts"
import type { Document, Rest } from "../plan.ts"
import { finishDocument } from "../read.ts"
import { Refusal } from "../refusal.ts"
import type { Run } from "../run.ts"
import { type Doc, put } from "../values.ts"
import { looping, unrolled } from "./assemble.ts"
import * as B from "./bytes.ts"
import type { Step } from "./leaves.ts"

const { ABSENT, ARRAY, DOCUMENT, afterKey, byte, endOf, isSound, startsWith, terminated } = B
const MISS: unknown = B.MISS

// The `bson` package rewrites a document with `$ref` and `$id`, so any key with this first byte is left to it.
const DOLLAR = "$".charCodeAt(0)

/** Code is generated for a shape once it has been read this often. A plan made for one small query never pays for it. */
export const WARM = 50

const finish = (node: Document, fields: unknown, run: Run): unknown => {
  if (fields === MISS || (node.checks === undefined && node.instance === undefined)) return fields
  const value = finishDocument(node, fields as Doc, run)
  return value instanceof Refusal ? MISS : value
}

/** Whether a stored name can be told by its bytes. `bson` reads a key that is not UTF-8 with replacement characters. */
export const isComparable = (stored: string): boolean => !/^\$|\uFFFD/.test(stored)

/**
 * A struct or a class. One pass finds where each field is, in any order; then the fields are read in the order of the
 * schema. The step is not re-entrant: a recursive schema has one for each depth.
 */
export const structStep = (
  node: Document,
  steps: ReadonlyArray<Step>,
  closed: boolean,
  stamp: Layout["stamp"]
): Step => {
  const { fields } = node
  const keys = [...fields.map(({ stored }) => stored), ...(stamp ? [stamp.name] : [])].map(terminated)
  const count = keys.length
  const places = new Int32Array(3 * count)
  // For each key, the one that followed it last time: the documents of a collection mostly share an order.
  const follower = Int32Array.from({ length: count + 1 }, (_, index) => (index + 1 < count ? index + 1 : 0))
  const byFirstByte = new Map<number, Array<number>>()
  for (const [index, key] of keys.entries())
    byFirstByte.set(byte(key, 0), [...(byFirstByte.get(byte(key, 0)) ?? []), index])
  let assemble = looping(fields, steps)
  let uses = 0

  const search = (bytes: Buffer, at: number, last: number): number => {
    const candidates = byFirstByte.get(byte(bytes, at))
    if (candidates) for (const index of candidates) if (startsWith(bytes, at, last, keys[index] as Buffer)) return index
    return -1
  }

  const isCurrent = (bytes: Buffer, { first, current }: NonNullable<Layout["stamp"]>): boolean => {
    const at = 3 * fields.length
    return places[at] === ABSENT
      ? first === current
      : B.storedValue(bytes, places[at] as number, places[at + 1] as number, places[at + 2] as number) === current
  }

  return (bytes, type, start, end, run) => {
    if (type !== DOCUMENT) return MISS
    for (let place = 0; place < 3 * count; place += 3) places[place] = ABSENT
    const last = end - 1
    let previous = count
    for (let at = start + 4; at < last; ) {
      const inner = byte(bytes, at++)
      let index = follower[previous] as number
      if (count === 0 || !startsWith(bytes, at, last, keys[index] as Buffer)) {
        index = search(bytes, at, last)
        if (index < 0) {
          if (closed || bytes[at] === DOLLAR) return MISS
          const from = afterKey(bytes, at, last)
          at = endOf(bytes, inner, from, last)
          if (at < 0 || !isSound(bytes, inner, from, at, 0)) return MISS
          continue
        }
        follower[previous] = index
      }
      const from = at + (keys[index] as Buffer).length
      at = endOf(bytes, inner, from, last)
      if (at < 0 || places[3 * index] !== ABSENT) return MISS
      places[3 * index] = inner
      places[3 * index + 1] = from
      places[3 * index + 2] = at
      previous = index
    }
    if (stamp !== undefined && !isCurrent(bytes, stamp)) return MISS
    if (uses <= WARM && uses++ === WARM) assemble = unrolled(fields, steps) ?? assemble
    return finish(node, assemble(bytes, places, run), run)
  }
}

/** A record whose keys are stored as they are. */
export const recordStep =
  (node: Document, rest: Rest, step: Step): Step =>
  (bytes, type, start, end, run) => {
    if (type !== DOCUMENT) return MISS
    const value: Doc = {}
    const last = end - 1
    for (let at = start + 4; at < last; ) {
      const inner = byte(bytes, at++)
      const from = afterKey(bytes, at, last)
      const key = bytes[at] === DOLLAR ? undefined : B.text(bytes, at, from - 1)
      at = endOf(bytes, inner, from, last)
      if (at < 0 || key === undefined || rest.readKey(key, run) !== key) return MISS
      const entry = step(bytes, inner, from, at, run)
      if (entry === MISS || entry === undefined) return MISS
      put(value, key, entry)
    }
    return finish(node, value, run)
  }

/** An array of at least `least` elements of one kind. */
export const listStep =
  (step: Step, least: number): Step =>
  (bytes, type, start, end, run) => {
    if (type !== ARRAY) return MISS
    const value: Array<unknown> = []
    const last = end - 1
    for (let at = start + 4; at < last; ) {
      const inner = byte(bytes, at)
      const from = afterKey(bytes, at + 1, last)
      at = endOf(bytes, inner, from, last)
      const element = at < 0 ? MISS : step(bytes, inner, from, at, run)
      if (element === MISS) return MISS
      value.push(element)
    }
    return value.length < least ? MISS : value
  }
