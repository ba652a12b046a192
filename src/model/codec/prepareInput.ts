import type { Layout } from "../plan/layout.ts"
import type { Refusal } from "../refusal.ts"
import { completeInput, type Prepared, prepare } from "./documents.ts"
import { MISS } from "./fast/bytes.ts"
import { WARM } from "./fast/generate.ts"
import { fastWriter } from "./fast/writer.ts"
import type { Runner } from "./syncRunner.ts"

const writers = new WeakMap<Layout, { uses: number; fast: ReturnType<typeof fastWriter> | undefined }>()

/**
 * For `count` inputs of `create`: gives the new document that each stands for, or every issue with it. The fast or
 * general path is chosen up front, since a walk that is repeated must run the same effects in the same order.
 */
export const inputPreparer = (
  layout: Layout,
  count: number,
  now: number
): ((input: unknown, run: Runner) => Prepared | Refusal) => {
  const writer = writers.get(layout) ?? { uses: 0, fast: undefined }
  writers.set(layout, writer)
  writer.uses += count
  if (writer.uses > WARM) writer.fast ??= fastWriter(layout)
  const { fast } = writer
  return (input, run) => {
    const prepared = fast ? fast(input, now, run) : MISS
    return prepared === MISS ? prepare(layout, completeInput(layout, input, now, run), run) : prepared
  }
}
