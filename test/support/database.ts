import { Effect, Layer, Redacted } from "effect"
import { Mongo, Repository } from "effect-mongo-repo"
import { TestDatabase } from "effect-mongo-repo/testing"
import { inject } from "vitest"

/** `Mongo` and `Transaction` on a database of their own, which is dropped afterwards. */
export const freshDatabase = ({ uri, database, ...options }: Partial<Mongo.Options> = {}) =>
  Layer.suspend(() => {
    const address = Redacted.isRedacted(uri) ? Redacted.value(uri) : (uri ?? inject("mongoUri"))
    const server = TestDatabase.layerServer({ uri: address })
    const fresh = Layer.provide(TestDatabase.layer({ monitorCommands: true, ...options }), server)
    return database === undefined ? fresh : Layer.provideMerge(named(database), fresh)
  })

/** The kit drops only databases that it names itself. */
const named = (database: string) =>
  Layer.effect(
    Mongo.Mongo,
    Mongo.Mongo.use(({ client }) =>
      Effect.acquireRelease(Effect.succeed({ client, db: client.db(database) }), ({ db }) =>
        Effect.ignore(Effect.tryPromise(() => db.dropDatabase()))
      )
    )
  )

/** The body of a test, run on a fresh database. */
export const onDatabase =
  <Eff extends Effect.Effect<unknown, unknown, unknown>>(
    body: () => Generator<Eff, unknown, never>,
    options?: Partial<Mongo.Options>
  ) =>
  () =>
    Effect.gen(body).pipe(Effect.scoped, Effect.provide(freshDatabase(options))) as Effect.Effect<unknown, unknown>

/** The repository of a model, built with the given middleware or settings. */
export const repositoryOf = <M extends Parameters<ReturnType<typeof Repository.Service>>[1], E = never, R = never>(
  model: M,
  layer: Layer.Layer<never, E, R> = Layer.empty as Layer.Layer<never, E, R>
) => {
  class Tested extends Repository.Service<Tested>()(`test/${model.collection}`, model) {}
  return Effect.provide(Effect.service(Tested), Layer.provide(Tested.layer, layer)) as unknown as Effect.Effect<
    Repository.Repository<M>,
    unknown,
    Mongo.Mongo | R
  >
}

/** Uses the driver directly, as another program would. */
export const withDriver = <A>(name: string, use: (collection: import("mongodb").Collection<any>) => Promise<A>) =>
  Mongo.Mongo.use(({ db }) => Effect.promise(() => use(db.collection(name))))

/** What a collection holds, in the order of its ids. */
export const storedIn = (name: string) => withDriver(name, (collection) => collection.find().sort({ _id: 1 }).toArray())

/** The commands that an effect sends. */
export const commandsOf = <A, E, R>(effect: Effect.Effect<A, E, R>) =>
  Effect.gen(function* () {
    const { client } = yield* Mongo.Mongo
    const commands: Array<import("mongodb").CommandStartedEvent> = []
    const listen = (event: import("mongodb").CommandStartedEvent) => commands.push(event)
    client.on("commandStarted", listen)
    yield* Effect.ensuring(
      effect,
      Effect.sync(() => client.off("commandStarted", listen))
    )
    return commands
  })
