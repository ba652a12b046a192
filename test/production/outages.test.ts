import { expect, it, layer } from "@effect/vitest"
import { Effect, Layer, Schema, Stream } from "effect"
import { Migration, Mongo, Transaction, Update, Where } from "effect-mongo-repo"
import { TestDatabase } from "effect-mongo-repo/testing"
import { toDatabaseError } from "../../src/database/errors/driverErrors.ts"
import { commandsOf, repositoryOf, storedIn } from "../support/database.ts"
import { behindMongos, Mongos } from "../support/mongos.ts"
import { replicaSet, withAuth } from "../support/server.ts"
import { holding, modelOf } from "../support/things.ts"
import { failing } from "./fixtures.ts"

const model = modelOf({ n: Schema.Int })
const CODES = [133, 134, 202, 365, 462]
const OUTAGES = [
  ...CODES.map((errorCode) => ({ errorCode, errorLabels: [] })),
  ...["ResumableChangeStreamError", "SystemOverloadedError"].map((label) => ({ errorCode: 8, errorLabels: [label] }))
]
const reasonOf = (effect) => Effect.map(Effect.flip(effect), ({ reason }) => reason)

const server = Layer.unwrap(Effect.map(replicaSet(), ({ uri }) => TestDatabase.layerServer({ uri })))

layer(server, { excludeTestServices: true, timeout: "2 minutes" })("a server that refuses", (it) => {
  const test = (name, body) =>
    it.effect(name, () =>
      Effect.provide(Effect.scoped(Effect.gen(body)), TestDatabase.layer({ monitorCommands: true, retryReads: false }))
    )

  test("with the code or the label of an outage is Unavailable", function* () {
    const things = yield* repositoryOf(model)
    for (const outage of OUTAGES) {
      yield* failing("alwaysOn", { failCommands: ["find", "insert"], ...outage })
      for (const call of [things.find(), things.create({ id: 1, n: 0 }), things.createMany([{ id: 1, n: 0 }])])
        expect(yield* reasonOf(call)).toMatchObject({ _tag: "Unavailable", code: outage.errorCode })
    }
  })

  test("for an outage does not end a watch", function* () {
    const things = yield* repositoryOf(model)
    const pull = yield* Stream.toPull(yield* things.watch())
    yield* things.create({ id: -1, n: 0 })
    yield* pull
    for (const [id, outage] of OUTAGES.entries()) {
      // The second failure meets the driver's own attempt to resume, or else ours.
      yield* failing({ times: 2 }, { failCommands: ["getMore", "aggregate"], ...outage })
      yield* things.create({ id, n: 0 })
      expect(yield* pull).toMatchObject([{ _tag: "Created", id }])
    }
  })

  test("a commit for an outage has only the commit repeated", function* () {
    const things = yield* holding(model, [{ _id: 1, n: 0 }])
    yield* failing({ times: 2 }, { failCommands: ["commitTransaction"], errorCode: 133, errorLabels: [] })
    yield* Transaction.run(things.update(1, { n: Update.inc(1) }))
    expect(yield* storedIn("things")).toEqual([{ _id: 1, n: 1 }])
  })

  test("killSessions is asked only once", function* () {
    const things = yield* holding(model, [{ _id: 1, n: 0 }])
    yield* Transaction.run(things.count())
    yield* failing("alwaysOn", { failCommands: ["killSessions"], errorCode: 13 })
    const slow = Transaction.run(things.find(Where.raw({ $where: "sleep(500) || true" })))
    const sent = yield* commandsOf(Effect.timeoutOption(slow, 100))
    expect(sent.filter(({ commandName }) => commandName === "killSessions").length).toBe(1)
  })

  test("with a code of Atlas or of encryption is explained", function* () {
    const things = yield* holding(model, [{ _id: 1, n: 0 }])
    const expected = [
      [8000, "Unauthorized", /quota is full/],
      [323, "Unsupported", /Stable API/],
      [51092, "Unsupported", /encrypted field/],
      [6371402, "Unsupported", /returning: "nothing"/],
      [6371503, "Unsupported", /one document at a time/]
    ]
    for (const [errorCode, _tag, message] of expected) {
      yield* failing({ times: 1 }, { failCommands: ["findAndModify"], errorCode })
      expect(yield* reasonOf(things.update(1, { n: 1 }))).toEqual({
        _tag,
        code: errorCode,
        message: expect.stringMatching(message)
      })
    }
  })
})

it.live(
  "an outage that mongos reports for a single write of a batch is Unavailable",
  behindMongos({}, function* () {
    const things = yield* repositoryOf(model)
    for (const code of CODES) {
      yield* (yield* Mongos).loseReplyTo("insert", code)
      const { reason, batch } = yield* Effect.flip(things.bulk([{ create: { id: code, n: 0 } }]))
      expect([reason._tag, reason.code, batch.uncertain]).toEqual(["Unavailable", code, [code]])
    }
  })
)

it.live("Unauthorized names the command, and none of its values", () =>
  Effect.gen(function* () {
    const { uri } = yield* withAuth("root", "root")
    const as = (credentials) =>
      Effect.provide(Mongo.layer({ uri: uri.replace("root:root@", credentials), database: "app" }))
    yield* Mongo.Mongo.use(({ db }) =>
      Effect.promise(() =>
        db.admin().command({ createUser: "reader", pwd: "pw", roles: [{ role: "read", db: "app" }] })
      )
    ).pipe(as("root:root@"))
    const texts = modelOf({ text: Schema.String })
    const on = (use) => Effect.flatMap(repositoryOf(texts), use)
    const text = "s3cret :: caused by :: command s3cret requires authentication"
    const refused = [
      ["insert", "reader:pw@", on((things) => things.create({ id: 1, text }))],
      ["insert", "reader:pw@", on((things) => things.createMany([{ id: 1, text }]))],
      ["findAndModify", "reader:pw@", on((things) => things.update(1, { text }))],
      ["createIndexes", "reader:pw@", repositoryOf(modelOf({ n: Schema.Int }, { indexes: [{ keys: { n: 1 } }] }))],
      ["find", "", on((things) => things.find({ text }))],
      ["listCollections", "", Migration.plan([texts])]
    ]
    for (const [name, credentials, call] of refused) {
      const { _tag, message } = yield* reasonOf(call).pipe(as(credentials))
      expect([_tag, message.split(" ")[0], message.includes("s3cret")]).toEqual(["Unauthorized", name, false])
    }
  })
)

it("the wording of Atlas and of newer servers names the command too", () => {
  const wordings = [
    [8000, "user is not allowed to do action [collMod] on [app.things]"],
    [13, "Command collMod requires authentication"]
  ]
  for (const [code, message] of wordings)
    expect(toDatabaseError({ code, message }).message).toMatch(/^collMod was refused/)
})
