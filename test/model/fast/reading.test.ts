import { execFile } from "node:child_process"
import { fileURLToPath } from "node:url"
import { promisify } from "node:util"
import { expect, it } from "@effect/vitest"
import { Effect, Schema, SchemaGetter, Stream } from "effect"
import { Bson, type DatabaseError, Model, Mongo, Transaction, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, storedIn, withDriver } from "../../support/database.ts"

class Item extends Schema.Class<Item>("Item")({
  id: Model.id(Schema.Int),
  name: Schema.NonEmptyString,
  sizes: Bson.lenient(Schema.Array(Schema.Int))
}) {}

const Items = Model.make(Item, { collection: "items", upgrades: [({ title, ...rest }) => ({ ...rest, name: title })] })
const inputs = (length: number) => Array.from({ length }, (_, id) => ({ id, name: `item ${id}`, sizes: [id] }))
const byId = { sort: { id: 1 } } as const

it.live(
  "outdated and unreadable documents among many sound ones are upgraded and reported",
  onDatabase(function* () {
    const items = yield* repositoryOf(Items)
    const sound = yield* items.createMany(inputs(200))
    yield* withDriver("items", (raw) =>
      raw.insertMany([
        { _id: 200, title: "old", name: "stale", sizes: [] },
        { _id: 201, name: "partly", sizes: [1, "x"], _schema: 1 },
        { _id: 202, name: "", sizes: [], _schema: 1 },
        { _id: 203, name: "newer", sizes: [], _schema: 2 }
      ])
    )
    const reported: Array<unknown> = []
    const onUnreadable = ({ reason }: DatabaseError) =>
      Effect.sync(() => reason._tag === "Unreadable" && reported.push([reason.id, reason.issues[0]?.path]))
    expect(yield* items.find(Where.all, { ...byId, onUnreadable })).toStrictEqual([
      ...sound,
      new Item({ id: 200, name: "old", sizes: [] }),
      new Item({ id: 201, name: "partly", sizes: [1] })
    ])
    expect(reported).toEqual([
      [201, ["sizes", 1]],
      [202, ["name"]],
      [203, ["_schema"]]
    ])
  })
)

it.live(
  "an invalid input among many valid ones is named, and nothing is stored",
  onDatabase(function* () {
    const items = yield* repositoryOf(Items)
    const error = yield* Effect.flip(items.createMany([...inputs(200), { id: 200, name: "", sizes: [1.5] }]))
    expect(error).toMatchObject({ _tag: "Validation", issues: [{ path: [200, "name"] }, { path: [200, "sizes", 0] }] })
    expect(yield* storedIn("items")).toEqual([])
  })
)

it.live(
  "effects that wait are run once for each value, in many writes and reads",
  onDatabase(function* () {
    let [made, decoded] = [0, 0]
    const later = <A>(make: () => A) => Effect.andThen(Effect.yieldNow, Effect.sync(make))
    const Slow = Schema.Struct({
      id: Model.id(Schema.Int.pipe(Schema.withConstructorDefault(later(() => made++)))),
      n: Schema.Int.pipe(
        Schema.decodeTo(Schema.Int, {
          decode: SchemaGetter.transformEffect((n) => later(() => (++decoded > 0 ? n + 1 : n))),
          encode: SchemaGetter.transform((n) => n - 1)
        })
      )
    })
    const slow = yield* repositoryOf(Model.make(Slow, { collection: "slow" }))
    const expected = Array.from({ length: 120 }, (_, id) => ({ id, n: 2 * id }))
    expect(yield* slow.createMany(expected.map(({ n }) => ({ n })))).toEqual(expected)
    const both = yield* Effect.all([slow.find(Where.all, byId), slow.find(Where.all, byId)], { concurrency: 2 })
    expect(both).toEqual([expected, expected])
    expect([made, decoded]).toEqual([120, 360])
  })
)

it.live(
  "a stream asks for one batch ahead and no more, and for none in a transaction",
  onDatabase(function* () {
    const { client } = yield* Mongo.Mongo
    const items = yield* repositoryOf(Items)
    const all = yield* items.createMany(inputs(50))
    const stream = items.stream(Where.all, { ...byId, batchSize: 10 })
    const names = (sent: ReadonlyArray<{ commandName: string }>) => sent.map(({ commandName }) => commandName)
    const fetchedAhead = new Promise<void>((resolve) => {
      client.on("commandSucceeded", ({ commandName }) => commandName === "getMore" && resolve())
    })
    const first = Stream.take(stream, 1)
    const waiting = Stream.runForEach(first, () => Effect.promise(() => fetchedAhead))
    expect(names(yield* commandsOf(waiting))).toEqual(["find", "getMore", "killCursors"])
    expect(names(yield* commandsOf(Transaction.run(Stream.runDrain(first))))).not.toContain("getMore")
    expect(yield* Stream.runCollect(stream)).toEqual(all)
    expect(yield* items.find(Where.all, { ...byId, batchSize: 10 })).toEqual(all)
  })
)

it("reads and writes the same values where code cannot be generated", async () => {
  const program = fileURLToPath(new URL("program.ts", import.meta.url))
  const run = async (...flags: ReadonlyArray<string>) =>
    JSON.parse((await promisify(execFile)(process.execPath, [...flags, program])).stdout)
  const [free, confined] = await Promise.all([run(), run("--disallow-code-generation-from-strings")])
  expect([free.generates, confined.generates]).toEqual([true, false])
  expect(free.read).toHaveLength(120)
  expect(free.read).toEqual(free.written)
  expect(confined).toEqual({ ...free, generates: false })
})
