// Writes to a collection with encrypted fields, which no guard and no compare-and-swap filter may look at.

import { Effect } from "effect"
import * as commands from "../../../database/commands/commands.ts"
import type { Encryption } from "../../../database/encryption.ts"
import type { WriteError } from "../../../database/errors/writeErrors.ts"
import { CurrentTransaction, undisturbed } from "../../../database/transaction/openTransaction.ts"
import { defaultRetry, transact } from "../../../database/transaction/retry.ts"
import type { Doc } from "../../../model/bson/values.ts"
import { and, isAlways } from "../../../query/predicate/predicate.ts"
import { toMongo } from "../../../query/predicate/toMongo.ts"
import type { Call } from "../../engine.ts"
import { withId } from "../../selection.ts"
import { identityOf } from "./documentKey.ts"
import type { UpdatePlan } from "./updatePlan.ts"

/**
 * Whether a typed patch must take the checked write. An encrypted field can only be set or unset, with no guard, and
 * Queryable Encryption neither updates many documents nor gives one back after its update.
 */
export const hindersCommand = ({ queryable, covers }: Encryption, { patch, command }: UpdatePlan): boolean => {
  if (patch.raw || command === undefined) return false
  if (queryable) return true
  if (!patch.edits.some(({ actions }) => actions.some(({ route }) => covers(route.stored)))) return false
  const computes = ([operator, fields]: [string, unknown]): boolean =>
    operator !== "$set" && operator !== "$unset" && Object.keys(fields as Doc).some(covers)
  return !isAlways(command.rules) || Array.isArray(command.update) || Object.entries(command.update).some(computes)
}

/**
 * A compare-and-swap that compares here, after decryption. A transaction makes it atomic: the server refuses its write if
 * another has changed the document since its read. It says whether the document was still as in `bytes`.
 */
export const writeIfUnchanged = (
  call: Call,
  bytes: Uint8Array,
  options: Doc,
  write: (filter: Doc) => Effect.Effect<unknown, WriteError>
): Effect.Effect<boolean, WriteError> => {
  const { db, collection } = call.target
  const { stored, shard } = identityOf(call, bytes)
  const filter = toMongo(and([withId(stored), shard]))
  const swap = Effect.flatMap(commands.findOne(call.target, filter, options), (now) =>
    now && Buffer.compare(now, bytes) === 0 ? Effect.as(write(filter), true) : Effect.succeed(false)
  )
  const { writeConcern } = collection
  const own = {
    readPreference: "primary",
    readConcern: { level: "local" },
    ...(writeConcern && { writeConcern })
  } as const
  return Effect.flatMap(CurrentTransaction, (open) =>
    open ? undisturbed(open, swap) : transact({ client: db.client, schedule: defaultRetry, options: own }, swap)
  )
}
