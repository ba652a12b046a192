import { Config, Context, Effect, Layer, Redacted } from "effect"
import { type Db, MongoClient, type MongoClientOptions } from "mongodb"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { type CausalClock, CurrentCausalClock, record } from "./causal.ts"
import { CurrentDatabase, isDatabaseName } from "./currentDatabase.ts"
import { asDriverError, toDatabaseError } from "./errors/driverErrors.ts"
import { INVALID_NAMESPACE } from "./errors/serverCodes.ts"
import { uriFault } from "./errors/uriFault.ts"
import { connectLater } from "./lazy.ts"
import { CurrentTransaction } from "./transaction/openTransaction.ts"

/**
 * The service that holds the driver's client and database. Repositories and `Transaction.layer` are built on it.
 *
 * @example
 * const { db } = yield* Mongo.Mongo
 * yield* Effect.tryPromise(() => db.stats())
 */
export class Mongo extends Context.Service<
  Mongo,
  {
    /** The driver's `MongoClient`, with its connection pool. */
    readonly client: MongoClient
    /** The driver's `Db` for the database that repositories use by default. */
    readonly db: Db
  }
>()("effect-mongo-repo/Mongo") {}

// `Partial`, since the driver's socket options turn into required ones in a project without Node's types.
/** Where to connect. Every other option goes to the driver's `MongoClient` as it is. */
export interface Options extends Partial<MongoClientOptions> {
  /** The connection string, like `mongodb://127.0.0.1:27017/shop`. */
  readonly uri: string | Redacted.Redacted<string>
  /** The database to use in place of the one in the URI. With neither, the driver uses `test`. */
  readonly database?: string | undefined
  /**
   * When to reach the server: as the layer is built ("eager", the default), or at first use ("lazy"). A lazy layer, and the
   * repositories on it, build without a server. A call that cannot connect or set up its indexes fails, and the next tries again.
   */
  readonly connect?: "eager" | "lazy" | undefined
}

const SERVER_SELECTION_MS = 5000

const addressOf = (uri: Options["uri"]): string => (Redacted.isRedacted(uri) ? Redacted.value(uri) : uri)

const malformedError = (uri: Options["uri"]): DatabaseError =>
  databaseError(
    "Misconfigured",
    uriFault(addressOf(uri)) ??
      "The URI, the database name or a driver option is malformed. A URI is like mongodb://host:27017/database, with its password percent-encoded"
  )

const MALFORMED_ERRORS: ReadonlySet<string> = new Set(["MongoParseError", "MongoInvalidArgumentError", "MongoAPIError"])

// The driver checks some options only when it connects, and leaves most database names to the server.
const isMalformed = (thrown: unknown): boolean => {
  const { name = "", code } = asDriverError(thrown)
  return code === INVALID_NAMESPACE || MALFORMED_ERRORS.has(name)
}

const open = ({ uri, database, connect: _, ...options }: Options): Mongo["Service"] => {
  // The driver would take an empty name, such as an unset variable gives, to mean the URI's database.
  if (database === "") throw malformedError(uri)
  const address = addressOf(uri)
  // An option would override the URI's own setting, so the default applies only when the URI has none.
  const timeout = /[?&]serverSelectionTimeoutMS=/i.test(address)
    ? {}
    : { serverSelectionTimeoutMS: SERVER_SELECTION_MS }
  const client = new MongoClient(address, { ...timeout, ...options })
  return { client, db: client.db(database) }
}

const acquire = Effect.fnUntraced(function* (options: Options) {
  const when = options?.connect === undefined ? "eager" : options.connect
  if (when !== "eager" && when !== "lazy")
    return yield* databaseError("Misconfigured", 'The option connect is "eager" or "lazy"')
  let closed = false
  const mongo = yield* Effect.acquireRelease(
    Effect.try({ try: () => open(options), catch: () => malformedError(options?.uri) }),
    ({ client }) => {
      closed = true
      return Effect.ignore(Effect.tryPromise(() => client.close()))
    }
  )
  const { client, db } = mongo
  const connect = Effect.tryPromise({
    try: async () => {
      // `connect` would open a closed client again, and nothing would close it. The ping then fails instead.
      if (!closed) await client.connect()
      if (closed) await client.close()
      await db.command({ ping: 1 })
    },
    catch: (thrown) => (isMalformed(thrown) ? malformedError(options.uri) : toDatabaseError(thrown))
  })
  if (when === "lazy") connectLater(client, connect)
  else yield* connect
  return mongo
})

/**
 * Connects to MongoDB, like `mongoose.connect`. The layer holds one pooled client, and closes it with its scope. It
 * pings the server at start, unless `connect` is "lazy".
 *
 * Fails with `DatabaseError`: `Misconfigured` at once for a malformed URI, `Unauthorized`, or `Unavailable` after
 * `serverSelectionTimeoutMS` (5 s unless set).
 *
 * @example
 * Orders.layer.pipe(Layer.provide(Mongo.layer({ uri: "mongodb://127.0.0.1/shop" })))
 */
export const layer = (options: Options): Layer.Layer<Mongo, DatabaseError> => Layer.effect(Mongo, acquire(options))

/**
 * Connects as `layer` does, with the URI from the configuration key `MONGODB_URI`, which by default is an environment
 * variable. Fails with `ConfigError` if it is not set.
 */
export const layerConfig = (options?: Omit<Options, "uri">): Layer.Layer<Mongo, DatabaseError | Config.ConfigError> =>
  Layer.unwrap(Effect.map(Config.Redacted("MONGODB_URI"), (uri) => layer({ ...options, uri })))

/**
 * Uses a driver `Db` that is already connected, for example to share a connection with Mongoose. Closing it is left to
 * you.
 */
export const layerFromDb = (db: Db): Layer.Layer<Mongo> => Layer.succeed(Mongo, { client: db.client, db })

/**
 * Runs an effect against another database on the same client, like Mongoose's `useDb`. Each repository sets up its
 * indexes there on first use. Fails with `DatabaseError` (`Misconfigured`) if `name` is not a valid name for a
 * database, or is `admin`, `local` or `config`.
 *
 * @example
 * yield* orders.count().pipe(Mongo.withDatabase("archive"))
 */
export const withDatabase =
  (name: string) =>
  <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | DatabaseError, R> =>
    isDatabaseName(name)
      ? Effect.provideService(effect, CurrentDatabase, name)
      : Effect.fail(
          databaseError(
            "Misconfigured",
            'A database name has 1 to 63 bytes, none of /\\. "$*<>:|?, and is not admin, local or config'
          )
        )

/**
 * Runs an effect with causal consistency: each read inside it sees the writes and reads that came before it there, even
 * on a secondary. A read waits until its server has caught up. Forked fibers, transactions and an inner `causal` share
 * the same order.
 *
 * @example
 * yield* Mongo.causal(
 *   Effect.andThen(orders.update(id, { status: "paid" }), orders.find({}, { readPreference: "secondary" }))
 * )
 */
export const causal = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.withFiber((fiber) => {
    if (fiber.getRef(CurrentCausalClock)) return effect
    const clock: CausalClock = new WeakMap()
    // A transaction around this one knows nothing of the clock, which the `afterCommit` effects from in here will read by.
    const open = fiber.getRef(CurrentTransaction)
    open?.afterCommit.push(Effect.sync(() => record(clock, open.client, open.session)))
    return Effect.provideService(effect, CurrentCausalClock, clock)
  })
