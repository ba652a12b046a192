import { describe, expect, it } from "@effect/vitest"
import { DateTime, Effect, Schema } from "effect"
import { Model } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn } from "../support/database.ts"
import { holding, idsOf, modelOf, store } from "../support/things.ts"

const fields = {
  name: Schema.String,
  tenant: Model.tenant(Schema.String),
  ...Model.timestamps,
  ...Model.version,
  ...Model.softDelete
}
const keepingOnlyTheName = ({ _id, title }) => ({ _id, name: title })
const model = modelOf(fields, { upgrades: [keepingOnlyTheName] })
const live = { _id: 1, title: "Lamp", tenant: "north", created_at: new Date(1), updated_at: new Date(2), __v: 7 }
const deleted = { ...live, deleted_at: new Date(3) }

describe("an upgrade step that leaves out the managed fields", () => {
  it.live(
    "does not bring a deleted document back, or lower its version",
    onDatabase(function* () {
      const marked = modelOf(
        { name: Schema.String, ...Model.version, ...Model.softDelete },
        { upgrades: [keepingOnlyTheName] }
      )
      const things = yield* repositoryOf(marked)
      const all = things.withDeleted()
      const rename = (value) => ({ ...value, name: "Desk" })
      for (const write of [
        all.update(1, { name: "Desk" }),
        all.updateMany({ id: 1 }, { name: "Desk" }),
        all.bulk([{ update: 1, patch: { name: "Desk" } }]),
        all.modify(1, rename),
        Effect.flatMap(all.findById(1), (value) => all.save(rename(value)))
      ]) {
        yield* store([{ _id: 1, title: "Lamp", __v: 7, deleted_at: new Date(3) }])
        yield* write
        expect(yield* storedIn("things")).toEqual([
          { _id: 1, name: "Desk", __v: 8, deleted_at: new Date(3), _schema: 1 }
        ])
      }
    })
  )

  it.live(
    "keeps a deleted flag",
    onDatabase(function* () {
      const flagged = modelOf(
        { name: Schema.String, archived: Model.softDeleteFlag },
        { upgrades: [keepingOnlyTheName] }
      )
      const things = yield* holding(flagged, [{ _id: 1, title: "Lamp", archived: true }])
      yield* things.withDeleted().update(1, { name: "Desk" })
      expect(yield* storedIn("things")).toEqual([{ _id: 1, name: "Desk", archived: true, _schema: 1 }])
    })
  )

  it.live(
    "keeps the tenant and the timestamps, in reads and in writes",
    onDatabase(function* () {
      const things = (yield* holding(model, [deleted])).withDeleted()
      expect(yield* things.findById(1)).toEqual({
        id: 1,
        name: "Lamp",
        tenant: "north",
        createdAt: DateTime.makeUnsafe(1),
        updatedAt: DateTime.makeUnsafe(2),
        version: 7,
        deletedAt: DateTime.makeUnsafe(3)
      })
      yield* things.update(1, { name: "Desk" }, { version: 7 })
      expect(yield* storedIn("things")).toMatchObject([
        { tenant: "north", created_at: new Date(1), __v: 8, deleted_at: new Date(3) }
      ])
    })
  )

  it.live(
    "lets delete and restore count on from the stored version",
    onDatabase(function* () {
      const things = yield* holding(model, [live, { ...deleted, _id: 2 }])
      yield* things.delete(1)
      yield* things.restore(2)
      expect(yield* things.withDeleted().find({}, { sort: { id: 1 } })).toMatchObject([
        { version: 8 },
        { version: 8, deletedAt: null }
      ])
      expect(idsOf(yield* things.find())).toEqual([2])
    })
  )
})

describe("an upgrade step that sets a managed field", () => {
  it.live(
    "has its way",
    onDatabase(function* () {
      const dating = modelOf(fields, {
        upgrades: [(stored) => ({ ...stored, name: stored.title, created_at: new Date(9) })]
      })
      const things = yield* holding(dating, [live])
      expect((yield* things.update(1, { name: "Desk" })).createdAt).toEqual(DateTime.makeUnsafe(9))
    })
  )
})
