import { Config, Context, Effect, Layer, Redacted } from "effect"
import { type Db, MongoClient, type MongoClientOptions } from "mongodb"
import { type DatabaseError, databaseError } from "../Errors.ts"
import { type CausalClock, CurrentCausalClock, record } from "./causal.ts"
import { CurrentDatabase, isDatabaseName } from "./currentDatabase.ts"
import { asDriverError, toDatabaseError } from "./errors/driverErrors.ts"
import { uriFault } from "./errors/uriFault.ts"
import { connectLater } from "./lazy.ts"
import { CurrentTransaction } from "./transaction/openTransaction.ts"

/** The driver's client and database. Repositories and `Transaction.layer` are built on it. */
export class Mongo extends Context.Service<Mongo, { readonly client: MongoClient; readonly db: Db }>()(
  "effect-mongo-repo/Mongo"
) {}

// `Partial`, since the driver's socket options turn into required ones in a project without Node's types.
/** Where to connect. Every other option goes to the driver's `MongoClient` as it is. */
export interface Options extends Partial<MongoClientOptions> {
  readonly uri: string | Redacted.Redacted<string>
  /** Used in place of the database in the URI. */
  readonly database?: string | undefined
  /**
   * When to reach the server: as the layer is built ("eager", the default), or at first use ("lazy"). A lazy layer, and the
   * repositories on it, build without a server. A call that cannot connect or set up its indexes fails, and the next tries again.
   */
  readonly connect?: "eager" | "lazy" | undefined
}

const SERVER_SELECTION_MS = 5000
const INVALID_NAMESPACE = 73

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
 * One pooled client, closed with the layer's scope. It pings the server at start, unless `connect` is "lazy".
 *
 * Fails with `DatabaseError`: `Misconfigured` at once for a malformed URI, `Unauthorized`, or `Unavailable` after
 * `serverSelectionTimeoutMS` (5 s unless set).
 */
export const layer = (options: Options): Layer.Layer<Mongo, DatabaseError> => Layer.effect(Mongo, acquire(options))

/** As `layer`, with the URI from the configuration key `MONGODB_URI`. */
export const layerConfig = (options?: Omit<Options, "uri">): Layer.Layer<Mongo, DatabaseError | Config.ConfigError> =>
  Layer.unwrap(Effect.map(Config.Redacted("MONGODB_URI"), (uri) => layer({ ...options, uri })))

/** Uses a driver `Db` that the caller owns and closes. */
export const layerFromDb = (db: Db): Layer.Layer<Mongo> => Layer.succeed(Mongo, { client: db.client, db })

/**
 * Runs an effect against another database on the same client. Each repository sets up its indexes there on first use.
 * Fails with `DatabaseError` (`Misconfigured`) if `name` cannot name a user's database.
 *
 * @example accounts.count().pipe(Mongo.withDatabase("archive"))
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
 * Runs an effect so that each read inside it sees the writes, and all that was read, before it there, also on a secondary.
 * A read waits until its server has caught up. Forked fibers, transactions and an inner `causal` share the one order.
 *
 * @example Mongo.causal(Effect.andThen(orders.create(order), orders.find({}, { readPreference: "secondary" })))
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
