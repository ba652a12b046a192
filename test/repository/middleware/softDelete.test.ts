import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { TestClock } from "effect/testing"
import { Bson, Model, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"

describe.each([
  ["a timestamp", Model.softDelete, "deletedAt", { deleted_at: new Date(1000) }],
  ["a flag", { archived: Model.softDeleteFlag.pipe(Bson.storedAs("gone")) }, "archived", { gone: true }]
])("soft delete as %s", (_, mark, name, storedMark) => {
  const schema = Schema.Struct({ id: Model.id(Schema.Int), name: Schema.String, ...Model.version, ...mark })
  const model = Model.make(schema, { collection: "tags", indexes: [{ keys: { name: 1 }, unique: true }] })
  const ids = (found) => Effect.map(found, (rows) => rows.map(({ id }) => id))

  it.effect(
    "hides a document until it is asked for, restored or purged",
    onDatabase(function* () {
      const tags = yield* repositoryOf(model)
      const [first] = yield* tags.createMany([
        { id: 1, name: "x" },
        { id: 2, name: "y" }
      ])
      yield* TestClock.setTime(1000)
      yield* tags.delete(1)
      yield* TestClock.setTime(2000)
      for (const view of [tags, tags.withDeleted()]) expect((yield* Effect.flip(view.delete(1)))._tag).toBe("NotFound")
      expect((yield* storedIn("tags"))[0]).toEqual({ _id: 1, name: "x", __v: 1, ...storedMark })
      expect(
        yield* Effect.all(
          [tags, tags.withDeleted(), tags.onlyDeleted()].map((view) => ids(view.find({}, { sort: { id: 1 } })))
        )
      ).toEqual([[2], [1, 2], [1]])
      expect(yield* tags.onlyDeleted().updateMany(Where.all, { name: "z" })).toEqual({ matched: 1, modified: 1 })
      expect(yield* tags.restore(1)).toEqual({ ...first, name: "z", version: 3 })
      expect((yield* tags.restore(1)).version).toBe(3)
      expect(yield* tags.deleteMany(Where.all)).toBe(2)
      yield* tags.purge(1)
      expect((yield* storedIn("tags")).map(({ _id }) => _id)).toEqual([2])
      for (const call of [tags.restore(1), tags.purge(1)]) expect((yield* Effect.flip(call))._tag).toBe("NotFound")
    })
  )

  it.live(
    "counts only live documents in a unique index, which the live filter uses",
    onDatabase(function* () {
      const tags = yield* repositoryOf(model)
      yield* withDriver("tags", (collection) =>
        collection.insertMany([
          { _id: 1, name: "x", ...storedMark },
          { _id: 2, name: "y" }
        ])
      )
      yield* tags.create({ id: 3, name: "x" })
      for (const call of [tags.create({ id: 4, name: "y" }), tags.restore(1)])
        expect((yield* Effect.flip(call)).reason).toMatchObject({ _tag: "Duplicate", fields: ["name"] })
      expect(yield* tags.explain({ name: "y" })).toMatchObject({
        indexes: ["name_1"],
        scansCollection: false,
        documentsExamined: 1
      })
    })
  )

  it.live(
    "lets no input, patch or save set the mark",
    onDatabase(function* () {
      const tags = yield* repositoryOf(model)
      const [tag] = yield* tags.createMany([
        { id: 1, name: "x" },
        { id: 2, name: "y" }
      ])
      yield* tags.delete(2)
      const marked = { [name]: (yield* tags.onlyDeleted().findById(2))[name] }
      for (const call of [
        tags.create({ id: 3, name: "z", ...marked }),
        tags.update(1, marked),
        tags.save({ ...tag, ...marked })
      ]) {
        expect((yield* Effect.flip(call)).issues.map(({ path }) => path)).toEqual([[name]])
      }
    })
  )
})
