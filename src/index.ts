export * as Mongo from "./database/Mongo.ts"
export { Conflict, DatabaseError, type Issue, NotFound, Validation } from "./Errors.ts"
