import { Context, Effect, Layer, type Scope } from "effect"
import { Mongo } from "../database/Mongo.ts"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { isModel, layoutFor, type Model } from "../model/definition.ts"
import { unrestricted } from "./engine.ts"
import type { Declared } from "./Middleware.ts"
import { methodsOf } from "./methods.ts"
import { middlewareFor, withoutCallerServices } from "./middleware/context.ts"
import type { Middleware } from "./middleware/operation.ts"
import { CurrentSettings, type Settings } from "./setup/settings.ts"
import { makeTargets } from "./setup/targets.ts"
import type { Repository } from "./types/api.ts"

export type { Explanation } from "./middleware/operation.ts"
export type { Page } from "./reads/page.ts"
export type { Change, Left, Progress } from "./reads/watch.ts"
export type { Settings } from "./setup/settings.ts"
export type { BulkUpsert, BulkWrite, Repository } from "./types/api.ts"
export type { Crud } from "./types/crud.ts"
export type { Outcome } from "./writes/bulk/bulk.ts"

/** The repository of a model, with the errors and the requirements of its declared middleware. */
type Guarded<M extends Model, D extends Declared> = Repository<M, D["~error"], D["~requires"]>

/** The methods that came after the first release, so that an `extend` may already have one of the same name. */
type Later = "findByIdOption" | "findByIds" | "findOneOption" | "estimatedCount" | "aggregatePage"

/**
 * A repository with the members of its `extend`, which replace later methods of the same name. A signature that cannot
 * be called stands in for each of those, so that the service can still be passed as a `Repository`. It distributes
 * over `Added`, so that generic code sees the repository through the constraint of its type parameter.
 */
type Extended<Base, Added> = Added extends unknown
  ? [string extends keyof Added ? never : keyof Added & Later] extends [never]
    ? Base & Added
    : Omit<Base, keyof Added & Later> & {
        // biome-ignore lint/suspicious/noExplicitAny: it has to fit any method, and any method has to fit it
        readonly [Name in keyof Added & Later]: (this: never, ...args: any) => any
      } & Added
  : never

/** The class that `Repository.Service` makes. */
export interface ServiceClass<Self, Key extends string, M extends Model, Shape, E, R>
  extends Context.ServiceClass<Self, Key, Shape> {
  /** The model that the repository was declared with. */
  readonly model: M
  /**
   * The layer that builds the repository, on the `Mongo` and the middleware that you provide to it. It creates missing
   * indexes, and fails with `DatabaseError` if one cannot be built.
   */
  readonly layer: Layer.Layer<Self, DatabaseError | E, Mongo | R>
}

const make = Effect.fnUntraced(function* (model: Model, declared: ReadonlyArray<Declared>) {
  const { db } = yield* Mongo
  const context = yield* Effect.context()
  const settings = yield* CurrentSettings
  const faulty = (["pageSize", "maxPageSize", "attempts"] as const).find(
    (name) => !(Number.isInteger(settings[name]) && settings[name] > 0 && settings[name] < 2 ** 30)
  )
  if (faulty)
    return yield* databaseError("Misconfigured", `The setting ${faulty} is a whole number above 0`, model.collection)
  if (typeof settings.batching !== "boolean")
    return yield* databaseError("Misconfigured", "The setting batching is true or false", model.collection)
  const layout = layoutFor(model)
  return methodsOf({
    ...unrestricted,
    model,
    layout,
    whole: layout,
    // The types of the methods carry what declared middleware needs and fails with.
    middleware: [...middlewareFor(context, model), ...((yield* Effect.all(declared)) as ReadonlyArray<Middleware>)],
    database: db.databaseName,
    targets: yield* makeTargets(db, model, settings),
    settings,
    services: withoutCallerServices(context)
  })
})

/**
 * Declares the repository of a model, as an Effect service. Yield the class to get its methods, and provide its `layer`
 * together with a `Mongo`. The key must be unique in your program.
 *
 * @example
 * class Users extends Repository.Service<Users>()("app/Users", UserModel, {
 *   extend: (users) => ({ byEmail: (email: string) => users.findOne({ email }) })
 * }) {}
 *
 * const ada = yield* (yield* Users).byEmail("ada@example.com")
 */
export const Service =
  <Self>() =>
  <const Key extends string, M extends Model, D extends Declared = never, Extra extends object = {}>(
    key: Key,
    model: M,
    options?: {
      /**
       * Classes made by `Middleware.Service`. The layer then needs each of them, and their errors and services appear
       * in the type of each method.
       */
      readonly middleware?: ReadonlyArray<D> | undefined
      /**
       * Adds methods of your own, like Mongoose's `statics`. Return them in an object, or in an Effect if they need
       * other services. One of yours replaces a built-in method of the same name.
       */
      readonly extend?: ((repository: Guarded<NoInfer<M>, NoInfer<D>>) => Extra) | undefined
    }
  ): ServiceClass<
    Self,
    Key,
    M,
    Extra extends Effect.Effect<infer Added, unknown, unknown>
      ? Extended<Guarded<M, D>, Added>
      : Extended<Guarded<M, D>, Extra>,
    Effect.Error<Extra>,
    | D["Identifier"]
    | Exclude<Effect.Services<Extra>, Scope.Scope>
    | M["schema"]["DecodingServices"]
    | M["schema"]["EncodingServices"]
  > => {
    if (!isModel(model)) throw new Error(`The repository "${key}" needs a model. Give its schema to Model.make first`)
    const tag = Context.Service<Self, unknown>()(key)
    const build = Effect.gen(function* () {
      // The methods are implemented without types. This cast gives them those of the model.
      const repository = (yield* make(model, options?.middleware ?? [])) as unknown as Guarded<M, D>
      const extra = options?.extend?.(repository)
      return { ...repository, ...(Effect.isEffect(extra) ? ((yield* extra) as object) : extra) }
    })
    return Object.assign(tag, { model, layer: Layer.fresh(Layer.effect(tag, build)) }) as never
  }

/**
 * Changes settings for the repository layers that it is provided to.
 *
 * @example
 * Orders.layer.pipe(Layer.provide(Repository.layerSettings({ indexes: "verify" })))
 */
export const layerSettings = (
  settings: { readonly [Name in keyof Settings]?: Settings[Name] | undefined }
): Layer.Layer<never> => {
  const given = Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined))
  return Layer.fresh(
    Layer.effect(
      CurrentSettings,
      CurrentSettings.useSync((outer) => ({ ...outer, ...given }))
    )
  )
}
