import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema, Stream } from "effect"
import { Middleware, Model, Mongo, Tenancy, Transaction, Update, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { as, NoteModel, Tenant, tenantNotes } from "./notes.ts"

describe("tenancy by a field", () => {
  it.live(
    "stamps creates, and is part of each unique index",
    onDatabase(function* () {
      const notes = yield* tenantNotes()
      yield* as("a")(notes.create({ id: 1, text: "x" }))
      yield* as("b")(notes.upsert({ text: "x" }, { create: { id: 2, text: "x" }, update: { hits: 1 } }))
      yield* as("b")(notes.bulk([{ create: { id: 3, text: "y" } }]))
      expect((yield* storedIn("notes")).map(({ org, hits }) => [org, hits])).toEqual([
        ["a", 0],
        ["b", 0],
        ["b", 0]
      ])
      expect((yield* Effect.flip(as("a")(notes.create({ id: 4, text: "x" })))).reason).toMatchObject({
        _tag: "Duplicate",
        fields: ["org", "text"]
      })
    })
  )

  it.live(
    "cannot be changed or escaped",
    onDatabase(function* () {
      const notes = yield* tenantNotes()
      const mine = yield* as("a")(notes.create({ id: 1, text: "x" }))
      yield* as("b")(notes.create({ id: 2, text: "y" }))
      const before = yield* storedIn("notes")
      for (const write of [
        notes.create({ id: 3, text: "z", org: "b" }),
        notes.update(1, { org: "b" }),
        notes.update(1, Update.raw({ $set: { org: "b" } })),
        notes.update(1, Update.raw({ $rename: { t: "org" } })),
        notes.save({ ...mine, org: "b" }),
        notes.save({ ...mine, id: 2 }, { insert: true }),
        notes.modify(1, (note) => ({ ...note, org: "b" }))
      ]) {
        yield* Effect.flip(as("a")(write))
      }
      for (const where of [
        Where.or({ org: "b" }, { org: "a" }),
        Where.raw({ $or: [{ org: "b" }, {}] }),
        Where.raw({ org: { $exists: true } }),
        Where.not({ id: 9 })
      ]) {
        expect(yield* as("a")(notes.find(where))).toEqual([mine])
      }
      expect(yield* storedIn("notes")).toEqual(before)
    })
  )

  it.live(
    "holds to the letter under a collation",
    onDatabase(function* () {
      const notes = yield* tenantNotes()
      const tenants = ["a.b", "A.B", "a-b", "a.b\n"]
      for (const [id, tenant] of tenants.entries()) yield* as(tenant)(notes.create({ id, text: "x" }))
      const collation = { locale: "en", strength: 1, alternate: "shifted" }
      for (const [id, tenant] of tenants.entries())
        expect(yield* as(tenant)(notes.distinct("id", { text: "X" }, { collation }))).toEqual([id])
      expect(yield* as("a.b")(notes.explain({ text: "x" }))).toMatchObject({
        indexes: ["org_1_t_1"],
        documentsExamined: 1
      })
    })
  )

  it.live(
    "keeps concurrent callers apart",
    onDatabase(function* () {
      const notes = yield* tenantNotes()
      yield* as("a")(notes.create({ id: 1, text: "x" }))
      const results = yield* Effect.forEach([..."abababab"], (tenant) => Effect.result(as(tenant)(notes.findById(1))), {
        concurrency: "unbounded"
      })
      expect(results.map(({ _tag }) => _tag[0]).join("")).toBe("SFSFSFSF")
    })
  )

  it.live(
    "refuses a tenant that is missing, and a model without one",
    onDatabase(function* () {
      const notes = yield* tenantNotes()
      for (const tenant of [undefined, null, { $ne: "" }, Where.ne("")])
        expect((yield* Effect.flip(as(tenant)(notes.find()))).reason._tag).toBe("Rejected")
      expect((yield* Effect.flip((yield* repositoryOf(NoteModel)).create({ id: 1, text: "x" }))).message).toContain(
        "Tenancy.byField"
      )
      const plain = Model.make(Schema.Struct({ id: Model.id(Schema.Int) }), { collection: "plain" })
      const things = yield* repositoryOf(plain, Middleware.layer(Tenancy.byField(Effect.succeed("a"))))
      expect((yield* Effect.flip(things.find())).message).toContain("Model.tenant")
    })
  )
})

describe("another database", () => {
  const databases = Effect.gen(function* () {
    const { client, db } = yield* Mongo.Mongo
    const names = ["a", "b"].map((suffix) => `${db.databaseName}_${suffix}`)
    yield* Effect.addFinalizer(() =>
      Effect.promise(() => Promise.all(names.map((name) => client.db(name).dropDatabase())))
    )
    return names
  })

  it.live(
    "for each tenant has its indexes, and joins one transaction",
    onDatabase(function* () {
      const [a, b] = yield* databases
      const notes = yield* tenantNotes(Tenancy.byDatabase(Tenant))
      const create = (tenant, id) => as(tenant)(notes.create({ id, org: "", text: "x" }))
      yield* Transaction.run(Effect.all([create(a, 1), create(b, 2)]))
      expect((yield* Effect.flip(create(a, 3))).reason._tag).toBe("Duplicate")
      expect((yield* as(b)(Stream.runCollect(notes.stream()))).map(({ id }) => id)).toEqual([2])
      expect(yield* storedIn("notes")).toEqual([])
    })
  )

  it.live(
    "can be chosen for any effect, by a name that is checked",
    onDatabase(function* () {
      const [a] = yield* databases
      const notes = yield* repositoryOf(NoteModel)
      const creates = [1, 2, 3].map((id) => Effect.result(notes.create({ id, org: "", text: "x" })))
      yield* Mongo.withDatabase(a)(Effect.all(creates, { concurrency: "unbounded" }))
      expect([yield* Mongo.withDatabase(a)(notes.count()), yield* notes.count()]).toEqual([1, 0])
      for (const name of ["", "a.b", "a/b", "admin", "Local", "x".repeat(64), undefined]) {
        expect((yield* Effect.flip(Mongo.withDatabase(name)(notes.count()))).reason._tag).toBe("Misconfigured")
      }
    })
  )
})
