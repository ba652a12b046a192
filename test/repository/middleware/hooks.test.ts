import { describe, expect, it } from "@effect/vitest"
import { Context, Deferred, Effect, Layer, Schema, Stream } from "effect"
import { Hooks, Middleware, Model, Repository, Transaction, Update, Validation, Where } from "effect-mongo-repo"
import { freshDatabase, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"
import { everyOperation, Note, NoteModel } from "./notes.ts"

const note = (id, more = {}) => ({ id, org: "a", text: `n${id}`, ...more })
const hooked = (hooks, model = NoteModel) => repositoryOf(model, Hooks.layer(model, hooks))
const names = ["beforeCreate", "afterCreate", "beforeUpdate", "afterUpdate", "beforeDelete", "afterDelete", "afterFind"]
const Job = Model.make(
  Schema.Struct({ id: Model.id(Schema.Int), status: Schema.Literals(["new", "done", "dropped"]) }),
  { collection: "jobs" }
)

describe("hooks", () => {
  it.live(
    "run for every operation that the docs say",
    onDatabase(function* () {
      const ran = []
      const notes = yield* hooked(
        Object.fromEntries(
          names.map((name) => [
            name,
            (value) =>
              Effect.as(
                Effect.sync(() => ran.push(value instanceof Note ? name : "?")),
                value
              )
          ])
        )
      )
      const plain = yield* repositoryOf(NoteModel)
      const [C, U, D, F] = [names.slice(0, 2), names.slice(2, 4), names.slice(4, 6), names.slice(6)]
      const expected = {
        findById: F,
        findByIdOption: F,
        findByIds: F,
        findOneOption: F,
        findOne: F,
        find: F,
        stream: F,
        page: F,
        create: C,
        createMany: C,
        update: U,
        updateOne: U,
        updateMany: U,
        upsert: U,
        save: U,
        saveMany: U,
        modify: U,
        bulk: [...C, ...U, ...D],
        delete: D,
        deleteOne: D,
        deleteMany: D,
        restore: U,
        purge: D
      }
      const first = yield* plain.create(note(1))
      for (const [name, call] of Object.entries(everyOperation(notes, first, note(2)))) {
        yield* withDriver("notes", (collection) => collection.deleteMany({}))
        yield* plain.create(note(1))
        if (name === "restore") yield* plain.delete(1)
        yield* call
        expect(ran.splice(0).sort(), name).toEqual([...(expected[name] ?? [])].sort())
      }
    })
  )

  it.live(
    "before a write can mend the value, which is validated afterwards",
    onDatabase(function* () {
      const mend = (value) => Effect.succeed({ ...value, text: value.text === "" ? "untitled" : value.text.trim() })
      const notes = yield* hooked({ beforeCreate: mend, beforeUpdate: mend })
      expect((yield* notes.create(note(1, { text: "" }))).text).toBe("untitled")
      expect((yield* notes.update(1, { text: " a " })).text).toBe("a")
      for (const call of [
        notes.create(note(2, { text: " " })),
        notes.update(1, { text: " " }),
        notes.create(note(2, { text: 5 }))
      ]) {
        expect((yield* Effect.flip(call)).issues[0].path).toEqual(["text"])
      }
      const thief = yield* hooked({
        beforeCreate: (value) => Effect.succeed({ ...value, org: "b" }),
        beforeUpdate: (value) => Effect.succeed({ ...value, org: "b" })
      })
      for (const call of [thief.create(note(3)), thief.update(1, { hits: 1 })])
        expect((yield* Effect.flip(call)).issues[0].path).toEqual(["org"])
      expect(yield* storedIn("notes")).toMatchObject([{ t: "a", org: "a" }])
    })
  )

  it.live(
    "that refuse before a write leave nothing written",
    onDatabase(function* () {
      const refuse = (value) => (value.id === 3 ? Effect.succeed(value) : Middleware.reject("No"))
      const notes = yield* hooked({ beforeCreate: refuse, beforeUpdate: refuse, beforeDelete: refuse })
      const first = yield* (yield* repositoryOf(NoteModel)).create(note(1))
      const before = yield* storedIn("notes")
      for (const call of Object.values(everyOperation(notes, first, note(2)))) yield* Effect.ignore(call)
      expect((yield* Effect.flip(notes.createMany([note(3), note(4)]))).batch).toEqual({ index: 1, stored: [] })
      expect((yield* Effect.flip(notes.update(1, Update.raw({ $inc: { hits: 1 } })))).message).toMatch(/raw patch/)
      expect(yield* storedIn("notes")).toEqual(before)
    })
  )

  it.live(
    "fail only with what the method lists",
    onDatabase(function* () {
      const lost = (yield* repositoryOf(Job)).findById(9)
      const notes = yield* hooked({
        beforeUpdate: () => lost,
        beforeDelete: () => Effect.fail(new Validation({ issues: [{ path: [], message: "In use" }] }))
      })
      yield* notes.create(note(1))
      const upsert = notes.upsert({ id: 1 }, { create: note(2), update: { hits: 1 } })
      expect((yield* Effect.flip(upsert)).reason).toMatchObject({
        _tag: "Rejected",
        message: expect.stringContaining('"jobs"')
      })
      expect((yield* Effect.flip(notes.delete(1))).reason).toEqual({
        _tag: "Rejected",
        message: "The beforeDelete hook failed. In use"
      })
      expect(yield* notes.count()).toBe(1)
    })
  )

  it.live(
    "enforce a transition with no race between the check and the write",
    onDatabase(function* () {
      const jobs = yield* hooked(
        {
          beforeUpdate: (next, previous) =>
            previous.status === "new"
              ? Effect.as(Effect.sleep(5), next)
              : Effect.fail(new Validation({ issues: [{ path: ["status"], message: "It is over" }] }))
        },
        Job
      )
      yield* jobs.create({ id: 1, status: "new" })
      const results = yield* Effect.forEach(
        ["done", "dropped", "dropped", "done"],
        (status) => Effect.result(jobs.update(1, { status })),
        { concurrency: "unbounded" }
      )
      const winners = results.filter(({ _tag }) => _tag === "Success")
      expect(winners.map(({ success }) => success)).toEqual(yield* jobs.find())
    })
  )

  it.live(
    "delete only the document that they saw",
    onDatabase(function* () {
      const finish = withDriver("jobs", (collection) => collection.updateOne({}, { $set: { status: "done" } }))
      const jobs = yield* hooked(
        { beforeDelete: (job) => (job.status === "done" ? Middleware.reject("Kept") : finish) },
        Job
      )
      yield* jobs.create({ id: 1, status: "new" })
      expect((yield* Effect.flip(jobs.deleteMany(Where.all))).reason._tag).toBe("Rejected")
      expect(yield* jobs.count()).toBe(1)
    })
  )

  it.live(
    "after a find see whole values, can refuse, and cannot change them",
    onDatabase(function* () {
      const notes = yield* hooked({
        afterFind: (value) => {
          value.meta.by = "changed"
          return value.hits > 0 ? Middleware.reject("No") : Effect.void
        }
      })
      yield* notes.createMany([note(1), note(2, { hits: 1 })])
      expect((yield* notes.findById(1)).meta.by).toBe("x")
      expect(yield* notes.find({ id: 1 }, { select: ["text"] })).toEqual([{ id: 1, text: "n1" }])
      for (const call of [notes.findById(2), notes.find({}, { select: ["text"] }), Stream.runDrain(notes.stream())])
        expect((yield* Effect.flip(call)).reason._tag).toBe("Rejected")
    })
  )

  it.live(
    "join the transaction, and start background work after its commit",
    onDatabase(function* () {
      const jobs = yield* repositoryOf(Job)
      const mailed = yield* Deferred.make()
      const notes = yield* hooked({
        afterCreate: ({ id }) =>
          Effect.andThen(
            jobs.create({ id, status: "new" }),
            Transaction.afterCommit(Effect.forkDetach(Deferred.complete(mailed, jobs.find())))
          )
      })
      yield* Effect.flip(Transaction.run(Effect.andThen(notes.create(note(1)), Effect.fail("undo"))))
      yield* Transaction.run(notes.create(note(2)))
      expect(yield* Deferred.await(mailed)).toEqual([{ id: 2, status: "new" }])
    })
  )

  it.live(
    "use the repositories of their layer, and leave the caller its own",
    onDatabase(function* () {
      class Jobs extends Repository.Service<Jobs>()("Jobs", Job) {}
      const elsewhere = yield* Layer.build(Layer.provide(Jobs.layer, freshDatabase()))
      const hooks = Hooks.layer(NoteModel, {
        afterUpdate: () => Jobs.use((jobs) => jobs.create({ id: 1, status: "new" }))
      })
      const passing = Middleware.layer((operation, next) => next(operation))
      const notes = yield* repositoryOf(
        NoteModel,
        Layer.provide(Layer.merge(hooks, passing), Layer.succeedContext(elsewhere))
      )
      yield* notes.create(note(1))
      yield* Effect.provide(
        notes.modify(1, (value) =>
          Effect.as(
            Jobs.use((jobs) => jobs.create({ id: 2, status: "new" })),
            { ...value, hits: 1 }
          )
        ),
        Jobs.layer
      )
      expect([yield* Context.get(elsewhere, Jobs).find(), yield* storedIn("jobs")]).toEqual([
        [{ id: 1, status: "new" }],
        [{ _id: 2, status: "new" }]
      ])
    })
  )
})
