import { Layer, Schema } from "effect"
import { PersistedQueue } from "effect/persistence"
import { Model, Mongo, Repository, Transaction } from "../../src/index.ts"
import { Stores } from "../../src/persistence/index.ts"

export const LEASE = 2000

const Sale = Schema.Struct({ id: Model.id(Schema.Int) })
export class Sales extends Repository.Service<Sales>()("faults/Sales", Model.make(Sale, { collection: "sales" })) {}

export const numbers = PersistedQueue.make({ name: "numbers", schema: Schema.Int })

export const outboxAt = (uri: string) =>
  Layer.mergeAll(Sales.layer, Transaction.layer(), PersistedQueue.layer).pipe(
    Layer.provideMerge(Stores.layerQueue({ lease: LEASE })),
    Layer.provideMerge(Mongo.layer({ uri, database: "outbox", serverSelectionTimeoutMS: 30_000 }))
  )
