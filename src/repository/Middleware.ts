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
 * Makes a layer of middleware, which wraps every call of each repository whose layer you provide it to. The first
 * middleware is the outermost. Layers that are merged run left to right, and one that is provided later is further out.
 *
 * @example
 * const ReadOnly = Middleware.layer((operation, next) =>
 *   operation.kind === "write" ? Middleware.reject("The shop is read-only") : next(operation)
 * )
 * Orders.layer.pipe(Layer.provide(ReadOnly))
 */
export const layer = <const All extends ReadonlyArray<Middleware<unknown>>>(
  ...middleware: All
): Layer.Layer<never, never, Needs<All[number]>> =>
  middlewareLayer(undefined, (equip) => middleware.map((each) => withLayerServices(each, equip)))

/**
 * Makes a layer of middleware for the repository of one model. It runs inside the middleware from `Middleware.layer`.
 */
export const layerFor = <const All extends ReadonlyArray<Middleware<unknown>>>(
  model: Model,
  ...middleware: All
): Layer.Layer<never, never, Needs<All[number]>> =>
  middlewareLayer(model, (equip) => middleware.map((each) => withLayerServices(each, equip)))

/**
 * Confines an operation to the documents that also match `filter`. Pass the result to `next`. Creates are not affected.
 *
 * @example
 * Middleware.layerFor(OrderModel, (operation, next) => next(Middleware.narrow(operation, { status: "paid" })))
 */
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

type Config = {
  /** What the middleware can fail with. */
  readonly error?: unknown
  /** The services that it needs from each caller, such as the current user. */
  readonly requires?: unknown
}
type Part<C, K extends keyof Config> = C extends { readonly [P in K]: infer A } ? A : never

/** The class that `Middleware.Service` makes. */
export interface ServiceClass<Self, Key extends string, E, R>
  extends Context.ServiceClass<Self, Key, Middleware<R, E>> {
  readonly "~error": E
  readonly "~requires": R
}

/**
 * Declares middleware that cannot be forgotten, such as access control. A repository names it in its option
 * `middleware`, and then its layer does not compile without a layer for it. The `error`, and the services that it
 * `requires` of each caller, appear in the type of each method. It runs inside all other middleware.
 *
 * @example
 * class UserId extends Context.Service<UserId, string>()("app/UserId") {}
 * class OwnOrders extends Middleware.Service<OwnOrders, { requires: UserId }>()("app/OwnOrders") {}
 *
 * const OwnOrdersLayer = Layer.succeed(OwnOrders, (operation, next) =>
 *   UserId.use((customer) => next(Middleware.narrow(operation, { customer })))
 * )
 */
export const Service =
  <Self, C extends Config = {}>() =>
  <const Key extends string>(key: Key): ServiceClass<Self, Key, Part<C, "error">, Part<C, "requires">> =>
    // The cast adds two members that exist only in the type.
    Context.Service<Self, unknown>()(key) as never
