import { expect, layer } from "@effect/vitest"
import { Effect, Fiber, Logger, Schedule, Schema, Stream } from "effect"
import {
  Discovery,
  Hooks,
  Migration,
  Model,
  Mongo,
  Pipeline,
  Repository,
  Transaction,
  Update,
  Where
} from "effect-mongo-repo"
import { indexNames, migrate, outline } from "../migration/support.ts"
import { repositoryOf, withDriver } from "../support/database.ts"
import { modelOf, store } from "../support/things.ts"
import { asRoot, securedServer, withActions, withActionsOn, withBuiltIn } from "./roles.ts"

const fields = { name: Schema.String, n: Schema.Int }
const plain = modelOf(fields)
const caseless = { locale: "en", strength: 2 }
const unique = { keys: { name: 1 }, unique: true }
const indexed = (options = {}) => modelOf(fields, { indexes: [unique], ...options })
const starting = (model, indexes) => repositoryOf(model, Repository.layerSettings({ indexes }))
const using = (use) => Effect.flatMap(repositoryOf(plain), use)
const command = (body) => Mongo.Mongo.use(({ db }) => Effect.promise(() => db.command(body)))
const reasonOf = (effect) =>
  Effect.match(effect, { onFailure: (error) => error.reason?._tag ?? error, onSuccess: () => "Done" })

const seeded = store([1, 2].map((_id) => ({ _id, name: `n${_id}`, n: 0 })))
const dropped = withDriver("things", (things) => things.drop())
const once = { n: Update.inc(1) }
const third = { id: 3, name: "n3", n: 0 }
const hook = Hooks.layer(plain, { beforeUpdate: (value) => Effect.succeed(value) })

/** The first change that a watch gives while root keeps updating. */
const firstChange = (options) =>
  Effect.flatMap(Mongo.Mongo, (root) => {
    const touch = Effect.promise(() => root.db.collection("things").updateOne({}, { $inc: { n: 1 } }))
    return Effect.succeed(
      using((things) =>
        Effect.raceFirst(
          Effect.scoped(Effect.flatMap(things.watch({}, options), Stream.runHead)),
          Effect.repeat(touch, Schedule.spaced(10))
        )
      )
    )
  })

/** Each feature, the least that it needs on its collection, and what to do first. The table of the docs is this one. */
const needs = [
  ["start-up that ignores indexes", [], starting(indexed({ collation: caseless }), "ignore")],
  ["start-up that verifies", ["listIndexes"], starting(indexed(), "verify"), migrate([indexed()])],
  ["start-up with nothing to build", ["listIndexes"], starting(indexed(), "create"), migrate([indexed()])],
  ["start-up that builds", ["listIndexes", "createIndex"], starting(indexed(), "create")],
  [
    "start-up that creates",
    ["createCollection", "listIndexes"],
    starting(modelOf(fields, { collation: caseless }), "create"),
    dropped
  ],
  [
    "reads",
    ["find"],
    using((things) =>
      Effect.all([
        things.findById(1),
        things.page({}),
        things.count(),
        things.estimatedCount(),
        things.distinct("name"),
        things.aggregate(Pipeline.from(plain)),
        things.explain({ n: 0 }),
        Stream.runDrain(Stream.take(things.stream({}, { batchSize: 1 }), 1))
      ])
    )
  ],
  [
    "creates",
    ["insert"],
    using((things) => Effect.all([things.create(third), things.createMany([{ ...third, id: 4 }])]))
  ],
  ["update", ["find", "update"], using((things) => things.update(1, once))],
  [
    "save and modify",
    ["find", "update"],
    using((things) =>
      Effect.flatMap(
        things.modify(1, (it) => ({ ...it, n: 1 })),
        (it) => things.save({ ...it, n: 2 })
      )
    )
  ],
  ["updateMany", ["find", "update"], using((things) => things.updateMany({ n: 0 }, { name: "a" }))],
  [
    "checked updateMany",
    ["find", "update"],
    Effect.flatMap(repositoryOf(plain, hook), (things) => things.updateMany({ n: 0 }, once))
  ],
  [
    "upsert",
    ["find", "insert", "update"],
    using((things) => things.upsert({ id: 3 }, { create: third, update: once }))
  ],
  ["deletes", ["remove"], using((things) => Effect.all([things.delete(1), things.deleteMany({ n: 0 })]))],
  ["a delete that returns", ["find", "remove"], using((things) => things.delete(1, { returning: "before" }))],
  [
    "bulk",
    ["find", "insert", "update", "remove"],
    using((things) => things.bulk([{ create: third }, { update: 1, patch: once }, { delete: 2 }]))
  ],
  [
    "soft delete",
    ["find", "update"],
    Effect.flatMap(repositoryOf(modelOf({ ...fields, ...Model.softDelete })), (things) =>
      Effect.all([things.delete(1), things.restore(1), things.deleteMany({ n: 0 })])
    )
  ],
  ["a transaction", ["insert"], using((things) => Transaction.run(things.create(third)))],
  ["plan", ["listIndexes"], Migration.plan([indexed({ validator: true })])],
  [
    "apply: a new collection",
    ["listIndexes", "createCollection", "createIndex"],
    migrate([indexed({ validator: true })]),
    dropped
  ],
  ["apply: a drop", ["listIndexes", "dropIndex"], migrate([plain], { dropExtras: true }), migrate([indexed()])],
  ["apply: a validator", ["listIndexes", "collMod"], migrate([modelOf(fields, { validator: true })])],
  [
    "apply: a change",
    ["listIndexes", "collMod"],
    migrate([modelOf(fields, { indexes: [{ ...unique, hidden: true }] })]),
    migrate([indexed()])
  ],
  ["check and drift", ["find"], Effect.all([Migration.check([plain]), Migration.drift([plain])])],
  ["discover", ["find", "listIndexes"], Discovery.discover()],
  ["backfill", ["find", "update"], Migration.backfill([modelOf(fields, { upgrades: [(old) => old] })])]
]

