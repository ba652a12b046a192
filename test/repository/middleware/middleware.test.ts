import { describe, expect, it } from "@effect/vitest"
import { Context, Effect, Layer, Logger, Metric, Schema, Stream, Tracer } from "effect"
import { TestClock } from "effect/testing"
import { Hooks, Middleware, Model, Policies, Repository, Transaction, Update, Where } from "effect-mongo-repo"
import { freshDatabase, onDatabase, repositoryOf, storedIn } from "../../support/database.ts"
import { NoteModel } from "./notes.ts"

const note = (id, more = {}) => ({ id, org: "a", text: `n${id}`, ...more })
class Name extends Context.Service<Name, string>()("test/Name") {}

describe("middleware", () => {
  it.live(
    "runs in order: merged layers left to right, later ones further out, a model's own inside",
    onDatabase(function* () {
      const order = []
      const named = (name) => (operation, next) =>
        Effect.andThen(
          Effect.sync(() => order.push(name)),
          next(operation)
        )
      const [a, b, c] = [..."abc"].map((name) => Middleware.layer(named(name)))
      const other = Model.make(Schema.Struct({ id: Model.id(Schema.Int) }), { collection: "other" })
      class Notes extends Repository.Service<Notes>()("Notes", NoteModel) {}
      const cases = [
        [Notes.layer.pipe(Layer.provide(Middleware.layer(named("a"), named("b")))), "ab"],
        [Notes.layer.pipe(Layer.provide(Layer.mergeAll(a, b, c))), "abc"],
        [Notes.layer.pipe(Layer.provide(a), Layer.provide(b), Layer.provide(c)), "cba"],
        [Notes.layer.pipe(Layer.provide(a.pipe(Layer.provide(b)))), "ba"],
        [
          Notes.layer.pipe(
            Layer.provide(Layer.mergeAll(a.pipe(Layer.provideMerge(b)), c)),
            Layer.provide(Middleware.layer(named("d")))
          ),
          "dbac"
        ],
        [
          Notes.layer.pipe(
            Layer.provide(a),
            Layer.provide([Middleware.layerFor(NoteModel, named("m")), Middleware.layerFor(other, named("x"))])
          ),
          "am"
        ],
        [Notes.layer, ""]
      ]
      for (const [layer, expected] of cases) {
        yield* Effect.provide(
          Notes.use((notes) => notes.count()),
          layer
        )
        expect(order.splice(0).join("")).toBe(expected)
      }
    })
  )

  it.live(
    "stays with the layer that it is provided to, also beside a second database",
    onDatabase(function* () {
      class Notes extends Repository.Service<Notes>()("Notes", NoteModel) {}
      const Second = Context.Service("Second")
      const second = Layer.effect(Second, Effect.service(Notes)).pipe(
        Layer.provide(Notes.layer),
        Layer.provide(freshDatabase())
      )
      const first = Notes.layer.pipe(Layer.provide(Middleware.layer(() => Middleware.reject("No"))))
      yield* Effect.gen(function* () {
        yield* (yield* Second).create(note(1))
        expect((yield* Effect.flip((yield* Notes).count())).reason._tag).toBe("Rejected")
      }).pipe(Effect.provide(Layer.mergeAll(first, second)))
      expect(yield* storedIn("notes")).toEqual([])
    })
  )

  it.live(
    "changes values and patches, sees results and maps errors",
    onDatabase(function* () {
      const results = []
      const notes = yield* repositoryOf(
        NoteModel,
        Middleware.layer((operation, next) =>
          next({
            ...operation,
            values: operation.values.map((value) => ({ ...value, hits: 3 })),
            patches: operation.patches.map((patch) => ({ ...patch, "meta.by": "m" }))
          }).pipe(
            Effect.tap((result) => Effect.sync(() => results.push(result))),
            Effect.catchTag("NotFound", () => Middleware.reject("Hidden"))
          )
        )
      )
      const created = yield* notes.create(note(1))
      expect(yield* notes.update(1, { hits: Update.inc(1) })).toMatchObject({ hits: 4, meta: { by: "m" } })
      expect(results[0]).toBe(created)
      expect((yield* Effect.flip(notes.findById(9))).message).toBe("Hidden")
    })
  )

  it.live(
    "can narrow a filter, and never widen it",
    onDatabase(function* () {
      const widening = (operation, next) => next({ ...operation, filter: Where.all })
      const notes = yield* repositoryOf(
        NoteModel,
        Middleware.layer((operation, next) => next(Middleware.narrow(operation, { hits: 0 })), widening)
      )
      yield* notes.createMany([note(1), note(2), note(3, { hits: 1 })])
      expect([yield* notes.count(), yield* notes.count({ id: 1 })]).toEqual([2, 1])
      expect((yield* Effect.flip(notes.findById(3)))._tag).toBe("NotFound")
      expect((yield* Effect.flip(notes.deleteMany({})))._tag).toBe("Validation")
      const broken = yield* repositoryOf(
        NoteModel,
        Middleware.layer((operation, next) => next(Middleware.narrow(operation, { org: undefined })))
      )
      expect((yield* Effect.flip(broken.find())).reason).toMatchObject({
        _tag: "Rejected",
        message: expect.stringContaining("org")
      })
    })
  )

  it.live(
    "takes services from its layer, and provides services to what is inside",
    onDatabase(function* () {
      const names = []
      const noting = (operation, next) =>
        Effect.andThen(
          Name.useSync((name) => names.push(name)),
          next(operation)
        )
      const layer = Middleware.layer(
        noting,
        (operation, next) => Effect.provideService(next(operation), Name, "inner"),
        noting
      )
      const notes = yield* repositoryOf(NoteModel, Layer.provide(layer, Layer.succeed(Name, "layer")))
      yield* notes.count()
      yield* Effect.provideService(notes.count(), Name, "caller")
      expect(names).toEqual(["layer", "inner", "caller", "inner"])
    })
  )

  it.live(
    "lasts until a stream is consumed, and has the last word on its error",
    onDatabase(function* () {
      const events = []
      const notes = yield* repositoryOf(
        NoteModel,
        Middleware.layer((operation, next) =>
          next(operation).pipe(
            Effect.ensuring(Effect.sync(() => events.push("end"))),
            Effect.catchTag("Validation", () => Middleware.reject("Mapped"))
          )
        )
      )
      yield* notes.createMany([note(1), note(2), note(3)])
      for (const taken of [2, 9]) {
        events.length = 0
        yield* Stream.runForEach(Stream.take(notes.stream({}, { batchSize: 2 }), taken), ({ id }) =>
          Effect.sync(() => events.push(id))
        )
        expect(events).toEqual([...[1, 2, 3].slice(0, taken), "end"])
      }
      expect((yield* Effect.flip(Stream.runDrain(notes.stream({ nope: 1 })))).message).toBe("Mapped")
    })
  )

  it.live(
    "that is declared fails with its own error, and needs its service from each caller",
    onDatabase(function* () {
      class Forbidden extends Schema.TaggedError<Forbidden>()("Forbidden", {}) {}
      class AdminsWrite extends Middleware.Service<AdminsWrite, { error: Forbidden; requires: Name }>()(
        "AdminsWrite"
      ) {}
      class Notes extends Repository.Service<Notes>()("Notes", NoteModel, { middleware: [AdminsWrite] }) {}
      const guard = Layer.succeed(AdminsWrite, (operation, next) =>
        Name.use((name) =>
          operation.kind === "write" && name !== "admin" ? Effect.fail(new Forbidden()) : next(operation)
        )
      )
      const notes = yield* Effect.provide(Effect.service(Notes), Layer.provide(Notes.layer, guard))
      yield* Effect.provideService(notes.create(note(1)), Name, "admin")
      expect(yield* Effect.flip(Effect.provideService(notes.delete(1), Name, "guest"))).toBeInstanceOf(Forbidden)
      expect(yield* Effect.provideService(notes.count(), Name, "guest")).toBe(1)
    })
  )
})

