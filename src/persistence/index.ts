/** MongoDB stores for Effect's job queue, key-value store, cache and rate limiter. */
export * as Stores from "./Stores.ts"
