import { expect, layer } from "@effect/vitest"
import { Context, Effect, Fiber, Layer, Schema, Stream } from "effect"
import { Model, Mongo, Populate, Repository, Transaction } from "effect-mongo-repo"
import { MongoClient } from "mongodb"
import { everyOperation, NoteModel } from "../repository/middleware/notes.ts"
import { commandsOf, freshDatabase, repositoryOf } from "../support/database.ts"
import { replicaSet } from "../support/server.ts"
import { modelOf } from "../support/things.ts"
import { failuresOfEveryOperation, freshNote, note } from "./fixtures.ts"

class Members extends Context.Service<Members, { uri: string; secondaries: Array<MongoClient> }>()("test/Members") {}

const members = Effect.gen(function* () {
  const { uri } = yield* replicaSet({ members: 3 })
  const connect = (address) =>
    Effect.acquireRelease(
      Effect.promise(() => MongoClient.connect(address)),
      (client) => Effect.promise(() => client.close())
    )
  const client = yield* connect(uri)
  const { hosts, primary } = yield* Effect.promise(() => client.db().command({ hello: 1 }))
  const others = hosts.filter((host) => host !== primary)
  return {
    uri,
    secondaries: yield* Effect.forEach(others, (host) => connect(`mongodb://${host}/?directConnection=true`))
  }
})

const setApplying = (on) =>
  Members.use(({ secondaries }) =>
    Effect.forEach(secondaries, (client) =>
      Effect.promise(() =>
        client.db("admin").command({ configureFailPoint: "rsSyncApplyStop", mode: on ? "off" : "alwaysOn" })
      )
    )
  )

/** Stops both secondaries, until `catchUpSoon` or the end of the test. A batch that was being awaited is still applied. */
const lag = Effect.gen(function* () {
  const { db } = yield* Mongo.Mongo
  yield* Effect.acquireRelease(setApplying(false), () => setApplying(true))
  yield* Effect.promise(() => db.collection("filler").insertOne({}))
  yield* Effect.sleep(100)
})

const catchUpSoon = Effect.forkScoped(Effect.delay(setApplying(true), 250))
const atOnce = (effects) => Effect.all(effects, { concurrency: "unbounded" })
const model = modelOf({ n: Schema.Int })

