/** A repository that works over HTTP, as the client of an API that `Rest` serves. */
export * as Remote from "./Remote.ts"
/** Derives the endpoints and handlers of a REST API from a model. */
export * as Rest from "./Rest.ts"
