import type { Effect } from "effect"
import type { Issue } from "../Errors.ts"

/** What `onProgress` is told about a running migration. */
export interface Progress {
  /** The collection that is being worked on. */
  readonly collection: string
  /** Documents so far in this collection; for `apply`, the steps of the plan that are finished. */
  readonly done: number
  /** For documents, an estimate from the start of the work. It is never below `done`. */
  readonly total: number
}

/** The option of each long-running function of `Migration`, to follow its progress. */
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
  /**
   * The kind of difference. `Invalid` is a value of the right type that breaks a check, and `Outdated` a document that
   * awaits an upgrade.
   */
  readonly kind: "Undeclared" | "Missing" | "WrongType" | "Invalid" | "Outdated"
  /**
   * The field, by the model's names, without array positions and with `*` for the key of a record. It is empty for the
   * whole document.
   */
  readonly path: string
  /** What differs, like `Expected string, found int`. It holds no stored value. */
  readonly message: string
  /** How many of the scanned documents differ in this way. */
  readonly count: number
  /** The ids of up to five of them. */
  readonly examples: ReadonlyArray<unknown>
}

/** The drift of one collection. */
export interface Drift {
  /** The name of the collection. */
  readonly collection: string
  /** How many documents were looked at. */
  readonly scanned: number
  /** The differences, sorted by path, kind and message. */
  readonly findings: ReadonlyArray<Finding>
  /** Whether there were more than the 1,000 different findings that a report holds. */
  readonly truncated: boolean
}

/** A document that cannot be read or upgraded, and why. */
export interface Failure {
  /** The id of the document. */
  readonly id: unknown
  /** What is wrong with it. */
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
  /** The name of the collection. */
  readonly collection: string
  /** How many documents were read. */
  readonly scanned: number
  /** How many of them the model refuses. */
  readonly failed: number
  /** Those documents, up to `maxFailures` of them. */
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
  /** The name of the collection. */
  readonly collection: string
  /** Documents that it rewrote, or that a dry run would rewrite. */
  readonly upgraded: number
  /** Outdated documents of an append-only model, which are never rewritten. */
  readonly skipped: number
  /** Documents that stay outdated, because the model or the server refuses their upgraded form. */
  readonly failed: number
  /** The documents that failed, up to `maxFailures` of them. */
  readonly failures: ReadonlyArray<Failure>
}
