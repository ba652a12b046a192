import { Context, Effect, Layer } from "effect"
import { HttpClient } from "effect/http"
import type { HttpApiGroup } from "effect/http-api"
import { backoff, inRealTime } from "../database/backoff.ts"
import { databaseError, invalid, isConflict, NotFound, type RepositoryError, Validation } from "../Errors.ts"
import { type Doc, isPlain, same } from "../model/bson/values.ts"
import { isRefusal } from "../model/refusal.ts"
import { withoutCallerServices } from "../repository/middleware/context.ts"
import type { Crud } from "../repository/types/crud.ts"
import { type Exchange, exchangeWith } from "./remote/exchange.ts"
import { editorOf } from "./remote/patch.ts"
import { filterQuery, sortText } from "./remote/query.ts"
import { encode, type Resource, resourceIn } from "./resource.ts"
import { etagOf, versionOf } from "./server/etags.ts"
import { MAX_COUNT } from "./server/listQuery.ts"
import { difference, merge } from "./server/mergePatch.ts"
import type { ModelOf } from "./types.ts"

type Result<A> = Effect.Effect<A, RepositoryError>

const ATTEMPTS = 50

const optionsOf = (given: unknown, known: ReadonlyArray<string>): Result<Doc> => {
  if (given !== undefined && !isPlain(given)) return Effect.fail(invalid([], "Expected an object of options"))
  const unknown = Object.keys(given ?? {}).find((key) => !known.includes(key))
  return unknown === undefined
    ? Effect.succeed(given ?? {})
    : Effect.fail(invalid([unknown], `Unknown option. A remote repository takes ${known.join(", ")}`))
}

const readsOf = (resource: Resource, exchange: Exchange): Doc => {
  const page = Effect.fnUntraced(function* (where: unknown, given?: unknown) {
    const { sort: order, ...options } = yield* optionsOf(given, ["sort", "limit", "after", "before", "offset", "total"])
    const filter = yield* filterQuery(resource, where)
    const sort = yield* sortText(order)
    if (filter === undefined) return { items: [], ...(options.total === true && { total: 0 }) }
    const { value } = yield* exchange("list", { query: { ...filter, ...options, ...(sort && { sort }) } })
    return value as { items: Array<unknown>; next?: string; total?: number }
  })

  const find = Effect.fnUntraced(function* (where: unknown, given?: unknown) {
    const { sort, skip, limit = MAX_COUNT } = yield* optionsOf(given, ["sort", "skip", "limit"])
    const found: Array<unknown> = []
    let start: Doc | undefined = { offset: skip }
    while (start) {
      const left = typeof limit === "number" ? limit - found.length : limit
      const { items, next }: { items: Array<unknown>; next?: string } = yield* page(where, {
        sort,
        limit: left,
        ...start
      })
      found.push(...items)
      start = next !== undefined && found.length < (limit as number) ? { after: next } : undefined
    }
    return found
  })

  return {
    page,
    find,
    findById: (id: unknown) => Effect.map(exchange("get", { id }), ({ value }) => value),
    findOne: Effect.fnUntraced(function* (where: unknown, given?: unknown) {
      const [first] = yield* find(where, { ...(yield* optionsOf(given, ["sort"])), limit: 1 })
      return first ?? (yield* new NotFound({ collection: resource.model.collection }))
    }),
    count: (where: unknown) => Effect.map(page(where, { limit: 1, total: true }), ({ total }) => total),
    exists: (where: unknown) => Effect.map(page(where, { limit: 1 }), ({ items }) => items.length > 0)
  }
}

const isStale = (error: unknown): boolean => isConflict(error) && error.reason._tag === "StaleVersion"

