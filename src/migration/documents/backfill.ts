// Rewrites outdated documents in their upgraded form, each with a compare-and-swap so that no concurrent write is lost.

import { Effect } from "effect"
import { backoff, inRealTime } from "../../database/backoff.ts"
import * as catalog from "../../database/commands/catalog.ts"
import * as commands from "../../database/commands/commands.ts"
import { provesUnwritten } from "../../database/errors/writeErrors.ts"
import { LATEST, requireAcknowledged } from "../../database/target.ts"
import { type DatabaseError, isDatabaseError, isValidation } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { decodeDocument, idOf, parseStored, stepsTaken } from "../../model/codec/documents.ts"
import { type Runner, walkEach } from "../../model/codec/syncRunner.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { changesShardKey } from "../../model/plan/shardKey.ts"
import { isRefusal, type Refusal, refuse } from "../../model/refusal.ts"
import { type DocumentDiff, diffDocument } from "../../query/update/diff/diff.ts"
import { swapFilter } from "../../query/update/diff/unchangedFilter.ts"
import { type Collection, ownersOf } from "../collections.ts"
import type { Backfill, Reporting } from "../reports.ts"
import { Failures, type ScanError, scan } from "./scan.ts"

const MAX_ATTEMPTS = 10
// A read that a write depends on must not come from a secondary.
const FROM_PRIMARY = { readPreference: "primary", ...LATEST } as const

/** What is to become of one document. */
interface Upgrade<Outcome = DocumentDiff | Refusal | "skipped" | "current"> {
  readonly id: unknown
  readonly storedId: unknown
  readonly outcome: Outcome
}

interface Job {
  readonly collection: Collection
  readonly outdated: Doc
  readonly collated: boolean
  readonly dryRun: boolean
  readonly found: Failures
  readonly counts: { upgraded: number; skipped: number }
}

/**
 * The diff that upgrades one document. It leaves the version and the timestamps alone, because the value that a program
 * reads does not change.
 */
const upgradeBy = (layout: Layout, bytes: Uint8Array, stored: Doc, run: Runner): Upgrade["outcome"] => {
  if (layout.upgrades.length === 0 || stepsTaken(layout, stored) === layout.upgrades.length) return "current"
  if (layout.appendOnly || layout.timeseries) return "skipped"
  const value = decodeDocument(layout, stored, { ...run, dropped: { count: 0 } })
  if (isRefusal(value)) return value
  const how = { stamps: [], force: true }
  return diffDocument(layout, { bytes, stored, value: value as Doc }, value, how, run) ?? "current"
}

const upgradeOf = (collection: Collection, bytes: Uint8Array, run: Runner): Upgrade => {
  const { stored, fault } = parseStored(bytes)
  const owners = ownersOf(collection, stored, run)
  const outcomes = fault ? [fault] : owners.map((layout) => upgradeBy(layout, bytes, stored, run))
  const outcome =
    outcomes.find((one) => one === "skipped") ??
    outcomes.find((one) => typeof one === "object" && !isRefusal(one)) ??
    outcomes.find(isRefusal) ??
    "current"
  return { id: idOf(owners[0] as Layout, stored, run), storedId: stored._id, outcome }
}

/** A diff is already in stored names, so any of the collection's layouts will do, as long as it knows the shard key. */
const keyedLayout = ({ layouts }: Collection): Layout =>
  (layouts.find(({ shardKey }) => shardKey) ?? layouts[0]) as Layout

const compareAndSwap = ({ collated, collection }: Job, { outcome }: Upgrade<DocumentDiff>): Doc => {
  const { filter, options } = swapFilter(keyedLayout(collection), outcome, collated)
  return { filter, update: outcome.update, ...options }
}

/** Sends the writes. Gives the stored ids of those that were not refused, and how many matched, if the server said. */
const sendWrites: (
  job: Job,
  writes: ReadonlyArray<Upgrade<DocumentDiff>>
) => Effect.Effect<{ sent: ReadonlyArray<unknown>; matched?: number }, DatabaseError> = Effect.fnUntraced(
  function* (job, writes) {
    const { shardKey } = keyedLayout(job.collection)
    const moves = ({ outcome }: Upgrade<DocumentDiff>): boolean => changesShardKey(shardKey, outcome.update)
    // The server changes a shard key only in a write that is alone in its command.
    if (writes.length > 1 && writes.some(moves)) {
      const batches = [writes.filter((write) => !moves(write)), ...writes.filter(moves).map((write) => [write])]
      return yield* sendEach(
        job,
        batches.filter(({ length }) => length > 0)
      )
    }
    const operations = writes.map((write) => ({
      updateOne: compareAndSwap(job, write) as { filter: Doc; update: Doc }
    }))
    const result = yield* Effect.result(commands.bulkWrite(job.collection.target, operations, { ordered: false }))
    const ids = writes.map(({ storedId }) => storedId)
    if (result._tag === "Success") return { sent: ids, matched: Number((result.success as Doc).matchedCount) }
    const { failure } = result
    if (isDatabaseError(failure)) return yield* failure
    const whole = failure.whole?.error
    if (isDatabaseError(whole)) return yield* whole
    // The driver refuses a whole batch for one write that is too large, and does not say which.
    if (whole && writes.length > 1)
      return yield* sendEach(
        job,
        writes.map((write) => [write])
      )
    const errors = whole ? new Map([[0, whole]]) : failure.errors
    for (const [at, error] of errors) {
      if (isDatabaseError(error) && (error.reason._tag === "Unauthorized" || !provesUnwritten(error)))
        return yield* error
      const { issues } = isValidation(error) ? error : refuse(error.message)
      job.found.add({ id: writes[at]?.id, issues })
    }
    return { sent: ids.filter((_, at) => !errors.has(at)) }
  }
)

