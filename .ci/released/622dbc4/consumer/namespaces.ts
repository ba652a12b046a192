// Functions of the package, passed on under a project's own names.
import * as Root from "effect-mongo-repo"
import { Embedded } from "effect-mongo-repo/embedded"
import { Remote, Rest } from "effect-mongo-repo/rest"
import { Contract, Factory, TestDatabase } from "effect-mongo-repo/testing"

export const bson = {
  DecimalText: Root.Bson.DecimalText,
  Double: Root.Bson.Double,
  Int32: Root.Bson.Int32,
  Int64: Root.Bson.Int64,
  JsonText: Root.Bson.JsonText,
  ObjectId: Root.Bson.ObjectId,
  Scaled: Root.Bson.Scaled,
  Uuid: Root.Bson.Uuid,
  computed: Root.Bson.computed,
  inline: Root.Bson.inline,
  lenient: Root.Bson.lenient,
  omitted: Root.Bson.omitted,
  orElse: Root.Bson.orElse,
  pairs: Root.Bson.pairs,
  storedAs: Root.Bson.storedAs,
  storedValue: Root.Bson.storedValue,
  toCodec: Root.Bson.toCodec,
  transient: Root.Bson.transient
}
export const discovery = { discover: Root.Discovery.discover }
export const hooks = { layer: Root.Hooks.layer }
export const middleware = {
  Service: Root.Middleware.Service,
  layer: Root.Middleware.layer,
  layerFor: Root.Middleware.layerFor,
  narrow: Root.Middleware.narrow,
  reject: Root.Middleware.reject
}
export const migration = {
  Duplicates: Root.Migration.Duplicates,
  apply: Root.Migration.apply,
  backfill: Root.Migration.backfill,
  check: Root.Migration.check,
  drift: Root.Migration.drift,
  layerDrift: Root.Migration.layerDrift,
  plan: Root.Migration.plan
}
export const model = {
  hidden: Root.Model.hidden,
  id: Root.Model.id,
  immutable: Root.Model.immutable,
  make: Root.Model.make,
  ref: Root.Model.ref,
  softDelete: Root.Model.softDelete,
  softDeleteFlag: Root.Model.softDeleteFlag,
  tenant: Root.Model.tenant,
  timestamps: Root.Model.timestamps,
  validate: Root.Model.validate,
  version: Root.Model.version
}
export const mongo = {
  Mongo: Root.Mongo.Mongo,
  layer: Root.Mongo.layer,
  layerConfig: Root.Mongo.layerConfig,
  layerFromDb: Root.Mongo.layerFromDb,
  withDatabase: Root.Mongo.withDatabase
}
export const pipeline = { from: Root.Pipeline.from, stages: Root.Pipeline.stages }
export const policies = {
  auditTrail: Root.Policies.auditTrail,
  logSlowOperations: Root.Policies.logSlowOperations,
  refuseCollectionScans: Root.Policies.refuseCollectionScans,
  transactionalWrites: Root.Policies.transactionalWrites
}
export const populate = {
  many: Root.Populate.many,
  one: Root.Populate.one,
  ref: Root.Populate.ref,
  reverse: Root.Populate.reverse,
  stream: Root.Populate.stream
}
export const repository = { Service: Root.Repository.Service, layerSettings: Root.Repository.layerSettings }
export const spec = { and: Root.Spec.and, make: Root.Spec.make, not: Root.Spec.not, or: Root.Spec.or }
export const tenancy = { byDatabase: Root.Tenancy.byDatabase, byField: Root.Tenancy.byField }
export const transaction = {
  Transaction: Root.Transaction.Transaction,
  afterCommit: Root.Transaction.afterCommit,
  isActive: Root.Transaction.isActive,
  layer: Root.Transaction.layer,
  outside: Root.Transaction.outside,
  run: Root.Transaction.run,
  unitOfWork: Root.Transaction.unitOfWork
}
export const update = {
  addToSet: Root.Update.addToSet,
  inc: Root.Update.inc,
  max: Root.Update.max,
  min: Root.Update.min,
  mul: Root.Update.mul,
  pull: Root.Update.pull,
  push: Root.Update.push,
  raw: Root.Update.raw,
  set: Root.Update.set,
  unset: Root.Update.unset
}
export const where = {
  all: Root.Where.all,
  and: Root.Where.and,
  between: Root.Where.between,
  contains: Root.Where.contains,
  containsAll: Root.Where.containsAll,
  elemMatch: Root.Where.elemMatch,
  eq: Root.Where.eq,
  exists: Root.Where.exists,
  gt: Root.Where.gt,
  gte: Root.Where.gte,
  in: Root.Where.in,
  lt: Root.Where.lt,
  lte: Root.Where.lte,
  ne: Root.Where.ne,
  near: Root.Where.near,
  not: Root.Where.not,
  notIn: Root.Where.notIn,
  or: Root.Where.or,
  raw: Root.Where.raw,
  regex: Root.Where.regex,
  size: Root.Where.size,
  startsWith: Root.Where.startsWith,
  text: Root.Where.text,
  within: Root.Where.within
}
export const embedded = { layer: Embedded.layer, start: Embedded.start }
export const remote = { layer: Remote.layer }
export const rest = { errors: Rest.errors, group: Rest.group, visible: Rest.visible }
export const contract = { cases: Contract.cases, model: Contract.model }
export const factory = { make: Factory.make }
export const testDatabase = {
  Server: TestDatabase.Server,
  layer: TestDatabase.layer,
  layerServer: TestDatabase.layerServer
}
export const errors = [Root.Conflict, Root.DatabaseError, Root.NotFound, Root.Validation] as const