// A repository patch replaces whole values, while a JSON Merge Patch merges them. To convert one to the other, `update`
// first reads the current value.
const updateWith = ({ layout, bodies, json, model }: Resource, exchange: Exchange) =>
  Effect.fnUntraced(function* (id: unknown, patch: unknown, given?: unknown) {
    const { version } = yield* optionsOf(given, ["version"])
    if (version !== undefined && !(layout.version && Number.isSafeInteger(version)))
      return yield* invalid(
        ["version"],
        layout.version ? "Expected a whole number" : "The model has no version. Add ...Model.version to its schema"
      )
    const edit = editorOf(layout, patch)
    if (isRefusal(edit)) return yield* new Validation({ issues: edit.issues })
    const attempt = Effect.gen(function* () {
      const current = yield* exchange("get", { id })
      const before = yield* encode(bodies.replace, current.value)
      const after = yield* encode(bodies.replace, edit(current.value))
      // A proxy that compresses may have made the ETag header weak, so the version in the body is preferred.
      const expected = (version as number | undefined) ?? versionOf(layout, current.value)
      const etag = expected === undefined ? current.etag : etagOf(expected)
      const change = difference(before, after)
      // Only a replace can store null in a field that may also be absent.
      return same(merge([json], before, change), after)
        ? yield* exchange("patch", { id, etag, json: change })
        : yield* exchange("replace", { id, etag, json: after })
    })
    for (let failures = 0; failures < ATTEMPTS; failures++) {
      const answer = yield* Effect.catchIf(
        attempt,
        (error) => version === undefined && isStale(error),
        () => Effect.undefined
      )
      if (answer) return answer.value
      yield* inRealTime(Effect.sleep(backoff(failures)))
    }
    const message = `Other writes changed the item during each of ${ATTEMPTS} attempts, and nothing was written. Try again`
    return yield* databaseError("Contention", message, model.collection)
  })

/**
 * Provides a `Repository.Crud` service that works over HTTP, against the endpoints of a group that `Rest.group` made.
 * It fails with the same errors as a repository; a server that cannot be reached is `DatabaseError` (`Unavailable`).
 * Credentials are for the `HttpClient` to add.
 *
 * @example
 * class RemoteOrders extends Context.Service<RemoteOrders, Repository.Crud<typeof OrderModel>>()("app/Remote") {}
 * Remote.layer(RemoteOrders, Rest.group("orders", OrderModel), { baseUrl: "https://shop.example" })
 */
export const layer = <Self, Group extends HttpApiGroup.Constraint, Service>(
  service: Context.Key<Self, Service> &
    (Crud<ModelOf<HttpApiGroup.Endpoints<Group>>> extends Service
      ? unknown
      : "The service must be the Repository.Crud of the group's model"),
  group: Group,
  options: {
    /** The address of the server, including any prefix of the whole API. */
    readonly baseUrl?: string | URL | undefined
  } = {}
): Layer.Layer<Self, never, HttpClient.HttpClient | HttpApiGroup.ClientServices<Group>> => {
  const resource = resourceIn(group)
  const { endpoints } = group as unknown as HttpApiGroup.Top
  const make = Effect.gen(function* () {
    const services = yield* Effect.context()
    const baseUrl = String(options.baseUrl ?? "").replace(/\/+$/, "")
    const exchange = exchangeWith(yield* HttpClient.HttpClient, resource, endpoints, baseUrl)
    const methods = {
      ...readsOf(resource, exchange),
      create: (input: unknown) =>
        encode(resource.bodies.create, input).pipe(
          Effect.flatMap((json) => exchange("create", { json })),
          Effect.map(({ value }) => value)
        ),
      update: updateWith(resource, exchange),
      delete: (id: unknown) => Effect.asVoid(exchange("delete", { id }))
    } as Record<string, (...args: ReadonlyArray<unknown>) => Result<unknown>>
    // The schema's services come from the layer, and the span from the caller.
    const equipped = Object.entries(methods).map(([name, method]) => [
      name,
      (...args: ReadonlyArray<unknown>) =>
        Effect.updateContext(method(...args), (caller: Context.Context<never>) =>
          Context.merge(withoutCallerServices(services), caller)
        )
    ])
    // The boundary between the methods, which take anything, and the types that the model gives them.
    return Object.fromEntries(equipped) as Service
  })
  return Layer.fresh(Layer.effect(service as Context.Key<Self, Service>, make))
}
