import { type Doc, put } from "../../bson/values.ts"
import type { Document, Rest } from "../../plan/nodes.ts"
import { isRefusal } from "../../refusal.ts"
import { finishDocument } from "../decode.ts"
import * as B from "./bytes.ts"
import type { ValueReader } from "./leaves.ts"
import { text } from "./strings.ts"

const { ARRAY, DOCUMENT, DOLLAR, afterKey, byte, endOf, isMiss } = B
const MISS: unknown = B.MISS

/** `step`, and then the checks and the class of a document. */
export const finishing = (node: Document, step: ValueReader): ValueReader =>
  node.checks === undefined && node.instance === undefined
    ? step
    : (bytes, type, at, end, run) => {
        const fields = step(bytes, type, at, end, run)
        const value = fields === MISS ? MISS : finishDocument(node, fields as Doc, run)
        return isRefusal(value) ? MISS : value
      }

/** Whether a stored name can be told by its bytes. `bson` reads a key that is not UTF-8 with replacement characters. */
export const isComparable = (stored: string): boolean => !/^\$|\uFFFD/.test(stored)

/** A record whose keys are stored as they are. */
export const recordReader =
  (rest: Rest, step: ValueReader): ValueReader =>
  (bytes, type, start, end, run) => {
    if (type !== DOCUMENT) return MISS
    const value: Doc = {}
    const last = end - 1
    for (let at = start + 4; at < last; ) {
      const inner = byte(bytes, at++)
      const from = afterKey(bytes, at, last)
      const key = bytes[at] === DOLLAR ? undefined : text(bytes, at, from - 1)
      at = endOf(bytes, inner, from, last)
      if (at < 0 || key === undefined || rest.readKey(key, run) !== key) return MISS
      const entry = step(bytes, inner, from, at, run)
      if (entry === MISS || entry === undefined) return MISS
      put(value, key, entry)
    }
    return value
  }

/** An array of at least `least` elements of one kind. */
export const listReader =
  (step: ValueReader, least: number): ValueReader =>
  (bytes, type, start, end, run) => {
    if (type !== ARRAY) return MISS
    const value: Array<unknown> = []
    const last = end - 1
    for (let at = start + 4; at < last; ) {
      const inner = byte(bytes, at)
      const from = afterKey(bytes, at + 1, last)
      at = endOf(bytes, inner, from, last)
      const element = at < 0 ? MISS : step(bytes, inner, from, at, run)
      if (isMiss(element)) return MISS
      value.push(element)
    }
    return value.length < least ? MISS : value
  }
