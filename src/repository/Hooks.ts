import { Effect, type Layer } from "effect"
import type { Data, Model, Value } from "../model/Model.ts"
import { middlewareLayer } from "./middleware/context.ts"
import type { HookSet, Middleware, Operation } from "./middleware/operation.ts"

/** The hooks of a model. `R` is the services that they use. */
export type Hooks<M extends Model, R = never> = HookSet<Value<M>, Data<M>, R>

type Needs<H> = {
  [K in keyof H]: H[K] extends (...args: never) => Effect.Effect<unknown, unknown, infer R> ? R : never
}[keyof H]

type Hook = (...args: ReadonlyArray<unknown>) => Effect.Effect<unknown, unknown, unknown>

/**
 * Makes a layer of hooks, like Mongoose's `pre` and `post`. Provide it to the layer of the model's repository. Hooks
 * run for each document, also in `updateMany` and bulk writes, and join the caller's transaction. To refuse a write,
 * fail with `Validation` or `Middleware.reject`.
 *
 * @example
 * const TrimNames = Hooks.layer(UserModel, {
 *   beforeCreate: (user) => Effect.succeed({ ...user, name: user.name.trim() })
 * })
 * Users.layer.pipe(Layer.provide(TrimNames))
 */
export const layer = <M extends Model, H extends Hooks<NoInfer<M>, unknown>>(
  model: M,
  hooks: H & { readonly [K in Exclude<keyof H, keyof Hooks<M>>]: never }
): Layer.Layer<never, never, Needs<H>> =>
  middlewareLayer(model, (equip) => {
    const given = Object.entries(hooks as Record<string, Hook | undefined>).flatMap(([name, hook]) =>
      hook ? [[name, (...args: ReadonlyArray<unknown>) => equip(Effect.suspend(() => hook(...args)))]] : []
    )
    // The hooks only ever get values of `model`.
    const set = Object.fromEntries(given) as Operation["hooks"][number]
    const attach: Middleware = (operation, next) => next({ ...operation, hooks: [...operation.hooks, set] })
    return [attach]
  })
