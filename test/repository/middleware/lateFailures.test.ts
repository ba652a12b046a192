import { describe, expect, it } from "@effect/vitest"
import { DateTime, Effect, Layer } from "effect"
import { Hooks, Middleware, Model, Policies, Transaction, Where } from "effect-mongo-repo"
import { onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { everyOperation, Note, NoteModel } from "./notes.ts"

const note = (id) => ({ id, org: "a", text: `n${id}` })
const refusing = (id) => (value) => (value.id === id ? Middleware.reject("No") : Effect.void)
const failingFor = (id) =>
  Hooks.layer(NoteModel, { afterCreate: refusing(id), afterUpdate: refusing(id), afterDelete: refusing(id) })

describe("a failure after the write", () => {
  it.live(
    "lets no write commit without its audit entry, even if it is caught",
    onDatabase(function* () {
      const first = yield* (yield* repositoryOf(NoteModel)).create(note(1))
      const before = yield* storedIn("notes")
      const notes = yield* repositoryOf(
        NoteModel,
        Policies.auditTrail(() => Middleware.reject("No"))
      )
      for (const [name, call] of Object.entries(everyOperation(notes, first, note(2)))) {
        yield* Effect.ignore(call)
        yield* Effect.ignore(Transaction.run(Effect.ignore(call)))
        expect(yield* storedIn("notes"), name).toEqual(before)
      }
      expect((yield* Effect.flip(notes.bulk([{ delete: 1 }]))).reason._tag).toBe("Rejected")
    })
  )

  it.live(
    "says what a batch stored, with a transaction and without",
    onDatabase(function* () {
      const alone = yield* repositoryOf(NoteModel, failingFor(2))
      const atomic = yield* repositoryOf(NoteModel, Layer.merge(Policies.transactionalWrites, failingFor(2)))
      const batches = (notes) => [
        notes.createMany([1, 2, 3].map(note)),
        notes.updateMany(Where.all, { hits: 1 }),
        notes.deleteMany(Where.all)
      ]
      for (const [at, stored] of [
        [1, 2, 3],
        [1, 2],
        [1, 2]
      ].entries()) {
        expect((yield* Effect.flip(batches(atomic)[at])).batch).toEqual({ index: 1, stored: [] })
        expect((yield* Effect.flip(batches(alone)[at])).batch).toEqual({ index: 1, stored })
      }
      expect((yield* storedIn("notes")).map(({ __v }) => __v)).toEqual([2, 2, 0])
    })
  )

  it.live(
    "keeps no later document of createMany from its hook",
    onDatabase(function* () {
      const seen = []
      const notes = yield* repositoryOf(
        NoteModel,
        Hooks.layer(NoteModel, { afterCreate: (value) => refusing(1)(seen[seen.push(value) - 1]) })
      )
      yield* Effect.flip(notes.createMany([1, 2].map(note)))
      expect(seen.map(({ id }) => id)).toEqual([1, 2])
    })
  )
})

it.live(
  "a layer that adds a transaction lets the caller's own go on after a caught error",
  onDatabase(function* () {
    const notes = yield* repositoryOf(
      NoteModel,
      Layer.merge(
        Policies.transactionalWrites,
        Policies.auditTrail(() => Effect.void)
      )
    )
    yield* Transaction.run(
      Effect.all([Effect.flip(notes.delete(9)), Effect.flip(notes.create({})), notes.create(note(1))])
    )
    expect(yield* notes.count()).toBe(1)
  })
)

it.live(
  "neither a hook nor an inserting save creates a deleted document",
  onDatabase(function* () {
    const deletedAt = DateTime.makeUnsafe(0)
    const plain = yield* repositoryOf(NoteModel)
    // Hooks hold for every model of the same schema and collection.
    const twin = Model.make(Note, { collection: "notes" })
    const hooked = yield* repositoryOf(
      twin,
      Hooks.layer(NoteModel, { beforeCreate: (value) => Effect.succeed({ ...value, deletedAt }) })
    )
    const value = { ...(yield* Model.validate(NoteModel, note(1))), deletedAt }
    const [outcome] = yield* plain.saveMany([value], { insert: true })
    for (const error of [
      yield* Effect.flip(hooked.create(note(1))),
      yield* Effect.flip(plain.save(value, { insert: true })),
      outcome.error
    ]) {
      expect(error.issues.map(({ path }) => path)).toEqual([["deletedAt"]])
    }
    expect(yield* storedIn("notes")).toEqual([])
  })
)
