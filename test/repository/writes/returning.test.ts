import { describe, expect, it } from "@effect/vitest"
import { Effect, Record, Schema } from "effect"
import { Hooks, Model, Mongo, Transaction, Update } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { modelOf, names, refusedAt, routes, task } from "./tasks.ts"

const hit = { hits: Update.inc(1) }
const unique = { indexes: [{ keys: { name: 1 }, unique: true }] }
const Brief = Schema.Struct({ name: Schema.String })

describe.each(Object.entries(routes))("by %s", (route, open) => {
  it.live(
    "a patch gives the value after it, before it, a part of either, or nothing",
    onDatabase(function* () {
      const tasks = yield* open()
      yield* tasks.create(task(1))
      const writes = [
        (options) => tasks.update(1, hit, options),
        (options) => tasks.update(1, Update.raw({ $inc: { hits: 1 } }), options),
        (options) => tasks.updateOne({ id: 1 }, hit, options),
        (options) => tasks.updateOne({ id: 1 }, hit, { ...options, sort: { name: 1 } }),
        (options) => tasks.upsert({ id: 1 }, { create: task(1), update: hit }, options)
      ].filter((_, at) => at !== 1 || !route.includes("hooks"))
      for (const write of writes) {
        const old = yield* tasks.findById(1)
        expect(yield* write({ returning: "before" })).toEqual(old)
        expect(yield* write({ returning: "after" })).toEqual(yield* tasks.findById(1))
        expect(yield* write({ select: ["hits", "secret"] })).toEqual({ id: 1, hits: old.hits + 3, secret: "s" })
        expect(yield* write({ returning: "before", select: ["hits"] })).toEqual({ id: 1, hits: old.hits + 3 })
        expect(yield* write({ select: Brief })).toEqual({ name: "task 1" })
        expect(yield* write({ returning: "nothing" })).toBeUndefined()
        expect(yield* tasks.findById(1)).toMatchObject({ hits: old.hits + 6, version: old.version + 6 })
      }
    })
  )

  it.live(
    "with nothing to give, a miss, a stale version and a broken rule are still told",
    onDatabase(function* () {
      const tasks = yield* open()
      yield* tasks.create(task(1))
      const returning = "nothing"
      expect((yield* Effect.flip(tasks.update(2, hit, { returning })))._tag).toBe("NotFound")
      expect((yield* Effect.flip(tasks.updateOne({ id: 2 }, hit, { returning })))._tag).toBe("NotFound")
      expect((yield* Effect.flip(tasks.update(1, hit, { returning, version: 3 }))).reason._tag).toBe("StaleVersion")
      expect(yield* refusedAt(tasks.update(1, { hits: Update.inc(1000) }, { returning }))).toEqual(["hits"])
    })
  )

  it.live(
    "a delete gives the value that it took",
    onDatabase(function* () {
      const tasks = yield* open()
      const [first] = yield* tasks.createMany([1, 2, 3, 4].map((id) => task(id)))
      const returning = "before"
      expect(yield* tasks.delete(1, { returning })).toEqual(first)
      expect(yield* tasks.deleteOne({ hits: 0 }, { returning, select: ["name"], sort: { id: -1 } })).toEqual({
        id: 4,
        name: "task 4"
      })
      expect(yield* tasks.delete(2, { returning, select: Brief })).toEqual({ name: "task 2" })
      expect(yield* tasks.deleteOne({ hits: 0 }, { sort: { id: 1 } })).toBeUndefined()
      expect((yield* Effect.flip(tasks.delete(1, { returning })))._tag).toBe("NotFound")
      expect(yield* tasks.count()).toBe(0)
    })
  )

  it.live(
    "of racing upserts, exactly one says that it created",
    onDatabase(function* () {
      const tasks = yield* open(unique)
      const outcomes = yield* Effect.forEach(
        [1, 2, 3, 4, 5, 6, 7, 8],
        (id) =>
          tasks.upsert(
            { name: "a" },
            { create: task(id, "a"), update: hit },
            { returning: "outcome", select: ["hits"] }
          ),
        { concurrency: "unbounded" }
      )
      expect(outcomes.map(({ created, value }) => [value.hits, created]).sort()).toEqual(
        outcomes.map((_, at) => [at, at === 0])
      )
      expect(yield* tasks.upsert({ id: 9 }, { create: task(9), update: hit }, { returning: "before" })).toBeUndefined()
      expect(yield* tasks.count()).toBe(2)
    })
  )

  it.live(
    "timestamps: false leaves updatedAt, and moves the version",
    onDatabase(function* () {
      const tasks = yield* open()
      const timestamps = false
      const created = yield* tasks.upsert({ id: 1 }, { create: task(1), update: hit }, { timestamps })
      expect(created.updatedAt).toEqual(created.createdAt)
      yield* Effect.sleep(3)
      yield* tasks.update(1, hit, { timestamps })
      yield* tasks.updateOne({ id: 1 }, hit, { timestamps })
      yield* tasks.updateMany({ id: 1 }, hit, { timestamps })
      yield* tasks.upsert({ id: 1 }, { create: task(1), update: hit }, { timestamps })
      yield* tasks.bulk([
        { update: 1, patch: hit, timestamps },
        { upsert: { id: 1 }, create: task(1), update: hit, timestamps }
      ])
      expect(yield* tasks.findById(1)).toEqual({ ...created, hits: 6, version: 6 })
      expect((yield* tasks.update(1, hit, { timestamps: true })).updatedAt).not.toEqual(created.updatedAt)
    })
  )
})

