/** The connection to MongoDB, as a layer. Start with `Mongo.layer({ uri })`. */
export * as Mongo from "./database/Mongo.ts"
/** Multi-document transactions, with no session to pass around. Start with `Transaction.run`. */
export * as Transaction from "./database/Transaction.ts"
export { Conflict, DatabaseError, type Issue, NotFound, Validation } from "./Errors.ts"
/** Infers models from the documents of an existing database. */
export * as Discovery from "./migration/Discovery.ts"
/** Keeps a database in step with its models: indexes, validators, schema drift, backfills and migration scripts. */
export * as Migration from "./migration/Migration.ts"
/** Schemas and modifiers that say how a field is stored, such as `Bson.ObjectId` and `Bson.storedAs`. */
export * as Bson from "./model/Bson.ts"
/** Turns an Effect Schema into a model, and marks its id, timestamps and references. Start with `Model.make`. */
export * as Model from "./model/Model.ts"
/** Typed aggregation pipelines. Start with `Pipeline.from`. */
export * as Pipeline from "./query/Pipeline.ts"
/** The update operators of a patch, such as `Update.inc` for `$inc` and `Update.push` for `$push`. */
export * as Update from "./query/Update.ts"
/** The query operators of a filter, such as `Where.gt` for `$gt` and `Where.in` for `$in`. */
export * as Where from "./query/Where.ts"
/** Effects that run before or after each document is written, like Mongoose's `pre` and `post` hooks. */
export * as Hooks from "./repository/Hooks.ts"
/** Wraps every call of a repository, to observe it, refuse it or narrow its filter. */
export * as Middleware from "./repository/Middleware.ts"
/** Ready-made middleware: an audit trail, transactional writes, a slow-query log and a check for missing indexes. */
export * as Policies from "./repository/Policies.ts"
/** Loads the documents that references point to, like Mongoose's `populate`. */
export * as Populate from "./repository/Populate.ts"
/** The service that reads and writes the documents of a model. Start with `Repository.Service`. */
export * as Repository from "./repository/Repository.ts"
/** Specifications: reusable queries, each a filter with its sort, limit and relations. */
export * as Spec from "./repository/Spec.ts"
/** Middleware for multi-tenant data, with the tenants in one collection or in a database each. */
export * as Tenancy from "./repository/Tenancy.ts"
