import { once } from "node:events"
import { type AddressInfo, createServer } from "node:net"
import { inspect } from "node:util"
import { assert, describe, expect, it } from "@effect/vitest"
import { Cause, Config, ConfigProvider, Effect, Exit, Layer, Redacted, Schema } from "effect"
import { Bson, DatabaseError, Model, Mongo } from "effect-mongo-repo"
import { MongoClient } from "mongodb"
import { inject } from "vitest"
import { onDatabase, repositoryOf } from "../support/database.ts"
import { standalone, withAuth } from "../support/server.ts"

const uri = inject("mongoUri")
const PASSWORD = "hunter2"
/** Time that a busy machine may add to a stated limit. */
const SLACK_MS = 3000

/** A port on loopback that accepts connections and never answers. */
const silentServer = Effect.acquireRelease(
  Effect.promise(async () => {
    const server = createServer((socket) => socket.on("error", () => {}).resume()).listen(0, "127.0.0.1")
    await once(server, "listening")
    return server
  }),
  (server) => Effect.sync(() => server.close())
).pipe(Effect.map((server) => (server.address() as AddressInfo).port))

const closedPort = Effect.scoped(silentServer)

/** Builds a layer that must fail with a `DatabaseError` which shows the password in no form. */
const failure = Effect.fnUntraced(function* (layer: Layer.Layer<Mongo.Mongo, unknown>) {
  const started = performance.now()
  const exit = yield* Effect.exit(Effect.scoped(Layer.build(layer)))
  const elapsed = performance.now() - started
  assert(Exit.isFailure(exit))
  expect(Cause.hasDies(exit.cause)).toBe(false)
  const error = Cause.squash(exit.cause)
  assert(error instanceof DatabaseError)
  const forms = [
    error.message,
    error.stack,
    JSON.stringify(exit),
    inspect(error, { depth: null, showHidden: true, customInspect: false }),
    inspect(error),
    Cause.pretty(exit.cause)
  ]
  expect(forms.join("\n")).not.toContain(PASSWORD)
  return { tag: error.reason._tag, message: error.message, elapsed }
})

const isOpen = (client: MongoClient) => {
  let open = true
  client.once("topologyClosed", () => {
    open = false
  })
  return () => open
}

describe("Mongo.layer", () => {
  it.effect("connects at start, and closes the client with its scope", () =>
    Effect.gen(function* () {
      const open = yield* Effect.gen(function* () {
        const { client, db } = yield* Mongo.Mongo
        expect(db.databaseName).toBe("chosen")
        const open = isOpen(client)
        expect(yield* Effect.promise(() => db.command({ ping: 1 }))).toMatchObject({ ok: 1 })
        expect(open()).toBe(true)
        return open
      }).pipe(Effect.provide(Mongo.layer({ uri: Redacted.make(uri), database: "chosen" })))
      expect(open()).toBe(false)
    })
  )

  it.effect("uses the database in the URI unless it is given another", () =>
    Effect.gen(function* () {
      const named = `${(yield* standalone).uri}named`
      const name = Mongo.Mongo.useSync(({ db }) => db.databaseName)
      expect(yield* Effect.provide(name, Mongo.layer({ uri: named }))).toBe("named")
      expect(yield* Effect.provide(name, Mongo.layer({ uri: named, database: "other" }))).toBe("other")
    })
  )

  it.effect("passes driver options through", () =>
    Effect.gen(function* () {
      const { client } = yield* Mongo.Mongo
      expect(client.options.maxPoolSize).toBe(3)
      const own = [{ $currentOp: { localOps: true } }, { $match: { appName: "mongo-layer-test" } }]
      expect(yield* Effect.promise(() => client.db("admin").aggregate(own).toArray())).not.toEqual([])
    }).pipe(Effect.provide(Mongo.layer({ uri, appName: "mongo-layer-test", maxPoolSize: 3 })))
  )

  it.effect.each([
    ["down", closedPort],
    ["silent", silentServer]
  ] as const)("is Unavailable after five seconds when the server is %s", ([, port]) =>
    Effect.gen(function* () {
      const { tag, elapsed } = yield* failure(
        Mongo.layer({ uri: `mongodb://ada:${PASSWORD}@127.0.0.1:${yield* port}` })
      )
      expect(tag).toBe("Unavailable")
      expect(elapsed).toBeGreaterThan(4500)
      expect(elapsed).toBeLessThan(5000 + SLACK_MS)
    })
  )

  it.effect("waits as long as the URI or the option says", () =>
    Effect.gen(function* () {
      const down = `mongodb://ada:${PASSWORD}@127.0.0.1:${yield* closedPort}/`
      for (const options of [
        { uri: `${down}?serverSelectionTimeoutMS=200` },
        { uri: down, serverSelectionTimeoutMS: 200 }
      ]) {
        const { tag, elapsed } = yield* failure(Mongo.layer(options))
        expect(tag).toBe("Unavailable")
        expect(elapsed).toBeLessThan(200 + SLACK_MS)
      }
    })
  )

  it.effect.each<Mongo.Options>([
    { uri: "" },
    { uri: `ada:${PASSWORD}@127.0.0.1` },
    { uri: `postgres://ada:${PASSWORD}@127.0.0.1` },
    { uri: `mongodb://ada:${PASSWORD}@` },
    { uri: `mongodb://ada:${PASSWORD}%zz@127.0.0.1` },
    { uri: `mongodb://ada:${PASSWORD}:x@127.0.0.1` },
    { uri: `mongodb://ada:${PASSWORD}@127.0.0.1:99999` },
    { uri: `mongodb://ada:${PASSWORD}@127.0.0.1/?noSuchOption=${PASSWORD}` },
    { uri: `mongodb+srv://ada:${PASSWORD}@127.0.0.1:1` },
    { uri, database: "a.b" },
    { uri, database: "a b" },
    { uri, database: "" },
    { uri, minPoolSize: 5, maxPoolSize: 1 }
  ])("is Misconfigured at once for malformed options (%#)", (options) =>
    Effect.gen(function* () {
      const { tag, elapsed } = yield* failure(Mongo.layer(options))
      expect(tag).toBe("Misconfigured")
      expect(elapsed).toBeLessThan(SLACK_MS)
    })
  )

  const secured = `mongodb://ada:${PASSWORD}@127.0.0.1:1/shop`
  it.effect.each([
    { uri: `"${secured}"`, cause: /in quotes. Remove them/ },
    { uri: ` '${secured}'\n`, cause: /in quotes. Remove them/ },
    { uri: `“${secured}”`, cause: /in quotes. Remove them/ },
    { uri: ` ${secured}`, cause: /begins with a space.*Remove it/ },
    { uri: `\uFEFF${secured}`, cause: /invisible character/ },
    { uri: `MONGODB_URI=${secured}`, cause: /does not begin with mongodb:/ },
    { uri: " ", cause: /empty or missing/ }
  ])("names the slip in a pasted URI (%#)", ({ uri, cause }) =>
    Effect.gen(function* () {
      for (const given of [uri, Redacted.make(uri)])
        expect(yield* failure(Mongo.layer({ uri: given }))).toMatchObject({
          tag: "Misconfigured",
          message: expect.stringMatching(cause)
        })
    })
  )

  it.effect("connects with the right password, and is Unauthorized with a wrong one", () =>
    Effect.gen(function* () {
      const server = yield* withAuth("ada", "right:/@")
      const count = Mongo.Mongo.use(({ db }) => Effect.promise(() => db.collection("items").countDocuments()))
      expect(yield* Effect.provide(count, Mongo.layer(server))).toBe(0)
      const wrong = server.uri.replace(encodeURIComponent("right:/@"), PASSWORD)
      expect(yield* failure(Mongo.layer({ uri: wrong }))).toMatchObject({ tag: "Unauthorized" })
    })
  )
})

