import { expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Hooks, Model, Mongo, Transaction, Update, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { withAuth } from "../../support/server.ts"
import { checkedModelOf, names, task } from "./tasks.ts"

const hit = { hits: Update.inc(1) }
const tasksUpTo = (length) => Array.from({ length }, (_, at) => task(at + 1))
const hits = Effect.map(storedIn("tasks"), (all) => all.map((doc) => doc.hits))

it.live(
  "a checked updateMany takes a read and a write for each thousand documents",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(checkedModelOf())
    yield* tasks.createMany(tasksUpTo(2500))
    const writing = Effect.map(tasks.updateMany({ secret: "s" }, hit), (counts) =>
      expect(counts).toEqual({ matched: 2500, modified: 2500 })
    )
    const rounds = (...round) => ["find", "getMore", ...round, ...round, ...round]
    expect(names(yield* commandsOf(writing))).toEqual(rounds("find", "update"))
    expect(names(yield* commandsOf(Transaction.run(writing)))).toEqual([
      ...rounds("find", "find", "update"),
      "commitTransaction"
    ])
    expect(yield* tasks.count({ hits: 2, version: 2 })).toBe(2500)
  })
)

it.live(
  "it writes nothing if one document would break a rule, and stops at a duplicate",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(checkedModelOf({ indexes: [{ keys: { name: 1, hits: 1 }, unique: true }] }))
    yield* tasks.createMany([task(1), task(2), { ...task(3, "task 2"), hits: 5 }, task(4)])
    const invalid = yield* Effect.flip(tasks.updateMany(Where.all, { hits: -4 }))
    expect([invalid._tag, invalid.batch]).toEqual(["Validation", { index: 3, stored: [] }])
    const clashing = tasks.updateMany(Where.all, { hits: 7 })
    expect((yield* Effect.flip(Transaction.run(clashing))).batch).toEqual({ index: 2, stored: [] })
    expect(yield* hits).toEqual([0, 0, 5, 0])
    const duplicate = yield* Effect.flip(clashing)
    expect([duplicate.reason._tag, duplicate.batch]).toEqual(["Duplicate", { index: 2, stored: [1, 2] }])
    expect(yield* hits).toEqual([7, 7, 5, 0])
  })
)

for (const [kind, where] of [
  ["typed", { secret: "s" }],
  ["raw", Where.raw({ gone: { $exists: false } })]
])
  it.live(
    `it keeps a rival's write, and leaves a document that no longer matches a ${kind} filter`,
    onDatabase(function* () {
      const model = checkedModelOf()
      const rival = yield* Effect.cached(
        withDriver("tasks", async (all) => {
          await all.updateOne({ _id: 2 }, { $inc: { hits: 10 } })
          await all.updateOne({ _id: 3 }, { $set: kind === "raw" ? { gone: true } : { secret: "other" } })
          await all.deleteOne({ _id: 4 })
        })
      )
      const tasks = yield* repositoryOf(model, Hooks.layer(model, { beforeUpdate: (next) => Effect.as(rival, next) }))
      yield* tasks.createMany(tasksUpTo(5))
      expect(yield* tasks.updateMany(where, hit)).toEqual({ matched: 3, modified: 3 })
      expect(yield* hits).toEqual([1, 11, 0, 1])
    })
  )

it.live(
  "concurrent ones lose no update",
  onDatabase(function* () {
    const tasks = yield* repositoryOf(checkedModelOf())
    yield* tasks.createMany(tasksUpTo(60))
    yield* Effect.replicateEffect(tasks.updateMany(Where.all, hit), 4, { concurrency: "unbounded" })
    expect(yield* hits).toEqual(Array(60).fill(4))
  })
)

it.live(
  "ids that differ only in the order of their keys are written once each",
  onDatabase(function* () {
    const id = Model.id(Schema.Struct({ a: Schema.Int, b: Schema.Int }))
    const schema = Schema.Struct({ id, hits: Schema.Int }).check(Schema.makeFilter(() => true))
    const tasks = yield* repositoryOf(Model.make(schema, { collection: "tasks" }))
    const ids = [
      { a: 1, b: 2 },
      { b: 2, a: 1 }
    ]
    yield* withDriver("tasks", (all) => all.insertMany(ids.map((_id) => ({ _id, hits: 0 }))))
    yield* tasks.updateMany(Where.all, hit)
    expect(yield* hits).toEqual([1, 1])
  })
)

it.live("it needs no privilege to insert", () =>
  Effect.gen(function* () {
    const { uri } = yield* withAuth("root", "root")
    yield* Effect.gen(function* () {
      const { db } = yield* Mongo.Mongo
      yield* (yield* repositoryOf(checkedModelOf())).createMany(tasksUpTo(3))
      const privileges = [{ resource: { db: "work", collection: "" }, actions: ["find", "update"] }]
      yield* Effect.promise(async () => {
        await db.admin().command({ createRole: "editor", privileges, roles: [] })
        await db.admin().command({ createUser: "editor", pwd: "editor", roles: ["editor"] })
      })
    }).pipe(Effect.provide(Mongo.layer({ uri, database: "work" })))
    yield* Effect.gen(function* () {
      const tasks = yield* repositoryOf(checkedModelOf())
      expect(yield* tasks.updateMany(Where.all, hit)).toEqual({ matched: 3, modified: 3 })
      expect(yield* hits).toEqual([1, 1, 1])
    }).pipe(Effect.provide(Mongo.layer({ uri: uri.replace("root:root", "editor:editor"), database: "work" })))
  }).pipe(Effect.scoped)
)
