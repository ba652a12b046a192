import { describe, expect, it } from "@effect/vitest"
import { Cause, Effect, Exit, Logger, Metric, Tracer } from "effect"
import { DatabaseError, Middleware, Mongo, Transaction } from "effect-mongo-repo"
import { MongoClient } from "mongodb"
import { inject } from "vitest"
import { as, everyOperation, NoteModel, tenantNotes, views } from "../repository/middleware/notes.ts"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../support/database.ts"

const SECRET = "s3cret"
const fresh = { id: 2, org: "a", text: "fresh" }
const stored = { _id: 1, org: "a", t: SECRET, hits: 0, meta: { by: "x", later: 1 }, later: [{ kept: true }], __v: 0 }
const note = { id: 1, org: "a", text: SECRET, hits: 0, meta: { by: "x" }, version: 0, deletedAt: null }
const reset = (documents) =>
  withDriver("notes", async (collection) => [
    await collection.deleteMany({}),
    await collection.insertMany(structuredClone(documents))
  ])
const narrowed = {
  aggregateStream: "aggregate",
  aggregatePage: "aggregate",
  findByIdOption: "findById",
  findByIds: "find",
  findOneOption: "findOne",
  estimatedCount: "count"
}
const methodOf = (name) => narrowed[name] ?? name

const recorder = () => {
  const spans = []
  const tracer = Tracer.make({ span: (options) => spans[spans.push(new Tracer.NativeSpan(options)) - 1] })
  return { spans, traced: Effect.withTracer(tracer) }
}

describe("every operation", () => {
  it.live(
    "is in the table that these tests walk",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      expect([...Object.keys(everyOperation(notes, note, fresh)), ...views].sort()).toEqual(Object.keys(notes).sort())
    })
  )

  it.live(
    "keeps what the model does not know",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      for (const [name, call] of Object.entries(everyOperation(notes, note, fresh))) {
        yield* reset([stored])
        yield* call
        if (name !== "purge")
          expect((yield* storedIn("notes"))[0], name).toMatchObject({ meta: { later: 1 }, later: [{ kept: true }] })
      }
    })
  )

  it.live(
    "passes the middleware once, inside one span, and sends nothing when it is refused",
    onDatabase(function* () {
      const seen = []
      let refusing = false
      const notes = yield* repositoryOf(
        NoteModel,
        Middleware.layer((operation, next) =>
          Effect.flatMap(Effect.orDie(Effect.currentSpan), (span) => {
            seen.push([operation.name, operation.collection, span.name])
            return refusing ? Middleware.reject("No") : next(operation)
          })
        )
      )
      for (const [method, call] of Object.entries(everyOperation(notes, note, fresh))) {
        const name = methodOf(method)
        yield* reset([stored])
        const { spans, traced } = recorder()
        refusing = false
        yield* traced(call)
        expect(seen.splice(0)).toEqual([[name, "notes", `${name} notes`]])
        expect(spans.map((span) => [span.kind, span.status._tag, span.attributes.get("db.operation.name")])).toEqual([
          ["client", "Ended", name]
        ])
        refusing = true
        expect(
          yield* commandsOf(Effect.map(Effect.flip(call), ({ reason }) => expect(reason._tag).toBe("Rejected")))
        ).toEqual([])
        seen.length = 0
      }
    })
  )

  it.live(
    "joins the transaction, and is taken back with it",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      yield* reset([stored])
      const { explain, watch, ...joining } = everyOperation(notes, note, fresh)
      for (const [name, call] of Object.entries(joining)) {
        const commands = yield* commandsOf(Effect.flip(Transaction.run(Effect.andThen(call, Effect.fail("undo")))))
        const sent = commands.filter(({ commandName }) => commandName !== "hello")
        expect(sent.length > 1 && sent.every(({ command }) => command.autocommit === false), name).toBe(true)
        expect(yield* storedIn("notes"), name).toEqual([stored])
      }
    })
  )

  it.live(
    "as one tenant neither sees nor changes the documents of another",
    onDatabase(function* () {
      const notes = yield* tenantNotes()
      const theirs = [stored, { ...stored, _id: 3, t: `${SECRET}!`, deleted_at: new Date(0) }]
      for (const view of [notes, notes.withDeleted(), notes.onlyDeleted()]) {
        for (const aim of [note, { ...note, org: "b" }, { ...note, id: 3, org: "b" }]) {
          for (const [name, call] of Object.entries(everyOperation(view, aim, { id: 2, text: "fresh" }))) {
            yield* reset(theirs)
            const result = yield* Effect.result(as("b")(call))
            expect(JSON.stringify(result), name).not.toContain(SECRET)
            if (/count|exists|deleteMany/i.test(name)) expect(Number(result.success), name).toBe(0)
            expect(
              (yield* storedIn("notes")).filter(({ org }) => org !== "b"),
              name
            ).toEqual(theirs)
          }
        }
      }
    })
  )

  it.live(
    "hides deleted documents, and leaves them as they are",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const deleted = { ...stored, deleted_at: new Date(0) }
      const { restore, purge, ...others } = everyOperation(notes, note, fresh)
      for (const [name, call] of Object.entries(others)) {
        yield* reset([deleted])
        const result = yield* Effect.result(call)
        expect(JSON.stringify(result), name).not.toContain(SECRET)
        if (/count|exists|deleteMany/i.test(name)) expect(Number(result.success), name).toBe(0)
        expect((yield* storedIn("notes"))[0], name).toEqual(deleted)
      }
    })
  )

  it.live(
    "fails with a typed error when the server is gone",
    onDatabase(function* () {
      const client = new MongoClient(inject("mongoUri"))
      const db = client.db((yield* Mongo.Mongo).db.databaseName)
      const notes = yield* Effect.provide(repositoryOf(NoteModel), Mongo.layerFromDb(db))
      yield* Effect.promise(() => client.close())
      for (const [name, call] of Object.entries(everyOperation(notes, note, fresh))) {
        const error = yield* Effect.flip(call)
        expect([error instanceof DatabaseError, error.reason?._tag], name).toEqual([true, "Unavailable"])
      }
    })
  )

  it.live(
    "keeps stored values out of errors, logs, spans and metrics",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const { spans, traced } = recorder()
      const said = []
      const logged = Effect.provide(Logger.layer([Logger.make(({ message }) => said.push(message))]))
      // A duplicate, an unreadable document, and input of the wrong type.
      for (const [documents, input] of [
        [[stored], { ...fresh, text: SECRET }],
        [[{ ...stored, hits: SECRET }], { ...fresh, hits: SECRET }]
      ]) {
        for (const call of Object.values(everyOperation(notes, note, input))) {
          yield* reset(documents)
          const exit = yield* Effect.exit(logged(traced(call)))
          if (Exit.isSuccess(exit)) continue
          expect(Cause.hasDies(exit.cause)).toBe(false)
          said.push(Cause.pretty(exit.cause), exit.cause)
        }
      }
      expect(said.length).toBeGreaterThan(20)
      expect(
        JSON.stringify([said, spans.map(({ name, attributes }) => [name, [...attributes]]), yield* Metric.dump])
      ).not.toContain(SECRET)
    })
  )
})
