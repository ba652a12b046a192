import { describe, expect, it } from "@effect/vitest"
import { Deferred, Effect, Exit, Fiber, Schedule, Schema, Stream } from "effect"
import { Middleware, Model, Mongo, type Repository, Transaction, Where } from "effect-mongo-repo"
import { commandsOf, onDatabase, repositoryOf, withDriver } from "../../support/database.ts"

const RowModel = Model.make(Schema.Struct({ id: Model.id(Schema.Int), name: Schema.String }), { collection: "rows" })
type Rows = Repository.Repository<typeof RowModel>

const filled = Effect.tap(repositoryOf(RowModel), (rows) =>
  rows.createMany(Array.from({ length: 50 }, (_, id) => ({ id, name: "a" })))
)

/** The open cursors and running commands on this test's collection; behind mongos, those of mongos itself. */
const onServer = Mongo.Mongo.use(({ client, db }) =>
  Effect.promise(() =>
    client
      .db("admin")
      .aggregate([{ $currentOp: { idleCursors: true, localOps: true } }, { $match: { ns: `${db.databaseName}.rows` } }])
      .toArray()
  )
)

const until = (test: (operations: Effect.Success<typeof onServer>) => boolean) =>
  Effect.repeat(onServer, { until: test, schedule: Schedule.spaced(10) }).pipe(Effect.timeout("20 seconds"))

/** Would keep the server busy for minutes, from the document with this id on. */
const slowFrom = (id: number) => Where.raw({ $where: `if (this._id >= ${id}) sleep(2000); return true` })

const small = { batchSize: 5, sort: { id: 1 } } as const

describe("a stream", () => {
  it.live(
    "fetches at most one batch ahead of its consumer, and can be run again",
    onDatabase(function* () {
      const stream = (yield* filled).stream({}, small)
      const sent = yield* commandsOf(Stream.runDrain(Stream.tap(Stream.take(stream, 12), () => Effect.sleep(2))))
      expect(sent.map(({ commandName }) => commandName).join()).toMatch(/^find(,getMore){2,3},killCursors/)
      expect((yield* Stream.runCollect(stream)).map(({ id }) => id)).toEqual(Array.from({ length: 50 }, (_, id) => id))
    })
  )

  const endings: Record<
    string,
    (rows: Rows, midway: Effect.Effect<void, unknown, Mongo.Mongo>) => Effect.Effect<unknown, unknown, Mongo.Mongo>
  > = {
    "is done": (rows, midway) =>
      Stream.runForEach(rows.stream({}, small), ({ id }) => (id === 7 ? midway : Effect.void)),
    "is cut by take": (rows, midway) =>
      rows.stream({}, small).pipe(
        Stream.take(1),
        Stream.runForEach(() => midway)
      ),
    "has a consumer that fails": (rows, midway) =>
      Effect.flip(Stream.runForEach(rows.stream({}, small), () => Effect.andThen(midway, Effect.fail("no")))),
    "has a consumer that dies": (rows, midway) =>
      Effect.exit(Stream.runForEach(rows.stream({}, small), () => Effect.andThen(midway, Effect.die("no")))),
    "meets an unreadable document": (rows, midway) =>
      Effect.andThen(
        withDriver("rows", (all) => all.updateOne({ _id: 7 }, { $set: { name: 1 } })),
        Effect.flip(Stream.runForEach(rows.stream({}, small), () => midway))
      ),
    "is interrupted": Effect.fnUntraced(function* (rows, midway) {
      const reached = yield* Deferred.make<void>()
      const waiting = midway.pipe(Effect.andThen(Deferred.succeed(reached, undefined)), Effect.andThen(Effect.never))
      const fiber = yield* Effect.forkChild(Stream.runForEach(rows.stream({}, small), () => waiting))
      yield* Deferred.await(reached)
      yield* Fiber.interrupt(fiber)
    }),
    "is an iterator that is left": (rows, midway) =>
      Effect.acquireUseRelease(
        Effect.sync(() => Stream.toAsyncIterable(rows.stream({}, small))[Symbol.asyncIterator]()),
        (iterator) =>
          Effect.andThen(
            Effect.promise(() => iterator.next()),
            midway
          ),
        (iterator) => Effect.promise(async () => iterator.return?.())
      )
  }
  describe.each([
    ["alone", false],
    ["in a transaction", true]
  ])("%s", (_, transactional) => {
    it.live.each(Object.entries(endings))("leaves no cursor on the server if it %s", ([, end]) =>
      onDatabase(function* () {
        const rows = yield* filled
        let open = 0
        // A single look can miss a cursor that is just passing from idle to active.
        const midway = Effect.map(
          until(({ length }) => length > 0),
          ({ length }) => {
            open = length
          }
        )
        const ending = Effect.andThen(end(rows, midway), onServer)
        expect(yield* transactional ? Transaction.run(ending) : ending).toEqual([])
        expect(open).toBeGreaterThan(0)
      })()
    )
  })

  it.live(
    "leaves no cursor at whatever moment it is interrupted",
    onDatabase(function* () {
      const rows = yield* filled
      for (let turns = 0; turns < 40; turns += 2) {
        const fiber = yield* Effect.forkChild(Effect.forever(Stream.runDrain(rows.stream({}, small))))
        yield* Effect.replicateEffect(Effect.yieldNow, turns * turns)
        yield* Fiber.interrupt(fiber)
        expect((yield* onServer).filter(({ type }) => type === "idleCursor")).toEqual([])
      }
    })
  )

  it.live(
    "ends with the error of middleware that gives up on it, and leaves no cursor",
    onDatabase(function* () {
      yield* filled
      const started = yield* Deferred.make<void>()
      const stopped = yield* Deferred.make<void>()
      const impatient = yield* repositoryOf(
        RowModel,
        Middleware.layer((operation, next) =>
          Effect.raceFirst(
            next(operation),
            Effect.andThen(Deferred.await(started), Middleware.reject("Too slow"))
          ).pipe(Effect.ensuring(Deferred.succeed(stopped, undefined)))
        )
      )
      const slowly = Effect.andThen(Deferred.succeed(started, undefined), Deferred.await(stopped))
      expect(yield* Effect.flip(Stream.runForEach(impatient.stream({}, small), () => slowly))).toMatchObject({
        reason: { _tag: "Rejected" }
      })
      expect(yield* onServer).toEqual([])
    })
  )

  it.live(
    "goes on past a whole batch of unreadable documents, if told to",
    onDatabase(function* () {
      const rows = yield* filled
      yield* withDriver("rows", (all) => all.updateMany({ _id: { $lt: 12 } }, { $unset: { name: 1 } }))
      let reported = 0
      const stream = rows.stream({}, { ...small, onUnreadable: () => Effect.sync(() => reported++) })
      expect([yield* Stream.runCount(stream), reported]).toEqual([38, 12])
    })
  )
})