describe("ready-made layers", () => {
  const failing = Hooks.layer(NoteModel, { afterCreate: () => Middleware.reject("No") })

  it.live(
    "transactionalWrites takes back a write whose hook fails afterwards",
    onDatabase(function* () {
      yield* Effect.flip(
        (yield* repositoryOf(NoteModel, Layer.merge(Policies.transactionalWrites, failing))).create(note(1))
      )
      expect(yield* storedIn("notes")).toEqual([])
      yield* Effect.flip((yield* repositoryOf(NoteModel, failing)).create(note(1)))
      expect(yield* storedIn("notes")).toHaveLength(1)
    })
  )

  it.effect(
    "logSlowOperations names the slow ones only",
    onDatabase(function* () {
      const logs = []
      const slow = Middleware.layer((operation, next) =>
        Effect.andThen(TestClock.adjust(operation.name === "find" ? 250 : 5), next(operation))
      )
      const notes = yield* repositoryOf(NoteModel, Layer.merge(Policies.logSlowOperations("100 millis"), slow))
      yield* Effect.provide(
        Effect.all([notes.count(), notes.find()]),
        Logger.layer([Logger.make(({ message }) => logs.push(...message))])
      )
      expect(logs).toEqual(['find on "notes" took 250 ms'])
    })
  )

  it.live(
    "auditTrail records each changed document in the transaction of its write",
    onDatabase(function* () {
      const Entry = Schema.Struct({ id: Model.id(Schema.String), line: Schema.String })
      class Trail extends Repository.Service<Trail>()(
        "Trail",
        Model.make(Entry, { collection: "trail", indexes: [{ keys: { line: 1 } }] })
      ) {}
      let count = 0
      const audit = Policies.auditTrail(({ operation, id, before, after }) =>
        after?.hits === 99
          ? Middleware.reject("No")
          : Trail.use((trail) =>
              trail.create({ id: String(count++), line: `${operation} ${id} ${before?.hits} ${after?.hits}` })
            )
      )
      const notes = yield* repositoryOf(NoteModel, Layer.provide(audit, Trail.layer))
      yield* notes.createMany([note(1), note(2)])
      yield* notes.updateMany(Where.all, { hits: Update.inc(1) })
      yield* notes.update(1, Update.raw({ $inc: { hits: 1 } }))
      yield* notes.delete(2)
      yield* Effect.flip(notes.update(1, { hits: 99 }))
      yield* Effect.flip(Transaction.run(Effect.andThen(notes.update(1, { hits: 5 }), Effect.fail("undo"))))
      expect((yield* storedIn("trail")).map(({ line }) => line)).toEqual([
        "createMany 1 undefined 0",
        "createMany 2 undefined 0",
        "updateMany 1 0 1",
        "updateMany 2 0 1",
        "update 1 1 2",
        "delete 2 1 undefined"
      ])
      expect((yield* notes.findById(1)).hits).toBe(2)
    })
  )

  it.live(
    "refuseCollectionScans fails a query that no index serves, also in a transaction",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel, Policies.refuseCollectionScans)
      yield* notes.create(note(1))
      expect([(yield* notes.findById(1)).id, yield* notes.count({ org: "a", text: "n1" })]).toEqual([1, 1])
      for (const call of [
        notes.find({ hits: 0 }),
        notes.page({ hits: 0 }, { sort: { hits: 1 } }),
        notes.deleteMany({ hits: 0 }),
        Transaction.run(notes.updateOne({ hits: 0 }, { hits: 1 }))
      ]) {
        expect(yield* Effect.flip(call)).toMatchObject({
          reason: { _tag: "Rejected", message: expect.stringContaining("would scan") }
        })
      }
      expect(yield* notes.findById(1)).toMatchObject({ hits: 0 })
    })
  )
})

