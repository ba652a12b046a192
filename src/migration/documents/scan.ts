// What drift, check and backfill share: reading a collection in batches, with progress reports.

import { Effect, type Scope } from "effect"
import type { NextBatch } from "../../database/commands/cursors.ts"
import { type DatabaseError, invalid, type Validation } from "../../Errors.ts"
import type { Collection } from "../collections.ts"
import type { Failure, Reporting } from "../reports.ts"

export type ScanError = Validation | DatabaseError

export const BATCH_SIZE = 500

/** Fails unless an option is a whole number in its range. */
export const checkCount = (name: string, value: number, min: number, max: number): Effect.Effect<void, Validation> =>
  Number.isInteger(value) && value >= min && value <= max
    ? Effect.void
    : Effect.fail(invalid([name], `Expected a whole number from ${min} to ${max}`))

/** Hands each batch of a cursor to `visit`, and gives the number of documents. One batch is in memory at a time. */
export const scan = (
  { name: collection }: Collection,
  cursor: Effect.Effect<NextBatch, DatabaseError, Scope.Scope>,
  { total, onProgress }: Reporting & { readonly total: number },
  visit: (batch: ReadonlyArray<Uint8Array>) => Effect.Effect<unknown, ScanError>
): Effect.Effect<number, ScanError> =>
  Effect.scoped(
    Effect.gen(function* () {
      const next = yield* cursor
      let done = 0
      while (true) {
        if (onProgress) yield* onProgress({ collection, done, total: Math.max(total, done) })
        const batch = yield* next
        if (batch.length === 0) return done
        yield* visit(batch)
        done += batch.length
      }
    })
  )

/** Counts every failure, and keeps the first few. */
export class Failures {
  failed = 0
  readonly failures: Array<Failure> = []
  private readonly limit: number
  constructor(limit: number) {
    this.limit = limit
  }
  add(failure: Failure): void {
    if (this.failed++ < this.limit) this.failures.push(failure)
  }
}
