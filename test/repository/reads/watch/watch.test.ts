import { describe, expect, it } from "@effect/vitest"
import { Deferred, Effect, Fiber, Layer, Option, Schema, Stream } from "effect"
import { Bson, Hooks, Middleware, Model, Repository, Tenancy, Transaction, Update, Where } from "effect-mongo-repo"
import { asTenant, Tenant } from "../../../query/pipeline/fixtures.ts"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../../../support/database.ts"
import { Note, NoteModel, summary, take } from "./fixtures.ts"

describe("watch", () => {
  it.live(
    "gives typed changes from the moment that it is acquired",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      yield* notes.create({ id: 0, title: "before" })
      const changes = yield* notes.watch()
      const note = yield* notes.create({ id: 1, title: "a", tags: ["x"] })
      const renamed = yield* notes.update(1, { title: "b", tags: Update.unset })
      yield* notes.delete(0)
      const seen = yield* take(changes, 3)
      expect(seen.map(({ token: _, ...change }) => change)).toEqual([
        { _tag: "Created", id: 1, value: note },
        { _tag: "Updated", id: 1, value: renamed, paths: ["title", "tags"] },
        { _tag: "Deleted", id: 0 }
      ])
      expect(seen[0]).toMatchObject({ value: expect.any(Note) })
    })
  )

  it.live(
    "goes on after a stored token, with nothing missed or repeated, also inside a transaction's writes",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      yield* notes.create({ id: 0, title: "" })
      const [first] = yield* Effect.scoped(
        Effect.gen(function* () {
          const changes = yield* notes.watch()
          yield* Transaction.run(notes.createMany([1, 2].map((id) => ({ id, title: "" }))))
          return yield* take(changes, 1)
        })
      )
      yield* notes.create({ id: 3, title: "" })
      expect(yield* summary(yield* notes.watch({}, { after: first?.token }), 2)).toEqual(["Created 2", "Created 3"])
    })
  )

  it.live(
    "loses nothing when a read of it times out",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch()
      expect(yield* Effect.timeoutOption(take(changes, 1), 20)).toEqual(Option.none())
      yield* notes.createMany([1, 2].map((id) => ({ id, title: "" })))
      expect([yield* summary(changes, 1), yield* summary(changes, 1)]).toEqual([["Created 1"], ["Created 2"]])
    })
  )

  it.live(
    "filters by program names, raw filters and kind",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const typed = yield* notes.watch({ title: Where.startsWith("a") })
      const raw = yield* notes.watch(Where.raw({ $expr: { $eq: ["$heading", "b"] } }), { only: ["Created"] })
      const exact = yield* notes.watch({ title: Where.ne("b") }, { preImages: true })
      yield* notes.create({ id: 1, title: "b" })
      yield* notes.create({ id: 2, title: "a" })
      yield* notes.delete(1)
      yield* notes.delete(2)
      yield* notes.create({ id: 3, title: "b" })
      // Without a pre-image, nothing tells whether a deleted document passed the filter.
      expect(yield* summary(typed, 3)).toEqual(["Created 2", "Deleted 1", "Deleted 2"])
      expect(yield* summary(raw, 2)).toEqual(["Created 1", "Created 3"])
      expect(yield* summary(exact, 2)).toEqual(["Created 2", "Deleted 2"])
    })
  )

  it.live(
    "gives each state of a document with pre-images, and another program's replacement as an update",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch({}, { preImages: true, only: ["Updated"] })
      yield* notes.create({ id: 1, title: "a" })
      yield* notes.update(1, { title: "b" })
      yield* withDriver("notes", (raw) => raw.replaceOne({ _id: 1 }, { heading: "c" }))
      yield* notes.delete(1)
      expect((yield* take(changes, 2)).map(({ value, paths }) => [value.title, paths])).toEqual([
        ["b", ["title"]],
        ["c", undefined]
      ])
    })
  )

  it.live(
    "follows the model's collation and stored forms, whatever its read concern",
    onDatabase(function* () {
      const Ledger = Schema.Struct({ id: Model.id(Bson.Uuid()), owner: Schema.String, total: Schema.BigInt })
      const collation = { locale: "en", strength: 2 }
      const ledgers = yield* repositoryOf(
        Model.make(Ledger, { collection: "ledgers", collation, readConcern: "local" })
      )
      const changes = yield* ledgers.watch({ owner: "ada" }, { preImages: true })
      const value = yield* ledgers.create({ owner: "ADA", total: 2n ** 62n + 1n })
      yield* ledgers.delete(value.id)
      expect(yield* take(changes, 2)).toMatchObject([{ value }, { _tag: "Deleted", id: value.id }])
    })
  )

  it.live(
    "gives an update whose three copies of a large document would not fit in one event",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      yield* notes.create({ id: 1, title: "a".repeat(9e6) })
      const changes = yield* notes.watch({ id: 1 }, { preImages: true })
      yield* notes.update(1, { title: "b".repeat(9e6) })
      expect(yield* summary(changes, 1)).toEqual(["Updated 1"])
    })
  )

  it.live(
    "fails on a document that the model refuses, or reports it and goes on",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const reported: Array<unknown> = []
      const strict = yield* notes.watch()
      const lenient = yield* notes.watch({}, { onUnreadable: ({ reason }) => Effect.sync(() => reported.push(reason)) })
      yield* withDriver("notes", (raw) => raw.insertOne({ _id: 1, heading: 5 }))
      yield* notes.create({ id: 2, title: "" })
      expect(yield* Effect.flip(take(strict, 1))).toMatchObject({ reason: { _tag: "Unreadable", id: 1 } })
      expect(yield* summary(lenient, 1)).toEqual(["Created 2"])
      expect(reported).toMatchObject([{ _tag: "Unreadable", id: 1 }])
    })
  )

  it.live(
    "fails when its collection is dropped",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      yield* notes.create({ id: 1, title: "" })
      const changes = yield* notes.watch({ title: "a" })
      yield* withDriver("notes", (raw) => raw.drop())
      expect(yield* Effect.flip(take(changes, 1))).toMatchObject({ reason: { _tag: "HistoryLost" } })
    })
  )

  it.live(
    "closes its cursor with its scope, and stays inside its middleware and hooks until then",
    onDatabase(function* () {
      const log: Array<string> = []
      const note = (text: string) => Effect.sync(() => log.push(text))
      const layers = Layer.mergeAll(
        Middleware.layer((operation, next) => Effect.ensuring(next(operation), note(`${operation.name} ends`))),
        Hooks.layer(NoteModel, { afterFind: ({ title }) => note(`found ${title}`) })
      )
      const notes = yield* repositoryOf(NoteModel, layers)
      const watching = Effect.flatMap(notes.watch(), (changes) =>
        Effect.andThen(notes.create({ id: 1, title: "a" }), take(changes, 1))
      )
      const commands = yield* commandsOf(Effect.scoped(watching))
      expect(commands.at(-1)?.commandName).toBe("killCursors")
      expect(log).toEqual(["create ends", "found a", "watch ends"])
    })
  )

  it.live(
    "ends a consumer that is waiting when its scope closes",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const seen = yield* Deferred.make<void>()
      const consumer = yield* Effect.scoped(
        Effect.gen(function* () {
          const changes = Stream.tap(yield* notes.watch(), () => Deferred.succeed(seen, undefined))
          const fiber = yield* Effect.forkDetach(Stream.runCollect(changes))
          yield* notes.create({ id: 1, title: "" })
          return yield* Effect.as(Deferred.await(seen), fiber)
        })
      )
      expect(yield* Fiber.join(consumer)).toMatchObject([{ _tag: "Created", id: 1 }])
    })
  )

  it.live(
    "is refused inside a transaction, unless the caller steps outside",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const error = yield* Effect.flip(Transaction.run(notes.watch()))
      expect(error).toMatchObject({ _tag: "DatabaseError", reason: { _tag: "Unsupported" } })
      const changes = yield* Transaction.run(
        Effect.tap(Transaction.outside(notes.watch()), notes.create({ id: 1, title: "" }))
      )
      expect(yield* summary(changes, 1)).toEqual(["Created 1"])
    })
  )

  it.live(
    "refuses bad input before anything is sent",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const others = yield* repositoryOf(Model.make(Note, { collection: "others" }))
      const changes = yield* others.watch()
      yield* others.create({ id: 1, title: "" })
      const token = (yield* take(changes, 1))[0]?.token ?? ""
      const calls: ReadonlyArray<readonly [unknown, unknown, string]> = [
        [{ heading: "a" }, {}, "stored name"],
        [{ title: undefined }, {}, "undefined"],
        [Where.text("a"), {}, "Where.text"],
        [{}, { after: token }, "after: Expected the token of a change to this collection"],
        [{}, { after: "" }, "after:"],
        [{}, { after: { _data: "82" } }, "after:"],
        [{}, { only: [] }, "only:"],
        [{}, { only: ["insert"], preImages: 1 }, "preImages:"],
        [{}, { reconnect: 5 }, "Expected a Schedule"],
        [{}, { resumeAfter: token }, "Unknown option"]
      ]
      const commands = yield* commandsOf(
        Effect.forEach(calls, ([where, options, message]) =>
          Effect.map(Effect.flip(notes.watch(where as {}, options as {})), (error) => {
            expect([error._tag, error.message]).toEqual(["Validation", expect.stringContaining(message)])
          })
        )
      )
      expect(commands).toEqual([])
    })
  )
})