const sendEach = (
  job: Job,
  batches: ReadonlyArray<ReadonlyArray<Upgrade<DocumentDiff>>>
): ReturnType<typeof sendWrites> =>
  Effect.map(
    Effect.forEach(batches, (batch) => sendWrites(job, batch)),
    (results) => ({ sent: results.flatMap(({ sent }) => sent) })
  )

const readAgain = Effect.fnUntraced(function* ({ collection, outdated }: Job, ids: ReadonlyArray<unknown>) {
  const next = yield* commands.find(collection.target, { _id: { $in: ids }, ...outdated }, FROM_PRIMARY)
  const documents: Array<Uint8Array> = []
  for (let batch = yield* next; batch.length > 0; batch = yield* next) documents.push(...batch)
  return documents
}, Effect.scoped)

/** Upgrades a batch. A document that another write changed in the meantime is read and upgraded again. */
const upgradeBatch: (job: Job, batch: ReadonlyArray<Uint8Array>, attempt: number) => Effect.Effect<void, ScanError> =
  Effect.fnUntraced(function* (job, batch, attempt) {
    const { collection, found, counts } = job
    const writes: Array<Upgrade<DocumentDiff>> = []
    for (const { outcome, ...ids } of yield* walkEach(batch, (bytes, run) => upgradeOf(collection, bytes, run))) {
      if (outcome === "current") continue
      if (outcome === "skipped") counts.skipped++
      else if (isRefusal(outcome)) found.add({ id: ids.id, issues: outcome.issues })
      else if (attempt < MAX_ATTEMPTS) writes.push({ ...ids, outcome })
      else
        found.add({
          id: ids.id,
          issues: refuse("Other writes kept changing the document. Run the backfill again").issues
        })
    }
    if (job.dryRun || writes.length === 0) {
      counts.upgraded += writes.length
      return
    }
    const { matched, sent } = yield* sendWrites(job, writes)
    const lost = matched === sent.length ? [] : yield* readAgain(job, sent)
    counts.upgraded += matched ?? sent.length - lost.length
    if (lost.length === 0) return
    yield* inRealTime(Effect.sleep(backoff(attempt)))
    yield* upgradeBatch(job, lost, attempt + 1)
  })

interface ResolvedOptions extends Reporting {
  readonly batchSize: number
  readonly maxFailures: number
  readonly dryRun: boolean
}

/** Rewrites the outdated documents of a collection, deleted ones too. `undefined` if no model of it has upgrades. */
export const backfillCollection: (
  collection: Collection,
  options: ResolvedOptions
) => Effect.Effect<Backfill | undefined, ScanError> = Effect.fnUntraced(function* (
  collection,
  { batchSize, maxFailures, dryRun, onProgress }
) {
  const { name, layouts, target } = collection
  const stamps = layouts.flatMap(({ stamp, upgrades }) => (stamp && upgrades.length > 0 ? [stamp] : []))
  if (stamps.length === 0) return undefined
  if (!dryRun) yield* requireAcknowledged(target)
  const outdated = { $or: stamps.map(({ name, current }) => ({ [name]: { $not: { $gte: current } } })) }
  const collated = (yield* catalog.collectionOptions(target))?.collation !== undefined
  const [found, counts] = [new Failures(maxFailures), { upgraded: 0, skipped: 0 }]
  // Counting costs another scan, so it is done only if progress is reported.
  const total = onProgress ? yield* commands.count(target, outdated, FROM_PRIMARY) : 0
  yield* scan(
    collection,
    commands.find(target, outdated, { ...FROM_PRIMARY, batchSize }),
    { total, onProgress },
    (batch) => upgradeBatch({ collection, outdated, collated, dryRun, found, counts }, batch, 0)
  )
  return { collection: name, ...counts, failed: found.failed, failures: found.failures }
})
