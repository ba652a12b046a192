// What `Mongo.causal` remembers: the latest time that each cluster has reported. A session takes one command at a time, so
// each command gets a session of its own, which starts from that time and hands its own back.

import { Context } from "effect"
import { constVoid } from "effect/Function"
import type { ClientSession, Collection, CollectionOptions, MongoClient } from "mongodb"

type Times = Pick<ClientSession, "operationTime" | "clusterTime">

/** Shared by every fiber inside one `Mongo.causal`. */
export type CausalClock = WeakMap<MongoClient, Times>

export const CurrentCausalClock: Context.Reference<CausalClock | undefined> = Context.Reference<
  CausalClock | undefined
>("effect-mongo-repo/CurrentCausalClock", { defaultValue: () => undefined })

/** Makes the session's next command wait until its server has caught up with the clock. */
export const catchUp = (clock: CausalClock, client: MongoClient, session: ClientSession): void => {
  const { operationTime, clusterTime } = clock.get(client) ?? {}
  if (clusterTime) session.advanceClusterTime(clusterTime)
  if (operationTime) session.advanceOperationTime(operationTime)
}

/** Moves the clock on to what the session has seen. A standalone server reports no time, and needs none. */
export const record = (clock: CausalClock, client: MongoClient, { operationTime, clusterTime }: Times): void => {
  if (operationTime === undefined || clock.get(client)?.operationTime?.greaterThanOrEqual(operationTime)) return
  clock.set(client, { operationTime, ...(clusterTime && { clusterTime }) })
}

/** The server refuses a time to wait for beside `linearizable`, which sees every earlier write anyway. */
export const needsCatchingUp = ({ readConcern }: Collection): boolean => readConcern?.level !== "linearizable"

/**
 * The collection's concerns, for one ordered command. The read concern is a copy, because the driver writes the time into
 * it. `available` cannot wait for a time, and an unacknowledged write reports none.
 */
export const causalConcerns = ({ readConcern, writeConcern, readPreference }: Collection): CollectionOptions => {
  const level = readConcern?.level === "available" ? "local" : readConcern?.level
  return {
    ...(readPreference && { readPreference }),
    ...(level && { readConcern: { level } as NonNullable<CollectionOptions["readConcern"]> }),
    ...(writeConcern && { writeConcern: writeConcern.w === 0 ? { w: 1 } : writeConcern })
  }
}

/** The same collection with those concerns. */
export const causalCollection = (collection: Collection): Collection =>
  collection.db.collection(collection.collectionName, { ...collection.bsonOptions, ...causalConcerns(collection) })

/** Sends a command after all that the clock has seen. A refusal moves the clock too: a duplicate key is a kind of read. */
export const inCausalOrder = async <A>(
  clock: CausalClock,
  collection: Collection,
  command: (collection: Collection, session: ClientSession) => Promise<A>
): Promise<A> => {
  const { client } = collection.db
  const session = client.startSession({ causalConsistency: true })
  try {
    if (needsCatchingUp(collection)) catchUp(clock, client, session)
    return await command(causalCollection(collection), session)
  } finally {
    record(clock, client, session)
    await session.endSession().catch(constVoid)
  }
}