layer(securedServer, { excludeTestServices: true })("on a server with authentication", (it) => {
  for (const [feature, actions, use, before = Effect.void] of needs) {
    it.effect(
      `${feature}: needs ${actions.join(", ") || "nothing"}`,
      asRoot(function* () {
        yield* Effect.andThen(seeded, before)
        for (const lacking of actions) {
          const others = actions.filter((action) => action !== lacking)
          expect(yield* reasonOf(withActions(...others)(use)), `without ${lacking}`).toBe("Unauthorized")
          yield* before === dropped ? dropped : seeded
        }
        expect(yield* reasonOf(withActions(...actions)(use))).toBe("Done")
      })
    )
  }

  it.effect(
    "scripts need find, insert, update and remove on the ledger and the lock, and only find once they have run",
    asRoot(function* () {
      const own = ["effect_stores.migrations", "effect_stores.migration_lock"]
      const actions = ["find", "insert", "update", "remove"]
      const scripts = [Migration.script("a", Effect.void, { down: Effect.void, transaction: true })]
      const runAndUndo = Effect.provide(
        Effect.andThen(Migration.run(scripts), Migration.undo(scripts)),
        Logger.layer([])
      )
      for (const lacking of actions) {
        const others = actions.filter((action) => action !== lacking)
        const error = yield* Effect.flip(withActionsOn(own, others)(runAndUndo))
        expect((error.reason.cause ?? error).reason._tag, `without ${lacking}`).toBe("Unauthorized")
        for (const name of own) yield* withDriver(name, (collection) => collection.deleteMany({}))
      }
      expect(yield* withActionsOn(own, actions)(runAndUndo)).toBe("a")
      yield* Migration.resolve(scripts, "a", "applied")
      yield* withActionsOn(own, ["find"])(Effect.andThen(Migration.status(scripts), Migration.run(scripts)))
    })
  )

  it.effect(
    "readWrite migrates a new collection with a validator and a unique index",
    asRoot(function* () {
      const model = indexed({ validator: true, collation: caseless })
      const plan = yield* withBuiltIn("readWrite")(migrate([model]))
      yield* withBuiltIn("readWrite")(Migration.apply(plan))
      expect((yield* Migration.plan([model])).steps).toEqual([])
      expect(yield* withDriver("things", (things) => things.insertOne({}).catch(({ code }) => code))).toBe(121)
    })
  )

  it.effect(
    "readWrite builds and drops indexes before it is refused a validator, in every collection",
    asRoot(function* () {
      yield* withDriver("things", (things) => things.createIndex({ n: 1 }))
      const models = [indexed({ validator: true }), indexed({ collection: "zoo", validator: true })]
      expect(yield* reasonOf(withBuiltIn("readWrite")(migrate(models, { dropExtras: true })))).toBe("Unauthorized")
      expect([yield* indexNames("things"), yield* indexNames("zoo")]).toEqual([["name_1"], ["name_1"]])
      expect(outline(yield* Migration.plan(models))).toEqual(["SetValidator"])
    })
  )

  it.effect(
    "readWrite drops no index while the one that takes over is still hidden",
    asRoot(function* () {
      yield* migrate([modelOf(fields, { indexes: [{ ...unique, hidden: true }, { keys: { name: 1, n: 1 } }] })])
      expect(yield* reasonOf(withBuiltIn("readWrite")(migrate([indexed()], { dropExtras: true })))).toBe("Unauthorized")
      expect(yield* indexNames("things")).toEqual(["name_1", "name_1_n_1"])
    })
  )

  it.effect(
    "a role on one collection learns its collation from the indexes, or from the plan of a query",
    asRoot(function* () {
      yield* migrate([indexed({ collation: caseless })])
      for (const action of ["listIndexes", "find"]) {
        const start = (collation) => reasonOf(withActions(action)(repositoryOf(modelOf(fields, { collation }))))
        expect([yield* start(caseless), yield* start({ locale: "fr" })]).toEqual(["Done", "OutOfStep"])
      }
      // The model names no collation, and its index has inherited one.
      yield* withActions("listIndexes")(starting(indexed(), "verify"))
      const { message } = yield* Effect.flip(withActions("find")(repositoryOf(indexed())))
      expect(message).toMatch(/listIndexes.*indexes: "ignore"/)
    })
  )

  it.effect(
    "a role on one view learns its collation, and that it is a view",
    asRoot(function* () {
      yield* command({ create: "things", viewOn: "others", collation: caseless })
      const asReader = withActions("find", "listIndexes")
      yield* asReader(repositoryOf(modelOf(fields, { collation: caseless })))
      expect((yield* asReader(Migration.plan([indexed()]))).obstacles[0].message).toContain("view")
    })
  )

  it.effect(
    "a role on one time series or capped collection starts, though it cannot read the options",
    asRoot(function* () {
      const timed = { ...fields, at: Schema.Date }
      const series = modelOf(timed, { timeseries: { timeField: "at" }, collation: caseless })
      const capped = modelOf(timed, { capped: { size: 4096 } })
      const asWriter = withActions("find", "insert", "createCollection")
      yield* asWriter(repositoryOf(series))
      expect(yield* asWriter(reasonOf(repositoryOf(capped)))).toBe("OutOfStep")
      yield* dropped
      yield* repositoryOf(capped)
      yield* asWriter(repositoryOf(capped))
      expect(yield* asWriter(reasonOf(repositoryOf(series)))).toBe("OutOfStep")
    })
  )

  it.effect(
    "watch needs find and changeStream, and collMod only to turn pre-images on",
    asRoot(function* () {
      yield* seeded
      const [watching, withImages] = [yield* firstChange({}), yield* firstChange({ preImages: true })]
      for (const action of ["find", "changeStream"])
        expect(yield* reasonOf(withActions(action)(watching))).toBe("Unauthorized")
      const asWatcher = withActions("find", "changeStream")
      yield* asWatcher(watching)
      const error = yield* Effect.flip(asWatcher(withImages))
      expect(error.reason).toMatchObject({ _tag: "HistoryLost", message: expect.stringContaining("pre-image") })
      expect(yield* reasonOf(withBuiltIn("readWrite")(withImages))).toBe("Unauthorized")
      yield* withActions("find", "changeStream", "collMod")(withImages)
      yield* asWatcher(withImages)
    })
  )

  it.effect(
    "interrupting a read stops it on the server, with no privilege but find",
    asRoot(function* () {
      yield* seeded
      const { client, db } = yield* Mongo.Mongo
      const running = Effect.promise(() =>
        client.db("admin").command({ currentOp: 1, ns: `${db.databaseName}.things` })
      )
      const until = (count) =>
        Effect.repeat(running, { until: ({ inprog }) => inprog.length === count, schedule: Schedule.spaced(10) })
      const slow = Where.raw({ $where: "for (let i = 0; i < 2000; i++) sleep(10); return true" })
      for (const around of [(read) => read, Transaction.run]) {
        const reading = yield* Effect.forkChild(withActions("find")(using((things) => around(things.find(slow)))))
        yield* until(1)
        yield* Effect.timeout(Effect.andThen(Fiber.interrupt(reading), until(0)), "10 seconds")
      }
    })
  )
})
