import { type Context, Effect, type Layer, type Schema } from "effect"
import { type HttpApi, HttpApiBuilder, type HttpApiEndpoint, HttpApiGroup } from "effect/http-api"
import type { RepositoryError } from "../Errors.ts"
import { isPlainError } from "../model/builtins.ts"
import type { Model } from "../model/definition.ts"
import type { VisiblePath } from "../repository/types/crud.ts"
import type { Visible } from "../repository/types/hiddenFields.ts"
import { type Operation, ResourceKey, resourceIn, resourceOf } from "./resource.ts"
import type { UntypedRepository } from "./server/actions.ts"
import { endpointOf } from "./server/endpoints.ts"
import { answerOtherMethods } from "./server/methodNotAllowed.ts"
import { problemSchema } from "./server/problems.ts"
import { type Override, serve, serveAdded } from "./server/serve.ts"
import type { Endpoints, Handlers, Needs, Served } from "./types.ts"
import { visibleOf } from "./views/visible.ts"

export type { Operation } from "./resource.ts"
export type { Endpoints, Part, Query } from "./types.ts"

/** The options of `Rest.group`. */
export interface Options<S, Path, Chosen, Filtered> {
  /** The URL path of the list, with each item at `/:id` below it. It is `/` and the group's name unless set. */
  readonly path?: Path | undefined
  /** The endpoints that exist: all six unless set. */
  readonly operations?: ReadonlyArray<Chosen> | undefined
  /** The paths that a list can be filtered on: none unless set. */
  readonly filterBy?: ReadonlyArray<Filtered> | undefined
  /** The paths that a list can be sorted on: none unless set. */
  readonly sortBy?: ReadonlyArray<VisiblePath<S>> | undefined
  /** The size of a page without a `limit`. The default is 20. */
  readonly pageSize?: number | undefined
  /** The largest size of a page; a larger `limit` is lowered to it. The default is 100. */
  readonly maxPageSize?: number | undefined
  /** The largest request body; a larger one gets status 413. The default is 1 MiB. */
  readonly maxBodyBytes?: number | undefined
}

/**
 * Makes the six REST endpoints of a model: list, create, get, replace, patch and delete. The result is an ordinary
 * `HttpApiGroup`, so you can add endpoints, middleware and a prefix to it. `Rest.layer` implements it.
 *
 * Throws an `Error` that says why if the options cannot work, as with a filter on a hidden field.
 *
 * @example
 * const Api = HttpApi.make("shop").add(Rest.group("orders", OrderModel, { filterBy: ["status"], sortBy: ["total"] }))
 */
export const group = <
  const Name extends string,
  M extends Model,
  const Path extends `/${string}` = `/${Name}`,
  const Chosen extends Operation = Operation,
  const Filtered extends VisiblePath<M["schema"]> = never
>(
  name: Name,
  model: M,
  options: Options<NoInfer<M>["schema"], Path, Chosen, Filtered> = {}
): HttpApiGroup.HttpApiGroup<Name, Endpoints<M, NoInfer<Path>, NoInfer<Filtered> & string>[NoInfer<Chosen>]> => {
  try {
    const resource = resourceOf(model, options as object)
    const endpoints = resource.operations.map((each) => endpointOf(resource, each, options.path ?? `/${name}`))
    // The boundary between endpoints that are made from an AST and the types that the model gives them.
    return HttpApiGroup.make(name)
      .add(...(endpoints as [HttpApiEndpoint.Top]))
      .annotate(ResourceKey, resource) as never
  } catch (thrown) {
    if (!isPlainError(thrown)) throw thrown
    throw new Error(`The REST group "${name}" cannot work. ${thrown.message}`)
  }
}

/**
 * The error schemas for an endpoint of your own. They answer `NotFound`, `Conflict`, `Validation` and `DatabaseError`
 * with the same statuses and problem details as the generated endpoints. Give each model that the handler writes, so
 * that no problem names a secret field. The errors of the typed client name the first model's collection.
 *
 * @example
 * HttpApiEndpoint.post("checkout", "/checkout", { error: Rest.errors(OrderModel, UserModel) })
 */
export const errors = (
  model: Model,
  ...others: ReadonlyArray<Model>
): ReadonlyArray<Schema.Codec<RepositoryError, unknown>> =>
  ([403, 404, 409, 422, 500, 503] as const).map((status) => problemSchema(model, status, others))

/**
 * The response schema for an endpoint of your own: an item as the generated endpoints send it, without hidden and
 * `Redacted` fields. Throws an `Error` if the model as a whole is secret.
 *
 * @example
 * HttpApiEndpoint.get("newest", "/orders/newest", { success: Schema.Array(Rest.visible(OrderModel)) })
 */
export const visible = <M extends Model>(
  model: M
): Schema.Codec<Visible<M["schema"]>, unknown, M["schema"]["DecodingServices"], M["schema"]["EncodingServices"]> =>
  // The boundary between a schema that is made from an AST and the type that the model gives it.
  visibleOf(model) as never

interface Registry {
  readonly handle: (name: string, handler: unknown) => Registry
  readonly handleRaw: (name: string, handler: unknown) => Registry
}

/**
 * Implements a group that `Rest.group` made, with a repository. The services that the repository's declared middleware
 * needs come from the group's HTTP middleware, for each request.
 *
 * `handlers` implements the endpoints that you added to the group, and can override the generated ones. An override
 * keeps the body limit, the decoding, the hiding of secrets, the headers and the problem details.
 *
 * @example
 * const Api = HttpApi.make("shop").add(Rest.group("orders", OrderModel))
 * const OrdersHandlers = Rest.layer(Api, "orders", Orders)
 */
export const layer = <
  ApiId extends string,
  Groups extends HttpApiGroup.Constraint,
  const Name extends HttpApiGroup.Identifier<Groups>,
  Self,
  R,
  Given extends Handlers<HttpApiGroup.EndpointsWithIdentifier<Groups, Name>> = Handlers<
    HttpApiGroup.EndpointsWithIdentifier<Groups, Name>
  >
>(
  api: HttpApi.HttpApi<ApiId, Groups>,
  name: Name,
  repository: Context.Key<Self, Served<HttpApiGroup.EndpointsWithIdentifier<Groups, Name>, R>>,
  ...[handlers]: {} extends Handlers<HttpApiGroup.EndpointsWithIdentifier<Groups, Name>>
    ? [handlers?: Given]
    : [handlers: Given]
): Layer.Layer<
  HttpApiGroup.Service<ApiId, Name>,
  never,
  Self | Needs<HttpApiGroup.EndpointsWithIdentifier<Groups, Name>, R, Given, Self>
> => {
  const groups = api.groups as unknown as Record<string, HttpApiGroup.Top>
  const resource = resourceIn(groups[name] ?? { identifier: name })
  const own = (handlers ?? {}) as Record<string, Override | undefined>
  // The boundary between handlers that take anything and the endpoints, whose types the signature has checked.
  const register = (registry: Registry): Effect.Effect<Registry, never, Self> =>
    Effect.map(repository, (store) => {
      const added = Object.keys(own).filter((key) => !resource.operations.includes(key as Operation))
      return resource.operations.reduce(
        (all, each) => all.handleRaw(each, serve(resource, each, store as unknown as UntypedRepository, own[each])),
        added.reduce((all, key) => all.handle(key, serveAdded(own[key] as Override)), registry)
      )
    })
  const build = (registry: Registry): Effect.Effect<Registry, never, Self> =>
    Effect.andThen(answerOtherMethods(Object.values(groups), name), register(registry))
  return HttpApiBuilder.group(api, name, build as never) as never
}
