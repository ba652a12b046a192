import { Long, type MongoClient, type ServerDescriptionChangedEvent } from "mongodb"

const EVENT = "serverDescriptionChanged"

const restoreLongCounter = ({ newDescription: { topologyVersion } }: ServerDescriptionChangedEvent): void => {
  if (typeof topologyVersion?.counter === "bigint") topologyVersion.counter = Long.fromBigInt(topologyVersion.counter)
}

/**
 * Works around a driver crash at failover. Our commands read an int64 as `bigint`, also in a "not primary" reply. The
 * driver keeps that reply's topology version, and its monitor later throws on the `bigint` inside a timer, which ends
 * the process. This listener turns the counter back into a `Long`.
 */
export const surviveFailover = (client: MongoClient): void => {
  if (!client.listeners(EVENT).includes(restoreLongCounter)) client.on(EVENT, restoreLongCounter)
}
