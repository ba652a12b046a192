import { Context, Effect, Layer } from "effect"
import { KeyValueStore } from "effect/persistence/KeyValueStore"
import { PersistedQueueStore } from "effect/persistence/PersistedQueue"
import { BackingPersistence } from "effect/persistence/Persistence"
import { RateLimiterStore } from "effect/persistence/RateLimiter"
import { Reactivity } from "effect/reactivity/Reactivity"
import type { Mongo } from "../database/Mongo.ts"
import type { DatabaseError } from "../Errors.ts"
import { makeCache } from "./cache.ts"
import type { StoreOptions } from "./collection.ts"
import { makeKeyValue } from "./keyValue.ts"
import { makeQueue, type Operations, type QueueOptions } from "./queue/store.ts"
import { makeRateLimiter } from "./rateLimiter.ts"
import { makeReactivity } from "./reactivity.ts"

export type { StoreOptions as Options } from "./collection.ts"
export type { JobCounts } from "./queue/jobs.ts"
export type { QueueOptions } from "./queue/store.ts"

/**
 * Counts the jobs of a queue, and retries the failed ones. `layerQueue` provides it.
 *
 * @example Stores.Jobs.use((jobs) => jobs.count("emails"))
 */
export class Jobs extends Context.Service<Jobs, Operations>()("effect-mongo-repo/persistence/Jobs") {}

/**
 * The store of Effect's `PersistedQueue`. An `offer` inside `Transaction.run` commits or rolls back with the data, which
 * makes it a transactional outbox. Delivery is at least once.
 *
 * @example PersistedQueue.layer.pipe(Layer.provideMerge(Stores.layerQueue()))
 */
export const layerQueue = (options: QueueOptions = {}): Layer.Layer<PersistedQueueStore | Jobs, DatabaseError, Mongo> =>
  Layer.effectContext(
    Effect.map(makeQueue(options), ({ store, operations }) =>
      Context.add(Context.make(PersistedQueueStore, store), Jobs, operations)
    )
  )

/** Effect's `KeyValueStore`, whose `modify` loses no concurrent change. It joins the current transaction. */
export const layerKeyValue = (options: StoreOptions = {}): Layer.Layer<KeyValueStore, DatabaseError, Mongo> =>
  Layer.effect(KeyValueStore, makeKeyValue(options))

/** The store of Effect's `Persistence` and `PersistedCache`. An expired entry is never read. It joins the current transaction. */
export const layerBackingPersistence = (
  options: StoreOptions = {}
): Layer.Layer<BackingPersistence, DatabaseError, Mongo> => Layer.effect(BackingPersistence, makeCache(options))

/** The store of Effect's `RateLimiter`, exact across processes. Each decision is one command, outside any transaction. */
export const layerRateLimiter = (options: StoreOptions = {}): Layer.Layer<RateLimiterStore, DatabaseError, Mongo> =>
  Layer.effect(RateLimiterStore, makeRateLimiter(options))

/** Effect's `Reactivity`, whose invalidations inside `Transaction.run` wait for the commit, and go with a rollback. */
export const layerReactivity = (): Layer.Layer<Reactivity> => Layer.effect(Reactivity, makeReactivity)
