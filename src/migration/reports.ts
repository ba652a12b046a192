import type { Effect } from "effect"
import type { Issue } from "../Errors.ts"

/** How far a piece of work has come. */
export interface Progress {
  readonly collection: string
  /** Documents so far in this collection; for `apply`, the steps of the plan that are finished. */
  readonly done: number
  /** For documents, an estimate from the start of the work. It is never below `done`. */
  readonly total: number
}

/** The option that all long work takes. */
export interface Reporting {
  /** Called at the start and after each batch; by `apply`, before and after each step. */
  readonly onProgress?: ((progress: Progress) => Effect.Effect<unknown>) | undefined
}

/** The options of `Migration.drift`. */
export interface DriftOptions extends Reporting {
  /** How many random documents of each collection to look at: 100, unless set. "all" is a full scan. */
  readonly sampleSize?: number | "all" | undefined
}

/** One way in which stored documents differ from their model. */
export interface Finding {
  /** `Invalid` is a value of the right type that breaks a rule. */
  readonly kind: "Undeclared" | "Missing" | "WrongType" | "Invalid" | "Outdated"
  /** In program names, without array positions, and with `*` for the key of a record. Empty for the whole document. */
  readonly path: string
  /** `Expected string, found int`. It holds no stored value. */
  readonly message: string
  /** The number of documents. */
  readonly count: number
  /** The ids of up to five of them. */
  readonly examples: ReadonlyArray<unknown>
}

/** The drift of one collection. */
export interface Drift {
  readonly collection: string
  readonly scanned: number
  /** Sorted by path, kind and message. */
  readonly findings: ReadonlyArray<Finding>
  /** Whether there were more than the 1,000 different findings that a report holds. */
  readonly truncated: boolean
}

/** A document that cannot be read or upgraded, and why. */
export interface Failure {
  readonly id: unknown
  readonly issues: ReadonlyArray<Issue>
}

/** The options of `Migration.check`. */
export interface CheckOptions extends Reporting {
  /** How many failures of each collection to list: 100, unless set. All are counted. */
  readonly maxFailures?: number | undefined
}

/** The documents that `check` cannot read for one cause at one path. A document with several faults is in several groups. */
export interface FailureGroup extends Finding {
  /** `Invalid` is a value of the right type that breaks a rule. `Undeclared` needs a model with `undeclared: "refuse"`. */
  readonly kind: "Undeclared" | "Missing" | "WrongType" | "Invalid"
  /** `Expected string, found int`. It quotes no stored value but an unknown tag or stamp. */
  readonly message: string
  /** What to change, as a sentence for a person: ``Make it `Schema.NullOr` ``. */
  readonly remedy: string
}

/** What `check` found in one collection. */
export interface Check {
  readonly collection: string
  readonly scanned: number
  readonly failed: number
  /** The first `maxFailures` of the unreadable documents. */
  readonly failures: ReadonlyArray<Failure>
  /** All the unreadable documents, by path and cause. The largest group is first. */
  readonly groups: ReadonlyArray<FailureGroup>
  /** Whether there were more than the 1,000 groups that a report holds. */
  readonly truncated: boolean
}

/** The options of `Migration.backfill`. */
export interface BackfillOptions extends CheckOptions {
  /** Documents for each read and each write: 500, unless set. */
  readonly batchSize?: number | undefined
  /** Upgrades and checks each outdated document, and writes none. */
  readonly dryRun?: boolean | undefined
}

/** What `backfill` did in one collection. */
export interface Backfill {
  readonly collection: string
  /** Documents that it rewrote, or that a dry run would rewrite. */
  readonly upgraded: number
  /** Outdated documents of an append-only model, which are never rewritten. */
  readonly skipped: number
  /** Documents that stay outdated, because the model or the server refuses their upgraded form. */
  readonly failed: number
  readonly failures: ReadonlyArray<Failure>
}
