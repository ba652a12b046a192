export * as Contract from "./Contract.ts"
export * as Factory from "./Factory.ts"
export * as TestDatabase from "./TestDatabase.ts"
