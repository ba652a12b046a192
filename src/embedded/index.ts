/** Starts a real, temporary MongoDB server for development and tests. */
export * as Embedded from "./Embedded.ts"
