import { deepStrictEqual } from "node:assert"
import { inspect } from "node:util"
import { decode, parse } from "../../src/model/documents.ts"
import { MISS } from "../../src/model/fast/bytes.ts"
import { fastReader } from "../../src/model/fast/reader.ts"
import type { Layout } from "../../src/model/layout.ts"
import { immediate } from "../../src/model/run.ts"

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
  const fast = fastReader(layout)(bytes, immediate)
  if (fast === MISS) return false
  const where = `seed ${seed}, bytes ${bytes.toString("hex")}`
  const dropped = { count: 0 }
  const general = decode(layout, parse(Buffer.from(bytes)), { ...immediate, dropped })
  // A value that held a view of its bytes would change now.
  bytes.fill(0)
  assertSame(fast, general, where)
  deepStrictEqual(dropped.count, 0, where)
  return true
}