it.live(
  "one command sends back only what is asked for",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf())
    yield* tasks.create(task(1))
    const { client } = yield* Mongo.Mongo
    const replies = []
    client.on("commandSucceeded", ({ commandName, reply }) => replies.push([commandName, reply.value]))
    yield* tasks.update(1, hit, { returning: "nothing" })
    yield* tasks.updateOne({ id: 1 }, { name: "b" }, { returning: "nothing" })
    yield* tasks.update(1, hit, { select: ["name"] })
    yield* tasks.delete(1, { returning: "before", select: ["hits"] })
    expect(replies).toEqual([
      ["update", undefined],
      ["update", undefined],
      ["findAndModify", { _id: 1, n: "b" }],
      ["findAndModify", { _id: 1, hits: 2 }]
    ])
  })
)

it.live(
  "an outdated document comes back upgraded",
  onDatabase(function* () {
    const model = Model.make(Schema.Struct({ id: Model.id(Schema.Int), name: Schema.String, hits: Schema.Int }), {
      collection: "tasks",
      upgrades: [({ title, ...doc }) => ({ ...doc, name: title })]
    })
    const tasks = yield* repositoryOf(model)
    yield* withDriver("tasks", (all) => all.insertMany([1, 2, 3, 4].map((_id) => ({ _id, title: "old", hits: 0 }))))
    const select = ["name", "hits"]
    const returning = "before"
    const raw = Update.raw({ $inc: { hits: 1 } })
    expect([
      yield* tasks.update(1, hit, { select }),
      yield* tasks.update(1, hit, { select, returning }),
      yield* tasks.update(2, hit, { select, returning }),
      yield* tasks.update(3, raw, { select, returning }),
      yield* tasks.delete(4, { select, returning })
    ]).toEqual([1, 1, 2, 3, 4].map((id) => ({ id, name: "old", hits: id === 1 ? 1 : 0 })))
  })
)

it.live(
  "a raw patch under a hook keeps to the options",
  onDatabase(function* () {
    const model = modelOf()
    const seen = []
    const afterUpdate = ({ hits, name }) => Effect.sync(() => seen.push([name, hits]))
    const tasks = yield* repositoryOf(model, Hooks.layer(model, { afterUpdate }))
    const created = yield* tasks.create(task(1))
    yield* Effect.sleep(3)
    const raw = Update.raw({ $inc: { "tags.$[none].n": 1, hits: 1 } }, { arrayFilters: [{ none: "x" }] })
    expect(yield* tasks.update(1, raw, { returning: "before", timestamps: false })).toEqual(created)
    expect(yield* tasks.update(1, raw, { select: ["updatedAt"], timestamps: false })).toEqual({
      id: 1,
      updatedAt: created.updatedAt
    })
    expect(seen).toEqual([1, 2].map((hits) => ["task 1", hits]))
  })
)

it.live(
  "an upsert in a transaction sees what that has written",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf(unique))
    const upsert = tasks.upsert({ name: "a" }, { create: task(1, "a"), update: {} }, { returning: "outcome" })
    const outcomes = yield* Transaction.run(Effect.all([upsert, upsert]))
    expect(outcomes.map(({ created }) => created)).toEqual([true, false])
  })
)

it.live(
  "a result that cannot be read says that the write happened",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf())
    yield* tasks.create(task(1))
    const error = yield* Effect.flip(tasks.update(1, hit, { select: Schema.Struct({ name: Schema.Int }) }))
    expect(error.reason).toMatchObject({ _tag: "Unreadable", written: true })
  })
)

it.live(
  "a bad option is refused before anything is sent",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf())
    const change = { create: task(1), update: hit }
    const cases = [
      [tasks.update(1, hit, { returning: "outcome" }), "returning"],
      [tasks.update(1, hit, { returning: null }), "returning"],
      [tasks.update(1, hit, { select: ["nope"] }), "select.nope"],
      [tasks.update(1, hit, { select: ["name"], returning: "nothing" }), "select"],
      [tasks.update(1, hit, { timestamps: "no" }), "timestamps"],
      [tasks.update(1, hit, { hint: "_id_" }), "hint"],
      [tasks.updateOne({ id: 1 }, hit, { maxTimeMS: 0 }), "maxTimeMS"],
      [tasks.updateMany({ id: 1 }, hit, { returning: "after" }), "returning"],
      [tasks.updateMany({ id: 1 }, hit, { collation: { strength: 2 } }), "collation"],
      [tasks.upsert({ id: 1 }, change, { hint: { nope: 1 } }), "hint.nope"],
      [tasks.upsert({ id: 1 }, change, { sort: { id: 1 } }), "sort"],
      [tasks.delete(1, { returning: "after" }), "returning"],
      [tasks.delete(1, { select: ["name"] }), "select"],
      [tasks.deleteOne({ id: 1 }, { timestamps: false }), "timestamps"],
      [tasks.deleteMany({ id: 1 }, { limit: 1 }), "limit"]
    ]
    const refusing = Effect.forEach(cases, ([call, path]) =>
      Effect.map(refusedAt(call), (paths) => expect(paths).toEqual([path]))
    )
    expect(names(yield* commandsOf(refusing))).toEqual([])
  })
)

it.live(
  "a delete can be passed by name",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(modelOf())
    yield* tasks.createMany([1, 2, 3, 4, 5].map((id) => task(id)))
    expect(yield* Effect.forEach([1, 2], tasks.delete)).toEqual([undefined, undefined])
    yield* Effect.all(Record.map({ first: 3 }, tasks.delete))
    expect(yield* Effect.forEach([{ id: 4 }, { id: 5 }], tasks.deleteMany)).toEqual([1, 1])
    expect(yield* storedIn("tasks")).toEqual([])
  })
)