describe("Mongo.layerConfig", () => {
  const configured = (settings: Record<string, string>) =>
    Layer.provide(Mongo.layerConfig({ database: "chosen" }), ConfigProvider.layer(ConfigProvider.fromUnknown(settings)))

  it.effect("connects to MONGODB_URI", () =>
    Effect.gen(function* () {
      const { db } = yield* Mongo.Mongo
      expect(db.databaseName).toBe("chosen")
      expect(yield* Effect.promise(() => db.command({ ping: 1 }))).toMatchObject({ ok: 1 })
    }).pipe(Effect.provide(configured({ MONGODB_URI: uri })))
  )

  it.effect("names the key when it is missing", () =>
    Effect.gen(function* () {
      const error = yield* Effect.flip(Layer.build(configured({})))
      expect(error).toBeInstanceOf(Config.ConfigError)
      expect(error.message).toContain("MONGODB_URI")
    })
  )

  it.effect("keeps the password of a malformed URI out of the error", () =>
    Effect.gen(function* () {
      const { tag } = yield* failure(configured({ MONGODB_URI: `mongo://ada:${PASSWORD}@127.0.0.1` }))
      expect(tag).toBe("Misconfigured")
    })
  )
})

describe("Mongo.layerFromDb", () => {
  const ThingModel = Model.make(Schema.Struct({ id: Model.id(Bson.ObjectId) }), { collection: "things" })

  it.effect("uses the caller's database, and leaves the client open", () =>
    Effect.gen(function* () {
      const client = yield* Effect.acquireRelease(
        Effect.promise(() => MongoClient.connect(uri)),
        (client) => Effect.promise(() => client.close())
      )
      const open = isOpen(client)
      const db = client.db("owned")
      const mongo = yield* Effect.provide(Mongo.Mongo, Mongo.layerFromDb(db))
      expect(mongo.db).toBe(db)
      expect(mongo.client).toBe(client)
      expect(open()).toBe(true)
    })
  )

  it.live(
    "names the remedy when the driver and a value are of different major versions, as under an older Mongoose",
    onDatabase(function* () {
      const things = yield* repositoryOf(ThingModel)
      const _id = Object.create({ _bsontype: "ObjectId", [Symbol.for("@@mdb.bson.version")]: 6 })
      const error = yield* Effect.flip(things.withCollection((collection) => collection.findOne({ _id })))
      expect(error).toMatchObject({ reason: { _tag: "Misconfigured" } })
      expect(error.message).toMatch(/another major version of bson.*Mongo\.layerFromDb/)
    })
  )

  it.live(
    "points to the server's log only for an error of the server's, and not for one of a library on the same client",
    onDatabase(function* () {
      const things = yield* repositoryOf(ThingModel)
      const ours = yield* Effect.flip(things.withCollection(() => Promise.reject(new TypeError(PASSWORD))))
      const theirs = yield* Effect.flip(things.withCollection((collection) => collection.findOne({ $nothing: 1 })))
      expect(ours.message).toContain("(TypeError). The error was thrown in this process")
      expect(inspect(ours)).not.toContain(PASSWORD)
      expect(theirs.message).toContain("code 2). The server's log has the details")
    })
  )
})
