import { Effect } from "effect"
import * as commands from "../../database/commands/commands.ts"
import { aggregateWithDiskUse, estimatedCount } from "../../database/commands/wholeCollection.ts"
import { LATEST } from "../../database/target.ts"
import { idOf, parseStored } from "../../model/codec/documents.ts"
import { type Runner, walkEach } from "../../model/codec/syncRunner.ts"
import type { Layout } from "../../model/plan/layout.ts"
import { type Collection, ownersOf } from "../collections.ts"
import type { Drift, Finding, Reporting } from "../reports.ts"
import { type Difference, differences } from "./differences.ts"
import { BATCH_SIZE, type ScanError, scan } from "./scan.ts"
import { Tally } from "./tally.ts"

const isWithin = (path: string, parent: string): boolean => path === parent || path.startsWith(`${parent}.`)

/** The differences of one document from its models. A field is undeclared only if none of them declares it. */
const examine = (
  collection: Collection,
  bytes: Uint8Array,
  run: Runner
): { id: unknown; found: ReadonlyArray<Difference> } => {
  const { stored, fault } = parseStored(bytes)
  const owners = ownersOf(collection, stored, run)
  const id = idOf(owners[0] as Layout, stored, run)
  if (fault) return { id, found: fault.issues.map(({ message }) => ({ kind: "Invalid", path: "", message })) }
  const each = owners.map((layout) => differences(layout, stored, run))
  const declared = (path: string, own: ReadonlyArray<Difference>): boolean =>
    each.some((all) => all !== own && !all.some((other) => other.stored !== undefined && isWithin(path, other.stored)))
  return {
    id,
    found: each.flatMap((own) => own.filter((one) => one.stored === undefined || !declared(one.stored, own)))
  }
}

/** Compares a random sample of a collection's documents, or all of them, with its models. */
export const driftOf: (
  collection: Collection,
  sample: number | "all",
  options: Reporting
) => Effect.Effect<Drift, ScanError> = Effect.fnUntraced(function* (collection, sample, { onProgress }) {
  const { name, target } = collection
  const tally = new Tally<Pick<Finding, "kind" | "path" | "message">>()
  const options = { ...LATEST, batchSize: BATCH_SIZE }
  const cursor =
    sample === "all"
      ? commands.find(target, {}, options)
      : aggregateWithDiskUse(target, [{ $sample: { size: sample } }], options)
  const total = Math.min(yield* estimatedCount(target), sample === "all" ? Number.POSITIVE_INFINITY : sample)
  const scanned = yield* scan(collection, cursor, { total, onProgress }, (batch) =>
    Effect.map(
      walkEach(batch, (bytes, run) => examine(collection, bytes, run)),
      (results) => {
        for (const { id, found } of results)
          tally.add(
            id,
            found.map(({ kind, path, message }) => ({ kind, path, message }))
          )
      }
    )
  )
  return { collection: name, scanned, findings: tally.findings(), truncated: tally.truncated }
})

const SHOWN = 10

/** The findings of a collection in a sentence. It has no ids, which can be users' data. */
export const describeDrift = ({ scanned, findings }: Drift): string => {
  const shown = findings
    .slice(0, SHOWN)
    .map(({ kind, path, message, count }) => `${kind} ${JSON.stringify(path)} in ${count}: ${message}`)
  const more = findings.length > SHOWN ? `; and ${findings.length - SHOWN} more` : ""
  return `Of ${scanned} documents, some differ from the model. ${shown.join("; ")}${more}. Migration.drift gives their ids`
}
