import { Effect } from "effect"
import * as commands from "../../database/commands/commands.ts"
import { estimatedCount } from "../../database/commands/wholeCollection.ts"
import { LATEST } from "../../database/target.ts"
import { decodeDocument, idOf, parseStored } from "../../model/codec/documents.ts"
import { type Runner, walkEach } from "../../model/codec/syncRunner.ts"
import { isRefusal } from "../../model/refusal.ts"
import { type Collection, ownersOf } from "../collections.ts"
import type { Check, Failure, Reporting } from "../reports.ts"
import { type Cause, causesOf, causesOfMalformed } from "./remedies.ts"
import { BATCH_SIZE, Failures, type ScanError, scan } from "./scan.ts"
import { Tally } from "./tally.ts"

interface Explained extends Failure {
  readonly causes: ReadonlyArray<Cause>
}

const failureOf = (collection: Collection, bytes: Uint8Array, run: Runner): Explained | undefined => {
  const { stored, fault } = parseStored(bytes)
  for (const layout of ownersOf(collection, stored, run)) {
    const value = fault ?? decodeDocument(layout, stored, { ...run, dropped: { count: 0 } })
    if (!isRefusal(value)) continue
    const causes = fault ? causesOfMalformed(fault) : causesOf(layout, stored, value, run)
    return { id: idOf(layout, stored, run), issues: value.issues, causes }
  }
  return undefined
}

/** Reads every document of a collection as a repository would. */
export const checkCollection: (
  collection: Collection,
  maxFailures: number,
  options: Reporting
) => Effect.Effect<Check, ScanError> = Effect.fnUntraced(function* (collection, maxFailures, { onProgress }) {
  const { name, target } = collection
  const found = new Failures(maxFailures)
  const tally = new Tally<Cause>()
  const cursor = commands.find(target, {}, { batchSize: BATCH_SIZE, ...LATEST })
  const scanned = yield* scan(collection, cursor, { total: yield* estimatedCount(target), onProgress }, (batch) =>
    Effect.map(
      walkEach(batch, (bytes, run) => failureOf(collection, bytes, run)),
      (results) => {
        for (const { id, issues, causes } of results.filter((each) => each !== undefined)) {
          found.add({ id, issues })
          tally.add(id, causes)
        }
      }
    )
  )
  const groups = tally.findings().toSorted((a, b) => b.count - a.count)
  return {
    collection: name,
    scanned,
    failed: found.failed,
    failures: found.failures,
    groups,
    truncated: tally.truncated
  }
})
