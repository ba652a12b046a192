// The ledger: one entry for each script that has run or begun to. Each write to an entry is a compare-and-swap on the
// token and the state that were read, so a process that has lost the lock cannot change what its successor decided.

import { Effect, Option, Schema } from "effect"
import { STORE_PREFIX } from "../../database/storeCollections.ts"
import type { Target } from "../../database/target.ts"
import { type DatabaseError, databaseError } from "../../Errors.ts"
import type { Doc } from "../../model/bson/values.ts"
import { quote } from "../discovery/names.ts"
import { deleteRecord, readRecords, recordsIn, updateRecord, upsertRecord } from "./records.ts"

const FORMAT = 1

const Entry = Schema.Struct({
  /** The script's name. */
  _id: Schema.String,
  format: Schema.Literal(FORMAT),
  /** Only an adopted script stays as "undone", so that its changelog cannot make it count as applied again. */
  state: Schema.Literals(["running", "applied", "failed", "interrupted", "undone"]),
  /** The highest is the last to have run. Clocks cannot say that across a failover. */
  order: Schema.Int,
  token: Schema.String,
  appliedAt: Schema.optionalKey(Schema.Date),
  adopted: Schema.optionalKey(Schema.Boolean),
  /** The run that has not finished. */
  attempt: Schema.optionalKey(
    Schema.Struct({
      direction: Schema.Literals(["up", "down"]),
      transaction: Schema.Boolean,
      startedAt: Schema.Date,
      /** The server's session of its transaction. */
      session: Schema.optionalKey(Schema.Unknown)
    })
  )
})

export type Entry = typeof Entry.Type
export type Direction = "up" | "down"

/** An entry as it was last read or written. */
export type EntryKey = Pick<Entry, "_id" | "token" | "state" | "adopted">

/** Whether the write was made. It is not if another process has changed the entry. */
type Swap = Effect.Effect<boolean, DatabaseError>

export const ledgerIn = (db: Target["db"]): Target => recordsIn(db, `${STORE_PREFIX}migrations`)

const toEntry = (ledger: Target, record: Doc): Effect.Effect<Entry, DatabaseError> =>
  Option.match(Schema.decodeUnknownOption(Entry)(record), {
    onSome: Effect.succeed,
    onNone: () =>
      Effect.fail(
        databaseError(
          "OutOfStep",
          `The entry ${quote(String(record._id))} was written by hand or by a newer release, and cannot be read. Mend it, or upgrade effect-mongo-repo`,
          ledger.layout.collection
        )
      )
  })

/** In the order in which the scripts ran. */
export const readEntries = (ledger: Target): Effect.Effect<ReadonlyArray<Entry>, DatabaseError> =>
  readRecords(ledger, {}).pipe(
    Effect.flatMap((records) => Effect.forEach(records, (record) => toEntry(ledger, record))),
    Effect.map((entries) => entries.toSorted((a, b) => a.order - b.order))
  )

export const nextOrder = (entries: ReadonlyArray<Entry>): number => (entries.at(-1)?.order ?? 0) + 1

const unchanged = ({ _id, token, state }: EntryKey): Doc => ({ _id, token, state })

/** Changes the entry that was read, or makes one if none was. */
const write = (ledger: Target, name: string, token: string, read: EntryKey | undefined, change: Doc): Swap =>
  read
    ? updateRecord(ledger, unchanged(read), change)
    : upsertRecord(ledger, { _id: name, token }, { ...change, $setOnInsert: { format: FORMAT } })

export interface Claim {
  readonly name: string
  readonly token: string
  readonly order: number
  readonly direction: Direction
  readonly transaction: boolean
}

/** Records that a script is about to run, so that a crash leaves a trace. */
export const claim = (
  ledger: Target,
  read: Entry | undefined,
  { name, token, order, direction, transaction }: Claim
): Swap =>
  write(ledger, name, token, read, {
    $set: { state: "running", token, order, "attempt.direction": direction, "attempt.transaction": transaction },
    $currentDate: { "attempt.startedAt": true }
  })

export const noteSession = (ledger: Target, key: EntryKey, session: unknown): Swap =>
  updateRecord(ledger, unchanged(key), { $set: { "attempt.session": session } })

export const markUnfinished = (ledger: Target, key: EntryKey, state: "failed" | "interrupted"): Swap =>
  updateRecord(ledger, unchanged(key), { $set: { state } })

export const markApplied = (ledger: Target, key: EntryKey): Swap =>
  updateRecord(ledger, unchanged(key), {
    $set: { state: "applied" },
    $currentDate: { appliedAt: true },
    $unset: { attempt: true }
  })

export const markPending = (ledger: Target, key: EntryKey): Swap =>
  key.adopted
    ? updateRecord(ledger, unchanged(key), { $set: { state: "undone" }, $unset: { attempt: true, appliedAt: true } })
    : deleteRecord(ledger, unchanged(key))

/** Puts an entry back as it was before its claim. A transaction that has not committed by then never can. */
export const withdraw = (ledger: Target, key: EntryKey, direction: Direction): Swap =>
  direction === "up"
    ? markPending(ledger, key)
    : updateRecord(ledger, unchanged(key), { $set: { state: "applied" }, $unset: { attempt: true } })

/** Records a script as applied without running it. With `adoptedAt`, migrate-mongo ran it at that time. */
export const record = (
  ledger: Target,
  read: Entry | undefined,
  { name, token, order }: Pick<Claim, "name" | "token" | "order">,
  adoptedAt?: Date
): Swap =>
  write(ledger, name, token, read, {
    $set: { state: "applied", token, order, ...(adoptedAt && { adopted: true, appliedAt: adoptedAt }) },
    ...(adoptedAt ? {} : { $currentDate: { appliedAt: true } })
  })
