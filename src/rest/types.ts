// The static types of a REST group: its endpoints, query string and handlers, as derived from the model.

import type { Effect, Schema } from "effect"
import type { HttpRouter } from "effect/http"
import type { HttpApiEndpoint, HttpApiSchema } from "effect/http-api"
import type { Conflict, DatabaseError, NotFound, RepositoryError, Validation } from "../Errors.ts"
import type { Id, Model } from "../model/Model.ts"
import type { At, ElementOf, KeysMarked, Leaf, Simplify, TypeOf } from "../model/types.ts"
import type { Bound, Unwrapped } from "../query/filter/filterTypes.ts"
import type { Page } from "../repository/reads/page.ts"
import type { Visible, VisibleInput } from "../repository/types/hiddenFields.ts"
import type { Operation } from "./resource.ts"

/**
 * The schema of a body, a query string or another part of a generated endpoint. It appears in the type that
 * `Rest.group` gives.
 */
export interface Part<M extends Model, A>
  extends Schema.Codec<A, unknown, M["schema"]["DecodingServices"], M["schema"]["EncodingServices"]> {
  readonly "~model": M
}

type Paging = {
  /** Paths with commas between them, each with a minus in front to descend, like `-price,name`. */
  readonly sort?: string | undefined
  /** The size of the page. */
  readonly limit?: number | undefined
  /** The `next` of a page, to get the page that follows it. */
  readonly after?: string | undefined
  /** The `previous` of a page, to get the page before it. */
  readonly before?: string | undefined
  /** How many matches to leave out at the start, in place of a cursor. */
  readonly offset?: number | undefined
  /** Also counts all matches. */
  readonly total?: boolean | undefined
}

type Operand<S> = NonNullable<Unwrapped<TypeOf<[ElementOf<S>] extends [never] ? S : ElementOf<S>>>>

/** The query string of a list whose filterable paths are `P`. */
export type Query<S, P extends string> = Simplify<
  Paging & {
    readonly [K in P as (K extends keyof Paging ? `${K}[eq]` : K) | `${K}[ne]`]?: Operand<At<S, K>> | undefined
  } & { readonly [K in P as `${K}[${"in" | "notIn"}]`]?: ReadonlyArray<Operand<At<S, K>>> | undefined } & {
    readonly [K in P as `${K}[${"gt" | "gte" | "lt" | "lte"}]`]?: Bound<Operand<At<S, K>>> | undefined
  } & { readonly [K in P as `${K}[${"startsWith" | "contains"}]`]?: Bound<Operand<At<S, K>>> | undefined } & {
    readonly [K in P as `${K}[${"exists" | "null"}]`]?: boolean | undefined
  }
>

type Merge<A, Fixed = never> = A extends Leaf | Iterable<unknown>
  ? A
  : {
      readonly [K in keyof A as K extends Fixed ? never : K]?:
        | Merge<A[K]>
        | ({} extends Pick<A, K> ? null : never)
        | undefined
    }

type Replacement<S, Input = VisibleInput<S>> = Input extends unknown ? Omit<Input, KeysMarked<S, "id">> : never

type Change<
  M extends Model,
  Name extends string,
  Method extends "PUT" | "PATCH",
  Path extends string,
  Body
> = HttpApiEndpoint.HttpApiEndpoint<
  Name,
  Method,
  `${Path}/:id`,
  Params<M>,
  never,
  Part<M, Body>,
  Conditions<M>,
  Item<M>,
  Part<M, RepositoryError>
>

type Params<M extends Model> = Part<
  M,
  {
    /** The id of the item. */
    readonly id: Id<M>
  }
>
type Conditions<M extends Model> = Part<
  M,
  {
    /** The item's `ETag`. If the item has changed since, the answer is 412. */
    readonly "if-match"?: string
  }
>
type Item<M extends Model> = Part<M, Visible<M["schema"]>>

