// Up to MongoDB 7.0, mongos takes a write to one document only if its filter says which shard that is on.

import { Effect } from "effect"
import type { CollationOptions } from "mongodb"
import { codeOf } from "../../../database/commands/catalog.ts"
import { INVALID_OPTIONS, OLD_KEY_NOT_GIVEN, SHARD_KEY_NOT_FOUND } from "../../../database/errors/serverCodes.ts"
import type { Target } from "../../../database/target.ts"
import { CurrentTransaction } from "../../../database/transaction/openTransaction.ts"
import { isDatabaseError } from "../../../Errors.ts"
import type { Exact } from "../../../model/bson/exact.ts"
import type { Doc } from "../../../model/bson/values.ts"
import type { Layout } from "../../../model/plan/layout.ts"
import { keyIn } from "../../../query/pipeline/reshaping.ts"
import { storedAt } from "../../../query/predicate/matches.ts"
import { always, and, conjunctsOf, type Predicate, test } from "../../../query/predicate/predicate.ts"
import type { Call } from "../../engine.ts"
import type { Selection } from "../../selection.ts"

/** The equalities that lead to the shard of a stored document. An absent part of the key counts as null. */
export const onShardOf = ({ shardKey }: Layout, document: Exact): Predicate =>
  shardKey
    ? and(
        [...shardKey.keys()].flatMap((path) =>
          path === "_id" ? [] : test("$eq", storedAt(document, path) ?? null, path)
        )
      )
    : always

/**
 * A query that can stand beside the equalities on the key. Up to 7.0, mongos finds no exact key, which an upsert and a change
 * of the key need, in a filter that gives a part of it twice. It does not look inside a negation.
 */
export const besideShardKey = ({ shardKey }: Layout, query: Doc): Doc =>
  shardKey === undefined || keyIn(query, ["$near", "$nearSphere"]) ? query : { $nor: [{ $nor: [query] }] }

/** The projection that gives what a write needs to come back to a document. */
export const identityFields = ({ shardKey }: Layout): Doc => {
  const paths = [...(shardKey?.keys() ?? [])].filter((path) => !path.startsWith("_id."))
  return Object.fromEntries(["_id", ...paths].map((path) => [path, 1]))
}

/** Under a collation, text that is equal to the key's can be on any shard. */
const lacksKey = ({ shardKey, collation }: Layout, { predicate, options }: Selection): boolean => {
  if (shardKey === undefined) return false
  const locale = ((options.collation ?? collation) as CollationOptions | undefined)?.locale ?? "simple"
  const fixes = (part: Predicate, path: string): boolean =>
    part.kind === "test" &&
    part.path === path &&
    part.operator === "$eq" &&
    (locale === "simple" || typeof part.operand !== "string")
  return [...shardKey.keys()].some((path) => !conjunctsOf(predicate).some((part) => fixes(part, path)))
}

// An update of one document by a filter gets the second code, and a change of the key that reached its shard the third.
const isUntargeted = (error: unknown): boolean =>
  isDatabaseError(error) &&
  error.reason._tag !== "Unsupported" &&
  [SHARD_KEY_NOT_FOUND, INVALID_OPTIONS, OLD_KEY_NOT_GIVEN].some((code) => code === codeOf(error))

/** The collections whose server has refused a write without the key, so that later ones need not try. */
const refusing = new WeakSet<Target>()

/**
 * Sends a write to one document, or else `findFirst` if mongos cannot tell its shard: that refusal proves that nothing was
 * written. It would end a transaction, so there a write that is known to lack the key does not try.
 */
export const targeted = <A, E>(
  { layout, target }: Call,
  selection: Selection,
  send: Effect.Effect<A, E>,
  findFirst: () => Effect.Effect<A, E>
): Effect.Effect<A, E> =>
  Effect.withFiber((fiber) => {
    const lacking = lacksKey(layout, selection)
    if (fiber.getRef(CurrentTransaction)) return lacking ? findFirst() : send
    if (lacking && refusing.has(target)) return findFirst()
    return Effect.catchIf(send, isUntargeted, () => {
      if (lacking) refusing.add(target)
      return findFirst()
    })
  })
