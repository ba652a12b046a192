import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { Middleware, Model, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, withDriver } from "../../../support/database.ts"
import { as, tenantNotes } from "../../middleware/notes.ts"
import { NoteModel, summary, take } from "./fixtures.ts"

const left = { left: true, preImages: true }

describe("watch with left", () => {
  it.live(
    "tells of a document that leaves the filter, by its id alone, and only on request",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const filters = [
        { title: "in" },
        Where.not({ title: Where.startsWith("O", { ignoreCase: true }) }),
        Where.raw({ $or: [{ heading: "in" }], $comment: "raw" }),
        Where.raw({ $expr: { $eq: ["$heading", "in"] } })
      ]
      const streams = yield* Effect.forEach(filters, (filter) => notes.watch(filter, left))
      const plain = yield* notes.watch({ title: "in" }, { preImages: true })
      const only = yield* notes.watch({ title: "in" }, { ...left, only: ["Deleted"] })
      yield* notes.create({ id: 1, title: "in" })
      for (const patch of [{ tags: ["$a"] }, { title: "out" }, { title: "other" }, { title: "in" }])
        yield* notes.update(1, patch)
      yield* withDriver("notes", (collection) => collection.replaceOne({ _id: 1 }, { heading: "out" }))
      yield* notes.delete(1)
      yield* notes.create({ id: 2, title: "in" })
      for (const changes of streams)
        expect(yield* summary(changes, 6)).toEqual([
          "Created 1",
          "Updated 1",
          "Left 1",
          "Updated 1",
          "Left 1",
          "Created 2"
        ])
      expect(yield* summary(plain, 4)).toEqual(["Created 1", "Updated 1", "Updated 1", "Created 2"])
      const [first] = yield* take(only, 1)
      expect(first).toEqual({ _tag: "Left", id: 1, token: expect.any(String) })
      expect(yield* summary(yield* notes.watch({ title: "in" }, { ...left, after: first.token }), 2)).toEqual([
        "Updated 1",
        "Left 1"
      ])
    })
  )

  it.live(
    "tells a tenant nothing of another's documents, or of deleted ones",
    onDatabase(function* () {
      const notes = yield* tenantNotes()
      const changes = yield* as("a")(notes.watch({ hits: 0 }, left))
      yield* as("b")(Effect.andThen(notes.create({ id: 1, text: "theirs" }), notes.update(1, { hits: 1 })))
      yield* as("a")(
        notes.createMany([
          { id: 2, text: "moved" },
          { id: 3, text: "deleted" }
        ])
      )
      yield* withDriver("notes", (collection) => collection.updateOne({ _id: 2 }, { $set: { org: "b" } }))
      yield* as("b")(notes.update(2, { hits: 1 }))
      yield* as("a")(Effect.andThen(notes.delete(3), notes.withDeleted().update(3, { hits: 1 })))
      yield* as("a")(notes.create({ id: 4, text: "last" }))
      expect(yield* summary(changes, 5)).toEqual(["Created 2", "Created 3", "Left 2", "Deleted 3", "Created 4"])
    })
  )

  it.live(
    "tests the filter by the model's collation, and the scope without it",
    onDatabase(function* () {
      const Card = Schema.Struct({ id: Model.id(Schema.Int), owner: Schema.String, lane: Schema.String })
      const model = Model.make(Card, { collection: "cards", collation: { locale: "en", strength: 2 } })
      const mine = Middleware.layer((operation, next) =>
        next({ ...operation, filter: Where.and(operation.filter, { owner: "ada" }) })
      )
      const [cards, scoped] = [yield* repositoryOf(model), yield* repositoryOf(model, mine)]
      const changes = yield* scoped.watch({ lane: "open" }, left)
      for (const [id, owner] of [
        [1, "ADA"],
        [2, "ada"]
      ]) {
        yield* cards.create({ id, owner, lane: "open" })
        for (const lane of ["OPEN", "done"]) yield* cards.update(id, { lane })
      }
      expect(yield* summary(changes, 3)).toEqual(["Created 2", "Updated 2", "Left 2"])
    })
  )

  it.live(
    "refuses to start without pre-images, and on bad input",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      expect((yield* Effect.flip(notes.watch({ title: "in" }, { left: true }))).reason._tag).toBe("OutOfStep")
      for (const watching of [
        notes.watch({}, { left: 1 }),
        notes.watch(Where.raw({ $jsonSchema: {} }), left),
        ...[0, -1, "soon", true, null, {}].map((progress) => notes.watch({}, { progress }))
      ])
        expect((yield* Effect.flip(watching))._tag).toBe("Validation")
    })
  )
})

describe("watch with progress", () => {
  it.live(
    "moves its token past the writes that do not concern it",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch({ title: "in" }, { progress: "10 millis" })
      yield* notes.create({ id: 1, title: "out" })
      // The first tokens may have been fetched before that write, so each is tried until one is past it.
      let id = 1
      const resume = Effect.fnUntraced(function* (progress) {
        expect(progress).toEqual({ _tag: "Progress", token: expect.any(String) })
        yield* notes.create({ id: ++id, title: "out" })
        return yield* summary(yield* notes.watch({}, { after: progress.token }), 1)
      })
      const past = Stream.filter(Stream.mapEffect(changes, resume), ([first]) => first !== "Created 1")
      expect(yield* take(past, 1)).toEqual([[expect.stringMatching(/^Created \d+$/)]])
    })
  )

  it.live(
    "never gives a token that is past a change still to come",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch({}, { progress: "1 millis", only: ["Deleted"] })
      yield* notes.createMany([1, 2].map((id) => ({ id, title: "" })))
      yield* Effect.forEach([1, 2], notes.delete)
      yield* Effect.sleep("20 millis")
      const seen = yield* Stream.runCollect(Stream.takeUntil(changes, ({ id }) => id === 2))
      expect(seen[0]._tag).toBe("Progress")
      expect(seen.filter(({ _tag }) => _tag === "Deleted").map(({ id }) => id)).toEqual([1, 2])
      expect(yield* summary(yield* notes.watch({}, { after: seen[0].token, only: ["Deleted"] }), 2)).toEqual([
        "Deleted 1",
        "Deleted 2"
      ])
    })
  )

  it.live(
    "waits for as long as it was asked to",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch({}, { progress: "1 hour" })
      yield* Effect.forkScoped(Effect.delay(notes.create({ id: 1, title: "" }), "1500 millis"))
      expect(yield* summary(changes, 1)).toEqual(["Created 1"])
    })
  )
})
