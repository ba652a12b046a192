// Values whose types belong to a namespace that this module does not import.
import { Effect } from "effect"
import { PostModel, Tenant, UserModel } from "./models.js"
import { modules } from "./modules.js"
import * as all from "./namespaces.js"

export const database = all.mongo.layerConfig()
export const unit = all.transaction.unitOfWork()
export const plan = all.migration.plan([UserModel])
export const steps = Effect.map(plan, (made) => ({ ...made }))
export const applied = Effect.flatMap(plan, all.migration.apply)
export const drift = all.migration.drift([UserModel])
export const checked = all.migration.check([UserModel])
export const filled = all.migration.backfill([UserModel])
export const discovered = all.discovery.discover()
export const hooks = all.hooks.layer(UserModel, {})
export const byTenant = all.tenancy.byField(Tenant)
export const audit = all.policies.auditTrail(Effect.log)
export const pipeline = all.pipeline.from(PostModel)
export const condition = all.where.gt(1)
export const change = all.update.inc(1)
export const users = all.factory.make(UserModel)
export const input = users.input()
export const cases = all.contract.cases
export const testDatabase = all.testDatabase.layer()
export const issues = (error: InstanceType<(typeof all.errors)[3]>) => error.issues
export const namespaces = { ...modules }