describe("a slow read", () => {
  type Options = { readonly maxTimeMS?: number }
  const reads: Record<string, (rows: Rows, options: Options) => Effect.Effect<unknown, unknown>> = {
    find: (rows, options) => rows.find(slowFrom(0), options),
    findOne: (rows, options) => rows.findOne(slowFrom(0), { ...options, sort: { name: 1 } }),
    page: (rows, options) => rows.page(slowFrom(0), options),
    distinct: (rows, options) => rows.distinct("name", slowFrom(0), options),
    count: (rows, options) =>
      rows.count(
        Where.raw({ $expr: { $function: { body: "function () { sleep(1000); return true }", args: [], lang: "js" } } }),
        options
      ),
    "a stream's first batch": (rows, options) => Stream.runDrain(rows.stream(slowFrom(0), options)),
    "a stream's later batch": (rows, options) =>
      Stream.runDrain(rows.stream(slowFrom(30), { ...options, ...small, batchSize: 20 }))
  }

  it.live.each(Object.entries(reads))("stops on the server when %s is interrupted", ([, read]) =>
    onDatabase(function* () {
      const fiber = yield* Effect.forkChild(read(yield* filled, {}))
      yield* until((operations) => operations.some(({ microsecs_running }) => microsecs_running > 100_000))
      yield* Fiber.interrupt(fiber)
      expect(Exit.hasInterrupts(yield* Fiber.await(fiber))).toBe(true)
      expect(yield* until(({ length }) => length === 0)).toEqual([])
    })()
  )

  it.live.each(Object.entries(reads))("is a Timeout when %s passes its time limit", ([, read]) =>
    onDatabase(function* () {
      expect(yield* Effect.flip(read(yield* filled, { maxTimeMS: 100 }))).toMatchObject({ reason: { _tag: "Timeout" } })
    })()
  )
})
