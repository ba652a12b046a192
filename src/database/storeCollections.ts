/** What the name of each collection of `effect-mongo-repo/persistence` begins with, so that other tools can leave it alone. */
export const STORE_PREFIX = "effect_stores."

export const isStoreCollection = (name: string): boolean => name.startsWith(STORE_PREFIX)