layer(Layer.effect(Members, members), { excludeTestServices: true, timeout: "2 minutes" })("Mongo.causal", (it) => {
  const test = (name, body, options = {}) =>
    it.effect(name, () =>
      Members.use(({ uri }) =>
        Effect.gen(body).pipe(
          Effect.scoped,
          Effect.provide(freshDatabase({ uri, readPreference: "secondary", writeConcern: { w: 1 }, ...options }))
        )
      )
    )

  test("makes every read wait for a write that a lagging secondary lacks, which is missed without it", function* () {
    const notes = yield* repositoryOf(NoteModel)
    class Notes extends Repository.Service<Notes>()("test/Notes", NoteModel) {}
    const services = yield* Layer.build(Notes.layer)
    const all = everyOperation(notes, note, freshNote)
    const names = Object.keys(all)
    const reads = {
      ...Object.fromEntries(Object.entries(all).slice(0, names.indexOf("watch"))),
      withCollection: notes.withCollection((collection, options) => collection.countDocuments({}, options)),
      populate: Populate.one({ id: 1, note: 1 }, modelOf({ note: Model.ref(Schema.Int, NoteModel) }), {
        note: Notes
      }).pipe(Effect.provideContext(services))
    }
    const readAll = atOnce(Object.fromEntries(Object.entries(reads).map(([name, read]) => [name, Effect.result(read)])))
    yield* lag
    const { stale, ordered } = yield* Effect.gen(function* () {
      const outside = yield* Effect.context()
      return yield* Mongo.causal(
        Effect.gen(function* () {
          yield* notes.create({ id: 1, org: "a", text: note.text })
          const stale = yield* Effect.setContext(readAll, outside)
          yield* catchUpSoon
          return { stale, ordered: yield* readAll }
        })
      )
    })
    const settled = yield* Mongo.causal(Effect.andThen(notes.count({}, { readPreference: "primary" }), readAll))
    for (const name of Object.keys(reads)) {
      expect(ordered[name], name).toEqual(settled[name])
      expect(stale[name], name).not.toEqual(settled[name])
    }
  })

  test(
    "sends every command of every operation after the time of an earlier write",
    function* () {
      const [notes, things] = [yield* repositoryOf(NoteModel), yield* repositoryOf(model)]
      let id = 0
      const checked = (call, name) =>
        Effect.map(Mongo.causal(Effect.andThen(things.create({ id: id++, n: 0 }), commandsOf(call))), (sent) => {
          const opening = sent.filter(({ commandName }) => !/getMore|killCursors|explain/.test(commandName))
          for (const { command } of opening) expect(command.readConcern?.afterClusterTime, name).toBeDefined()
        })
      expect(yield* failuresOfEveryOperation(notes, checked)).toEqual({})
    },
    { readPreference: "primary" }
  )

  test("keeps its order in shared commands, forked fibers and an inner use, and shares none with other calls", function* () {
    const things = yield* repositoryOf(model)
    const ids = [1, 2, 3, 4]
    const lookUp = atOnce(ids.map((id) => Effect.map(things.findByIdOption(id), ({ _tag }) => _tag)))
    const outside = yield* Effect.context()
    yield* lag
    const sent = yield* Effect.gen(function* () {
      yield* Fiber.join(yield* Effect.forkChild(Mongo.causal(atOnce(ids.map((id) => things.create({ id, n: 0 }))))))
      const waiting = yield* Effect.forkChild(Mongo.causal(lookUp), { startImmediately: true })
      expect(yield* Effect.setContext(lookUp, outside)).toEqual(ids.map(() => "None"))
      yield* setApplying(true)
      expect(yield* Fiber.join(waiting)).toEqual(ids.map(() => "Some"))
    }).pipe(Mongo.causal, commandsOf)
    expect(sent.map(({ commandName }) => commandName)).toEqual(["insert", "find", "find"])
  })

  test("sees a transaction's commit, whether it is inside or around it, and the changes that it watched", function* () {
    const things = yield* repositoryOf(model)
    const counts = []
    const count = Effect.map(things.count(), (n) => counts.push(n))
    const later = Effect.andThen(catchUpSoon, count)
    const changes = Effect.flatMap(things.watch(), (stream) =>
      Effect.andThen(things.create({ id: 0, n: 0 }), Stream.runCollect(Stream.take(stream, 1)))
    )
    expect(yield* Mongo.causal(Effect.scoped(changes))).toMatchObject([{ _tag: "Created", id: 0 }])
    yield* lag
    yield* Mongo.causal(Effect.andThen(Transaction.run(things.create({ id: 1, n: 0 })), later))
    yield* lag
    yield* Transaction.run(Mongo.causal(Effect.andThen(things.create({ id: 2, n: 0 }), Transaction.afterCommit(later))))
    expect(counts).toEqual([2, 3])
    expect((yield* Mongo.Mongo).client.s.activeSessions.size).toBe(0)
  })

  test(
    "acknowledges a create under w: 0, and leaves no time in the client's own read concern",
    function* () {
      const things = yield* repositoryOf(model)
      yield* lag
      yield* catchUpSoon
      const read = atOnce([things.count(), things.distinct("n"), things.find()])
      expect(yield* Mongo.causal(Effect.andThen(things.create({ id: 1, n: 5 }), read))).toEqual([
        1,
        [5],
        [{ id: 1, n: 5 }]
      ])
      for (const { command } of yield* commandsOf(things.find()))
        expect({ ...command.readConcern }).toEqual({ level: "local" })
    },
    { writeConcern: { w: 0 }, readConcernLevel: "local" }
  )

  test(
    "is not needed by a checked write, which reads the latest state under the read concern majority",
    function* () {
      const things = yield* repositoryOf(model)
      yield* lag
      yield* things.create({ id: 1, n: 0 })
      expect(yield* things.modify(1, (thing) => ({ ...thing, n: 1 }))).toEqual({ id: 1, n: 1 })
    },
    { readConcernLevel: "majority" }
  )
})
