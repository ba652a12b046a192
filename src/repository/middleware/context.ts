// Keeps middleware in the Effect context, and decides which services it and its hooks see.

import { Context, Effect, Layer, Predicate, Scope, Tracer } from "effect"
import { CurrentCausalClock } from "../../database/causal.ts"
import { CurrentDatabase } from "../../database/currentDatabase.ts"
import { Mongo } from "../../database/Mongo.ts"
import { Transaction } from "../../database/Transaction.ts"
import { CurrentTransaction } from "../../database/transaction/openTransaction.ts"
import type { Model } from "../../model/definition.ts"
import type { Middleware } from "./operation.ts"

/** The key under which a repository exposes its `Engine` to the rest of the library. */
export const EngineKey: unique symbol = Symbol.for("effect-mongo-repo/Engine")

// Each layer of middleware has a key of its own in the context: under one key, merged layers would drop each other.
const PREFIX = "effect-mongo-repo/Middleware/"

interface MiddlewareEntry {
  /** Unset for middleware of every model. */
  readonly model: Model | undefined
  readonly middleware: ReadonlyArray<Middleware>
}

const entriesIn = (context: Context.Context<never>): ReadonlyArray<readonly [string, MiddlewareEntry]> =>
  [...context.mapUnsafe].filter(([key]) => key.startsWith(PREFIX))

/** The middleware for a model, outermost first: that of every model, then its own. */
export const middlewareFor = (context: Context.Context<never>, model: Model): ReadonlyArray<Middleware> => {
  const all = entriesIn(context).map(([, installed]) => installed)
  const isOwn = (owner: Model | undefined): boolean =>
    owner?.schema === model.schema && owner.collection === model.collection
  return [
    ...all.filter((installed) => installed.model === undefined),
    ...all.filter((installed) => isOwn(installed.model))
  ].flatMap(({ middleware }) => middleware)
}

/** The services around a layer while it is built, less those that only a caller can give. */
export const withoutCallerServices = (context: Context.Context<never>): Context.Context<never> =>
  Context.omit(CurrentTransaction, CurrentCausalClock, CurrentDatabase, Tracer.ParentSpan, Scope.Scope)(context)

/** Gives an effect the services of the layer that it came from. */
type ProvideServices = <A, E>(effect: Effect.Effect<A, E, unknown>) => Effect.Effect<A, E>

/**
 * The caller's services override the layer's, since one may be the tenant or the current user. Repositories and
 * connections always come from the layer, so that a hook writes to the database that it was wired to.
 */
const providingFrom = (built: Context.Context<never>): ProvideServices => {
  const services = withoutCallerServices(built)
  const isWiring = ([key, service]: readonly [string, unknown]): boolean =>
    key === Mongo.key || key === Transaction.key || Predicate.hasProperty(service, EngineKey)
  const wiring = Context.makeUnsafe<never>(new Map([...services.mapUnsafe].filter(isWiring)))
  // The layer's type asks for every service that its effects need.
  return (effect) =>
    Effect.updateContext(
      effect,
      (caller: Context.Context<never>) => Context.mergeAll(services, caller, wiring) as Context.Context<unknown>
    )
}

/** A layer that adds middleware to that which it can see. */
export const middlewareLayer = <R>(
  model: Model | undefined,
  make: (equip: ProvideServices) => ReadonlyArray<Middleware>
): Layer.Layer<never, never, R> => {
  const key = PREFIX + crypto.randomUUID()
  return Layer.fresh(
    Layer.effectContext(
      Effect.map(Effect.context<R>(), (context) =>
        Context.makeUnsafe<never>(
          new Map([...entriesIn(context), [key, { model, middleware: make(providingFrom(context)) }]])
        )
      )
    )
  )
}

/** Restores the caller's services, keeping any that the middleware itself provided around `next`. */
const callerServices = (
  caller: Context.Context<never>,
  given: Context.Context<never>,
  inner: Context.Context<never>
): Context.Context<never> => {
  if (inner === given) return caller
  const provided = [...inner.mapUnsafe].filter(([key, service]) => given.mapUnsafe.get(key) !== service)
  return Context.makeUnsafe(new Map([...caller.mapUnsafe, ...provided]))
}

/** Runs middleware with the services of its layer, without passing them on to `next`. */
export const withLayerServices =
  (middleware: Middleware<unknown>, equip: ProvideServices): Middleware =>
  (operation, next) =>
    Effect.withFiber(({ context: caller }) =>
      equip(
        Effect.withFiber(({ context: given }) =>
          middleware(operation, (changed) =>
            Effect.updateContext(next(changed), (inner: Context.Context<never>) => callerServices(caller, given, inner))
          )
        )
      )
    )
