// What a round is made of: checked inputs, and the action that each becomes once its document has been read.

import { Effect } from "effect"
import type { AnyBulkWriteOperation } from "mongodb"
import type { RepositoryError } from "../../../Errors.ts"
import { type Doc, fingerprint } from "../../../model/bson/values.ts"
import { numberKey } from "../../../model/codec/sameValue.ts"
import type { Key } from "./keys.ts"

export type Fallible<A> = Effect.Effect<A, RepositoryError>

/** A write that goes to the server with the others of its round. */
export interface Batched {
  readonly _tag: "Batched"
  readonly write: AnyBulkWriteOperation
  /** The document's id, as it is stored and as the program has it. */
  readonly storedId: unknown
  readonly id: unknown
  /** The document after the write, unless that deletes it. */
  readonly leaves?: Doc
  /** Runs the after hooks, and gives the outcome. */
  readonly finish: Fallible<unknown>
  /** Retries the input on its own, after another write has changed its document first. */
  readonly redo: Fallible<unknown> | undefined
}

/** What to do for one input. `Settled` needs no write; `Alone` makes its own, as the single method would. */
export type BulkAction =
  | Batched
  | { readonly _tag: "Settled"; readonly value: unknown }
  | { readonly _tag: "Alone"; readonly run: Fallible<unknown> }

/** One input of a bulk write, checked. */
export interface Item {
  /** The document that it is about, if it names one: its id as the program has it, and as it is stored. */
  readonly id?: unknown
  readonly storedId?: unknown
  /** Set if `plan` has no use for the stored document. */
  readonly blind?: boolean
  /** Set for an upsert. Without a key, or if the round's read cannot tell what the key matches, `single` runs. */
  readonly upsert?: { readonly key: Key | undefined; readonly single: Fallible<unknown> }
  readonly plan: (stored: Uint8Array | undefined) => Fallible<BulkAction>
}

export const alone = (run: Fallible<unknown>): Fallible<BulkAction> => Effect.succeed({ _tag: "Alone", run })

/** Text by which ids are told apart. An id may be stored as another numeric type than the one that is written. */
export const idText = (id: unknown): string => fingerprint(id, numberKey)
