export * as Stores from "./Stores.ts"
