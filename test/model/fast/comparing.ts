import { deepStrictEqual } from "node:assert"
import { inspect } from "node:util"
import { decodeDocument, parse } from "../../../src/model/codec/documents.ts"
import { MISS } from "../../../src/model/codec/fast/bytes.ts"
import { fastReader } from "../../../src/model/codec/fast/reader.ts"
import { immediateRunner } from "../../../src/model/codec/syncRunner.ts"
import type { Layout } from "../../../src/model/plan/layout.ts"

/** Equal values, with the same classes and the same order of keys. */
export const assertSame = (actual: unknown, expected: unknown, where: string): void => {
  deepStrictEqual(actual, expected, where)
  deepStrictEqual(inspect(actual, { depth: null }), inspect(expected, { depth: null }), where)
}

/**
 * Whether the fast reader takes the bytes. It throws unless the general path then gives the same value, with nothing to
 * report. What the fast reader does not take goes to the general path, so its errors are that path's own.
 */
export const readsAlike = (layout: Layout, bytes: Buffer, seed: number): boolean => {
  const fast = fastReader(layout)(bytes, immediateRunner)
  if (fast === MISS) return false
  const where = `seed ${seed}, bytes ${bytes.toString("hex")}`
  const dropped = { count: 0 }
  const general = decodeDocument(layout, parse(Buffer.from(bytes)), { ...immediateRunner, dropped })
  // A value that held a view of its bytes would change now.
  bytes.fill(0)
  assertSame(fast, general, where)
  deepStrictEqual(dropped.count, 0, where)
  return true
}
