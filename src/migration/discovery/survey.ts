// Reads a collection for discovery: draws a sample, then checks every document against the shape inferred from it.

import { Effect } from "effect"
import * as commands from "../../database/commands/commands.ts"
import { sample } from "../../database/commands/sampling.ts"
import { estimatedCount } from "../../database/commands/wholeCollection.ts"
import { LATEST, type Target } from "../../database/target.ts"
import type { Doc } from "../../model/bson/values.ts"
import { BATCH_SIZE, type ScanError } from "../documents/scan.ts"
import { Evidence, parseTyped, Reservoir } from "./evidence.ts"
import type { LegacyLayout } from "./scalars.ts"
import type { Shape, Struct, Tagged } from "./shape.ts"

/** Up to this many documents, the sample is drawn from a scan of them all. */
const SCAN_LIMIT = 100_000
/** Above that, it is this many from each end of the order of ids: the oldest and the newest, as a rule. */
const FROM_EACH_END = 1000
const MAX_PASSES = 10

type Phase = "sample" | "check"

export interface SurveyOptions {
  readonly sampleSize: number | undefined
  readonly full: boolean
  readonly layout: LegacyLayout | undefined
  readonly report: (phase: Phase, done: number, total: number) => Effect.Effect<unknown>
  /** Gives the keys in a shape that are the ids of documents. */
  readonly idsAmongKeys: (root: Shape) => Effect.Effect<ReadonlySet<string>, ScanError>
}

export interface Survey {
  readonly root: Struct | Tagged
  /** How many documents it is inferred from. */
  readonly read: number
  /** How many others are not valid BSON. */
  readonly broken: number
  /** How many of those that were read have no `_id`, as only a time series allows. */
  readonly withoutId: number
  /** Whether the shape is known to fit all that were read. */
  readonly settled: boolean
}

const countWithoutId = (documents: ReadonlyArray<Doc>): number =>
  documents.filter(({ _id }) => _id === undefined).length

/**
 * Hands batches to `visit` until it gives false. They come in the order of their ids, so that the result does not
 * depend on where the server keeps a document.
 */
const inIdOrder = (
  target: Target,
  options: { readonly direction?: 1 | -1; readonly limit?: number },
  visit: (batch: ReadonlyArray<Uint8Array>) => Effect.Effect<boolean>
): Effect.Effect<void, ScanError> =>
  Effect.scoped(
    Effect.gen(function* () {
      // Given `limit: 0`, the driver ignores `batchSize` after the first batch.
      const { direction = 1, ...limit } = options
      const sort = { _id: direction }
      const next = yield* commands.find(
        target,
        {},
        { sort, ...limit, batchSize: BATCH_SIZE, allowDiskUse: true, ...LATEST }
      )
      for (let batch = yield* next; batch.length > 0 && (yield* visit(batch)); batch = yield* next);
    })
  )

const drawSample = Effect.fnUntraced(function* (target: Target, count: number, { full, report }: SurveyOptions) {
  const whole = full || count <= SCAN_LIMIT
  const total = whole ? count : 2 * FROM_EACH_END
  const reservoir = new Reservoir()
  let done = 0
  yield* report("sample", done, total)
  const ends = ([1, -1] as const).map((direction) => ({ direction, limit: FROM_EACH_END }))
  for (const range of whole ? [{}] : ends) {
    yield* inIdOrder(target, range, (batch) => {
      for (const bytes of batch) reservoir.offer(bytes)
      done += batch.length
      return Effect.as(report("sample", done, Math.max(total, done)), true)
    })
  }
  return reservoir.documents()
})

/**
 * Feeds every document to the evidence. A changed shape need not fit all that the old one did, as when a map turns out
 * to be a struct, so the documents before the last change are read again.
 */
const checkAll = Effect.fnUntraced(function* (
  target: Target,
  evidence: Evidence,
  count: number,
  { report }: SurveyOptions
): Effect.fn.Return<Survey, ScanError> {
  let totals = { read: 0, broken: 0, withoutId: 0 }
  let unchecked = Number.POSITIVE_INFINITY
  for (let pass = 0; pass < MAX_PASSES && unchecked > 0 && !evidence.exhausted; pass++) {
    let [done, broken, withoutId] = [0, 0, 0]
    let changedAt: number | undefined
    const isLast = (): boolean => changedAt === undefined && done >= unchecked
    yield* report("check", 0, Math.min(count, unchecked))
    yield* inIdOrder(target, {}, (batch) => {
      const documents = parseTyped(batch)
      const before = evidence.root
      evidence.learn(documents)
      if (evidence.root !== before) changedAt = done
      done += batch.length
      broken += batch.length - documents.length
      withoutId += countWithoutId(documents)
      const total = changedAt === undefined ? Math.min(count, unchecked) : count
      return Effect.as(report("check", done, Math.max(total, done)), !isLast())
    })
    if (!isLast()) totals = { read: done - broken, broken, withoutId }
    unchecked = changedAt ?? 0
  }
  return { root: evidence.root, ...totals, settled: unchecked === 0 && !evidence.exhausted }
})

/** Infers the shape of a collection from all its documents, or from `sampleSize` random ones. */
export const survey = Effect.fnUntraced(function* (
  target: Target,
  options: SurveyOptions
): Effect.fn.Return<Survey, ScanError> {
  const { sampleSize, full, layout, report, idsAmongKeys } = options
  const hints = { layout, knownIds: new Set<string>() }
  const learnIds = (evidence: Evidence): Effect.Effect<boolean, ScanError> =>
    Effect.map(idsAmongKeys(evidence.root), (ids) => {
      if (ids.size > 0) evidence.withKnownIds(ids)
      return ids.size > 0
    })
  if (sampleSize !== undefined && !full) {
    yield* report("sample", 0, sampleSize)
    const stored = yield* sample(target, sampleSize)
    yield* report("sample", stored.length, stored.length)
    const documents = parseTyped(stored)
    const evidence = new Evidence(documents, hints)
    yield* learnIds(evidence)
    const [read, withoutId] = [documents.length, countWithoutId(documents)]
    return { root: evidence.root, read, broken: stored.length - read, withoutId, settled: true }
  }
  const count = yield* estimatedCount(target)
  const evidence = new Evidence(yield* drawSample(target, count, options), hints)
  const checked = yield* checkAll(target, evidence, count, options)
  return (yield* learnIds(evidence)) ? yield* checkAll(target, evidence, count, options) : checked
})
