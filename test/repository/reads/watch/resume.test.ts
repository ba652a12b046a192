import { describe, expect, it, layer } from "@effect/vitest"
import { Effect, Layer, Schedule, Stream } from "effect"
import { Mongo } from "effect-mongo-repo"
import { Refusal } from "../../../../src/model/refusal.ts"
import { readToken, writeToken } from "../../../../src/query/changeStream/resumeToken.ts"
import { repositoryOf } from "../../../support/database.ts"
import { replicaSet, standalone } from "../../../support/server.ts"
import { NoteModel, summary, take } from "./fixtures.ts"

describe("a resume token", () => {
  const position = { _data: "8265000000000000012B0229296E04" }
  const token = "c1.LwAAAAJfZGF0YQAfAAAAODI2NTAwMDAwMDAwMDAwMDAxMkIwMjI5Mjk2RTA0AAA.Fmt2rz3nIULj"

  it("keeps its format, since users store it", () => {
    expect(writeToken("shop.orders", position)).toBe(token)
    expect(readToken("shop.orders", token)).toEqual(position)
  })

  it("is refused when it was cut, edited or made elsewhere", () => {
    for (const other of [token.slice(0, -1), token.replace("AAA", "AAB"), `c2${token.slice(2)}`])
      expect(readToken("shop.orders", other)).toBeInstanceOf(Refusal)
    expect(readToken("other.orders", token)).toBeInstanceOf(Refusal)
  })
})

const admin = (command: object) => Mongo.Mongo.use(({ db }) => Effect.promise(() => db.admin().command(command)))

const dropConnections = (commands: ReadonlyArray<string>, mode: unknown) =>
  admin({ configureFailPoint: "failCommand", mode, data: { failCommands: commands, closeConnection: true } })

const server = Layer.unwrap(
  Effect.map(replicaSet({ args: ["--oplogSize", "1", "--syncdelay", "1"] }), ({ uri }) =>
    Mongo.layer({ uri, database: "changes" })
  )
)

layer(server, { excludeTestServices: true, timeout: "60 seconds" })("watch, on a server of its own", (it) => {
  it.effect("resumes without a gap after a dropped connection, also when the first tries to resume fail", () =>
    Effect.gen(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch()
      yield* notes.create({ id: 1, title: "" })
      expect(yield* summary(changes, 1)).toEqual(["Created 1"])
      for (const [id, times] of [
        [2, 1],
        [4, 6]
      ] as const) {
        yield* notes.create({ id, title: "" })
        const { count } = yield* dropConnections(["getMore", "aggregate"], { times })
        yield* notes.create({ id: id + 1, title: "" })
        expect(yield* summary(changes, 2)).toEqual([`Created ${id}`, `Created ${id + 1}`])
        expect((yield* dropConnections([], "off")).count - count).toBe(times)
      }
    })
  )

  it.effect("fails with Unavailable when its schedule for reconnecting ends", () =>
    Effect.gen(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch({}, { reconnect: Schedule.recurs(1) })
      yield* notes.create({ id: 10, title: "" })
      yield* take(changes, 1)
      yield* dropConnections(["getMore", "aggregate"], "alwaysOn")
      const error = yield* Effect.ensuring(Effect.flip(take(changes, 1)), dropConnections([], "off"))
      expect(error).toMatchObject({ reason: { _tag: "Unavailable" } })
    })
  )

  it.effect("fails with HistoryLost for a position that the oplog no longer holds", () =>
    Effect.gen(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch()
      yield* notes.create({ id: 20, title: "" })
      const after = (yield* take(changes, 1))[0]?.token
      // The oplog is 1 MB here, and the server trims it after a checkpoint.
      const remembered = Mongo.Mongo.use(({ client }) =>
        Effect.promise(() => client.db("local").collection("oplog.rs").findOne({ "o._id": 20 }))
      )
      for (let id = 21; yield* remembered; id++) {
        yield* notes.create({ id, title: "x".repeat(500_000) })
        yield* Effect.sleep("200 millis")
      }
      const error = yield* Effect.flip(Effect.flatMap(notes.watch({}, { after }), (all) => take(all, 1)))
      expect(error).toMatchObject({ reason: { _tag: "HistoryLost", code: 286 } })
    })
  )

  it.effect("resumes from its progress when the oplog has lost its last change", () =>
    Effect.gen(function* () {
      const notes = yield* repositoryOf(NoteModel)
      const changes = yield* notes.watch({ title: "rare" }, { progress: "1 millis" })
      yield* notes.create({ id: 1000, title: "rare" })
      const remembered = Mongo.Mongo.use(({ client }) =>
        Effect.promise(() => client.db("local").collection("oplog.rs").findOne({ "o._id": 1000 }))
      )
      const tokens: Array<string> = []
      yield* Effect.forkScoped(Stream.runForEach(changes, ({ token }) => Effect.sync(() => tokens.push(token))))
      for (let id = 1001; yield* remembered; id++) {
        yield* notes.create({ id, title: "x".repeat(500_000) })
        yield* Effect.sleep("200 millis")
      }
      for (const seen = tokens.length; tokens.length < seen + 2; ) yield* Effect.sleep("50 millis")
      const after = tokens.at(-1)
      yield* notes.create({ id: 2000, title: "rare" })
      expect(yield* summary(yield* notes.watch({ title: "rare" }, { after }), 1)).toEqual(["Created 2000"])
    })
  )

  it.effect("loses no Left to a dropped connection, or to a read that is interrupted", () =>
    Effect.gen(function* () {
      const notes = yield* repositoryOf(NoteModel)
      yield* notes.createMany([3000, 3001].map((id) => ({ id, title: "in" })))
      const changes = yield* notes.watch({ title: "in" }, { left: true, preImages: true, progress: "1 hour" })
      yield* notes.updateMany({ title: "in" }, { title: "out" })
      yield* dropConnections(["getMore", "aggregate"], { times: 4 })
      expect(yield* summary(changes, 1)).toEqual(["Left 3000"])
      yield* dropConnections(["aggregate"], "alwaysOn")
      const early = yield* Effect.ensuring(
        Effect.timeoutOption(take(changes, 1), "300 millis"),
        dropConnections([], "off")
      )
      expect(early._tag).toBe("None")
      expect(yield* summary(changes, 1)).toEqual(["Left 3001"])
    })
  )
})

it.live("watch says that a standalone server has no change streams", () =>
  Effect.gen(function* () {
    const { uri } = yield* standalone
    const watching = Effect.flatMap(repositoryOf(NoteModel), (notes) => notes.watch())
    const error = yield* Effect.flip(Effect.provide(watching, Mongo.layer({ uri, database: "changes" })))
    expect(error).toMatchObject({ reason: { _tag: "Unsupported", message: expect.stringContaining("replica set") } })
  })
)