describe.each([
  ["a date", Model.softDelete],
  ["a flag", { archived: Model.softDeleteFlag }]
])("watch, with soft delete by %s", (_, mark) => {
  const model = Model.make(Schema.Struct({ ...Note.fields, ...(mark as typeof Model.softDelete) }), {
    collection: "notes"
  })

  it.live.each([false, true])("shows a document going and coming back, with preImages: %s", (preImages) =>
    onDatabase(function* () {
      const notes = yield* repositoryOf(model)
      yield* notes.createMany([1, 2].map((id) => ({ id, title: "" })))
      const [live, every, bin] = yield* Effect.all(
        [notes, notes.withDeleted(), notes.onlyDeleted()].map((view) => view.watch({}, { preImages }))
      )
      if (!live || !every || !bin) throw new Error("Three views were asked for")
      yield* notes.delete(1)
      yield* notes.withDeleted().update(1, { title: "hidden" })
      yield* notes.update(2, { title: "shown" })
      expect(yield* summary(live, 2)).toEqual(["Deleted 1", "Updated 2"])
      expect(yield* summary(bin, 2)).toEqual(["Created 1", "Updated 1"])
      yield* notes.restore(1)
      yield* notes.purge(2)
      expect(yield* summary(live, 2)).toEqual(["Created 1", "Deleted 2"])
      expect(yield* summary(bin, 1)).toEqual(["Deleted 1"])
      expect(yield* summary(every, 2)).toEqual(["Updated 1", "Updated 1"])
    })()
  )
})

