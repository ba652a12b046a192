/** A conformance suite for your own implementations of `Repository.Crud`. */
export * as Contract from "./Contract.ts"
/** Generates valid test data from a model. */
export * as Factory from "./Factory.ts"
/** Gives each test an empty database of its own, on one shared server. */
export * as TestDatabase from "./TestDatabase.ts"
