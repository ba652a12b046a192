import { Effect } from "effect"
import { withDatabase } from "../database/Mongo.ts"
import { isRecordLike } from "../model/bson/values.ts"
import { layoutFor } from "../model/definition.ts"
import { type Middleware, narrow, reject } from "./Middleware.ts"

/**
 * Middleware that keeps tenants apart in one collection. `current` gives the caller's tenant. It is stored in the
 * `Model.tenant` field of each new document, and added to every filter. A value that names another tenant fails with
 * `DatabaseError` (`Rejected`).
 *
 * @example
 * class Tenant extends Context.Service<Tenant, string>()("app/Tenant") {}
 * class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("app/ByTenant") {}
 * const ByTenantLayer = Layer.succeed(ByTenant, Tenancy.byField(Tenant))
 */
export const byField =
  <E, R>(current: Effect.Effect<string | number | bigint, E, R>): Middleware<R, E> =>
  (operation, next) =>
    Effect.gen(function* () {
      const field = layoutFor(operation.model).tenant?.name
      if (field === undefined)
        return yield* reject(`The model for "${operation.collection}" has no field marked with Model.tenant`)
      const tenant = yield* current
      if (typeof tenant !== "string" && typeof tenant !== "number" && typeof tenant !== "bigint")
        return yield* reject("The current tenant is neither a string nor a number")
      // A value that is no object is left for validation to refuse.
      const values = operation.values.map((value) =>
        isRecordLike(value) ? { ...value, [field]: value[field] ?? tenant } : value
      )
      if (values.some((value) => isRecordLike(value) && value[field] !== tenant))
        return yield* reject("The value belongs to another tenant")
      return yield* next(narrow({ ...operation, values }, { [field]: tenant }))
    })

/**
 * Middleware that keeps each tenant in a database of its own, on the same client. `current` gives the name of the
 * caller's database. An invalid name fails with `DatabaseError` (`Misconfigured`).
 *
 * @example
 * class Tenant extends Context.Service<Tenant, string>()("app/Tenant") {}
 * class ByTenant extends Middleware.Service<ByTenant, { requires: Tenant }>()("app/ByTenant") {}
 * const ByTenantLayer = Layer.succeed(ByTenant, Tenancy.byDatabase(Tenant.useSync((name) => `tenant_${name}`)))
 */
export const byDatabase =
  <E, R>(current: Effect.Effect<string, E, R>): Middleware<R, E> =>
  (operation, next) =>
    Effect.flatMap(current, (name) => withDatabase(name)(next(operation)))