describe("a scoped watch", () => {
  const model = Model.make(
    Schema.Struct({ ...Note.fields, org: Model.tenant(Schema.String).pipe(Bson.storedAs("o")) }),
    {
      collection: "notes"
    }
  )
  const tenancy = Middleware.layer(Tenancy.byField(Tenant)).pipe(Layer.provide(Layer.succeed(Tenant, "a")))

  it.live(
    "refuses to start without pre-images, and turns them on only when asked and allowed",
    onDatabase(function* () {
      const notes = yield* repositoryOf(model, tenancy)
      expect((yield* Effect.flip(notes.watch())).message).toContain("Pass preImages: true")
      const careful = yield* repositoryOf(
        model,
        Layer.mergeAll(tenancy, Repository.layerSettings({ indexes: "verify" }))
      )
      expect(yield* Effect.flip(careful.watch({}, { preImages: true }))).toMatchObject({
        reason: { _tag: "OutOfStep" }
      })
      yield* notes.watch({}, { preImages: true })
      const changes = yield* careful.watch()
      yield* notes.create({ id: 1, title: "" })
      expect(yield* summary(changes, 1)).toEqual(["Created 1"])
    })
  )

  it.live(
    "shows nothing of another tenant, not a delete, nor a later document with the same id",
    onDatabase(function* () {
      const notes = yield* repositoryOf(model, tenancy)
      const changes = yield* notes.watch(Where.or({ org: "b" }, Where.raw({ o: { $exists: true } })), {
        preImages: true
      })
      const live = (title: string) =>
        Effect.all([notes.create({ id: 1, title }), notes.update(1, { title: `${title}!` }), notes.delete(1)])
      yield* asTenant("b")(live("theirs"))
      yield* live("ours")
      yield* asTenant("b")(notes.create({ id: 1, title: "theirs" }))
      yield* notes.create({ id: 2, title: "last" })
      const seen = yield* take(
        Stream.map(changes, (change) => ("value" in change ? change.value.title : "gone")),
        4
      )
      expect(seen).toEqual(["ours", "ours!", "gone", "last"])
    })
  )

  it.live(
    "fails, with no silent gap, on a change from before pre-images were kept",
    onDatabase(function* () {
      const open = yield* (yield* repositoryOf(model)).watch()
      const notes = yield* repositoryOf(model, tenancy)
      yield* notes.create({ id: 1, title: "" })
      yield* notes.delete(1)
      const after = (yield* take(open, 1))[0]?.token
      const error = yield* Effect.flip(
        Effect.flatMap(notes.watch({}, { after, preImages: true }), (all) => take(all, 1))
      )
      expect(error).toMatchObject({ reason: { _tag: "HistoryLost" } })
    })
  )
})
