import { Context, Effect, Layer } from "effect"
import * as Mongo from "../database/Mongo.ts"
import * as Transaction from "../database/Transaction.ts"
import type { DatabaseError } from "../Errors.ts"
import * as Embedded from "../embedded/Embedded.ts"

/** The service that names the server which tests share. `layerServer` provides it. */
export class Server extends Context.Service<
  Server,
  {
    /** The connection string of the server. */
    readonly uri: string
  }
>()("effect-mongo-repo/testing/Server") {}

/**
 * Starts an embedded server, which lasts as long as the layer, or uses the one at `uri` if that is given.
 * Build it once for many tests. It fails as `Embedded.start` does.
 */
export const layerServer = (
  options: Embedded.Options & {
    /** The connection string of a running server, to use in place of an embedded one. */
    readonly uri?: string | undefined
  } = {}
): Layer.Layer<Server, DatabaseError> =>
  options.uri ? Layer.succeed(Server, { uri: options.uri }) : Layer.effect(Server, Embedded.start(options))

const dropAfterwards = Layer.effectDiscard(
  Mongo.Mongo.use(({ db }) => Effect.addFinalizer(() => Effect.ignore(Effect.tryPromise(() => db.dropDatabase()))))
)

/**
 * Provides `Mongo` and `Transaction` on a new, empty database of the shared server. Each use of the layer gets its own
 * database, which is dropped when its scope closes. Options go to the driver. It fails as `Mongo.layer` does.
 *
 * @example
 * yield* Orders.use((orders) => orders.count()).pipe(
 *   Effect.provide(Layer.provideMerge(Orders.layer, TestDatabase.layer()))
 * )
 */
export const layer = (
  options: Omit<Mongo.Options, "uri" | "database"> = {}
): Layer.Layer<Mongo.Mongo | Transaction.Transaction, DatabaseError, Server> => {
  // The name comes last, so that nothing but a database made here is ever dropped.
  const mongo = Server.useSync(({ uri }) =>
    Mongo.layer({ ...options, uri, database: `test_${crypto.randomUUID().slice(0, 13)}` })
  )
  return Layer.fresh(Layer.provideMerge(Layer.merge(dropAfterwards, Transaction.layer()), Layer.unwrap(mongo)))
}
