import { describe, expect, it } from "@effect/vitest"
import { Effect, Schema } from "effect"
import { Discovery, Migration, Model, Mongo, Transaction, Where } from "effect-mongo-repo"
import { NoteModel } from "../repository/middleware/notes.ts"
import { commandsOf, onDatabase, repositoryOf } from "../support/database.ts"
import { behindMongos, Mongos } from "../support/mongos.ts"
import { allPages, holding, idsOf, modelOf } from "../support/things.ts"
import { failuresOfEveryOperation } from "./fixtures.ts"

const model = modelOf({ n: Schema.Int })
const three = [2, 1, 2].map((n, _id) => ({ _id, n }))

const levelOf = (effect) =>
  Effect.map(
    commandsOf(effect),
    (sent) => sent.find(({ command }) => command.startTransaction).command.readConcern?.level
  )

describe("a transaction behind mongos", () => {
  it.live(
    "reads from a snapshot unless its layer says otherwise, and lists distinct values",
    behindMongos(
      { things: ["_id"] },
      function* () {
        const things = yield* holding(model, three)
        const counting = Transaction.run(things.count())
        expect(yield* levelOf(counting)).toBe("snapshot")
        expect(yield* levelOf(Effect.provide(counting, Transaction.layer({ readConcern: "local" })))).toBe("local")
        const listing = Effect.andThen(things.create({ id: 9, n: 0 }), things.distinct("n"))
        expect(yield* Transaction.run(listing)).toEqual([0, 1, 2])
        expect((yield* Mongos).refused).toEqual([])
      },
      { readConcernLevel: "majority" }
    )
  )
})

describe("a client's read concern", () => {
  for (const [level, inTransaction] of Object.entries({
    linearizable: "majority",
    snapshot: "snapshot",
    available: "local",
    majority: "majority"
  }))
    it.live(
      `${level} breaks no operation, transaction or scan`,
      onDatabase(
        function* () {
          const notes = yield* repositoryOf(NoteModel)
          expect(yield* failuresOfEveryOperation(notes)).toEqual({})
          expect(yield* levelOf(Transaction.run(notes.count()))).toBe(inTransaction)
          const reads = Effect.all([
            notes.find(),
            notes.count(),
            Transaction.run(notes.count()),
            notes.withDeleted().estimatedCount()
          ])
          yield* Mongo.causal(Effect.andThen(notes.create({ id: 7, org: "a", text: "b" }), reads))
          expect(yield* Migration.check([NoteModel])).toMatchObject([{ scanned: 2, failed: 0 }])
          for (const sample of ["all", 1]) yield* Migration.drift([NoteModel], { sample })
          yield* Migration.backfill([NoteModel])
          yield* Migration.apply(yield* Migration.plan([NoteModel]))
          yield* Discovery.discover()
          yield* Effect.scoped(notes.watch({ hits: 0 }, { left: true, preImages: true }))
        },
        { readConcernLevel: level }
      )
    )

  it.live(
    "that a transaction cannot have is Misconfigured in Transaction.layer",
    onDatabase(function* () {
      const running = Effect.provide(Transaction.run(Effect.void), Transaction.layer({ readConcern: "linearizable" }))
      expect((yield* Effect.flip(running)).reason).toMatchObject({ _tag: "Misconfigured" })
    })
  )
})

describe("under the strict Stable API", () => {
  const strict = { serverApi: { version: "1", strict: true } }

  it.live(
    "every operation works, also under a collation, and a repository starts on indexes that exist",
    onDatabase(function* () {
      yield* repositoryOf(NoteModel)
      expect(yield* failuresOfEveryOperation(yield* repositoryOf(NoteModel))).toEqual({})
      const named = modelOf(
        { id: Model.id(Schema.String), text: Schema.String },
        { collection: "named", collation: { locale: "en", strength: 2 } }
      )
      const names = yield* holding(named, [{ _id: "a", text: "b" }])
      yield* names.modify("a", (each) => ({ ...each, text: "B" }))
      expect(yield* (yield* holding(model, three)).distinct("n")).toEqual([1, 2])
    }, strict)
  )

  it.live(
    "pages by a key that the server must compute",
    onDatabase(function* () {
      const n = Schema.Int.pipe(Schema.withDecodingDefaultKey(Effect.succeed(2)))
      const things = yield* holding(modelOf({ n }), [{ _id: 0, n: 3 }, { _id: 1 }, { _id: 2, n: 1 }])
      expect(idsOf(yield* allPages(things, {}, { sort: { n: 1 }, limit: 1 }))).toEqual([2, 1, 0])
    }, strict)
  )

  it.live(
    "what it lacks is Unsupported, by name",
    onDatabase(function* () {
      const things = yield* holding(model, three)
      const refused = {
        distinct: things.withCollection((collection) => collection.distinct("n")),
        $indexStats: things.withCollection((collection) => collection.aggregate([{ $indexStats: {} }]).toArray()),
        createIndexes: repositoryOf(modelOf({ text: Schema.String }, { indexes: [{ keys: { text: "text" } }] }))
      }
      for (const [name, call] of Object.entries(refused))
        expect((yield* Effect.flip(call)).reason).toMatchObject({
          _tag: "Unsupported",
          code: 323,
          message: expect.stringContaining(`${name} was refused`)
        })
    }, strict)
  )

  it.live(
    "interruption sends no killSessions",
    onDatabase(function* () {
      const things = yield* holding(model, three)
      const slow = things.find(Where.raw({ $where: "sleep(100) || true" }))
      for (const call of [slow, Transaction.run(slow)]) {
        const sent = yield* commandsOf(Effect.timeoutOption(call, 60))
        expect(sent.map(({ commandName }) => commandName)).not.toContain("killSessions")
      }
    }, strict)
  )
})

it.live(
  "a clustered collection and a view, whose replies have other forms, are explained and name their duplicates",
  onDatabase(function* () {
    const { db } = yield* Mongo.Mongo
    yield* Effect.promise(async () => {
      await db.createCollection("things", { clusteredIndex: { key: { _id: 1 }, unique: true } })
      await db.createCollection("totals", { viewOn: "things", pipeline: [{ $group: { _id: "$n", n: { $sum: 1 } } }] })
    })
    const things = yield* holding(model, three)
    expect(yield* things.explain({ id: 1 })).toMatchObject({ indexes: ["_id_"], scansCollection: false })
    for (const call of [things.create({ id: 1, n: 0 }), things.createMany([{ id: 1, n: 0 }])])
      expect((yield* Effect.flip(call)).reason).toEqual({ _tag: "Duplicate", index: "_id_", fields: ["id"] })
    const totals = yield* repositoryOf(modelOf({ n: Schema.Int }, { collection: "totals" }))
    expect(yield* totals.explain({}, { sort: { n: 1 } })).toMatchObject({
      scansCollection: true,
      sortsInMemory: true,
      documentsExamined: 3
    })
    expect(yield* Effect.flip(things.find(Where.raw({ n: "too large" }), { hint: "none" }))).toMatchObject({
      issues: [{ path: ["hint"] }]
    })
  })
)