/** The six endpoints that `Rest.group` makes, by name. */
export interface Endpoints<M extends Model, Path extends string, Filtered extends string> {
  /** `GET /` gives a page of items. */
  readonly list: HttpApiEndpoint.HttpApiEndpoint<
    "list",
    "GET",
    Path,
    never,
    Part<M, Query<M["schema"], Filtered>>,
    never,
    never,
    Part<M, Page<Visible<M["schema"]>>>,
    Part<M, Validation | DatabaseError>
  >
  /** `POST /` creates an item, and answers 201. */
  readonly create: HttpApiEndpoint.HttpApiEndpoint<
    "create",
    "POST",
    Path,
    never,
    never,
    Part<M, VisibleInput<M["schema"]>>,
    never,
    Item<M>,
    Part<M, Conflict | Validation | DatabaseError>
  >
  /** `GET /:id` gives one item. */
  readonly get: HttpApiEndpoint.HttpApiEndpoint<
    "get",
    "GET",
    `${Path}/:id`,
    Params<M>,
    never,
    never,
    never,
    Item<M>,
    Part<M, NotFound | DatabaseError>
  >
  /** `PUT /:id` replaces an item. */
  readonly replace: Change<M, "replace", "PUT", Path, Replacement<M["schema"]>>
  /** `PATCH /:id` changes an item by a JSON merge patch. */
  readonly patch: Change<
    M,
    "patch",
    "PATCH",
    Path,
    Merge<VisibleInput<M["schema"]>, KeysMarked<M["schema"], "id" | "immutable">>
  >
  /** `DELETE /:id` deletes an item, and answers 204. */
  readonly delete: HttpApiEndpoint.HttpApiEndpoint<
    "delete",
    "DELETE",
    `${Path}/:id`,
    Params<M>,
    never,
    never,
    Conditions<M>,
    HttpApiSchema.NoContent,
    Part<M, RepositoryError>
  >
}

/** The model that endpoints were made from. */
export type ModelOf<Endpoint> = Endpoint extends { readonly "~Error": infer Errors }
  ? Errors extends { readonly "~model": infer M extends Model }
    ? M
    : never
  : never

/** A repository of the model, whose declared middleware fails only with what the group's HTTP middleware declares. */
export interface Served<All, R> {
  readonly model: ModelOf<All>
  readonly delete: (id: never) => Effect.Effect<void, RepositoryError | HttpApiEndpoint.MiddlewareError<All>, R>
}

type HandlerOf<Endpoint extends HttpApiEndpoint.Constraint> = HttpApiEndpoint.Handler<
  Endpoint,
  HttpApiEndpoint.MiddlewareError<Endpoint>,
  unknown
>

type IsOwn<Endpoint> = [ModelOf<Endpoint>] extends [never] ? true : false

/** A handler for each endpoint that was added to the group, and for any of the six that is to work differently. */
export type Handlers<All extends HttpApiEndpoint.Constraint> = {
  readonly [E in All as IsOwn<E> extends true ? never : E["identifier"]]?: HandlerOf<E>
} & { readonly [E in All as IsOwn<E> extends true ? E["identifier"] : never]: HandlerOf<E> }

type PerRequest<R> = [R] extends [never] ? never : HttpRouter.Request.From<"Requires", R>

/** What endpoints need: their middleware, and whatever their handlers ask for that the middleware does not provide. */
export type Needs<Endpoint, R, Given, Self> = Endpoint extends HttpApiEndpoint.Constraint
  ?
      | HttpApiEndpoint.Middleware<Endpoint>
      | HttpApiEndpoint.MiddlewareServices<Endpoint>
      | PerRequest<
          HttpApiEndpoint.ExcludeProvided<
            Endpoint,
            | HttpApiEndpoint.ServerServices<Endpoint>
            | (Given extends { readonly [K in Endpoint["identifier"]]: (request: never) => infer Result }
                ? Exclude<Effect.Services<Result>, Self>
                : Endpoint["identifier"] extends Operation
                  ? R
                  : never)
          >
        >
  : never