describe("telemetry", () => {
  it.live(
    "has a span for each operation and transaction, with the filter's shape",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const spans = []
      const tracer = Tracer.make({ span: (options) => spans[spans.push(new Tracer.NativeSpan(options)) - 1] })
      const work = Effect.andThen(
        notes.withDeleted().find(Where.or({ text: Where.in(["a", "b"]) }, { hits: Where.gt(1) })),
        notes.findById(7)
      )
      yield* Effect.flip(Transaction.run(work)).pipe(Effect.withSpan("request"), Effect.withTracer(tracer))
      expect(spans.map((span) => [span.name, span.parent.value?.name])).toEqual([
        ["request", undefined],
        ["transaction", "request"],
        ["find notes", "transaction"],
        ["findById notes", "transaction"]
      ])
      expect(Object.fromEntries(spans[2].attributes)).toEqual({
        "db.system.name": "mongodb",
        "db.namespace": expect.stringMatching(/^test/),
        "db.collection.name": "notes",
        "db.operation.name": "find",
        "db.query.text": '{"$or":[{"t":{"$in":"?"}},{"hits":{"$gt":"?"}}]}'
      })
      expect(spans[3].attributes.get("error.type")).toBe("NotFound")
    })
  )

  it.live(
    "counts durations and errors",
    onDatabase(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const metrics = yield* Effect.all([
        notes.count(),
        notes.count(),
        Effect.flip(notes.findById(1)),
        Metric.snapshot
      ]).pipe(Effect.provideService(Metric.MetricRegistry, new Map()))
      expect(
        metrics[3].map(({ id, attributes, state }) => [
          id,
          attributes["db.operation.name"],
          attributes["error.type"],
          state.count
        ])
      ).toEqual([
        ["db.client.operation.duration", "count", undefined, 2],
        ["db.client.operation.duration", "findById", "NotFound", 1],
        ["db.client.operation.errors", "findById", "NotFound", 1]
      ])
    })
  )
})
