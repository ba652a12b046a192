import { Context, Effect, type Layer } from "effect"
import { type DatabaseError, databaseError } from "../Errors.ts"
import type { Model } from "../model/definition.ts"
import * as Where from "../query/Where.ts"
import { middlewareLayer, withLayerServices } from "./middleware/context.ts"
import type { Middleware, Operation } from "./middleware/operation.ts"

export type { Middleware, Operation } from "./middleware/operation.ts"

/** The services that a middleware needs. */
type Needs<M> = M extends Middleware<infer R> ? R : never

/**
 * Middleware for every repository layer that this is provided to; the first is outermost. Layers that are merged run
 * left to right, and one that is provided later is further out.
 *
 * @example Middleware.layer((operation, next) => Effect.tap(next(operation), Effect.log(operation.name)))
 */
export const layer = <const All extends ReadonlyArray<Middleware<unknown>>>(
  ...middleware: All
): Layer.Layer<never, never, Needs<All[number]>> =>
  middlewareLayer(undefined, (equip) => middleware.map((each) => withLayerServices(each, equip)))

/** As `layer`, for one model. It runs inside the middleware of every model. */
export const layerFor = <const All extends ReadonlyArray<Middleware<unknown>>>(
  model: Model,
  ...middleware: All
): Layer.Layer<never, never, Needs<All[number]>> =>
  middlewareLayer(model, (equip) => middleware.map((each) => withLayerServices(each, equip)))

/** The operation, confined to the documents that also pass `filter`. Creates are not affected. */
export const narrow = (operation: Operation, filter: object): Operation => ({
  ...operation,
  filter: Where.and(operation.filter, filter)
})

/** Refuses an operation, with a `DatabaseError` whose reason is `Rejected`. */
export const reject = (message: string): Effect.Effect<never, DatabaseError> =>
  Effect.fail(databaseError("Rejected", message))

/** Any class that `Middleware.Service` makes. */
export interface Declared extends Context.Key<unknown, unknown> {
  readonly "~error": unknown
  readonly "~requires": unknown
}

type Config = { readonly error?: unknown; readonly requires?: unknown }
type Part<C, K extends keyof Config> = C extends { readonly [P in K]: infer A } ? A : never

/** The class that `Middleware.Service` makes. */
export interface ServiceClass<Self, Key extends string, E, R>
  extends Context.ServiceClass<Self, Key, Middleware<R, E>> {
  readonly "~error": E
  readonly "~requires": R
}

/**
 * Declares middleware that a repository names. Its `error` and what it `requires` of each caller then appear in the
 * type of each method, and the repository's layer does not compile without a layer for it. It runs innermost.
 *
 * @example
 * class OwnNotes extends Middleware.Service<OwnNotes, { error: Forbidden; requires: CurrentUser }>()("app/OwnNotes") {}
 */
export const Service =
  <Self, C extends Config = {}>() =>
  <const Key extends string>(key: Key): ServiceClass<Self, Key, Part<C, "error">, Part<C, "requires">> =>
    // The cast adds two members that exist only in the type.
    Context.Service<Self, unknown>()(key) as never
